"""Which nodes may set the longest time, and what the others do meanwhile."""

import numpy as np

from rtfem.base.arrays import Floats, Mask, chunks
from rtfem.response.signals import Tolerance
from rtfem.response.status import Status
from rtfem.results.maps import NOTICEABLE, TimeFields
from rtfem.results.solution import CHUNK, Solution

_NET_OF_PEAK = 0.1


def headline_nodes(solution: Solution, nodes: TimeFields, tolerance: Tolerance) -> Mask:
    """The nodes that may set a maximum. Collective.

    A share of almost no change takes arbitrarily long: far from a well, or where drawdown and
    mounding cancel. Such a node says nothing about the aquifer. A change that is small only
    because a schedule falls back is no such accident, and is judged by the schedule's peak.
    """
    typical = solution.typical_change
    if tolerance.absolute:
        return solution.wet.copy()
    net = solution.amplitude * solution.schedule_peak_ratio
    noticeable = np.minimum(net, nodes.peak_remainder) >= NOTICEABLE * typical
    cancelled = net < _NET_OF_PEAK * np.minimum(nodes.peak_remainder, typical)
    return noticeable & ~cancelled & (nodes.fields["status"] != Status.NO_CHANGE) & solution.wet


def passing_times(
    solution: Solution, nodes: TimeFields, tolerance: Tolerance, uncounted: Mask
) -> tuple[Floats, float]:
    """Until when each node that does not count is noticeably off, and the head that this means.

    Zero at all other nodes. Collective.
    """
    level = max(tolerance.value, NOTICEABLE) * solution.typical_change
    passing = np.flatnonzero(uncounted & solution.wet & (nodes.peak_remainder > level))
    times = np.zeros(solution.grid.size)
    if solution.has_transient:
        for part in chunks(len(passing), CHUNK):
            signals = solution.at_nodes(passing[part])
            found = solution.transient_expansion.crossings(signals, [Tolerance(level, True)], 1.0)
            times[passing[part]] = np.nan_to_num(found.time[0])
    return times, level
