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


def estimates(posterior: Posterior, tolerances: Floats) -> Floats:
    """Rows of the interval's start, the best estimate and its end; a column for each tolerance."""
    low, best, high = np.quantile(posterior.times_to(tolerances), _QUANTILES, axis=0)
    if posterior.bounded is not None:
        # However well a slow tail fits, a boundary that is not felt yet may cut it short.
        short, middle = np.quantile(posterior.bounded.times_to(tolerances), (0.1, 0.5), axis=0)
        best = best if posterior.has_slow_tail else middle
        low, high = np.minimum(low, short), np.maximum(high, best)
    return np.array([low / _margin(low, best), best, high * _margin(best, high)])


def spread(posterior: Posterior) -> float:
    """The ratio of the ends of the central 80 % of the times to 99 % of the change."""
    low, high = np.quantile(posterior.times_to(np.array([0.01])), (0.1, 0.9))
    return float(high / max(low, 1e-300))


def _margin(shorter: Floats, longer: Floats) -> Floats:
    ratio = np.divide(longer, shorter, out=np.ones_like(longer), where=shorter > 0)
    return np.minimum(ratio**_MARGIN, 1 + _WIDEST_MARGIN)
