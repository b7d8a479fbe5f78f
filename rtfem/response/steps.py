"""The transient of a nonlinear model: time steps at first, and decay modes for the tail.

Until the last step, at t_e, the remaining change is Σ_j q_j c_j(t), with cubic splines c_j
through the steps. After it the change is small enough to be linear, and `Modes` of the final
state take over. So the scaled moment k is

    ∫_0^t_e t^(k−1) / (k−1)! c(t) dt  +  Σ_(j=1…k) t_e^(k−j) / (k−j)! · (the tail's moment j)

The error is estimated from a second, coarser run. A row's difference between the two passes
through zero now and then, so the largest in a window of several steps is taken.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import lgamma
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.response.modes import Modes
from rtfem.response.transient import Transient

#: The stored vectors begin with the whole change, and the head that counts as steady.
CHANGE, LEVEL, FIRST_SNAPSHOT = range(3)
_LEAST_WINDOW, _MOST_WINDOWS = 3, 40


def spline_through(times: Floats, weights: Floats) -> Any:
    """A function of t. A time that repeats starts a new stretch, whose first step is straight."""
    from scipy.interpolate import CubicSpline, PPoly

    pieces = []
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(times) == 0) + 1), len(times)]):
        t, values = times[start:stop], weights[start:stop]
        slope = (values[1] - values[0]) / (t[1] - t[0])
        pieces.append(np.array([0 * slope, 0 * slope, slope, values[0]])[:, None])
        pieces.append(CubicSpline(t[1:], values[1:]).c)
    return PPoly(np.concatenate(pieces, axis=1), np.unique(times))


@dataclass(frozen=True, eq=False)
class Steps:
    """One row for each step."""

    times: Floats
    weights: Floats  # of the stored vectors, in what remains
    errors: Floats  # of those weights, estimated
    #: What the stored vectors may miss: a share of what remains, and a share of the level.
    missed: Floats
    #: How far from linear the last step still is, as a share of what remains.
    nonlinearity: Floats


class SteppedTransient(Transient):
    """Its `parts` are those of the tail, whose stored vectors follow the steps'."""

    def __init__(self, steps: Steps, parts: Sequence[Modes], is_record: bool) -> None:
        super().__init__(parts)
        self.is_record = is_record
        self.steps, self._tail, self._end = steps, Transient(parts), steps.times[-1]
        self._own = steps.weights.shape[1]
        self.width += self._own
        self.events = np.append(0.0, steps.times[1:][np.diff(steps.times) == 0])
        self.slowest = max(self.slowest, (self._end - self.events[-1]) / 12)
        self.fastest = min(self.fastest, steps.times[1])
        self._spline = spline_through(steps.times, steps.weights)
        self._sizes = np.linalg.norm(steps.weights, axis=1)
        self._sizes = np.maximum(self._sizes, 1e-9 * self._sizes.max())

    def _joined(self, t: Floats, early: Floats, late: Floats) -> Floats:
        return np.vstack([early * (t < self._end), late * (t >= self._end)])

    def _since_end(self, t: Floats) -> Floats:
        return np.maximum(t - self._end, 0.0)

    def coefficients(self, t: Floats) -> Floats:
        early = self._spline(np.minimum(t, self._end)).T
        return self._joined(t, early, self._tail.coefficients(self._since_end(t)))

    def rates(self, t: Floats) -> Floats:
        early = self._spline(np.minimum(t, self._end), 1).T
        return self._joined(t, early, self._tail.rates(self._since_end(t)))

    @cached_property
    def _windows(self) -> Ints:
        """The first step of each."""
        count = len(self.steps.times)
        return np.arange(0, count, max(_LEAST_WINDOW, count // _MOST_WINDOWS + 1))

    def bounds(self, t: Floats) -> Floats:
        times, since = self.steps.times, self._since_end(t)
        window = np.searchsorted(times[self._windows], t, side="right") - 1
        size = np.exp(np.interp(t, times, np.log(self._sizes)))
        early = (window == np.arange(len(self._windows))[:, None]) * size
        # An error of the decay rate grows with the time, as a share of what remains.
        carried = self._sizes[-1] * np.exp(-since / self._tail.slowest) * t / self._end
        return self._joined(t, early, np.vstack([carried, self._tail.bounds(since)]))

    def envelopes(self, rows: Floats) -> Floats:
        steps, own = self.steps, np.ascontiguousarray(rows[:, : self._own].T)
        largest = np.empty((len(self._windows), len(rows)))
        for window, (start, stop) in enumerate(pairwise([*self._windows, len(steps.times)])):
            of_remainder, of_level = steps.missed[start:stop].T[..., None]
            errors = np.abs(steps.errors[start:stop] @ own) + of_level * np.abs(own[LEVEL])
            errors += of_remainder * np.abs(steps.weights[start:stop] @ own)
            largest[window] = (errors / self._sizes[start:stop, None]).max(axis=0)
        padded = np.vstack([largest[:1], largest, largest[-1:]])
        largest = np.maximum(np.maximum(padded[:-2], padded[2:]), largest)
        last = np.abs(steps.weights[-1] @ own) / self._sizes[-1]
        carried = largest[-1] + steps.nonlinearity * last
        return np.vstack([largest, carried, self._tail.envelopes(rows[:, self._own :]).T]).T

    def moment_coefficients(self, order: int, scale: float) -> Floats:
        nodes, rule = np.polynomial.legendre.leggauss(6)
        edges = np.unique(self.steps.times) / scale
        half = np.diff(edges)[:, None] / 2
        t, lengths = (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * rule).ravel()

        def powers(time: Any) -> Floats:
            """time^k / k! for k below `order`."""
            return np.array([np.exp(k * np.log(time) - lgamma(k + 1)) for k in range(order)])

        moments = np.zeros((order + 1, self.width))
        moments[0, CHANGE] = 1
        moments[1:, : self._own] = (powers(t) * lengths) @ self._spline(t * scale)
        of_tail, delays = self._tail.moment_coefficients(order, scale), powers(edges[-1])
        for k in range(1, order + 1):
            moments[k, self._own :] = delays[k - 1 :: -1] @ of_tail[1 : k + 1]
        return moments
