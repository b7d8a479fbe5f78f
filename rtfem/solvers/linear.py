"""The one factorisation, or the one multigrid set-up, that serves every solve."""

from collections import Counter
from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, SolverError
from rtfem.base.parallel import highest, largest, summed
from rtfem.base.petsc import PETSc
from rtfem.solvers import options
from rtfem.solvers.cost import MatrixProfile
from rtfem.solvers.stacks import interpolation, stacks_of
from rtfem.solvers.system import (
    Forcing,
    apply_to_array,
    diagonal_of,
    is_symmetric,
    largest_entries,
    product,
    transposed_product,
)

SINGULAR = (
    "The matrix is singular to rounding: look for a conductance, a leakance or a contrast that "
    "is extreme."
)
BLOCK = 32  # loads at once, beyond which a solve gets no quicker
_DIRECT_NOISE = 1e-13
_STALLED_AFTER = 300  # iterations
_AGED = 2  # times the first solve's iterations, after which multigrid needs new aggregates
_WORKSPACE_MARGINS = (20, 100, 400)  # per cent above MUMPS's own estimate
_MUMPS_SHORT_OF_WORKSPACE = {-8, -9, -14, -15, -17, -20}
_MUMPS_SHORT_OF_MEMORY = {-5, -7, -13, -19}
_HOPELESS = 1.5  # predicted memory over the available, beyond the prediction's error
_WELL_CONDITIONED = 10
_MEASURING = ("cg", "gmres")  # the methods that estimate the condition number as they go
_TIGHTEST_TOLERANCE, _LOOSEST_TOLERANCE, _FAR_TOLERANCE = 1e-14, 1e-5, 1e-2


