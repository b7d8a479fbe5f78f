"""Files of measured heads to records, and records to response times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import NamedTuple

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.base.readings import Reading
from rtfem.series import SeriesResponse, series_response
from rtfem.tables import unit_names
from rtfem.tables.head_columns import MAX_RECORDS, axis_for, chosen_columns, labels, likely_heads
from rtfem.tables.head_meaning import read_heads, stated_length_unit
from rtfem.tables.table import read_table
from rtfem.tables.text import folded
from rtfem.tables.time_axis import Moment, TimeAxis
from rtfem.tables.time_columns import find_time_axes, is_counter, require_time_unit
from rtfem.tables.unit_names import METRES, SECONDS
from rtfem.tables.wells import wells_in_rows


@dataclass(frozen=True, eq=False)
class Record:
    """The readings of one well, in the file's order and with NaN in gaps."""

    name: str
    times: Floats  # elapsed; or since the file's earliest date
    heads: Floats  # a drawdown or a depth is negated
    time_unit: str
    length_unit: str | None
    is_downward: bool  # whether the file has a drawdown or a depth
    warnings: tuple[str, ...]
    reading: Reading
    axis: TimeAxis = field(repr=False)
    source: str = field(repr=False)

    def response(
        self,
        *,
        tolerance: float = 0.01,
        start: Moment | None = None,
        end: Moment | None = None,
        initial_head: float | None = None,
        final_head: float | None = None,
        order: int | None = None,
    ) -> SeriesResponse:
        """See `measured_response`."""
        warnings = list(self.warnings)
        sign = -1 if self.is_downward else 1
        if initial_head is None and start is None and self._starts_from_zero():
            initial_head = 0.0
        try:
            began, ended = self._time(start, "start"), self._time(end, "end")
            read = np.isfinite(self.times + self.heads)
            if began is None and self.axis.dates is not None and read.any():
                began = float(self.times[read].min())
                warnings.append(
                    "The event is taken to start at the first reading; else give its start."
                )
            response = series_response(
                self.times,
                self.heads,
                tolerance=tolerance,
                start=began,
                end=ended,
                initial_head=None if initial_head is None else sign * initial_head + 0.0,
                final_head=None if final_head is None else sign * final_head + 0.0,
                order=order,
            )
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None
        return replace(
            response,
            time_unit=self.time_unit,
            length_unit=self.length_unit,
            warnings=(*warnings, *response.warnings),
            reading=self.reading,
        )

    def _time(self, moment: Moment | None, name: str) -> float | None:
        if moment is None:
            return None
        return self.axis.seconds_at(moment, name) / SECONDS[self.time_unit]

    def _starts_from_zero(self) -> bool:
        """A growing drawdown does; one that recovers does not."""
        read = np.isfinite(self.times + self.heads)
        times, sizes = self.times[read], np.abs(self.heads[read])
        is_drawdown = self.is_downward and "drawdown" in folded(self.name) and read.any()
        return bool(is_drawdown and times.min() > 0 and sizes[times.argmin()] < np.median(sizes))


class Records(NamedTuple):
    """The records of a file, and the warnings about the file as a whole."""

    records: tuple[Record, ...]
    warnings: tuple[str, ...]


