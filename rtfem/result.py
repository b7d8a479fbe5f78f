"""What `solve` returns."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, choices, warn_user
from rtfem.base.files import finish_interrupted_move, plain
from rtfem.base.parallel import on_root
from rtfem.base.petsc import MPI
from rtfem.model.points import Observation
from rtfem.model.settings import Settings
from rtfem.output import depletion_saved, fields, folder, saved
from rtfem.output.depletion_result import DepletionResult
from rtfem.output.words import summary_text
from rtfem.results import curves
from rtfem.results.data import ResultData
from rtfem.results.maps import TimeFields, node_fields
from rtfem.results.solution import Gauges, Solution
from rtfem.results.summary import point_entries, summarise

type Place = str | float | Sequence[float] | Observation

#: The module whose `read_grid` opens each kind of saved grid.
GRID_MODULES = {"nodes": "rtfem.fem.grid", "cells": "rtfem.modflow.grid"}


def _field(name: str, doc: str) -> property:
    return property(lambda result: result.field(name), doc=doc)


class Result:
    """Maps, figures and curves of one run. Nothing here solves again.

    Fields are DOLFINx Functions; of a `ModflowModel`, masked arrays in the model's shape, or a
    dict of them if it has several. Under MPI, call every method and field on all ranks: numbers
    come back the same on each, and files are written once.

    Attributes
    ----------
    response_time
        The field of that name, for the first tolerance.
    head_change
        The steady head minus the initial head.
    steady_head
        The head at the end.
    status
        The codes of `Status`.
    mean_action_time
        MAT, the first moment.
    variance_of_action_time
        VAT.
    response_time_moments
        Carr and Simpson's RT(k, δ).

    Examples
    --------
    >>> strip = rtfem.Model(
    ...     rtfem.box_mesh([0, 2000], 100),
    ...     rtfem.Aquifer(transmissivity=500, storage=0.15, recharge=rtfem.Change(5e-4, 2.5e-4)),
    ...     boundaries={"xmin": rtfem.FixedHead(20)},
    ... )
    >>> result = rtfem.solve(strip)
    >>> round(result.at(2000)["mean_action_time"])
    500
    >>> result.head(2000, [0, 365, 3650]).round(2).tolist()
    [22.0, 21.49, 21.0]
    >>> round(result.retimed(tolerance=0.1).at(2000)["response_time"])
    1135
    >>> result.write("strip_results", report=False)
    >>> rtfem.load("strip_results").values("head_change").shape
    (101,)
    """

    def __init__(self, solution: Solution, settings: Settings, nodes: TimeFields | None) -> None:
        self._solution, self._settings, self._grid = solution, settings, solution.grid
        self._nodes = nodes = nodes or node_fields(solution, settings)
        self._fields = solution.subject.fields(nodes.fields)
        self._summary = summarise(solution, nodes, settings)
        for text in self._summary["warnings"]:
            self._warn(text)

    response_time = _field("response_time", "By the chosen method, for the first tolerance.")
    response_time_moments = _field("response_time_moments", "Carr and Simpson's RT(k, δ).")
    mean_action_time = _field("mean_action_time", "MAT, the first moment.")
    variance_of_action_time = _field("variance_of_action_time", "VAT.")
    steady_head = _field("steady_head", "The head at the end.")
    head_change = _field("head_change", "The steady head minus the initial head.")
    status = _field("status", "The codes of `Status`.")

    @property
    def mesh(self) -> Any:
        """The `Mesh` of a finite-element model; None for any other."""
        return getattr(self._grid, "mesh", None)

    @property
    def coordinates(self) -> Floats:
        """The (x, y, z) of each entry of `values`, along one more axis."""
        return self._grid.array(self._grid.to_user(self._grid.points))

    @property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return deepcopy(self._summary)

    @property
    def field_names(self) -> list[str]:
        """What `field` and `values` accept."""
        return list(self._fields)

    def values(self, name: str = "response_time") -> np.ndarray:
        """A field as a plain NumPy array, whole on every rank.

        Parameters
        ----------
        name
            One of `field_names`.

        Returns
        -------
        numpy.ndarray
            One value for each node, at `coordinates`. Of a `ModflowModel` it has the model's
            shape, with NaN (or a status of -1) in inactive cells; several models lie end to end.
        """
        return self._grid.array(self._values(name))

    def field(self, name: str) -> Any:
        """A field in the model's own form.

        Parameters
        ----------
        name
            One of `field_names`.

        Returns
        -------
        Function or masked array
            A DOLFINx Function; or of a `ModflowModel`, an array in its shape.
        """
        return self._grid.field(self._values(name), name)

    def moment(self, order: int) -> Any:
        """The raw moment M_k as a field.

        Parameters
        ----------
        order
            k, from 0.

        Returns
        -------
        Function or masked array
            As from `field`.
        """
        if order < 0:
            raise InputError(f"the order of a moment is 0 or more, not {order}.")
        solution = self._solution.with_order(order)
        parts = [solution.expansion.raw_moment(part, order) for _, part in solution.node_chunks()]
        return self._grid.field(np.concatenate(parts), f"moment_{order}")

    def at(self, place: Place) -> dict[str, Any]:
        """Every field at one place.

        Parameters
        ----------
        place
            Coordinates, the name of an observation point, or an `Observation`.

        Returns
        -------
        dict
            As an entry of the summary's `points`.
        """
        if isinstance(place, str):
            return deepcopy(self._summary["points"][self._point(place).names[0]])
        point = self._point(place)
        return plain(point_entries(self._solution, point, self._settings)[point.names[0]])

    def head(self, place: Place, times: float | Sequence[float] | Floats) -> Any:
        """The head at one place through time.

        Parameters
        ----------
        place
            Coordinates, the name of an observation point, or an `Observation`.
        times
            One or several, counted from the start of the change.

        Returns
        -------
        float or numpy.ndarray
            A head for each time. A warning says if one may be off by over 1 % of the change.
        """
        found = curves.head_curves(self._solution, self._point(place), curves.checked_times(times))
        return self._curve(found, 0, times)

    def flow_change(self, boundary: str, times: float | Sequence[float] | Floats) -> Any:
        """How far the flow into the aquifer through a boundary has changed.

        Parameters
        ----------
        boundary
            Its name, that of a MODFLOW package, "leakage" or "evapotranspiration".
        times
            One or several, counted from the start of the change.

        Returns
        -------
        float or numpy.ndarray
            The change by each time. It is positive where a river loses more, or gains less.
        """
        names = self._solution.flows.names
        if boundary not in names:
            raise InputError(f"no boundary '{boundary}'. {choices(boundary, names, 'boundaries')}")
        found = curves.flow_curves(self._solution, curves.checked_times(times))
        return self._curve(found, names.index(boundary), times)

    def snapshot(self, time: float) -> Any:
        """The head at one time, as a field.

        Parameters
        ----------
        time
            Counted from the start of the change.

        Returns
        -------
        Function or masked array
            As from `field`.
        """
        heads = next(curves.snapshots(self._solution, self._known_times([time])))["head"]
        return self._grid.field(heads, "head")

    def retimed(
        self,
        *,
        tolerance: float | Sequence[float] | None = None,
        absolute_tolerance: float | Sequence[float] | None = None,
        order: int | None = None,
        horizon: float | None = None,
    ) -> "Result":
        """This result for other tolerances, another order or another horizon.

        A much looser tolerance is met earlier, where the modes at hand may not suffice. The
        status and a warning then say so.

        Parameters
        ----------
        tolerance, absolute_tolerance
            As for `solve`. Giving either replaces both.
        order, horizon
            As for `solve`; by default as they were.

        Returns
        -------
        Result
            A new one. This one stays as it is.
        """
        changes: dict[str, Any] = {"order": order, "horizon": horizon}
        changes = {name: value for name, value in changes.items() if value is not None}
        if tolerance is not None or absolute_tolerance is not None:
            changes.update(tolerance=tolerance, absolute_tolerance=absolute_tolerance)
        settings = replace(self._settings, **changes)
        return Result(self._solution.with_order(settings.moment_order), settings, None)

    def write(self, path: str | PathLike, *, title: str | None = None, report: bool = True) -> None:
        """Write the whole result to a folder, which `load` opens again.

        An earlier result there stays whole until this one is complete.

        Parameters
        ----------
        path
            The folder.
        title
            Of the report; by default the folder's name.
        report
            Whether to write `report.html`.
        """
        title = title or Path(path).absolute().name
        folder.write_folder(Path(path), self._data, title, report)

    def write_xdmf(self, path: str | PathLike) -> None:
        """Write the fields alone, as one grid for ParaView.

        Parameters
        ----------
        path
            Ends in ``.xdmf``. The data go to the same name with ``.h5``.
        """
        with (
            fields.staged_xdmf(self._grid.comm, Path(path)) as staged,
            fields.fields_file(staged, self._grid, self._fields),
        ):
            pass

    def write_snapshots(self, path: str | PathLike, times: Sequence[float] | Floats) -> None:
        """Write heads as an XDMF series, which ParaView animates.

        Parameters
        ----------
        path
            As for `write_xdmf`.
        times
            Counted from the start of the change.
        """
        known = self._known_times(times)
        with fields.staged_xdmf(self._grid.comm, Path(path)) as staged:
            fields.write_series(staged, self._grid, known, curves.snapshots(self._solution, known))

    def write_geotiff(
        self, path: str | PathLike, field: str = "response_time", *, cell_size: float | None = None
    ) -> None:
        """Write a field as a raster for GIS; of a 3D mesh, its top.

        Parameters
        ----------
        path
            The file. The model needs a coordinate system.
        field
            One of `field_names`.
        cell_size
            The side of a pixel.
        """
        self._values(field)
        folder.write_raster(Path(path), self._data, field, cell_size)

    def plot(self, field: str = "response_time", ax: Any = None) -> Any:
        """Draw a field on matplotlib axes: a curve in 1D, a map in 2D, the top in 3D.

        Parameters
        ----------
        field
            One of `field_names`.
        ax
            The matplotlib axes to draw on; by default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Those that were drawn on.
        """
        from rtfem.output import figures, plots

        self._values(field)
        return plots.drawn(figures.field(self._data, field), ax)

    def plot_section(self, field: str = "response_time", ax: Any = None) -> Any:
        """Draw a field of a 3D mesh on a vertical section near its first well or slowest place.

        Parameters
        ----------
        field
            One of `field_names`.
        ax
            The matplotlib axes to draw on; by default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Those that were drawn on.
        """
        from rtfem.output import figures, plots

        if len(self._grid.axes) != 3:
            raise InputError("a section needs a 3D mesh. Use plot().")
        self._values(field)
        return plots.drawn(figures.section(self._data, field), ax)

    def plot_hydrographs(self, ax: Any = None) -> Any:
        """Draw the change of head at the observation points through time.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on; by default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Those that were drawn on.
        """
        from rtfem.output import figures, plots

        return plots.drawn(figures.hydrographs(self._data), ax)

    def plot_flows(self, ax: Any = None) -> Any:
        """Draw the change of flow through each boundary through time.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on; by default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Those that were drawn on.
        """
        from rtfem.output import figures, plots

        return plots.drawn(figures.flows(self._data), ax)

    def print_summary(self) -> None:
        """Print the short summary, once."""
        if self._grid.comm.rank == 0:
            print(self, flush=True)

    def __str__(self) -> str:
        return summary_text(self._data)

    @property
    def _data(self) -> ResultData:
        return ResultData(self._solution, self._settings, self._fields, self._summary, self._nodes)

    def _values(self, name: str) -> np.ndarray:
        if name not in self._fields:
            raise InputError(f"no field '{name}'. {choices(name, self._fields, 'fields')}")
        return self._fields[name]

    def _point(self, place: Place) -> Gauges:
        if not isinstance(place, str):
            return self._solution.at_place(place)
        points = self._solution.points
        if place not in points.names:
            raise InputError(f"no point '{place}'. {choices(place, points.names, 'points')}")
        return points.only(place)

    def _curve(self, found: curves.Curves, row: int, times: Any) -> Any:
        if not found.known[row].all():
            self._warn_of_times(found.times[~found.known[row]].max())
        return found.values[row] if np.ndim(times) else float(found.values[row, 0])

    def _known_times(self, times: Any) -> Floats:
        ordered = np.unique(curves.checked_times(times))
        if not len(ordered):
            raise InputError("give at least one time.")
        if not curves.heads_are_known(self._solution, ordered):
            self._warn_of_times(ordered[ordered > 0][0])
        return ordered

    def _warn_of_times(self, time: float) -> None:
        self._warn(
            f"values at times such as {time:g} may be off by more than 1 % of the change. "
            "Pass these times to solve(times=…) to have them accurate."
        )

    def _warn(self, text: str) -> None:
        if self._grid.comm.rank == 0:
            warn_user(text)


def load(path: str | PathLike, *, comm: MPI.Comm = MPI.COMM_WORLD) -> Any:
    """Open the result in a folder, on any number of ranks. The case's files are not needed.

    Parameters
    ----------
    path : path
        The folder, or any file in it.
    comm : MPI.Comm
        The ranks that are to share the result.

    Returns
    -------
    Result or DepletionResult
        Whichever was written there.
    """
    path = Path(path)
    if path.is_file():
        path = path.parent
    on_root(comm, lambda: finish_interrupted_move(path))
    if comm.bcast((path / depletion_saved.FILE).exists() and not (path / "fields.h5").exists()):
        return DepletionResult(
            depletion_saved.restore(path / depletion_saved.FILE, comm, _grid_reader)
        )
    return Result(*saved.restore(path / "fields.h5", comm, _grid_reader), None)


def _grid_reader(kind: str) -> Any:
    return import_module(GRID_MODULES[kind]).read_grid
