"""Opens one band of a local raster file, and finds out what the file states about its values."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, choices
from rtfem.base.files import require_file
from rtfem.gis import netcdf, systems
from rtfem.gis.ascii_grid import AsciiGrid, is_ascii_grid, side_files
from rtfem.tables.text import folded
from rtfem.tables.unit_names import length_unit

# None of these can name a network address, as VRT and many other formats of GDAL can.
_DRIVERS = ("GTiff", "HFA", "GS7BG", "GSBG")
_DRIVER_OF_ENDING = {".flt": "EHdr", ".bil": "EHdr", ".adf": "AIG"}
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
BAND_UNIT = "the band's unit"
_VERTICAL_UNIT = "the vertical coordinate system"


@dataclass(eq=False)
class Band:
    """One band of a raster. Its values are ``scale * read(rows, columns) + offset``."""

    read: Callable[[slice, slice], Floats]
    shape: tuple[int, int]
    transform: tuple[float, ...]
    crs: str | None
    label: str = ""  # such as "band 2 'sand'"
    scale: float = 1.0
    offset: float = 0.0
    # Many programs pass over a scale in a tag or a side file, so a user may apply it by hand.
    scale_is_aside: bool = False
    unit: str | None = None
    unit_source: str = ""
    unit_is_of_heights: bool = False  # and says nothing of values that are no lengths
    downward: bool = False
    has_classes: bool = False
    warnings: list[str] = field(default_factory=list)


@contextmanager
def open_band(path: Path, band: int | str | None, variable: str | None = None) -> Iterator[Band]:
    """A band, by its number from 1 or its name. `variable` is that of a NetCDF file."""
    require_file(path)
    if not path.stat().st_size:
        raise InputError(f"{path} is empty. Copy or export the raster again.")
    is_netcdf = netcdf.is_netcdf(path)
    if variable is not None and not is_netcdf:
        raise InputError(f"{path} is no NetCDF file, so it has no variables. Give a `band`.")
    with rasterio.Env(), ExitStack() as stack:
        if is_ascii_grid(path):
            yield _ascii_band(path, stack.enter_context(side_files(path)), band)
            return
        _refuse_foreign_side_files(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            dataset = netcdf.open_variable(path, variable) if is_netcdf else _open_dataset(path)
        stack.enter_context(dataset)
        if "overviewfile" in map(folded, dataset.tags(ns="OVERVIEWS")):
            raise InputError(
                f"{path} names another file as its pyramids, which rtfem does not follow. "
                f"Remove {path.name}.aux.xml, or export the raster again."
            )
        try:
            yield _gdal_band(path, dataset, band)
        except RasterioError:
            raise InputError(f"{path} is damaged or cut short. Export it again.") from None


def _ascii_band(path: Path, beside: Any, wanted: int | str | None) -> Band:
    grid = AsciiGrid(path)
    band = Band(grid.read, grid.shape, grid.transform, _wkt(beside))
    _describe(band, path, beside, _band_number(path, beside, wanted, band.warnings))
    band.scale_is_aside = True
    if band.unit_source == BAND_UNIT:
        band.unit_source = f"{path.name}.aux.xml"
    return band


def _gdal_band(path: Path, dataset: Any, wanted: int | str | None) -> Band:
    def read(rows: slice, columns: slice) -> Floats:
        stored = dataset.read(number, window=Window.from_slices(rows, columns), masked=True)
        return stored.astype(float).filled(np.nan)

    band = Band(read, dataset.shape, dataset.transform[:6], _wkt(dataset))
    number = _band_number(path, dataset, wanted, band.warnings)
    size = np.prod([*dataset.shape, dataset.count, np.dtype(dataset.dtypes[0]).itemsize])
    if dataset.driver == "EHdr" and path.stat().st_size < size:  # GDAL would read zeros
        raise InputError(f"{path} is shorter than its header promises. Copy it again.")
    if dataset.driver == "netCDF":
        band.transform, band.crs = netcdf.georeference(path, dataset, band.crs)
    elif dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(f"{path} does not say where it lies. Georeference it in a GIS.")
    _describe(band, path, dataset, number)
    return band


def _wkt(dataset: Any) -> str | None:
    return dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else None


def _band_name(dataset: Any, number: int) -> str:
    tags = dataset.tags(number).items()
    steps = [f"{k.removeprefix('NETCDF_DIM_')}={v}" for k, v in tags if k.startswith("NETCDF_DIM_")]
    return dataset.descriptions[number - 1] or " ".join(steps)


def _band_number(path: Path, dataset: Any, wanted: int | str | None, notes: list[str]) -> int:
    count = dataset.count
    if isinstance(wanted, str):
        names = [_band_name(dataset, number) for number in dataset.indexes]
        found = [n for n, name in enumerate(names, 1) if name.casefold() == wanted.casefold()]
        if len(found) != 1:
            known = choices(wanted, filter(None, names), "names of bands")
            raise InputError(f"{path} has {len(found) or 'no'} bands named '{wanted}'. {known}")
        return found[0]
    if wanted is not None:
        if not 1 <= wanted <= count:
            raise InputError(f"{path} has {count} band(s), counted from 1, and no band {wanted}.")
        return int(wanted)
    if sum(colour.name in ("gray", "undefined", "palette") for colour in dataset.colorinterp) > 1:
        shown = {number: _band_name(dataset, number) for number in dataset.indexes[:6]}
        named = ", ".join(f"{number} '{name}'" for number, name in shown.items() if name)
        held = f"{path} has {count} bands" + f" ({named}{', …' * (count > 6)})" * bool(named)
        if dataset.driver not in ("GTiff", "HFA"):  # whose first band has always been the default
            raise InputError(f"{held}. Choose one with `band`.")
        notes.append(f"{held}, and the first is taken. Confirm it or choose another with `band`.")
    return 1


def _describe(band: Band, path: Path, dataset: Any, number: int) -> None:
    """Fill in what the band, its tags and the coordinate system say of the values."""
    tags = {folded(key): text for key, text in (dataset.tags() | dataset.tags(number)).items()}
    name, variable = _band_name(dataset, number), tags.get("netcdfvarname")
    parts = [f"variable '{variable}'"] if variable and dataset.driver == "netCDF" else []
    if dataset.count > 1 or (name and not parts):
        parts.append(f"band {number}" + f" '{name}'" * bool(name))
    band.label = ", ".join(parts)

    vertical = systems.vertical_axis(band.crs, path)
    for unit, source in (
        (dataset.units[number - 1], BAND_UNIT),
        (tags.get("units"), "the tag `units`"),
        (tags.get("unit"), "the tag `unit`"),
        (vertical and vertical.unit_name, _VERTICAL_UNIT),
    ):
        unit = (unit or "").replace("US survey ", "").strip()
        if unit.lower() not in ("", "unknown", "none", "unspecified"):
            band.unit, band.unit_source = unit, source
            # GDAL gives every band the unit of the vertical datum, whatever the band holds.
            band.unit_is_of_heights = vertical is not None and length_unit(unit) is not None
            break
    band.downward = "down" in (tags.get("positive", "").lower(), vertical and vertical.direction)

    colour = dataset.colorinterp[number - 1].name
    band.has_classes = colour == "palette" or "flagmeanings" in tags
    if colour in ("red", "green", "blue", "alpha"):
        band.warnings.append(
            f"{path} is a picture, whose values are colours. Export the raster from the GIS as "
            "raw data, not as a rendered image."
        )
    band.scale, band.offset = dataset.scales[number - 1], dataset.offsets[number - 1]
    _apply_packing_tags(band, path, tags, np.dtype(dataset.dtypes[number - 1]).kind in "iu")


def _apply_packing_tags(band: Band, path: Path, tags: dict[str, str], is_whole: bool) -> None:
    """NetCDF's attributes, which some converters leave as mere tags of a GeoTIFF."""

    def number(key: str, default: float) -> float:
        with suppress(KeyError, ValueError):
            return float(tags[key])
        return default

    marks = [
        mark for key in ("fillvalue", "missingvalue") if not np.isnan(mark := number(key, np.nan))
    ]
    if marks:
        stored = band.read

        def read(rows: slice, columns: slice) -> Floats:
            values = stored(rows, columns)
            is_gap = np.isclose(values[..., None], marks, rtol=1e-7, atol=0).any(axis=-1)
            return np.where(is_gap, np.nan, values)

        band.read = read
    packing = number("scalefactor", 1.0), number("addoffset", 0.0)
    if packing == (1, 0) or (band.scale, band.offset) != (1, 0):
        return
    if is_whole:
        band.scale, band.offset, band.scale_is_aside = *packing, True
    else:
        band.warnings.append(
            f"{path} has the tags scale_factor = {packing[0]:g} and add_offset = {packing[1]:g}, "
            "but holds no whole numbers, so it is taken to be unpacked already. If it is, remove "
            "the tags; if not, make them the band's scale and offset."
        )


