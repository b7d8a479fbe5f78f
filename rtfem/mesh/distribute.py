"""Plain arrays to a distributed mesh."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import basix
import basix.ufl
import dolfinx
import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.parallel import Fetch, bounds, exchange, slab_start, summed
from rtfem.base.petsc import MPI
from rtfem.base.readings import Reading
from rtfem.mesh.faces import part_corners, set_keys
from rtfem.mesh.ghosts import facing_ranks
from rtfem.mesh.mesh import Mesh, MeshArray, Region
from rtfem.mesh.topology import straight_mesh

_HISTOGRAM_BINS = 4096


@dataclass(frozen=True, eq=False)
class MeshData:
    """A whole mesh on one rank, or one rank's consecutive slab of its points and cells.

    `cells` holds global point numbers in Basix order, and every point is used. Regions and
    arrays count from the first cell or point of the slab. See `Mesh` for the other attributes.
    """

    points: Floats  # shape (points, dim)
    cells: Ints
    cell_type: str  # the Basix name
    degree: int = 1  # of the geometry
    zones: Mapping[str, Region] = field(default_factory=dict)
    boundaries: Mapping[str, Region] = field(default_factory=dict)
    arrays: Mapping[str, MeshArray] = field(default_factory=dict)
    crs: str | None = None
    axes: tuple[int, ...] = (0, 1, 2)
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)
    warnings: tuple[str, ...] = ()
    known_connected: bool = False
    readings: tuple[Reading, ...] = ()

    def emptied(self) -> "MeshData":
        """A slab of the same mesh with no points and no cells."""

        def no_entities(regions: Mapping[str, Region]) -> dict[str, Region]:
            return {name: Region(r.dim, r.cells[:0], r.parts[:0]) for name, r in regions.items()}

        emptied = {
            "points": self.points[:0],
            "cells": self.cells[:0],
            "zones": no_entities(self.zones),
            "boundaries": no_entities(self.boundaries),
            "arrays": {n: MeshArray(a.values[:0], a.on_cells) for n, a in self.arrays.items()},
        }
        return MeshData(**{**vars(self), **emptied})


def distribute(comm: MPI.Comm, data: MeshData | None, ranks: Ints | None = None) -> Mesh:
    """Spread a mesh over the ranks. A rank other than 0 that holds nothing may pass None.

    `ranks` says where each cell of the slab goes; by default the mesh is cut into blocks.
    """
    template = comm.bcast(data.emptied() if comm.rank == 0 and data is not None else None)
    slab: MeshData = template if data is None else data
    # Whoever places the cells has made them, in an order that keeps neighbours together.
    reorder = ranks is None
    if ranks is None and comm.size > 1:
        ranks = _bisect(comm, slab)
    points = np.ascontiguousarray(slab.points, dtype=float)
    element = basix.ufl.element("Lagrange", slab.cell_type, slab.degree, shape=points.shape[1:])
    if slab.degree == 1:
        domain = straight_mesh(comm, points, slab.cells, element, ranks, reorder)
    else:
        partitioner = None if ranks is None else _partitioner(comm, slab, ranks)
        domain = dolfinx.mesh.create_mesh(comm, slab.cells, element, points, partitioner)

    move = _RegionMover(domain, len(slab.cells), ranks)
    arrays = {}
    for on_cells, count, wanted in (
        (True, len(slab.cells), domain.topology.original_cell_index),
        (False, len(slab.points), domain.geometry.input_global_indices),
    ):
        chosen = {name: a for name, a in slab.arrays.items() if a.on_cells == on_cells}
        if chosen:
            fetch = Fetch(comm, count, np.asarray(wanted))
            for name, array in chosen.items():
                arrays[name] = MeshArray(fetch(np.asarray(array.values, dtype=float)), on_cells)
    return Mesh(
        domain,
        zones={name: move(region) for name, region in slab.zones.items()},
        boundaries={name: move(region) for name, region in slab.boundaries.items()},
        arrays=arrays,
        crs=slab.crs,
        axes=slab.axes,
        offset=slab.offset,
        warnings=slab.warnings,
        known_connected=slab.known_connected,
        readings=slab.readings,
    )


def _partitioner(comm: MPI.Comm, slab: MeshData, ranks: Ints) -> Any:
    """Sends each cell to its owner, and then to the ranks that have it as a ghost."""
    cell, other = facing_ranks(comm, slab.cells, slab.cell_type, ranks).T
    listed = np.insert(ranks.astype(np.int32), cell + 1, other)
    offsets = np.append(0, np.cumsum(1 + np.bincount(cell, minlength=len(ranks)))).astype(np.int32)
    destinations = dolfinx.graph.adjacencylist(listed, offsets)._cpp_object
    return lambda *_: destinations


class _RegionMover:
    """Sends the regions of the slabs after their cells."""

    def __init__(self, domain: Any, slab_length: int, ranks: Ints | None) -> None:
        self._comm = domain.comm
        self._first_cell = slab_start(self._comm, slab_length)
        self._ranks = np.zeros(slab_length, np.int8) if ranks is None else ranks
        original = np.asarray(domain.topology.original_cell_index)
        self._local = np.argsort(original, kind="stable").astype(np.int32)
        self._original = original[self._local]

    def __call__(self, region: Region) -> Region:
        entities = np.column_stack([region.cells.astype(np.int64) + self._first_cell, region.parts])
        cells, parts = exchange(self._comm, entities, self._ranks[region.cells]).T
        local = self._local[np.searchsorted(self._original, cells)]
        return Region(region.dim, local, parts.astype(np.int32))


def _bisect(comm: MPI.Comm, slab: MeshData) -> Ints:
    """A rank for each cell, by cutting the mesh across its longest side again and again.

    That is far quicker than a graph partitioner, and keeps the columns of a thin aquifer whole.
    """
    points = Fetch(comm, len(slab.points), slab.cells[:, 0])(slab.points)
    ranks = np.zeros(len(points), np.int32)
    blocks = [(0, comm.size)]
    while blocks:
        first, count = blocks.pop()
        if count == 1:
            continue
        members = np.flatnonzero(ranks == first)
        block = points[members]
        low, high = bounds(comm, block)
        axis = int(np.argmax(high - low))
        cut = _quantile(comm, block[:, axis], low[axis], high[axis], count // 2 / count)
        ranks[members[block[:, axis] > cut]] = first + count // 2
        blocks += [(first, count // 2), (first + count // 2, count - count // 2)]
    return ranks


def _quantile(comm: MPI.Comm, values: Floats, low: float, high: float, share: float) -> float:
    if not low < high:
        return high
    counts, edges = np.histogram(values, _HISTOGRAM_BINS, (low, high))
    below = np.cumsum(summed(comm, counts))
    return edges[1 + np.argmin(np.abs(below - share * below[-1]))]


def entities_with_corners(
    cells: Ints, cell_type: str, dim: int, corners: Ints
) -> tuple[Region, Ints]:
    """The region whose entities have these corner points, and the rows of `corners` found.

    Entities that are listed twice count once. Runs on one rank, on a whole mesh.
    """
    cell, part = find_parts(cells, cell_type, dim, corners)
    found = np.flatnonzero(cell >= 0)
    entities = cell[found].astype(np.int64) * len(part_corners(cell_type, dim)) + part[found]
    chosen = found[np.unique(entities, return_index=True)[1]]
    return Region(dim, cell[chosen], part[chosen]), found


def find_parts(cells: Ints, cell_type: str, dim: int, corners: Ints) -> tuple[Ints, Ints]:
    """The first cell, and its part, that has each row of `corners`; -1 where none has."""
    within_cell = part_corners(cell_type, dim)
    touched = np.zeros(max(cells.max(initial=0), corners.max(initial=0)) + 1, bool)
    touched[corners] = True
    cell, part = parts_within(touched, cells, within_cell)
    keys = set_keys(np.vstack([cells[cell[:, None], within_cell[part]], corners]))
    _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
    match = np.minimum(first[kind[len(cell) :]], len(cell))
    return np.append(cell, np.int32(-1))[match], np.append(part, np.int32(-1))[match]


def parts_within(marked: Any, cells: Ints, within_cell: Ints) -> tuple[Ints, Ints]:
    """Each cell and part number whose corners are all `marked` points."""
    cell_marks = marked[cells]
    near = np.flatnonzero(np.count_nonzero(cell_marks, axis=1) >= within_cell.shape[1])
    cell, part = np.nonzero(cell_marks[near][:, within_cell].all(axis=2))
    return near[cell].astype(np.int32), part.astype(np.int32)
