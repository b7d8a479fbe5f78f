"""The figures of `summary.json`."""

from typing import Any

import numpy as np

from rtfem.answers.curves import remaining_heads
from rtfem.answers.doubts import FORMULA_OFF, result_warnings
from rtfem.answers.headline import headline_nodes, passing_times
from rtfem.answers.maps import (
    Quantities,
    head_quantities,
    named_fields,
    quantities,
    significant,
    suffixes,
)
from rtfem.answers.measured import at_tolerance
from rtfem.answers.solution import Named, Solution
from rtfem.base.arrays import Floats, Mask
from rtfem.base.files import FORMAT, plain
from rtfem.base.parallel import largest, summed
from rtfem.base.petsc import MPI
from rtfem.model.settings import Settings
from rtfem.response.status import Status

_RUN_FACTS = ("units", "dofs", "ranks", "factorisations", "solves", "solver", "versions")


def summarise(solution: Solution, nodes: Quantities, settings: Settings) -> dict[str, Any]:
    """Collective. Plain data, the same on every rank."""
    facts, comm = solution.facts, solution.space.comm
    counts = summed(comm, np.bincount(nodes.fields["status"], minlength=len(Status)))
    summary: dict[str, Any] = {
        "format": FORMAT,
        **{key: facts[key] for key in _RUN_FACTS},
        "method": settings.method,
        "order": settings.order,
        "warnings": [],
        **_maxima(solution, nodes, settings),
        "slowest_decay_rate": 1 / solution.expansion.slowest_decay_time,
        "length_squared_over_diffusivity": facts["length_squared_over_diffusivity"],
        "largest_head_change": solution.largest_change,
        "peak_head_change": largest(comm, nodes.reach),
        "status": {status.name.lower(): counts[status] for status in Status},
        "formula_off_share": _formula_off_share(solution, nodes, settings),
        "points": point_entries(solution, solution.points, settings),
        "boundaries": _total_entries(solution, solution.flows, settings, "flow_change"),
        **_total_entries(solution, solution.storage, settings, "volume_change"),
        "water_balance": _water_balance(solution),
    }
    for name, entry in summary["points"].items():
        entry.update(facts["points"][name])
        if "measured" in entry:
            record = facts["records"][name]
            entry["measured"] = at_tolerance(entry["measured"], record, settings.tolerances[0])
    if settings.horizon:
        summary["horizon"] = _horizon(solution, nodes, settings, summary)
    if "capture" in facts:
        summary["capture"] = facts["capture"]
    doubts = result_warnings(solution, nodes, settings, summary)
    summary["warnings"] = [*facts["warnings"], *facts["thickness_warnings"], *doubts]
    return comm.bcast(plain(summary))


def _maxima(solution: Solution, nodes: Quantities, settings: Settings) -> dict[str, Any]:
    maxima = {}
    for tolerance, suffix in zip(settings.tolerances, suffixes(settings.tolerances), strict=True):
        noticeable = headline_nodes(solution, nodes, tolerance)
        error = nodes.fields.get(f"response_time_error{suffix}", np.float64(0))
        counted = noticeable & ~(error > 0.1)
        kind = "absolute_tolerance" if tolerance.absolute else "tolerance"
        for name in (f"response_time{suffix}", f"response_time_moments{suffix}"):
            maxima[name] = {**maximum(solution, nodes.fields[name], counted), kind: tolerance.value}
        slowest = maxima[f"response_time{suffix}"]
        slowest["share_counted"] = share_of_mesh(solution, counted | solution.held)
        times, level = passing_times(solution, nodes, tolerance, ~noticeable)
        passing = maximum(solution, times, times > (slowest["max"] or 0))
        if passing["max"]:
            slowest["passing"] = {**passing, "head": level}
    counted = headline_nodes(solution, nodes, settings.share_tolerances[0])
    for name in ("mean_action_time", "mat_plus_sqrt_vat"):
        maxima[name] = maximum(solution, nodes.fields[name], counted)
    return maxima


def maximum(solution: Solution, values: Floats, counted: Mask, scale: float = 0) -> dict[str, Any]:
    """Values count as equal within the rounding of the largest, or of `scale` if that is more."""
    comm = solution.space.comm
    values = np.where(counted & np.isfinite(values), values, -np.inf)
    most = float(summed(comm, values.max(initial=-np.inf), MPI.MAX))
    if most == -np.inf:
        return {"max": None, "at": None}
    # Among equals the lowest coordinates win, whichever rank holds them.
    equals = solution.space.points[values >= most - 1e-9 * max(abs(most), scale)]
    first = equals[np.lexsort(equals.T[::-1])[:1]].tolist()
    return {"max": most, "at": min(point for local in comm.allgather(first) for point in local)}


def share_of_mesh(solution: Solution, part: Mask, whole: Mask | slice = slice(None)) -> float:
    """Of the length, area or volume."""
    volumes = solution.volumes[whole]
    some, every = summed(solution.space.comm, [volumes[part[whole]].sum(), volumes.sum()])
    return some / every if every else np.nan


def _formula_off_share(solution: Solution, nodes: Quantities, settings: Settings) -> float:
    if solution.expansion.transient is None:
        return np.nan
    true, formula = nodes.fields["response_time"], nodes.fields["response_time_moments"]
    known = np.isin(nodes.fields["status"], [Status.OK, Status.NON_MONOTONE])
    close = np.abs(formula - true) <= FORMULA_OFF * true
    return share_of_mesh(solution, ~close, known & significant(solution, settings))


def point_entries(solution: Solution, points: Named, settings: Settings) -> dict[str, Any]:
    found = head_quantities(solution, points.signals, points.start, settings)
    return _entries(points.names, named_fields(solution, found))


def _total_entries(
    solution: Solution, named: Named, settings: Settings, change: str
) -> dict[str, Any]:
    signals = named.signals
    fields = quantities(solution.expansion, signals, settings.share_tolerances, settings).fields
    total = np.where(signals.unchanged, 0.0, signals.change)
    return _entries(named.names, {**fields, change: total})


def _entries(names: list[str], fields: dict[str, Any]) -> dict[str, Any]:
    fields = {**fields, "status": [Status(code).name.lower() for code in fields["status"]]}
    return {
        name: {key: values[index] for key, values in fields.items()}
        for index, name in enumerate(names)
    }


def _water_balance(solution: Solution) -> dict[str, Any]:
    """Changes of the flows into the aquifer. Between two steady states they add up to zero."""
    terms = {**solution.facts["sources"], "boundaries": solution.flows.signals.change.sum()}
    residual = sum(terms.values()) if solution.facts["starts_steady"] else None
    return {**terms, "residual": residual}


def _horizon(
    solution: Solution, nodes: Quantities, settings: Settings, summary: dict
) -> dict[str, Any]:
    assert settings.horizon is not None
    headline = summary["response_time"]
    slowest = headline.get("passing", headline)["max"]
    left = nodes.fields["remaining_fraction"]
    settled = nodes.fields["response_time"] <= settings.horizon
    counted = headline_nodes(solution, nodes, settings.tolerances[0])
    noticeable = headline_nodes(solution, nodes, settings.share_tolerances[0])
    return {
        "time": settings.horizon,
        "remaining_fraction": maximum(solution, np.abs(left), noticeable, scale=1),
        "remaining_head": largest(solution.space.comm, remaining_heads(solution, settings.horizon)),
        "share_settled": share_of_mesh(
            solution, settled, counted & np.isfinite(nodes.fields["response_time"])
        ),
        "steady_state_is_enough": None if slowest is None else slowest <= settings.horizon,
    }
