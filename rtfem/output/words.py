"""A summary in plain words, for the terminal and the report."""

import re
from collections.abc import Sequence
from typing import Any

from rtfem.base.readings import Reading
from rtfem.output.entry_tables import flow_tables, point_tables, spelled, time_name
from rtfem.results.data import ResultData
from rtfem.results.figures_in_words import (
    TimeScale,
    asked_time,
    duration,
    number,
    percent,
    rounded_place,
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


def place_of(maximum: dict[str, Any]) -> str:
    """Where one of the summary's maxima lies, with its cell if the model has cells."""
    at, cell = rounded_place(maximum["at"]), maximum.get("cell")
    return f"{at}, in cell ({', '.join(map(str, cell))})" if cell else at


def further_answers(summary: dict[str, Any]) -> list[str]:
    """A sentence for each tolerance after the first."""
    fields = [key for key in summary if re.match(r"response_time_(absolute|\d)", key)]
    return [headline(summary, field) for field in fields]


def horizon_sentence(summary: dict[str, Any]) -> str:
    horizon = summary["horizon"]
    when = f"At the horizon of {asked_time(horizon['time'], summary['units']['time'])}"
    most, slowest = horizon["remaining_fraction"]["max"], summary["response_time"]
    if most is None or "absolute_tolerance" in slowest or "passing" in slowest:
        subject = subject_of(summary)
        amount = subject.amount(number(horizon["remaining_head"], 2), summary["units"]["length"])
        left = f"the {subject.noun} is up to {amount} from steady"
    else:
        left = f"up to {percent(most)} of the change is still to come"
        if "record" in summary:
            left = f"the head is up to {percent(most)} of its peak from steady"
    if (enough := horizon["steady_state_is_enough"]) is None:
        return f"{when}, {left}."
    if summary.get("record") == "repeats":
        return f"{when}, {left}: the cycle is {'' if enough else 'not yet '}steady."
    return f"{when}, {left}: a steady-state model is {'' if enough else 'not '}good enough."


def summary_text(data: ResultData) -> str:
    """What the terminal shows."""
    summary, sections = data.summary, data.solution.review.sections
    noun = getattr(data.solution.grid, "noun", "nodes")
    lines = [headline(summary), *further_answers(summary), ""]
    scale = TimeScale.suiting([summary["response_time"]["max"]], summary["units"]["time"])
    for name, label in (
        ("response_time", time_name(summary).capitalize()),
        ("response_time_moments", f"Carr and Simpson's formula, k = {summary['order']}"),
        ("mean_action_time", "Mean action time"),
    ):
        if (longest := summary[name]["max"]) is not None:
            at = place_of(summary[name])
            lines.append(f"  {label:<34} {scale.figure(longest):>5} {scale.name} at {at}")
    if off := summary["formula_off_share"]:
        lines.append(f"  The formula is more than 1 % off on {percent(off)} of the map.")
    if "horizon" in summary:
        lines += ["", horizon_sentence(summary)]

    lines += _lines(point_tables(data, _MOST_ROWS, brief=True), len(summary["points"]))
    flows = flow_tables(data, _MOST_ROWS, brief=True)
    lines += _lines(flows, len(summary["boundaries"]))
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


def _lines(tables: Sequence[Section], count: int) -> list[str]:
    """Tables of the first few of `count` entries. A status is shown only if it is not "ok"."""
    lines = []
    for table in tables:
        rows = [list(map(str, row)) for row in (table.columns, *table.rows)]
        has_status = rows[0][-1] == "status"
        notes = [row.pop() if has_status else "" for row in rows]
        first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines += ["", *[f"  {table.title}"] * bool(table.title)]
        for (name, *cells), note in zip(rows, notes, strict=True):
            shown = [name.ljust(first), *map(str.rjust, cells, others)]
            lines.append("  " + "  ".join([*shown, *[note] * (note not in ("", "ok", "status"))]))
    return lines + [f"  and {count - _MOST_ROWS} more in summary.json"] * (
        bool(tables) and count > _MOST_ROWS
    )
