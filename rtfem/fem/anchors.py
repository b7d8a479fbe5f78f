"""Checks that a steady state exists. MUMPS would return a huge number and call it converged."""

import numpy as np

from rtfem.base.arrays import Mask
from rtfem.base.errors import InputError, place
from rtfem.fem.space import Space

_CURE = "Give it a fixed head, a boundary with a conductance, a drain or leakage."


def require_steady_state(space: Space, anchored: Mask) -> None:
    """Refuse a connected part of the mesh that holds none of the `anchored` nodes."""
    comm = space.comm
    if not any(comm.allgather(anchored.any())):
        raise InputError(f"the aquifer has no steady state, as nothing ties its head. {_CURE}")
    if space.mesh.known_connected:
        return
    labels = _local_parts(space)
    reached = np.zeros(labels.max(initial=0) + 1, bool)
    nodes = np.arange(space.ghosted_size)
    # Each round crosses one border between ranks.
    while True:
        fresh = (space.ghosted(anchored) > 0) & ~reached[labels]
        if not any(comm.allgather(fresh.any())):
            break
        reached[labels[fresh]] = True
        anchored = space.added_up(nodes, reached[labels]) > 0
    loose = [tuple(point) for point in space.points[~anchored][:1]]
    if places := [point for local in comm.allgather(loose) for point in local]:
        raise InputError(
            f"the part of the mesh around {place(places[0])} has no steady state: it is cut off "
            f"from the rest, and nothing ties its head. {_CURE} If the parts should touch, "
            "mesh them so that they share nodes."
        )


def _local_parts(space: Space) -> np.ndarray:
    """A label for each owned and ghost node, equal where this rank's cells connect them."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    (cells, width), nodes = space.cell_dofs.shape, space.ghosted_size
    if not cells:
        return np.arange(nodes)
    # Cells are vertices of the graph too, so that its rows need no sorting.
    starts = np.concatenate([np.zeros(nodes, np.int64), width * np.arange(cells + 1)])
    links = np.ones(cells * width), space.cell_dofs.ravel(), starts
    graph = csr_array(links, shape=(nodes + cells, nodes + cells))
    return connected_components(graph, directed=False)[1][:nodes]
