"""Heads, flows and storage through time, with no further solve."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError
from rtfem.response.signals import Signals
from rtfem.response.transient import Transient
from rtfem.results.solution import Gauges, Solution

#: A curve counts as known where its estimated error is below this share of its size.
CURVE_ACCURACY = 0.01
_TIMES_IN_A_DECADE = 30


@dataclass(frozen=True, eq=False)
class Curves:
    """Values of shape (names, times). Flows and storage count from their values at time zero."""

    names: list[str]
    times: Floats
    values: Floats
    known: Mask


def checked_times(times: object) -> Floats:
    values = np.atleast_1d(np.asarray(times, dtype=float))
    if values.ndim != 1 or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError("times must be finite numbers of 0 or more.")
    return values


def curves(solution: Solution, gauges: Gauges, times: Floats, least_size: float = 0.0) -> Curves:
    """A curve smaller than `least_size` is judged against that size."""
    signals = gauges.signals
    remaining, error = signals.curves(solution.transient, times)
    moved = ~signals.constant_head[:, None] & (times > 0)
    made = np.where(moved, signals.change[:, None] - remaining, 0.0)
    size = np.maximum(solution.amplitudes_of(signals), least_size)
    size = np.maximum(size, (np.abs(made) - error).max(axis=1, initial=0.0))
    allowed = CURVE_ACCURACY * size + 1e3 * signals.noise
    known = ~moved | (error <= allowed[:, None])
    return Curves(gauges.names, times, gauges.start[:, None] + made, known)


def head_curves(solution: Solution, points: Gauges, times: Floats) -> Curves:
    return curves(solution, points, times, 0.01 * solution.typical_change)


def flow_curves(solution: Solution, times: Floats) -> Curves:
    """Of the boundaries. Those that take under 1 % of the largest flow are judged against it."""
    largest = solution.amplitudes_of(solution.flows.signals).max(initial=0.0)
    return curves(solution, solution.flows, times, 0.01 * largest)


def spread_times(transient: Transient, end: float, decades: float) -> Floats:
    """Times up to `end` that show a curve well on a plain and on a logarithmic axis."""
    early = np.geomspace(end / 10**decades, end, int(decades * _TIMES_IN_A_DECADE))
    events = transient.events[(transient.events >= early[0]) & (transient.events < end)]
    turns = end / transient.period if transient.period else 0
    even = np.linspace(0, end, int(np.clip(36 * turns, 101, 3000)))
    return np.unique(np.concatenate([early, even[even >= early[0]], events]))


def settling_time(solution: Solution) -> float:
    """A time by which little is left to happen anywhere."""
    transient = solution.transient
    return float(transient.events[-1] + max(6 * transient.slowest, 2 * transient.period))


def inexact_heads(
    solution: Solution, signals: Signals, times: Floats, accuracy: float, typical: float
) -> Mask:
    """The rows whose heads at these times may be off by more than that share of their change."""
    transient = solution.transient
    worst = transient.envelopes(signals.rows) @ transient.bounds(times).max(axis=1, initial=0.0)
    allowed = accuracy * np.maximum(solution.amplitudes_of(signals), typical) + signals.noise
    return (worst > allowed) & ~signals.constant_head


def heads_are_known(solution: Solution, times: Floats) -> bool:
    """Whether the heads at all nodes are good to 1 % of the change at these times. Collective."""
    typical = solution.typical_change
    inexact = any(
        inexact_heads(solution, signals, times, CURVE_ACCURACY, typical)[solution.wet[part]].any()
        for part, signals in solution.node_chunks()
    )
    return not any(solution.grid.comm.allgather(inexact))


def remaining_heads(solution: Solution, time: float, transient: Transient | None = None) -> Floats:
    """h∞ − h at each node."""
    transient = transient or solution.transient
    return solution.combination(transient.coefficients(np.array([time]))[:, 0])


def snapshots(solution: Solution, times: Floats) -> Iterator[dict[str, Floats]]:
    """The head, and its change so far, at each time."""
    for time in times:
        made = (solution.change - remaining_heads(solution, time)) * (time > 0)
        yield {"head": solution.initial_head + made, "head_change": made}
