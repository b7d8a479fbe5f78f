"""A field as a GeoTIFF, for a GIS."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError
from rtfem.base.files import replacing_file
from rtfem.base.parallel import on_root, summed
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
    pixels = Pixels(path, grid, cell_size)
    image, _ = grid.plan(values, *pixels.frame)
    on_root(grid.comm, lambda: _save(Path(path), {name: image}, [unit], pixels.affine, grid.crs))


class Pixels:
    """The pixels of a raster over a grid: of `cell_size`, or else at most about `side` a side.

    Collective. `path` is for messages.
    """

    def __init__(
        self, path: Any, grid: Grid, cell_size: float | None, side: int = DEFAULT_SIDE
    ) -> None:
        if grid.axes[:2] != (0, 1):
            raise InputError(f"{path}: a GeoTIFF needs a mesh that spans x and y.")
        low, high = (corner[:2] for corner in grid.extent())
        pixel = _round_size(float((high - low).max()) / side) if cell_size is None else cell_size
        if not 0 < pixel < np.inf or np.prod((high - low) / pixel + 2) > MAX_PIXELS:
            least = 1.01 * np.sqrt(np.prod(high - low) / MAX_PIXELS)
            raise InputError(
                f"{path}: a cell size of {pixel:g} cannot be used, since the limit is "
                f"{MAX_PIXELS // 10**6} million pixels. Give one above {least:.3g}."
            )
        west, south = np.floor(low / pixel + 1e-6).astype(int)
        east, north = np.ceil(high / pixel - 1e-6).astype(int)
        shape = (max(north - south, 1), max(east - west, 1))
        self.frame = (west * pixel, north * pixel), (pixel, pixel), shape
        self.affine = (pixel, 0, west * pixel, 0, -pixel, north * pixel)
        self._grid = grid
        self._located: dict[int, tuple[Any, Mask]] = {}

    def write(
        self, path: Path, bands: Mapping[str, np.ndarray], units: Sequence[str], layer: int = 0
    ) -> None:
        """Write several fields to one file. Each layer's pixels are located only once."""
        from scipy.sparse import csr_array

        grid = self._grid
        if layer not in self._located:
            found = grid.pixel_weights(*self.frame, layer)
            entries = found.weights.astype(np.float32), (found.rows, found.nodes)
            weights = csr_array(entries, (found.count, grid.size))
            weights.eliminate_zeros()  # so that a NaN counts only where it has weight
            self._located[layer] = weights, summed(grid.comm, np.diff(weights.indptr)) > 0
        weights, covered = self._located[layer]
        images = {
            name: np.where(covered, summed(grid.comm, weights @ values), np.nan).reshape(
                self.frame[2]
            )
            for name, values in bands.items()
        }
        on_root(grid.comm, lambda: _save(path, images, units, self.affine, grid.crs))


def _round_size(least: float) -> float:
    steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 2.5, 5, 10])
    return float(steps[np.argmax(steps >= least * (1 - 1e-9))])


def _save(
    path: Path, images: Mapping[str, Any], units: Sequence[str], affine: Any, crs: str | None
) -> None:
    from rasterio import Affine
    from rasterio.io import MemoryFile

    bands = np.array(list(images.values()), np.float32)
    # Through memory, so that a full disk is an OSError and GDAL leaves no side files.
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=bands.shape[1],
            width=bands.shape[2],
            count=len(bands),
            interleave="band",
            dtype="float32",
            crs=crs,
            transform=Affine(*affine),
            nodata=np.nan,
            compress="deflate",
            zlevel=1,
            predictor=3,
            tiled=True,
        ) as dataset:
            dataset.write(bands)
            dataset.descriptions, dataset.units = tuple(images), tuple(units)
        with replacing_file(path) as staged:
            staged.write_bytes(memory.read())