class LinearSolver:
    """Solves A x = b again and again. PETSc options without a prefix override its choices.

    `kind` is "direct", "iterative" or "auto"; only "auto" ever changes from one to the other.
    A symmetric matrix gets Cholesky or CG, and any other LU or GMRES.
    """

    def __init__(
        self, matrix: PETSc.Mat, profile: MatrixProfile, kind: str, warn: Callable[[str], None]
    ) -> None:
        self.matrix, self.warn = matrix, warn
        self.counts: Counter[str] = Counter()
        self._comm = matrix.comm.tompi4py()
        self._transposed = False
        self._symmetric = is_symmetric(matrix)
        self.profile = profile = replace(profile, symmetric=self._symmetric)
        matrix.setOption(PETSc.Mat.Option.SPD, self._symmetric)
        self._diagonal = np.abs(diagonal_of(matrix))
        if not self._symmetric:
            options.refuse_symmetric_methods()
            self._diagonal = largest_entries(*matrix.getValuesCSR()[::2])
        self._may_switch = kind == "auto" and not options.solver_is_chosen()
        kind = options.chosen_kind() or kind
        if kind == "direct" and profile.direct_bytes > _HOPELESS * profile.memory:
            raise InputError(
                f"a factorisation for {profile.unknowns:,} unknowns would need about "
                f"{profile.direct_bytes / 1e9:.3g} GB of memory, and there are "
                f'{profile.memory / 1e9:.3g} GB. Use solver = "auto", or more machines.'
            )
        if kind == "direct" or (kind == "auto" and profile.prefers_direct):
            self._factorise()
        else:
            self._set_up_multigrid()

    @property
    def is_direct(self) -> bool:
        return self._ksp.getType() == "preonly"

    @property
    def name(self) -> str:
        pc = self._ksp.getPC()
        if self.is_direct:
            return f"{pc.getType()} ({pc.getFactorSolverType()})"
        return f"{self._ksp.getType()} + {pc.getType()}"

    def noise(self, solution: Floats) -> float:
        """How far an entry of this solution may be off. Collective."""
        size = largest(self._comm, solution)
        if self.is_direct or not size:
            return _DIRECT_NOISE * size
        error = max(options.TOLERANCE, _TIGHTEST_TOLERANCE * self._condition)
        # The iteration bounds a mean square, which the peak at a well hardly enters.
        squares = summed(self._comm, np.sum((solution / size) ** 2)) / self.profile.unknowns
        return size * (_DIRECT_NOISE + 0.3 * error * float(np.sqrt(squares)))

    def _set_up(self, defaults: dict[str, object], from_coarse: PETSc.Mat | None = None) -> None:
        self._ksp = ksp = PETSc.KSP().create(self.matrix.comm)
        if from_coarse is not None:
            pc = ksp.getPC()
            pc.setType("mg")
            pc.setMGLevels(2)
            pc.setMGInterpolation(1, from_coarse)
            from_coarse.destroy()
        try:
            with options.by_default(defaults):  # PETSc reads some as late as the set-up
                ksp.setOperators(self.matrix)
                ksp.setFromOptions()
                ksp.setComputeSingularValues(ksp.getType() in _MEASURING)
                ksp.setUp()
        except PETSc.Error as error:
            reason = str(error).strip().rpartition("] ")[2]
            raise SolverError(f"PETSc could not set up its solver: {reason}") from None
        self._count_set_up()
        self._first_iterations = 0
        self._tolerance, self._condition = ksp.getTolerances()[0], 1.0
        if not self.is_direct and self._tolerance > 100 * options.TOLERANCE:
            self.warn(
                f"ksp_rtol = {self._tolerance:g} is loose: the times may be further off than "
                "their error estimates say."
            )

    def _count_set_up(self) -> None:
        factorised = self._ksp.getPC().getType() in options.FACTORISING
        self.counts["factorisations" if factorised else "preconditioner_setups"] += 1

    def _factorise(self) -> None:
        for margin in _WORKSPACE_MARGINS:
            self._set_up(options.factorisation(self.profile, self._symmetric, margin))
            pc = self._ksp.getPC()
            if not any(self._comm.allgather(pc.getFailedReason() != 0)):
                return
            is_mumps = pc.getFactorSolverType() == "mumps"
            code = pc.getFactorMatrix().getMumpsInfog(1) if is_mumps else 0
            self._ksp.destroy()
            if code not in _MUMPS_SHORT_OF_WORKSPACE:
                break
        if code not in _MUMPS_SHORT_OF_WORKSPACE | _MUMPS_SHORT_OF_MEMORY:
            raise SolverError(f"the factorisation failed (MUMPS error {code}). {SINGULAR}")
        if not self._may_switch:
            raise SolverError(
                f"MUMPS ran out of memory (error {code}). Use more machines, a coarser mesh or "
                'solver = "iterative".'
            )
        self._may_switch = False
        self.warn(f"MUMPS ran short of memory (error {code}), so multigrid took over.")
        self._set_up_multigrid()

    def _set_up_multigrid(self) -> None:
        iterations = _STALLED_AFTER * (1 if self._can_factorise else 10)
        points = self.profile.points
        if self.profile.is_stacked and points is not None and not options.solver_is_chosen():
            from_coarse = interpolation(self.matrix, stacks_of(self.matrix, points))
            self._set_up(options.two_levels(iterations), from_coarse)
        else:
            self._set_up(options.multigrid(self.profile, self._symmetric, iterations))

    @property
    def _can_factorise(self) -> bool:
        return self._may_switch and self.profile.factor_fits

    def solve(self, load: Floats, slack: float = 1.0) -> Floats:
        """A⁻¹ load. An iterative solve may be `slack` times less exact than usual."""
        if self.is_direct:
            multiply = transposed_product if self._transposed else product
            solution, residual = np.zeros(len(load)), load
            # Pivoting can cost LU some digits, which a second solve wins back.
            for _ in range(1 if self._symmetric else 3):
                solution += self._apply(residual)
                if self._ksp.getConvergedReason() <= 0:
                    break
                residual = load - multiply(self.matrix, solution)
                size = largest(self._comm, solution)
                if largest(self._comm, residual / self._diagonal) <= 1e-9 * size:
                    return solution
            raise SolverError(f"the solver {self.name} did not converge: its residual is large.")
        return self._iterate(load, min(self._tolerance * slack, _LOOSEST_TOLERANCE))

    def _iterate(self, load: Floats, error: float) -> Floats:
        self._ksp.setTolerances(rtol=self._residual_for(max(error, self._tolerance)))
        solution = self._apply(load)
        self.counts["iterations"] += self._ksp.getIterationNumber()
        self._first_iterations = self._first_iterations or self._ksp.getIterationNumber()
        reason = self._ksp.getConvergedReason()
        if reason > 0 and reason != PETSc.KSP.ConvergedReason.CONVERGED_ITS:
            return self._iterate(load, error) if self._proved_worse() else solution
        failure = f"{self.name} did not converge in {self._ksp.getIterationNumber()} iterations"
        if not self._can_factorise:
            raise SolverError(
                f"the solver {failure} (PETSc reason {reason}). "
                'Try solver = "direct", or other PETSc options.'
            )
        self._may_switch = False
        self.warn(f"{failure}, so the matrix was factorised instead.")
        self._ksp.destroy()
        self._factorise()
        return self.solve(load)

    def _apply(self, load: Floats) -> Floats:
        solve = self._ksp.solveTranspose if self._transposed else self._ksp.solve
        self.counts["solves"] += 1
        return apply_to_array(solve, self.matrix, load)

    def solve_many(self, loads: Floats) -> Floats:
        """A⁻¹ times each row. Factors are read once for all, which is several times quicker."""
        if self.is_direct and len(loads) > 1:
            arrays = np.ascontiguousarray(loads, float), np.zeros(loads.shape)
            sizes = self.matrix.getSizes()[0], (PETSc.DECIDE, len(loads))
            blocks = [
                PETSc.Mat().createDense(sizes, array=a.T, comm=self.matrix.comm) for a in arrays
            ]
            (self._ksp.matSolveTranspose if self._transposed else self._ksp.matSolve)(*blocks)
            for block in blocks:
                block.destroy()
            self.counts["solves"] += len(loads)
            # One residual speaks for all, if each counts alike.
            peaks = highest(self._comm, [np.abs(row).max(initial=0.0) for row in arrays[1]])
            mix = np.cos(2.4 * np.arange(len(loads))) / np.where(peaks > 0, peaks, 1.0)
            multiply = transposed_product if self._transposed else product
            residual = mix @ loads - multiply(self.matrix, mix @ arrays[1])
            if all(self._comm.allgather((np.abs(residual) <= 1e-9 * self._diagonal).all())):
                return arrays[1]
        return np.reshape([self.solve(load) for load in loads], loads.shape)

    def solve_roughly(self, load: Floats, far: bool) -> Floats:
        """For a Newton step, which the next one corrects, and the more so `far` from the end."""
        if self.is_direct:
            return self._apply(load)
        return self._iterate(load, _FAR_TOLERANCE if far else _LOOSEST_TOLERANCE)

    def renew(self) -> bool:
        """Follow new values in `matrix`, on the old ordering or aggregates, if they still serve."""
        if self._symmetric and not (self.is_direct and is_symmetric(self.matrix)):
            return False
        if self._ksp.getIterationNumber() > _AGED * self._first_iterations > 0:
            return False
        try:
            self._ksp.setOperators(self.matrix)
            self._ksp.setUp()
        except PETSc.Error:
            return False
        self._count_set_up()
        return not any(self._comm.allgather(self._ksp.getPC().getFailedReason() != 0))

    def transposed(self) -> "LinearSolver":
        """Solves Aᵀ x = b with the same factors, and counts here."""
        if self._symmetric:
            return self
        adjoint = copy(self)
        adjoint._transposed, adjoint._may_switch = not self._transposed, False
        adjoint._diagonal = largest_entries(*self.matrix.transpose(PETSc.Mat()).getValuesCSR()[::2])
        return adjoint

    def _residual_for(self, error: float) -> float:
        """A residual understates the error by as much as the preconditioner is poor."""
        return max(error / max(self._condition / _WELL_CONDITIONED, 1), _TIGHTEST_TOLERANCE)

    def _proved_worse(self) -> bool:
        """Whether the last solve showed the preconditioner to be far poorer than was thought."""
        if self._ksp.getType() not in _MEASURING or not self._ksp.getIterationNumber():
            return False
        most, least = self._ksp.computeExtremeSingularValues()
        earlier = max(self._condition, _WELL_CONDITIONED)
        self._condition = max(self._condition, self._comm.bcast(most / least))
        return self._condition > 10 * earlier

    def steady(self, forcing: Forcing) -> Floats:
        """The steady heads under a forcing, fixed ones included."""
        return self.solve(forcing.load) + forcing.heads

    def serves(self, matrix: PETSc.Mat) -> bool:
        """Whether a matrix of the same layout equals this one, but for the order of its sums."""
        probe = np.cos(np.arange(len(self._diagonal)) * 2.4 + self._comm.rank)
        gap = (product(matrix, probe) - product(self.matrix, probe)) / self._diagonal
        return largest(self._comm, gap) < 2e-15

    def release(self) -> None:
        """Free the factors now. Left to the garbage collector, PETSc frees them much later."""
        self._ksp.destroy()
