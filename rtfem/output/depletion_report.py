"""Gathers what a depletion's `report.html` shows. All is collective."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.output import live
from rtfem.output.colours import scale_of_times
from rtfem.output.depletion_words import accuracy_sentence, sections
from rtfem.output.drawings import MOST_CURVES, Chart, ColourScale, Curve, Map, shortened
from rtfem.output.figures import places_in_plan
from rtfem.output.html import write_page
from rtfem.output.live_shares import HALF_TIME, PERCENT, live_content, offered_sources
from rtfem.output.pictures import Samples
from rtfem.results.figures_in_words import duration, number, readable_unit
from rtfem.results.share_maps import map_names, source_maps
from rtfem.results.share_summary import calendar_of, table_end
from rtfem.results.share_tables import history_at
from rtfem.results.shares import Depletion

_FIXED_SOURCES = 3
_MOST_SITES = 20  # from which on only the largest entries are listed
_CHART_TIMES = 600


def write_report(
    path: Path,
    result: Depletion,
    summary: dict[str, Any],
    title: str,
    half_times: Mapping[str, Floats],
) -> None:
    """`half_times` holds each source's map of the time to half capture."""
    shares, grid, unit = result.shares, result.shares.grid, summary["units"]["time"]
    samples = live.located(grid, summary["units"]["length"])
    offered = offered_sources(shares, samples)
    largest = [name for name in offered if name not in shares.answers.part_of] or offered
    if "pumping" in summary:
        largest.sort(key=_by_size(summary).index)
    halves = samples.weights(half_times[largest[0]])
    time = _shown_time(result, halves)

    times = np.array([time])
    drawings: dict[str, Map | Chart] = {}
    for source in largest[:_FIXED_SOURCES]:
        share = source_maps(result, source, times, timed=False)[map_names(times)[1]]
        caption = (
            f"The share of its water that a well at each place draws from {shortened(source)} "
            f"after {duration(time, unit)}."
        )
        shown = 100 * samples.weights(share)
        drawings[caption] = _drawing(result, samples, shown, "Share of the pumping (%)", PERCENT)
    factor, name = readable_unit(time, unit)
    caption = f"When {shortened(largest[0])} supplies half of its final share to a well there."
    label, halves = f"{HALF_TIME} ({name})", factor * halves
    drawings[caption] = _drawing(result, samples, halves, label, scale_of_times(halves))
    captions = list(drawings)
    if result.records:
        drawings["pumping"] = _pumping(result, summary)

    sources = [name for name in shares.answers.sources if name in offered]
    content = live_content(result, {name: half_times[name] for name in sources}, time)
    is_crowded = len(summary["wells"]) + len(summary["points"]) > _MOST_SITES
    write_page(
        path,
        "depletion.html",
        grid,
        drawings,
        lambda room: live.live_map(grid, result.description, samples, content, room),
        summary=summary,
        title=title,
        headline=_headline(summary),
        accuracy=accuracy_sentence(summary),
        captions=captions,
        sources=sources,
        first_source=largest[0],
        inputs=result.description.inputs,
        sections=list(sections(summary, brief=is_crowded)),
        is_crowded=is_crowded,
    )


def _shown_time(result: Depletion, half_times: Floats) -> float:
    """The last that was asked for, or a round one by which half the map is at half capture."""
    if any(result.question.times):
        return max(result.question.times)
    known = half_times[half_times > 0]
    time = max(
        np.median(known) if len(known) else result.shares.slowest, 2 * result.shares.earliest
    )
    factor = readable_unit(time, result.description.units["time"])[0]
    return float(f"{time * factor:.1g}") / factor


def _drawing(
    result: Depletion, samples: Samples, values: Floats, label: str, scale: ColourScale
) -> Map | Chart:
    grid = result.shares.grid
    if len(grid.axes) == 1:
        x = samples.weights(grid.points[:, 0])
        return Chart(x, [Curve(label, values)], (samples.frame.axis_labels[0], label))
    inside = samples.of_pixels[0] >= 0
    drawing = Map(
        samples.frame, samples.image(values, np.nan), inside, inside & False, label, scale
    )
    return replace(drawing, **places_in_plan(grid, result.description))


def _most(entry: dict[str, Any]) -> float:
    return entry["peak"]["change"] if "peak" in entry else entry["final"] or 0.0


def _by_size(summary: dict[str, Any]) -> list[str]:
    depletion = summary["pumping"]["depletion"]
    return sorted(depletion, key=lambda name: -abs(_most(depletion[name])))


def _headline(summary: dict[str, Any]) -> str:
    if "pumping" not in summary:
        return "Where the water of a new well comes from, and when."
    source = _by_size(summary)[0]
    entry = summary["pumping"]["depletion"][source]
    amount = f"{number(abs(_most(entry)), 3)} {summary['rate_unit']}"
    verb, way = ("takes", "from") if _most(entry) >= 0 else ("gives", "to")
    effect = f"{verb} up to" if "peak" in entry else f"finally {verb}"
    estimate = "" if summary["equations"] == "linear" else ", if the wells count as small"
    return f"The change in pumping {effect} {amount} {way} {shortened(source)}{estimate}."


def _pumping(result: Depletion, summary: dict[str, Any]) -> Chart:
    """The depletion by the model's own wells."""
    shares, records = result.shares, list(result.records.values())
    times = np.linspace(0, table_end(result, records), _CHART_TIMES)
    found = history_at(shares, result.pumped(), records, times).values
    curves = [
        Curve(name, found[:, shares.answers.sources.index(name)])
        for name in _by_size(summary)[:MOST_CURVES]
    ]
    factor, unit = readable_unit(times[-1], summary["units"]["time"])
    since = f" since {start}" if (start := calendar_of(result).start) else ""
    labels = f"Time{since} ({unit})", f"Depletion ({summary['rate_unit']})"
    return Chart(factor * times, curves, labels)
