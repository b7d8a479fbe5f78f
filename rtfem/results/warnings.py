"""Warnings that follow from a result itself."""

from typing import Any

import numpy as np

from rtfem.base.errors import SolverError
from rtfem.base.parallel import summed
from rtfem.model.settings import Settings
from rtfem.response.expansion import TransientExpansion
from rtfem.response.modes import Modes
from rtfem.response.signals import Signals
from rtfem.response.status import Status
from rtfem.response.steps import SteppedTransient
from rtfem.response.transient import Transient
from rtfem.results import curves
from rtfem.results.figures_in_words import duration, number, percent, rounded_place
from rtfem.results.maps import STRAGGLERS, TimeFields, significant
from rtfem.results.solution import Solution

_DOUBTFUL_BALANCE, _WRECKED_BALANCE = 1e-4, 0.05
FORMULA_OFF = 0.01  # the relative error from which Carr and Simpson's formula counts as off


def result_warnings(
    solution: Solution, nodes: TimeFields, settings: Settings, summary: dict[str, Any]
) -> list[str]:
    comm, status, found = solution.grid.comm, nodes.fields["status"], []
    matter = significant(solution, settings)
    short, undefined, retreating = (
        int(summed(comm, np.count_nonzero(matter & (status == code))))
        for code in (Status.NOT_CONVERGED, Status.UNDEFINED, Status.NON_MONOTONE)
    )
    entries = {**summary["points"], **summary["boundaries"], "storage": summary["storage"]}
    names = [name for name, entry in entries.items() if entry["status"] == "not_converged"]
    if short > STRAGGLERS * summed(comm, np.count_nonzero(matter)) or names:
        where = ", ".join([f"{short} nodes"] * bool(short) + names)
        stepped = solution.has_transient and isinstance(solution.transient, SteppedTransient)
        cure = (
            "Where the model switches abruptly, time steps converge slowly: ask for less accuracy, "
            "or solve again for this tolerance with a larger max_solves."
            if stepped
            else 'Solve again for this tolerance with a larger max_solves, or solver = "direct".'
        )
        found.append(
            f"the response time is not known to {settings.accuracy:g} at {where}: see the status "
            f"and response_time_error. {cure}"
        )
    if settings.method == "moments" and (undefined or retreating):
        found.append(
            "the head overshoots, or Carr and Simpson's formula is undefined, at "
            f"{undefined + retreating} nodes. The formula may be far off around them too: "
            "use the method 'krylov'."
        )
    if settings.method == "moments":
        found += _gradual_formula(solution, settings)
    found += _passing_changes(summary)
    found += _retimed_series(solution, summary)
    asked = np.array([*settings.snapshot_times, settings.horizon or 0.0])
    if asked.any() and not curves.heads_are_known(solution, asked):
        found.append(
            "heads at the horizon or at the times asked for may be off by more than 1 % of the "
            "change. Solve again with these times and a larger max_solves."
        )
    found += _balance_warnings(solution, summary["water_balance"]["residual"])
    found += _drowned_flows(solution)
    if settings.raw_moments:
        highest, first = nodes.fields[f"moment_{settings.order}"], nodes.fields["moment_1"]
        if any(comm.allgather((np.isnan(highest) & ~np.isnan(first)).any())):
            found.append(
                f"moment_{settings.order} is out of a float's range at some nodes, and NaN there. "
                "The response times are not affected."
            )
    return found


def _passing_changes(summary: dict[str, Any]) -> list[str]:
    if not (passing := summary["response_time"].get("passing")):
        return []
    units = summary["units"]
    return [
        f"near {rounded_place(passing['at'])} the head ends almost where it began, so it does not "
        f"count for the longest time. Yet it is over {number(passing['head'], 2)} "
        f"{units['length']} from steady for {duration(passing['max'], units['time'])}. "
        "An absolute_tolerance times every place."
    ]


def _retimed_series(solution: Solution, summary: dict[str, Any]) -> list[str]:
    """What a measured series did not yet warn of at its own tolerance."""
    return [
        f"observe.{name}.series: {text}"
        for name, entry in summary["points"].items()
        if "measured" in entry
        for text in entry["measured"]["warnings"]
        if text not in solution.description.points[name]["measured"]["warnings"]
    ]


def _gradual_formula(solution: Solution, settings: Settings) -> list[str]:
    """Tries the formula on the slowest mode alone, where it would be exact after a step."""
    slowest, worst = solution.expansion.slowest_decay_time, 0.0
    signals = Signals(np.array([[1.0, 1.0, 0.0]]), np.ones(1), np.zeros(1), np.zeros(1, bool))
    for timing in solution.timings:
        if timing.duration > 0 and slowest > 0:
            mode = Modes(timing, 1.0, np.array([[slowest], [0.0]]))
            found = TransientExpansion.of(Transient([mode]), settings.moment_order).assess(
                signals, settings.share_tolerances, settings.order, settings.accuracy
            )
            ratio = found.times["response_time_moments"] / found.times["response_time"]
            worst = max(worst, np.nan_to_num(abs(ratio - 1), nan=1).max())
    if worst <= FORMULA_OFF:
        return []
    return [
        "Carr and Simpson's formula takes the end of a change to be exponential. For this gradual "
        f"change that alone puts it about {percent(worst)} off. Use the method 'krylov'."
    ]


def _drowned_flows(solution: Solution) -> list[str]:
    """Flows that read as unchanged only because they have no digits left."""
    if solution.is_record:
        return []
    signals = solution.flows.signals
    known = [*signals.change[~signals.unchanged], solution.sources.gross]
    drowned = signals.unchanged & (np.abs(signals.change) > 0.01 * (np.abs(known).sum() or np.inf))
    return [
        f"the change of flow at {solution.flows.names[index]} is lost in rounding, and shows as "
        "zero. Look there for a huge conductivity, or a conductance as good as a held head."
        for index in np.flatnonzero(drowned)
    ]


def _balance_warnings(solution: Solution, residual: float | None) -> list[str]:
    """The balance closes exactly but for rounding, so it shows how many digits were lost."""
    signals = solution.flows.signals
    if residual is None or solution.is_record or abs(residual) <= 1e3 * signals.noise.sum():
        return []
    share = abs(residual) / np.abs([*signals.change, *solution.sources.changes.values()]).sum()
    text = (
        f"the water balance is off by {100 * share:.2g} % of the flows, so the solves lost their "
        "digits. Look for a conductance, a leakance or a contrast that is extreme."
    )
    if share > _WRECKED_BALANCE:
        raise SolverError(text)
    return [text] if share > _DOUBTFUL_BALANCE else []
