"""The discrete problem  M dh/dt + A h = b(t),  with some entries of h fixed.

A need not be symmetric. M may be singular: an unknown that stores no water, such as a stream's
flow, has a row and a column of zeros in it.
"""

from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.parallel import summed
from rtfem.base.petsc import MPI, PETSc
from rtfem.response.timing import Timing

# Of a matrix entry, relative to the diagonal.
_ROUNDING, _ASYMMETRY = 1e-15, 1e-12

#: Arrays by the timing with which they come in; under None, what holds before any change.
type ByTiming = dict[Timing | None, Floats]


@dataclass(frozen=True, eq=False)
class Forcing:
    """A load on the free entries, and the heads of the fixed ones (zero elsewhere)."""

    load: Floats
    heads: Floats


@dataclass(frozen=True, eq=False)
class System:
    """Vectors are NumPy arrays of this rank's rows.

    In `matrix` the fixed rows and columns keep only their diagonal, and each load includes the
    pull of its fixed heads. `before` is None if it is zero, or if the start is given.
    """

    matrix: PETSc.Mat
    mass: PETSc.Mat
    fixed: Mask
    before: Forcing | None
    changes: dict[Timing, Forcing]

    @property
    def comm(self) -> MPI.Comm:
        return self.matrix.comm.tompi4py()

    @cached_property
    def storeless(self) -> Mask:
        """The free unknowns that store no water, and so follow the others at once."""
        return ~self.fixed & (diagonal_of(self.mass) == 0)

    @cached_property
    def self_adjoint(self) -> bool:
        """Whether A⁻¹M is symmetric in an inner product that M defines. Collective."""
        singular = any(self.comm.allgather(self.storeless.any()))
        return not singular and is_symmetric(self.matrix) and is_symmetric(self.mass, self.fixed)

    def water_in(self, heads: Floats) -> Floats:
        """M h on the free rows, zero on the fixed ones."""
        water = product(self.mass, heads)
        water[self.fixed] = 0
        return water

    def free_mass(self) -> PETSc.Mat:
        """A copy of a mass matrix that is not lumped, with the fixed entries decoupled."""
        mass = self.mass.copy()
        decouple(mass, self.fixed)
        return mass

    def dot(self, left: Floats, right: Floats) -> float:
        return float(summed(self.comm, left @ right))

    def transposed(self, changes: dict[Timing, Forcing]) -> "System":
        """The adjoint system under these loads. `LinearSolver.transposed` solves with it."""
        matrix, mass = (
            m if is_symmetric(m) else m.transpose(PETSc.Mat()) for m in (self.matrix, self.mass)
        )
        return System(matrix, mass, self.fixed, None, changes)


def product(matrix: PETSc.Mat, values: Floats | Mask) -> Floats:
    return apply_to_array(matrix.mult, matrix, values)


def transposed_product(matrix: PETSc.Mat, values: Floats | Mask) -> Floats:
    lumped = matrix.getType() == "diagonal"
    return apply_to_array(matrix.mult if lumped else matrix.multTranspose, matrix, values)


def diagonal_of(matrix: PETSc.Mat) -> Floats:
    vector = matrix.getDiagonal()
    values = vector.array_r.copy()
    vector.destroy()
    return values


def largest_entries(starts: Ints, values: Floats) -> Floats:
    """Of each compressed row, which give its scale where the diagonal may not."""
    return np.maximum.reduceat(np.append(np.abs(values), 0.0), starts[:-1]).clip(min=1e-300)


def add_mass(matrix: PETSc.Mat, weight: float, mass: PETSc.Mat) -> None:
    if mass.getType() != "diagonal":
        matrix.axpy(weight, mass)
        return
    diagonal = mass.getDiagonal()
    diagonal.scale(weight)
    matrix.setDiagonal(diagonal, PETSc.InsertMode.ADD_VALUES)
    diagonal.destroy()


def apply_to_array(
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


def is_symmetric(matrix: PETSc.Mat, but_for: Mask | bool = False) -> bool:
    """Whether it is, with a positive diagonal: measured, and never taken on trust. Collective."""
    comm, diagonal = matrix.comm.tompi4py(), diagonal_of(matrix)
    probe = np.random.default_rng(comm.rank).uniform(1, 2, len(diagonal))
    gap = np.abs(product(matrix, probe) - transposed_product(matrix, probe))
    return all(comm.allgather(((gap < _ASYMMETRY * diagonal) | but_for).all()))


def condense(
    matrix: PETSc.Mat,
    mass: PETSc.Mat,
    fixed: Mask,
    forcings: dict[Timing | None, Forcing],
    kept: Container[Timing | None] = (),
) -> System:
    """Eliminate the fixed entries x: A_ff h_f = b_f − A_fx h_x. This uses `matrix` up.

    Forcings that move no head are dropped, unless they are `kept`.
    """
    comm = matrix.comm.tompi4py()
    lifted = {
        timing: Forcing(np.where(fixed, 0.0, f.load - product(matrix, f.heads)), f.heads)
        for timing, f in forcings.items()
        if timing in kept or any(comm.allgather(f.load[~fixed].any() or f.heads.any()))
    }
    decouple(matrix, fixed)
    changes = {timing: forcing for timing, forcing in lifted.items() if timing is not None}
    return System(_without_zeros(matrix), mass, fixed, lifted.get(None), changes)


def decouple(matrix: PETSc.Mat, fixed: Mask) -> None:
    """Zero these rows and columns but for the diagonal, whose size suits the rest."""
    diagonal = matrix.getDiagonal()
    diagonal.array[fixed & (diagonal.array_r <= 0)] = 1
    rows = matrix.getOwnershipRange()[0] + np.flatnonzero(fixed)
    matrix.zeroRowsColumns(rows.astype(PETSc.IntType))
    matrix.setDiagonal(diagonal)
    diagonal.destroy()


def _without_zeros(matrix: PETSc.Mat) -> PETSc.Mat:
    """Nodes across a right angle are not coupled, and a stored zero fills in like any entry."""
    starts, columns, values = matrix.getValuesCSR()
    sizes, comm = matrix.getSizes(), matrix.comm
    scaling = matrix.getDiagonal()
    scaling.array[:] = np.where(scaling.array_r == 0, 1e-100, np.abs(scaling.array_r)) ** -0.5
    matrix.diagonalScale(scaling, scaling)
    kept = np.abs(matrix.getValuesCSR()[2]) > _ROUNDING
    starts = np.concatenate([[0], np.cumsum(kept, dtype=starts.dtype)])[starts].astype(starts.dtype)
    lean = PETSc.Mat().createAIJ(sizes, csr=(starts, columns[kept], values[kept]), comm=comm)
    matrix.destroy()
    return lean
