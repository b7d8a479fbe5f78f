"""The shapes, attributes and coordinate system in a local vector file."""

import json
import re
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio.util import vsi_path

from rtfem.base.errors import InputError, choices
from rtfem.base.files import require_file
from rtfem.gis import systems
from rtfem.gis.attributes import Fields
from rtfem.gis.point_tables import TABLES, read_point_table
from rtfem.gis.text_layers import checked_geojson, checked_kml, require_all_read
from rtfem.tables.table import Table

# GDAL goes by content, and some of its formats can name network addresses.
_SIGNATURES = {
    ".shp": rb"\x00\x00\x27\x0a",
    ".gpkg": rb"SQLite format 3\x00",
    ".fgb": rb"fgb\x03",
    ".dxf": rb"\s*(0|999)\s*[\r\n]|AutoCAD Binary DXF",
}
_GEODATABASE = ".gdb"
_LAYERS = (*_SIGNATURES, _GEODATABASE, ".geojson", ".kml")
_WITH_LAYERS = (".gpkg", _GEODATABASE, ".kml")
_ARCHIVES = (".zip", ".kmz")
_MOST_UNPACKED = 4e9  # bytes


@dataclass(frozen=True, eq=False)
class VectorFile:
    """One shape, or None, for each row of the attributes."""

    shapes: Any
    attributes: Table | Fields
    crs: Any  # as the file states it
    part: str = ""  # which layer or columns these are, for a `Reading`


def read_vector_file(
    path: Path, layer: str | None, coordinates: Sequence[str] | None = None
) -> VectorFile:
    """A layer of a file. `coordinates` names the columns of a table, east first."""
    suffix = path.suffix.lower()
    if not (suffix == _GEODATABASE and path.is_dir()):
        require_file(path)
    if suffix in TABLES:
        return VectorFile(*read_point_table(path, layer, coordinates))
    if coordinates is not None:
        raise InputError(f"{path} is no table, so it has no columns of `coordinates`.")
    if suffix in _ARCHIVES:
        return _from_archive(path, layer)
    if suffix not in (*_LAYERS, ".json"):
        raise InputError(
            f"{path} is no layer that rtfem reads. Give one of {', '.join(_LAYERS + _ARCHIVES)}, "
            f"or a table of points ({', '.join(TABLES)})."
        )
    if layer is not None and suffix not in _WITH_LAYERS:
        cure = "Pick a drawing's layer with `where`." if suffix == ".dxf" else "Leave it out."
        raise InputError(f"{path} has no layer '{layer}': a {suffix} file holds only one. {cure}")
    notes: list[str] = []
    if suffix == ".kml":
        return _read_by_gdal(path, checked_kml(path, notes), layer, notes)
    if suffix in (".geojson", ".json"):
        return _read_geojson(path, notes)
    _require_signature(path)
    with _plainly_named(path.resolve()) as source:
        return _read_by_gdal(path, source, layer, notes)


def fits_degrees(shapes: Any) -> bool:
    return bool((np.abs(shapely.get_coordinates(shapes)) <= [360, 90]).all())


