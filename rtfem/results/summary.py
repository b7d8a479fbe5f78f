"""The figures of `summary.json`."""

from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.files import FORMAT, plain
from rtfem.base.parallel import highest, largest, summed
from rtfem.model.settings import Settings
from rtfem.response.status import Status
from rtfem.results.curves import remaining_heads
from rtfem.results.headline import headline_nodes, passing_times
from rtfem.results.maps import (
    TimeFields,
    head_fields,
    significant,
    suffixes,
    time_fields,
)
from rtfem.results.measured import at_tolerance
from rtfem.results.on_the_way import entries_on_the_way
from rtfem.results.solution import Gauges, Solution
from rtfem.results.warnings import FORMULA_OFF, result_warnings


def summarise(solution: Solution, nodes: TimeFields, settings: Settings) -> dict[str, Any]:
    """Collective. Plain data, the same on every rank."""
    described, comm = solution.description, solution.grid.comm
    counts = summed(comm, np.bincount(nodes.fields["status"], minlength=len(Status)))
    summary: dict[str, Any] = {
        "format": FORMAT,
        "units": described.units,
        "dofs": solution.grid.global_size,
        **vars(solution.run),
        "method": settings.method,
        "order": settings.order,
        "warnings": [],
        **_maxima(solution, nodes, settings),
        "slowest_decay_rate": 1 / solution.expansion.slowest_decay_time,
        "length_squared_over_diffusivity": described.length_squared_over_diffusivity,
        "largest_head_change": largest(comm, solution.change[solution.wet]),
        "peak_head_change": largest(comm, nodes.peak_change[solution.wet]),
        "status": {status.name.lower(): counts[status] for status in Status},
        "formula_off_share": _formula_off_share(solution, nodes, settings),
        "points": point_entries(solution, solution.points, settings),
        "boundaries": _total_entries(solution, solution.flows, settings, "flow_change"),
        **_total_entries(solution, solution.storage, settings, "volume_change"),
        "water_balance": _water_balance(solution),
        "readings": [vars(reading) for reading in described.readings],
        **solution.review.summary,
        **solution.subject.summary(),
    }
    for name, entry in summary["points"].items():
        entry.update(described.points[name])
        if "measured" in entry:
            record = described.records[name]
            entry["measured"] = at_tolerance(entry["measured"], record, settings.tolerances[0])
    if settings.horizon:
        summary["horizon"] = _horizon(solution, nodes, settings, summary)
    own = result_warnings(solution, nodes, settings, summary)
    summary["warnings"] = [*solution.review.warnings, *own]
    return comm.bcast(plain(summary))


def _maxima(solution: Solution, nodes: TimeFields, settings: Settings) -> dict[str, Any]:
    maxima = {}
    for tolerance, suffix in zip(settings.tolerances, suffixes(settings.tolerances), strict=True):
        noticeable = headline_nodes(solution, nodes, tolerance)
        error = nodes.fields.get(f"response_time_error{suffix}", np.float64(0))
        counted = noticeable & ~(error > 0.1)
        kind = "absolute_tolerance" if tolerance.absolute else "tolerance"
        for name in (f"response_time{suffix}", f"response_time_moments{suffix}"):
            maxima[name] = {**maximum(solution, nodes.fields[name], counted), kind: tolerance.value}
        slowest = maxima[f"response_time{suffix}"]
        slowest["share_counted"] = share_of_mesh(
            solution, counted | solution.constant_head, solution.wet
        )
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
    comm = solution.grid.comm
    values = np.where(counted & np.isfinite(values), values, -np.inf)
    most = float(highest(comm, values.max(initial=-np.inf)))
    if most == -np.inf:
        return {"max": None, "at": None}
    # Among equals the lowest coordinates win, whichever rank holds them.
    equals = solution.grid.points[values >= most - 1e-9 * max(abs(most), scale)]
    first = equals[np.lexsort(equals.T[::-1])[:1]].tolist()
    at = min(point for local in comm.allgather(first) for point in local)
    cell_at = getattr(solution.grid, "cell_at", None)
    return {"max": most, "at": at} | ({"cell": cell_at(at)} if cell_at else {})


def share_of_mesh(solution: Solution, part: Mask, whole: Mask | slice = slice(None)) -> float:
    """Of the length, area or volume."""
    volumes = solution.volumes[whole]
    some, every = summed(solution.grid.comm, [volumes[part[whole]].sum(), volumes.sum()])
    return some / every if every else np.nan


def _formula_off_share(solution: Solution, nodes: TimeFields, settings: Settings) -> float:
    if not solution.has_transient or solution.is_record:
        return np.nan
    true, formula = nodes.fields["response_time"], nodes.fields["response_time_moments"]
    known = np.isin(nodes.fields["status"], [Status.OK, Status.NON_MONOTONE])
    close = np.abs(formula - true) <= FORMULA_OFF * true
    return share_of_mesh(solution, ~close, known & significant(solution, settings))


def point_entries(solution: Solution, points: Gauges, settings: Settings) -> dict[str, Any]:
    found = head_fields(solution, points, settings)
    return _entries(solution, points, settings, solution.subject.fields(found.fields))


def _total_entries(
    solution: Solution, gauges: Gauges, settings: Settings, change: str
) -> dict[str, Any]:
    signals = gauges.signals
    fields = time_fields(solution, signals, settings.share_tolerances, settings).fields
    total = np.where(signals.unchanged, 0.0, signals.change)
    return _entries(solution, gauges, settings, {**fields, change: total})


def _entries(
    solution: Solution, gauges: Gauges, settings: Settings, fields: dict[str, Any]
) -> dict[str, Any]:
    way = entries_on_the_way(solution, gauges, settings)
    fields = {**fields, "status": [Status(code).name.lower() for code in fields["status"]]}
    return {
        name: {**{key: values[index] for key, values in fields.items()}, **way[index]}
        for index, name in enumerate(gauges.names)
    }


def _water_balance(solution: Solution) -> dict[str, Any]:
    """Changes of the flows into the aquifer. Between two steady states they add up to zero."""
    flows = solution.flows
    wholes = [name not in solution.description.flow_parts for name in flows.names]
    terms = {**solution.sources.changes, "boundaries": flows.signals.change[wholes].sum()}
    residual = sum(terms.values()) if solution.sources.starts_steady else None
    return {**terms, "residual": residual}


def _horizon(
    solution: Solution, nodes: TimeFields, settings: Settings, summary: dict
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
        "remaining_head": largest(
            solution.grid.comm,
            remaining_heads(solution, settings.horizon, solution.transient.settling)[solution.wet],
        ),
        "share_settled": share_of_mesh(
            solution, settled, counted & np.isfinite(nodes.fields["response_time"])
        ),
        "steady_state_is_enough": None if slowest is None else slowest <= settings.horizon,
    }
