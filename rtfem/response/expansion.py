"""The times of any signals, by either method: from the moments, or from the whole transient."""

from dataclasses import dataclass, field, replace

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.response.crossing import Scanner
from rtfem.response.moments import action_variance, formula_time, raw_moment
from rtfem.response.peaks import PeakFinder, Peaks
from rtfem.response.signals import Signals, Tolerance
from rtfem.response.status import Status
from rtfem.response.transient import Transient


@dataclass(frozen=True, eq=False)
class Times:
    """Response times and their estimated relative errors, one row for each tolerance."""

    time: Floats
    error: Floats
    improvable: Mask  # short of the accuracy, and more solves would help
    overshoots: Mask


@dataclass(frozen=True, eq=False)
class Assessment:
    """All that is known of some signals. Times have one row for each tolerance."""

    times: dict[str, Floats]  # by the name of their field
    mean: Floats
    variance: Floats
    status: Ints
    peak_remainder: Floats  # the largest distance from the final value
    peak_change: Floats  # and from the first
    improvable: Mask
    further: dict[str, Floats] = field(default_factory=dict)  # fields of its kind alone


@dataclass(frozen=True, eq=False)
class Expansion:
    """The moments in terms of the stored vectors. Its times are Carr and Simpson's formula."""

    moments: Floats  # row k: the weights of g M_k / (k! scale^k)
    scale: float
    slowest_decay_time: float

    @property
    def width(self) -> int:
        return self.moments.shape[1]

    @property
    def change_columns(self) -> Ints:
        """The stored vectors that are the steady changes of the timings."""
        return np.flatnonzero(self.moments[0])

    def scaled_moment(self, signals: Signals, order: int) -> Floats:
        return signals.scaled_moment(self.moments, order, self.scale)

    def raw_moment(self, signals: Signals, order: int) -> Floats:
        moment = raw_moment(signals.change, self.scaled_moment(signals, order), order, self.scale)
        return np.where(signals.unchanged, np.nan, moment)

    def formula(self, signals: Signals, tolerance: Tolerance, order: int) -> Floats:
        """RT(k, δ)."""
        previous, last = (self.scaled_moment(signals, k) for k in (order - 1, order))
        level = tolerance.level(signals)
        time = formula_time(signals.change, previous, last, order, level, self.scale)
        return np.where(signals.unchanged, np.nan, time)

    def assess(
        self, signals: Signals, tolerances: list[Tolerance], order: int, accuracy: float
    ) -> Assessment:
        formula = np.array([self.formula(signals, tolerance, order) for tolerance in tolerances])
        mean = self.raw_moment(signals, 1)
        variance = action_variance(mean, self.raw_moment(signals, 2))
        status = np.full(len(mean), Status.OK, np.int8)
        status[(mean < 0) | np.isnan(variance)] = Status.NON_MONOTONE
        status[np.isnan(formula).any(axis=0)] = Status.UNDEFINED
        status[signals.unchanged] = Status.NO_CHANGE
        size = np.where(signals.constant_head, 0.0, np.abs(signals.change))
        times = {"response_time": formula, "response_time_moments": formula}
        return Assessment(times, mean, variance, status, size, size, np.zeros(len(mean), bool))


