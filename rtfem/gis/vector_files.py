"""The shapes, attributes and coordinate system in a local vector file."""

import json
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, choices
from rtfem.base.files import require_file
from rtfem.gis import systems
from rtfem.tables.numbers import is_gap, proven_marks, reads_two_ways, to_number
from rtfem.tables.table import Table, read_table, without_unit
from rtfem.tables.text import folded, read_text
from rtfem.tables.unit_names import METRES, length_unit

# GDAL goes by content, and some of its formats can name network addresses.
_SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00"}
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xyz")
_GEOJSON_TYPES = ("Feature", "Point", "LineString", "Polygon", "Multi", "GeometryCollection")
_PLANE_COLUMNS = (
    ("x", "easting", "east", "xcoord", "pointx", "utmx"),
    ("y", "northing", "north", "ycoord", "pointy", "utmy"),
)
_DEGREE_COLUMNS = (("lon", "longitude", "long", "lng"), ("lat", "latitude"))


@dataclass(frozen=True, eq=False)
class Fields:
    """The attributes of a GIS file, read the same way as the columns of a `Table`."""

    path: Path
    columns: dict[str, Any]
    warnings: list[str] = field(default_factory=list)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.columns)

    def find(self, *aliases: str) -> str | None:
        for alias in aliases:
            found = [name for name in self.columns if folded(name) == folded(alias)]
            found = found or [n for n in self.columns if folded(without_unit(n)) == folded(alias)]
            if alias in found:
                return alias
            if len(found) > 1:
                raise InputError(
                    f"{self.path} has {len(found)} columns that could be '{alias}': "
                    f"{', '.join(found)}. Spell the one that you mean exactly."
                )
            if found:
                return found[0]
        return None

    def text(self, name: str) -> list[str]:
        return [_as_text(value) for value in self.columns[name].tolist()]

    def numbers(self, name: str) -> Floats:
        if self.columns[name].dtype.kind in "iufb":
            return self.columns[name].astype(float)
        cells = self.text(name)
        marks = proven_marks(cells)
        decimal = "," if list(marks) == [","] else "."
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if not marks and "," in cell and reads_two_ways(cell):
                raise InputError(
                    f"{self.place(row, name)}: '{cell}' may be {cell.replace(',', '.')} or "
                    f"{cell.replace(',', '')}. Store the column as numbers."
                )
            if (number := to_number(cell, decimal)) is not None:
                values[row] = number
            elif not is_gap(cell):
                raise InputError(
                    f"{self.place(row, name)}: '{cell[:60]}' is not a number like -12{decimal}5. "
                    "Store the column as numbers."
                )
        return values

    def place(self, row: int, name: str) -> str:
        label = self.find("name") if "name" in map(folded, self.columns) else None
        called = f" ('{text}')" if label and (text := self.text(label)[row]) else ""
        return f"{self.path}, feature {row + 1}{called}, column '{name}'"


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else str(int(value) if value.is_integer() else value)
    return "" if value is None else str(value).strip()


