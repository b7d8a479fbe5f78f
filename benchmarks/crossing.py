"""Response times from the states of a transient run."""

import numpy as np
from cases import TOLERANCE
from stepping import States


def response_times(change: np.ndarray, states: States) -> np.ndarray:
    """When |u| last falls to the tolerance's share of the change.

    The logarithm of u is nearly straight in time, so long steps interpolate well. Nodes that are
    still above the tolerance at the end are extrapolated.
    """
    limit = TOLERANCE * np.abs(change)
    times = np.full(len(change), np.nan)
    recent, was_above = [(0.0, change)], limit > 0
    for state in states:
        recent = [*recent[-2:], state]
        above = np.abs(state[1]) > limit
        crossed = np.flatnonzero(was_above & ~above)
        if len(crossed):
            times[crossed] = _root(recent, crossed, limit[crossed])
        was_above = above
    late = np.flatnonzero(was_above & (limit > 0))
    times[late] = _root(recent[-2:], late, limit[late])
    return times


def _root(
    recent: list[tuple[float, np.ndarray]], nodes: np.ndarray, limit: np.ndarray
) -> np.ndarray:
    """Where the parabola through three logarithms, or the line through two, meets the limit."""
    t = [time for time, _ in recent]
    step = t[-1] - t[-2]
    with np.errstate(all="ignore"):
        y = [np.log(np.abs(u[nodes]) / limit) for _, u in recent]
        slope = (y[-1] - y[-2]) / step
        if len(recent) == 2:
            return t[-2] - y[-2] / slope
        bend = (slope - (y[1] - y[0]) / (t[1] - t[0])) / (t[2] - t[0])
        start = slope - bend * step
        return t[1] + 2 * y[1] / (np.sqrt(start**2 - 4 * bend * y[1]) - start)
