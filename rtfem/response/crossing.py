"""The last time at which each remaining change crosses its level, with an error estimate.

Times are scanned from late to early in blocks, and a row leaves the scan once it has crossed.
So the work does not grow with the range of time scales, and the memory only with the rows
given at once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.response.signals import Signals
from rtfem.response.transient import Transient

_GROWTH = 1.15  # from one scanned time to the next
_BLOCK = 32  # intervals scanned at once
_FINE = 16  # steps in an interval that gets a closer look
_CLOSE = 0.9  # share of the level that earns that look: a peak may hide between two times
_HIDDEN = 2.5e-4  # share of the level by which a peak can exceed its fine samples
_LAST_DECAY = 60  # decay times after which nothing above rounding is left
_HISTORY_STRIDE, _MOST_HISTORY_TIMES = 3, 500
_NOTABLE_RETREAT = 0.01


@dataclass(frozen=True, eq=False)
class Crossings:
    time: Floats
    error: Floats  # estimated, relative to the time
    curable: Mask  # more solves would lower the error
    value: Floats  # the remaining change at the crossing, whose sign shows an overshoot


@dataclass(frozen=True, eq=False)
class History:
    peak_remainder: Floats  # the largest distance from the final value
    peak_change: Floats  # the largest distance from the first value
    retreats: Mask  # the remaining change surely grows again, or overshoots


class Scanner:
    """Searches signals of one kind for their crossings."""

    def __init__(self, transient: Transient, kind: type[Signals]) -> None:
        self._transient = transient
        self._kind = kind
        self._times = _scan_times(transient)
        self._block = lru_cache(maxsize=64)(self._tabulate_block)
        self._interval = lru_cache(maxsize=1024)(self._tabulate_interval)
        self._history = lru_cache(maxsize=1)(self._tabulate_history)

    def _tabulate(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        return t, self._kind.time_functions(self._transient, t), self._transient.bounds(t)

    def _tabulate_block(self, last: int) -> tuple[Floats, Floats, Floats]:
        return self._tabulate(self._times[max(last - _BLOCK, 0) : last + 1])

    def _tabulate_interval(self, first: int) -> tuple[Floats, Floats, Floats]:
        return self._tabulate(np.linspace(self._times[first], self._times[first + 1], _FINE + 1))

    def _tabulate_history(self) -> tuple[Floats, Floats, Floats]:
        transient = self._transient
        end = transient.events[-1] + 10 * transient.slowest
        t = self._times[(self._times >= 0.1 * transient.fastest) & (self._times <= end)]
        stride = max(_HISTORY_STRIDE, len(t) // _MOST_HISTORY_TIMES)
        # Peaks lie where the forcing turns.
        turns = self._times[np.searchsorted(self._times, transient.events[1:]) - 1]
        turns = turns[:: 1 + len(turns) // _MOST_HISTORY_TIMES]
        return self._tabulate(np.union1d(t[::stride], turns))

    def crossings(self, signals: Signals, level: Floats) -> Crossings:
        """When the size of each remaining change is last at `level`."""
        envelopes = self._transient.envelopes(signals.rows)
        search = _Search(signals.weights, envelopes, level, signals.noise)
        for last in range(len(self._times) - 1, 0, -_BLOCK):
            active = np.flatnonzero(~search.found)
            if not len(active):
                break
            close = search.scan(active, *self._block(last))
            suspect = close[:, :-1] | close[:, 1:]
            while (waiting := suspect.any(axis=1) & ~search.found[active]).any():
                active, suspect = active[waiting], suspect[waiting]
                latest = suspect.shape[1] - 1 - np.argmax(suspect[:, ::-1], axis=1)
                suspect[np.arange(len(active)), latest] = False
                self._look_closely(search, active, latest + max(last - _BLOCK, 0))
        return search.result(resolution=1e-15 * self._transient.slowest)

    def _look_closely(self, search: "_Search", active: Ints, intervals: Ints) -> None:
        order = np.argsort(intervals, kind="stable")
        active, intervals = active[order], intervals[order]
        values = np.empty((len(active), _FINE + 1))
        edges = [0, *(np.flatnonzero(np.diff(intervals)) + 1), len(active)]
        bounds = []
        for start, stop in pairwise(edges):
            _, coefficients, bound = self._interval(intervals[start])
            np.matmul(search.rows.take(active[start:stop], 0), coefficients, out=values[start:stop])
            bounds.append(bound.T)
        table, which = np.array(bounds), np.repeat(np.arange(len(bounds)), np.diff(edges))

        def errors(each: Ints, samples: Ints) -> Floats:
            return (table[which[each], samples] * search.envelopes[active[each]]).sum(axis=-1)

        starts = self._times[intervals]
        search.settle(active, starts, (self._times[intervals + 1] - starts) / _FINE, values, errors)

    def history(self, signals: Signals) -> History:
        """What each row does on its way, as far as the estimated error leaves no doubt."""
        _, coefficients, bounds = self._history()
        change, noise = signals.change, signals.noise
        # In units of each row's own change, single precision is ample and twice as quick.
        unit = np.copysign(np.maximum(np.abs(change), np.maximum(noise, 1e-300)), change)
        shares = (coefficients.T @ signals.weights.T / unit).astype(np.float32)
        envelopes = self._transient.envelopes(signals.rows).T / np.abs(unit)
        errors = np.minimum(_outer(bounds.T, envelopes), 1e30).astype(np.float32)
        surely, lowest = shares - errors, np.add(shares, errors, out=errors)
        lowest[0] = np.minimum(lowest[0], change / unit)
        for earlier, later in pairwise(lowest):
            np.minimum(earlier, later, out=later)
        whole, most, beyond = change / unit, surely.max(axis=0), -lowest[-1]
        retreat = np.maximum(np.subtract(surely, lowest, out=surely).max(axis=0), beyond)
        return History(
            peak_remainder=np.maximum(np.maximum(most, beyond), whole) * np.abs(unit),
            peak_change=np.maximum(np.maximum(most - whole, whole + beyond), whole) * np.abs(unit),
            retreats=retreat > _NOTABLE_RETREAT + noise / np.abs(unit),
        )


def _outer(left: Floats, right: Floats) -> Floats:
    """A matrix product. With one timing it is an outer one, at which BLAS is slow."""
    return left * right if len(right) == 1 else left @ right


class _Search:
    """What is known so far about each row."""

    def __init__(self, rows: Floats, envelopes: Floats, level: Floats, noise: Floats) -> None:
        self.rows, self.envelopes, self.level, self.noise = rows, envelopes, level, noise
        self.found = np.zeros(len(rows), bool)
        self.time, self.value, self.shift, self.truncation = np.zeros((4, len(rows)))
        # The last time at which the row may be above its level, and the error then.
        self.unsure_until, self.unsure_truncation = np.zeros((2, len(rows)))

    def scan(self, active: Ints, t: Floats, coefficients: Floats, bounds: Floats) -> Mask:
        """Where the active rows come close to their levels."""
        rows = self.rows if len(active) == len(self.rows) else self.rows[active]
        sizes = rows @ coefficients
        np.abs(sizes, out=sizes)
        level, envelopes = self.level[active], self.envelopes[active]
        # A smaller error can matter only where the row comes close, and gets a closer look.
        rough = envelopes.dot(bounds.max(axis=1)) + self.noise[active] > (1 - _CLOSE) * level
        self._note_unsure(active[rough], sizes[rough], _outer(envelopes[rough], bounds), t[None, :])
        return sizes > _CLOSE * level[:, None]

    def _note_unsure(self, active: Ints, sizes: Floats, errors: Floats, t: Floats) -> None:
        possible = sizes + errors > (self.level - self.noise)[active, None]
        each = np.arange(len(active))
        latest = possible.shape[1] - 1 - np.argmax(possible[:, ::-1], axis=1)
        when = np.broadcast_to(t, sizes.shape)[each, latest]
        later = possible[each, latest] & (when > self.unsure_until[active])
        self.unsure_until[active[later]] = when[later]
        self.unsure_truncation[active[later]] = errors[each, latest][later]

    def settle(
        self,
        active: Ints,
        start: Floats,
        step: Floats,
        values: Floats,
        errors: Callable[[Ints, Ints], Floats],
    ) -> None:
        """Take in fine samples of one interval for each active row."""
        sizes, level = np.abs(values), self.level[active]
        above = sizes > level[:, None]
        each = np.arange(len(active))
        last = _FINE - np.argmax(above[:, ::-1], axis=1)
        crossed = above[each, last]

        missed, samples = np.flatnonzero(~crossed), np.arange(_FINE + 1)
        peaks = sizes[missed]
        peaks[:, 1:] *= 1 + _HIDDEN * (peaks[:, 1:] > peaks[:, :-1])
        times = start[missed, None] + step[missed, None] * samples
        self._note_unsure(active[missed], peaks, errors(missed[:, None], samples), times)

        each, last, members = each[crossed], last[crossed], active[crossed]
        sign, level = np.sign(values[each, last]), level[crossed]
        first = np.clip(last - 1, 0, _FINE - 3)
        excess = [sign * values.take(each * (_FINE + 1) + first + i) - level for i in range(4)]
        position, slope = cubic_root(excess, np.minimum(last, _FINE - 1) - first)
        self.found[members] = True
        self.time[members] = start[each] + step[each] * (first + position)
        self.value[members] = sign * level
        self.truncation[members] = truncation = errors(each, last)
        with np.errstate(divide="ignore", invalid="ignore"):
            self.shift[members] = (truncation + self.noise[members]) * step[each] / slope

    def result(self, resolution: float) -> Crossings:
        """`resolution` is the rounding error of a decay time."""
        doubted = self.unsure_until - self.time > self.shift
        shift = np.where(
            doubted, self.unsure_until - self.time, self.shift + resolution * self.found
        )
        truncation = np.where(doubted, self.unsure_truncation, self.truncation)
        with np.errstate(divide="ignore", invalid="ignore"):
            error = np.where(shift == 0, 0.0, shift / self.time)
        curable = truncation > np.maximum(self.noise, 1e-10 * self.level)
        # An error of 1 says that no digit is known.
        return Crossings(self.time, np.fmin(error, 1.0), curable, self.value)


def cubic_root(samples: list[Floats], bracket: Ints) -> tuple[Floats, Floats]:
    """Where the cubic through four samples falls through zero after sample `bracket`.

    Returns the position in steps from the first sample, and the steepness there.
    """
    y0, y1, y2, y3 = samples
    first, second, third = y1 - y0, (y2 - 2 * y1 + y0) / 2, (y3 - 3 * y2 + 3 * y1 - y0) / 6
    linear, square = first - second + 2 * third, second - 3 * third
    left, right = (
        np.where(bracket == 1, b, np.where(bracket, c, a)) for a, b, c in (samples[:3], samples[1:])
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        x = bracket + np.clip(np.nan_to_num(left / (left - right)), 0, 1)
        for _ in range(3):
            slope = linear + x * (2 * square + 3 * third * x)
            step = (y0 + x * (linear + x * (square + third * x))) / slope
            x = np.clip(x - np.where(slope < 0, step, 0.0), bracket, bracket + 1)
    return x, np.abs(slope)


def _scan_times(transient: Transient) -> Floats:
    """Times that spread out geometrically after each kink or jump of the forcing."""
    events = transient.events
    ends = [*events[1:], events[-1] + _LAST_DECAY * transient.slowest]
    # A mode that oscillates must be seen several times in each turn, for ten decay times.
    growth = min(_GROWTH, 1 + 0.09 / (transient.oscillation or 1e-9))
    pieces = []
    for start, end in zip(events, ends, strict=True):
        span = end - start
        first = min(max(1e-3 * transient.fastest, 1e-5 * start), span / 2)
        count = int(np.log(span / first) / np.log(growth)) + 2
        offsets = np.geomspace(first, span, count)
        # Stopping just short of the end keeps a jump there inside an interval of no length.
        pieces += [[start], start + offsets[:-1], [end - 1e-9 * span]]
    return np.unique(np.concatenate(pieces))