def read_vector_file(path: Path, layer: str | None) -> tuple[Any, Table | Fields, Any]:
    """One shape, or None, for each row of the attributes; and the system that the file states."""
    require_file(path)
    suffix = path.suffix.lower()
    if layer is not None and suffix != ".gpkg":
        raise InputError(f"{path} has no layer '{layer}': only a GeoPackage holds several.")
    if suffix in _TABLES:
        return _read_point_table(path)
    source: Path | bytes = path.resolve()
    notes: list[str] = []
    listed: Any = None
    if suffix in (".geojson", ".json"):
        content = _checked_geojson(path, notes)
        source, listed = json.dumps(content, ensure_ascii=False).encode(), content.get("features")
    elif suffix not in _SIGNATURES:
        raise InputError(
            f"{path} is no layer that rtfem reads. Give a Shapefile (.shp, unzipped), a "
            f"GeoPackage (.gpkg), GeoJSON (.geojson) or a table of points ({', '.join(_TABLES)})."
        )
    else:
        with path.open("rb") as file:
            if not file.read(16).startswith(_SIGNATURES[suffix]):
                raise InputError(f"{path} is no {suffix} file inside. Export it again from a GIS.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about M values and open rings, which do no harm
            layer = _chosen_layer(path, layer) if suffix == ".gpkg" else None
            meta, _, wkb, values = pyogrio.raw.read(
                source, layer=layer, force_2d=True, datetime_as_string=True
            )
            shapes = shapely.from_wkb([] if wkb is None else wkb, on_invalid="fix")
    except (RuntimeError, UnicodeError, pyogrio.errors.DataSourceError) as error:
        needs = ", with its .shx and .dbf beside it" if suffix == ".shp" else ""
        raise InputError(
            f"cannot read {path}: {str(error).split('. ')[0].rstrip('.')[:200]}. "
            f"Export it again from a GIS{needs}."
        ) from None
    if isinstance(listed, list):
        _require_all_read(path, listed, shapes)
    fields = Fields(path, dict(zip(meta["fields"], values, strict=True)), notes)
    crs = systems.parse(meta["crs"], path)
    # GeoJSON that names no system counts as degrees, but is often saved with metres in it.
    if isinstance(source, bytes) and crs and crs.is_geographic and not fits_degrees(shapes):
        return shapes, fields, None
    return shapes, fields, meta["crs"]


def fits_degrees(shapes: Any) -> bool:
    return bool((np.abs(shapely.get_coordinates(shapes)) <= [360, 90]).all())


def _chosen_layer(path: Path, layer: str | None) -> str:
    names = [name for name, kind in pyogrio.list_layers(path.resolve()) if kind is not None]
    if layer is None:
        if len(names) != 1:
            raise InputError(
                f"{path} holds {len(names)} layers: {', '.join(names)}. Name one with `layer`."
            )
        return names[0]
    for name in names:
        if name.casefold() == layer.casefold():
            return name
    raise InputError(f"{path} has no layer '{layer}'. {choices(layer, names, 'layers')}")


def _checked_geojson(path: Path, notes: list[str]) -> dict[str, Any]:
    """The content of a file, known to be GeoJSON that links to nothing."""

    def without_links(members: dict[str, Any]) -> dict[str, Any]:
        for key, value in members.items():
            if key.lower() == "crs" and isinstance(value, dict):
                kinds = [
                    str(kind).lower() for name, kind in value.items() if name.lower() == "type"
                ]
                if any(kind.startswith(("link", "url")) for kind in kinds):
                    raise InputError(
                        f"{path} gives its coordinate system as a link, which rtfem does not "
                        "follow. Remove the 'crs' member and give the layer's crs."
                    )
        return members

    try:
        content = json.loads(read_text(path, notes.append), object_hook=without_links)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid JSON: {error}. Export it again from a GIS."
        ) from None
    if not isinstance(content, dict) or not str(content.get("type")).startswith(_GEOJSON_TYPES):
        raise InputError(f"{path} is JSON but not GeoJSON. Export it as GeoJSON from a GIS.")
    return {"type": content["type"], **content}  # GDAL looks for the type near the start


def _require_all_read(path: Path, listed: list[Any], shapes: Any) -> None:
    """GDAL passes over a feature or a geometry that it cannot parse."""
    stated = [item.get("geometry") if isinstance(item, dict) else item for item in listed]
    # Some programs write an empty shape as one with no coordinates.
    filled = [g for g in stated if g and not (isinstance(g, dict) and g.get("coordinates") == [])]
    unread = len(filled) - np.count_nonzero(~shapely.is_missing(shapes))
    if unread > 0:
        raise InputError(
            f"{path}: {unread} feature(s) are not valid GeoJSON. Check the spelling of each "
            "'type' and that coordinates are numbers, or export the file again from a GIS."
        )


def _read_point_table(path: Path) -> tuple[Any, Table, Any]:
    table = read_table(path)
    for aliases, crs in ((_PLANE_COLUMNS, None), (_DEGREE_COLUMNS, systems.DEGREES)):
        east, north = table.find(*aliases[0]), table.find(*aliases[1])
        if east is None or north is None:
            continue
        points = np.column_stack([table.numbers(east), table.numbers(north)])
        for row, axis in np.argwhere(np.isnan(points))[:1]:
            raise InputError(
                f"{table.place(row, (east, north)[axis])}: the point has no coordinate. "
                "Fill it in, or remove the row."
            )
        if crs is None and (unit := length_unit(table.unit(east) or "")):
            return shapely.points(points), table, f'LOCAL_CS["table",UNIT["{unit}",{METRES[unit]}]]'
        return shapely.points(points), table, crs
    raise InputError(
        f"{path} needs a header with the columns x and y, easting and northing, or lon and lat. "
        f"Its columns are: {', '.join(table.names)}."
    )