def _require_signature(path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix == _GEODATABASE:
        is_right = path.is_dir() and any(path.glob("*.gdbtable"))
    else:
        with path.open("rb") as file:
            is_right = bool(re.match(_SIGNATURES[suffix], file.read(64)))
    if not is_right:
        raise InputError(f"{path} is no {suffix} file inside. Export it again from a GIS.")


@contextmanager
def _plainly_named(path: Path) -> Iterator[Path]:
    """pyogrio takes a path for an address, in which ! and ; have a meaning. Links avoid that."""
    if vsi_path(str(path)) == str(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        for beside in path.parent.iterdir():
            if beside.name.startswith(f"{path.stem}."):
                Path(folder, "layer" + beside.name.removeprefix(path.stem)).symlink_to(beside)
        yield Path(folder, "layer" + path.suffix)


def _read_geojson(path: Path, notes: list[str]) -> VectorFile:
    content = checked_geojson(path, notes)
    file = _read_by_gdal(path, json.dumps(content, ensure_ascii=False).encode(), None, notes)
    if isinstance(listed := content.get("features"), list):
        require_all_read(path, listed, file.shapes)
    crs = systems.parse(file.crs, path)
    # GeoJSON that names no system counts as degrees, but is often saved with metres in it.
    in_metres = crs and crs.is_geographic and not fits_degrees(file.shapes)
    return replace(file, crs=None) if in_metres else file


def _read_by_gdal(
    path: Path, source: Path | bytes, layer: str | None, notes: list[str]
) -> VectorFile:
    suffix = path.suffix.lower()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about M values and open rings, which do no harm
            if suffix in _WITH_LAYERS:
                names = [name for name, kind in pyogrio.list_layers(source) if kind is not None]
                if suffix == ".kml":  # whose folders may hold only other folders
                    names = [n for n in names if pyogrio.read_info(source, layer=n)["features"]]
                layer = _chosen_layer(path, names, layer)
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
    fields = Fields(path, dict(zip(meta["fields"], values, strict=True)), notes)
    return VectorFile(shapes, fields, meta["crs"], f"layer '{layer}'" if layer else "")


def _chosen_layer(path: Path, names: list[str], layer: str | None) -> str:
    if not names:
        raise InputError(f"{path} holds no layer of shapes. Check it in a GIS.")
    if layer is None:
        if len(names) > 1:
            raise InputError(
                f"{path} holds {len(names)} layers: {', '.join(names)}. Name one with `layer`."
            )
        return names[0]
    for name in sorted(names, key=lambda name: name != layer):
        if name.casefold() == layer.casefold():
            return name
    raise InputError(f"{path} has no layer '{layer}'. {choices(layer, names, 'layers')}")


def _from_archive(path: Path, layer: str | None) -> VectorFile:
    """Unpacked here and not by GDAL, so that the content passes the same checks as a file."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            with zipfile.ZipFile(path) as archive:
                member, layer = _chosen_member(path, archive.namelist(), layer)
                _unpack(path, archive, member, Path(folder))
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(
                f"cannot unpack {path}: {error}. Unzip it, or copy it again."
            ) from None
        shown = path / member.parent

        def renamed(message: object) -> str:
            return str(message).replace(folder, str(shown))

        try:
            file = read_vector_file(Path(folder, member.name), layer)
        except InputError as error:
            raise InputError(renamed(error)) from None
    assert isinstance(file.attributes, Fields)
    notes = [*map(renamed, file.attributes.warnings)]
    fields = Fields(shown / member.name, file.attributes.columns, notes)
    return replace(file, attributes=fields, part=", ".join(filter(None, [str(member), file.part])))


def _chosen_member(
    path: Path, names: list[str], layer: str | None
) -> tuple[PurePosixPath, str | None]:
    """The file in an archive that `layer` means, and the layer within that file."""
    members: dict[PurePosixPath, None] = {}
    for entry in map(_entry, names):
        member = entry.parent if entry.parent.suffix.lower() == _GEODATABASE else entry
        if member.suffix.lower() in _LAYERS and not member.name.startswith("._"):  # macOS's
            members[member] = None
    if not members:
        raise InputError(f"{path} holds none of {', '.join(_LAYERS)}. Unzip it to see what it has.")
    first = next(iter(members))
    # A KMZ's first file is the document.
    if (
        len(members) == 1 or path.suffix.lower() == ".kmz"
    ) and first.suffix.lower() in _WITH_LAYERS:
        return first, layer
    stems = [member.stem for member in members]
    by_name = {m.stem if stems.count(m.stem) == 1 else str(m): m for m in members}
    for member in members:
        if layer in (member.name, str(member)) and layer not in by_name:
            return member, None
    return by_name[_chosen_layer(path, list(by_name), layer)], None


def _entry(name: str) -> PurePosixPath:
    return PurePosixPath(name.replace("\\", "/"))


def _unpack(path: Path, archive: zipfile.ZipFile, member: PurePosixPath, folder: Path) -> None:
    """A member with its side files, or the files of a geodatabase, whatever folders they name."""
    targets = {}
    for info in archive.infolist():
        entry = _entry(info.filename)
        if info.is_dir():
            continue
        if entry.parent == member:
            targets[folder / member.name / entry.name] = info
        elif entry.parent == member.parent and entry.stem.casefold() == member.stem.casefold():
            targets[folder / (member.stem + entry.suffix)] = info
    if (size := sum(info.file_size for info in targets.values())) > _MOST_UNPACKED:
        raise InputError(f"{path} would unpack to {size / 1e9:.3g} GB. Unzip it yourself.")
    for target, info in targets.items():
        target.parent.mkdir(exist_ok=True)
        with archive.open(info) as packed, target.open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)
