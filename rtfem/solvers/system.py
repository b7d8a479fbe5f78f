"""The discrete problem  M dh/dt + A h = b(t),  with some entries of h given."""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from rtfem.base.arrays import Floats, Mask
from rtfem.base.fenics import MPI
from rtfem.base.parallel import summed
from rtfem.response.timing import Timing


@dataclass(frozen=True, eq=False)
class Forcing:
    """A load on the free entries, and the heads of the held ones (zero elsewhere)."""

    load: Floats
    heads: Floats


@dataclass(frozen=True, eq=False)
class System:
    """Vectors are NumPy arrays of this rank's rows.

    In `matrix` the held rows and columns keep only their diagonal, and each load includes the
    pull of its held heads. `before` is None if it is zero, or if the start is given.
    """

    matrix: PETSc.Mat
    mass: PETSc.Mat
    held: Mask
    before: Forcing | None
    changes: dict[Timing, Forcing]

    @property
    def comm(self) -> MPI.Comm:
        return self.matrix.comm.tompi4py()

    def stored(self, heads: Floats) -> Floats:
        """M h on the free rows, zero on the held ones."""
        water = product(self.mass, heads)
        water[self.held] = 0
        return water

    def free_mass(self) -> PETSc.Mat:
        """A copy of a mass matrix that is not lumped, with the held entries cut loose."""
        mass = self.mass.copy()
        _cut_loose(mass, self.held)
        return mass

    def dot(self, left: Floats, right: Floats) -> float:
        return float(summed(self.comm, left @ right))


def product(matrix: PETSc.Mat, values: Floats | Mask) -> Floats:
    result = np.empty(len(values))
    matrix.mult(wrapped(matrix, np.ascontiguousarray(values, float)), wrapped(matrix, result))
    return result


def wrapped(matrix: PETSc.Mat, values: Floats) -> PETSc.Vec:
    """A PETSc vector for this matrix that shares its memory with `values`."""
    return PETSc.Vec().createWithArray(values, matrix.getSizes()[0], comm=matrix.comm)


def constrain(
    matrix: PETSc.Mat, mass: PETSc.Mat, held: Mask, forcings: dict[Timing | None, Forcing]
) -> System:
    """Eliminate the held entries from `matrix`, in place. Forcings that are zero are dropped."""
    comm = matrix.comm.tompi4py()
    lifted = {
        timing: Forcing(np.where(held, 0.0, f.load - product(matrix, f.heads)), f.heads)
        for timing, f in forcings.items()
        if any(comm.allgather(f.load[~held].any() or f.heads.any()))
    }
    _cut_loose(matrix, held)
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    changes = {timing: forcing for timing, forcing in lifted.items() if timing is not None}
    return System(matrix, mass, held, lifted.get(None), changes)


def _cut_loose(matrix: PETSc.Mat, held: Mask) -> None:
    """Zero these rows and columns but for the diagonal, whose size suits the rest."""
    diagonal = matrix.getDiagonal()
    rows = matrix.getOwnershipRange()[0] + np.flatnonzero(held)
    matrix.zeroRowsColumns(rows.astype(PETSc.IntType))
    matrix.setDiagonal(diagonal)
