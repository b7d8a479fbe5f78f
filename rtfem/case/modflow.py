"""The tables of a case with [modflow] to a `ModflowModel`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from rtfem.base.errors import InputError
from rtfem.base.parallel import from_root
from rtfem.base.petsc import MPI
from rtfem.case.document import resolved
from rtfem.case.modflow_keys import ModflowCaseTable
from rtfem.case.modflow_points import read_observations, read_wells
from rtfem.case.options import on_one_calendar, read_options
from rtfem.case.schema import validated
from rtfem.case.values import Reader
from rtfem.model.units import Units
from rtfem.modflow.model import ModflowModel, simulation_of, units_of
from rtfem.modflow.support import Unsupported
from rtfem.tables.units import LENGTH, PLAIN, Converter, Dimension

_STORAGE = {"specific_yield": PLAIN, "specific_storage": Dimension(-1, 0)}


def modflow_case(
    document: dict[str, Any], folder: Path, comm: MPI.Comm, notes: list[str]
) -> tuple[ModflowModel, dict[str, Any], str | None]:
    """The model, the options of `solve` and the title in a case's tables. Collective."""
    for name in {"mesh", "aquifer", "layer", "zone", "boundary"}.intersection(document):
        raise InputError(
            f"with [modflow], the grid, the aquifer and its boundaries are the model's own, so "
            f"leave out [{name}]. [package.NAME] changes a boundary."
        )
    case = validated(ModflowCaseTable, document)
    model = _unchanged_model(case, folder, comm)
    units = units_of(model)[0]
    reader = Reader(folder, Converter(units.length, units.time), comm, notes)
    options, share = read_options(case.response, reader)
    model = on_one_calendar(reader, lambda reader: _asked(case, model, reader, share))
    return model, options, case.title


def _unchanged_model(case: ModflowCaseTable, folder: Path, comm: MPI.Comm) -> ModflowModel:
    table = case.modflow
    ignore = table.ignore if isinstance(table.ignore, list | tuple) else [table.ignore]
    if not all(isinstance(name, str) for name in ignore):
        raise InputError('modflow.ignore must be a list of names in quotes, such as ["xt3d"].')
    path = from_root(comm, lambda: resolved(folder, table.model, "modflow.model"))
    try:
        model = ModflowModel(path, period=table.period, crs=table.crs, ignore=ignore, comm=comm)
    except Unsupported as error:
        raise InputError(
            f"{error} That key goes under [modflow] in a case, such as 'rtfem new' writes."
        ) from None
    if case.units is None:
        return model
    own, simulation = units_of(model)[0], simulation_of(model)
    stated = Units(case.units.length or own.length, case.units.time or own.time)
    model = replace(model, units=stated)
    units_of(model)
    lacking = [
        f"the model states no unit of {kind}, so it is taken to be {vars(own)[kind]}. If that is "
        "wrong, give it under [units]."
        for kind, unit in (("length", simulation.length_unit), ("time", simulation.time_unit))
        if not (unit or getattr(case.units, kind))
    ]
    return replace(model, warnings=lacking)


def _asked(
    case: ModflowCaseTable, model: ModflowModel, reader: Reader, tolerance: float
) -> ModflowModel:
    changes: dict[str, dict[str, Any]] = {"factor": {}, "shift": {}}
    for name, table in case.package.items():
        if not table.given(*changes):
            raise InputError(f"package.{name}: give a `factor` on its rates, or a `shift`.")
        for key in table.given(*changes):
            dimension = PLAIN if key == "factor" else LENGTH
            changes[key][name] = reader.stress(
                getattr(table, key), dimension, f"package.{name}.{key}"
            )
    storage = {
        key: reader.numbers(getattr(case.modflow, key), _STORAGE[key], f"modflow.{key}")
        for key in case.modflow.given(*_STORAGE)
    }
    return replace(
        model,
        **storage,
        factors=changes["factor"],
        shifts=changes["shift"],
        wells=read_wells(case.well, model, reader),
        observe=read_observations(case.observe, model, reader, tolerance),
        warnings=tuple(dict.fromkeys([*model.warnings, *reader.warnings])),
        readings=tuple(dict.fromkeys(reader.readings)),
    )
