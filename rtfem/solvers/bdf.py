"""The transient of a nonlinear model, by backward differences of varying step and order k:

    Σ_j w_j V(u_j) + F(u_0, made) = 0

The w_j differentiate the polynomial through the new time and the last k. Differencing V, and
not u, conserves water where the storage jumps; petsc4py's TS has no way to state that. The
local error is the gap between u_0 and its extrapolation from the last k + 1 times, times
(t_0 − t_1) / (t_0 − t_(k+1)).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import SolverError
from rtfem.base.petsc import MPI
from rtfem.solvers.implicit import ImplicitStep
from rtfem.solvers.newton_matrix import NewtonMatrix
from rtfem.solvers.protocols import Equations
from rtfem.solvers.steady import worst_place

#: By order, the ratio of one step to the last up to which the method stays stable.
_MOST_GROWTH = {1: 3.0, 2: 2.0, 3: 1.55, 4: 1.27, 5: 1.13}
_MOST_FAILURES = 14
_FEW_EVENTS = 20


@dataclass(frozen=True, eq=False)
class Step:
    time: float
    state: Floats
    volume: Floats
    watched: Floats  # what `ErrorControl.watch` made of it


class ErrorControl(Protocol):
    """Says what is watched, and how exact it must be. Collective."""

    tolerance: float

    def watch(self, state: Floats, made: Floats, volume: Floats, filling: Floats) -> Floats:
        """`filling` is dV/dt."""

    def focus(self, step: Step) -> Floats:
        """Judge by this step from now on. Returns how far each unknown's solve may be off."""

    def size(self, error: Floats) -> float:
        """Of an error in what is watched: 1 at the tolerance."""


def shares_made(equations: Equations, time: float) -> Floats:
    """Just after `time`."""
    return np.array([t.final - t.pending(np.array([time]))[0] for t in equations.timings])


def final_shares(equations: Equations) -> Floats:
    return np.array([timing.final for timing in equations.timings])


class Bdf:
    """Collective. It keeps the last six steps, however many it takes."""

    def __init__(
        self, equations: Equations, matrix: NewtonMatrix, control: ErrorControl, comm: MPI.Comm
    ) -> None:
        self._equations, self._control, self._comm = equations, control, comm
        self._implicit = ImplicitStep(equations, matrix, comm)

    def stretches(self, start: Step, first: float, end: float) -> Iterator[Iterator[Step]]:
        """The steps from each kink or jump of the stresses to the next, each led by its start.

        `first` is the length of the first step after one.
        """
        events = np.unique([time for timing in self._equations.timings for time in timing.times])
        self._last = start
        for begin, stop in pairwise([*events, end]):
            length = first
            if len(events) > _FEW_EVENTS and stop < end:
                length = max(first, np.sqrt(self._control.tolerance) * (stop - begin))
            yield self._stretch(begin, stop, min(max(length, 1e-9 * begin), (stop - begin) / 8))

    def _stretch(self, begin: float, stop: float, first: float) -> Iterator[Step]:
        equations, last = self._equations, self._last
        yield last
        # A head that is fixed jumps at once, with the water that it stores.
        heads = equations.fixed_heads(shares_made(equations, begin))
        state = np.where(equations.fixed, heads, last.state)
        volume = np.where(equations.fixed, equations.volume(state), last.volume)
        history = [Step(begin, state, volume, last.watched)]
        allowed = self._control.focus(last)
        length, order, failures, strictness = first, 1, 0, 1.0
        while (now := history[0].time) < stop:
            left = stop - now
            time = stop if length >= left else now + min(length, left / 2)
            step = self._step(history, order, time, strictness * allowed)
            if step is None:
                if (failures := failures + 1) > _MOST_FAILURES:
                    raise self._failure(now)
                length, order = (time - now) / 4, min(order, 2)
                continue
            sizes = {
                k: self._error(history, step, k)
                for k in (order - 1, order, order + 1)
                if k in _MOST_GROWTH and k < len(history)
            }
            growths = {
                k: min(0.85 * max(size, 1e-9) ** (-1 / (k + 1)), _MOST_GROWTH[k])
                for k, size in sizes.items()
            }
            # What a solve leaves over can pass for an error of the step, above all in a flow.
            hindered = sizes and max(growths.values()) < 1
            strictness = float(np.clip(strictness * (0.4 if hindered else 1.15), 0.03, 1))
            # Across a switch no step is short enough. Comparing two runs shows what that costs.
            least = max(0.3 * np.cbrt(self._control.tolerance) * (now - begin), 0.3 * first)
            if sizes.get(order, 0) > 1.5 and time - now > 1.5 * least:
                order = max((k for k in growths if k <= order), key=lambda k: growths[k])
                length = max((time - now) * np.clip(growths[order], 0.2, 0.8), least)
                continue
            order = max(growths, key=lambda k: growths[k], default=1)
            length = (time - now) * growths.get(order, 1.0)
            length, failures = max(length, min(least, 2 * (time - now))), 0
            # What stores no water has jumped since the start, which so belongs to no polynomial.
            history = [step, *history[: 5 * (now > begin)]]
            equations.check(step.state, shares_made(equations, time * (1 - 1e-13)))
            allowed, self._last = self._control.focus(step), step
            yield step

    def _step(self, history: list[Step], order: int, time: float, allowed: Floats) -> Step | None:
        equations = self._equations
        # A jump at the very end of a step belongs to the next one.
        made = shares_made(equations, time * (1 - 1e-13))
        used, known_by = history[:order], history[: order + 1]
        gaps = np.array([time - step.time for step in used])
        weight, weights = (1 / gaps).sum(), -_extrapolation(used, time) / gaps
        known = _combined(weights, [step.volume for step in used])
        guess = _combined(_extrapolation(known_by, time), [step.state for step in known_by])
        guess = equations.limited(used[0].state, guess)
        state = self._implicit.solve(guess, made, weight, known, allowed)
        if state is None:
            return None
        volume = equations.volume(state)
        filling = weight * volume + known
        rates = np.array(
            [timing.rate(np.array([time * (1 - 1e-13)]))[0] for timing in equations.timings]
        )
        if equations.reactions and rates.any():
            # A fixed head's rate is known. A difference would make its flow jump with the order.
            moved = equations.fixed_heads(made + rates / weight) - equations.fixed_heads(made)
            moved -= state + _combined(weights / weight, [step.state for step in used])
            filling += weight * (equations.volume(state + equations.fixed * moved) - volume)
        return Step(time, state, volume, self._control.watch(state, made, volume, filling))

    def _error(self, history: list[Step], new: Step, order: int) -> float:
        used = history[: order + 1]
        gap = new.watched - _combined(_extrapolation(used, new.time), [s.watched for s in used])
        return self._control.size(gap * ((new.time - used[0].time) / (new.time - used[-1].time)))

    def _failure(self, time: float) -> SolverError:
        where, _ = worst_place(self._comm, self._equations.points, self._implicit.correction)
        return SolverError(
            f"the transient did not converge at the time {time:.6g}, near {where}. Look there for "
            "ground that falls dry or a river that switches, or ask for linearise = true."
        )


def _combined(weights: Floats, vectors: list[Floats]) -> Floats:
    total = weights[0] * vectors[0]
    for weight, vector in zip(weights[1:], vectors[1:], strict=True):
        total += weight * vector
    return total


def _extrapolation(steps: list[Step], time: float) -> Floats:
    """Lagrange's weights of the steps, for the value at this time."""
    gaps = np.array([time - step.time for step in steps])
    apart = gaps[None, :] - gaps[:, None] + np.diag(gaps)
    return (gaps[None, :] / apart).prod(axis=1)
