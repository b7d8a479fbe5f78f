"""A variable of a NetCDF file as a raster. GDAL reads it; this finds which way it lies."""

import gc
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import rasterio
from rasterio.errors import RasterioError

from rtfem.base.errors import InputError, choices

_HDF5 = b"\x89HDF"
_CLASSIC = (b"CDF\x01", b"CDF\x02")
_EAST = re.compile(r"(?i)x\w?|r?lon.*|east.*")
_NORTH = re.compile(r"(?i)y\w?|r?lat.*|north.*")


def is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (*_CLASSIC, b"CDF\x05", _HDF5)


def open_variable(path: Path, variable: str | None) -> Any:
    """The rasterio dataset of a variable, which need not be named if it is the only map."""
    dataset = _opened(path, path.absolute())
    if dataset.count:
        names = [dataset.tags(1).get("NETCDF_VARNAME", "")]
        if variable is None or variable.casefold() == names[0].casefold():
            return dataset
    else:
        names = [address.rpartition(":")[2] for address in dataset.subdatasets]
        names = [name for name in names if not name.endswith(("_bnds", "_bounds"))]
    dataset.close()
    found = [name for name in names if variable is None or name.casefold() == variable.casefold()]
    found = [name for name in found if name == variable] or found
    if len(found) == 1:
        return _opened(path, f'NETCDF:"{path.absolute()}":{found[0]}')
    if variable is None:
        raise InputError(
            f"{path} holds {len(names)} maps: {', '.join(names)}. Name one with `variable`."
        )
    raise InputError(f"{path} has no map '{variable}'. {choices(variable, names, 'variables')}")


def _opened(path: Path, address: Path | str) -> Any:
    try:
        # xarray writes x and y without the attributes that GDAL would look for.
        return rasterio.open(address, driver="netCDF", IGNORE_XY_AXIS_NAME_CHECKS="YES")
    except RasterioError:
        raise InputError(
            f"{path} is damaged, or has no variable of two dimensions or more. Export it again."
        ) from None


def georeference(path: Path, dataset: Any, crs: str | None) -> tuple[tuple[float, ...], str | None]:
    """The affine transform and the coordinate system, given the one that GDAL found."""
    *others, rows, columns = _dimensions(path, dataset.tags(1)["NETCDF_VARNAME"]) or ("y", "x")
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(
            f"{path}: the last two dimensions of the variable have no evenly spaced coordinates, "
            "so it is no regular raster. Resample it to one, as `gdalwarp` does."
        )
    transform = tuple(dataset.transform[:6])
    if any(_EAST.fullmatch(name) or _NORTH.fullmatch(name) for name in others):
        raise InputError(
            f"{path}: the variable's dimensions are {', '.join([*others, rows, columns])}. "
            "Transpose it, so that those of the map come last."
        )
    if _EAST.fullmatch(rows) and _NORTH.fullmatch(columns):  # GDAL takes the last one for x
        transform, columns = transform[3:] + transform[:3], rows
    units = dataset.tags().get(f"{columns}#units", "").lower()
    if crs is None and (re.match(r"degrees?_?e", units) or columns.lower() in ("lon", "longitude")):
        crs = "EPSG:4326"
    return transform, crs


def _dimensions(path: Path, variable: str) -> tuple[str, ...] | None:
    """The names of a variable's dimensions, which rasterio does not give."""
    with path.open("rb") as stream:
        signature = stream.read(4)
        if signature == _HDF5:
            import h5py

            with suppress(OSError, LookupError, RuntimeError), h5py.File(stream, "r") as file:
                return tuple(axis[0].name.rpartition("/")[2] for axis in file[variable].dims)
        if signature not in _CLASSIC:
            return None
    from scipy.io import netcdf_file

    with warnings.catch_warnings(action="ignore"):  # of the file that a failure leaves open
        with suppress(ValueError, TypeError, IndexError), netcdf_file(path, mmap=True) as file:
            return file.variables[variable].dimensions if variable in file.variables else None
        gc.collect()
    raise InputError(f"{path} is damaged or cut short. Copy it again.")  # GDAL would read zeros
