"""Dates that are spread over columns, or written as a spreadsheet's day numbers."""

import re

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.tables.dates import Dates, to_dates
from rtfem.tables.table import Table
from rtfem.tables.text import folded
from rtfem.tables.time_axis import TimeAxis
from rtfem.tables.time_names import (
    words_of,
)
from rtfem.tables.time_zones import in_stated_zone
from rtfem.tables.unit_names import SECONDS

_DATE_WORDS = {"date", "datetime", "timestamp", "datum", "fecha"}
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
# The names of each part, its largest value, and what the dates must be whole numbers of.
_PARTS_OF_A_DAY = {
    "hour": (("hour", "hr", "hh", "stunde", "uur", "heure", "hora"), 24, "D"),
    "min": (("minute", "min", "minuut", "minuto"), 59, "h"),
    "s": (("second", "sec", "ss", "sekunde"), 60, "m"),
    "ms": (("ms", "millisecond", "msec"), 999, "s"),
}
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")
_SECOND = np.timedelta64(1, "s")


def find_date_axis(
    table: Table, day_first: bool | None, column: str | None = None
) -> TimeAxis | None:
    """The first axis of dates, in any spelling, or else of bare years such as 1990.

    With `column`, only an axis that includes that column counts.
    """
    if (calendar := calendar_axis(table)) and column in (None, *calendar.columns):
        return calendar
    for place, name in enumerate(table.names):
        if column in (None, name) and holds_dates(table, name):
            return date_axis(table, list(table.names[place : place + 3]), day_first)
    year = column or table.find("year")
    if year and all(re.fullmatch(r"(18|19|2[0-3])\d\d", cell) for cell in table.text(year)):
        new_years = np.array(table.text(year), "datetime64[us]")
        return _axis_of(table, [year], Dates(new_years, None, None))
    return None


def holds_dates(table: Table, name: str) -> bool:
    kind = table.kind(name)
    return kind == "date" or bool(kind != "empty" and _DATE_WORDS & {folded(name), *words_of(name)})


def date_axis(table: Table, names: list[str], day_first: bool | None) -> TimeAxis:
    """From a column of dates, and those of clock times and milliseconds that may follow it."""
    used = names[:1]
    if table.kind(names[0]) == "number" and 1e4 < np.nanmedian(table.numbers(names[0])) < 1e5:
        table.warnings.append(f"{table.path}: '{names[0]}' is read as a spreadsheet's day numbers.")
        days = np.clip(table.numbers(names[0]), -1e6, 1e6)
        dates = Dates(_SPREADSHEET_EPOCH + _duration(np.round(days * 86400, 1)), None, day_first)
    else:
        used += [name for name in names[1:2] if table.kind(name) == "clock"]
        dates = table.dates(*used, day_first=day_first)
    for name, seconds in _parts_of_the_day(table, used, dates):
        used.append(name)
        dates = dates._replace(instants=dates.instants + _duration(seconds))
    if elapsed := _stopwatch(table, names[len(used) :][:1], dates):
        used.append(elapsed[0])
        dates = dates._replace(instants=dates.instants[0] + _duration(elapsed[1]))
    return _axis_of(table, used, dates)


def _stopwatch(table: Table, following: list[str], dates: Dates) -> tuple[str, Floats] | None:
    """A logger's "Seconds" beside its dates, which is finer, and runs on through summer time."""
    for name in following:
        if folded(name) == "seconds" and table.kind(name) == "number":
            seconds = table.numbers(name)
            seconds = seconds - seconds[0]
            lead = np.abs((dates.instants - dates.instants[0]) / _SECOND - seconds)
            if np.all(np.minimum(lead, np.abs(lead - 3600)) <= 60):
                return name, seconds
    return None


def _parts_of_the_day(table: Table, used: list[str], dates: Dates) -> list[tuple[str, Floats]]:
    """The columns of hours, minutes, seconds and milliseconds that complete the dates."""
    parts = []
    known = dates.instants[~np.isnat(dates.instants)]
    following = list(table.names[max(map(table.names.index, used)) + 1 :])
    for unit, (spellings, limit, whole) in _PARTS_OF_A_DAY.items():
        if not following or folded(following[0]) not in spellings:
            continue
        name = following[0]
        if table.kind(name) != "number" or np.any(known != known.astype(f"datetime64[{whole}]")):
            break
        numbers = table.numbers(name)
        if np.nanmin(numbers) < 0 or np.nanmax(numbers) > limit:
            break
        # Hours that run on over a change of date are elapsed times.
        steps = np.diff(dates.instants) > np.timedelta64(0, "s")
        if unit != "ms" and steps.any() and np.all(np.diff(numbers) > 0):
            break
        parts.append((following.pop(0), np.nan_to_num(numbers) * SECONDS[unit]))
    return parts


def calendar_axis(table: Table) -> TimeAxis | None:
    columns = {part: name for part in _CALENDAR if (name := table.find(part))}
    if not {"year", "month"} <= columns.keys():
        return None
    parts = [table.text(columns[part]) if part in columns else None for part in _CALENDAR]
    cells = [
        "{}-{}-{} {}:{:0>2}:{:0>2}".format(
            *(part[row] if part else default for part, default in zip(parts, "111000", strict=True))
        )
        for row in range(len(table))
    ]
    dates = to_dates(cells, lambda row: table.place(row, columns["year"]), None)
    return _axis_of(table, list(columns.values()), dates)


def _duration(seconds: Floats) -> np.ndarray:
    return np.round(seconds * 1e6).astype("timedelta64[us]")


def _axis_of(table: Table, columns: list[str], dates: Dates) -> TimeAxis:
    if np.isnat(dates.instants).all():
        raise InputError(f"{table.path}: no row has a whole date in {', '.join(columns)}.")
    dates, zone_column, zone = in_stated_zone(table, columns, dates)
    seconds = (dates.instants - np.nanmin(dates.instants)) / _SECOND
    return TimeAxis((*columns, *filter(None, [zone_column])), seconds, "day", dates, zone)
