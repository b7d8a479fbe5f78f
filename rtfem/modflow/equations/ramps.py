"""The ways in which MODFLOW goes from 0 to 1, for real or complex values."""

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.modflow.equations.terms import Values


def linear(x: Values) -> Values:
    """x, kept between 0 and 1."""
    return np.minimum(np.maximum(x, 0), 1)


def rounded(x: Values, width: float = 1e-6) -> Values:
    """`linear`, with its corners replaced by parabolas over `width`."""
    x = linear(x)
    low, high = np.minimum(x, width), np.maximum(x - (1 - width), 0)
    return (x - low + (low * low - high * high) * (0.5 / width)) * (1 / (1 - width))


def cubic(x: Values) -> Values:
    """3x² − 2x³, which is level at both ends."""
    x = linear(x)
    return x * x * (3 - 2 * x)


def cubic_to_linear(x: Values) -> Values:
    """2x² − x³, which is level at 0."""
    x = linear(x)
    return x * x * (2 - x)


def share(height: Values, length: Floats | float) -> Values:
    """height / length, to go into a ramp; where there is no length, the ramp becomes a step."""
    has_length = np.greater(length, 0)
    return np.where(has_length, height / np.where(has_length, length, 1), height.real >= 0)


def interpolated(x: Values, known_x: Floats, known_y: Floats) -> Values:
    """`numpy.interp`, for complex values too."""
    slopes = np.concatenate([[0], np.diff(known_y) / np.diff(known_x), [0]])
    slope = slopes[np.searchsorted(known_x, x.real, side="right")]
    return np.interp(x.real, known_x, known_y) + slope * (x - x.real)
