"""What `depletion` returns."""

from copy import deepcopy
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, choices, warn_user
from rtfem.base.files import plain
from rtfem.output import depletion_folder
from rtfem.output.depletion_words import summary_text
from rtfem.response.pumping import Record
from rtfem.results import share_tables
from rtfem.results.chosen_wells import Wells, chosen_records, chosen_sites
from rtfem.results.curves import checked_times
from rtfem.results.share_maps import STORAGE, map_names, source_maps
from rtfem.results.share_summary import (
    calendar_of,
    pumping_entry,
    site_entries,
    summarise,
    table_end,
)
from rtfem.results.shares import Depletion
from rtfem.results.well_records import peak_resolution

if TYPE_CHECKING:
    from pandas import DataFrame

_MAPS = ("share", "volume", "half_time", "full_time", "stream_depletion_factor")


class DepletionResult:
    """Each source's share of a well's water, for a well anywhere. Nothing here solves again.

    Depletion and drawdown are positive where wells pump. Under MPI, call every method on all
    ranks: numbers and tables come back the same on each, and files are written once.
    """

    def __init__(self, result: Depletion) -> None:
        self._result, self._shares, self._grid = result, result.shares, result.shares.grid
        self._summary = summarise(result)
        for text in self._summary["warnings"]:
            self._warn(text)

    @property
    def sources(self) -> list[str]:
        """The names of the sources that are mapped, each followed by its reaches."""
        return list(self._shares.answers.sources)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return deepcopy(self._summary)

    @property
    def coordinates(self) -> Floats:
        """The (x, y, z) of each entry of `values`, along one more axis."""
        return self._grid.array(self._grid.to_user(self._grid.points))

    def values(self, source: str, name: str = "share", time: float | None = None) -> np.ndarray:
        """A map as a plain NumPy array, whole on every rank.

        Parameters
        ----------
        source : str
            One of `sources`, or "storage".
        name : str
            "share" of the well's rate; "volume" supplied so far, for each unit of that rate;
            "half_time", "full_time" or "stream_depletion_factor".
        time : float, optional
            Since the pumping began, for a share or a volume. Without one, the share is the final.

        Returns
        -------
        numpy.ndarray
            The value for a well at each of `coordinates`; NaN where there is none.
        """
        return self._grid.array(self._map(source, name, time)[1])

    def write_geotiff(
        self,
        path: str | PathLike,
        source: str,
        name: str = "share",
        time: float | None = None,
        *,
        layer: str | None = None,
        cell_size: float | None = None,
    ) -> None:
        """Write one map as a raster for GIS.

        Parameters
        ----------
        path : path
            The file.
        source, name, time
            As for `values`.
        layer : str, optional
            Of a model with layers, such as "layer 3". By default its top, or the water table.
        cell_size : float, optional
            The side of a pixel.
        """
        from rtfem.output.geotiff import Pixels

        layers = list(self._grid.layers)
        if layer is not None and layer not in layers:
            raise InputError(f"no layer '{layer}'. {choices(str(layer), layers, 'layers')}")
        band, values = self._map(source, name, time)
        units = [depletion_folder.map_unit(band, self._result)]
        index = 0 if layer is None else layers.index(layer)
        Pixels(path, self._grid, cell_size).write(Path(path), {band: values}, units, index)

    def at(self, place: Any) -> dict[str, Any]:
        """What a well at one site takes from each source.

        Parameters
        ----------
        place
            Coordinates, a `Well`, or the name of one of the model's wells or points.

        Returns
        -------
        dict
            As an entry of the summary's `points`.
        """
        sites = chosen_sites(self._result, place if isinstance(place, str) else {"at": place})
        return plain(site_entries(self._result, sites)[sites.names[0]])

    def by_period(
        self,
        wells: Wells = None,
        rates: Any = None,
        *,
        period: str | float | None = None,
        start: Any = None,
        until: float | None = None,
    ) -> "DataFrame":
        """The depletion of each source in each period, by all these wells together.

        Parameters
        ----------
        wells : optional
            Names of the model's wells and points; or new sites by name, each a place or a `Well`
            with its rate. By default the model's wells.
        rates, period, start, until : optional
            As for `depletion`, and by default as they were there.

        Returns
        -------
        pandas.DataFrame
            A row for each `source` and `period`: its `start` and `end`, the volume `pumped`, the
            `volume` from that source, its mean `rate`, and the `cumulative` volume.
        """
        return self._by_period(wells, rates, period, start, until)[0]

    def drawdown(
        self,
        wells: Wells = None,
        rates: Any = None,
        *,
        period: str | float | None = None,
        start: Any = None,
        until: float | None = None,
    ) -> "DataFrame":
        """The drawdown at each observation point in each period, by all these wells together.

        Parameters
        ----------
        wells, rates, period, start, until : optional
            As for `by_period`.

        Returns
        -------
        pandas.DataFrame
            A row for each `point` and `period`: its `start` and `end`, the `mean` drawdown, and
            the `drawdown` at its end.
        """
        if not self._shares.answers.points:
            raise InputError("this result has no drawdown. Run with points, and drawdown = true.")
        return self._by_period(wells, rates, period, start, until)[1]

    def pumping(
        self, wells: Wells = None, rates: Any = None, *, start: Any = None
    ) -> dict[str, Any]:
        """Each source's depletion and each point's drawdown by these wells, with their peaks.

        Parameters
        ----------
        wells, rates, start : optional
            As for `by_period`.

        Returns
        -------
        dict
            As the summary's `pumping`.
        """
        sites, records, calendar = chosen_records(self._result, wells, rates, start)
        period = calendar.length(self._result.question.period)
        self._check_time(peak_resolution(records, period, calendar))
        return plain(pumping_entry(self._result, sites, records, calendar))

    def unit_responses(
        self, wells: Wells = None, *, period: str | float | None = None, until: float | None = None
    ) -> "DataFrame":
        """Of the water that a well pumps evenly in one period, the share from each source in each.

        Parameters
        ----------
        wells, period, until : optional
            As for `by_period`, but all periods have the mean length, and the default is all the
            model's wells and points.

        Returns
        -------
        pandas.DataFrame
            A row for each `well`, `source` and `period`, from 1: its `end`, and the `share`.
        """
        calendar = calendar_of(self._result)
        period, until = self._periods(period, until, list(self._result.records.values()))
        length, count = calendar.length(period), calendar.count(period, until)
        return share_tables.unit_responses(
            self._shares, chosen_sites(self._result, wells), length, count
        )

    def response_matrix(self, wells: Wells = None, times: Any = None) -> "DataFrame":
        """The depletion and the drawdown for a unit rate of pumping at each site, from time zero.

        Parameters
        ----------
        wells : optional
            As for `unit_responses`.
        times : sequence of float, optional
            By default those of the run.

        Returns
        -------
        pandas.DataFrame
            A row for each `well`, `kind` ("depletion" or "drawdown"), `name` of a source or a
            point, and `time`, which is infinite for the end: the `response`.
        """
        times = np.array(self._result.question.times) if times is None else checked_times(times)
        self._check_time(times[times > 0].min(initial=np.inf))
        return share_tables.response_matrix(self._shares, chosen_sites(self._result, wells), times)

    def write(
        self, path: str | PathLike, *, title: str | None = None, report: bool = True
    ) -> list[str]:
        """Write the maps, the tables and the summary to a folder, which `load` opens again.

        Parameters
        ----------
        path : path
            An earlier result there stays whole until this one is complete.
        title : str, optional
            Of the report.
        report : bool
            Whether to write `report.html`.

        Returns
        -------
        list of str
            A sentence on each table or map that was too large to write. Each is a warning too.
        """
        title = title or Path(path).absolute().name
        left_out = depletion_folder.write_folder(
            Path(path), self._result, self._summary, title, report
        )
        for text in left_out:
            self._warn(text)
        return left_out

    def print_summary(self) -> None:
        """Print the short summary, once."""
        if self._grid.comm.rank == 0:
            print(self, flush=True)

    def __str__(self) -> str:
        return summary_text(self._summary)

    def _map(self, source: str, name: str, time: float | None) -> tuple[str, Floats]:
        if source not in (known := [*self.sources, STORAGE]):
            raise InputError(f"no source '{source}'. {choices(str(source), known, 'sources')}")
        if name not in (known := list(_MAPS[: 2 if source == STORAGE else None])):
            raise InputError(f"'{source}' has no map '{name}'. {choices(str(name), known, 'maps')}")
        if (time is None and name == "volume") or (time is not None and name not in _MAPS[:2]):
            raise InputError(f"the map '{name}' takes {'a' if time is None else 'no'} time.")
        times = np.zeros(0) if time is None else checked_times(time)[:1]
        self._check_time(times[times > 0].min(initial=np.inf))
        band = (
            map_names(times)[1 + _MAPS.index(name)]
            if len(times)
            else name.replace("share", "final")
        )
        return band, source_maps(self._result, source, times, timed=name in _MAPS[2:])[band]

    def _by_period(
        self, wells: Wells, rates: Any, period: Any, start: Any, until: Any
    ) -> tuple["DataFrame", "DataFrame"]:
        sites, records, calendar = chosen_records(self._result, wells, rates, start)
        edges = calendar.edges(*self._periods(period, until, records))
        return share_tables.by_period(self._shares, sites, records, calendar, edges)

    def _periods(
        self, period: Any, until: float | None, records: list[Record]
    ) -> tuple[Any, float]:
        period = self._result.question.period if period is None else period
        self._check_time(calendar_of(self._result).length(period))
        return period, table_end(self._result, records) if until is None else until

    def _check_time(self, time: float) -> None:
        shares = self._shares
        error = shares.error_from(time).max() if time >= shares.error_times[0] else 1.0
        if time < shares.earliest * (1 - 1e-9) and error > self._result.question.accuracy:
            self._warn(
                f"over a time as short as {time:g}, the shares may be off by {min(error, 1):.1g} "
                "of the pumping. Run again with it among the `times`, or as the `period`."
            )

    def _warn(self, text: str) -> None:
        if self._grid.comm.rank == 0:
            warn_user(text)
