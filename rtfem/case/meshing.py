"""The mesh of a case, with the regions that its tables choose."""

from dataclasses import replace
from typing import Any

from rtfem.base.errors import InputError
from rtfem.base.expression import Expression
from rtfem.case.keys import CaseTable
from rtfem.case.values import Reader, about, exactly_one, only_with
from rtfem.mesh.mesh import Mesh
from rtfem.tables.unit_names import same_length_unit
from rtfem.tables.units import LENGTH

_CHOOSERS = ("lines", "polygons", "where", "file")


def region_layer(table: Any, key: str, reader: Reader) -> Any:
    """The GIS layer of a zone or a boundary, or None."""
    if len(given := table.given(*_CHOOSERS)) > 1:
        raise InputError(f"{key}: {' and '.join(given)} both choose its region. Keep one.")
    for kind in table.given("lines", "polygons"):
        return reader.layer(getattr(table, kind), table.size, f"{key}.{kind}", kind)
    only_with(table, ("size",), "lines or polygons", key)
    return None


def build_mesh(case: CaseTable, reader: Reader) -> Mesh:
    table = case.mesh
    source = exactly_one(table, ("file", "box", "outline"), "mesh")
    regions: dict[str, dict[str, Any]] = {"zone": case.zone, "boundary": case.boundary}
    layers = {
        kind: {
            name: layer
            for name, region in tables.items()
            if (layer := region_layer(region, f"{kind}.{name}", reader))
        }
        for kind, tables in regions.items()
    }
    _refuse_idle_keys(case, source)
    if source == "outline":
        mesh = _site(case, layers, reader)
    else:
        mesh = _box(case, reader) if source == "box" else _from_file(case, reader)
    mesh = replace(mesh, metres=reader.units.metres)
    if source != "outline":
        mesh = _with_layers(mesh, case, layers, reader)
    if case.layer or table.top is not None:
        mesh = replace(_layered(mesh, case, reader), metres=mesh.metres)
    for kind, tables in regions.items():
        for name, region in tables.items():
            if region.where is not None:
                from rtfem.gis.naming import with_boundary, with_zone

                with about(f"{kind}.{name}"):
                    choose = with_zone if kind == "zone" else with_boundary
                    mesh = choose(mesh, name, Expression(region.where))
    # The layers of wells have their readings where their rates are read.
    readings = [replace(r, file=reader.written(r.file)) for r in mesh.readings if r.key != "wells"]
    return replace(mesh, readings=tuple(readings))


def _refuse_idle_keys(case: CaseTable, source: str) -> None:
    for name in case.layer:
        if name in case.zone and case.zone[name].given("where", "polygons"):
            raise InputError(f"zone.{name}: a layer has that name. Rename one of them.")
    if source != "box":
        only_with(case.mesh, ("cells", "cell_type"), "mesh.box", "mesh")
    else:
        only_with(case.mesh, ("size",), "mesh.outline or a .geo file", "mesh")
    for name, boundary in case.boundary.items():
        if source != "file":
            only_with(boundary, ("file",), "mesh.file", f"boundary.{name}")
        if not case.layer:
            only_with(boundary, ("full_depth",), "layers", f"boundary.{name}")
    if source != "outline":
        only_with(case.mesh, ("holes",), "mesh.outline", "mesh")
        for kind in ("zone", "boundary", "well"):
            for name, table in getattr(case, kind).items():
                only_with(table, ("size",), "mesh.outline", f"{kind}.{name}")


def _box(case: CaseTable, reader: Reader) -> Mesh:
    from rtfem.mesh.box import box_mesh

    table = case.mesh
    if table.cells is None:
        raise InputError("mesh.cells is missing. Give the number of cells along each axis.")
    corners = reader.numbers(table.box, LENGTH, "mesh.box")
    return box_mesh(corners, table.cells, cell_type=table.cell_type, comm=reader.comm)


