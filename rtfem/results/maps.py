"""The named fields at the nodes, and the same quantities at any other place."""

from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.model.settings import Settings
from rtfem.response.signals import Signals, Tolerance
from rtfem.response.status import Status
from rtfem.results.solution import Gauges, Solution

_SIGNIFICANT = 1e-4  # of the largest change
NOTICEABLE = 1e-2  # of the typical change
#: The share of the nodes that may be given up on. A well's own node is often one of them.
STRAGGLERS = 0.005


def suffixes(tolerances: list[Tolerance]) -> list[str]:
    """What ends the names of each tolerance's fields. The first has the plain names."""
    ends = [f"_{'absolute_' if t.absolute else ''}{t.value:.12g}" for t in tolerances]
    return ["", *ends[1:]]


@dataclass(frozen=True, eq=False)
class TimeFields:
    """Gauges arrays for some signals, and what the summary needs to know about them."""

    fields: dict[str, np.ndarray]
    peak_remainder: Floats  # the largest distance from the final value
    peak_change: Floats  # and from the first
    improvable: Mask  # short of the accuracy, and more solves would help


def time_fields(
    solution: Solution, signals: Signals, tolerances: list[Tolerance], settings: Settings
) -> TimeFields:
    expansion = solution.expansion
    found = expansion.assess(signals, tolerances, settings.order, settings.accuracy)
    fields: dict[str, np.ndarray] = {
        f"{name}{suffix}": times[index]
        for index, suffix in enumerate(suffixes(tolerances))
        for name, times in found.times.items()
    }
    fields["mean_action_time"] = found.mean
    fields["variance_of_action_time"] = found.variance
    fields["mat_plus_sqrt_vat"] = found.mean + np.sqrt(found.variance)
    fields["status"] = found.status
    fields |= found.further
    if settings.raw_moments:
        for order in range(1, settings.order + 1):
            fields[f"moment_{order}"] = expansion.raw_moment(signals, order)
    if settings.horizon:
        remaining = signals.curves(solution.transient.settling, np.array([settings.horizon]))[0][
            :, 0
        ]
        size = np.where(signals.unchanged, np.nan, signals.change)
        if solution.is_record:
            size = np.where(found.peak_change > 0, found.peak_change, np.nan)
        fields["remaining_fraction"] = remaining / size
    return TimeFields(fields, found.peak_remainder, found.peak_change, found.improvable)


def head_fields(solution: Solution, heads: Gauges, settings: Settings) -> TimeFields:
    signals, start = heads.signals, heads.start
    found = time_fields(solution, signals, settings.tolerances, settings)
    if heads.dry is not None and heads.dry.any():
        for name, values in found.fields.items():
            values[heads.dry] = Status.DRY if name == "status" else np.nan
        found.improvable[heads.dry] = False
    change = np.where(signals.constant_head, 0.0, signals.change)
    found.fields.update(steady_head=start + change, head_change=change)
    return found


def node_fields(solution: Solution, settings: Settings) -> TimeFields:
    """On this rank alone, a chunk of nodes at a time."""
    size = solution.grid.size
    whole = TimeFields({}, np.empty(size), np.empty(size), np.empty(size, bool))
    for part, signals in solution.node_chunks():
        heads = Gauges([], signals, solution.initial_head[part], ~solution.wet[part])
        found = head_fields(solution, heads, settings)
        whole.peak_remainder[part], whole.peak_change[part] = (
            found.peak_remainder,
            found.peak_change,
        )
        whole.improvable[part] = found.improvable
        for name, values in found.fields.items():
            if name not in whole.fields:
                whole.fields[name] = np.empty(size, values.dtype)
            whole.fields[name][part] = values
    return whole


def least_significant(largest_change: float, typical_change: float) -> float:
    """The change from which a node's time must converge."""
    return min(_SIGNIFICANT * largest_change, NOTICEABLE * typical_change)


def significant(solution: Solution, settings: Settings) -> Mask:
    """The nodes whose times must converge. Collective."""
    least = least_significant(solution.largest_change, solution.typical_change)
    if any(tolerance.absolute for tolerance in settings.tolerances):
        return solution.wet.copy()
    # Where the head is constant, the change that counts is that of the limit from inside.
    change = solution.amplitude.copy()
    constant = np.flatnonzero(solution.constant_head)
    change[constant] = solution.amplitudes_of(solution.at_nodes(constant))
    return (np.abs(change) * solution.schedule_peak_ratio > least) & solution.wet
