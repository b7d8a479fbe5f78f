"""The largest change on the way, and the steady cycle of a stress that repeats.

A cycle's lag is that of its first harmonic, ĥ = ∫ h exp(−2πi t/P) dt over one period P, behind
the harmonic that the head would have if the aquifer stored nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from rtfem.base.arrays import Floats, chunks
from rtfem.base.errors import InputError
from rtfem.response.signals import Signals
from rtfem.response.timing import Periodic
from rtfem.response.transient import Transient

_GROWTH = 1.15  # from one sampled time to the next, unless that makes too many
_MOST_TIMES, _LEAST_IN_A_STRETCH = 4000, 4
_HALVINGS = 9  # of the interval around the best sample
_PHASES = 720
_LAG_NEEDS = 0.01  # the share of its range to which a cycle must be known


@dataclass(frozen=True, eq=False)
class Peaks:
    change: Floats  # from the start, with its sign
    time: Floats
    error: Floats  # how much larger in size the true peak may be, or smaller


@dataclass(frozen=True, eq=False)
class Cycles:
    peaks: Peaks  # of the steady cycle, whose times count from the start of a period
    range: Floats
    lag: Floats  # NaN where the cycle is too faint to have one


def times_after(events: Floats, end: float, fastest: float) -> Floats:
    """Times that spread out after each event, up to just before the next."""
    most, pieces = max(_MOST_TIMES // len(events), _LEAST_IN_A_STRETCH), []
    for start, stop in pairwise([*events, end]):
        span = stop - start
        first = min(max(0.01 * fastest, 1e-7 * span), span / 4)
        count = int(np.log(span / first) / np.log(_GROWTH)) + 2
        if count > most and stop < end:
            count, first = most, max(first, span / 2**most)
        pieces += [start + np.append(1e-9 * span, np.geomspace(first, span * (1 - 1e-9), count))]
    return np.concatenate(pieces)


class PeakFinder:
    """For signals of one kind."""

    def __init__(self, transient: Transient, kind: type[Signals]) -> None:
        self._transient, self._kind = transient, kind

    @cached_property
    def _tables(self) -> list[tuple[Floats, Floats, Floats]]:
        transient = self._transient
        t = times_after(
            transient.events, transient.events[-1] + 12 * transient.slowest, transient.fastest
        )
        return self._tabulated(transient, t)

    def _tabulated(self, transient: Transient, t: Floats) -> list[tuple[Floats, Floats, Floats]]:
        blocks = [t[part] for part in chunks(len(t), 256)]
        return [(t, self._kind.time_functions(transient, t), transient.bounds(t)) for t in blocks]

    def peaks(self, signals: Signals) -> Peaks:
        """Of a transient in which nothing repeats."""
        return _highest(self._transient, self._tables, signals, np.abs)

    @cached_property
    def _cycle(self) -> tuple[Transient, list[tuple[Floats, Floats, Floats]], float]:
        """The steady cycle alone, its tables, and its period."""
        parts = self._transient.parts
        repeating = [part.timing for part in parts if isinstance(part.timing, Periodic)]
        period = max(timing.duration for timing in repeating)
        counts = np.array([period / timing.duration for timing in repeating])
        if np.abs(counts - counts.round()).max() > 1e-6:
            raise InputError(
                "the schedules that repeat never come round together. Make the longest `repeat` "
                "a whole multiple of each of the others."
            )
        events = [
            np.add.outer(timing.duration * np.arange(round(count)), timing.phases[:-1]).ravel()
            for timing, count in zip(repeating, counts, strict=True)
        ]
        at_rest = Periodic((0.0, period), (0.0, 0.0))
        timings = [part.timing if isinstance(part.timing, Periodic) else at_rest for part in parts]
        cycle = Transient(
            [
                replace(p, timing=replace(t, settling=False))
                for p, t in zip(parts, timings, strict=True)
            ]
        )
        turns = np.unique(np.concatenate(events))
        turns = turns[np.diff(turns, append=period) > 1e-9 * period]
        t = np.union1d(times_after(turns, period, cycle.fastest), np.linspace(0, period, 100)[1:-1])
        return cycle, self._tabulated(cycle, t), period

    @cached_property
    def _harmonics(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each time function, and of those of the steady changes alone."""
        cycle, tables, period = self._cycle
        edges = np.union1d(np.concatenate([t for t, *_ in tables]), np.linspace(0, period, _PHASES))
        middles = (edges[1:] + edges[:-1]) / 2
        waves = np.diff(edges) * np.exp(-2j * np.pi * middles / period)
        harmonics = self._kind.time_functions(cycle, middles) @ waves
        steady = np.zeros_like(harmonics)
        steady[cycle.change_columns] = harmonics[cycle.change_columns]
        return harmonics, steady

    def cycles(self, signals: Signals) -> Cycles:
        cycle, tables, period = self._cycle
        high, low = (_highest(cycle, tables, signals, way) for way in (np.positive, np.negative))
        upward = np.abs(high.change) >= np.abs(low.change)
        error, extent = np.maximum(high.error, low.error), high.change - low.change
        peaks = Peaks(
            np.where(upward, high.change, low.change), np.where(upward, high.time, low.time), error
        )
        true, steady = (signals.weights @ harmonics for harmonics in self._harmonics)
        # A lag just below zero is none, and not a whole period.
        lag = (np.angle(steady * true.conj()) / (2 * np.pi) + 1e-6) % 1 - 1e-6
        known = (error + signals.noise < _LAG_NEEDS * extent) & (
            np.abs(steady) > 1e-9 * np.abs(true)
        )
        return Cycles(peaks, extent, np.where(known, period * lag.clip(min=0), np.nan))


def _highest(
    transient: Transient,
    tables: list[tuple[Floats, Floats, Floats]],
    signals: Signals,
    height: Callable[[Floats], Floats],
) -> Peaks:
    """Where the height of each change is surely largest: the error is taken off it first."""
    weights, envelopes, each = (
        signals.weights,
        transient.envelopes(signals.rows),
        np.arange(len(signals.rows)),
    )
    surely, possibly = np.full((2, len(each)), -np.inf)
    best, seen = np.zeros(len(each), int), 0
    for t, functions, bounds in tables:
        heights, errors = height(signals.change[:, None] - weights @ functions), envelopes @ bounds
        possibly = np.maximum(possibly, (heights + errors).max(axis=1))
        heights -= errors
        own = heights.argmax(axis=1)
        better = heights[each, own] > surely
        surely[better], best[better] = heights[each, own][better], seen + own[better]
        seen += len(t)

    def changes(t: Floats) -> Floats:
        return signals.change - np.einsum("rw,wr->r", weights, signals.time_functions(transient, t))

    times = np.concatenate([t for t, *_ in tables])
    left, time, right = (times[np.clip(best + step, 0, len(times) - 1)] for step in (-1, 0, 1))
    change = changes(time)
    error = np.maximum(possibly - height(change), height(change) - surely)
    for _ in range(_HALVINGS):
        points = np.array([left, (left + time) / 2, time, (time + right) / 2, right])
        values = np.array([changes(points[1]), change, changes(points[3])])
        chosen = height(values).argmax(axis=0)
        change, (left, time, right) = (
            values[chosen, each],
            (points[chosen + k, each] for k in range(3)),
        )
    return Peaks(change, time, error)
