"""A MODFLOW model, and the question that is put to it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

from rtfem.base.errors import InputError
from rtfem.base.parallel import from_root
from rtfem.base.petsc import MPI
from rtfem.base.readings import Reading
from rtfem.model.changes import Change
from rtfem.model.points import Observation, Well
from rtfem.model.units import Units
from rtfem.modflow.periods import Period
from rtfem.modflow.reading import read_simulation
from rtfem.modflow.simulation import Simulation


@dataclass(frozen=True, eq=False)
class ModflowModel:
    """A MODFLOW model and what changes in it. Making one reads its files, and is collective.

    If nothing changes, `solve` gives the response to a small change of recharge everywhere.
    Variants made with `dataclasses.replace` do not read the files again.

    Parameters
    ----------
    source : path or flopy model
        A MODFLOW 6 simulation's mfsim.nam or its folder, the name file of a MODFLOW-2005 or NWT
        model, or what flopy has loaded. Nothing is written there.
    period : int, pair of int or "mean"
        Whose stresses are the baseline: one period's, or their average over a range or over all.
    specific_yield, specific_storage : float, sequence or array, optional
        In place of the model's own: one value, one for each layer, or an array in its shape.
    wells : mapping of str to Well
        New wells, beside the model's own.
    factors : mapping of str to float or Change
        By the name of a package, what its rates are multiplied by.
    shifts : mapping of str to float or Change
        By the name of a package, what is added to its heads, stages or elevations.
    observe : mapping of str to Observation
        Cells to report on.
    crs : str, optional
        The projected system of the grid's origin, such as "EPSG:26911", for files for a GIS.
    ignore : sequence of str
        Packages and options to go on without. An error names those that rtfem cannot simulate.
    units : Units, optional
        For a model that does not state its own. Otherwise metres and days are assumed.
    comm : MPI.Comm
        The ranks that share the work.
    warnings, readings
        As for `Model`.

    Examples
    --------
    The model is the one that ``python demos/modflow/make_model.py valley`` writes.

    >>> new = rtfem.Well(cell=(3, 9, 14), rate=rtfem.Change(0, -50))
    >>> model = rtfem.ModflowModel("valley/mfsim.nam", wells={"new": new})
    >>> rtfem.solve(model, linearise=True).values("response_time").shape
    (3, 20, 30)
    """

    source: Any
    _: KW_ONLY
    period: Period = 1
    specific_yield: Any = None
    specific_storage: Any = None
    wells: Mapping[str, Well] = field(default_factory=dict)
    factors: Mapping[str, float | Change] = field(default_factory=dict)
    shifts: Mapping[str, float | Change] = field(default_factory=dict)
    observe: Mapping[str, Observation | Sequence[float]] = field(default_factory=dict)
    crs: Any = None
    ignore: Sequence[str] = ()
    units: Units | None = None
    comm: MPI.Comm = field(default_factory=lambda: MPI.COMM_WORLD)
    warnings: Sequence[str] = ()
    readings: Sequence[Reading] = ()
    #: What was read, and with which arguments. `replace` hands it on.
    _read: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for name in ("wells", "factors", "shifts", "observe"):
            if not isinstance(items := getattr(self, name), Mapping):
                raise InputError(f"{name} must be of type Mapping, not {type(items).__name__}.")
            object.__setattr__(self, name, MappingProxyType({str(k): v for k, v in items.items()}))
        for name, well in self.wells.items():
            if not isinstance(well, Well):
                raise InputError(f"well.{name} must be of type Well, not {type(well).__name__}.")
        if not isinstance(self.units, Units | None):
            raise InputError(f"units must be of type Units, not {type(self.units).__name__}.")
        ignore = [self.ignore] if isinstance(self.ignore, str) else self.ignore
        object.__setattr__(self, "ignore", tuple(map(str, ignore)))
        # What flopy holds may have been edited since, so that is always read anew.
        path = Path(self.source).absolute() if isinstance(self.source, str | os.PathLike) else None
        key = path, repr(self.period), self.ignore
        if path is None or self._read is None or self._read[0] != key:
            read = from_root(
                self.comm, lambda: read_simulation(self.source, self.period, self.ignore)
            )
            object.__setattr__(self, "_read", (key, read))


def simulation_of(model: ModflowModel) -> Simulation:
    """The model as its files state it."""
    return model._read[1]


def units_of(model: ModflowModel) -> tuple[Units, list[str]]:
    """The units of all numbers, and a warning if any is only assumed."""
    from rtfem.tables.units import Converter

    simulation, given = simulation_of(model), model.units
    stated = {"length": simulation.length_unit, "time": simulation.time_unit}
    own = replace(given or Units(), **{kind: unit for kind, unit in stated.items() if unit})
    if given is None:
        assumed = [
            f"{kind} is taken to be in {vars(own)[kind]}" for kind, u in stated.items() if not u
        ]
        cure = (
            "If that is wrong, give it under [units]: it labels the results and converts nothing."
        )
        return own, [f"the model lacks a unit, so {' and '.join(assumed)}. {cure}"] * bool(assumed)
    theirs, ours = Converter(own.length, own.time), Converter(given.length, given.time)
    for kind, ratio in (
        ("length", theirs.metres / ours.metres),
        ("time", theirs.seconds / ours.seconds),
    ):
        if abs(ratio - 1) > 1e-3:
            raise InputError(
                f"units.{kind} is '{vars(given)[kind]}', but the model counts in {stated[kind]}, "
                'and so do its results. Leave it out: any value may carry a unit, like "5 L/s".'
            )
    return own, []


def crs_of(model: ModflowModel, units: Units) -> tuple[str | None, list[str]]:
    """The system of the grid's coordinates as WKT, if there is one, and any warnings."""
    grids = simulation_of(model).grids
    given = model.crs if model.crs is not None else next((g.crs for g in grids if g.crs), None)
    if given is None or str(given).lower() == "none":
        return None, []
    from rtfem.gis import systems
    from rtfem.tables.units import Converter

    try:
        own = systems.projected(given, "modflow.crs")
        if any(grid.outlines is None for grid in grids):
            raise InputError("modflow.crs: the model does not say where its cells lie.")
    except InputError as error:
        if model.crs is not None:
            raise
        return None, [f"the model's own CRS gives no files for a GIS. {error}"]
    system, warnings = systems.in_unit(own, Converter(units.length, units.time).metres), []
    if system is not own:
        warnings.append(
            f"modflow.crs: '{own.name}' counts in {own.axis_info[0].unit_name}, and the model in "
            f"{units.length}. The grid's origin is taken to be in {units.length} too."
        )
    if all(tuple(g.origin) == (0, 0) and g.column_widths is not None for g in grids):
        warnings.append(
            "modflow.crs: the grid has no origin, so on a map its corner lies at (0, 0). Give the "
            "model an XORIGIN and a YORIGIN."
        )
    return system.to_wkt(), warnings
