"""The files of a result's folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.answers import curves, saved
from rtfem.answers.colours import colour_limits
from rtfem.answers.content import Content
from rtfem.base.files import replacing_result, write_summary
from rtfem.base.parallel import entered_on_root, on_root
from rtfem.model.model import Model
from rtfem.output import fields, paraview
from rtfem.output.tables import write_curves
from rtfem.output.words import readable_unit


def file_names(model: Model, options: Mapping[str, Any], report: bool) -> list[str]:
    """The files that a run will write, beside `summary.json`."""
    transient = options.get("method") != "moments"
    wanted = {
        ("fields.xdmf", "fields.h5", "view.py", "marks.vtk"): True,
        ("report.html",): report,
        ("response_time.tif", "capture_fraction.tif"): model.mesh.crs,
        ("flows.csv",): transient,
        ("hydrographs.csv",): transient and model.observe,
        ("snapshots.xdmf", "snapshots.h5"): options.get("times"),
    }
    return [name for names, written in wanted.items() if written for name in names]


def write_folder(path: Path, content: Content, title: str, report: bool) -> None:
    """Collective."""
    solution, space = content.solution, content.solution.space
    with entered_on_root(space.comm, replacing_result(path)) as staging:
        with fields.fields_file(staging / "fields.xdmf", space, content.fields) as data:
            saved.save(data, solution, content.settings)
        if times := content.settings.snapshot_times:
            steps = np.array(times)
            snapshots = curves.snapshots(solution, steps)
            fields.write_series(staging / "snapshots.xdmf", space, steps, snapshots)
        if content.has_transient:
            _write_curves(staging, content)
        if space.mesh.crs is not None:
            for name in ("response_time", "capture_fraction"):
                if name in content.fields:
                    write_raster(staging / f"{name}.tif", content, name, None)
        _write_view(staging, content, title)
        if report:
            from rtfem.answers.report import write_report

            write_report(staging / "report.html", content, title)
        on_root(space.comm, lambda: write_summary(staging, content.summary))


def write_raster(path: Path, content: Content, name: str, cell_size: float | None) -> None:
    from rtfem.output.geotiff import write_geotiff

    space, unit = content.solution.space, content.unit(name)
    function = space.function(content.trusted(name))
    write_geotiff(path, space.mesh, function, name=name, unit=unit, cell_size=cell_size)


def _write_view(staging: Path, content: Content, title: str) -> None:
    solution, summary, mesh = content.solution, content.summary, content.solution.space.mesh
    low, high, logarithmic = colour_limits(
        content, "response_time", content.trusted("response_time")
    )
    factor, unit = readable_unit(high, summary["units"]["time"])
    wells = {
        name: mesh.to_user(np.array(at)).tolist() for name, at in solution.facts["wells"].items()
    }
    view = {
        "title": title,
        "axes": list(mesh.axes),
        "length_unit": summary["units"]["length"],
        "time_unit": unit,
        "factor": factor,
        "range": [factor * low, factor * high],
        "logarithmic": logarithmic,
        "has_error": content.has_transient,
        "wells": wells,
    }
    segments = np.concatenate([np.empty((0, 2, 3)), *solution.marks.values()])
    on_root(mesh.comm, lambda: paraview.write_view(staging, view, segments))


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
