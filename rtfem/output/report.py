"""Gathers what `report.html` shows."""

from pathlib import Path

import numpy as np

from rtfem.base.parallel import on_root
from rtfem.output import figures
from rtfem.output.html import report_page
from rtfem.output.plots import as_svg
from rtfem.results.data import ResultData

_CURVE_HEIGHT = 3.2  # inches


def write_report(path: Path, data: ResultData, title: str) -> None:
    """Collective."""
    solution, summary, grid = data.solution, data.summary, data.solution.grid
    dim, height = len(grid.axes), _CURVE_HEIGHT
    if dim > 1:
        low, high = grid.extent()
        height = float(np.clip(0.8 + 5.7 * (high - low)[1] / (high - low)[0], 3.2, 6.5))
    drawings = {name: (figures.field(data, name), height) for name in solution.subject.maps}
    if dim == 3:
        drawings["section"] = figures.field(data, "response_time", as_section=True), _CURVE_HEIGHT
    if solution.has_transient and summary["points"]:
        drawings["hydrographs"] = figures.hydrographs(data), _CURVE_HEIGHT
    if solution.has_transient and solution.subject.is_scenario:
        drawings["flows"] = figures.flows(data), _CURVE_HEIGHT

    def write() -> None:
        page = report_page(
            title=title,
            summary=summary,
            figures={name: as_svg(*drawing) for name, drawing in drawings.items()},
            subject=solution.subject,
            inputs=solution.description.inputs,
            sections=solution.review.sections,
            dim=dim,
            grid_label=grid.label,
            flow_unit=data.flow_unit,
        )
        path.write_text(page, encoding="utf-8", errors="replace")

    on_root(grid.comm, write)
