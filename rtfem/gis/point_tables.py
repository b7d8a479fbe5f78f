"""Points from a table: which columns are their coordinates, and in which system."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, choices
from rtfem.gis import systems
from rtfem.gis.attributes import Fields
from rtfem.tables.table import Table, read_table, unit_in, without_unit
from rtfem.tables.text import folded, read_text
from rtfem.tables.unit_names import METRES, length_unit

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
TABLES = (".csv", ".tsv", ".txt", ".dat", ".xyz", ".rdb", ".ipf", *_WORKBOOKS)
_PLAIN_NAMES = (
    (
        ("x", "easting", "east", "xcoord", "pointx", "utmx"),
        ("y", "northing", "north", "ycoord", "pointy", "utmy"),
    ),
    (("lon", "longitude", "long", "lng"), ("lat", "latitude")),
)
_LATITUDE = r"lat(?:itude|itud|itudine)?|breite(?:ngrad)?|breedte(?:graad)?"
_EAST = re.compile(
    r"lon(?:g|gitude|gitud|gitudine)?|lng|lange(?:ngrad)?|laenge|lengte(?:graad)?"
    r"|x|e|east(?:ing)?|est|este|ost(?:wert)?|rechts(?:wert)?|rw"
)
_NORTH = re.compile(rf"{_LATITUDE}|y|n|north(?:ing)?|norte|nord(?:wert)?|hoch(?:wert)?|hw")
_DATUMS = {"nad27": "EPSG:4267", "nad83": "EPSG:4269", "wgs84": "EPSG:4326", "etrs89": "EPSG:4258"}


def read_point_table(
    path: Path, sheet: str | None, coordinates: Sequence[str] | None
) -> tuple[Any, Table | Fields, Any, str]:
    """The points, the table, their coordinate system, and in words which columns they are."""
    table: Table | Fields
    if sheet is not None and path.suffix.lower() not in _WORKBOOKS:
        raise InputError(f"{path} has no layer '{sheet}': it is a single table. Leave it out.")
    if path.suffix.lower() == ".ipf":
        table = _read_ipf(path)
        coordinates = coordinates or table.names[:2]
    else:
        table = read_table(path, sheet=sheet)
    east, north = _named(table, coordinates) if coordinates else _coordinate_columns(table)
    points = np.column_stack([table.numbers(east), table.numbers(north)])
    for row, axis in np.argwhere(np.isnan(points))[:1]:
        raise InputError(
            f"{table.place(row, (east, north)[axis])}: the point has no coordinate. "
            "Fill it in, or remove the row."
        )
    points, crs = _with_system(table, points, east, north)
    return shapely.points(points), table, crs, f"coordinates '{east}' and '{north}'"


def _named(table: Table | Fields, names: Sequence[str]) -> list[str]:
    found = []
    for name in names:
        if (column := table.find(name)) is None:
            known = choices(name, table.names, "columns")
            raise InputError(f"{table.path} has no column '{name}'. {known}")
        found.append(column)
    return found


def _words(name: str) -> list[str]:
    """Of dec_lat_va, LatitudeMeasure, XCoord, X-coördinaat or UTM32N."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"(?i)^([xy])(?=[ck]oord|utm|rd|pos)|(coord|utm|rd)(?=[xyen]$)", r"\1\2 ", plain)
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", plain)]


def _is_latitude(name: str) -> bool:
    return any(re.fullmatch(_LATITUDE, word) for word in _words(without_unit(name)))


def _coordinate_columns(table: Table | Fields) -> tuple[str, str]:
    """Columns with plain names, or else two whose names differ only in the word for the axis."""
    for eastern, northern in _PLAIN_NAMES:
        if (east := table.find(*eastern)) and (north := table.find(*northern)):
            return east, north
    pairs = []
    words = {name: _words(name) for name in table.names}
    for east in table.names:
        for north in table.names:
            if len(words[east]) == len(words[north]):
                differing = [
                    (a, b) for a, b in zip(words[east], words[north], strict=True) if a != b
                ]
                if differing and all(
                    _EAST.fullmatch(a) and _NORTH.fullmatch(b) for a, b in differing
                ):
                    pairs.append((east, north))
    if len(pairs) > 1:  # such as the USGS's lat_va, which packs degrees, minutes and seconds
        pairs = [pair for pair in pairs if _could_be_coordinates(table, *pair)] or pairs
    if len(pairs) == 1:
        return pairs[0]
    cure = 'Name them, east first, as coordinates = ["X", "Y"].'
    if pairs:
        listed = "; ".join(f"{east} and {north}" for east, north in pairs)
        raise InputError(f"{table.path} has several pairs of coordinates: {listed}. {cure}")
    raise InputError(
        f"{table.path} has no columns x and y, easting and northing, lon and lat, or the like. "
        f"Its columns are: {', '.join(table.names)}. {cure}"
    )


