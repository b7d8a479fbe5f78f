"""The best estimate of a response time and its 90 % interval, from the curves that fit.

No real aquifer is among the curves, so their own central 90 % hold its time too seldom. The
interval adds a margin to them, which is calibrated on aquifers that are not among them.
"""

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.series.posterior import Posterior

_QUANTILES = (0.05, 0.5, 0.95)
_MARGIN = 0.5  # of each end's distance from the best estimate, in log time
_WIDEST_MARGIN = 0.1
_WIDEST_SPREAD = 10  # of the central 80 % of the curves' times
_FARTHEST_ESTIMATE = 5  # times the start of its interval


def estimates(posterior: Posterior, tolerances: Floats) -> Floats:
    """Rows of the interval's start, the best estimate and its end; a column for each tolerance."""
    low, best, high = np.quantile(posterior.times_to(tolerances), _QUANTILES, axis=0)
    if posterior.bounded is not None:
        # However well a slow tail fits, a boundary that is not felt yet may cut it short.
        short, middle = np.quantile(posterior.bounded.times_to(tolerances), (0.1, 0.5), axis=0)
        best = best if posterior.has_slow_tail else middle
        low, high = np.minimum(low, short), np.maximum(high, best)
    return np.array([low / _margin(low, best), best, high * _margin(best, high)])


def is_undecided(posterior: Posterior) -> bool:
    """Whether the curves disagree so much on the time to 99 % that no estimate means anything."""
    tolerance = np.array([0.01])
    short, long = np.quantile(posterior.times_to(tolerance), (0.1, 0.9))
    low, best, _ = estimates(posterior, tolerance)[:, 0]
    return bool(long > _WIDEST_SPREAD * short or best > _FARTHEST_ESTIMATE * low)


def _margin(shorter: Floats, longer: Floats) -> Floats:
    ratio = np.divide(longer, shorter, out=np.ones_like(longer), where=shorter > 0)
    return np.minimum(ratio**_MARGIN, 1 + _WIDEST_MARGIN)
