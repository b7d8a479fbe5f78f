"""Values that need more than coordinates to be evaluated, such as rasters and mesh arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError, choices
from rtfem.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Places:
    """The same reference points in each of some local cells."""

    mesh: Mesh
    cells: Ints
    reference: Floats
    warn: Callable[[str], None]
    # The values stand for the cell around them, so finer data should be averaged.
    averaged: bool = False
    # The value conducts water, so its average is the geometric one.
    conducts: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.cells), len(self.reference)

    def points(self) -> Floats:
        """The user's coordinates: shape (cells, points, 3)."""
        return self.mesh.to_user(self.mesh.push_forward(self.cells, self.reference))


class Sampled(ABC):
    """A value that evaluates itself on the mesh."""

    @abstractmethod
    def sample(self, places: Places) -> Floats:
        """Values of shape `places.shape`. Runs on one rank: it must not communicate."""

    def mesh_warnings(self, mesh: Mesh) -> list[str]:
        """Warnings that take the whole mesh to find. Collective."""
        return []


@dataclass(frozen=True)
class MeshField(Sampled):
    """A value read from a point or cell array of the mesh file, times `factor`."""

    name: str
    factor: float = 1.0

    def sample(self, places: Places) -> Floats:
        mesh = places.mesh
        if self.name not in mesh.arrays:
            known = choices(self.name, mesh.arrays, "arrays in the mesh")
            raise InputError(f"the mesh has no array '{self.name}'. {known}")
        array = mesh.arrays[self.name]
        if array.on_cells:
            values = np.repeat(array.values[places.cells, None], places.shape[1], axis=1)
        else:
            weights = mesh.shape_functions.tabulate(0, places.reference)[0, :, :, 0]
            # Nodes of no weight are left out: an array may be NaN away from its boundary.
            used = np.abs(weights).max(axis=0) > 1e-12
            nodal = array.values[mesh.cell_nodes[places.cells][:, used]]
            values = np.einsum("cn...,pn->cp...", nodal, weights[:, used])
        return self.factor * values
