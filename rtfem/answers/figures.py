"""The figures of a result. Preparing one is collective; the function that it gives only draws."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rtfem.answers import curves, pictures
from rtfem.answers.colours import colour_limits
from rtfem.answers.content import Content
from rtfem.base.arrays import Floats
from rtfem.output import plots
from rtfem.output.words import readable_unit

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


def _time_scale(content: Content, typical: float | None = None) -> tuple[float, str]:
    summary = content.summary
    return readable_unit(typical or summary["response_time"]["max"] or 0, summary["units"]["time"])


def _shown(content: Content, name: str) -> tuple[float, str]:
    """The factor to the unit in which a field is shown, and its label."""
    factor, unit = 1.0, content.unit(name)
    if unit == content.summary["units"]["time"]:
        factor, unit = _time_scale(content)
    words = _LABELS.get(name, name.replace("_", " ").capitalize())
    return factor, f"{words} ({plots.literal(unit)})" if unit else words


def field(content: Content, name: str, *, as_section: bool = False) -> Drawing:
    solution, values = content.solution, content.trusted(name)
    mesh, (factor, label) = solution.space.mesh, _shown(content, name)
    if mesh.dim == 1:
        return _profile(content, name, factor, label)
    low, high, logarithmic = colour_limits(content, name, values)
    observed = {name: entry["at"] for name, entry in content.summary["points"].items()}
    wells = solution.facts["wells"]
    if as_section:
        plane = pictures.cut(content)
        picture = pictures.section(content, factor * values, plane)
        rivers, observed, wells = [], plane.places(observed), plane.places(wells)
    else:
        picture = pictures.plan(content, factor * values)
        rivers = [segments[..., list(mesh.axes[:2])] for segments in solution.marks.values()]
        observed, wells = ({n: at[:2] for n, at in named.items()} for named in (observed, wells))

    def draw(ax: Any) -> None:
        plots.draw_picture(ax, picture, label, (factor * low, factor * high, logarithmic))
        for segments in rivers:
            plots.draw_rivers(ax, segments)
        plots.draw_places(ax, observed, "o", "white")
        plots.draw_places(ax, wells, "v", "#f0503c")

    return draw


def _profile(content: Content, name: str, factor: float, label: str) -> Drawing:
    beside = ["mat_plus_sqrt_vat", "mean_action_time"] if name == "response_time" else []
    x, *lines = pictures.profile(content, *(factor * content.trusted(n) for n in [name, *beside]))
    names = [_shown(content, n)[1].partition(" (")[0] for n in [name, *beside]]
    labels = (pictures.axis_label(content, 0), label)

    def draw(ax: Any) -> None:
        plots.draw_lines(ax, x, dict(zip(names, lines, strict=True)), labels)

    return draw


def _curves(
    content: Content, found: curves.Curves, changes: Floats, entries: dict[str, Any], label: str
) -> Drawing:
    """Each curve with a ring at its response time, and any readings as dots."""
    factor, unit = _time_scale(content, found.times[-1])
    records = content.solution.facts["records"] if entries is content.summary["points"] else {}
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


def hydrographs(content: Content) -> Drawing:
    found, length = content.hydrographs, plots.literal(content.summary["units"]["length"])
    changes = found.values - content.solution.points.start[:, None]
    label = (
        _LABELS["capture_fraction"]
        if "capture" in content.summary
        else f"Change of head ({length})"
    )
    return _curves(content, found, changes, content.summary["points"], label)


def flows(content: Content) -> Drawing:
    label = f"Change of inflow ({plots.literal(content.flow_unit)})"
    return _curves(
        content, content.flows, content.flows.values, content.summary["boundaries"], label
    )
