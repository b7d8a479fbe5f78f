"""Many wells' rates through decay modes, in one pass over their common times.

A unit step at well w gives the answer k the response  f_wk − Σ_j u_wj a_jk exp(−t/θ_j).  Under
rates q_w(t), each mode has one state for all wells:

    θ_j dz_j/dt + z_j = Σ_w u_wj q_w,    answer_k = Σ_w f_wk q_w − Σ_j a_jk (Σ_w u_wj q_w − z_j)

That is solved exactly between times at which every rate is linear.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Complexes, Floats, chunks
from rtfem.base.errors import InputError
from rtfem.response.timing import Exponential, Periodic, Timing, mean_decay

_CELLS_AT_ONCE = 2_000_000
_MOST_REPEATED_TIMES = 1_000_000


@dataclass(frozen=True, eq=False)
class Record:
    """A rate that is zero before its first time, linear between times, and holds after the last.

    It jumps where a time repeats. One that `repeats` starts again after its last time.
    """

    times: Floats
    rates: Floats
    repeats: bool = False

    @classmethod
    def stepwise(cls, times: Floats, rates: Floats) -> "Record":
        """Each rate holds until the next time."""
        changes = np.diff(rates, prepend=np.nan) != 0
        return cls(times[changes].repeat(2)[1:], rates[changes].repeat(2)[:-1])

    @classmethod
    def of_change(cls, change: float, timing: Timing) -> "Record":
        if isinstance(timing, Exponential):
            # Chords that each miss the curve by under 1e-5 of the change.
            times = -2 * timing.decay_time * np.log(np.linspace(1, 1e-4, 300))
            return cls(times, change * np.append(1 - timing.pending(times[:-1]), 1))
        if isinstance(timing, Periodic):
            return cls(np.array(timing.phases), change * np.array(timing.shares), repeats=True)
        return cls(np.array(timing.times), change * np.array(timing.fractions))

    @property
    def final(self) -> float:
        """The last rate, or the mean of one that repeats."""
        if self.repeats:
            return float(np.trapezoid(self.rates, self.times) / self.times[-1])
        return float(self.rates[-1])

    def until(self, end: float) -> "Record":
        """The same up to this time, without repeating."""
        if not self.repeats:
            return self
        count = int(end / self.times[-1]) + 1
        if count * len(self.times) > _MOST_REPEATED_TIMES:
            raise InputError(
                f"until the time {end:g}, a rate repeats {count:,} times, which is too often to "
                "follow. Give earlier `times` and an earlier `until`, or give its mean rate."
            )
        times = self.times[-1] * (np.arange(count)[:, None] + self.times / self.times[-1])
        return Record(times.ravel(), np.tile(self.rates, count))

    @property
    def turns(self) -> bool:
        """Whether it both rises and falls."""
        steps = np.diff(self.rates, prepend=0.0)
        return bool((steps > 0).any() and (steps < 0).any())

    def between(self, times: Floats) -> tuple[Floats, Floats]:
        """The rates just after each time and just before the next. None of its own lies between."""
        segment = np.searchsorted(self.times, times[:-1], side="right")
        starts, rates = np.append(0.0, self.times)[segment], np.append(0.0, self.rates)[segment]
        lengths = np.diff(self.times, prepend=-np.inf, append=np.inf)[segment]
        slopes = np.diff(self.rates, prepend=0.0, append=0.0)[segment] / lengths
        return rates + slopes * (times[:-1] - starts), rates + slopes * (times[1:] - starts)


@dataclass(frozen=True, eq=False)
class UnitResponses:
    """The f, u, θ and a of the formula above."""

    finals: Floats  # (wells, answers)
    shapes: Complexes  # (wells, modes)
    decay_times: Complexes
    amplitudes: Complexes  # (modes, answers)

    def weighted(self, functions: Complexes) -> Floats:
        """Σ_j u_wj a_jk φ_j, from a row of functions for each mode: shape (wells, answers, φ)."""
        total = np.empty((*self.finals.shape, functions.shape[1]))
        for answer, amplitudes in enumerate(self.amplitudes.T):
            own = np.flatnonzero(amplitudes)
            total[:, answer] = ((self.shapes[:, own] * amplitudes[own]) @ functions[own]).real
        return total


@dataclass(frozen=True, eq=False)
class History:
    """A row for each time, and a column for each answer and then for the wells' total rate."""

    times: Floats
    values: Floats  # just before each time
    totals: Floats  # their integrals from time zero

    def at(self, times: Floats) -> "History":
        rows = np.searchsorted(self.times, times)
        return History(times, self.values[rows], self.totals[rows])


