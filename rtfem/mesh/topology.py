"""Builds a DOLFINx mesh of straight cells from slabs whose cells have their ranks already.

`dolfinx.mesh.create_mesh` would first build and reorder the graph of the cells, which takes
longer than factorising the matrix. Nothing in rtfem needs that graph.
"""

from typing import Any

import dolfinx
import numpy as np
import ufl

from rtfem.base.arrays import Floats, Ints
from rtfem.base.parallel import Fetch, exchange, slab_start
from rtfem.base.petsc import MPI

_CURVE_BITS = 10  # for each axis
_INDEX_MAP_TAG = 1207


def straight_mesh(
    comm: MPI.Comm, points: Floats, cells: Ints, element: Any, ranks: Ints | None, reorder: bool
) -> Any:
    """Collective. `reorder` sorts nodes and cells so that neighbours are close in memory."""
    original = slab_start(comm, len(cells)) + np.arange(len(cells), dtype=np.int64)
    if ranks is not None and any(comm.allgather((ranks != comm.rank).any())):
        cells, original = exchange(comm, cells, ranks), exchange(comm, original, ranks)
    nodes, local_cells = _compacted(cells)
    fetch = Fetch(comm, len(points), nodes)
    points, owners = fetch(points), fetch(fetch.least(np.full(len(nodes), comm.rank)))

    is_ghost = owners != comm.rank
    order = np.lexsort((_along_curve(points), is_ghost) if reorder else (is_ghost,))
    position = np.empty(len(nodes), np.int32)
    position[order] = np.arange(len(nodes))
    owned = int(np.count_nonzero(~is_ghost))
    offered = position.astype(np.int64) + slab_start(comm, owned)
    offered[is_ghost] = np.iinfo(np.int64).max
    ghosts = order[owned:]
    numbers = fetch(fetch.least(offered))[ghosts]
    node_map = dolfinx.common.IndexMap(
        comm, owned, numbers, owners[ghosts].astype(np.int32), _INDEX_MAP_TAG
    )
    local_cells = position[local_cells]
    if reorder:
        by_first_node = np.argsort(local_cells[:, 0], kind="stable")
        local_cells, original = local_cells[by_first_node], original[by_first_node]

    topology = dolfinx.cpp.mesh.Topology(
        dolfinx.mesh.CellType[element.cell_type.name],
        node_map,
        dolfinx.common.IndexMap(comm, len(local_cells)),
        dolfinx.graph.adjacencylist(local_cells)._cpp_object,
        original,
    )
    shape = dolfinx.fem.coordinate_element(element.basix_element)
    geometry = dolfinx.mesh.create_geometry(
        node_map, local_cells, shape, points[order], nodes[order]
    )
    domain = dolfinx.cpp.mesh.Mesh_float64(comm, topology, geometry._cpp_object)
    return dolfinx.mesh.Mesh(domain, ufl.Mesh(element))


def _compacted(cells: Ints) -> tuple[Ints, Ints]:
    """The point numbers in use, and the cells in terms of that list."""
    low, high = (cells.min(), cells.max()) if cells.size else (0, -1)
    if high - low > 4 * cells.size:
        nodes, places = np.unique(cells, return_inverse=True)
        return nodes.astype(np.int64), places.reshape(cells.shape).astype(np.int32)
    shifted = cells - low if low else cells
    used = np.zeros(high - low + 1, bool)
    used[shifted] = True
    return np.flatnonzero(used) + low, (np.cumsum(used, dtype=np.int32) - 1)[shifted]


def _along_curve(points: Floats) -> Ints:
    """Each point's place on a Z-order curve."""
    key = np.zeros(len(points), np.int32)
    if len(points):
        low, width = points.min(axis=0), np.ptp(points, axis=0).max() or 1.0
        steps = ((points - low) / width * (2**_CURVE_BITS - 1)).astype(np.int32).T.copy()
        for bit in reversed(range(_CURVE_BITS)):
            for along in steps:
                key = key << 1 | along >> bit & 1
    return key
