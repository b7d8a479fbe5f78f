"""Whatever can be timed, as rows of weights on the stored vectors.

A node, an observation point, a boundary's flow and the total storage are each such a row,
so one piece of code times them all.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.response.transient import Transient

# A change must exceed its noise this many times to count as one.
_SIGNAL_TO_NOISE = 1e3


@dataclass(frozen=True, eq=False)
class Signals:
    """Rows of weights, the total change of each, and how much of it may be rounding.

    At a `constant_head` the row is the limit from inside: its shares of the change are meant,
    but its size is not.
    """

    rows: Floats
    change: Floats
    noise: Floats
    constant_head: Mask

    @property
    def unchanged(self) -> Mask:
        return np.abs(self.change) <= _SIGNAL_TO_NOISE * self.noise

    def subset(self, chosen: Any) -> Self:
        return type(self)(*(values[chosen] for values in vars(self).values()))

    @property
    def weights(self) -> Floats:
        """Times `time_functions`, the remaining change."""
        return self.rows

    @staticmethod
    def time_functions(transient: Transient, t: Floats) -> Floats:
        return transient.coefficients(t)

    def curves(self, transient: Transient, t: Floats) -> tuple[Floats, Floats]:
        """The remaining change of each row at each time, and its estimated error."""
        remaining = self.weights @ self.time_functions(transient, t)
        return remaining, transient.envelopes(self.rows) @ transient.bounds(t)

    def scaled_moment(self, moments: Floats, order: int, scale: float) -> Floats:
        return self.rows @ moments[order]


@dataclass(frozen=True, eq=False)
class FlowSignals(Signals):
    """A flow that holds a head also fills the storage there, so it weighs rates of change."""

    rates: Floats

    @property
    def weights(self) -> Floats:
        return np.hstack([self.rows, self.rates])

    @staticmethod
    def time_functions(transient: Transient, t: Floats) -> Floats:
        return np.vstack([transient.coefficients(t), transient.rates(t)])

    def scaled_moment(self, moments: Floats, order: int, scale: float) -> Floats:
        # A rate's moment k is minus its quantity's moment k − 1.
        of_rates = self.rates @ moments[order - 1] / scale if order else 0.0
        return self.rows @ moments[order] - of_rates


@dataclass(frozen=True)
class Tolerance:
    """δ: a share of the change, or a head."""

    value: float
    absolute: bool = False

    def level(self, signals: Signals) -> Floats:
        if self.absolute:
            return np.where(signals.constant_head, np.inf, self.value)
        return self.value * np.abs(signals.change)
