"""The files of a result's folder."""

from pathlib import Path

import numpy as np

from rtfem.answers import curves, saved
from rtfem.answers.content import Content
from rtfem.base.files import replacing_result, write_summary
from rtfem.base.parallel import on_root
from rtfem.output import fields
from rtfem.output.tables import write_curves

FILES = (
    *("fields.xdmf", "fields.h5", "view.py", "report.html", "response_time.tif"),
    *("hydrographs.csv", "flows.csv", "snapshots.xdmf", "snapshots.h5"),
)


def write_folder(path: Path, content: Content, title: str, report: bool) -> None:
    """Collective."""
    solution, space = content.solution, content.solution.space
    with fields.staged(space.comm, replacing_result(path)) as staging:
        with fields.fields_file(staging / "fields.xdmf", space, content.fields) as data:
            saved.save(data, solution, content.settings)
        if times := content.settings.snapshot_times:
            steps = np.array(times)
            snapshots = curves.snapshots(solution, steps)
            fields.write_series(staging / "snapshots.xdmf", space, steps, snapshots)
        if content.has_transient:
            _write_curves(staging, content)
        on_root(space.comm, lambda: write_summary(staging, content.summary))


def _write_curves(staging: Path, content: Content) -> None:
    solution, unit = content.solution, content.summary["units"]["time"]
    heads, flows = content.hydrographs, content.flows
    stored = curves.curves(solution, solution.storage, flows.times).values

    def write() -> None:
        if heads.names:
            write_curves(staging / "hydrographs.csv", unit, heads.times, heads.names, heads.values)
        names, values = [*flows.names, "stored volume"], np.vstack([flows.values, stored])
        write_curves(staging / "flows.csv", unit, flows.times, names, values)

    on_root(solution.space.comm, write)
