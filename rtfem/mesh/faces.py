"""Which cells share a face, found by sorting and without a numbering of all faces."""

from typing import Any

import basix
import numpy as np

from rtfem.base.arrays import Ints, Mask
from rtfem.base.parallel import exchange
from rtfem.mesh.mesh import Mesh, Region

PLURALS = ("points", "lines", "faces")  # of the parts of a cell, by dimension
_KEY_LIMIT = 2**62  # leaves a bit for the side of a facet


def part_corners(cell_type: Any, dim: int) -> Ints:
    """The corners of each part of the reference cell that has this dimension."""
    kind = basix.CellType[cell_type] if isinstance(cell_type, str) else cell_type
    return np.array(basix.topology(kind)[dim])


def dimension(cell_type: str) -> int:
    return 0 if cell_type == "point" else len(basix.topology(basix.CellType[cell_type])) - 1


def set_keys(rows: Ints) -> Ints:
    """A number for each row, equal for rows that hold the same points in any order."""
    return _packed(_sorted_columns(list(rows.T)))


def facet_keys(cells: Ints, cell_type: str) -> Ints:
    """A number for each facet of each cell, equal where it is shared: shape (cells, facets)."""
    facets = part_corners(cell_type, dimension(cell_type) - 1)
    narrow = cells.astype(np.int32) if cells.max(initial=0) < 2**31 else cells
    columns = [narrow[:, corner].ravel() for corner in facets.T]
    return _packed(_sorted_columns(columns)).reshape(len(cells), len(facets))


def exterior_facets(cells: Ints, cell_type: str) -> Region:
    """The facets that only one cell has. Runs on one rank, on a whole mesh."""
    keys = facet_keys(cells, cell_type)
    return unshared_facets(keys, np.sort(keys, axis=None), dimension(cell_type) - 1)


def unshared_facets(keys: Ints, ordered: Ints, dim: int) -> Region:
    """The facets whose key occurs once. `ordered` holds the same keys, sorted."""
    differs = np.ones(len(ordered) + 1, bool)
    differs[1:-1] = ordered[1:] != ordered[:-1]
    single = ordered[differs[1:] & differs[:-1]]
    # A table of remainders rules out most facets far quicker than a search for each would.
    modulus = 4_194_301
    possible = np.zeros(modulus, bool)
    possible[single % modulus] = True
    cell, part = np.nonzero(possible[keys % modulus])
    found = np.isin(keys[cell, part], single)
    return Region(dim, cell[found].astype(np.int32), part[found].astype(np.int32))


def tally(mesh: Mesh, region: Region) -> tuple[Mask, Ints]:
    """For parts that may repeat: which is its entity's first over all ranks, and of how many."""
    comm, local = mesh.comm, mesh.corners(region)
    numbering = mesh.domain.geometry.index_map()
    corners = numbering.local_to_global(local.ravel().astype(np.int32)).reshape(local.shape)
    judges = corners.min(axis=1) % comm.size
    arrived = exchange(comm, np.column_stack([np.full(len(corners), comm.rank), corners]), judges)
    _, first, entity, counts = np.unique(
        set_keys(arrived[:, 1:]), return_index=True, return_inverse=True, return_counts=True
    )
    verdicts = np.column_stack([first[entity] == np.arange(len(entity)), counts[entity]])
    answers = np.empty((len(corners), 2), np.int64)
    answers[np.argsort(judges, kind="stable")] = exchange(comm, verdicts, arrived[:, 0])
    return answers[:, 0] == 1, answers[:, 1]


def subset(region: Region, chosen: Mask | Ints) -> Region:
    return Region(region.dim, region.cells[chosen], region.parts[chosen])


def whole_cells(dim: int, cells: Ints) -> Region:
    return Region(dim, cells.astype(np.int32), np.zeros(len(cells), np.int32))


def _sorted_columns(columns: list[Ints]) -> list[Ints]:
    """Sorts each row by whole columns, which for short rows beats `np.sort`."""
    for last in range(len(columns) - 1, 0, -1):
        for left in range(last):
            pair = columns[left : left + 2]
            columns[left : left + 2] = np.minimum(*pair), np.maximum(*pair)
    return columns


def _packed(columns: list[Ints]) -> Ints:
    keys = columns[0].astype(np.int64)
    for column in columns[1:]:
        base = int(column.max(initial=0)) + 1
        if (int(keys.max(initial=0)) + 1) * base > _KEY_LIMIT:
            keys = np.unique(keys, return_inverse=True)[1]
        keys *= base
        keys += column
    return keys
