"""Warnings that follow from a result itself."""

from typing import Any

import numpy as np

from rtfem.answers import curves
from rtfem.answers.convergence import STRAGGLERS
from rtfem.answers.maps import Quantities, significant
from rtfem.answers.solution import Solution
from rtfem.base.errors import SolverError
from rtfem.base.parallel import summed
from rtfem.model.settings import Settings
from rtfem.response.status import Status

_DOUBTFUL_BALANCE, _WRECKED_BALANCE = 1e-4, 0.05


def result_warnings(
    solution: Solution, nodes: Quantities, settings: Settings, summary: dict[str, Any]
) -> list[str]:
    comm, status, found = solution.space.comm, nodes.fields["status"], []
    matter = significant(solution, settings)
    short, undefined, retreating = (
        int(summed(comm, np.count_nonzero(matter & (status == code))))
        for code in (Status.NOT_CONVERGED, Status.UNDEFINED, Status.NON_MONOTONE)
    )
    entries = {**summary["points"], **summary["boundaries"], "storage": summary["storage"]}
    names = [name for name, entry in entries.items() if entry["status"] == "not_converged"]
    if short > STRAGGLERS * summed(comm, np.count_nonzero(matter)) or names:
        where = ", ".join([f"{short} nodes"] * bool(short) + names)
        found.append(
            f"the response time is not known to {settings.accuracy:g} at {where}: see the status "
            "and response_time_error. Solve again for this tolerance with a larger max_solves, "
            'or with solver = "direct".'
        )
    if settings.method == "moments" and (undefined or retreating):
        found.append(
            "the head overshoots, or the paper's formula is undefined, at "
            f"{undefined + retreating} nodes. The formula may be far off around them too: "
            "use the method 'krylov'."
        )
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


def _drowned_flows(solution: Solution) -> list[str]:
    """Flows that read as unchanged only because they have no digits left."""
    signals = solution.flows.signals
    known = [*signals.change[~signals.unchanged], *solution.facts["sources"].values()]
    drowned = signals.unchanged & (np.abs(signals.change) > 0.01 * (np.abs(known).sum() or np.inf))
    return [
        f"the change of flow at {solution.flows.names[index]} is lost in rounding, and shows as "
        "zero. If its conductance is huge, hold the head there instead."
        for index in np.flatnonzero(drowned)
    ]


def _balance_warnings(solution: Solution, residual: float | None) -> list[str]:
    """The balance closes exactly but for rounding, so it shows how many digits were lost."""
    signals = solution.flows.signals
    if residual is None or abs(residual) <= 1e3 * signals.noise.sum():
        return []
    share = abs(residual) / np.abs([*signals.change, *solution.facts["sources"].values()]).sum()
    text = (
        f"the water balance is off by {100 * share:.2g} % of the flows, so the solves lost their "
        "digits. Look for a conductance, a leakance or a contrast that is extreme."
    )
    if share > _WRECKED_BALANCE:
        raise SolverError(text)
    return [text] if share > _DOUBTFUL_BALANCE else []
