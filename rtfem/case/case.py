"""A case file to a model and the options of `solve`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import Any

from rtfem.base.errors import InputError
from rtfem.base.parallel import from_root
from rtfem.base.petsc import MPI
from rtfem.case.document import read_document
from rtfem.case.keys import AquiferTable, BoundaryTable, CaseTable, UnitsTable
from rtfem.case.meshing import build_mesh, region_layer
from rtfem.case.points import read_observations, read_wells
from rtfem.case.schema import validated
from rtfem.case.typed import typed_tables
from rtfem.case.values import Reader, about, exactly_one, only_with
from rtfem.mesh.mesh import Mesh
from rtfem.model.aquifer import Aquifer, LayerAquifer, overridden
from rtfem.model.boundaries import Boundary, FixedHead, Inflow, LeakyHead, Recharge, Robin
from rtfem.model.model import Model
from rtfem.model.settings import Settings
from rtfem.model.typed import AS_TYPED
from rtfem.model.units import Units
from rtfem.tables.units import LENGTH, PLAIN, TIME, Converter, Dimension, WrongDimension

_TOP_RECHARGE = "Rain on a 3D mesh goes under its top: [boundary.top] recharge = …"


@dataclass(frozen=True, eq=False)
class Case:
    """What a case file states. Run it with ``solve(case.model, **case.options)``."""

    model: Model
    options: Mapping[str, Any]
    title: str


def read_case(path: str | PathLike[str], *, comm: MPI.Comm = MPI.COMM_WORLD) -> Case:
    """Read a case file and build its mesh. Collective. docs/case-file.md lists the keys."""
    path = Path(path)
    with about(str(path)):
        case, reader = _opened(path, comm)
        options = _options(case, reader)
        share = Settings(**options).share_tolerances[0].value
        mesh = build_mesh(case, reader)
        model = _model(case, mesh, reader, share)
        if len(reader.first_dates) > 1:
            # Dated schedules share one calendar, whose start is known only once all are read.
            model = _model(case, mesh, replace(reader, time_zero=min(reader.first_dates)), share)
        typed = from_root(comm, lambda: typed_tables(read_document(path, lambda _: None)))
    AS_TYPED[model] = typed
    return Case(model, MappingProxyType(options), case.title or path.stem)


def read_case_mesh(path: Path, comm: MPI.Comm = MPI.COMM_WORLD) -> Mesh:
    """The mesh alone, so that a case can be written one table at a time."""
    with about(str(path)):
        return build_mesh(*_opened(path, comm))


def _opened(path: Path, comm: MPI.Comm) -> tuple[CaseTable, Reader]:
    notes: list[str] = []
    document, notes = from_root(comm, lambda: (read_document(path, notes.append), notes))
    case = validated(CaseTable, document)
    units = case.units or UnitsTable()
    return case, Reader(path.parent, Converter(units.length, units.time), comm, notes)


def _options(case: CaseTable, reader: Reader) -> dict[str, Any]:
    options = case.response.model_dump(exclude_unset=True) if case.response else {}
    dimensions = {"tolerance": PLAIN, "absolute_tolerance": LENGTH, "horizon": TIME, "times": TIME}
    for name in [name for name in dimensions if name in options]:
        options[name] = reader.numbers(options[name], dimensions[name], f"response.{name}")
    return options


def _model(case: CaseTable, mesh: Mesh, reader: Reader, tolerance: float) -> Model:
    zones: dict[str, Aquifer] = {}
    for name, layer in case.layer.items():
        stated = replace(_aquifer(layer, f"layer.{name}", mesh, reader), bottom=None)
        zones[name] = LayerAquifer(**vars(stated))
    for name, zone in case.zone.items():
        key = f"zone.{name}"
        stated = _aquifer(zone, key, mesh, _with_columns(zone, key, reader))
        zones[name] = overridden(zones[name], stated, key) if name in zones else stated
    return Model(
        mesh,
        _aquifer(case.aquifer or AquiferTable(), "aquifer", mesh, reader),
        zones=zones,
        boundaries={
            name: _boundary(name, table, mesh, reader) for name, table in case.boundary.items()
        },
        wells=read_wells(case.well, mesh, reader),
        observe=read_observations(case.observe, mesh, reader, tolerance),
        degree=case.mesh.degree,
        units=Units(reader.units.length, reader.units.time),
        warnings=tuple(dict.fromkeys(reader.warnings)),
    )


def _with_columns(table: Any, key: str, reader: Reader) -> Reader:
    layer = region_layer(table, key, reader)
    return reader.reading(layer) if layer else reader


def _aquifer(table: AquiferTable, key: str, mesh: Mesh, reader: Reader) -> Aquifer:
    # In 3D, what was for each unit of area is for each unit of volume.
    less = int(mesh.dim == 3)
    dimensions = {
        "transmissivity": Dimension(2 - less, -1),
        "conductivity": Dimension(1, -1),
        "diffusivity": Dimension(2, -1),
        "storage": Dimension(-less, 0),
        "recharge": Dimension(1 - less, -1),
        "leakance": Dimension(-less, -1),
    }
    values = {}
    for name in table.given(*AquiferTable.model_fields):
        read = reader.stress if name in ("recharge", "leakage_head") else reader.value
        try:
            values[name] = read(getattr(table, name), dimensions.get(name, LENGTH), f"{key}.{name}")
        except WrongDimension as error:
            hint = f" {_TOP_RECHARGE}" if less and name == "recharge" else ""
            raise InputError(f"{error}{hint}") from None
    if "recharge" in values and less and "top" in mesh.boundaries:
        reader.warnings.append(f"{key}.recharge is for each unit of volume. {_TOP_RECHARGE}")
    return Aquifer(**values)


def _boundary(name: str, table: BoundaryTable, mesh: Mesh, reader: Reader) -> Boundary:
    key = f"boundary.{name}"
    region, reader = mesh.boundary(name), _with_columns(table, key, reader)
    kind = exactly_one(table, ("head", "inflow", "recharge", "robin"), key)
    # A flow for each unit of the region, in a 1D model also for each unit of width.
    power = (2 if mesh.dim == 1 else 3) - region.dim
    if kind == "head":
        head = reader.stress(table.head, LENGTH, f"{key}.head")
        if table.conductance is None:
            return FixedHead(head)
        unit = Dimension(power - 1, -1)
        return LeakyHead(head, reader.value(table.conductance, unit, f"{key}.conductance"))
    only_with(table, ("conductance",), "a head", key)
    if table.robin is not None:
        return Robin(
            reader.value(table.robin.a, PLAIN, f"{key}.robin.a"),
            reader.value(table.robin.b, LENGTH, f"{key}.robin.b"),
            reader.stress(table.robin.c, LENGTH, f"{key}.robin.c"),
        )
    if kind == "inflow":
        return Inflow(reader.stress(table.inflow, Dimension(power, -1), f"{key}.inflow"))
    return Recharge(reader.stress(table.recharge, Dimension(1, -1), f"{key}.recharge"))
