"""The keys that say where things are: meshes, layers, rasters and points."""

from typing import Any

from pydantic import StrictInt, StrictStr

from rtfem.case.schema import Number, Table, Text


class ValueTable(Table):
    expression: Text = None
    field: Text = None
    raster: Text = None
    column: Text = None
    unit: Text = None
    factor: Number = 1.0
    offset: Any = 0
    band: Any = None
    variable: Text = None
    classes: Any = None
    fill_distance: Any = None
    crs: Any = None


class VectorFileTable(Table):
    file: StrictStr
    layer: Text = None
    crs: Any = None
    where: dict[str, Any] | None = None
    coordinates: list[StrictStr] | None = None


class MeshTable(Table):
    file: Text = None
    box: list[Any] | None = None
    cells: Any = None
    cell_type: Text = None
    outline: Any = None
    holes: Any = None
    size: Any = None
    crs: Any = None
    top: Any = None
    degree: StrictInt = 1


class PlaceTable(Table):
    at: Any = None
    points: Any = None
    names: Text = None
    depth: Any = None


class WellTable(PlaceTable):
    rate: Any
    screen: Any = None
    size: Any = None


class ObservationTable(PlaceTable):
    series: Any = None
