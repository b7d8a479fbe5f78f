"""Keeps a factorisation from one run to the next."""

from collections.abc import Callable
from dataclasses import replace

from rtfem.solvers.cost import MatrixProfile
from rtfem.solvers.linear import LinearSolver
from rtfem.solvers.system import System


class Workspace:
    """Holds the factorisation of the last model that was solved with it.

    Pass one to several calls of `solve` or `capture`. Scenarios that differ only in their
    stresses, wells, storage or start share a matrix, and pay for it once. Any other model is
    factorised anew, so a workspace never changes a result.
    """

    def __init__(self) -> None:
        self._solver: LinearSolver | None = None
        self._kind = ""
        self._owner: object = None

    def _solver_for(
        self,
        system: System,
        profile: MatrixProfile,
        kind: str,
        warn: Callable[[str], None],
        owner: object,
    ) -> LinearSolver:
        """`owner` is kept with the solver, since the matrix borrows its communicator."""
        kept, matrix = self._solver, system.matrix
        alike = (
            kept is not None
            and kind == self._kind
            and kept.matrix.getSizes() == matrix.getSizes()
            and system.comm.size == kept.matrix.comm.size
        )
        if kept is not None and all(system.comm.allgather(alike)) and kept.serves(matrix):
            kept.counts.clear()
            kept.warn = warn
            return kept
        self._release()
        self._solver = LinearSolver(matrix, replace(profile, exact=True), kind, warn)
        self._kind, self._owner = kind, owner
        return self._solver

    def _release(self) -> None:
        if self._solver is not None:
            self._solver.release()
        self._solver = None