def _from_file(case: CaseTable, reader: Reader) -> Mesh:
    from rtfem.mesh.read import read_mesh

    boundaries = {
        name: reader.path(boundary.file, f"boundary.{name}.file")
        for name, boundary in case.boundary.items()
        if boundary.file is not None
    }
    path = reader.path(case.mesh.file or "", "mesh.file")
    size = reader.length(case.mesh.size, "mesh.size")
    with about("mesh"):
        mesh = read_mesh(path, boundaries=boundaries, size=size, comm=reader.comm)
    metres = mesh.metres
    if mesh.crs is not None:
        from rtfem.gis.systems import stated_unit

        metres = stated_unit(mesh.crs, path)
    if metres and not same_length_unit(metres, reader.units.metres):
        raise InputError(
            f"mesh.file: {path} was saved in a length unit of {metres:.6g} m, but this case's is "
            f"{reader.units.length}. Give both the same [units] length, and save the mesh again "
            "if that changes its own."
        )
    return mesh


def _site(case: CaseTable, layers: dict[str, dict[str, Any]], reader: Reader) -> Mesh:
    from rtfem.gis.site import site_mesh

    table = case.mesh
    if table.size is None:
        raise InputError("mesh.size is missing. Give the size of the cells, such as 100.")
    wells = []
    for name, well in case.well.items():
        key = f"well.{name}"
        if exactly_one(well, ("at", "points"), key) == "points":
            wells.append(reader.layer(well.points, well.size, f"{key}.points"))
            continue
        at = reader.numbers(well.at, LENGTH, f"{key}.at")
        if not isinstance(at, list) or len(at) not in (2, 3):
            raise InputError(f"{key}.at: give [x, y].")
        size = reader.length(well.size, f"{key}.size")
        wells.append(at[:2] if size is None else (at[:2], size))
    return site_mesh(
        reader.layer(table.outline, None, "mesh.outline"),
        reader.length(table.size, "mesh.size"),
        crs=table.crs,
        holes=None if table.holes is None else reader.layer(table.holes, None, "mesh.holes"),
        zones=layers["zone"],
        boundaries=layers["boundary"],
        wells=wells,
        length_unit=reader.units.metres,
        comm=reader.comm,
    )


def _with_layers(
    mesh: Mesh, case: CaseTable, layers: dict[str, dict[str, Any]], reader: Reader
) -> Mesh:
    if case.mesh.crs is None and not any(layers.values()):
        return mesh
    from rtfem.gis.regions import with_crs, with_layer_boundary, with_layer_zone

    if case.mesh.crs is not None:
        mesh = with_crs(mesh, case.mesh.crs, length_unit=reader.units.metres)
    for kind, choose in (("zone", with_layer_zone), ("boundary", with_layer_boundary)):
        for name, layer in layers[kind].items():
            with about(f"{kind}.{name}"):
                mesh = choose(mesh, name, layer)
    return mesh


def _layered(plan: Mesh, case: CaseTable, reader: Reader) -> Mesh:
    from rtfem.gis.layered import Stratum, layered_mesh

    if case.mesh.top is None or not case.layer:
        raise InputError("layers need mesh.top, and a [layer.NAME] with a bottom for each.")
    strata = {}
    for name, layer in case.layer.items():
        with about(f"layer.{name}"):
            bottom = reader.value(layer.bottom, LENGTH, f"layer.{name}.bottom")
            strata[name] = Stratum(bottom, divisions=layer.divisions)
    full_depth = {
        name: boundary.full_depth
        for name, boundary in case.boundary.items()
        if boundary.full_depth is not None
    }
    top = reader.value(case.mesh.top, LENGTH, "mesh.top")
    mesh = layered_mesh(plan, top, strata, full_depth=full_depth)
    for name, boundary in case.boundary.items():
        is_wall = name in mesh.boundaries and mesh.boundaries[name].dim == 2
        flows = boundary.given("conductance", "inflow")
        if is_wall and flows and boundary.lines is not None and name not in full_depth:
            reader.warnings.append(
                f"boundary.{name} lies on the edge, so it is a face through all layers, and its "
                f"{flows[0]} is for each unit of area, not of length. Give full_depth = true to "
                "confirm that, or false for a line on the top."
            )
    return mesh