@dataclass(frozen=True, eq=False)
class TransientExpansion(Expansion):
    """Its times are the true ones: the last crossings of the transient."""

    transient: Transient
    _scanners: dict[type[Signals], Scanner] = field(default_factory=dict)
    _finders: dict[type[Signals], PeakFinder] = field(default_factory=dict)

    @staticmethod
    def of(transient: Transient, order: int) -> "TransientExpansion":
        scale = max(transient.slowest, transient.events[-1])
        moments = transient.moment_coefficients(order, scale)
        kind = RecordExpansion if transient.is_record else TransientExpansion
        return kind(moments, scale, transient.slowest_mode, transient)

    @property
    def change_columns(self) -> Ints:
        return self.transient.change_columns

    def finder(self, signals: Signals) -> PeakFinder:
        if (kind := type(signals)) not in self._finders:
            self._finders[kind] = PeakFinder(self.transient, kind)
        return self._finders[kind]

    def scaled_moment(self, signals: Signals, order: int) -> Floats:
        """NaN where it is lost in the rounding of a far slower part's."""
        scaled = super().scaled_moment(signals, order)
        sizes = np.abs(self.moments).sum(axis=1)
        lost = (np.abs(scaled) < signals.noise * sizes[order] / sizes[:2].max()) & (scaled != 0)
        return np.where(lost, np.nan, scaled)

    def _scanner(self, signals: Signals) -> Scanner:
        if (kind := type(signals)) not in self._scanners:
            self._scanners[kind] = Scanner(self.transient.settling, kind)
        return self._scanners[kind]

    def crossings(self, signals: Signals, tolerances: list[Tolerance], accuracy: float) -> Times:
        shape = (len(tolerances), len(signals.rows))
        times = Times(*np.full((2, *shape), np.nan), *np.zeros((2, shape[1]), bool))
        unchanged = signals.unchanged
        for index, tolerance in enumerate(tolerances):
            # A head that ends where it began may still leave an absolute tolerance on the way.
            timed = slice(None) if tolerance.absolute or not unchanged.any() else ~unchanged
            some = signals.subset(timed)
            found = self._scanner(signals).crossings(some, tolerance.level(some))
            idle = unchanged[timed] & (found.time == 0)
            times.time[index, timed] = np.where(idle, np.nan, found.time)
            times.error[index, timed] = np.where(idle, np.nan, found.error)
            times.improvable[timed] |= found.curable & (found.error > accuracy)
            times.overshoots[timed] |= found.value * some.change < 0
        return times

    def assess(
        self, signals: Signals, tolerances: list[Tolerance], order: int, accuracy: float
    ) -> Assessment:
        by_moments = super().assess(signals, tolerances, order, accuracy)
        times = self.crossings(signals, tolerances, accuracy)
        history = self._scanner(signals).history(signals)
        status = np.full(len(signals.rows), Status.OK, np.int8)
        status[history.retreats | times.overshoots] = Status.NON_MONOTONE
        status[(times.error > accuracy).any(axis=0)] = Status.NOT_CONVERGED
        status[signals.unchanged & np.isnan(times.time[0])] = Status.NO_CHANGE
        return Assessment(
            {**by_moments.times, "response_time": times.time, "response_time_error": times.error},
            by_moments.mean,
            by_moments.variance,
            status,
            np.where(signals.constant_head, 0.0, history.peak_remainder),
            np.where(signals.constant_head, 0.0, history.peak_change),
            times.improvable,
        )


class RecordExpansion(TransientExpansion):
    """Where a stress comes back or repeats, δ is a share of the peak and not of the final change.

    The time is then that of recovery, or the time until the cycle is steady. Carr and Simpson's
    formula and the moments describe no such record, and are NaN.
    """

    def _peaks(self, signals: Signals) -> tuple[Peaks, dict[str, Floats]]:
        if not self.transient.period:
            peaks = self.finder(signals).peaks(signals)
            return peaks, {"peak_change": peaks.change, "peak_time": peaks.time}
        cycles = self.finder(signals).cycles(signals)
        fields = {
            "cycle_mean": signals.change,
            "cycle_range": cycles.range,
            "cycle_lag": cycles.lag,
        }
        return cycles.peaks, fields

    def _timed(
        self, signals: Signals, peaks: Peaks, tolerances: list[Tolerance], accuracy: float
    ) -> Times:
        by_peak = replace(signals, change=peaks.change)
        times = super().crossings(by_peak, tolerances, accuracy)
        # The peak is an answer too, and its error moves the time by a smaller share.
        unsure = np.minimum(peaks.error / np.maximum(np.abs(peaks.change), 1e-300), 1)
        improvable = (unsure > accuracy) & (peaks.error > signals.noise) & ~by_peak.unchanged
        error = np.maximum(times.error, unsure)
        return replace(times, error=error, improvable=times.improvable | improvable)

    def crossings(self, signals: Signals, tolerances: list[Tolerance], accuracy: float) -> Times:
        return self._timed(signals, self._peaks(signals)[0], tolerances, accuracy)

    def assess(
        self, signals: Signals, tolerances: list[Tolerance], order: int, accuracy: float
    ) -> Assessment:
        peaks, further = self._peaks(signals)
        times = self._timed(signals, peaks, tolerances, accuracy)
        status = np.full(len(signals.rows), Status.OK, np.int8)
        status[(times.error > accuracy).any(axis=0)] = Status.NOT_CONVERGED
        status[np.isnan(times.time[0])] = Status.NO_CHANGE
        for name, values in further.items():
            if name in ("peak_time", "cycle_lag"):
                further[name] = np.where(status == Status.NO_CHANGE, np.nan, values)
            else:
                further[name] = np.where(signals.constant_head, 0.0, values)
        none = np.full(times.time.shape, np.nan)
        named = {
            "response_time": times.time,
            "response_time_moments": none,
            "response_time_error": times.error,
        }
        if not self.transient.period:
            named["recovery_time"] = times.time
        size = np.where(signals.constant_head, 0.0, np.abs(peaks.change))
        return Assessment(named, none[0], none[0], status, size, size, times.improvable, further)
