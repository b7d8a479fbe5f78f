"""A vector layer as the user names it, and its features on a mesh's map."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.errors import InputError, choices, place
from rtfem.base.readings import Reading
from rtfem.gis import systems
from rtfem.gis.attributes import Fields
from rtfem.gis.closed_lines import enclosed_area, enclosed_by_each
from rtfem.gis.vector_files import fits_degrees, read_vector_file
from rtfem.tables.table import Table, unit_in

_KINDS = ("points", "lines", "polygons")
_MARKS_OF_NO_VALUE = (-9999, -99999, -999999)


@dataclass(frozen=True)
class Layer:
    """A vector file, or some of its features.

    Parameters
    ----------
    path
        A Shapefile, a GeoPackage, GeoJSON, KML, a zip of one, a table of points, or another
        format that docs/gis.md lists.
    size
        The size of the cells on these features, in the mesh's length unit.
    layer
        The name of the layer, in a file or an archive that holds several; or a workbook's sheet.
    crs
        The file's coordinate system, such as "EPSG:26911", or "none". It overrules what the
        file states.
    where
        Keeps the features that have, in each of these columns, the value or one of the values.
    kind
        "lines" takes the borders of any polygons, such as a lake's shore. "polygons" takes the
        areas within closed lines, and refuses a file of anything else.
    coordinates
        The two columns of a table that hold its coordinates, east first. By default they are
        found by their names.
    """

    path: str | PathLike[str]
    _: KW_ONLY
    size: float | None = None
    layer: str | None = None
    crs: Any = None
    where: Mapping[str, Any] | None = None
    kind: str | None = None
    coordinates: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | PathLike):
            raise InputError(f"a layer is the path of a file, not {self.path!r:.80}.")
        if self.size is not None:
            require_size(self.size, f"{self}: size")
        if not isinstance(self.where, Mapping | None):
            raise InputError(f"{self}: `where` maps columns to values, as {{'Name': 'Wood Lake'}}.")
        if self.kind not in (None, *_KINDS[1:]):
            raise InputError(f"{self}: `kind` is 'lines' or 'polygons', not {self.kind!r}.")
        names = self.coordinates
        is_pair = isinstance(names, list | tuple) and [type(name) for name in names] == [str, str]
        if names is not None and not is_pair:
            raise InputError(f"{self}: `coordinates` names two columns, as ['X', 'Y'].")

    def __str__(self) -> str:
        return f"{Path(self.path)}" + (f" (layer {self.layer})" if self.layer else "")


LayerLike = Layer | str | PathLike[str]


def require_size(size: Any, key: str) -> None:
    if isinstance(size, bool) or not isinstance(size, Real) or not 0 < float(size) < np.inf:
        raise InputError(f"{key} must be a length above zero, not {size!r}.")


@dataclass(frozen=True, eq=False)
class Features:
    """The chosen features of a layer that have a shape."""

    layer: Layer
    shapes: Any
    rows: Ints  # of each shape in `attributes`
    attributes: Table | Fields
    crs: CRS | None
    metres: float | None  # in the unit that the file states
    notes: tuple[str, ...] = ()
    part: str = ""  # of the file
    crs_description: str = ""  # once they are on a map

    def reading(self, key: str) -> Reading:
        """How the shapes were read."""
        count, kind = len(self.shapes), _KINDS[self.dim]
        chosen = [f"{column} = {value}" for column, value in (self.layer.where or {}).items()]
        parts = [self.part, *chosen, f"{count} {kind[: -1 if count == 1 else None]}"]
        part = ", ".join(filter(None, parts))
        return Reading(key=key, file=str(self.layer.path), part=part, crs=self.crs_description)

    def column_reading(self, key: str, column: str) -> Reading:
        """How a column was read."""
        name, values = self.header(column), self.numbers(column, needed=slice(0))
        known, unit = values[np.isfinite(values)], unit_in(name) or ""
        return replace(
            self.reading(key),
            part=f"column '{name}'",
            unit=unit,
            unit_source="the column's name" * bool(unit),
            low=float(known.min()) if len(known) else None,
            high=float(known.max()) if len(known) else None,
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.notes, *self.attributes.warnings)

    @property
    def bounds(self) -> Floats:
        """The lowest and the highest corner."""
        return shapely.total_bounds(self.shapes).reshape(2, 2)

    @property
    def dim(self) -> int:
        return int(shapely.get_dimensions(self.shapes).max())

    def parts(self, dim: int, role: str) -> tuple[Any, Ints]:
        """The single points, lines or valid polygons, and the feature that each is from."""
        shapes = self.shapes
        if dim == 2 and self.dim == 1:
            fault = f"{self.layer} holds lines, and {role} must be polygons"
            shapes = np.array([enclosed_area(shapes, fault)])
        if dim == 2:
            shapes = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
        parts, feature = single_parts(shapes, dim)
        if not len(parts):
            held = "polygons of no area" if dim == self.dim else _KINDS[self.dim]
            raise InputError(
                f"{self.layer} holds {held}, and {role} must be {_KINDS[dim]}. "
                "Choose another layer, or convert this one in a GIS."
            )
        return parts, feature

    def require_one_kind(self) -> None:
        kinds = np.unique(shapely.get_dimensions(self.shapes))
        if len(kinds) > 1:
            raise InputError(
                f"{self.layer} mixes {' and '.join(_KINDS[kind] for kind in kinds)}. "
                "Pick one kind with `where`, or split the layer in a GIS."
            )

    def numbers(self, column: str, needed: Ints | Mask | slice = slice(None)) -> Floats:
        """A column's number for each feature. The `needed` features must have one."""
        name = _column(self.attributes, column)
        values = self.attributes.numbers(name)[self.rows]
        values[np.isin(values, _MARKS_OF_NO_VALUE)] = np.nan
        for row in self.rows[needed][~np.isfinite(values[needed])][:1]:
            raise InputError(
                f"{self.attributes.place(row, name)}: the value is missing, or a mark such as "
                "-9999. Fill it in, or leave the feature out with `where`."
            )
        return values

    def header(self, column: str) -> str:
        """A column's name as the file has it, with any unit."""
        return _column(self.attributes, column)

    def text(self, column: str) -> list[str]:
        cells = self.attributes.text(_column(self.attributes, column))
        return [cells[row] for row in self.rows]

    def on_map(self, crs: CRS | None, metres: float | None) -> "Features":
        """The same features in the coordinates of a mesh, whose unit may be known."""
        systems.require_same_unit(self.metres, None if crs else metres, self.layer)
        link = systems.link(self.crs, crs, self.layer)
        shapes = shapely.transform(self.shapes, link.to_mesh)
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise InputError(
                f"{self.layer} spans {span(self.bounds)}, which has no place in the mesh's "
                "coordinate system. Check the layer's crs, and that east comes before north."
            )
        notes = (*self.notes, *link.warnings)
        return replace(self, shapes=shapes, notes=notes, crs_description=link.description)

    def require_near(self, site: Floats, margin: float = 0.0) -> None:
        """Refuse features on a map whose extent does not come within `margin` of the site's."""
        low, high = self.bounds
        if (low <= site[1] + margin).all() and (high >= site[0] - margin).all():
            return
        if self.crs is not None:
            cause = f"Check that it is the right file, and that it is in '{self.crs.name}'."
        elif fits_degrees(self.shapes):
            cause = "It states no coordinate system. If it is in degrees, give it crs 'EPSG:4326'."
        else:
            cause = "It states no coordinate system and cannot be in the mesh's. Give its crs."
        raise InputError(
            f"{self.layer} lies outside the site: it spans {span(self.bounds)}, and the site "
            f"{span(site)}. {cause}"
        )


