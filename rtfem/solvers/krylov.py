"""An orthonormal basis Q of g, Bg, B²g, … for B = A⁻¹M: the recursion's solves, orthogonalised.

Each step is one solve, and adds a column to H in  B Q_m = Q_(m+1) H.
"""

from abc import ABC, abstractmethod

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import SolverError
from rtfem.base.parallel import largest, summed
from rtfem.base.petsc import PETSc
from rtfem.response.modes import Modes
from rtfem.response.timing import Timing
from rtfem.solvers.linear import SINGULAR, LinearSolver
from rtfem.solvers.storeless import StorelessUnknowns
from rtfem.solvers.system import System, apply_to_array, diagonal_of

# What is left of a vector after orthogonalisation is rounding, if it is this small a share.
_BREAKDOWN = 1e-13


class KrylovBasis(ABC):
    """For one timing. It ignores the fixed entries of its vectors: callers may fill them.

    `vectors` holds the steady change and then the basis, one vector in each row.
    """

    def __init__(
        self, system: System, solver: LinearSolver, timing: Timing, change: Floats, most: int
    ) -> None:
        self._system, self._solver, self._timing = system, solver, timing
        storing = ~system.fixed & ~system.storeless
        self._dimension = int(summed(system.comm, np.count_nonzero(storing)))
        self._most = min(most, self._dimension)
        # The operating system gives memory only to the rows that get written.
        self._vectors = np.zeros((self._most + 2, len(change)))
        self._columns: list[Floats] = []
        size = largest(system.comm, change) or 1.0
        start = free_equivalent(system, change / size)
        norm = self._norm_of(start)
        self._norm = norm * size
        self.complete = norm == 0
        self._vectors[0] = change
        self._vectors[1] = self._completed(start / (norm or 1.0))

    @abstractmethod
    def _weighted(self, vector: Floats) -> Floats:
        """The matrix of the inner product, times a vector."""

    @abstractmethod
    def modes(self) -> Modes: ...

    def _completed(self, vector: Floats) -> Floats:
        return vector

    def _first_overlaps(self, vector: Floats, water: Floats) -> Floats:
        """Take out of B q what is known to be in it."""
        return np.zeros(self.steps + 1)

    @property
    def steps(self) -> int:
        return len(self._columns)

    @property
    def can_grow(self) -> bool:
        return not self.complete and self.steps < self._most

    @property
    def vectors(self) -> Floats:
        return self._vectors[: self.steps + 2]

    def _norm_of(self, vector: Floats) -> float:
        return np.sqrt(max(self._system.dot(vector, self._weighted(vector)), 0.0))

    def step(self, slack: float = 1.0) -> None:
        """One solve, and one more vector."""
        system, basis = self._system, self.vectors[1:]
        water = system.water_in(np.where(system.fixed, 0.0, basis[-1]))
        vector = self._solver.solve(water, slack)
        column = self._first_overlaps(vector, water)
        vector[system.fixed] = 0
        # Rounding brings converged modes back unless every earlier vector is taken out again.
        for _ in range(3):
            overlaps = summed(system.comm, basis @ self._weighted(vector))
            vector -= overlaps @ basis
            vector[system.fixed] = 0
            column += overlaps
            norm = self._norm_of(vector)
            if norm > np.linalg.norm(overlaps):
                break
        self.complete = norm <= _BREAKDOWN * abs(column[-1]) or len(basis) == self._dimension
        self._columns.append(np.append(column, 0.0 if self.complete else norm))
        if not self.complete:
            self._vectors[self.steps + 1] = self._completed(vector / norm)


class Lanczos(KrylovBasis):
    """In the M inner product, where B is symmetric and H has three diagonals."""

    def _weighted(self, vector: Floats) -> Floats:
        if not self._system.self_adjoint:
            raise SolverError("Lanczos's method needs symmetric matrices, and storage everywhere.")
        return self._system.water_in(vector)

    def _first_overlaps(self, vector: Floats, water: Floats) -> Floats:
        column = np.zeros(self.steps + 1)
        column[-1] = self._system.dot(vector, water)
        if not column[-1] > 0 and not self.steps:
            raise SolverError(f"a solve lost all its digits. {SINGULAR}")
        vector -= column[-1] * self.vectors[-1]
        if self.steps:
            vector -= self._columns[-1][-1] * self.vectors[-2]
        return column

    def modes(self) -> Modes:
        diagonals = np.reshape([column[-2:] for column in self._columns], (-1, 2)).T
        return Modes.tridiagonal(self._timing, self._norm, *diagonals)


class Arnoldi(KrylovBasis):
    """For any A and M, in the inner product of M's diagonal."""

    def __init__(
        self, system: System, solver: LinearSolver, timing: Timing, change: Floats, most: int
    ) -> None:
        self._capacity = np.where(system.fixed, 0.0, np.abs(diagonal_of(system.mass)))
        self._storeless = StorelessUnknowns(system, solver.profile)
        super().__init__(system, solver, timing, change, most)

    def _weighted(self, vector: Floats) -> Floats:
        return self._capacity * vector

    def _completed(self, vector: Floats) -> Floats:
        # The inner product is blind to these entries, so their rounding would grow unchecked.
        return self._storeless.balanced(vector)

    def modes(self) -> Modes:
        projection = np.zeros((self.steps + 1, self.steps))
        for step, column in enumerate(self._columns):
            projection[: step + 2, step] = column
        return Modes(self._timing, self._norm, projection)


def krylov_basis(
    system: System, solver: LinearSolver, timing: Timing, change: Floats, most: int
) -> KrylovBasis:
    """Of up to `most` steps, from the steady `change`. Collective."""
    return (Lanczos if system.self_adjoint else Arnoldi)(system, solver, timing, change, most)


def free_equivalent(system: System, change: Floats) -> Floats:
    """Free heads that store, on the free rows, what `change` stores with its fixed heads.

    They differ from `change` only if a fixed head moves and the mass matrix is not lumped.
    """
    free = np.where(system.fixed, 0.0, change)
    coupled = system.water_in(change - free)
    if not largest(system.comm, coupled):
        return free
    mass = system.free_mass()
    ksp = PETSc.KSP().create(mass.comm)
    ksp.setOperators(mass)
    ksp.setType("cg" if system.self_adjoint else "gmres")
    ksp.getPC().setType("jacobi")  # scaled by its diagonal, a mass matrix is well conditioned
    ksp.setTolerances(rtol=1e-14, atol=0)
    correction = apply_to_array(ksp.solve, mass, coupled)
    if ksp.getConvergedReason() <= 0:
        raise SolverError("a solve with the mass matrix did not converge. Check the mesh.")
    return free + correction
