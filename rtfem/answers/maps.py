"""The named fields at the nodes, and the same quantities at any other place."""

from dataclasses import dataclass

import numpy as np

from rtfem.answers.solution import Solution
from rtfem.base.arrays import Floats, Mask
from rtfem.model.settings import Settings
from rtfem.response.expansion import Expansion, Signals, Tolerance

_SIGNIFICANT = 1e-4  # of the largest change
NOTICEABLE = 1e-2  # of the typical change


def suffixes(tolerances: list[Tolerance]) -> list[str]:
    """What ends the names of each tolerance's fields. The first has the plain names."""
    marks = [f"_{'absolute_' if t.absolute else ''}{t.value:.12g}" for t in tolerances]
    return ["", *marks[1:]]


@dataclass(frozen=True, eq=False)
class Quantities:
    """Named arrays for some signals, and what the summary needs to know about them."""

    fields: dict[str, np.ndarray]
    swing: Floats  # the largest distance from the final value
    reach: Floats  # and from the first
    improvable: Mask  # short of the accuracy, and more solves would help


def quantities(
    expansion: Expansion, signals: Signals, tolerances: list[Tolerance], settings: Settings
) -> Quantities:
    found = expansion.assess(signals, tolerances, settings.order, settings.accuracy)
    fields = {}
    for index, suffix in enumerate(suffixes(tolerances)):
        fields[f"response_time{suffix}"] = found["time"][index]
        fields[f"response_time_moments{suffix}"] = found["formula"][index]
        if expansion.transient is not None:
            fields[f"response_time_error{suffix}"] = found["error"][index]
    fields["mean_action_time"] = found["mean"]
    fields["variance_of_action_time"] = found["variance"]
    fields["mat_plus_sqrt_vat"] = found["mean"] + np.sqrt(found["variance"])
    fields["status"] = found["status"]
    if settings.raw_moments:
        for order in range(1, settings.order + 1):
            fields[f"moment_{order}"] = expansion.raw_moment(signals, order)
    if settings.horizon and expansion.transient is not None:
        remaining = expansion.transient.curves(signals.rows, np.array([settings.horizon]))[0][:, 0]
        fields["remaining_fraction"] = remaining / np.where(
            signals.unchanged, np.nan, signals.change
        )
    return Quantities(fields, found["swing"], found["reach"], found["improvable"])


def head_quantities(
    solution: Solution, signals: Signals, start: Floats, settings: Settings
) -> Quantities:
    found = quantities(solution.expansion, signals, settings.tolerances, settings)
    change = np.where(signals.held, 0.0, signals.change)
    found.fields.update(steady_head=start + change, head_change=change)
    return found


def named_fields(solution: Solution, found: Quantities) -> dict[str, np.ndarray]:
    """The fields of a result. In a capture map the change of head is the river's share."""
    if "capture" in solution.facts:
        return {**found.fields, "capture_fraction": found.fields["head_change"]}
    return found.fields


def node_quantities(solution: Solution, settings: Settings) -> Quantities:
    """On this rank alone, a chunk of nodes at a time."""
    size = solution.space.size
    whole = Quantities({}, np.empty(size), np.empty(size), np.empty(size, bool))
    for part, signals in solution.node_chunks():
        found = head_quantities(solution, signals, solution.initial_head[part], settings)
        whole.swing[part], whole.reach[part] = found.swing, found.reach
        whole.improvable[part] = found.improvable
        for name, values in found.fields.items():
            if name not in whole.fields:
                whole.fields[name] = np.empty(size, values.dtype)
            whole.fields[name][part] = values
    return whole


def significant(solution: Solution, settings: Settings) -> Mask:
    """The nodes whose times must converge. Collective."""
    least = min(_SIGNIFICANT * solution.largest_change, NOTICEABLE * solution.typical_change)
    if any(tolerance.absolute for tolerance in settings.tolerances):
        return np.ones(solution.space.size, bool)
    # Where the head is held, the change that counts is that of the limit from inside.
    change = solution.change.copy()
    change[solution.held] = solution.at_nodes(np.flatnonzero(solution.held)).change
    return np.abs(change) * solution.scheduled_swing > least
