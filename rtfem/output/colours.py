"""A colour scale that fits a field."""

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.parallel import bounds, summed
from rtfem.results.data import ResultData


def colour_limits(data: ResultData, name: str, values: Floats) -> tuple[float, float, bool]:
    """The ends of a colour scale, and whether it should be logarithmic. Collective."""
    solution = data.solution
    finite = np.isfinite(values)
    low, high = (float(end[0]) for end in bounds(solution.grid.comm, values[finite, None]))
    if not low <= high:
        return 0.0, 1.0, False
    headline = data.summary.get(name)
    if not (isinstance(headline, dict) and headline.get("max")):
        if name == "capture_fraction":
            return 0.0, 1.0, False
        is_level = high - low <= 1e-9 * abs(high)
        return (low - 0.5, high + 0.5, False) if is_level else (low, high, False)
    # Times: the few nodes at a well, and those where nothing changes, must not take the scale.
    high = headline["max"]
    finite &= values > 0  # within an absolute tolerance from the start
    edges = high * np.geomspace(1e-6, 1, 601)
    bins = np.minimum(np.searchsorted(edges, values[finite]), 600)
    weights = np.bincount(bins, solution.volumes[finite], 601).astype(float)
    below = np.cumsum(summed(solution.grid.comm, weights))
    low, quartile = (float(edges[np.argmax(below >= share * below[-1])]) for share in (0.002, 0.25))
    return min(low / 1.03, 0.98 * high), high, quartile < high / 20
