"""Lanczos for A⁻¹M in the M inner product: the recursion's solves, orthogonalised."""

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import SolverError
from rtfem.base.parallel import largest, summed
from rtfem.base.petsc import PETSc
from rtfem.response.timing import Timing
from rtfem.response.transient import Modes
from rtfem.solvers.linear import LinearSolver
from rtfem.solvers.system import System, applied

# What is left of a vector after orthogonalisation is rounding, if it is this small a share.
_BREAKDOWN = 1e-13


class Lanczos:
    """The basis for one timing. It ignores the held entries of its vectors: callers may fill them.

    `vectors` holds the steady change and then the basis, one vector in each row.
    """

    def __init__(
        self, system: System, solver: LinearSolver, timing: Timing, change: Floats, most: int
    ) -> None:
        self._system, self._solver, self._timing = system, solver, timing
        self._free_count = int(summed(system.comm, np.count_nonzero(~system.held)))
        self._most = min(most, self._free_count)
        # The operating system gives memory only to the rows that get written.
        self._storage = np.zeros((self._most + 2, len(change)))
        self._diagonal: list[float] = []
        self._off_diagonal: list[float] = []
        size = largest(system.comm, change) or 1.0
        start = _free_equivalent(system, change / size)
        norm = self._norm_of(start)
        self._norm = norm * size
        self.complete = norm == 0
        self._storage[0] = change
        self._storage[1] = start / (norm or 1.0)

    @property
    def steps(self) -> int:
        return len(self._diagonal)

    @property
    def can_grow(self) -> bool:
        return not self.complete and self.steps < self._most

    @property
    def vectors(self) -> Floats:
        return self._storage[: self.steps + 2]

    def modes(self) -> Modes:
        diagonals = np.array(self._diagonal), np.array(self._off_diagonal)
        return Modes(self._timing, self._norm, *diagonals)

    def _norm_of(self, vector: Floats) -> float:
        return np.sqrt(max(self._system.dot(vector, self._system.stored(vector)), 0.0))

    def step(self, slack: float = 1.0) -> None:
        """One solve, and one more vector."""
        system, basis = self._system, self.vectors[1:]
        stored = system.stored(np.where(system.held, 0.0, basis[-1]))
        vector = self._solver.solve(stored, slack)
        diagonal = system.dot(vector, stored)
        vector -= diagonal * basis[-1]
        if self.steps:
            vector -= self._off_diagonal[-1] * basis[-2]
        vector[system.held] = 0
        # Rounding brings converged modes back unless every earlier vector is taken out again.
        for _ in range(3):
            overlaps = summed(system.comm, basis @ system.stored(vector))
            vector -= overlaps @ basis
            vector[system.held] = 0
            diagonal += overlaps[-1]
            norm = self._norm_of(vector)
            if norm > np.linalg.norm(overlaps):
                break
        self._diagonal.append(diagonal)
        self.complete = norm <= _BREAKDOWN * diagonal or self.steps == self._free_count
        self._off_diagonal.append(0.0 if self.complete else norm)
        if not self.complete:
            self._storage[self.steps + 1] = vector / norm


def _free_equivalent(system: System, change: Floats) -> Floats:
    """Free heads that store, on the free rows, what `change` stores with its held heads.

    They differ from `change` only if a held head moves and the mass matrix is not lumped.
    """
    free = np.where(system.held, 0.0, change)
    coupled = system.stored(change - free)
    if not largest(system.comm, coupled):
        return free
    mass = system.free_mass()
    ksp = PETSc.KSP().create(mass.comm)
    ksp.setOperators(mass)
    ksp.setType("cg")
    ksp.getPC().setType("jacobi")  # scaled by its diagonal, a mass matrix is well conditioned
    ksp.setTolerances(rtol=1e-14, atol=0)
    correction = applied(ksp.solve, mass, coupled)
    if ksp.getConvergedReason() <= 0:
        raise SolverError("a solve with the mass matrix did not converge. Check the mesh.")
    return free + correction