def span(bounds: Floats) -> str:
    return " to ".join(place(float(f"{value:.7g}") for value in corner) for corner in bounds)


def single_parts(shapes: Any, dim: int) -> tuple[Any, Ints]:
    """The parts of this dimension in any nesting of collections, and the shape of each."""
    parts = np.atleast_1d(shapes)
    source = np.arange(len(parts))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, whole = shapely.get_parts(parts, return_index=True)
        source = source[whole]
    wanted = (shapely.get_dimensions(parts) == dim) & ~shapely.is_empty(parts)
    return parts[wanted], source[wanted]


def read_features(given: LayerLike) -> Features:
    """The features in the file's own coordinates."""
    layer = given if isinstance(given, Layer) else Layer(given)
    file = read_vector_file(Path(layer.path), layer.layer, layer.coordinates)
    shapes, attributes = file.shapes, file.attributes
    stated = file.crs if layer.crs is None else layer.crs
    crs, metres = systems.parse(stated, layer), systems.stated_unit(stated, layer)
    chosen = np.ones(len(shapes), bool)
    for column, wanted in (layer.where or {}).items():
        chosen &= _matches(attributes, column, wanted)
    shaped = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    rows = np.flatnonzero(chosen & shaped)
    if not len(rows):
        meeting = f" where {dict(layer.where)}" if layer.where else ""
        raise InputError(f"{layer} holds no feature with a shape{meeting}. Check it in a GIS.")
    if not np.isfinite(shapely.get_coordinates(shapes[rows])).all():
        raise InputError(f"{layer} holds coordinates that are no numbers. Repair it in a GIS.")
    shapeless = np.count_nonzero(chosen & ~shaped)
    notes = (f"{layer}: {shapeless} feature(s) have no shape and are left out.",) * bool(shapeless)
    shapes = _as_kind(shapes[rows], layer)
    features = Features(layer, shapes, rows, attributes, crs, metres, notes, file.part)
    if crs is not None and crs.is_geographic and not fits_degrees(features.shapes):
        raise InputError(
            f"{layer} should be in degrees ('{crs.name}') but spans {span(features.bounds)}. "
            "Give its true crs, and check that longitude comes before latitude."
        )
    return features


