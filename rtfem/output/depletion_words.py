"""A depletion's summary as tables of words, for the terminal and the report."""

import textwrap
from collections.abc import Iterator
from itertools import islice
from typing import Any

from rtfem.results.figures_in_words import TimeScale, asked_time, duration, figure, number, percent
from rtfem.solvers.description import Section

_MOST_SITES, _MOST_SOURCES, _MOST_TIMES = 4, 12, 5


def sections(summary: dict[str, Any], *, brief: bool = False) -> Iterator[Section]:
    """A table for the pumping and one for each site. A `brief` list has the largest of each."""
    unit, count = summary["units"]["time"], len(summary["times"])
    shown = (
        list(range(count))
        if count <= _MOST_TIMES
        else [n * (count - 1) // (_MOST_TIMES - 1) for n in range(_MOST_TIMES)]
    )
    times = [summary["times"][n] for n in shown]
    scale = TimeScale.suiting(times if any(times) else [1 / summary["slowest_decay_rate"]], unit)
    headers = [*(asked_time(time, unit) for time in times), "in the end"]

    def figures(entry: dict[str, Any], form: Any) -> list[str]:
        return [*(form(entry["at_times"][n]) for n in shown), form(entry["final"])]

    def some(entries: dict[str, Any]) -> dict[str, Any]:
        return _largest(entries) if brief else entries

    if pumping := summary.get("pumping"):
        length, wells = (
            summary["units"]["length"],
            f"{pumping['wells']} well{'s' * (pumping['wells'] > 1)}",
        )
        for title, entries in (
            (
                f"Depletion by {wells} ({summary['rate_unit']})",
                {"pumping": pumping["rate"], **some(pumping["depletion"])},
            ),
            (f"Drawdown by {wells} ({length})", some(pumping["drawdown"])),
        ):
            rows = [
                [name, *figures(own, figure), *_peak(own, scale)] for name, own in entries.items()
            ]
            columns = ["", *headers, *["peak", "when"] * any(row[-1] for row in rows)]
            if rows:
                yield Section(title, columns=columns, rows=[row[: len(columns)] for row in rows])
    sites = [(f"Shares of the well {name}", own) for name, own in summary["wells"].items()]
    sites += [(f"Shares of a well at {name}", own) for name, own in summary["points"].items()]
    sites.sort(key=lambda site: "nonlinear" not in site[1])
    for title, site in islice(sites, _MOST_SITES if brief else None):
        rest = {
            name.replace("_", " "): site[name]
            for name in ("other_sources", "storage")
            if name in site
        }
        rows = [
            [
                name,
                *figures(own, _share),
                scale.figure(own["half_time"]) if "half_time" in own else "",
            ]
            for name, own in {**some(site["depletion"]), **rest}.items()
        ]
        yield Section(title, columns=["", *headers, f"half by ({scale.name})"], rows=rows)
        if true := site.get("nonlinear"):
            rows = [
                [
                    name,
                    *(
                        f"{a} ({b})"
                        for a, b in zip(
                            figures(own, _share), figures(own["small_well"], _share), strict=True
                        )
                    ),
                ]
                for name, own in some(true["depletion"]).items()
            ]
            rate = f"{number(true['rate'])} {summary['rate_unit']}"
            title = f"Its true shares at {rate} (and those of a small well)"
            yield Section(title, columns=["", *headers], rows=rows)


def accuracy_sentence(summary: dict[str, Any]) -> str:
    sources, since = (
        len(summary["sources"]),
        duration(summary["accurate_from"], summary["units"]["time"]),
    )
    return (
        f"{sources} source{'s' * (sources > 1)} mapped. From {since} on, the error of the "
        f"method is below {percent(max(summary['error'], summary['accuracy']))} of the pumping."
    )


def summary_text(summary: dict[str, Any]) -> str:
    """For the terminal."""
    blocks = [textwrap.fill(f"{accuracy_sentence(summary)} {summary['caveat']}", 100)]
    for section in sections(summary, brief=True):
        rows = [list(map(str, row)) for row in (section.columns, *section.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  " + "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in rows
        ]
        blocks.append("\n".join([section.title, *map(str.rstrip, lines)]))
    if not (sites := len(summary["wells"]) + len(summary["points"])):
        blocks.append("For figures at a site, state a well or an observation point.")
    elif sites > _MOST_SITES or len(summary["sources"]) > _MOST_SOURCES:
        blocks.append("summary.json has every site and source.")
    blocks += [
        textwrap.fill(f"Warning: {text}", 100, subsequent_indent="  ")
        for text in summary["warnings"]
    ]
    return "\n\n".join(blocks)


def _largest(entries: dict[str, Any]) -> dict[str, Any]:
    """The few that matter most, in their own order."""

    def size(name: str) -> float:
        own = entries[name]
        return abs(own["peak"]["change"] if "peak" in own else own["final"] or 0.0)

    kept = sorted(entries, key=size, reverse=True)[:_MOST_SOURCES]
    return {name: own for name, own in entries.items() if name in kept}


def _share(value: float | None) -> str:
    return "–" if value is None else f"{round(100 * value, 1) + 0.0:.1f} %"


def _peak(entry: dict[str, Any], scale: TimeScale) -> list[str]:
    if peak := entry.get("peak"):
        when = peak.get("date") or f"{scale.figure(peak['time'])} {scale.name}"
        return [figure(peak["change"]), when]
    return ["", ""]
