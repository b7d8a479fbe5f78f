"""Changes to a model's stresses, which cost nothing to vary between evaluations."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rtfem.base.arrays import Floats, Ints

SCALED = {
    "wel": "pumping rates",
    "rch": "recharge",
    "evt": "greatest evapotranspiration",
    "uzf": "infiltration",
    "maw": "pumping rates",
    "sfr": "inflow, runoff, rainfall and evaporation",
    "lak": "inflow, runoff, rainfall, evaporation and withdrawal",
}
"""What a factor multiplies, by the kind of package."""

SHIFTED = {
    "chd": "heads",
    "ghb": "heads",
    "riv": "stages",
    "drn": "elevations",
    "evt": "surface",
    "sfr": "beds and fixed stages",
    "lak": "constant stages and the inverts of outlets",
    "maw": "constant heads",
}
"""What a shift raises, by the kind of package."""


@dataclass(frozen=True)
class Stresses:
    """How the stresses differ from the baseline's.

    Parameters
    ----------
    factors, shifts : mapping
        By the name of a package. See `SCALED` and `SHIFTED`.
    well_cells, well_rates : array
        Extra wells, with rates that are positive into the aquifer. They are not reduced as their
        cells drain, and stop only in cells that the standard formulation has let go dry.
    """

    factors: Mapping[str, float] = field(default_factory=dict)
    shifts: Mapping[str, float] = field(default_factory=dict)
    well_cells: Ints = field(default_factory=lambda: np.empty(0, int))
    well_rates: Floats = field(default_factory=lambda: np.empty(0))


BASELINE = Stresses()
