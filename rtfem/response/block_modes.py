"""The decay modes that several loads share, with a bound on what they leave out.

With B = (A + σM)⁻¹M, solves in blocks give an orthonormal basis V, its newest block W, and
B V = V H + W R. An eigenvalue λ_j of H is the decay time θ_j = λ_j / (1 − σ λ_j). With its
eigenvector y_j, and the a_j that split a start along those, a function φ of the decay times makes
of that start

    Σ_j V y_j a_j φ(θ_j)

The error is exactly Σ_i E_i(B) W_i, with

    E(λ) = Σ_j R y_j a_j (φ(θ) − φ(θ_j)) / (λ − λ_j)

so the largest |E| bounds its norm, as `rtfem.response.modes` explains for one load.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from rtfem.base.arrays import Complexes, Floats
from rtfem.response.modes import LEAST_SECTOR, decaying
from rtfem.response.timing import mean_decay

#: From decay times to a table with a row for each.
type TimeFunctions = Callable[[Complexes], Complexes]

_TRIALS = 70


def decay(decay_times: Complexes, times: Floats) -> Complexes:
    """exp(−t/θ): shape (θ, t)."""
    return np.exp(-times / decay_times[:, None])


def mean_decay_until(decay_times: Complexes, times: Floats) -> Complexes:
    """The mean of `decay` from time zero to each time."""
    return mean_decay(times / decay_times[:, None])


class BlockModes:
    """The eigenvectors `shapes`, their `decay_times`, and each load's `amplitudes` (modes, loads).

    `projection` is H above R, and `starts` holds each load's start in the first block.
    """

    def __init__(self, projection: Floats, starts: Floats, shift: float, symmetric: bool) -> None:
        size = projection.shape[1]
        square, self._shift, self._symmetric = projection[:size], shift, symmetric
        padded = np.zeros((size, starts.shape[1]))
        padded[: len(starts)] = starts
        self._values: Complexes
        self.shapes: Any
        self.amplitudes: Any
        if symmetric:
            self._values, self.shapes = np.linalg.eigh((square + square.T) / 2)
            self._values = np.maximum(self._values, 1e-16 * self._values.max(initial=0.0))
            self.amplitudes = self.shapes.T @ padded
        else:
            self._values, self.shapes = np.linalg.eig(square)
            self.amplitudes = np.linalg.solve(self.shapes, padded)
        self._unshifted = self._values / (1 - shift * self._values)
        self.decay_times = decaying(self._unshifted)
        self._residuals = projection[size:] @ self.shapes

    def bounds(self, functions: TimeFunctions, weights: Floats) -> Floats:
        """The largest norm of the error: shape (sums, functions).

        Each column of `weights` is a sum of the loads.
        """
        amplitudes, values = self.amplitudes @ weights, functions(self.decay_times)
        bound = np.zeros((weights.shape[1], values.shape[1]))
        if len(self._residuals):
            trials, shifted = self._trials()
            for point, own in zip(shifted, functions(trials), strict=True):
                slopes = (own - values) / (point - self._values)[:, None]
                errors = (self._residuals * amplitudes.T[:, None]).reshape(-1, len(slopes)) @ slopes
                norms = np.linalg.norm(errors.reshape(len(bound), -1, bound.shape[1]), axis=1)
                np.maximum(bound, norms, out=bound)
        if not self._symmetric:
            # Nearly parallel eigenvectors make huge amplitudes, which cancel only to rounding.
            bound += 1e-14 * np.abs(amplitudes).T @ np.abs(values)
            if not len(self._residuals):
                altered = np.abs(self.decay_times / self._unshifted - 1) > 1e-9
                bound += np.abs(amplitudes[altered]).T @ np.abs(values[altered])
        return bound

    def _trials(self) -> tuple[Complexes, Complexes]:
        """Decay times that the basis may have missed, and the eigenvalues of B that they are."""
        sizes = np.abs(self.decay_times)
        trials = np.append(
            1e-4 * sizes.min(), np.geomspace(sizes.min() / 9, 2 * sizes.max(), _TRIALS)
        )
        if not self._symmetric:
            sector = max(np.angle(self.decay_times).max(), LEAST_SECTOR)
            trials = np.concatenate([trials, trials[::2] * np.exp(1j * sector)])
        shifted = trials / (1 + self._shift * trials)
        apart = np.abs(shifted[:, None] - self._values).min(axis=1) > 1e-7 * np.abs(shifted)
        return trials[apart], shifted[apart]
