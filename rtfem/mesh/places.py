"""Values that need more than coordinates to be evaluated, such as rasters and mesh arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError, choices
from rtfem.base.parallel import bounds
from rtfem.base.readings import Reading
from rtfem.mesh.mesh import Mesh

#: Ends the `unit_source` of a reading whose unit the file states, and nothing applies.
NOT_CONVERTED = "; not converted"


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

    #: What a case file knows of this value: its key, and the unit that it converts from.
    stated: Reading | None = None

    def with_stated(self, stated: Reading) -> Self:
        """The same value, which knows what a case file states of it."""
        twin = copy(self)
        object.__setattr__(twin, "stated", stated)
        return twin

    def reading(self, mesh: Mesh) -> Reading | None:
        """How its file is read on `mesh`, without a key; None if it has no file. Collective."""
        return None

    @abstractmethod
    def sample(self, places: Places) -> Floats:
        """Values of shape `places.shape`. Runs on one rank: it must not communicate."""

    def mesh_warnings(self, mesh: Mesh) -> list[str]:
        """Warnings that take the whole mesh to find. Collective."""
        return []


@dataclass(frozen=True)
class MeshField(Sampled):
    """A value read from a point or cell array of the mesh file.

    Parameters
    ----------
    name
        One of the mesh's `arrays`.
    factor
        Multiplies the values.
    """

    name: str
    factor: float = 1.0

    def reading(self, mesh: Mesh) -> Reading | None:
        if self.name not in mesh.arrays:
            return None  # `sample` refuses it
        array = mesh.arrays[self.name]
        low, high = value_range(mesh, array.values)
        return Reading(
            key="",
            file=mesh.readings[0].file if mesh.readings else "the mesh",
            part=f"{'cell' if array.on_cells else 'point'} array '{self.name}'",
            low=low,
            high=high,
        )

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


def keyed_reading(value: Sampled, mesh: Mesh, key: str) -> Reading | None:
    """How the file of a value is read, with all that a case states of it. Collective."""
    reading = value.reading(mesh)
    if reading is None:
        return None
    if value.stated is not None:
        stated = {name: text for name, text in vars(value.stated).items() if text}
        signs = ", ".join(filter(None, [reading.sign, value.stated.sign]))
        return replace(reading, **{"unit": "", "unit_source": "", **stated, "sign": signs})
    factor = getattr(value, "factor", 1)
    signs = ", ".join(filter(None, [reading.sign, f"multiplied by {factor:g}" * (factor != 1)]))
    source = reading.unit_source + NOT_CONVERTED if reading.unit else ""
    return replace(reading, key=key, unit_source=source, sign=signs)


def value_range(mesh: Mesh, values: Floats) -> tuple[float | None, float | None]:
    """The least and the greatest finite value on any rank, if there is one. Collective."""
    (low,), (high,) = bounds(mesh.comm, values[np.isfinite(values)].reshape(-1, 1))
    return (float(low), float(high)) if low <= high else (None, None)
