"""Everything that follows from a row of weights on the stored vectors.

A node, an observation point, a boundary's flow and the total storage are each such a row,
so one piece of code times them all.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.response.crossing import Scanner
from rtfem.response.moments import action_variance, formula_time, raw_moment
from rtfem.response.status import Status
from rtfem.response.transient import Transient

# A change must exceed its noise this many times to count as one.
_SIGNAL_TO_NOISE = 1e3


@dataclass(frozen=True, eq=False)
class Signals:
    """Rows of weights, the total change of each, and how much of it may be rounding.

    Where the head is held and does not change, `held` is set and the row is the limit from
    inside: its shares of the change are meant, but its size is not.
    """

    rows: Floats
    change: Floats
    noise: Floats
    held: Mask

    @property
    def unchanged(self) -> Mask:
        return np.abs(self.change) <= _SIGNAL_TO_NOISE * self.noise


@dataclass(frozen=True)
class Tolerance:
    """δ: a share of the change, or a head."""

    value: float
    absolute: bool = False

    def level(self, signals: Signals) -> Floats:
        if self.absolute:
            return np.where(signals.held, np.inf, self.value)
        return self.value * np.abs(signals.change)


@dataclass(frozen=True, eq=False)
class Times:
    """Response times and their estimated relative errors, one row for each tolerance."""

    time: Floats
    error: Floats
    improvable: Mask  # short of the accuracy, and more solves would help
    overshoots: Mask


@dataclass(frozen=True, eq=False)
class Expansion:
    """The moments, and with the Krylov method the transient, in terms of the stored vectors."""

    moments: Floats  # row k: the weights of g M_k / (k! scale^k)
    scale: float
    slowest_decay_time: float
    transient: Transient | None = None

    @classmethod
    def of(cls, transient: Transient, order: int) -> "Expansion":
        scale = max(transient.slowest, transient.events[-1])
        moments = np.hstack([part.moment_coefficients(order, scale) for part in transient.parts])
        return cls(moments, scale, transient.slowest_mode, transient)

    @property
    def width(self) -> int:
        return self.moments.shape[1]

    def _weights(self, order: int, width: int) -> Floats:
        if width == self.width:
            return self.moments[order]
        # A rate's moment k is minus its quantity's moment k − 1.
        of_rates = -self.moments[order - 1] / self.scale if order else np.zeros(self.width)
        return np.concatenate([self.moments[order], of_rates])

    def scaled_moment(self, rows: Floats, order: int) -> Floats:
        return rows @ self._weights(order, rows.shape[1])

    def raw_moment(self, signals: Signals, order: int) -> Floats:
        scaled = self._above_noise(signals, order)
        moment = raw_moment(signals.change, scaled, order, self.scale)
        return np.where(signals.unchanged, np.nan, moment)

    def _above_noise(self, signals: Signals, order: int) -> Floats:
        """A scaled moment; NaN where it is lost in the rounding of a far slower part's."""
        scaled = self.scaled_moment(signals.rows, order)
        if self.transient is None:
            return scaled
        sizes = np.abs(self.moments).sum(axis=1)
        lost = (np.abs(scaled) < signals.noise * sizes[order] / sizes[:2].max()) & (scaled != 0)
        return np.where(lost, np.nan, scaled)

    def action(self, signals: Signals) -> tuple[Floats, Floats]:
        """The mean action time and the variance of action time."""
        mean = self.raw_moment(signals, 1)
        return mean, action_variance(mean, self.raw_moment(signals, 2))

    def formula(self, signals: Signals, tolerance: Tolerance, order: int) -> Floats:
        """The paper's RT(k, δ)."""
        previous, last = (self._above_noise(signals, k) for k in (order - 1, order))
        level = tolerance.level(signals)
        time = formula_time(signals.change, previous, last, order, level, self.scale)
        return np.where(signals.unchanged, np.nan, time)

    @cached_property
    def _scanners(self) -> dict[int, Scanner]:
        assert self.transient is not None
        return {width: Scanner(self.transient, width) for width in (self.width, 2 * self.width)}

    def crossings(self, signals: Signals, tolerances: list[Tolerance], accuracy: float) -> Times:
        """The true response times: the last crossings of the transient."""
        scanner = self._scanners[signals.rows.shape[1]]
        shape = (len(tolerances), len(signals.rows))
        times = Times(*np.full((2, *shape), np.nan), *np.zeros((2, shape[1]), bool))
        unchanged = signals.unchanged
        for index, tolerance in enumerate(tolerances):
            # A head that ends where it began may still leave an absolute tolerance on the way.
            timed = slice(None) if tolerance.absolute or not unchanged.any() else ~unchanged
            level = tolerance.level(signals)
            found = scanner.crossings(signals.rows[timed], level[timed], signals.noise[timed])
            idle = unchanged[timed] & (found.time == 0)
            times.time[index, timed] = np.where(idle, np.nan, found.time)
            times.error[index, timed] = np.where(idle, np.nan, found.error)
            times.improvable[timed] |= found.curable & (found.error > accuracy)
            times.overshoots[timed] |= found.value * signals.change[timed] < 0
        return times

    def assess(
        self, signals: Signals, tolerances: list[Tolerance], order: int, accuracy: float
    ) -> dict[str, np.ndarray]:
        """Each row's times by both methods, its status, and its `swing` and `reach`."""
        formula = np.array([self.formula(signals, tolerance, order) for tolerance in tolerances])
        mean, variance = self.action(signals)
        status = np.full(len(mean), Status.OK, np.int8)
        if self.transient is None:
            time, error = formula, np.full(formula.shape, np.nan)
            swing = reach = np.abs(signals.change)
            improvable = np.zeros(len(mean), bool)
            status[(mean < 0) | np.isnan(variance)] = Status.NON_MONOTONE
            status[np.isnan(formula).any(axis=0)] = Status.UNDEFINED
        else:
            times = self.crossings(signals, tolerances, accuracy)
            time, error, improvable = times.time, times.error, times.improvable
            scanner = self._scanners[signals.rows.shape[1]]
            history = scanner.history(signals.rows, signals.change, signals.noise)
            swing, reach = history.swing, history.reach
            status[history.retreats | times.overshoots] = Status.NON_MONOTONE
            status[(error > accuracy).any(axis=0)] = Status.NOT_CONVERGED
        status[signals.unchanged & np.isnan(time[0])] = Status.NO_CHANGE
        return {
            "time": time,
            "error": error,
            "formula": formula,
            "mean": mean,
            "variance": variance,
            "status": status,
            "swing": np.where(signals.held, 0.0, swing),
            "reach": np.where(signals.held, 0.0, reach),
            "improvable": improvable,
        }
