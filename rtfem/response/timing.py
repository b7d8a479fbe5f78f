"""How a change unfolds in time, f(t), and what a decay mode makes of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rtfem.base.arrays import Complexes, Floats


def mean_decay(exponent: Complexes) -> Complexes:
    """(1 − exp(−x)) / x, the mean of exp(−s) from 0 to x."""
    safe = np.where(np.abs(exponent) < 1e-150, 1e-150, exponent)
    return -np.expm1(-safe) / safe


@dataclass(frozen=True)
class Piecewise:
    """f is linear between the given times, and jumps where a time repeats.

    The times start at 0, the fractions start at 0 and end at 1, or at 0 again.
    """

    times: tuple[float, ...]
    fractions: tuple[float, ...]
    start: str | None = field(default=None, compare=False)  # the date of time zero

    @property
    def final(self) -> float:
        return self.fractions[-1]

    @property
    def duration(self) -> float:
        return self.times[-1]

    @property
    def decay_time(self) -> float:
        return 0.0

    @property
    def largest_pending(self) -> float:
        """The largest |final − f|: above 1 if the stress goes far beyond its end, or back."""
        return max(abs(self.final - fraction) for fraction in self.fractions)

    @property
    def furthest(self) -> float:
        """The f that lies furthest from zero."""
        return max(self.fractions, key=abs)

    @cached_property
    def _segments(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Start, length, first fraction and rise of each segment. The last one never ends."""
        starts, fractions = np.array(self.times), np.array(self.fractions)
        return (
            starts,
            np.diff(starts, append=np.inf),
            fractions,
            np.diff(fractions, append=self.final),
        )

    def _position(self, t: Floats) -> tuple[Any, Floats, Floats]:
        """The segment of each time, the time since its start, and its slope."""
        starts, lengths, _, rises = self._segments
        segment = np.searchsorted(starts, t, side="right") - 1
        return segment, t - starts[segment], rises[segment] / lengths[segment]

    def pending(self, t: Floats) -> Floats:
        """final − f(t)."""
        segment, elapsed, slope = self._position(t)
        return self.final - self._segments[2][segment] - slope * elapsed

    def rate(self, t: Floats) -> Floats:
        """f′(t), without the jumps."""
        return self._position(t)[2]

    def convolution(self, decay_times: Complexes) -> Any:
        """A function of t: the integral of f′(s) exp(−(t − s)/θ), shape (θ, t)."""
        _, lengths, _, rises = self._segments
        exponents = lengths[:-1, None] / decay_times
        kept, gained = np.exp(-exponents), rises[:-1, None] * mean_decay(exponents)
        at_starts = np.zeros((len(lengths), len(decay_times)), decay_times.dtype)
        for segment in range(len(lengths) - 1):
            at_starts[segment + 1] = at_starts[segment] * kept[segment] + gained[segment]

        def evaluate(t: Floats) -> Complexes:
            segment, elapsed, slope = self._position(t)
            exponent = elapsed / decay_times[:, None]
            decayed = at_starts[segment].T * np.exp(-exponent)
            return decayed + slope * elapsed * mean_decay(exponent) if slope.any() else decayed

        return evaluate

    def scaled_moments(self, order: int, scale: float) -> Floats:
        """The moments 0 … order of f′, each divided by k! scale^k."""
        starts, _, _, rises = self._segments
        first, second = starts[:-1] / scale, starts[1:] / scale
        # The mean of t^k over a segment is the mean of first^i second^(k−i): nothing cancels.
        sums, power, moments = np.ones(len(first)), np.ones(len(first)), [self.final]
        for k in range(1, order + 1):
            power = power * first / (k + 1)
            sums = sums * second / (k + 1) + power
            moments.append(float(rises[:-1] @ sums))
        return np.array(moments)


@dataclass(frozen=True)
class Exponential:
    """f = 1 − exp(−t / decay_time). The methods are those of `Piecewise`."""

    decay_time: float

    final = 1.0
    start = None

    @property
    def times(self) -> tuple[float, ...]:
        return (0.0,)

    @property
    def duration(self) -> float:
        return self.decay_time

    @property
    def largest_pending(self) -> float:
        return 1.0

    @property
    def furthest(self) -> float:
        return 1.0

    def pending(self, t: Floats) -> Floats:
        return np.exp(-t / self.decay_time)

    def rate(self, t: Floats) -> Floats:
        return self.pending(t) / self.decay_time

    def convolution(self, decay_times: Complexes) -> Any:
        own, rates = 1 / self.decay_time, 1 / decay_times[:, None]
        slower = np.where(rates.real < own, rates, own)
        gap = np.where(rates.real < own, own - rates, rates - own)
        return lambda t: own * t * np.exp(-slower * t) * mean_decay(gap * t)

    def scaled_moments(self, order: int, scale: float) -> Floats:
        return np.power(self.decay_time / scale, np.arange(order + 1.0))


@dataclass(frozen=True)
class Periodic:
    """f repeats for ever. The methods are those of `Piecewise`, with its mean as the final share.

    With p(θ) the convolution of one period at its end, an endless past of periods leaves
    c = p / (1 − exp(−period/θ)) in a mode. Starting from rest instead leaves (f(period) − c) more,
    which decays: that is the `settling` part, and the rest is the steady `cycle`. Either may be
    left out.
    """

    phases: tuple[float, ...]  # from 0 to the period
    shares: tuple[float, ...]  # the first is the last
    start: str | None = field(default=None, compare=False)
    cycle: bool = True
    settling: bool = True

    times = (0.0,)
    decay_time = 0.0

    @property
    def duration(self) -> float:
        return self.phases[-1]

    @cached_property
    def final(self) -> float:
        return float(np.trapezoid(self.shares, self.phases) / self.duration)

    @property
    def furthest(self) -> float:
        return max(self.shares, key=abs)

    @cached_property
    def _once(self) -> Piecewise:
        return Piecewise(self.phases, tuple(share - self.shares[0] for share in self.shares))

    def pending(self, t: Floats) -> Floats:
        return self.cycle * (self.final - self.shares[0] + self._once.pending(t % self.duration))

    def rate(self, t: Floats) -> Floats:
        return self.cycle * self._once.rate(t % self.duration)

    def convolution(self, decay_times: Complexes) -> Any:
        once, period, times = (
            self._once.convolution(decay_times),
            self.duration,
            decay_times[:, None],
        )
        carried = once(np.array([period])) / -np.expm1(-period / times)

        def evaluate(t: Floats) -> Complexes:
            found = self.settling * (self.shares[0] - carried) * np.exp(-t / times)
            if self.cycle:
                found = found + once(t % period) + carried * np.exp(-(t % period) / times)
            return found

        return evaluate

    def scaled_moments(self, order: int, scale: float) -> Floats:
        """Those of a step to the mean: an endless cycle has none of its own."""
        return self.final * np.eye(order + 1)[0]


Timing = Piecewise | Exponential | Periodic

STEP = Piecewise((0.0, 0.0), (0.0, 1.0))


def is_record(timings: Iterable[Timing]) -> bool:
    """Whether a stress comes back or repeats, so that a peak and not an end sets the scale."""
    return any(isinstance(timing, Periodic) or not timing.final for timing in timings)


def timing_from(saved: dict[str, Any]) -> Timing:
    """The inverse of `dataclasses.asdict`."""
    kind = Exponential if "decay_time" in saved else Periodic if "phases" in saved else Piecewise
    values: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in saved.items()}
    return kind(**values)
