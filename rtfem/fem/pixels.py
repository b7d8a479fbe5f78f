"""A field's values at the centres of pixels."""

from collections.abc import Iterator
from typing import Any

import basix
import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask, chunks
from rtfem.base.parallel import highest
from rtfem.mesh.faces import subset
from rtfem.mesh.mesh import Mesh, Region
from rtfem.mesh.surface import top_surface

_PIXELS_AT_ONCE = 2**17
# The corners of a triangle and then the midpoints of the sides opposite them.
_SIX_POINTS = np.vstack([np.eye(3), (1 - np.eye(3)) / 2])
# Below any value: where cells meet, one with a value wins over one without.
_UNDEFINED = np.finfo(np.float32).min


def paint(
    mesh: Mesh, function: Any, north_west: Any, steps: Any, shape: tuple[int, int]
) -> tuple[Any, Mask]:
    """A 2D mesh or a 3D one's top, with the top row first, and which pixels it covers.

    Collective. `steps` is a pixel's width and height. Pixels without a value are NaN.
    """

    def in_pixels(points: Floats) -> Floats:
        """From the centre of the first one, with rows running south."""
        return (points[..., :2] - north_west) / (steps[0], -steps[1]) - 0.5

    surface = top_surface(mesh)
    if mesh.shape_functions.degree == 1:
        # Most cells of a fine mesh hold no pixel's centre.
        nodes = mesh.corners(surface).T
        spanning = np.ones(len(surface.cells), bool)
        for along in in_pixels(mesh.domain.geometry.x).T:
            low, high = (np.floor(along + slack).astype(np.int32)[nodes] for slack in (-1e-6, 1e-6))
            spanning &= high.max(axis=0) > low.min(axis=0)
        surface = subset(surface, spanning)
    corners, values = _triangles(mesh, surface, function)
    image = np.full(shape, -np.inf, np.float32)
    for pixels, found in _painted(in_pixels(corners), values, shape):
        np.maximum.at(image.reshape(-1), pixels, np.fmax(found, _UNDEFINED))
    image = highest(mesh.comm, image)
    return np.where(image > _UNDEFINED, image, np.float32(np.nan)), image > -np.inf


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
    (a, b), (c, d) = np.moveaxis(corners[:, 1:] - corners[:, :1], 0, 2)
    area = a * d - b * c
    solid = np.abs(area) > 1e-12
    inverse = np.moveaxis(np.array([[d, -b], [-c, a]])[..., solid] / area[solid], 2, 0)
    corners, values = corners[solid], values[solid]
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
