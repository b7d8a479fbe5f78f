"""Steady states F(u) = 0, by PETSc's SNES.

Where Newton's method alone fails, the aquifer is let run towards its steady state by ever
longer steps of  (V(u) − V(u_old)) / Δt + F(u) = 0,  which each stay close to their start.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import SolverError, place
from rtfem.base.parallel import largest, summed
from rtfem.base.petsc import MPI, PETSc
from rtfem.solvers.newton_matrix import NewtonMatrix
from rtfem.solvers.protocols import Equations
from rtfem.solvers.system import diagonal_of

# Sizes of a Newton step, as shares of the heads.
_ROUNDING, _NEAR_ROUNDING, _SETTLED, _FAR = 3e-15, 1e-12, 1e-8, 1e-6
_MOST_ITERATIONS, _PATIENCE = 60, 6
_MOST_CONTINUATION_STEPS = 150
_DRY_WEIGHT = 1e-3  # the head of dry ground matters little, and is slow to settle


@dataclass(frozen=True, eq=False)
class SteadyState:
    state: Floats
    noise: float  # how far a head may be off


def steady_state(
    equations: Equations,
    matrix: NewtonMatrix,
    guess: Floats,
    made: Floats,
    comm: MPI.Comm,
    say: Callable[[str], None],
) -> SteadyState:
    """Collective. Raises a `SolverError` with the place if there is none to be found."""
    state = np.where(equations.fixed, equations.fixed_heads(made), guess)
    newton = _Newton(equations, matrix, made, comm)
    found = newton.solve(state)
    if found is None:
        found = _by_continuation(newton, state, say)
    equations.check(found, made)
    return SteadyState(found, newton.noise)


def _by_continuation(newton: "_Newton", state: Floats, say: Callable[[str], None]) -> Floats:
    equations, comm = newton.equations, newton.comm
    conductance = np.abs(diagonal_of(equations.jacobian(state, newton.made))).sum()
    capacity, conductance = summed(
        comm, [diagonal_of(equations.capacity(state)).sum(), conductance]
    )
    length, rise, retry_below = 10 * capacity / conductance, np.zeros(len(state)), np.inf
    for count in range(_MOST_CONTINUATION_STEPS):
        say(f"approaching the steady state, step {count + 1}")
        stepped = newton.solve(state, 1 / length)
        if stepped is None:
            length /= 4
            continue
        moved = largest(comm, rise)
        rise, state = stepped - state, stepped
        length *= 8 if newton.iterations <= 4 else 3 if newton.iterations <= 8 else 1.5
        # Once longer steps move the heads less, the steady state is near.
        if (moving := largest(comm, rise)) <= min(moved / 2, retry_below):
            if (found := newton.solve(state)) is not None:
                return found
            retry_below = moving / 10
    where, amount = worst_place(comm, equations.points, rise if rise.any() else newton.step)
    raise SolverError(
        f"no steady state was found: the head near {where} keeps "
        f"{'rising' if amount > 0 else 'falling'}. Look there for water that nothing can "
        f"{'carry away' if amount > 0 else 'supply'}, or for ground that falls dry and wets again."
    )


def worst_place(comm: MPI.Comm, points: Floats, values: Floats) -> tuple[str, float]:
    """Where the values are largest in size, and the value there. Collective."""
    sizes = np.nan_to_num(np.abs(values), nan=np.inf)
    own = [(sizes[i], points[i].tolist(), values[i]) for i in np.argsort(sizes)[-1:]]
    _, point, value = max(comm.allreduce(own))
    return place(float(f"{x:.7g}") for x in point), float(value)


class _Newton:
    """SNES, with `NewtonMatrix` as its linear solver and the model's own limits on a step."""

    def __init__(
        self, equations: Equations, matrix: NewtonMatrix, made: Floats, comm: MPI.Comm
    ) -> None:
        self.equations, self.made, self.comm, self._matrix = equations, made, comm, matrix
        self.step, self.noise, self.iterations = np.zeros(len(equations.fixed)), np.inf, 0

    def solve(self, start: Floats, weight: float = 0.0) -> Floats | None:
        """The steady state, or with a weight of 1/Δt a rough step; None on failure."""
        self._weight, self._volume = weight, self.equations.volume(start) if weight else 0.0
        self._sizes: list[float] = []
        self._relaxation, self._taken = np.ones(len(start)), np.zeros(len(start))
        state = PETSc.Vec().createWithArray(start.copy(), (len(start), None), comm=self.comm)
        shell = PETSc.Mat().createConstantDiagonal((state.getSizes(),) * 2, 1.0, self.comm)
        snes, residual = PETSc.SNES().create(self.comm), state.duplicate()
        snes.setType("newtonls")
        snes.setFunction(self._residual, residual)
        snes.setJacobian(self._jacobian, shell, shell)
        snes.setConvergenceTest(self._verdict)
        snes.setTolerances(max_it=_MOST_ITERATIONS + 1)
        snes.getLineSearch().setType("none")
        snes.getKSP().setType("preonly")
        snes.getKSP().getPC().setType("python")
        snes.getKSP().getPC().setPythonContext(self)
        with np.errstate(all="ignore"):  # a wild iterate is a failure, and no fault
            snes.solve(None, state)
        found = state.array_r.copy() if snes.getConvergedReason() > 0 else None
        self.iterations = len(self._sizes)
        for used in (snes, shell, residual, state):
            used.destroy()
        return found

    def _residual(self, _: Any, state: PETSc.Vec, result: PETSc.Vec) -> None:
        residual = self.equations.residual(state.array_r, self.made)
        if self._weight:
            residual = residual + self._weight * (
                self.equations.volume(state.array_r) - self._volume
            )
        result.array[:] = np.where(self.equations.fixed, 0.0, residual)

    def _jacobian(self, _: Any, state: PETSc.Vec, *__: Any) -> None:
        self._state, sizes = state.array_r.copy(), self._sizes
        # The old factors will do for as long as each step is a small part of the last.
        self._fresh = len(sizes) < 2 or sizes[-1] > max(0.15 * sizes[-2], _NEAR_ROUNDING)

    def apply(self, _: Any, residual: PETSc.Vec, result: PETSc.Vec) -> None:
        """As SNES's preconditioner: the step that it is to subtract."""
        state = self._state
        try:
            if self._fresh:
                self._matrix.factorise(state, self.made, self._weight)
            far = not self._sizes or self._sizes[-1] > _FAR
            self.step = step = -self._matrix.solve(residual.array_r, far)
        except SolverError:
            step = np.full(len(state), np.nan)
        if not all(self.comm.allgather(np.isfinite(step).all())):
            self._sizes.append(np.inf)
            result.array[:] = 0
            return
        dry = self.equations.dry(state)
        # The mean, since a few unknowns that are no heads may be far larger.
        total, count = summed(self.comm, [np.abs(state).sum() + np.abs(step).sum(), len(state)])
        scale = np.abs(state) + (total / count or 1.0)
        self._sizes.append(largest(self.comm, step / scale * np.where(dry, _DRY_WEIGHT, 1.0)))
        self.noise = (2 * self._sizes[-1] + _ROUNDING) * 2 * total / count

        # An unknown that jumps to and fro across a switch gets shorter steps.
        turned = (step * self._taken < 0) & (np.abs(step) > 0.5 * np.abs(self._taken))
        turned &= np.abs(step) > _SETTLED * scale
        self._relaxation = np.where(
            turned, self._relaxation / 2, np.minimum(1.5 * self._relaxation, 1)
        )
        self._taken = self.equations.limited(state, state + self._relaxation * step) - state
        result.array[:] = np.where(self.equations.fixed, 0.0, -self._taken)

    def _verdict(self, *_: Any) -> int:
        reason, sizes = PETSc.SNES.ConvergedReason, self._sizes
        if not sizes:
            return reason.ITERATING
        size, stalled = sizes[-1], len(sizes) > 1 and sizes[-1] > 0.5 * sizes[-2]
        if self._weight:
            done = size <= max(0.01 * sizes[0], _SETTLED) < np.inf
        else:
            done = size <= (
                _ROUNDING if not stalled else _SETTLED if self._fresh else _NEAR_ROUNDING
            )
        if done:
            return reason.CONVERGED_SNORM_RELATIVE
        most = _MOST_ITERATIONS // (4 if self._weight else 1)
        hopeless = size == np.inf or len(sizes) - np.argmin(sizes) > _PATIENCE or len(sizes) >= most
        return reason.DIVERGED_MAX_IT if hopeless else reason.ITERATING
