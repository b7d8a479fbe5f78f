"""The stresses of a `ModflowModel` at each stage of its changes."""

from collections.abc import Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, choices
from rtfem.model.changes import Change, timing_of
from rtfem.model.points import Well
from rtfem.modflow.layout import Layout
from rtfem.modflow.model import ModflowModel
from rtfem.modflow.places import cells_of
from rtfem.modflow.simulation import Direction, Simulation
from rtfem.modflow.stresses import SCALED, SHIFTED, Stresses
from rtfem.response.timing import Timing

#: Packages that rtfem adds. A model's own have names in lower case.
ADDED_RECHARGE, STRANDED = "Added recharge", "Stranded cells"


class Scenario:
    """Every number that the user states, as  before + made × (after − before).

    Attributes
    ----------
    timings : list of Timing
        `made` has a share for each.
    screens : sparse array
        For each well, the share of its rate that each cell takes.
    is_baseline : bool
        Whether the stresses before the change are the model's own.
    """

    def __init__(
        self, model: ModflowModel, simulation: Simulation, layout: Layout, adds_recharge: bool
    ) -> None:
        factors = _by_package(model.factors, simulation, "factor", SCALED)
        shifts = _by_package(model.shifts, simulation, "shift", SHIFTED)
        stated = {f"package.{name}.factor": value for name, value in factors.items()}
        if adds_recharge:
            factors[ADDED_RECHARGE] = stated[ADDED_RECHARGE] = Change(0, 1)
        stated |= {f"package.{name}.shift": value for name, value in shifts.items()}
        stated |= {f"well.{name}.rate": well.rate for name, well in model.wells.items()}
        self._factors, self._shifts = list(factors), list(shifts)
        self._before, after = np.array([_ends(v, k) for k, v in stated.items()]).reshape(-1, 2).T
        for key, *ends in zip(list(stated)[: len(factors)], self._before, after, strict=False):
            if min(ends) < 0:
                raise InputError(f"{key} multiplies the rates, so it cannot be {min(ends):g}.")

        self._change = after - self._before
        timed = {i: timing_of(v) for i, v in enumerate(stated.values()) if self._change[i]}
        self.timings: list[Timing] = list(dict.fromkeys(timed.values()))
        self._timing = np.full(len(stated), -1)
        self._timing[list(timed)] = [self.timings.index(timing) for timing in timed.values()]
        self._cached = lru_cache(maxsize=1)(self._stresses)
        self.screens = well_screens(model.wells, simulation, layout)
        neutral = [name != ADDED_RECHARGE for name in factors] + [0] * (len(stated) - len(factors))
        self.is_baseline = bool((self._before == neutral).all())

    def stresses(self, made: Floats) -> Stresses:
        """When these shares of the changes have been made."""
        return self._cached(tuple(made))

    def _stresses(self, made: tuple[float, ...]) -> Stresses:
        values = self._before + np.append(made, 0)[self._timing] * self._change
        factors, shifts, rates = np.split(
            values, np.cumsum([len(self._factors), len(self._shifts)])
        )
        return Stresses(
            factors=dict(zip(self._factors, factors.tolist(), strict=True)),
            shifts=dict(zip(self._shifts, shifts.tolist(), strict=True)),
            well_cells=self.screens.indices,
            well_rates=self.screens.data * rates.repeat(np.diff(self.screens.indptr)),
        )


def states_a_change(model: ModflowModel) -> bool:
    """Whether any of its values is a `Change`."""
    rates = [well.rate for well in model.wells.values()]
    return any(
        isinstance(v, Change) for v in [*rates, *model.factors.values(), *model.shifts.values()]
    )


def well_screens(
    wells: Mapping[str, Well], simulation: Simulation, layout: Layout
) -> sparse.csr_array:
    """A row for each well that shares it among cells, by length of screen × conductivity."""
    found = [cells_of(layout, well, f"well.{name}") for name, well in wells.items()]
    long = any(len(cells) > 1 for cells, _ in found)
    conductivity = _horizontal_conductivity(simulation) if long else np.ones(layout.count)
    shares = [lengths * (conductivity[cells] + 1e-300) for cells, lengths in found]
    return sparse.csr_array(
        (
            np.concatenate([np.empty(0), *(share / share.sum() for share in shares)]),
            np.concatenate([np.empty(0, int), *(cells for cells, _ in found)]),
            np.cumsum([0, *map(len, shares)]),
        ),
        (len(wells), layout.count),
    )


def _horizontal_conductivity(simulation: Simulation) -> Floats:
    """Of each cell, the mean over its faces."""
    links, count = simulation.connections, len(simulation.cells.node)
    level = np.tile(links.direction != Direction.VERTICAL, 2)
    cells = np.concatenate([links.first, links.second])[level]
    total = np.bincount(cells, np.concatenate([links.first_k, links.second_k])[level], count)
    return total / np.bincount(cells, minlength=count).clip(1)


def _by_package(
    given: Mapping[str, Any], simulation: Simulation, key: str, kinds: Mapping[str, str]
) -> dict[str, Any]:
    packages = {n: p for n, p in simulation.packages.items() if n not in (ADDED_RECHARGE, STRANDED)}
    found = {}
    for written, value in given.items():
        if (name := written.lower()) not in packages:
            raise InputError(
                f"package.{written}: the model has no such package. "
                + choices(name, packages, "packages")
            )
        if (kind := packages[name].kind) not in kinds:
            other = f"a shift of its {SHIFTED[kind]}" if key == "factor" else ""
            raise InputError(
                f"package.{written}: {kind.upper()} takes no {key}, but "
                f"{other or f'a factor on its {SCALED[kind]}'}."
            )
        if name in found:
            raise InputError(f"package.{written}.{key} is given twice, in two letter cases.")
        found[name] = value
    return found


def _ends(value: Any, key: str) -> tuple[float, float]:
    ends = (value.before, value.after) if isinstance(value, Change) else (value, value)
    for end in ends:
        if isinstance(end, bool) or not isinstance(end, Real) or not np.isfinite(float(end)):
            raise InputError(f"{key} must be a finite number, or a change between two.")
    return float(ends[0]), float(ends[1])
