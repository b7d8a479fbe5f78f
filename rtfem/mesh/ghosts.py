"""Which cells of other ranks each rank must see, for DOLFINx's integrals over facets.

rtfem's own assembly needs no ghost cells, but a user's `dS` does, and in 1D their `ds`.
"""

import numpy as np

from rtfem.base.arrays import Ints, Mask
from rtfem.base.parallel import exchange
from rtfem.base.petsc import MPI
from rtfem.mesh.faces import dimension, part_corners, set_keys


def facing_ranks(
    comm: MPI.Comm, cells: Ints, cell_type: str, ranks: Ints, shared: Mask | None = None
) -> Ints:
    """Each pair of a cell and another rank that has a cell across one of its facets. Collective.

    Parameters
    ----------
    cells
        Global point numbers, corners first.
    ranks
        The owner of each cell.
    shared
        Of the shape of `cells`: whether several ranks use the point. It spares the other facets.

    Returns
    -------
    Rows of (index into `cells`, rank), sorted.
    """
    facets = part_corners(cell_type, dimension(cell_type) - 1)
    shared = np.ones(cells.shape, bool) if shared is None else shared
    cell, facet = np.nonzero(shared[:, facets].all(axis=2))
    corners = cells[cell[:, None], facets[facet]].astype(np.int64)
    # The two sides of a facet meet on a rank that its corners choose.
    sides = np.column_stack([corners, cell, np.full(len(cell), comm.rank), ranks[cell]])
    sides = exchange(comm, sides, corners.min(axis=1) % comm.size)
    keys = set_keys(sides[:, :-3])
    order = np.argsort(keys, kind="stable")
    pair = np.flatnonzero(np.diff(keys[order]) == 0)
    one = sides[np.concatenate([order[pair], order[pair + 1]])]
    other = sides[np.concatenate([order[pair + 1], order[pair]])]
    apart = one[:, -1] != other[:, -1]
    found = np.column_stack([one[apart, -3], other[apart, -1]])
    return np.unique(exchange(comm, found, one[apart, -2]), axis=0)
