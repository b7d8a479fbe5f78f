"""Remaining fractions in idealised aquifers, against time in units of the slowest decay time."""

from functools import cache

import numpy as np
from scipy.integrate import cumulative_simpson

from rtfem.base.arrays import Floats

LOG_TIMES = np.linspace(-22, 4.5, 2651)

_TIMES = np.exp(LOG_TIMES)
_ODD = np.arange(1, 400, 2.0)


def strip_under_recharge(log_place: float) -> Floats:
    """Between a river at place 0 and a divide at place 1, after a step of recharge."""
    return _strip(np.sin(_ODD * np.pi / 2 * np.exp(log_place)) / _ODD**3)


def strip_beside_river(log_place: float) -> Floats:
    """The same strip after a step of the river."""
    damping = np.exp(-(_ODD**2) * 1e-4)  # or the sum would ring at first
    return _strip(np.sin(_ODD * np.pi / 2 * np.exp(log_place)) / _ODD * damping)


def leaky_aquifer(log_delay: float) -> Floats:
    """Hantush's well function. The decay time is S c, and the delay (r / 2B)²."""
    return _share_beyond(np.exp(-_TIMES - np.exp(log_delay) / _TIMES))


def rectangle_beside_rivers(places: Floats, share: float) -> Floats:
    """After a step of the rivers along two sides. The first takes `share` of the slowest decay."""
    along, across = (
        np.interp(LOG_TIMES + np.log(part), LOG_TIMES, strip_beside_river(np.log(place)))
        for place, part in zip(places, (share, 1 - share), strict=True)
    )
    return along * across


def rectangle_under_recharge(places: Floats, share: float) -> Floats:
    """The same rectangle after a step of recharge, which raises the head at the rate r(t) above."""
    return _share_beyond(rectangle_beside_rivers(places, share) * _TIMES)


def two_stores(share: float, ratio: float, place: float) -> Floats:
    """A store that holds `share` of the change, such as delayed yield or a far part of the aquifer,
    behind a strip under recharge that responds `ratio` times as fast."""
    quick = np.interp(LOG_TIMES + np.log(ratio), LOG_TIMES, strip_under_recharge(np.log(place)))
    return share * np.exp(-_TIMES) + (1 - share) * quick


def mean_time(curve: Floats) -> float:
    return float(np.trapezoid(curve, _TIMES))


def _strip(amplitudes: Floats) -> Floats:
    return _strip_decays() @ (amplitudes / amplitudes.sum())


@cache
def _strip_decays() -> Floats:
    return np.exp(-np.minimum(np.outer(_TIMES, _ODD**2), 200))


def _share_beyond(per_log_time: Floats) -> Floats:
    beyond = cumulative_simpson(per_log_time[::-1], initial=0)[::-1]
    return beyond / beyond[0]