def read_records(
    path: str | PathLike[str],
    *,
    time_unit: str | None = None,
    to_unit: str | None = "day",
    length_unit: str | None = None,
    day_first: bool | None = None,
    columns: Sequence[str] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    time_column: str | None = None,
    unit: str | None = None,
    downward: bool | None = None,
    progress: Callable[[str], None] | None = None,
) -> Records:
    """Read a table of times or dates, and of heads or drawdowns.

    Parameters
    ----------
    time_unit
        Of elapsed times whose header names none. Without it, `to_unit` is assumed with a warning.
    to_unit, length_unit
        Of the records. None keeps the unit of the file's first column of the kind.
    day_first
        Whether 01/02/2024 is in February. Needed only if no date in the file tells.
    columns
        The columns to read; by default, all that may hold heads.
    decimal
        The decimal mark, if the file's numbers leave it open.
    sheet
        Of a workbook; by default the first that holds a table.
    time_column
        The column of times or dates, in place of those that their names or cells suggest.
    unit
        Of heads whose header names none.
    downward
        Whether the columns hold drawdowns or depths. By default their names tell.
    progress
        Called with a few words on how far the reading has come.
    """
    time_unit = time_unit and require_time_unit(time_unit)
    to_unit = to_unit and require_time_unit(to_unit)
    length_unit, unit = _require_length_unit(length_unit), _require_length_unit(unit)
    table = read_table(path, decimal=decimal, sheet=sheet, progress=progress)
    if progress:
        progress(f"reading the times and heads of {len(table):,} rows")
    axes = find_time_axes(table, time_unit, to_unit or "day", day_first, time_column)
    time_columns = [name for axis in axes for name in axis.columns]
    wells, well_columns = wells_in_rows(table, axes[0].seconds, time_columns)
    taken = {*well_columns, *time_columns}
    others = [name for name in table.names if name not in taken and not is_counter(table, name)]
    chosen_wells = {well: rows for well, rows in wells.items() if well in (columns or ())}
    columns = [column for column in columns or () if column not in chosen_wells]
    wells = chosen_wells or wells
    names = chosen_columns(table, others, columns) if columns else likely_heads(table, others)
    if not names:
        for name in others[:1]:
            table.numbers(name)  # if its cells are the trouble, this says which
        raise InputError(
            f"{table.path} has no column of heads that holds readings. Its columns are: "
            f"{', '.join(table.names)}. Name the one to use (--column; column in a case file or "
            "in Python)."
        )
    if len(names) * len(wells) > MAX_RECORDS:
        raise InputError(
            f"{table.path} holds {len(names) * len(wells)} series and the limit is {MAX_RECORDS}. "
            "Name the columns to use, or split the file."
        )

    stated = (stated_length_unit(table, name)[0] for name in names)
    length_unit = length_unit or unit or next(filter(None, stated), None)
    to_unit = to_unit or axis_for(table, axes, names[0]).unit
    records = []
    for name, label in zip(names, labels(names), strict=True):
        axis = axis_for(table, axes, name)
        heads = read_heads(table, name, length_unit, unit, downward)
        for well, rows in wells.items():
            title = well if well and len(names) == 1 else f"{well} {label}".strip()
            written = heads.as_written[rows][np.isfinite(heads.as_written[rows])]
            reading = Reading(
                key=title,
                file=table.path.name,
                part=table.part(name) + f" of well '{well}'" * bool(well) + f" {axis.in_words}",
                unit=heads.written_unit,
                unit_source=heads.unit_source,
                sign=heads.sign,
                time_zone=axis.time_zone,
                low=float(written.min()) if len(written) else None,
                high=float(written.max()) if len(written) else None,
            )
            record = Record(
                name=title,
                times=axis.seconds[rows] / SECONDS[to_unit],
                heads=0.0 - heads.values[rows] if heads.is_downward else heads.values[rows],
                time_unit=to_unit,
                length_unit=heads.unit,
                is_downward=heads.is_downward,
                warnings=tuple(heads.warnings),
                reading=reading,
                axis=axis,
                source=f"{table.path}, column '{name}'",
            )
            records.append(record)
    return Records(tuple(records), tuple(table.warnings))


def _require_length_unit(spelling: str | None) -> str | None:
    unit = unit_names.length_unit(spelling or "")
    if spelling and not unit:
        raise InputError(f"'{spelling}' is not a unit of length. Use one of {', '.join(METRES)}.")
    return unit


def measured_response(
    path: str | PathLike[str],
    *,
    column: str | None = None,
    time_unit: str | None = None,
    to_unit: str = "day",
    length_unit: str | None = None,
    tolerance: float = 0.01,
    start: Moment | None = None,
    end: Moment | None = None,
    initial_head: float | None = None,
    final_head: float | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    time_column: str | None = None,
    unit: str | None = None,
    downward: bool | None = None,
) -> SeriesResponse:
    """The response time of one series in a file, in `to_unit` and `length_unit`.

    `start` and `end` are dates, numbers in the file's unit, or text such as "20 min".
    `initial_head` and `final_head` are in `length_unit`, and are drawdowns or depths if the
    column is. See `read_records` and `series_response` for the rest.
    """
    records, warnings = read_records(
        path,
        time_unit=time_unit,
        to_unit=to_unit,
        length_unit=length_unit,
        day_first=day_first,
        columns=None if column is None else [column],
        decimal=decimal,
        sheet=sheet,
        time_column=time_column,
        unit=unit,
        downward=downward,
    )
    if len(records) > 1:
        names = ", ".join(record.name for record in records)
        raise InputError(f"{path} holds several series: {names}. Name one with `column`.")
    response = records[0].response(
        tolerance=tolerance, start=start, end=end, initial_head=initial_head, final_head=final_head
    )
    return replace(response, warnings=(*warnings, *response.warnings))
