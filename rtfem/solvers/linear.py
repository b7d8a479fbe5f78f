"""The one factorisation, or the one multigrid set-up, that serves every solve."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import SolverError
from rtfem.base.fenics import PETSc
from rtfem.base.parallel import largest, summed
from rtfem.solvers.cost import Shape
from rtfem.solvers.system import Forcing, applied, product

_ITERATIVE_TOLERANCE = 1e-9
_DIRECT_NOISE = 1e-13
_STALLED_AFTER = 300  # iterations
_WORKSPACE_MARGINS = (20, 100, 400)  # per cent above MUMPS's own estimate
_MUMPS_SHORT_OF_WORKSPACE = {-8, -9, -14, -15, -17, -20}
_MUMPS_SHORT_OF_MEMORY = {-5, -7, -13, -19}
# Where one direction is coupled far more strongly, point smoothers stall.
_THIN = 1e3
_FOR_THIN_CELLS = {
    "pc_gamg_threshold_scale": 0.0,
    "mg_levels_pc_type": "bjacobi",
    "mg_levels_sub_pc_type": "icc",
}
_CHOOSING_OPTIONS = ("ksp_type", "pc_type", "pc_factor_mat_solver_type")


class LinearSolver:
    """Solves A x = b again and again. PETSc options without a prefix override its choices.

    `kind` is "direct", "iterative" or "auto"; only "auto" ever changes from one to the other.
    """

    def __init__(
        self, matrix: PETSc.Mat, shape: Shape, kind: str, warn: Callable[[str], None]
    ) -> None:
        self.matrix, self.warn = matrix, warn
        self.counts: Counter[str] = Counter()
        self._shape = shape
        self._comm = matrix.comm.tompi4py()
        self._diagonal = matrix.getDiagonal().array.copy()
        chosen_by_user = any(PETSc.Options().hasName(name) for name in _CHOOSING_OPTIONS)
        self._may_switch = kind == "auto" and not chosen_by_user
        if not PETSc.Log.isActive():
            PETSc.Log.begin()
        if kind == "direct" or (kind == "auto" and shape.prefers_direct):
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
        # The iteration bounds a mean square, which the peak at a well hardly enters.
        squares = summed(self._comm, np.sum((solution / size) ** 2)) / self._shape.unknowns
        return size * (_DIRECT_NOISE + 0.3 * _ITERATIVE_TOLERANCE * float(np.sqrt(squares)))

    @contextmanager
    def _counting(self, name: str, *events: str) -> Iterator[None]:
        """Count what PETSc's own log says was done."""

        def logged() -> int:
            return sum(PETSc.Log.Event(event).getPerfInfo()["count"] for event in events)

        before = logged()
        yield
        self.counts[name] += logged() - before

    def _set_up(self, defaults: dict[str, object]) -> None:
        """PETSc reads options as late as the set-up, so the defaults stay in place until then."""
        options = PETSc.Options()
        if options.getString("pc_type", "lu") not in ("cholesky", "lu"):
            defaults.pop("pc_factor_mat_solver_type", None)
        added = [name for name in defaults if not options.hasName(name)]
        for name in added:
            options[name] = defaults[name]
        self._ksp = ksp = PETSc.KSP().create(self.matrix.comm)
        try:
            ksp.setOperators(self.matrix)
            ksp.setFromOptions()
            if ksp.getPC().getType() in ("cholesky", "lu"):
                counting = self._counting("factorisations", "MatCholFctrNum", "MatLUFactorNum")
            else:
                counting = self._counting("preconditioner_setups", "PCSetUp")
            with counting:
                ksp.setUp()
        except PETSc.Error as error:
            raise SolverError(f"PETSc could not set up its solver. {error}") from None
        finally:
            for name in added:
                del options[name]
        self._tolerance = ksp.getTolerances()[0]
        if not self.is_direct and self._tolerance > 100 * _ITERATIVE_TOLERANCE:
            self.warn(
                f"ksp_rtol = {self._tolerance:g} is loose: the times may be further off than "
                "their error estimates say."
            )

    def _factorise(self) -> None:
        shape = self._shape
        for attempt in count():
            self._set_up(
                {
                    "ksp_type": "preonly",
                    "ksp_rtol": _ITERATIVE_TOLERANCE,
                    "pc_type": "cholesky",
                    "pc_factor_mat_solver_type": "mumps",
                    # Minimum fill is quickest to find in a plane; a solid needs dissection.
                    "mat_mumps_icntl_7": 5 if len(shape.cuts) == 3 else 2,
                    "mat_mumps_icntl_14": _WORKSPACE_MARGINS[attempt],
                }
            )
            pc = self._ksp.getPC()
            if not any(self._comm.allgather(pc.getFailedReason() != 0)):
                return
            is_mumps = pc.getFactorSolverType() == "mumps"
            code = pc.getFactorMatrix().getMumpsInfog(1) if is_mumps else 0
            self._ksp.destroy()
            if code not in _MUMPS_SHORT_OF_WORKSPACE or attempt + 1 == len(_WORKSPACE_MARGINS):
                break
        if code not in _MUMPS_SHORT_OF_WORKSPACE | _MUMPS_SHORT_OF_MEMORY:
            raise SolverError(
                f"the factorisation failed (MUMPS error {code}). The matrix is singular to "
                "rounding: look for a conductance, a leakance or a contrast that is extreme."
            )
        if not self._may_switch:
            raise SolverError(
                f"MUMPS ran out of memory (error {code}). Use more machines, a coarser mesh or "
                'solver = "iterative".'
            )
        self._may_switch = False
        self.warn(f"MUMPS ran short of memory (error {code}), so multigrid took over.")
        self._set_up_multigrid()

    def _set_up_multigrid(self) -> None:
        self._set_up(
            {
                "ksp_type": "cg",
                "ksp_rtol": _ITERATIVE_TOLERANCE,
                "ksp_atol": 0,
                "ksp_max_it": _STALLED_AFTER * (1 if self._can_factorise else 10),
                "pc_type": "gamg",
                "pc_gamg_threshold": 0.02,
                **(_FOR_THIN_CELLS if self._shape.anisotropy > _THIN else {}),
            }
        )

    @property
    def _can_factorise(self) -> bool:
        return self._may_switch and self._shape.factor_fits

    def solve(self, load: Floats, slack: float = 1.0) -> Floats:
        """A⁻¹ load. An iterative solve may be `slack` times less exact than usual."""
        if not self.is_direct:
            self._ksp.setTolerances(rtol=max(min(self._tolerance * slack, 1e-3), self._tolerance))
        with self._counting("solves", "KSPSolve"):
            solution = applied(self._ksp.solve, self.matrix, load)
        reason = self._ksp.getConvergedReason()
        if self.is_direct:
            residual = largest(self._comm, (load - product(self.matrix, solution)) / self._diagonal)
            if reason > 0 and residual <= 1e-9 * largest(self._comm, solution):
                return solution
            raise SolverError(f"the solver {self.name} did not converge: its residual is large.")
        self.counts["iterations"] += self._ksp.getIterationNumber()
        if reason > 0 and reason != PETSc.KSP.ConvergedReason.CONVERGED_ITS:
            return solution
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

    def steady(self, forcing: Forcing) -> Floats:
        """The steady heads under a forcing, held ones included."""
        return self.solve(forcing.load) + forcing.heads

    def serves(self, matrix: PETSc.Mat) -> bool:
        """Whether a matrix of the same layout equals this one, but for the order of its sums."""
        probe = np.cos(np.arange(len(self._diagonal)) * 2.4 + self._comm.rank)
        gap = (product(matrix, probe) - product(self.matrix, probe)) / self._diagonal
        return largest(self._comm, gap) < 2e-15

    def release(self) -> None:
        """Free the factors now. Left to the garbage collector, PETSc frees them much later."""
        self._ksp.destroy()
