"""A field as a GeoTIFF, for a GIS."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.base.files import replacing_file
from rtfem.base.parallel import on_root
from rtfem.solvers.protocols import Grid

DEFAULT_SIDE = 1000
MAX_PIXELS = 25_000_000


def write_geotiff(
    path: str | PathLike[str],
    grid: Grid,
    values: Floats,
    *,
    name: str,
    unit: str,
    cell_size: float | None = None,
) -> None:
    """Write a field's value at the centre of each pixel. Collective.

    Pixels outside the mesh, and those in a cell where the field is NaN, have no data.

    Parameters
    ----------
    values
        Of a 3D grid the top surface is written.
    name, unit
        Describe the band.
    cell_size
        The side of a pixel in the mesh's unit. By default a round one that gives at most about
        1000 pixels a side.
    """
    if grid.axes[:2] != (0, 1):
        raise InputError(f"{path}: a GeoTIFF needs a mesh that spans x and y.")
    low, high = (corner[:2] for corner in grid.extent())
    pixel = _round_size(float((high - low).max())) if cell_size is None else cell_size
    if not 0 < pixel < np.inf or np.prod((high - low) / pixel + 2) > MAX_PIXELS:
        least = 1.01 * np.sqrt(np.prod(high - low) / MAX_PIXELS)
        raise InputError(
            f"{path}: a cell size of {pixel:g} cannot be used, since the limit is "
            f"{MAX_PIXELS // 10**6} million pixels. Give one above {least:.3g}."
        )
    west, south = np.floor(low / pixel + 1e-6).astype(int)
    east, north = np.ceil(high / pixel - 1e-6).astype(int)
    shape = (max(north - south, 1), max(east - west, 1))

    image, _ = grid.plan(values, (west * pixel, north * pixel), (pixel, pixel), shape)
    affine = (pixel, 0, west * pixel, 0, -pixel, north * pixel)
    on_root(grid.comm, lambda: _save(Path(path), image, affine, grid.crs, name, unit))


def _round_size(width: float) -> float:
    decade = 10 ** np.floor(np.log10(width / DEFAULT_SIDE))
    steps = decade * np.array([1, 2, 2.5, 5, 10])
    return float(steps[np.argmax(steps * DEFAULT_SIDE >= width * (1 - 1e-9))])


def _save(path: Path, image: Any, affine: Any, crs: str | None, name: str, unit: str) -> None:
    from rasterio import Affine
    from rasterio.io import MemoryFile

    # Through memory, so that a full disk is an OSError and GDAL leaves no side files.
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=image.shape[0],
            width=image.shape[1],
            count=1,
            dtype="float32",
            crs=crs,
            transform=Affine(*affine),
            nodata=np.nan,
            compress="deflate",
            zlevel=1,
            predictor=3,
            tiled=True,
        ) as dataset:
            dataset.write(image, 1)
            dataset.descriptions, dataset.units = (name,), (unit,)
        with replacing_file(path) as staged:
            staged.write_bytes(memory.read())
