"""The scatter of a record about a smooth curve: its size, its memory and its spikes.

Times are in lengths of the record, and heads in units of their range.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky_banded, solve_banded
from scipy.ndimage import median_filter

from rtfem.base.arrays import Floats, Mask

FLOOR = 1e-4  # no curve is trusted to fit better than this

_MEMORIES = (0.3, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995)
_WHITE_SHARES = (0.0, 0.3, 0.7, 0.92)
_LOG_ODDS_OF_MEMORY = -2.0
_MOST_FITTED = 50_000  # readings
_SPIKE = 4.5  # standard deviations


@dataclass(frozen=True)
class Noise:
    """White noise plus a first-order autoregression from one reading to the next."""

    size: float = 1.0
    memory: float = 0.0
    white_share: float = 0.0

    def whiten(self, columns: Floats) -> tuple[Floats, float]:
        """Columns whose noise is independent, of the same size; and the log of the Jacobian."""
        if not self.memory:
            return columns, 0.0
        memory, white = self.memory, self.white_share
        bands = np.empty((2, len(columns)))
        bands[0] = (1 - white) * (1 - memory**2) + white * (1 + memory**2)
        bands[0, 0], bands[1] = 1, -memory * white
        factor = cholesky_banded(bands, lower=True, check_finite=False)
        steps = np.concatenate([columns[:1], columns[1:] - memory * columns[:-1]])
        whitened = solve_banded((1, 0), factor, steps, check_finite=False)
        return whitened, -float(np.log(factor[0]).sum())


def estimate_noise(times: Floats, heads: Floats) -> Noise:
    """The likeliest noise, allowing for what a flexible curve absorbs of it."""
    columns = np.column_stack([_flexible(times), heads])

    def judged(memory: float, white_share: float) -> tuple[float, Noise]:
        whitened, jacobian = Noise(1, memory, white_share).whiten(columns)
        triangle = np.linalg.qr(whitened, mode="r")
        vectors, singular, _ = np.linalg.svd(triangle[:, :-1])
        signal = np.zeros(len(triangle))
        signal[: len(singular)] = singular**2
        sizes = np.geomspace(FLOOR, 1, 250)
        variances = signal + sizes[:, None] ** 2
        misfit = (np.log(variances) + (vectors.T @ triangle[:, -1]) ** 2 / variances).sum(axis=1)
        rest = len(heads) - len(triangle)
        score = jacobian - misfit / 2 - rest * (np.log(sizes) + (FLOOR / sizes) ** 2 / 2)
        if memory:
            score += _LOG_ODDS_OF_MEMORY * (2 if white_share else 1)
        return score.max(), Noise(sizes[score.argmax()], memory, white_share)

    white = judged(0, 0)
    if white[1].size < 2 * FLOOR:
        return white[1]
    others = [judged(memory, share) for memory in _MEMORIES for share in _WHITE_SHARES]
    return max([white, *others], key=lambda pair: pair[0])[1]


def find_spikes(times: Floats, heads: Floats) -> Mask:
    """Readings, in any unit, that are far from both a flexible curve and their neighbours."""
    # A running median follows a monotone record exactly, and no short spike.
    smooth = median_filter(heads, 5, mode="nearest")
    span = np.ptp(median_filter(heads, 5, mode="mirror"))
    if span == 0:
        return np.zeros(len(heads), dtype=bool)
    # A long record's curve is fitted to a sample, which keeps the quick first readings.
    fitted = np.arange(len(times))
    if len(times) > _MOST_FITTED:
        early = np.geomspace(1, len(times), 2000).astype(int) - 1
        fitted = np.union1d(early, fitted[:: len(times) // _MOST_FITTED + 1])
    design = _flexible(times[fitted])
    residual, heads = (heads - smooth) / span, (heads - np.median(heads)) / span
    residual[np.abs(heads) > 20] = 20  # a code for no data, even at an end of the record
    scatter = max(_scatter(np.diff(heads, 2)) / np.sqrt(6), 10 * FLOOR)
    for _ in range(4):
        weights = 1 / (1 + (residual[fitted] / (3 * scatter)) ** 4)
        weighted = design.T * weights
        gram = weighted @ design + scatter**2 * np.eye(design.shape[1])
        curve = design @ np.linalg.solve(gram, weighted @ heads[fitted])
        residual = heads - np.interp(times, times[fitted], curve)
        scatter = max(_scatter(np.diff(residual)) / np.sqrt(2), 10 * FLOOR)
    apart = residual - median_filter(residual, 7, mode="mirror")
    rounding = np.diff(np.unique(heads)).min()
    scatter *= 1 + 15 / len(heads)  # the curve absorbs much of a short record's noise
    limit = max(_SPIKE * scatter, 1.5 * min(rounding, 0.05))
    spikes = (np.minimum(np.abs(apart), np.abs(residual)) > limit) | (np.abs(residual) > 20)
    # The first readings may lag far behind the others simply because the change is quick.
    behind = np.diff(heads) * (np.median(heads[-5:]) - heads[0]) > 0
    spikes[:3] &= ~np.logical_and.accumulate(behind[:3])
    return spikes


def _scatter(values: Floats) -> float:
    """A standard deviation that spikes do not inflate."""
    return float(np.quantile(np.abs(values), 0.68))


def _flexible(times: Floats) -> Floats:
    shortest = max(times[times > 0][0] / 3, 1e-7)
    scales = np.geomspace(shortest, 2, int(2.5 * np.log(2 / shortest)) + 2)
    return np.column_stack([np.full(len(times), 3.0), times, np.exp(-times[:, None] / scales)])
