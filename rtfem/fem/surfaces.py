"""The surfaces that a map can show, as flat triangles among its pixels."""

from dataclasses import dataclass
from itertools import combinations, permutations
from typing import Any

import basix
import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.mesh.faces import subset
from rtfem.mesh.mesh import Mesh
from rtfem.mesh.surface import top_surface


@dataclass(frozen=True, eq=False)
class Triangles:
    """This rank's. Those that hold no pixel's centre may be missing."""

    cells: Ints
    corners: Floats  # (n, 3, 2): columns and rows from the centre of the first pixel
    reference: Floats  # (n, 3, dim): the same corners in the reference cell
    heights: Floats


def top_triangles(mesh: Mesh, north_west: Any, steps: Any) -> Triangles:
    """A 2D mesh, or the top of a 3D one. `steps` is a pixel's width and height. Collective."""
    surface = top_surface(mesh)
    if mesh.shape_functions.degree == 1:
        surface = subset(surface, _near_a_centre(mesh, mesh.corners(surface), north_west, steps))
    faces = basix.topology(mesh.cell_type)[2]
    is_flat = len(faces[0]) == 3 and mesh.shape_functions.degree == 1
    tiles = _tiles(len(faces[0]), 1 if is_flat else 3)
    parts = [(np.empty(0, np.int32), *np.empty((2, 0, 3, mesh.dim)))]
    for part in np.unique(surface.parts):
        cells = surface.cells[surface.parts == part]
        origin, *others = basix.geometry(mesh.cell_type)[faces[part]]
        reference = origin + tiles @ (np.array(others[:2]) - origin)
        corners = mesh.push_forward(cells, reference.reshape(-1, mesh.dim)).reshape(-1, 3, mesh.dim)
        parts.append((cells.repeat(len(tiles)), corners, np.tile(reference, (len(cells), 1, 1))))
    cells, corners, reference = map(np.concatenate, zip(*parts, strict=True))
    heights = corners[..., 2].mean(axis=1) if mesh.dim == 3 else np.zeros(len(cells))
    return Triangles(cells, _in_pixels(corners, north_west, steps), reference, heights)


def level_triangles(mesh: Mesh, level: float, north_west: Any, steps: Any) -> Triangles:
    """Where the plane z = level cuts a 3D mesh."""
    z = mesh.domain.geometry.x[:, 2]
    level -= 1e-12 * np.abs(z).max(initial=0.0)  # so that rounding puts no node on both sides
    below = (z < level)[mesh.cell_nodes[: mesh.owned_cells].T]
    cells = np.flatnonzero(below.any(axis=0) & ~below.all(axis=0))
    if mesh.shape_functions.degree == 1:
        cells = cells[_near_a_centre(mesh, mesh.cell_nodes[cells], north_west, steps)]
    pieces = _tetrahedra(mesh.cell_type)
    vertices = mesh.push_forward(cells, pieces.reshape(-1, 3)).reshape(-1, 4, 3)
    # Each vertex with its reference coordinates, the lowest first.
    vertices = np.concatenate([vertices, np.tile(pieces, (len(cells), 1, 1))], axis=2)
    vertices = np.take_along_axis(vertices, np.argsort(vertices[..., 2])[..., None], axis=1)
    under = (vertices[..., 2] < level).sum(axis=1)
    owners, cuts = [], []
    for count in (1, 2, 3):
        cut = np.flatnonzero(under == count)
        edges = [(low, high) for low, high in combinations(range(4), 2) if low < count <= high]
        low, high = (vertices[cut][:, ends] for ends in np.transpose(edges))
        crossings = low + (high - low) * (level - low[..., 2:3]) / (high - low)[..., 2:3]
        for first in range(len(edges) - 2):  # four crossings make two triangles
            owners.append(cells[cut // len(pieces)])
            cuts.append(crossings[:, first : first + 3])
    corners, reference = np.split(np.concatenate(cuts), 2, axis=2)
    in_pixels = _in_pixels(corners, north_west, steps)
    return Triangles(np.concatenate(owners), in_pixels, reference, np.zeros(len(corners)))


def _in_pixels(points: Floats, north_west: Any, steps: Any) -> Floats:
    return (points[..., :2] - north_west) / (steps[0], -steps[1]) - 0.5


def _near_a_centre(mesh: Mesh, nodes: Ints, north_west: Any, steps: Any) -> Mask:
    """The rows of nodes whose box holds a pixel's centre. On a fine mesh most do not."""
    spanning = np.ones(len(nodes), bool)
    for along in _in_pixels(mesh.domain.geometry.x, north_west, steps).T:
        low, high = (np.floor(along + slack).astype(np.int32)[nodes.T] for slack in (-1e-6, 1e-6))
        spanning &= high.max(axis=0) > low.min(axis=0)
    return spanning


def _tiles(corners: int, count: int) -> Floats:
    """The reference triangle or square, cut into triangles with `count` along a side."""
    squares = np.indices((count, count)).reshape(2, -1).T[:, None]
    halves = np.array([[[0, 0], [1, 0], [0, 1]], [[1, 1], [0, 1], [1, 0]]])
    tiles = np.vstack([squares + half for half in halves])
    return (tiles if corners == 4 else tiles[tiles.sum(axis=2).max(axis=1) <= count]) / count


def _tetrahedra(cell_type: Any) -> Floats:
    """The reference tetrahedron, or the six of the cube along its diagonal: shape (n, 4, 3)."""
    if len(corners := basix.geometry(cell_type)) == 4:
        return corners[None]
    paths = [np.vstack([np.zeros(3), np.eye(3)[list(order)]]) for order in permutations(range(3))]
    return np.cumsum(paths, axis=1)
