"""The transient of one timing from a Krylov basis, with a bound on what is left out.

With B = A⁻¹M, m solves give an orthonormal basis Q of m + 1 vectors and the relation
B Q_m = Q H. The eigenvalues θ_j of H's square part are the decay times, and

    h∞ − h(t) ≈ (1 − f(t)) g + Q_m Σ_j a_j φ_t(θ_j),    φ_t(θ) = ∫ f′(s) exp(−(t − s)/θ) ds

where the a_j split ‖g‖ e_1 along H's eigenvectors. They come in complex pairs unless A is
symmetric. The error is exactly E_t(B) applied to the newest basis vector, with

    E_t(θ) = H[m + 1, m] Σ_j a_j[m] (φ_t(θ) − φ_t(θ_j)) / (θ − θ_j)

So the largest |E_t| bounds its norm: over the positive axis if A is symmetric, and otherwise,
up to a small factor, over the field of values of B, for which a sector about that axis stands
in. A comparison of two basis sizes would not do: it sees nothing while the basis is busy with
other modes.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rtfem.base.arrays import Complexes, Floats
from rtfem.response.timing import Timing

# The error lies along the newest vectors. Several are used since each has its own zeros.
_ENVELOPE_VECTORS = 4
# On random models the true error of a node is up to about twice that envelope's.
_SAFETY = 2.0
# Flow carries an error away from where the newest vectors show it.
_NONSYMMETRIC_SAFETY = 3.0
LEAST_SECTOR, _WIDEST_SECTOR = np.radians([30, 85])


def decaying(values: Complexes) -> Complexes:
    """A projection can have modes that grow. They are made to decay, and the bound knows."""
    sizes = np.maximum(np.abs(values), 1e-16 * np.abs(values).max(initial=0.0))
    angles = np.clip(np.angle(values), -_WIDEST_SECTOR, _WIDEST_SECTOR) * (values.real > 0)
    return sizes * np.exp(1j * angles) if angles.any() else sizes


@dataclass(frozen=True, eq=False)
class Modes:
    """Its stored vectors are the steady change g, and then Q."""

    timing: Timing
    norm: float
    projection: Floats  # H, of shape (m + 1, m). Its last row is zero if the basis is complete

    @classmethod
    def tridiagonal(cls, timing: Timing, norm: float, diagonal: Any, below: Any) -> "Modes":
        """From the coefficients of Lanczos's recurrence."""
        steps = np.arange(len(diagonal))
        projection = np.zeros((len(steps) + 1, len(steps)))
        projection[steps, steps], projection[steps + 1, steps] = diagonal, below
        projection[steps[:-1], steps[1:]] = below[:-1]
        return cls(timing, norm, projection)

    @property
    def steps(self) -> int:
        return self.projection.shape[1]

    @property
    def width(self) -> int:
        return self.steps + 2

    @property
    def complete(self) -> bool:
        return not self.projection[-1].any()

    @cached_property
    def _symmetric(self) -> bool:
        return np.array_equal(self.projection[:-1], self.projection[:-1].T)

    @cached_property
    def _eigenpairs(self) -> tuple[Complexes, Complexes]:
        """The θ_j, smallest first, and the a_j as columns."""
        values: Any
        vectors: Any
        if self._symmetric:
            values, vectors = np.linalg.eigh(self.projection[:-1])
            values = np.maximum(values, 1e-16 * values.max(initial=0.0))
            return values, self.norm * vectors * vectors[:1]
        values, vectors = np.linalg.eig(self.projection[:-1])
        order = np.argsort(np.abs(values))
        shares = np.linalg.solve(vectors, np.eye(self.steps)[0])
        return values[order], (self.norm * vectors * shares)[:, order]

    @cached_property
    def decay_times(self) -> Complexes:
        values = self._eigenpairs[0]
        return values if self._symmetric else decaying(values)

    @cached_property
    def _convolved(self) -> Any:
        return self.timing.convolution(self.decay_times)

    def _in_stored_vectors(self, of_change: Floats, of_modes: Complexes) -> Floats:
        of_basis = (self._eigenpairs[1] @ of_modes).real
        return np.vstack([of_change, of_basis, np.zeros(len(of_change))])

    def coefficients(self, t: Floats) -> Floats:
        return self._in_stored_vectors(self.timing.pending(t), self._convolved(t))

    def rates(self, t: Floats) -> Floats:
        rate = self.timing.rate(t)
        return self._in_stored_vectors(-rate, rate - self._convolved(t) / self.decay_times[:, None])

    @cached_property
    def _trials(self) -> tuple[Any, Complexes]:
        """Decay times that the basis may have missed, and their divided-difference weights."""
        known, amplitudes = self._eigenpairs
        sizes = np.abs(self.decay_times)
        apart = sizes[1:] > sizes[:-1] * (1 + 1e-6)
        spread = np.geomspace(sizes[0] * 1e-4, sizes[-1] * 10, 60)
        trials = np.concatenate([np.sqrt(sizes[1:] * sizes[:-1])[apart], spread])
        if not self._symmetric:
            sector = max(np.angle(self.decay_times).max(), LEAST_SECTOR)
            trials = np.concatenate([trials, trials * np.exp(1j * sector)])
        trials = trials[np.abs(trials[:, None] - known).min(axis=1) > 1e-7 * np.abs(trials)]
        weights = self.projection[-1, -1] * amplitudes[-1] / (trials[:, None] - known)
        return self.timing.convolution(trials), weights

    def bounds(self, t: Floats) -> Floats:
        """The largest norm that the error can have at each time: shape (1, times)."""
        bound = np.zeros(len(t))
        if not self.complete:
            convolved, weights = self._trials
            filtered = weights.sum(axis=1)[:, None] * convolved(t) - weights @ self._convolved(t)
            bound += np.abs(filtered).max(axis=0)
        if not self._symmetric:
            # Nearly parallel eigenvectors make huge amplitudes, which cancel only to rounding.
            bound += 1e-14 * np.abs(self._eigenpairs[1]).max(axis=0) @ np.abs(self._convolved(t))
            if self.complete:
                spoilt = np.abs(self.decay_times / self._eigenpairs[0] - 1) > 1e-9
                bound += np.abs(self._eigenpairs[1][:, spoilt]).sum()
        return bound[None]

    def envelopes(self, rows: Floats) -> Floats:
        """The size that an error of unit norm takes in each row: shape (1, rows)."""
        size = np.zeros(len(rows))
        for column in range(max(self.width - _ENVELOPE_VECTORS, 1), self.width):
            np.maximum(size, np.abs(rows[:, column]), out=size)
        return (_SAFETY if self._symmetric else _NONSYMMETRIC_SAFETY) * size[None]

    def moment_coefficients(self, order: int, scale: float) -> Floats:
        """The scaled moments 0 … order in the stored vectors. Exact up to order m."""
        forcing = self.timing.scaled_moments(order, scale)
        moments = np.zeros((order + 1, self.width))
        moments[:, 0] = forcing
        if self.steps:
            for k in range(1, order + 1):
                previous = moments[k - 1, 1:-1].copy()
                previous[0] += self.norm * forcing[k - 1]
                moments[k, 1:] = self.projection @ previous / scale
        return moments
