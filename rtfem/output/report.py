"""Gathers what the report of a response shows."""

from pathlib import Path

from rtfem.output import figures, live, words
from rtfem.output.entry_tables import flow_tables, point_tables, time_name
from rtfem.output.html import MOST_ROWS, write_page
from rtfem.output.live_heads import live_content, tolerance_names
from rtfem.results.data import ResultData


def write_report(path: Path, data: ResultData, title: str) -> None:
    """Collective."""
    solution, summary, grid = data.solution, data.summary, data.solution.grid
    samples = live.located(grid, summary["units"]["length"])
    drawings = {name: figures.field(data, name, samples) for name in solution.subject.maps}
    if len(grid.axes) == 3:
        drawings["section"] = figures.section(data, "response_time")
    if solution.has_transient and summary["points"]:
        drawings["hydrographs"] = figures.hydrographs(data)
    if solution.has_transient and solution.subject.is_scenario:
        drawings["flows"] = figures.flows(data)

    def live_map(room: int) -> live.LiveMap:
        return live.live_map(grid, solution.description, samples, live_content(data, samples), room)

    write_page(
        path,
        "report.html",
        grid,
        drawings,
        live_map,
        summary=summary,
        title=title,
        headline=words.headline(summary),
        further_answers=words.further_answers(summary),
        horizon=words.horizon_sentence(summary) if "horizon" in summary else None,
        time_name=time_name(summary),
        point_tables=point_tables(data, MOST_ROWS),
        flow_tables=flow_tables(data, MOST_ROWS),
        tolerances=tolerance_names(data),
        subject=solution.subject,
        inputs=solution.description.inputs,
        sections=solution.review.sections,
    )
