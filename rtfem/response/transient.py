"""The whole transient from Lanczos coefficients, with a bound on what is left out.

The remaining change h∞ − h(t) is a sum of stored vectors, each times a function of time.
Every timing of the model adds its own vectors: first the steady change that it causes, then
its Lanczos basis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.response.timing import Timing

# The error lies along the newest vectors. Several are used since each has its own zeros.
_ENVELOPE_VECTORS = 4
# On random models the true error of a node is up to about twice that envelope's.
_SAFETY = 2.0


@dataclass(frozen=True, eq=False)
class Modes:
    """The projection of A⁻¹M for one timing after m solves, which gave m + 1 basis vectors.

    The last of `off_diagonal` is the weight of the newest vector; zero if the basis is complete.
    """

    timing: Timing
    norm: float
    diagonal: Floats
    off_diagonal: Floats

    @property
    def width(self) -> int:
        return len(self.diagonal) + 2

    @cached_property
    def _projection(self) -> Floats:
        inner = self.off_diagonal[:-1]
        upper = np.diag(inner, 1) if len(self.diagonal) else 0.0
        return np.diag(self.diagonal) + upper + np.transpose(upper)

    @cached_property
    def _eigenpairs(self) -> tuple[Floats, Floats]:
        values, vectors = np.linalg.eigh(self._projection)
        return np.maximum(values, 1e-16 * values.max(initial=0.0)), vectors

    @property
    def decay_times(self) -> Floats:
        return self._eigenpairs[0]

    @cached_property
    def _amplitudes(self) -> Floats:
        """Each mode in the basis vectors, with a row of zeros for the newest."""
        vectors = self._eigenpairs[1]
        return self.norm * np.vstack([vectors * vectors[:1], np.zeros(len(vectors))])

    @cached_property
    def _convolved(self) -> Any:
        return self.timing.convolution(self.decay_times)

    def coefficients(self, t: Floats) -> Floats:
        return np.vstack([self.timing.pending(t), self._amplitudes @ self._convolved(t)])

    def rates(self, t: Floats) -> Floats:
        rate = self.timing.rate(t)
        modes = rate - self._convolved(t) / self.decay_times[:, None]
        return np.vstack([-rate, self._amplitudes @ modes])

    @cached_property
    def _trials(self) -> tuple[Any, Floats]:
        """Decay times that the basis may have missed, and their divided-difference weights."""
        known = self.decay_times
        apart = known[1:] > known[:-1] * (1 + 1e-6)
        spread = np.geomspace(known[0] * 1e-4, known[-1] * 10, 60)
        trials = np.concatenate([np.sqrt(known[1:] * known[:-1])[apart], spread])
        trials = trials[np.abs(trials[:, None] / known - 1).min(axis=1) > 1e-7]
        weights = self.off_diagonal[-1] * self._amplitudes[-2] / (trials[:, None] - known)
        return self.timing.convolution(trials), weights

    def bound(self, t: Floats) -> Floats:
        """The largest M-norm that the error can have at each time.

        The error is a function of A⁻¹M applied to the newest basis vector. That function is
        known, so its largest value over all decay times bounds the error. A comparison of two
        basis sizes would not: it sees nothing while the basis is busy with other modes.
        """
        if not self.off_diagonal[-1:].any():
            return np.zeros(len(t))
        convolved, weights = self._trials
        filtered = weights.sum(axis=1)[:, None] * convolved(t) - weights @ self._convolved(t)
        return np.abs(filtered).max(axis=0)

    def moment_coefficients(self, order: int, scale: float) -> Floats:
        """The scaled moments 0 … order in the stored vectors. Exact up to order m."""
        forcing = self.timing.scaled_moments(order, scale)
        moments = np.zeros((order + 1, self.width))
        moments[:, 0] = forcing
        if len(self.diagonal):
            previous = np.zeros(len(self.diagonal))
            for k in range(1, order + 1):
                previous[0] += self.norm * forcing[k - 1]
                moments[k, -1] = self.off_diagonal[-1] * previous[-1] / scale
                moments[k, 1:-1] = previous = self._projection @ previous / scale
        return moments


class Transient:
    """The modes of all timings side by side."""

    def __init__(self, parts: Sequence[Modes]) -> None:
        self.parts = tuple(parts)
        self.width = sum(part.width for part in parts)
        own = np.concatenate([part.decay_times for part in parts])
        self.slowest_mode = float(own.max()) if len(own) else np.nan
        every = np.concatenate([own, [part.timing.decay_time for part in parts]])
        every = every[every > 0]
        self.events = np.unique(np.concatenate([part.timing.times for part in parts]))
        # With every node held nothing decays, and any time scale will do.
        self.slowest = float(every.max()) if len(every) else self.events[-1] or 1.0
        self.fastest = float(every.min(initial=self.slowest))

    def coefficients(self, t: Floats, width: int) -> Floats:
        """What multiplies each entry of a row at each time: shape (width, times).

        A row twice as wide as the basis also weighs the rates of change, as a flow does.
        """
        blocks = [part.coefficients(t) for part in self.parts]
        if width > self.width:
            blocks += [part.rates(t) for part in self.parts]
        return np.vstack(blocks)

    def bounds(self, t: Floats) -> Floats:
        """Times `envelopes`, the estimated error: shape (timings, times)."""
        return np.array([part.bound(t) for part in self.parts])

    def envelopes(self, rows: Floats) -> Floats:
        """The size that an error of unit norm takes in each row: shape (rows, timings)."""
        sizes = np.zeros((len(self.parts), len(rows)))
        end = 0
        for size, part in zip(sizes, self.parts, strict=True):
            end += part.width
            for column in range(end - min(_ENVELOPE_VECTORS, part.width - 1), end):
                np.maximum(size, np.abs(rows[:, column]), out=size)
        return _SAFETY * sizes.T

    def curves(self, rows: Floats, t: Floats) -> tuple[Floats, Floats]:
        """The remaining change of each row at each time, and its estimated error."""
        return rows @ self.coefficients(t, rows.shape[1]), self.envelopes(rows) @ self.bounds(t)
