"""Which columns of a table tell the time, and the times that they tell."""

import re

import numpy as np

from rtfem.base.errors import InputError
from rtfem.tables import unit_names
from rtfem.tables.date_columns import calendar_axis, date_axis, find_date_axis, holds_dates
from rtfem.tables.dates import clock_seconds
from rtfem.tables.numbers import is_gap
from rtfem.tables.table import Table
from rtfem.tables.text import folded
from rtfem.tables.time_axis import TimeAxis
from rtfem.tables.time_names import (
    is_doubtful_unit,
    names_elapsed_time,
    warn_of_doubtful_unit,
    written_time_unit,
)
from rtfem.tables.unit_names import SECONDS

_COUNTER_WORDS = {"", "no", "nr", "n", "id", "index", "row", "rec", "record", "reading", "sample"}


def require_time_unit(spelling: str) -> str:
    unit = unit_names.time_unit(spelling)
    if unit is None:
        raise InputError(f"'{spelling}' is not a unit of time. Use one of {', '.join(SECONDS)}.")
    return unit


def is_counter(table: Table, name: str) -> bool:
    """Whether a column only numbers the rows."""
    unnamed = table.has_header and name == "column 1"
    if table.kind(name) != "number" or not (unnamed or folded(name) in _COUNTER_WORDS):
        return False
    steps = np.diff(table.numbers(name))
    if folded(name) in ("record", "rec") or name == "#":  # a logger's count outlasts lost rows
        return bool(np.all(steps == 1) or np.mean(steps == 1) > 0.5)
    return bool(np.all(steps == 1))


def find_time_axes(
    table: Table,
    time_unit: str | None,
    bare_unit: str,
    day_first: bool | None,
    column: str | None = None,
) -> list[TimeAxis]:
    """Every axis from left to right, or that of `column`.

    Numbers whose unit nobody gives are in `bare_unit`.
    """
    if column is not None:
        column = table.resolve(column)
        if axis := find_date_axis(table, day_first, column):
            return [axis]
        if table.kind(column) == "clock":
            return [_clock_axis(table, column)]
        return [_elapsed_axis(table, column, time_unit, bare_unit)]
    if calendar := calendar_axis(table):
        return [calendar]
    names = [name for name in table.names if not is_counter(table, name)]
    axes: list[TimeAxis] = []
    for place, name in enumerate(names):
        kind = table.kind(name)
        if any(name in axis.columns for axis in axes):
            continue
        if holds_dates(table, name):
            axes.append(date_axis(table, names[place : place + 3], day_first))
        elif kind == "clock":
            if not any(table.kind(other) == "date" for other in names[place + 1 : place + 2]):
                axes.append(_clock_axis(table, name))
            else:
                axes.append(date_axis(table, [names[place + 1], name], day_first))
        elif (kind == "number" or not axes) and names_elapsed_time(table, name, not axes):
            axes.append(_elapsed_axis(table, name, time_unit, bare_unit))
            _refuse_time_of_day(table, axes[-2:])
        elif kind == "number" and axes and _repeats(name, axes[0].columns[0]):
            axes.append(_elapsed_axis(table, name, time_unit, bare_unit))
    numeric = [name for name in names if table.kind(name) == "number"]
    if not axes and len(numeric) < 2:
        raise InputError(
            f"{table.path} needs a column of times or dates and a column of heads. "
            f"Its columns are: {', '.join(table.names)}."
        )
    if not axes:
        axes.append(_elapsed_axis(table, numeric[0], time_unit, bare_unit))
        if table.has_header:
            table.warnings.append(
                f"{table.path}: the column '{numeric[0]}' is taken as the time. If it is not, give "
                "--time-column (`time_column` in a case file or in Python)."
            )
    return axes


def _repeats(name: str, first: str) -> bool:
    """Whether a column is another of the same name, or is t2 after t1."""
    if first == "column 1":
        return False
    stem = re.escape(re.sub(r"(?<=\D)1$", "", first))
    return re.fullmatch(rf"{stem}{r'\d+' if first.endswith('1') else r' \d+'}", name) is not None


def _refuse_time_of_day(table: Table, pair: list[TimeAxis]) -> None:
    """Numbers such as 1430 or 14.30 beside dates would pass for elapsed times."""
    if len(pair) < 2 or pair[0].dates is None:
        return
    falls = np.diff(pair[1].seconds) < 0
    dates = np.diff(pair[0].seconds)
    if falls.any() and (dates[falls] > 0).all() and (dates == 0).any():
        raise InputError(
            f"{table.path}: '{pair[1].columns[0]}' starts again with each date. If it is the time "
            "of day, write it like 14:30."
        )


def given_time_unit(table: Table, name: str, given: str) -> str:
    """The unit that the user gives settles a guess, but may not contradict the header."""
    written = written_time_unit(table, name)
    if written not in (None, given) and not is_doubtful_unit(table, name):
        raise InputError(
            f"{table.path}: the column '{name}' is in {written}, but the time unit was given as "
            f"{given}. Leave that out, or correct the header."
        )
    return given


def _elapsed_axis(table: Table, name: str, given: str | None, bare_unit: str) -> TimeAxis:
    written = written_time_unit(table, name)
    given = given and given_time_unit(table, name, given)
    if not (given or written) and table.unit(name):
        raise InputError(
            f"{table.path}: the unit of the column '{name}' is none of {', '.join(SECONDS)}. Give "
            "the time unit (--time-unit; time_unit in a case file or in Python)."
        )
    if not (given or written):
        table.warnings.append(
            f"{table.path} names no unit of time, and '{bare_unit}' is assumed. To change that, "
            "head the column like 'time (min)' or give the time unit."
        )
    if not given:
        warn_of_doubtful_unit(table, name)
    unit = given or written or bare_unit
    return TimeAxis((name,), table.numbers(name) * SECONDS[unit], unit)


def _clock_axis(table: Table, name: str) -> TimeAxis:
    seconds = np.full(len(table), np.nan)
    in_minutes = folded(table.unit(name) or "") in ("mmss", "minsec", "mins")
    for row, cell in enumerate(table.text(name)):
        if is_gap(cell):
            continue
        value = clock_seconds(cell)
        if value is None:
            raise InputError(f"{table.place(row, name)}: '{cell}' is not a time like 14:30:00.")
        seconds[row] = value / 60 if in_minutes else value
    if np.any(np.diff(seconds[np.isfinite(seconds)]) < 0):
        raise InputError(
            f"{table.path}: the times in '{name}' run backwards, as they do at midnight. "
            "Add a column of dates, or give elapsed times."
        )
    table.warnings.append(
        f"{table.path}: '{name}' is read as {'minutes:seconds' if in_minutes else 'hours:minutes'} "
        "since the event began. If it is the time of day, give the start."
    )
    return TimeAxis((name,), seconds, "min")
