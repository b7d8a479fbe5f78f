"""The figures of a result. Preparing one is collective; the function that it gives only draws."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.output import pictures, plots
from rtfem.output.colours import colour_limits
from rtfem.results import curves
from rtfem.results.data import ResultData
from rtfem.results.figures_in_words import readable_unit

type Drawing = Callable[[Any], None]

_LABELS = {
    "response_time_moments": "The paper's formula",
    "mat_plus_sqrt_vat": "MAT + √VAT",
    "capture_fraction": "Share of a well's water",
}


def drawn(drawing: Drawing, ax: Any) -> Any:
    ax = plots.new_axes() if ax is None else ax
    drawing(ax)
    return ax


def _time_scale(data: ResultData, typical: float | None = None) -> tuple[float, str]:
    summary = data.summary
    return readable_unit(typical or summary["response_time"]["max"] or 0, summary["units"]["time"])


def _shown(data: ResultData, name: str) -> tuple[float, str]:
    """The factor to the unit in which a field is shown, and its label."""
    factor, unit = 1.0, data.unit(name)
    if unit == data.summary["units"]["time"]:
        factor, unit = _time_scale(data)
    words = _LABELS.get(name, name.replace("_", " ").capitalize())
    return factor, f"{words} ({plots.literal(unit)})" if unit else words


def field(data: ResultData, name: str, *, as_section: bool = False) -> Drawing:
    solution, values = data.solution, data.trusted(name)
    axes, (factor, label) = solution.grid.axes, _shown(data, name)
    if len(axes) == 1:
        return _profile(data, name, factor, label)
    low, high, logarithmic = colour_limits(data, name, values)
    observed = {name: entry["at"] for name, entry in data.summary["points"].items()}
    wells: dict[str, Any] = solution.description.wells
    if as_section:
        plane = pictures.cut(data)
        picture = pictures.section(data, factor * values, plane)
        rivers, observed, wells = [], plane.places(observed), plane.places(wells)
    else:
        picture = pictures.plan(data, factor * values)
        rivers = [s[..., list(axes[:2])] for s in solution.description.boundary_lines.values()]
        observed, wells = ({n: at[:2] for n, at in named.items()} for named in (observed, wells))

    def draw(ax: Any) -> None:
        plots.draw_picture(ax, picture, label, (factor * low, factor * high, logarithmic))
        for segments in rivers:
            plots.draw_rivers(ax, segments)
        plots.draw_places(ax, observed, "o", "white")
        plots.draw_places(ax, wells, "v", "#f0503c")

    return draw


def _profile(data: ResultData, name: str, factor: float, label: str) -> Drawing:
    beside = ["mat_plus_sqrt_vat", "mean_action_time"] if name == "response_time" else []
    x, *lines = pictures.profile(data, *(factor * data.trusted(n) for n in [name, *beside]))
    names = [_shown(data, n)[1].partition(" (")[0] for n in [name, *beside]]
    labels = (pictures.axis_label(data, 0), label)

    def draw(ax: Any) -> None:
        plots.draw_lines(ax, x, dict(zip(names, lines, strict=True)), labels)

    return draw


def _curves(
    data: ResultData, found: curves.Curves, changes: Floats, entries: dict[str, Any], label: str
) -> Drawing:
    """Each curve with a ring at its response time, and any readings as dots."""
    factor, unit = _time_scale(data, found.times[-1])
    records = data.solution.description.records if entries is data.summary["points"] else {}
    lines = {name: row for name, row in zip(found.names, changes, strict=True) if row.any()}

    def draw(ax: Any) -> None:
        labels = (f"Time ({plots.literal(unit)})", label)
        for name, colour in plots.draw_lines(ax, factor * found.times, lines, labels).items():
            if time := entries[name]["response_time"]:
                reached = np.interp(time, found.times, lines[name])
                plots.draw_dots(ax, [factor * time], [reached], colour, readings=False)
            if name in records:
                times, measured = (np.array(records[name][k], float) for k in ("times", "changes"))
                plots.draw_dots(ax, factor * times, measured, colour, readings=True)

    return draw


def hydrographs(data: ResultData) -> Drawing:
    found, length = data.hydrographs, plots.literal(data.summary["units"]["length"])
    changes = found.values - data.solution.points.start[:, None]
    label = data.solution.subject.label(length)
    label = label[0].upper() + label[1:]
    return _curves(data, found, changes, data.summary["points"], label)


def flows(data: ResultData) -> Drawing:
    label = f"Change of inflow ({plots.literal(data.flow_unit)})"
    return _curves(data, data.flows, data.flows.values, data.summary["boundaries"], label)
