"""The whole transient: the remaining change h∞ − h(t) as stored vectors times functions of time.

Every timing of the model adds its own vectors. The error of a row of weights on them is
estimated as Σ_k envelope_k(row) · bound_k(t).
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.response.modes import Modes
from rtfem.response.timing import Periodic, is_record


class Transient:
    """The modes of all timings side by side."""

    def __init__(self, parts: Sequence[Modes]) -> None:
        self.parts = tuple(parts)
        self.width = sum(part.width for part in parts)
        modes = np.concatenate([part.decay_times for part in parts])
        own = np.abs(modes) / np.cos(np.angle(modes))  # in which each falls to 1/e
        self.slowest_mode = float(own.max()) if len(own) else np.nan
        #: The most radians that a mode turns while it falls to 1/e.
        self.oscillation = float(np.abs(np.tan(np.angle(modes))).max(initial=0.0))
        every = np.concatenate([own, [part.timing.decay_time for part in parts]])
        every = every[every > 0]
        self.events = np.unique(np.concatenate([part.timing.times for part in parts]))
        # With every head fixed nothing decays, and any time scale will do.
        self.slowest = float(every.max()) if len(every) else self.events[-1] or 1.0
        self.fastest = float(every.min(initial=self.slowest))
        self.is_record = is_record(part.timing for part in parts)
        #: The longest period of the stresses that repeat; zero if none does.
        self.period = max(
            (p.timing.duration for p in parts if isinstance(p.timing, Periodic)), default=0.0
        )

    @property
    def change_columns(self) -> Ints:
        """The stored vectors that are the steady changes of the timings."""
        return np.cumsum([0, *(part.width for part in self.parts[:-1])])

    @cached_property
    def settling(self) -> "Transient":
        """What dies away: all of it, but for the steady cycle of stresses that repeat."""
        if not self.period:
            return self
        return Transient(
            [
                replace(p, timing=replace(p.timing, cycle=False))
                if isinstance(p.timing, Periodic)
                else p
                for p in self.parts
            ]
        )

    @property
    def exact_moments(self) -> float:
        """The highest order of the moments that the solves reach."""
        return min((part.steps for part in self.parts if not part.complete), default=np.inf)

    def coefficients(self, t: Floats) -> Floats:
        """What multiplies each stored vector at each time: shape (width, times)."""
        return np.vstack([part.coefficients(t) for part in self.parts])

    def rates(self, t: Floats) -> Floats:
        """The derivatives of the coefficients."""
        return np.vstack([part.rates(t) for part in self.parts])

    def bounds(self, t: Floats) -> Floats:
        """Shape (k, times)."""
        return np.vstack([part.bounds(t) for part in self.parts])

    def envelopes(self, rows: Floats) -> Floats:
        """Shape (rows, k)."""
        own = np.split(rows, np.cumsum([part.width for part in self.parts])[:-1], axis=1)
        return np.vstack([part.envelopes(r) for part, r in zip(self.parts, own, strict=True)]).T

    def moment_coefficients(self, order: int, scale: float) -> Floats:
        """Row k: the weights of g M_k / (k! scale^k)."""
        return np.hstack([part.moment_coefficients(order, scale) for part in self.parts])