def _open_dataset(path: Path) -> Any:
    by_ending = _DRIVER_OF_ENDING.get(path.suffix.lower())
    for driver in (*_DRIVERS, *filter(None, [by_ending])):
        with suppress(RasterioError):
            return rasterio.open(path.absolute(), driver=driver)
    with path.open("rb") as file:
        if file.read(4) in _TIFF_SIGNATURES:
            raise InputError(f"{path} is a TIFF that is damaged or cut short. Export it again.")
    if by_ending:
        raise InputError(f"{path} cannot be read without the header files that were beside it.")
    raise InputError(
        f"{path} is no raster that rtfem reads. Give a GeoTIFF, NetCDF, an ESRI grid, an ERDAS "
        "IMG file or a binary Surfer grid; `gdal_translate` converts others."
    )


def _refuse_foreign_side_files(path: Path) -> None:
    """GDAL opens a mask or pyramids beside a raster with any of its drivers."""
    folder = path.absolute().parent
    # The side files of an ArcInfo grid are named after its folder.
    for owner in (folder / path.name, *[folder] * (path.suffix.lower() == ".adf")):
        kinds = {f"{owner.name}.msk".lower(): "mask", f"{owner.name}.ovr".lower(): "pyramid"}
        for beside in owner.parent.iterdir():
            if kind := kinds.get(beside.name.lower()):
                with beside.open("rb") as file:
                    if file.read(4) not in (*_TIFF_SIGNATURES, b""):
                        raise InputError(f"{beside} is not a TIFF {kind}. Remove it.")
