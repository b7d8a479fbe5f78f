"""Halving every edge of a mesh."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import basix
import basix.ufl
import dolfinx
import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.memory import require_memory
from rtfem.base.parallel import from_root
from rtfem.base.petsc import MPI
from rtfem.mesh.distribute import MeshData, distribute
from rtfem.mesh.faces import part_corners
from rtfem.mesh.jacobian import lagrange
from rtfem.mesh.mesh import Mesh, MeshArray, Region

# Each corner of each child, as the two corners of the parent that it lies midway between.
# The tetrahedra are Bey's, whose shapes do not worsen however often they are refined.
_SIMPLEX_CHILDREN = {
    "triangle": ["00 01 02", "01 11 12", "02 12 22", "01 02 12"],
    "tetrahedron": [
        *("00 01 02 03", "01 11 12 13", "02 12 22 23", "03 13 23 33"),
        *("01 02 03 13", "01 02 12 13", "02 03 13 23", "02 12 13 23"),
    ],
}


@dataclass(frozen=True, eq=False)
class Refinement:
    """A fine mesh, and where the cells of the coarse one are in it."""

    mesh: Mesh
    child_cells: Ints  # local fine cells: shape (owned coarse cells, children)

    def children(self, reference_points: Floats) -> tuple[Ints, Floats]:
        """Which fine cell holds each reference point of each owned coarse cell, and where.

        The shapes are (owned coarse cells, points) and (points, dim).
        """
        origins, maps = _child_maps(self.mesh.cell_type)
        within = (reference_points - origins[:, None]) @ np.linalg.inv(maps)
        is_simplex = self.mesh.cell_type.name in _SIMPLEX_CHILDREN
        beyond = within.sum(axis=2) if is_simplex else within.max(axis=2)
        child = np.maximum(-within.min(axis=2), beyond - 1).argmin(axis=0)
        return self.child_cells[:, child], within[child, np.arange(len(child))]

    def parents(self, cells: Ints, reference: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """For each kind of child: which of the fine `cells`, their parents, and the points."""
        origins, maps = _child_maps(self.mesh.cell_type)
        parent, child = np.divmod(np.argsort(self.child_cells, axis=None)[cells], len(maps))
        for kind in np.unique(child):
            rows = np.flatnonzero(child == kind)
            yield rows, parent[rows], origins[kind] + reference @ maps[kind]


def refine(mesh: Mesh) -> Refinement:
    """Split each cell into 2, 4 or 8, which stay on its rank. Collective.

    Regions and arrays pass to the children, and curved cells keep their shape.
    """
    comm, degree = mesh.comm, mesh.shape_functions.degree
    nodes = mesh.domain.geometry.index_map().size_global * 2**mesh.dim
    machines = len(set(comm.allgather(MPI.Get_processor_name())))
    from_root(comm, lambda: require_memory(nodes, mesh.dim, "Refine a coarser mesh.", machines))

    # The nodes of the fine mesh are those of a space of twice the degree on the coarse one.
    element = basix.ufl.element(
        "Lagrange", mesh.cell_type, 2 * degree, lagrange_variant=basix.LagrangeVariant.equispaced
    )
    dofmap = dolfinx.fem.functionspace(mesh.domain, element).dofmap
    numbering, lattice = dofmap.index_map, element.basix_element.points
    local_count = numbering.size_local + numbering.num_ghosts
    weights = mesh.shape_functions.tabulate(0, lattice)[0, :, :, 0]

    def at_fine_nodes(values: Floats) -> Floats:
        fine = np.empty((local_count, *values.shape[1:]))
        for dofs, row in zip(dofmap.list.T, weights, strict=True):
            used = np.flatnonzero(np.abs(row) > 1e-12)  # an array may be NaN off its boundary
            first, *others = (values[mesh.cell_nodes[:, node]] for node in used)
            # As steps from one node, so that a side along an axis keeps its coordinate exactly.
            steps = (w * (other - first) for w, other in zip(row[used[1:]], others, strict=True))
            fine[dofs] = first + sum(steps)
        return fine[: numbering.size_local]

    origins, maps = _child_maps(mesh.cell_type)
    child_nodes = origins[:, None] + lagrange(mesh.cell_type, degree).points @ maps
    pattern = np.abs(child_nodes[:, :, None] - lattice).sum(axis=3).argmin(axis=2)
    numbers = numbering.local_to_global(np.arange(local_count, dtype=np.int32))
    cells = numbers[dofmap.list[: mesh.owned_cells]][:, pattern].reshape(-1, pattern.shape[1])

    def inherited(array: MeshArray) -> MeshArray:
        if array.on_cells:
            return MeshArray(array.values[: mesh.owned_cells].repeat(len(maps), axis=0), True)
        return MeshArray(at_fine_nodes(array.values), False)

    data = MeshData(
        at_fine_nodes(mesh.domain.geometry.x[:, : mesh.dim]),
        cells,
        mesh.cell_type.name,
        degree,
        zones={name: _split(mesh.cell_type, zone) for name, zone in mesh.zones.items()},
        boundaries={name: _split(mesh.cell_type, edge) for name, edge in mesh.boundaries.items()},
        arrays={name: inherited(array) for name, array in mesh.arrays.items()},
        crs=mesh.crs,
        axes=mesh.axes,
        offset=mesh.offset,
        warnings=mesh.warnings,
        known_connected=mesh.known_connected,
        readings=mesh.readings,
    )
    fine = distribute(comm, data, np.full(len(cells), comm.rank, np.int32))
    original = fine.domain.topology.original_cell_index[: fine.owned_cells]
    in_order_made = np.argsort(original).astype(np.int32)
    return Refinement(fine, in_order_made.reshape(-1, len(maps)))


def _child_corners(cell_type: Any) -> Floats:
    """In the parent's reference coordinates: shape (children, corners, dim)."""
    corners = basix.geometry(cell_type)
    if cell_type.name not in _SIMPLEX_CHILDREN:
        return (corners[:, None] + corners) / 2
    children = _SIMPLEX_CHILDREN[cell_type.name]
    pairs = [[[int(end) for end in pair] for pair in child.split()] for child in children]
    return corners[np.array(pairs)].mean(axis=2)


def _child_maps(cell_type: Any) -> tuple[Floats, Floats]:
    """A child's reference point p is the parent's `origin + p @ map`."""
    children = _child_corners(cell_type)
    along_axes = np.flatnonzero(basix.geometry(cell_type).sum(axis=1) == 1)
    return children[:, 0], children[:, along_axes] - children[:, :1]


def _split(cell_type: Any, region: Region) -> Region:
    """The parts of the children that make up a region, each listed once."""
    children, parts = _child_corners(cell_type), part_corners(cell_type, region.dim)
    pieces = children[:, parts].reshape(-1, parts.shape[1], children.shape[2])
    _, distinct = np.unique(pieces.mean(axis=1).round(9), axis=0, return_index=True)
    weights = lagrange(cell_type, 1).tabulate(0, pieces[distinct].mean(axis=1))[0, :, :, 0]
    # A piece lies in a part if that part's corners carry all the weight of its middle.
    table = np.array([distinct[weights[:, part].sum(axis=1) > 1 - 1e-9] for part in parts])
    child, part = np.divmod(table[region.parts], len(parts))
    cells = region.cells[:, None].astype(np.int64) * len(children) + child
    return Region(region.dim, cells.ravel(), part.ravel())
