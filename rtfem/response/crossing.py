"""The last time at which each remaining change crosses its level, with an error estimate.

Times are scanned from late to early in blocks, and a row leaves the scan once it has crossed.
So the work does not grow with the range of time scales, and the memory only with the rows
given at once.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.response.transient import Transient

_GROWTH = 1.15  # from one scanned time to the next
_BLOCK = 32  # intervals scanned at once
_FINE = 16  # steps in an interval that gets a closer look
_CLOSE = 0.9  # share of the level that earns that look: a peak may hide between two times
_HIDDEN = 2.5e-4  # share of the level by which a peak can exceed its fine samples
_LAST_DECAY = 60  # decay times after which nothing above rounding is left
_HISTORY_TIMES = 40
_NOTABLE_RETREAT = 0.01


@dataclass(frozen=True, eq=False)
class Crossings:
    time: Floats
    error: Floats  # estimated, relative to the time
    curable: Mask  # more solves would lower the error
    value: Floats  # the remaining change at the crossing, whose sign shows an overshoot


class Scanner:
    """Searches rows of one width for their crossings."""

    def __init__(self, transient: Transient, width: int) -> None:
        self._transient = transient
        self._width = width
        self._times = _scan_times(transient)
        self._block = lru_cache(maxsize=64)(self._tabulate_block)
        self._interval = lru_cache(maxsize=1024)(self._tabulate_interval)
        self._history = lru_cache(maxsize=1)(self._tabulate_history)

    def _tabulate(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        return t, self._transient.coefficients(t, self._width), self._transient.bounds(t)

    def _tabulate_block(self, last: int) -> tuple[Floats, Floats, Floats]:
        return self._tabulate(self._times[max(last - _BLOCK, 0) : last + 1])

    def _tabulate_interval(self, first: int) -> tuple[Floats, Floats, Floats]:
        return self._tabulate(np.linspace(*self._times[first : first + 2], _FINE + 1))

    def _tabulate_history(self) -> tuple[Floats, Floats, Floats]:
        transient = self._transient
        end = transient.events[-1] + 10 * transient.slowest
        t = self._times[(self._times >= 0.1 * transient.fastest) & (self._times <= end)]
        stride = min(max(len(t) // _HISTORY_TIMES, 1), 3) if len(t) < 3000 else len(t) // 1000
        return self._tabulate(t[::stride])

    def crossings(self, rows: Floats, level: Floats, noise: Floats) -> Crossings:
        """When |row · coefficients| is last at `level`. `noise` is each row's rounding error."""
        search = _Search(rows, self._transient.envelopes(rows), level, noise)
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
        values, errors = np.empty((2, len(active), _FINE + 1))
        edges = [0, *(np.flatnonzero(np.diff(intervals)) + 1), len(active)]
        for start, stop in pairwise(edges):
            _, coefficients, bounds = self._interval(intervals[start])
            members = active[start:stop]
            np.matmul(search.rows[members], coefficients, out=values[start:stop])
            np.dot(search.envelopes[members], bounds, out=errors[start:stop])
        starts = self._times[intervals]
        search.settle(active, starts, (self._times[intervals + 1] - starts) / _FINE, values, errors)

    def history(self, rows: Floats, change: Floats, noise: Floats) -> tuple[Floats, Mask]:
        """The largest remaining change of each row, and whether it surely ever grows again."""
        _, coefficients, bounds = self._history()
        sign = np.where(change < 0, -1.0, 1.0)
        values = coefficients.T @ rows.T
        envelopes = self._transient.envelopes(rows)
        swing = np.abs(change)
        lowest, retreat = swing.copy(), np.zeros(len(rows))
        for value, bound in zip(values, bounds.T, strict=True):
            value *= sign
            error = envelopes.dot(bound)
            np.maximum(retreat, value - error - lowest, out=retreat)
            np.minimum(lowest, value + error, out=lowest)
            np.maximum(swing, np.abs(value) - error, out=swing)
        retreat = np.maximum(retreat, -lowest)
        return swing, retreat > _NOTABLE_RETREAT * np.abs(change) + noise


