"""The matrix α M + A of a Newton step, factorised now and then, and used in between."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.petsc import MPI, PETSc
from rtfem.solvers.cost import MatrixProfile, measure_profile
from rtfem.solvers.linear import LinearSolver
from rtfem.solvers.protocols import Equations
from rtfem.solvers.system import add_mass, decouple, largest_entries


class NewtonMatrix:
    """Collective. `kind` is that of `LinearSolver`."""

    def __init__(
        self, equations: Equations, comm: MPI.Comm, kind: str, warn: Callable[[str], None]
    ) -> None:
        self._equations, self._kind, self._warn = equations, kind, warn
        self._comm = comm
        self._solver: LinearSolver | None = None
        self._profile: MatrixProfile | None = None
        self._pattern: tuple[Ints, Ints, Mask] | None = None
        self.counts: Counter[str] = Counter()
        self.name = ""
        #: The α of the present factors; NaN without any.
        self.weight = np.nan

    def factorise(self, state: Floats, made: Floats, weight: float) -> None:
        """Raises a `SolverError` if the matrix is singular."""
        equations, self.weight = self._equations, np.nan
        matrix = equations.jacobian(state, made).copy()
        self._profile = self._profile or measure_profile(matrix, equations.points)
        if weight:
            add_mass(matrix, weight, equations.capacity(state))
        decouple(matrix, equations.fixed)
        starts, columns, values = matrix.getValuesCSR()
        sizes, comm = matrix.getSizes(), self._comm
        matrix.destroy()

        # A stored zero fills in like any entry, so only those that ever had a value are kept.
        kept = np.abs(values) > 1e-15 * largest_entries(starts, values).repeat(np.diff(starts))
        earlier, fits = self._pattern, False
        if earlier and np.array_equal(starts, earlier[0]) and np.array_equal(columns, earlier[1]):
            kept |= earlier[2]
            fits = np.array_equal(kept, earlier[2])
        self._pattern = starts, columns, kept
        lean = (
            np.append(0, np.cumsum(kept))[starts].astype(starts.dtype),
            columns[kept],
            values[kept],
        )
        if self._solver is not None and all(comm.allgather(fits)):
            self._solver.matrix.setValuesCSR(*lean)
            self._solver.matrix.assemble()
            if self._solver.renew():
                self.weight = weight
                return
        self.solver_for(PETSc.Mat().createAIJ(sizes, csr=lean, comm=comm))
        self.weight = weight

    def solver_for(self, matrix: PETSc.Mat) -> LinearSolver:
        """One that takes the place of the present factors, and is counted with them."""
        self.release()
        self._profile = self._profile or measure_profile(matrix, self._equations.points)
        self._solver = solver = LinearSolver(matrix, self._profile, self._kind, self._warn)
        self.counts.update(solver.counts)
        solver.counts, self.name = self.counts, solver.name
        return solver

    def solve(self, residual: Floats, far: bool = False) -> Floats:
        assert self._solver is not None
        return self._solver.solve_roughly(np.where(self._equations.fixed, 0.0, residual), far)

    def release(self) -> None:
        if self._solver is not None:
            self._solver.release()
            self._solver.matrix.destroy()
        self._solver, self.weight = None, np.nan
