"""Integrals over a region of any dimension: faces, lines, points or whole cells.

UFL's `ds` needs every face of the mesh numbered, `dS` needs ghost cells, and neither takes a
coefficient that jumps from one face to the next. Basix's quadrature on the entities needs
none of that, and serves a river on a 3D model's top as well as the side of a 2D one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import basix
import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.petsc import PETSc
from rtfem.fem.space import Space
from rtfem.mesh.mesh import Region
from rtfem.mesh.places import Places


@dataclass(frozen=True, eq=False)
class Patch:
    """The entities of a region that have the same number within their cells."""

    dofs: Ints  # shape (entities, nodes)
    nodes: Places
    points: Places  # of the quadrature
    basis: Floats  # shape (points, nodes)
    weights: Floats  # shape (entities, points), in the units of the mesh
    normals: Floats | None  # of faces: shape (entities, points, dim)
    lumped: bool

    @property
    def just_inside(self) -> Places:
        """The quadrature points, moved so that a value that jumps there takes its cell's side."""
        return moved_inside(self.points)

    @property
    def sites(self) -> Places:
        """Where a term that is not linear in the head is evaluated: the nodes, if lumped."""
        return self.nodes if self.lumped else self.points

    def site_weights(self, density: Floats | float) -> Floats:
        """The part of ∫ density that each of `sites` stands for."""
        return self.load(density) if self.lumped else self.weights * density

    def load(self, source: Floats | float) -> Floats:
        """∫ source v for each entity's nodes."""
        return (self.weights * source) @ self.basis

    def mass(self, density: Floats) -> Floats:
        """∫ density h v for each pair of an entity's nodes."""
        if self.lumped:
            return self.load(density)[..., None] * np.eye(self.basis.shape[1])
        return np.einsum("ep,pi,pj->eij", self.weights * density, self.basis, self.basis)

    def add_to(self, matrix: PETSc.Mat, blocks: Floats) -> None:
        if len(self.dofs):
            dofs = np.ascontiguousarray(self.dofs, dtype=PETSc.IntType)
            values = np.ascontiguousarray(blocks).reshape(len(dofs), -1)
            matrix.setValuesLocalRCV(dofs, dofs, values, PETSc.InsertMode.ADD_VALUES)


def moved_inside(places: Places) -> Places:
    """The places, moved by a hair towards the middle of their cells."""
    centre = basix.geometry(places.mesh.cell_type).mean(axis=0)
    return replace(places, reference=places.reference + 1e-7 * (centre - places.reference))


def patches(space: Space, region: Region, warn: Callable[[str], None]) -> list[Patch]:
    """One patch for each entity number, even an empty one, so that all ranks keep in step."""
    mesh = space.mesh
    found = []
    for part, corners in enumerate(basix.topology(mesh.cell_type)[region.dim]):
        cells = region.cells[region.parts == part]
        origin, *others = basix.geometry(mesh.cell_type)[corners]
        if region.dim == 0:
            along, rule, tangents = np.zeros((1, 0)), np.ones(1), np.zeros((0, mesh.dim))
        else:
            shape = basix.cell.subentity_types(mesh.cell_type)[region.dim][part]
            along, rule = basix.make_quadrature(shape, 2 * space.degree + 1)
            whole = region.dim == mesh.dim
            tangents = np.eye(mesh.dim) if whole else np.array(others[: region.dim]) - origin
        reference = origin + along @ tangents

        positions = mesh.domain.geometry.x[mesh.cell_nodes[cells], : mesh.dim]
        gradients = mesh.shape_functions.tabulate(1, reference)[1:, :, :, 0]
        jacobians = np.einsum("rpn,end->epdr", gradients, positions - positions[:, :1])
        spans = jacobians @ tangents.T
        stretch = np.sqrt(np.abs(np.linalg.det(spans.swapaxes(2, 3) @ spans)))
        normals = None
        if region.dim == mesh.dim - 1:
            outward = basix.cell.facet_outward_normals(mesh.cell_type)[part]
            normals = outward @ np.linalg.inv(jacobians)
            normals /= np.linalg.norm(normals, axis=2, keepdims=True)

        closure = space.element.entity_closure_dofs[region.dim][part]
        found.append(
            Patch(
                dofs=space.cell_dofs[cells][:, closure],
                nodes=Places(mesh, cells, space.element.points[closure], warn),
                points=Places(mesh, cells, reference, warn),
                basis=space.basis(reference)[:, closure],
                weights=stretch * rule,
                normals=normals,
                lumped=space.degree == 1,
            )
        )
    return found