def history(responses: UnitResponses, records: Sequence[Record], times: Floats) -> History:
    """The answers at these times, and at those of the records before the last of them."""
    records = [record.until(times.max(initial=0.0)) for record in records]
    every = np.unique(np.concatenate([[0.0], times, *(record.times for record in records)]))
    every = every[every <= times.max(initial=0.0)]
    values, totals = np.zeros((2, len(every), responses.finals.shape[1] + 1))
    finals = np.column_stack([responses.finals, np.ones(len(records))])
    amplitudes = np.pad(responses.amplitudes, ((0, 0), (0, 1)))
    decay_times = responses.decay_times
    lag = np.zeros(len(decay_times), np.result_type(decay_times, responses.shapes))  # Σ u q − z
    previous = np.zeros(len(records))
    for part in chunks(len(every) - 1, _CELLS_AT_ONCE // max(*responses.shapes.shape, 1) + 1):
        own = every[part.start : part.stop + 1]
        lengths = np.diff(own)[:, None]
        if not len(lengths):
            break
        ends = np.reshape([record.between(own) for record in records], (-1, 2, len(lengths)))
        first, last = ends.transpose(1, 2, 0)
        jumps = (first - np.vstack([previous, last[:-1]])) @ responses.shapes
        rises, previous = (last - first) @ responses.shapes, last[-1]
        exponents = lengths / decay_times
        kept, mean = np.exp(-exponents), mean_decay(exponents)
        before, lags = lag, jumps * kept + rises * mean
        for row, factor in zip(lags, kept, strict=True):
            row += lag * factor
            lag = row
        # The mean over a step of what a unit ramp adds; its series where the exact form cancels.
        of_ramp = np.where(np.abs(exponents) < 1e-4, 0.5 - exponents / 6, (1 - mean) / exponents)
        mean_lags = (np.vstack([before, lags[:-1]]) + jumps) * mean + rises * of_ramp
        rows = slice(part.start + 1, part.stop + 1)
        values[rows] = last @ finals - (lags @ amplitudes).real
        totals[rows] = lengths * ((first + last) / 2 @ finals - (mean_lags @ amplitudes).real)
    return History(every, values, totals.cumsum(axis=0))


def peaks(
    responses: UnitResponses, records: Sequence[Record], slowest: float, until: float | None
) -> tuple[Floats, Floats]:
    """Each answer's value of the largest size, and its time; NaN where that is the final one.

    Records that repeat need an `until`, at which the search ends.
    """
    final = np.array([record.final for record in records]) @ responses.finals
    records = [record.until(until or 0.0) for record in records]
    events = np.unique(np.concatenate([[0.0], *(record.times for record in records)]))
    times = np.append(events, events[-1] + 12 * slowest)
    # After each turn of the rates, a peak may come at any scale of time.
    count = int(np.clip(6000 // len(times), 1, 100))
    shares = np.geomspace(max(0.5**count, 1e-6), 1, count + 1)[:-1] if count > 1 else np.zeros(0)
    between = (times[:-1, None] + np.diff(times)[:, None] * shares).ravel()
    tail = events[-1] + slowest * np.geomspace(1e-5, 12, 120)
    times = np.unique(np.concatenate([times, between, tail]))
    times = times if until is None else np.append(times[times < until], until)
    for _ in range(3):
        found = history(responses, records, times)
        rows = np.abs(found.values[:, :-1]).argmax(axis=0)
        earlier, later = (found.times.take(rows + side, mode="clip") for side in (-1, 1))
        times = np.append(found.times[rows], np.linspace(earlier, later, 41))
    largest = found.values[rows, np.arange(len(rows))]
    passing = np.abs(largest) > np.abs(final) + 1e-3 * np.abs(largest)
    return np.where(passing, largest, np.nan), np.where(passing, found.times[rows], np.nan)
