"""Times from moments: the formula of Carr and Simpson, and the mean and variance of action.

Moments travel as g M_k / (k! scale^k). With the slowest decay time for `scale`, these stay
near the size of g for every k, where M_k itself soon overflows.
"""

from math import lgamma
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats


def formula_time(
    change: Any, previous: Any, last: Any, order: int, level: Any, scale: float
) -> Floats:
    """RT(k, δ) from the scaled moments k − 1 and k; NaN where the formula is undefined.

    `level` is the remaining change that counts as steady: δ |g|, or an absolute tolerance.
    """
    with np.errstate(all="ignore"):
        ratio = np.divide(last, previous)
        amplitude = np.log(last * np.sign(change)) - order * np.log(ratio)
        time = scale * ratio * (amplitude - np.log(level))
    starts_steady = np.abs(change) <= level
    time = np.where(np.isfinite(time) & (time > 0), time, np.where(starts_steady, 0.0, np.nan))
    # Without moments the change is over at once, as where a held head steps.
    return np.where(np.equal(last, 0), 0.0, time)


def raw_moment(change: Floats, scaled: Floats, order: int, scale: float) -> Floats:
    """M_k; NaN where it does not exist or exceeds the range of a float."""
    with np.errstate(all="ignore"):
        ratio = scaled / change
        size = np.exp(np.log(np.abs(ratio)) + lgamma(order + 1) + order * np.log(scale))
        return np.where(np.isfinite(size), np.sign(ratio) * size, np.nan)


def action_variance(mean: Floats, second: Floats) -> Floats:
    """M_2 − M_1²; NaN where that is negative, as it can be when the head overshoots."""
    variance = second - mean**2
    return np.where(variance >= -1e-12 * mean**2, np.maximum(variance, 0.0), np.nan)
