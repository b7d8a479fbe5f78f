"""The discrete problem  M dh/dt + A h = b(t),  with some entries of h given."""

from collections.abc import Callable, Container
from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.parallel import summed
from rtfem.base.petsc import MPI, PETSc
from rtfem.response.timing import Timing

_ROUNDING = 1e-15  # of a matrix entry, relative to the diagonal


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
    return applied(matrix.mult, matrix, values)


def applied(
    operation: Callable[[PETSc.Vec, PETSc.Vec], None], matrix: PETSc.Mat, values: Floats | Mask
) -> Floats:
    """What a PETSc operation, such as a product or a solve with `matrix`, makes of an array."""
    arrays = np.ascontiguousarray(values, float), np.zeros(len(values))
    sizes = matrix.getSizes()[0]
    given, result = (PETSc.Vec().createWithArray(a, sizes, comm=matrix.comm) for a in arrays)
    operation(given, result)
    # Left to Python, a parallel vector would keep its array until PETSc next collects garbage.
    given.destroy()
    result.destroy()
    return arrays[1]


def constrain(
    matrix: PETSc.Mat,
    mass: PETSc.Mat,
    held: Mask,
    forcings: dict[Timing | None, Forcing],
    kept: Container[Timing | None] = (),
) -> System:
    """Eliminate the held entries, which uses `matrix` up.

    Forcings that move no head are dropped, unless they are `kept`.
    """
    comm = matrix.comm.tompi4py()
    lifted = {
        timing: Forcing(np.where(held, 0.0, f.load - product(matrix, f.heads)), f.heads)
        for timing, f in forcings.items()
        if timing in kept or any(comm.allgather(f.load[~held].any() or f.heads.any()))
    }
    _cut_loose(matrix, held)
    matrix = _without_zeros(matrix)
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    changes = {timing: forcing for timing, forcing in lifted.items() if timing is not None}
    return System(matrix, mass, held, lifted.get(None), changes)


def _cut_loose(matrix: PETSc.Mat, held: Mask) -> None:
    """Zero these rows and columns but for the diagonal, whose size suits the rest."""
    diagonal = matrix.getDiagonal()
    rows = matrix.getOwnershipRange()[0] + np.flatnonzero(held)
    matrix.zeroRowsColumns(rows.astype(PETSc.IntType))
    matrix.setDiagonal(diagonal)


def _without_zeros(matrix: PETSc.Mat) -> PETSc.Mat:
    """Nodes across a right angle are not coupled, and a stored zero fills in like any entry."""
    starts, columns, values = matrix.getValuesCSR()
    sizes, comm = matrix.getSizes(), matrix.comm
    scaling = matrix.getDiagonal()
    scaling.array[:] = scaling.array_r**-0.5
    matrix.diagonalScale(scaling, scaling)
    kept = np.abs(matrix.getValuesCSR()[2]) > _ROUNDING
    starts = np.concatenate([[0], np.cumsum(kept, dtype=starts.dtype)])[starts].astype(starts.dtype)
    lean = PETSc.Mat().createAIJ(sizes, csr=(starts, columns[kept], values[kept]), comm=comm)
    matrix.destroy()
    return lean
