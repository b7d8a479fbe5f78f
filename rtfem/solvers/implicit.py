"""One implicit time step:  α V(u) + known + F(u, made) = 0.

A factorisation costs as much as some twenty solves. So the factors of an earlier step are kept
for as long as they converge, and Anderson's mixing of the last few iterates makes up for their age.
"""

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import SolverError
from rtfem.base.parallel import summed
from rtfem.base.petsc import MPI
from rtfem.solvers.newton_matrix import NewtonMatrix
from rtfem.solvers.protocols import Equations

_STALE = 2.5  # how far α may be from that of the factors, as a ratio
_AHEAD = 1.8  # steps mostly grow, so new factors are made for a longer one
_MIXED = 4
_MOST_ITERATIONS, _MOST_FACTORISATIONS = 30, 6


class ImplicitStep:
    """Collective."""

    def __init__(self, equations: Equations, matrix: NewtonMatrix, comm: MPI.Comm) -> None:
        self._equations, self._matrix, self._comm = equations, matrix, comm
        #: The last correction, in units of the allowed error. It shows where a step failed.
        self.correction = np.zeros(len(equations.fixed))

    def solve(
        self, guess: Floats, made: Floats, weight: float, known: Floats, allowed: Floats
    ) -> Floats | None:
        """The state, within `allowed` as a root mean square; None if it was not found."""
        equations = self._equations
        state = np.where(equations.fixed, equations.fixed_heads(made), guess)
        try:
            with np.errstate(all="ignore"):  # a wild iterate is a failure, and no fault
                return self._iterate(state, made, weight, known, allowed)
        except SolverError:
            return None

    def _iterate(
        self, state: Floats, made: Floats, weight: float, known: Floats, allowed: Floats
    ) -> Floats | None:
        equations, matrix = self._equations, self._matrix
        if not weight / _STALE < matrix.weight < weight * _STALE:
            matrix.factorise(state, made, weight / _AHEAD)
        count = summed(self._comm, np.count_nonzero(np.isfinite(allowed)))
        corrections: list[Floats] = []
        proposals: list[Floats] = []
        size, factorisations, slow = np.inf, 0, 0
        for _ in range(_MOST_ITERATIONS):
            residual = weight * equations.volume(state) + known + equations.residual(state, made)
            if slow > 1 or len(proposals) > 2 * _MIXED:
                if (factorisations := factorisations + 1) > _MOST_FACTORISATIONS:
                    return None
                matrix.factorise(state, made, weight)
                corrections, proposals, size, slow = [], [], np.inf, 0
            # Halfway between what the slow modes need and what the stiff ones do.
            step = -2 / (1 + weight / matrix.weight) * matrix.solve(residual)
            self.correction = step / allowed
            earlier, size = (
                size,
                np.sqrt(summed(self._comm, self.correction @ self.correction) / count),
            )
            if not np.isfinite(size):
                return None
            rate = size / earlier if proposals else 0.5
            slow += (rate > 0.6) + (rate > 1.5)
            corrections.append(self.correction)
            proposals.append(state + step)
            if rate <= 1.5:
                mixed = self._mixed(corrections[-_MIXED:], proposals[-_MIXED:])
                state = np.where(equations.fixed, state, equations.limited(state, mixed))
            if size * min(max(rate, 0.25) / max(1 - rate, 0.1), 3) <= 1:
                return state
        return None

    def _mixed(self, corrections: list[Floats], proposals: list[Floats]) -> Floats:
        """The mean of the proposals whose weights leave the least mean correction."""
        if len(proposals) == 1:
            return proposals[0]
        rows = np.array(corrections)
        rows[:-1] -= rows[-1]
        products = summed(self._comm, rows[:-1] @ rows.T)
        shares = -np.linalg.lstsq(products[:, :-1], products[:, -1], 1e-10)[0]
        return proposals[-1] + shares @ (np.array(proposals[:-1]) - proposals[-1])
