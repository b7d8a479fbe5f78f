"""A measured series beside a modelled point, always timed at the model's tolerance."""

from math import factorial
from typing import Any

import numpy as np

from rtfem.response.moments import formula_time
from rtfem.response.signals import Tolerance


def at_tolerance(
    entry: dict[str, Any], record: dict[str, Any], tolerance: Tolerance
) -> dict[str, Any]:
    """The summary of a measured series, for this tolerance in place of its own."""
    if entry["status"] != "ok":
        return entry
    share = tolerance.value / (abs(entry["head_change"]) if tolerance.absolute else 1)
    if share == entry["tolerance"]:
        return entry
    from rtfem.series import cautions  # slow to import, and only needed from here

    shares, *times = np.array(record["times_by_tolerance"]).T
    low, best, high = (np.interp(np.log(share), np.log(shares), each, np.nan) for each in times)
    by_formula = np.nan
    if order := entry["order"]:  # a slowly decaying tail has no moments
        moments = np.array(entry["moments"], float)
        previous, last = (moments[k] / factorial(k) for k in (order - 1, order))
        by_formula = float(formula_time(1.0, previous, last, order, share, 1.0))
    lasting = [text for text in entry["warnings"] if text != cautions.WIDE_INTERVAL]
    return {
        **entry,
        "warnings": [*lasting, *cautions.of_interval(low, high)],
        "tolerance": share,
        "response_time": best,
        "interval": [low, high],
        "response_time_moments": by_formula,
    }
