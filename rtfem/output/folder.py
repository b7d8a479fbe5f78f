"""The files of a result's folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from rtfem.base.files import replacing_result, write_summary
from rtfem.base.parallel import entered_on_root, on_root
from rtfem.output import fields, paraview, saved
from rtfem.output.colours import colour_limits
from rtfem.output.tables import write_curves
from rtfem.results import curves
from rtfem.results.data import ResultData
from rtfem.results.figures_in_words import readable_unit


@runtime_checkable
class Exporting(Protocol):
    """A grid whose users have file formats of their own."""

    def export(self, folder: Path, fields: Mapping[str, np.ndarray]) -> None:
        """Write fields in those formats. Collective."""


def file_names(model: Any, options: Mapping[str, Any], report: bool) -> list[str]:
    """The files that a run will write, beside `summary.json`."""
    transient, mesh = options.get("method") != "moments", getattr(model, "mesh", None)
    wanted = {
        ("fields.xdmf", "fields.h5", "view.py", "marks.vtk"): True,
        ("report.html",): report,
        ("response_time.tif", "capture_fraction.tif"): (mesh or model).crs,
        ("response_time.hds", "head_change.hds", "cells.gpkg"): mesh is None,
        ("flows.csv",): transient,
        ("hydrographs.csv",): transient and model.observe,
        ("snapshots.xdmf", "snapshots.h5"): options.get("times"),
    }
    return [name for names, written in wanted.items() if written for name in names]


def write_folder(path: Path, data: ResultData, title: str, report: bool) -> None:
    """Collective."""
    solution, grid = data.solution, data.solution.grid
    with entered_on_root(grid.comm, replacing_result(path)) as staging:
        with fields.fields_file(staging / "fields.xdmf", grid, data.fields) as (file, header):
            saved.save(file, header, solution, data.settings)
        if times := data.settings.snapshot_times:
            steps = np.array(times)
            snapshots = curves.snapshots(solution, steps)
            fields.write_series(staging / "snapshots.xdmf", grid, steps, snapshots)
        if solution.has_transient:
            _write_curves(staging, data)
        for name in solution.subject.maps if grid.crs is not None else ():
            write_raster(staging / f"{name}.tif", data, name, None)
        if isinstance(grid, Exporting):
            shown = dict.fromkeys([*solution.subject.maps, "head_change"])
            grid.export(staging, {name: data.trusted(name) for name in shown})
        _write_view(staging, data, title)
        if report:
            from rtfem.output.report import write_report

            write_report(staging / "report.html", data, title)
        on_root(grid.comm, lambda: write_summary(staging, data.summary))


def write_raster(path: Path, data: ResultData, name: str, cell_size: float | None) -> None:
    from rtfem.output.geotiff import write_geotiff

    grid, unit = data.solution.grid, data.unit(name)
    write_geotiff(path, grid, data.trusted(name), name=name, unit=unit, cell_size=cell_size)


def _write_view(staging: Path, data: ResultData, title: str) -> None:
    solution, summary, grid = data.solution, data.summary, data.solution.grid
    described = solution.description
    low, high, logarithmic = colour_limits(data, "response_time", data.trusted("response_time"))
    factor, unit = readable_unit(high, summary["units"]["time"])
    wells = {name: grid.to_user(np.array(at)).tolist() for name, at in described.wells.items()}
    view = {
        "title": title,
        "axes": list(grid.axes),
        "length_unit": summary["units"]["length"],
        "time_unit": unit,
        "factor": factor,
        "range": [factor * low, factor * high],
        "logarithmic": logarithmic,
        "has_error": solution.has_transient,
        "wells": wells,
        "on_cells": getattr(grid, "noun", "nodes") == "cells",
    }
    segments = np.concatenate([np.empty((0, 2, 3)), *described.boundary_lines.values()])
    on_root(grid.comm, lambda: paraview.write_view(staging, view, segments))


def _write_curves(staging: Path, data: ResultData) -> None:
    solution, unit = data.solution, data.summary["units"]["time"]
    heads, flows = data.hydrographs, data.flows
    stored = curves.curves(solution, solution.storage, flows.times).values

    def write() -> None:
        if heads.names:
            write_curves(staging / "hydrographs.csv", unit, heads.times, heads.names, heads.values)
        names, values = [*flows.names, "stored volume"], np.vstack([flows.values, stored])
        write_curves(staging / "flows.csv", unit, flows.times, names, values)

    on_root(solution.grid.comm, write)
