"""The tables of a case with a mesh to a `Model`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from rtfem.base.errors import InputError
from rtfem.base.parallel import from_root
from rtfem.base.petsc import MPI
from rtfem.case.document import read_document
from rtfem.case.keys import AquiferTable, BoundaryTable, CaseTable, UnitsTable
from rtfem.case.meshing import build_mesh, region_layer
from rtfem.case.options import on_one_calendar, read_options
from rtfem.case.points import read_observations, read_wells
from rtfem.case.schema import validated
from rtfem.case.values import Reader, about, exactly_one, only_with
from rtfem.mesh.mesh import Mesh
from rtfem.model.aquifer import Aquifer, Evapotranspiration, LayerAquifer, overridden
from rtfem.model.boundaries import Boundary, Drain, FixedHead, Inflow, LeakyHead, Recharge, Robin
from rtfem.model.changes import Value
from rtfem.model.model import Model
from rtfem.model.units import Units
from rtfem.tables.units import LENGTH, PLAIN, Converter, Dimension, WrongDimension

_TOP_RECHARGE = "Rain on a 3D mesh goes under its top: [boundary.top] recharge = …"


def finite_element_case(
    document: dict[str, Any], folder: Path, comm: MPI.Comm, notes: list[str]
) -> tuple[Model, dict[str, Any], str | None]:
    """The model, the options of `solve` and the title in a case's tables. Collective."""
    case, reader = _opened(document, folder, comm, notes)
    options, share = read_options(case.response, reader)
    mesh = build_mesh(case, reader)
    model = on_one_calendar(reader, lambda reader: _model(case, mesh, reader, share))
    return model, options, case.title


def read_case_mesh(path: Path, comm: MPI.Comm = MPI.COMM_WORLD) -> Mesh:
    """The mesh alone, so that a case can be written one table at a time."""
    notes: list[str] = []
    with about(str(path)):
        document, notes = from_root(comm, lambda: (read_document(path, notes.append), notes))
        if "modflow" in document:
            raise InputError("a MODFLOW model has its own grid. 'rtfem check' describes it.")
        return build_mesh(*_opened(document, path.parent, comm, notes))


def _opened(
    document: dict[str, Any], folder: Path, comm: MPI.Comm, notes: list[str]
) -> tuple[CaseTable, Reader]:
    case = validated(CaseTable, document)
    units = case.units or UnitsTable()
    return case, Reader(folder, Converter(units.length, units.time), comm, notes)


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
        readings=tuple(dict.fromkeys(reader.readings)),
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
        "confined_storage": PLAIN,
        "recharge": Dimension(1 - less, -1),
        "leakance": Dimension(-less, -1),
    }
    values: dict[str, Any] = {"water_table": table.water_table}
    if loss := table.evapotranspiration:
        values["evapotranspiration"] = Evapotranspiration(
            reader.stress(loss.rate, Dimension(1, -1), f"{key}.evapotranspiration.rate"),
            reader.value(loss.surface, LENGTH, f"{key}.evapotranspiration.surface"),
            reader.value(loss.depth, LENGTH, f"{key}.evapotranspiration.depth"),
        )
    for name in [name for name in table.given(*AquiferTable.model_fields) if name not in values]:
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
    kinds = ("head", "inflow", "recharge", "drain", "robin")
    stores_only = table.given("specific_yield") and not table.given(*kinds)
    kind = "recharge" if stores_only else exactly_one(table, kinds, key)
    if kind != "recharge" and table.given("specific_yield"):
        raise InputError(f"{key}.specific_yield goes with a recharge or alone, not with {kind}.")
    if kind != "head" or table.conductance is None:
        only_with(table, ("bed",), "a head and a conductance", key)
    # A flow for each unit of the region, in a 1D model also for each unit of width.
    power = (2 if mesh.dim == 1 else 3) - region.dim

    def value(name: str, dimension: Dimension) -> Value:
        given = getattr(table, name)
        return None if given is None else reader.value(given, dimension, f"{key}.{name}")

    if kind in ("head", "drain"):
        level = reader.stress(getattr(table, kind), LENGTH, f"{key}.{kind}")
        conductance = value("conductance", Dimension(power - 1, -1))
        if kind == "drain" and conductance is None:
            raise InputError(f"{key}.conductance is missing. A drain needs one.")
        if kind == "drain":
            return Drain(level, conductance)
        if conductance is None:
            return FixedHead(level)
        return LeakyHead(level, conductance, bed=value("bed", LENGTH))
    only_with(table, ("conductance",), "a head or a drain", key)
    if table.robin is not None:
        return Robin(
            reader.value(table.robin.a, PLAIN, f"{key}.robin.a"),
            reader.value(table.robin.b, LENGTH, f"{key}.robin.b"),
            reader.stress(table.robin.c, LENGTH, f"{key}.robin.c"),
        )
    if kind == "inflow":
        return Inflow(reader.stress(table.inflow, Dimension(power, -1), f"{key}.inflow"))
    rain = 0 if stores_only else reader.stress(table.recharge, Dimension(1, -1), f"{key}.recharge")
    return Recharge(rain, specific_yield=value("specific_yield", PLAIN))
