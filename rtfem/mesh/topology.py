"""Builds a DOLFINx mesh of straight cells from slabs whose cells have their ranks already.

`dolfinx.mesh.create_mesh` would first build and reorder the graph of the cells, which takes
longer than factorising the matrix. Nothing in rtfem needs that graph.
"""

from typing import Any

import dolfinx
import numpy as np
import ufl

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.parallel import Fetch, exchange, slab_start
from rtfem.base.petsc import MPI
from rtfem.mesh.ghosts import facing_ranks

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
    slab_points, slab_owners = points, fetch.least(np.full(len(nodes), comm.rank))
    points, owners = fetch(slab_points), fetch(slab_owners)

    is_ghost = owners != comm.rank
    order = np.lexsort((_along_curve(points), is_ghost) if reorder else (is_ghost,))
    position = np.empty(len(nodes), np.int32)
    position[order] = np.arange(len(nodes))
    owned = int(np.count_nonzero(~is_ghost))
    offered = position.astype(np.int64) + slab_start(comm, owned)
    offered[is_ghost] = np.iinfo(np.int64).max
    ghosts = order[owned:]
    slab_numbers = fetch.least(offered)
    numbers, owners = fetch(slab_numbers)[ghosts], owners[ghosts]
    local_cells, points, nodes = position[local_cells], points[order], nodes[order]
    if reorder:
        by_first_node = np.argsort(local_cells[:, 0], kind="stable")
        local_cells, original = local_cells[by_first_node], original[by_first_node]

    cell_map = dolfinx.common.IndexMap(comm, len(local_cells))
    if comm.size > 1:
        shared = np.arange(len(nodes)) >= owned
        shared[exchange(comm, numbers, owners) - slab_start(comm, owned)] = True
        rows = _ghost_cells(comm, local_cells, element.cell_type.name, nodes, shared, original)
        cell_map = _index_map(comm, len(local_cells), rows[:, -2], rows[:, -1])
        added = np.setdiff1d(rows[:, :-3], nodes[shared])
        fetch = Fetch(comm, len(slab_points), added)
        numbers = np.concatenate([numbers, fetch(slab_numbers)])
        owners = np.concatenate([owners, fetch(slab_owners)])
        points, nodes = np.concatenate([points, fetch(slab_points)]), np.concatenate([nodes, added])
        known = np.flatnonzero(np.append(shared, np.ones(len(added), bool)))
        known = known[np.argsort(nodes[known])].astype(np.int32)
        local_cells = np.concatenate(
            [local_cells, known[np.searchsorted(nodes[known], rows[:, :-3])]]
        )
        original = np.concatenate([original, rows[:, -3]])
    node_map = _index_map(comm, owned, numbers, owners)

    topology = dolfinx.cpp.mesh.Topology(
        dolfinx.mesh.CellType[element.cell_type.name],
        node_map,
        cell_map,
        dolfinx.graph.adjacencylist(local_cells)._cpp_object,
        original,
    )
    shape = dolfinx.fem.coordinate_element(element.basix_element)
    geometry = dolfinx.mesh.create_geometry(node_map, local_cells, shape, points, nodes)
    domain = dolfinx.cpp.mesh.Mesh_float64(comm, topology, geometry._cpp_object)
    return dolfinx.mesh.Mesh(domain, ufl.Mesh(element))


def _index_map(comm: MPI.Comm, owned: int, ghosts: Ints, owners: Ints) -> Any:
    ghosts, owners = np.ascontiguousarray(ghosts), owners.astype(np.int32)
    return dolfinx.common.IndexMap(comm, owned, ghosts, owners, _INDEX_MAP_TAG)


def _ghost_cells(
    comm: MPI.Comm, cells: Ints, cell_type: str, nodes: Ints, shared: Mask, original: Ints
) -> Ints:
    """The cells of other ranks that share a facet with this rank's.

    Each row holds a cell's points, its original number, its global number and its owner.
    """
    near = np.unique(np.flatnonzero(shared[cells.ravel()]) // cells.shape[1])
    own = np.full(len(near), comm.rank)
    cell, rank = facing_ranks(comm, nodes[cells[near]], cell_type, own, shared[cells[near]]).T
    sent = near[cell]
    numbers = slab_start(comm, len(cells)) + sent
    return exchange(
        comm, np.column_stack([nodes[cells[sent]], original[sent], numbers, own[cell]]), rank
    )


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
