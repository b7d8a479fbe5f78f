"""Regular meshes of an interval, a rectangle or a block."""

from collections.abc import Sequence
from itertools import permutations
from math import prod
from typing import Any

import basix
import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError, choices
from rtfem.base.memory import require_memory
from rtfem.base.parallel import from_root, slab
from rtfem.base.petsc import MPI
from rtfem.mesh.distribute import MeshData, distribute
from rtfem.mesh.mesh import Mesh, Region
from rtfem.mesh.outline import OUTLINE

_CELL_TYPES = {1: ["interval"], 2: ["triangle", "quadrilateral"], 3: ["tetrahedron", "hexahedron"]}


def box_mesh(
    corners: Sequence[Any],
    cells: int | Sequence[int],
    *,
    cell_type: str | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Mesh:
    """A regular mesh with the boundaries xmin, xmax, ymin, ymax, zmin, zmax and outline.

    Parameters
    ----------
    corners
        The lowest and the highest corner, with 1, 2 or 3 coordinates each.
    cells
        The number of divisions along each axis.
    cell_type
        "quadrilateral" or "hexahedron", in place of triangles or tetrahedra.
    comm
        The ranks that are to share it.

    Returns
    -------
    Mesh
        With those boundaries, and no zones.

    Examples
    --------
    >>> sorted(rtfem.box_mesh([[0, 0], [2000, 1000]], [20, 10]).boundaries)
    ['outline', 'xmax', 'xmin', 'ymax', 'ymin']
    """
    low, high, counts = _checked(corners, cells)
    dim = len(counts)
    cell_type = cell_type or _CELL_TYPES[dim][0]
    if cell_type not in _CELL_TYPES[dim]:
        known = choices(cell_type, _CELL_TYPES[dim], f"types in {dim}D")
        raise InputError(f"mesh.cell_type: unknown type '{cell_type}'. {known}")
    nodes = prod(count + 1.0 for count in counts)
    machines = len(set(comm.allgather(MPI.Get_processor_name())))
    from_root(comm, lambda: require_memory(nodes, dim, "Lower mesh.cells.", machines))

    # With the longest axis slowest, each rank's slab of cells is already a compact block.
    order = np.argsort(-np.array(counts), kind="stable")
    ticks = [np.linspace(low[axis], high[axis], counts[axis] + 1) for axis in range(dim)]
    node_steps = _grid_steps(comm, [count + 1 for count in counts], order)
    points = np.column_stack([ticks[axis][node_steps[axis]] for axis in range(dim)])
    strides = np.empty(dim, np.int64)
    strides[order] = np.cumprod([1, *(counts[axis] + 1 for axis in order[:0:-1])])[::-1]
    block_steps = _grid_steps(comm, counts, order)
    pattern = _cells_of_unit_block(cell_type, dim)
    cell_nodes = (strides @ block_steps)[:, None, None] + pattern @ strides

    faces = pattern[:, np.array(basix.topology(basix.CellType[cell_type])[dim - 1])]
    boundaries = {}
    for axis in range(dim):
        for side, name in enumerate(("min", "max")):
            blocks = np.flatnonzero(block_steps[axis] == side * (counts[axis] - 1))
            cell, part = np.nonzero((faces[..., axis] == side).all(axis=2))
            on_side = (blocks[:, None] * len(pattern) + cell).ravel()
            boundaries["xyz"[axis] + name] = Region(dim - 1, on_side, np.tile(part, len(blocks)))
    sides = [(side.cells, side.parts) for side in boundaries.values()]
    boundaries[OUTLINE] = Region(dim - 1, *map(np.concatenate, zip(*sides, strict=True)))
    cell_nodes = cell_nodes.reshape(-1, pattern.shape[1])
    data = MeshData(points, cell_nodes, cell_type, boundaries=boundaries, known_connected=True)
    return distribute(comm, data, np.full(len(cell_nodes), comm.rank, np.int32))


def _checked(corners: Any, cells: Any) -> tuple[Floats, Floats, list[int]]:
    try:
        low, high = (np.atleast_1d(np.asarray(corner, dtype=float)) for corner in corners)
        usable = low.shape == high.shape and low.shape in {(1,), (2,), (3,)}
    except (TypeError, ValueError):
        usable = False
    if not (usable and np.isfinite([low, high]).all() and (low < high).all()):
        raise InputError(
            f"mesh.box: {corners} is no box. Give the lowest and then the highest corner, "
            "with 1, 2 or 3 coordinates each, such as [[0, 0], [1000, 500]]."
        )
    counts = [cells] * len(low) if np.ndim(cells) == 0 else list(cells)
    if len(counts) != len(low) or not all(
        isinstance(count, int | np.integer) and count > 0 for count in counts
    ):
        raise InputError(
            f"mesh.cells: give one whole number above zero for each of the box's {len(low)} "
            f"axes, not {cells}."
        )
    return low, high, [int(count) for count in counts]


def _grid_steps(comm: MPI.Comm, counts: list[int], order: Ints) -> Ints:
    """The index along each axis of this rank's share of a grid."""
    share = slab(comm, prod(counts))
    steps = np.unravel_index(np.arange(share.start, share.stop), [counts[axis] for axis in order])
    return np.array(steps)[np.argsort(order)]


def _cells_of_unit_block(cell_type: str, dim: int) -> Ints:
    """The corners, as zeros and ones, of the cells in one block: shape (cells, corners, dim)."""
    if cell_type in ("quadrilateral", "hexahedron"):
        return basix.geometry(basix.CellType[cell_type]).astype(np.int64)[None]
    # One simplex for each path along the edges from the lowest corner to the highest.
    steps = np.eye(dim + 1, dim, k=-1, dtype=np.int64).cumsum(axis=0)
    return np.array([steps[:, path] for path in permutations(range(dim))])
