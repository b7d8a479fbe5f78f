"""A summary in plain words, for the terminal and the report."""

import re
from collections.abc import Sequence
from typing import Any

from rtfem.base.readings import Reading
from rtfem.results.figures_in_words import (
    TimeScale,
    duration,
    figure,
    number,
    percent,
    rounded_place,
    time_digits,
)
from rtfem.results.subject import subject_of
from rtfem.solvers.description import Section
from rtfem.tables.wording import reading_line

_MOST_ROWS = 12


def headline(summary: dict[str, Any], field: str = "response_time") -> str:
    """The answer in one sentence."""
    slowest, units, subject = summary[field], summary["units"], subject_of(summary)
    if slowest["max"] is None:
        return "No place has a response time: the head ends where it began, or see the warnings."
    when = f"after {duration(slowest['max'], units['time'])}" if slowest["max"] else "at once"
    if "absolute_tolerance" in slowest:
        within = subject.amount(number(slowest["absolute_tolerance"]), units["length"])
        return f"{subject.is_within(within)} {when}."
    share = f"{100 * (1 - slowest['tolerance']):.10g} %"
    where = "everywhere" if slowest["share_counted"] >= 0.995 else "wherever it is noticeable"
    if "passing" in slowest:
        where = "wherever it lasts"
    return f"{subject.share_reached(share)} {where} {when}."


def further_answers(summary: dict[str, Any]) -> list[str]:
    """A sentence for each tolerance after the first."""
    fields = [key for key in summary if re.match(r"response_time_(absolute|\d)", key)]
    return [headline(summary, field) for field in fields]


def horizon_sentence(summary: dict[str, Any]) -> str:
    horizon = summary["horizon"]
    when = f"At the horizon of {duration(horizon['time'], summary['units']['time'])}"
    most, slowest = horizon["remaining_fraction"]["max"], summary["response_time"]
    if most is None or "absolute_tolerance" in slowest or "passing" in slowest:
        subject = subject_of(summary)
        amount = subject.amount(number(horizon["remaining_head"], 2), summary["units"]["length"])
        left = f"the {subject.noun} is up to {amount} from steady"
    else:
        left = f"up to {percent(most)} of the change is still to come"
    if (enough := horizon["steady_state_is_enough"]) is None:
        return f"{when}, {left}."
    return f"{when}, {left}: a steady-state model is {'' if enough else 'not '}good enough."


def summary_text(
    summary: dict[str, Any], flow_unit: str, sections: Sequence[Section] = (), noun: str = "nodes"
) -> str:
    """What the terminal shows."""
    time, length = summary["units"]["time"], summary["units"]["length"]
    lines = [headline(summary), *further_answers(summary), ""]
    scale = TimeScale.suiting([summary["response_time"]["max"]], time)
    for name, label in (
        ("response_time", "Response time"),
        ("response_time_moments", f"Carr and Simpson's formula, k = {summary['order']}"),
        ("mean_action_time", "Mean action time"),
    ):
        if (longest := summary[name]["max"]) is not None:
            at = rounded_place(summary[name]["at"])
            lines.append(f"  {label:<34} {scale.figure(longest):>5} {scale.name} at {at}")
    if off := summary["formula_off_share"]:
        lines.append(f"  The formula is more than 1 % off on {percent(off)} of the map.")
    if "horizon" in summary:
        lines += ["", horizon_sentence(summary)]

    subject = subject_of(summary)
    lines += _table("point", summary["points"], "head_change", subject.label(length), time)
    if subject.is_scenario:
        label = f"flow change ({flow_unit})"
        lines += _table("boundary", summary["boundaries"], "flow_change", label, time)
    if sentences := [sentence for section in sections for sentence in section.sentences]:
        lines += ["", *sentences]
    counts = [f"{count:,} {spelled(name)}" for name, count in summary["status"].items() if count]
    lines += [
        "",
        f"{summary['dofs']:,} {noun}: {', '.join(counts)}.",
        f"{summary['solver']['name']}: {summary['factorisations']} factorisation(s), "
        f"{summary['solves']} solves, {summary['ranks']} rank(s).",
        *reading_lines(summary["readings"]),
        *(f"Warning: {text}" for text in summary["warnings"]),
    ]
    return "\n".join(lines)


def reading_lines(readings: list[dict[str, Any]]) -> list[str]:
    """How each file was read."""
    return [reading_line(Reading(**reading)) for reading in readings]


def spelled(status: str) -> str:
    return status.replace("non_", "non-").replace("_", " ")


def _table(kind: str, entries: dict[str, Any], key: str, label: str, unit: str) -> list[str]:
    if not entries:
        return []
    shown = dict(list(entries.items())[:_MOST_ROWS])
    scale = TimeScale.suiting([entry["response_time"] for entry in shown.values()], unit)
    rows = [(kind, f"response time ({scale.name})", label, "")]
    for name, entry in shown.items():
        note = "" if entry["status"] == "ok" else spelled(entry["status"])
        if "measured" in entry:
            note = f"{note} measured: {scale.figure(entry['measured']['response_time'], 2)}".strip()
        digits = time_digits(entry.get("response_time_error"))
        rows.append((name, scale.figure(entry["response_time"], digits), figure(entry[key]), note))
    first, second, third = (max(len(row[column]) for row in rows) for column in range(3))
    lines = [f"  {a:<{first}}  {b:>{second}}  {c:>{third}}  {d}".rstrip() for a, b, c, d in rows]
    if len(entries) > _MOST_ROWS:
        lines.append(f"  and {len(entries) - _MOST_ROWS} more in summary.json")
    return ["", *lines]