def _as_kind(shapes: Any, layer: Layer) -> Any:
    if layer.kind == "lines":
        types = shapely.GeometryType
        is_area = np.isin(shapely.get_type_id(shapes), [types.POLYGON, types.MULTIPOLYGON])
        shapes[is_area] = shapely.boundary(shapes[is_area])
    elif layer.kind == "polygons" and (dim := shapely.get_dimensions(shapes).max()) < 2:
        fault = f"{layer} holds {_KINDS[dim]}, not polygons"
        if dim == 0:
            raise InputError(f"{fault}. Choose another layer.")
        return enclosed_by_each(shapes, fault)
    return shapes


def _column(attributes: Table | Fields, column: str) -> str:
    name = attributes.find(column)
    if name is None:
        known = choices(column, attributes.names, "columns")
        raise InputError(f"{attributes.path} has no column '{column}'. {known}")
    return name


def _matches(attributes: Table | Fields, column: str, wanted: Any) -> Mask:
    name = _column(attributes, column)
    cells = attributes.text(name)
    folded_cells = np.array([cell.casefold() for cell in cells], dtype=object)
    matches = np.zeros(len(cells), bool)
    for value in wanted if isinstance(wanted, list | tuple | set | np.ndarray) else [wanted]:
        found = folded_cells == str(value).strip().casefold()
        if isinstance(value, Real) and not found.any():
            found = np.isclose(attributes.numbers(name), float(value), rtol=1e-12, atol=0)
        if not found.any():
            known = choices(str(value), dict.fromkeys(filter(None, cells)), "values")
            raise InputError(f"{attributes.path}: no feature has {name} = '{value}'. {known}")
        matches |= found
    return matches
