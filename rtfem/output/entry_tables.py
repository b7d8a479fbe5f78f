"""The points and the flows of a summary as tables of text, for the terminal and the report."""

from collections.abc import Callable
from typing import Any

from rtfem.results.data import ResultData
from rtfem.results.figures_in_words import TimeScale, asked_time, figure, percent, time_digits
from rtfem.results.subject import subject_of
from rtfem.solvers.description import Section

type Entries = dict[str, dict[str, Any]]
#: By its header, how a column's cell follows from an entry.
type Columns = dict[str, Callable[[dict[str, Any]], str]]

_MOST_TIMES = 6


def spelled(status: str) -> str:
    return status.replace("non_", "non-").replace("_", " ")


def point_tables(data: ResultData, most: int, *, brief: bool = False) -> list[Section]:
    """Of the first few points. A `brief` table leaves out the other estimates."""
    summary = data.summary
    points = dict(list(summary["points"].items())[:most])
    length, scale = summary["units"]["length"], _scale(summary, points)
    columns = _time_columns(summary, scale)
    if _any(points, "measured"):
        columns["measured (90 % interval)"] = lambda point: _measured(point, scale)
    if not brief and _any(points, "mean_action_time"):
        columns[f"Carr and Simpson's formula ({scale.name})"] = _of("response_time_moments", scale)
        columns[f"mean action time ({scale.name})"] = _of("mean_action_time", scale)
    label = subject_of(summary).label(length)
    columns |= _change_columns(points, "head_change", label, length, scale)
    return _tables(data, "point", points, columns, label)


def flow_tables(data: ResultData, most: int, *, brief: bool = False) -> list[Section]:
    """Of the first few boundaries. A `brief` table leaves out their shares."""
    summary, unit = data.summary, data.flow_unit
    flows = dict(list(summary["boundaries"].items())[:most] * subject_of(summary).is_scenario)
    scale, label = _scale(summary, flows), f"flow change ({unit})"
    columns = _time_columns(summary, scale)
    columns |= _change_columns(flows, "flow_change", label, unit, scale)
    imposed = summary["water_balance"]["recharge"] + summary["water_balance"]["wells"]
    if imposed and not brief:
        header = "share of the change in wells and recharge"
        columns[header] = lambda flow: percent(-flow["flow_change"] / imposed)
    return _tables(data, "boundary", flows, columns, label)


def _tables(
    data: ResultData, kind: str, entries: Entries, columns: Columns, label: str
) -> list[Section]:
    """The table of these columns, and one of the changes at any times that were asked for."""

    def table(title: str, own: Columns) -> Section:
        rows = [[name, *(cell(entry) for cell in own.values())] for name, entry in entries.items()]
        return Section(title, columns=[kind, *own], rows=rows)

    tables = [table("", {**columns, "status": lambda entry: spelled(entry["status"])})]
    if _any(entries, "at_times"):
        times: Any = data.settings.times
        steps = max(min(len(times), _MOST_TIMES) - 1, 1)
        shown = sorted({n * (len(times) - 1) // steps for n in range(steps + 1)})
        unit = data.summary["units"]["time"]
        at_times: Columns = {asked_time(times[n], unit): _at_time(n) for n in shown}
        tables.append(table(f"The {label} after", at_times))
    return tables if entries else []


def _scale(summary: dict[str, Any], entries: Entries) -> TimeScale:
    times = [entry["response_time"] for entry in entries.values()]
    return TimeScale.suiting(times, summary["units"]["time"])


def _any(entries: Entries, key: str) -> bool:
    return any(entry.get(key) is not None for entry in entries.values())


def _of(key: str, scale: TimeScale | None = None) -> Callable[[dict[str, Any]], str]:
    return lambda entry: scale.figure(entry[key]) if scale else figure(entry[key])


def _at_time(index: int) -> Callable[[dict[str, Any]], str]:
    return lambda entry: figure(entry["at_times"][index])


def time_name(summary: dict[str, Any]) -> str:
    """What the response time is of this kind of change."""
    names = {"ends": "recovery time", "repeats": "time to the steady cycle"}
    return names.get(summary.get("record", ""), "response time")


def _time_columns(summary: dict[str, Any], scale: TimeScale) -> Columns:
    def time(entry: dict[str, Any]) -> str:
        return scale.figure(entry["response_time"], time_digits(entry.get("response_time_error")))

    return {f"{time_name(summary)} ({scale.name})": time}


def _change_columns(entries: Entries, key: str, label: str, unit: str, scale: TimeScale) -> Columns:
    """The last change, and any peak or cycle."""
    if _any(entries, "cycle_range"):
        return {
            f"mean {label}": _of(key),
            f"range ({unit})": _of("cycle_range"),
            f"lag within a period ({scale.name})": _of("cycle_lag", scale),
        }
    if not _any(entries, "peak"):
        return {label: _of(key)}
    is_dated = any("date" in entry.get("peak", ()) for entry in entries.values())

    def when(entry: dict[str, Any]) -> str:
        peak = entry.get("peak", {})
        return (
            peak.get("date", "–").replace("T", " ") if is_dated else scale.figure(peak.get("time"))
        )

    when_header = "peak on" if is_dated else f"peak after ({scale.name})"
    return {f"final {label}": _of(key), f"peak ({unit})": _peak, when_header: when}


def _peak(entry: dict[str, Any]) -> str:
    peak = entry.get("peak", {})
    return (
        f"beyond {figure(peak['change'], 2)}" if "at_least" in peak else figure(peak.get("change"))
    )


def _measured(point: dict[str, Any], scale: TimeScale) -> str:
    if not (measured := point.get("measured")):
        return "–"
    if not measured["interval"]:
        return spelled(measured["status"])
    best, low, high = (
        scale.figure(t, 2) for t in (measured["response_time"], *measured["interval"])
    )
    return f"{best} ({low} to {high})"