def _could_be_coordinates(table: Table | Fields, east: str, north: str) -> bool:
    try:
        values = np.column_stack([table.numbers(east), table.numbers(north)])
    except InputError:
        return False
    too_large = _is_latitude(north) and (np.abs(values) > [360, 90]).any()
    return bool(np.isfinite(values).any() and not too_large)


def _with_system(
    table: Table | Fields, points: Floats, east: str, north: str
) -> tuple[Floats, Any]:
    """The system that a column states for each row, or that the coordinates' names imply."""
    in_degrees = _is_latitude(north)
    # Of dec_coord_datum_cd and coord_datum_cd, the first goes with dec_lat_va.
    for name in sorted(table.names, key=lambda name: _words(name)[:1] != _words(north)[:1]):
        words, cells = set(_words(name)), table.text(name)
        if words & {"epsg", "srid", "crs"} and all(
            re.fullmatch(r"(?i)(epsg:)?\d{4,5}", c) for c in cells
        ):
            codes = [f"EPSG:{cell.rpartition(':')[2]}" for cell in cells]
        elif in_degrees and "datum" in words and any(folded(cell) in _DATUMS for cell in cells):
            codes = [_DATUMS.get(folded(cell), _DATUMS["wgs84"]) for cell in cells]
            if unknown := [cell for cell in cells if folded(cell) not in _DATUMS]:
                table.warnings.append(
                    f"{table.path}: {len(unknown)} point(s) have an unknown datum in '{name}', "
                    f"such as '{unknown[0][:30]}', and are taken to be in WGS 84."
                )
        else:
            continue
        source = f"{table.path}, column '{name}'"
        try:
            found: dict[str, Any] = {code: systems.parse(code, source) for code in set(codes)}
        except InputError as error:
            table.warnings.append(f"{error} The column is passed over.")
            continue
        common = found[codes[0]]
        if any(crs is None or (in_degrees and not crs.is_geographic) for crs in found.values()):
            continue  # it describes other columns
        if common.is_geographic and (np.abs(points) > [360, 90]).any():
            continue
        for code, crs in found.items():
            rows = np.array(codes) == code
            points[rows] = systems.mover(crs, common)(points[rows])
        return points, common
    if in_degrees:
        return points, systems.DEGREES
    if unit := length_unit(unit_in(east) or "") or next(
        (w for w in _words(east)[-1:] if w in METRES), None
    ):
        return points, f'LOCAL_CS["table",UNIT["{unit}",{METRES[unit]}]]'
    return points, None


def _read_ipf(path: Path) -> Fields:
    """iMOD's points: the counts of rows and columns, a name a line, an index, and the rows."""
    notes: list[str] = []
    lines = [line.strip() for line in read_text(path, notes.append).split("\n") if line.strip()]
    try:
        count, width = (int(_ipf_cells(line)[0]) for line in lines[:2])
        linked = int(_ipf_cells(lines[2 + width])[0])
        if width < 2 or not 0 <= linked <= width:
            raise ValueError
    except (ValueError, IndexError):
        raise InputError(
            f"{path} does not begin as an IPF file does, with the numbers of points and columns, "
            "the columns' names, and a line such as 0,txt. Export it again."
        ) from None
    names = [line.rstrip(",").strip("\"'") for line in lines[2 : 2 + width]]
    names = [f"{n} {place + 1}" if n in names[:place] else n for place, n in enumerate(names)]
    rows = [_ipf_cells(line) for line in lines[3 + width :]]
    if len(rows) != count:
        raise InputError(f"{path} holds {len(rows)} points, and its first line promises {count}.")
    for number, row in enumerate(rows, 1):
        if len(row) < width or any(row[width:]):
            raise InputError(
                f"{path}: point {number} has {len(row)} values for {width} columns. Put text with "
                "spaces in quotes, and write numbers with a decimal point."
            )
    if linked:
        notes.append(
            f"{path} names a file for each point in '{names[linked - 1]}'. "
            "Those are not read: only the columns of the IPF itself are."
        )
    columns = {n: np.array([row[place] for row in rows], object) for place, n in enumerate(names)}
    return Fields(path, columns, notes)


def _ipf_cells(line: str) -> list[str]:
    """Fortran's free format: values apart by commas or spaces, and text perhaps in quotes."""
    cells = re.findall(r"""("[^"]*"|'[^']*'|[^\s,]+|(?=,))\s*,?\s*""", line)
    return [cell.strip("\"'") for cell in cells]
