"""Gathers what `report.html` shows."""

from pathlib import Path

import numpy as np

from rtfem.answers import figures
from rtfem.answers.content import Content
from rtfem.base.parallel import bounds, on_root
from rtfem.output.html import report_page
from rtfem.output.plots import as_svg

_CURVE_HEIGHT = 3.2  # inches


def write_report(path: Path, content: Content, title: str) -> None:
    """Collective."""
    solution, summary, space = content.solution, content.summary, content.solution.space
    height = _CURVE_HEIGHT
    if space.mesh.dim > 1:
        low, high = bounds(space.comm, space.points)
        height = float(np.clip(0.8 + 5.7 * (high - low)[1] / (high - low)[0], 3.2, 6.5))
    drawings = {"map": (figures.field(content, "response_time"), height)}
    if "capture" in summary:
        drawings["capture"] = figures.field(content, "capture_fraction"), height
    if space.mesh.dim == 3:
        section = figures.field(content, "response_time", as_section=True)
        drawings["section"] = section, _CURVE_HEIGHT
    if content.has_transient and summary["points"]:
        drawings["hydrographs"] = figures.hydrographs(content), _CURVE_HEIGHT
    if content.has_transient and "capture" not in summary:
        drawings["flows"] = figures.flows(content), _CURVE_HEIGHT

    def write() -> None:
        page = report_page(
            title=title,
            summary=summary,
            figures={name: as_svg(*drawing) for name, drawing in drawings.items()},
            inputs=solution.facts["inputs"],
            dim=space.mesh.dim,
            degree=space.degree,
            flow_unit=content.flow_unit,
        )
        path.write_text(page, encoding="utf-8", errors="replace")

    on_root(space.comm, write)
