"""A field as a GeoTIFF, for a GIS."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import basix
import numpy as np

from rtfem.base.arrays import Floats, Ints, chunks
from rtfem.base.errors import InputError
from rtfem.base.files import replacing_file
from rtfem.base.parallel import bounds, on_root
from rtfem.mesh.gis.surface import top_surface
from rtfem.mesh.mesh import Mesh, Region

DEFAULT_SIDE = 1000
MAX_PIXELS = 25_000_000
_PIXELS_AT_ONCE = 2**17
# The corners of a triangle and then the midpoints of the sides opposite them.
_SIX_POINTS = np.vstack([np.eye(3), (1 - np.eye(3)) / 2])


def write_geotiff(
    path: str | PathLike[str],
    mesh: Mesh,
    function: Any,
    *,
    name: str,
    unit: str,
    cell_size: float | None = None,
) -> None:
    """Write a field's value at the centre of each pixel. Collective.

    Pixels outside the mesh, and those in a cell where the field is NaN, have no data.

    Parameters
    ----------
    function
        A scalar DOLFINx Function of degree 1 or 2. Of a 3D mesh the top surface is written.
    name, unit
        Describe the band.
    cell_size
        The side of a pixel in the mesh's unit. By default a round one that gives at most about
        1000 pixels a side.
    """
    if mesh.axes[:2] != (0, 1):
        raise InputError(f"{path}: a GeoTIFF needs a mesh that spans x and y.")
    low, high = bounds(mesh.comm, mesh.domain.geometry.x[:, :2])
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

    corners, values = _triangles(mesh, top_surface(mesh), function)
    # In pixels from the centre of the first one, with rows running south.
    corners = np.stack([corners[..., 0] / pixel - west, north - corners[..., 1] / pixel], 2) - 0.5
    painted = mesh.comm.gather(list(_painted(corners, values, shape)))

    def write() -> None:
        image = np.full(shape, np.nan, np.float32)
        for pixels, found in (piece for own in painted or [] for piece in own):
            # Where cells meet, one with a value wins over one without, on any number of ranks.
            np.fmax.at(image.reshape(-1), pixels, found)
        _save(
            Path(path), image, (pixel, 0, west * pixel, 0, -pixel, north * pixel), mesh, name, unit
        )

    on_root(mesh.comm, write)


def _round_size(width: float) -> float:
    decade = 10 ** np.floor(np.log10(width / DEFAULT_SIDE))
    steps = decade * np.array([1, 2, 2.5, 5, 10])
    return float(steps[np.argmax(steps * DEFAULT_SIDE >= width * (1 - 1e-9))])


def _triangles(mesh: Mesh, surface: Region, function: Any) -> tuple[Floats, Floats]:
    """Flat triangles that tile the surface, and the field at the six points of each."""
    space = function.function_space
    faces = basix.topology(mesh.cell_type)[2]
    is_flat = len(faces[0]) == 3 and mesh.shape_functions.degree == 1
    tiles = _tiles(len(faces[0]), 1 if is_flat else 3)
    all_corners, all_values = [np.empty((0, 3, 2))], [np.empty((0, 6))]
    for part in np.unique(surface.parts):
        cells = surface.cells[surface.parts == part]
        origin, *others = basix.geometry(mesh.cell_type)[faces[part]]
        reference = origin + tiles @ (np.array(others[:2]) - origin)
        corners = mesh.push_forward(cells, reference.reshape(-1, mesh.dim))
        six = (_SIX_POINTS @ reference).reshape(-1, mesh.dim)
        basis = space.element.basix_element.tabulate(0, six)[0, :, :, 0]
        # Nodes of no weight are left out, so that a NaN below the surface stays there.
        used = np.abs(basis).max(axis=0) > 1e-12
        values = function.x.array[space.dofmap.list[cells][:, used]] @ basis[:, used].T
        all_corners.append(corners[..., :2].reshape(-1, 3, 2))
        all_values.append(values.reshape(-1, 6))
    return np.vstack(all_corners), np.vstack(all_values)


def _tiles(corners: int, count: int) -> Floats:
    """The reference triangle or square, cut into triangles with `count` along a side."""
    squares = np.indices((count, count)).reshape(2, -1).T[:, None]
    halves = np.array([[[0, 0], [1, 0], [0, 1]], [[1, 1], [0, 1], [1, 0]]])
    tiles = np.vstack([squares + half for half in halves])
    return (tiles if corners == 4 else tiles[tiles.sum(axis=2).max(axis=1) <= count]) / count


def _painted(corners: Floats, values: Floats, shape: tuple[int, int]) -> Iterator[tuple[Ints, Any]]:
    """The pixels in each triangle, row by row, and the values there."""
    slack = 1e-7  # a centre on a side belongs to both triangles, and never to neither
    sides = corners[:, 1:] - corners[:, :1]
    solid = np.abs(np.linalg.det(sides)) > 1e-12
    corners, values, inverse = corners[solid], values[solid], np.linalg.inv(sides[solid])
    # How each of the three barycentric coordinates changes along a row and down a column.
    slopes = np.concatenate([-inverse.sum(axis=2, keepdims=True), inverse], axis=2)
    heights = corners[..., 1]
    triangle, row = _between(heights.min(axis=1) - slack, heights.max(axis=1) + slack, shape[0])
    for part in chunks(len(row), max(_PIXELS_AT_ONCE * len(row) // (shape[0] * shape[1]), 256)):
        own, rows = triangle[part], row[part]
        across = slopes[own, 0]
        start = (rows - heights[own, 0])[:, None] * slopes[own, 1] + [1, 0, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            limits = corners[own, :1, 0] - (start + slack) / across
        left = np.where(across > 0, limits, -np.inf).max(axis=1)
        right = np.where(across < 0, limits, np.inf).min(axis=1)
        run, columns = _between(left, right, shape[1])
        a, b, c = (start[run] + (columns - corners[own, 0, 0][run])[:, None] * across[run]).T
        quadratic = [
            a * (2 * a - 1),
            b * (2 * b - 1),
            c * (2 * c - 1),
            4 * b * c,
            4 * a * c,
            4 * a * b,
        ]
        found = np.einsum("sp,ps->p", quadratic, values[own[run]])
        yield (rows[run] * shape[1] + columns).astype(np.int32), found.astype(np.float32)


def _between(low: Floats, high: Floats, limit: int) -> tuple[Ints, Ints]:
    """Each whole number below `limit` in each interval, with the interval's index."""
    first = np.ceil(np.clip(low, 0, limit)).astype(int)
    counts = np.maximum(np.floor(np.clip(high, -1, limit - 1)).astype(int) - first + 1, 0)
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) + (first - np.cumsum(counts) + counts)[index]


def _save(path: Path, image: Any, affine: Any, mesh: Mesh, name: str, unit: str) -> None:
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
            crs=mesh.crs,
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