class _Search:
    """What is known so far about each row."""

    def __init__(self, rows: Floats, envelopes: Floats, level: Floats, noise: Floats) -> None:
        self.rows, self.envelopes, self.level, self.noise = rows, envelopes, level, noise
        self.found = np.zeros(len(rows), bool)
        self.time, self.value, self.shift, self.truncation = np.zeros((4, len(rows)))
        # The last time at which the row may be above its level, and the error then.
        self.doubt, self.doubt_truncation = np.zeros((2, len(rows)))

    def scan(self, active: Ints, t: Floats, coefficients: Floats, bounds: Floats) -> Mask:
        """Where the active rows come close to their levels."""
        rows = self.rows if len(active) == len(self.rows) else self.rows[active]
        sizes = np.abs(rows @ coefficients)
        errors = self.envelopes[active].dot(bounds)
        self._note_doubt(active, sizes, errors, t[None, :])
        return sizes > _CLOSE * self.level[active, None]

    def _note_doubt(self, active: Ints, sizes: Floats, errors: Floats, t: Floats) -> None:
        possible = sizes + errors > (self.level - self.noise)[active, None]
        each = np.arange(len(active))
        latest = possible.shape[1] - 1 - np.argmax(possible[:, ::-1], axis=1)
        when = np.broadcast_to(t, sizes.shape)[each, latest]
        later = possible[each, latest] & (when > self.doubt[active])
        self.doubt[active[later]] = when[later]
        self.doubt_truncation[active[later]] = errors[each, latest][later]

    def settle(
        self, active: Ints, start: Floats, step: Floats, values: Floats, errors: Floats
    ) -> None:
        """Take in fine samples of one interval for each active row."""
        sizes = np.abs(values)
        above = sizes > self.level[active, None]
        each = np.arange(len(active))
        last = _FINE - np.argmax(above[:, ::-1], axis=1)
        crossed = above[each, last]

        missed = np.flatnonzero(~crossed)
        peaks = sizes[missed]
        peaks[:, 1:] *= 1 + _HIDDEN * (peaks[:, 1:] > peaks[:, :-1])
        times = start[missed, None] + step[missed, None] * np.arange(_FINE + 1)
        self._note_doubt(active[missed], peaks, errors[missed], times)

        each, last, members = each[crossed], last[crossed], active[crossed]
        sign = np.sign(values[each, last])
        first = np.clip(last - 1, 0, _FINE - 3)
        excess = [sign * values[each, first + i] - self.level[members] for i in range(4)]
        position, slope = _cubic_root(excess, np.minimum(last, _FINE - 1) - first)
        self.found[members] = True
        self.time[members] = start[each] + step[each] * (first + position)
        self.value[members] = sign * self.level[members]
        self.truncation[members] = errors[each, last]
        with np.errstate(divide="ignore", invalid="ignore"):
            self.shift[members] = (errors[each, last] + self.noise[members]) * step[each] / slope

    def result(self, resolution: float) -> Crossings:
        """`resolution` is the rounding error of a decay time."""
        doubted = self.doubt - self.time > self.shift
        shift = np.where(doubted, self.doubt - self.time, self.shift + resolution * self.found)
        truncation = np.where(doubted, self.doubt_truncation, self.truncation)
        with np.errstate(divide="ignore", invalid="ignore"):
            error = np.where(shift == 0, 0.0, shift / self.time)
        curable = truncation > np.maximum(self.noise, 1e-10 * self.level)
        # An error of 1 says that no digit is known.
        return Crossings(self.time, np.fmin(error, 1.0), curable, self.value)


def _cubic_root(samples: list[Floats], bracket: Ints) -> tuple[Floats, Floats]:
    """Where the cubic through four samples falls through zero after sample `bracket`.

    Returns the position in steps from the first sample, and the steepness there.
    """
    y0, y1, y2, y3 = samples
    first, second, third = y1 - y0, (y2 - 2 * y1 + y0) / 2, (y3 - 3 * y2 + 3 * y1 - y0) / 6
    linear, square = first - second + 2 * third, second - 3 * third
    left, right = np.choose(bracket, samples[:3]), np.choose(bracket, samples[1:])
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
    pieces = []
    for start, end in zip(events, ends, strict=True):
        span = end - start
        first = min(max(1e-3 * transient.fastest, 1e-5 * start), span / 2)
        count = int(np.log(span / first) / np.log(_GROWTH)) + 2
        offsets = np.geomspace(first, span, count)
        # Stopping just short of the end keeps a jump there inside an interval of no length.
        pieces += [[start], start + offsets[:-1], [end - 1e-9 * span]]
    return np.unique(np.concatenate(pieces))
