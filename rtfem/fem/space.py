"""The finite-element space, and the moves between its owned and its ghosted arrays."""

from functools import cached_property
from typing import Any

import basix
import dolfinx
import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.parallel import exchange
from rtfem.mesh.mesh import Mesh


class Space:
    """Continuous Lagrange elements. Arrays hold this rank's owned nodes unless said otherwise."""

    def __init__(self, mesh: Mesh, degree: int) -> None:
        self.mesh, self.degree, self.comm = mesh, degree, mesh.comm
        self.functions = dolfinx.fem.functionspace(mesh.domain, ("Lagrange", degree))
        self.element = self.functions.element.basix_element
        self.index_map = self.functions.dofmap.index_map
        self.size: int = self.index_map.size_local
        self.global_size: int = self.index_map.size_global
        self.ghosted_size: int = self.size + self.index_map.num_ghosts
        self.cell_dofs: Ints = self.functions.dofmap.list[: mesh.owned_cells]

    @cached_property
    def points(self) -> Floats:
        """The owned nodes, along the mesh's own axes."""
        mesh = self.mesh
        if self.degree == mesh.shape_functions.degree:
            nodes = np.empty(self.ghosted_size, np.int32)
            nodes[self.functions.dofmap.list] = mesh.cell_nodes
            return mesh.domain.geometry.x[nodes[: self.size], : mesh.dim]
        return self.functions.tabulate_dof_coordinates()[: self.size, : self.mesh.dim]

    @cached_property
    def global_numbers(self) -> Ints:
        """Of the owned and the ghost nodes."""
        return np.concatenate([np.arange(*self.index_map.local_range), self.index_map.ghosts])

    def basis(self, reference: Floats) -> Floats:
        """Each basis function of a cell at reference points: shape (points, functions)."""
        if not len(reference):
            return np.empty((0, self.element.dim))
        return self.element.tabulate(0, reference)[0, :, :, 0]

    def added_up(self, dofs: Ints, values: Any) -> Floats:
        """Sum values into their nodes, which may be ghosts. Collective."""
        weights = np.broadcast_to(values, dofs.shape).ravel()
        vector = dolfinx.la.vector(self.index_map)
        vector.array[:] = np.bincount(dofs.ravel(), weights, minlength=self.ghosted_size)
        return self.owned_sum(vector)

    def to_owners(self, dofs: Ints, *columns: np.ndarray) -> list[np.ndarray]:
        """Nodes, and the rows of arrays that go with them, on the ranks that own the nodes."""
        owners = np.concatenate([np.full(self.size, self.comm.rank), self.index_map.owners])[dofs]
        numbers = self.global_numbers[dofs].astype(np.int64)
        numbers, *moved = (exchange(self.comm, c, owners.astype(int)) for c in (numbers, *columns))
        return [numbers - self.index_map.local_range[0], *moved]

    def least(self, dofs: Ints, values: Floats) -> Floats:
        """The least of the values at each node; infinite where there is none. Collective."""
        local, owned = np.full(self.ghosted_size, np.inf), np.full(self.size, np.inf)
        np.minimum.at(local, dofs.ravel(), values.ravel())
        np.minimum.at(owned, *self.to_owners(np.arange(self.ghosted_size), local))
        return owned

    def owned_sum(self, vector: Any) -> Floats:
        """The owned part of a DOLFINx vector, with what other ranks hold for it added."""
        vector.scatter_reverse(dolfinx.la.InsertMode.add)
        return vector.array[: self.size].copy()

    def function(self, values: Any, name: str = "f") -> Any:
        """A DOLFINx Function with these owned values and up-to-date ghosts. Collective."""
        function = dolfinx.fem.Function(self.functions, name=name)
        function.x.array[: self.size] = values
        function.x.scatter_forward()
        return function

    def ghosted(self, values: Any) -> Floats:
        return self.function(values).x.array

    @property
    def is_simplex(self) -> bool:
        return len(basix.geometry(self.mesh.cell_type)) == self.mesh.dim + 1
