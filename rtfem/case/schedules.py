"""A schedule from a table of times and values."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.case.time_keys import ScheduleTable
from rtfem.model.changes import Schedule
from rtfem.tables.stated_units import Scaling
from rtfem.tables.table import Table, read_table
from rtfem.tables.time_columns import find_date_axis
from rtfem.tables.time_names import (
    TIME_WORDS,
    names_elapsed_time,
    warn_of_doubtful_unit,
    words_of,
    written_time_unit,
)
from rtfem.tables.unit_names import time_unit
from rtfem.tables.units import TIME, Converter

_ELAPSED_NAMES = ("time", "t", "elapsed")
_START_WORDS = {"start", "from", "begin", "beginn", "von", "ab"}
_DURATION_WORDS = {"length", "duration", "perlen", "interval", "dt", "dauer", "duur", "duree"}
_LATE_START = 5  # times the schedule's own length
_SHARE_NAMES = ("fraction", "share", "factor", "multiplier")


class Scheduled(NamedTuple):
    """`before` and `after` are None unless the table sets them."""

    before: float | None
    after: float | None
    schedule: Schedule
    first_date: np.datetime64 | None
    warnings: list[str]


def scheduled_change(
    path: Path,
    source: ScheduleTable,
    ends: dict[str, Any],
    scaling: Scaling,
    time_zero: np.datetime64 | None,
) -> Scheduled:
    """The table holds the stress itself, or the share of the change from `before` to `after`.

    Dates count from `time_zero`, or without one from the table's first.
    """
    table = read_table(path)
    time_columns, times, first_date = _times(table, source.day_first, scaling.units, time_zero)
    column = _value_column(table, time_columns, source.column)
    values = table.numbers(column)
    for name, numbers in ((time_columns[0], times), (column, values)):
        if np.isnan(numbers).any():
            place = table.place(int(np.isnan(numbers).argmax()), name)
            raise InputError(f"{place} has no value. Fill it in, or remove the row.")

    before = after = None
    scaling = replace(scaling, warn=table.warnings.append)
    if _holds_shares(table, column, values[-1], ends, scaling):
        if len(ends) < 2:
            raise InputError(f"{path} holds shares of a change, so give `before` and `after`.")
        shares = values / (100 if table.unit(column) == "%" else 1)
    else:
        values = values * scaling.of_column(column)
        before, after = ends.get("before", values[0]), values[-1]
        if "before" not in ends and before != 0:
            table.warnings.append(
                f"{path}: its first value is taken to have held before. If not, give `before`."
            )
        if after == before:
            raise InputError(
                f"{path} ends at the value that it starts from. A response time needs a lasting "
                "change: start from the end of the pulse, or end on another value."
            )
        shares = (values - before) / (after - before)
    try:
        schedule = Schedule(times, shares, stepwise=source.stepwise)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Scheduled(before, after, schedule, first_date, table.warnings)


def _times(
    table: Table, day_first: bool | None, units: Converter, time_zero: np.datetime64 | None
) -> tuple[tuple[str, ...], Floats, np.datetime64 | None]:
    """The columns that tell the time, the times in the case's unit, and the first date if any."""
    column = table.find(*_ELAPSED_NAMES)
    is_elapsed = column is not None and table.kind(column) == "number"
    axis = None if is_elapsed else find_date_axis(table, day_first)
    if axis is None or axis.dates is None:
        column = column or _elapsed_column(table, units)
        return (column,), _elapsed_times(table, column, units), None
    dates = axis.dates.instants
    elapsed = dates - (dates[0] if time_zero is None else time_zero)
    return axis.columns, elapsed / np.timedelta64(1, "s") / units.seconds, dates[0]


def _elapsed_column(table: Table, units: Converter) -> str:
    """The column of the times at which values begin, and not of how long they last."""
    words = {name: set(words_of(name)) for name in table.names}
    durations = [name for name in table.names if words[name] & _DURATION_WORDS]
    others = [name for name in table.names if name not in durations]
    timed = [name for name in others if names_elapsed_time(table, name, is_first=True)]
    starts = [name for name in others if _is_start(words[name])]
    named = starts + sorted(timed, key=lambda name: not words[name] & TIME_WORDS)
    if durations and not named:
        raise InputError(
            f"{table.path}: '{durations[0]}' says how long each value lasts. Add a column 'time' "
            "with the time at which each begins."
        )
    column = (named or others)[0]
    if table.has_header and column not in timed and not table.unit(column):
        table.warnings.append(
            f"{table.path}: the column '{column}' is taken as the time. Unless it names a unit, "
            f"that is '{units.time}'."
        )
    return column


def _is_start(words: set[str]) -> bool:
    """Such as "start", "start time" or "from_day", but not "start_head"."""
    rest = words - _START_WORDS
    return rest != words and all(word in TIME_WORDS or time_unit(word) for word in rest)


def _elapsed_times(table: Table, column: str, units: Converter) -> Floats:
    last_word = time_unit(column.replace("_", " ").split()[-1]) if table.has_header else None
    unit = written_time_unit(table, column) or table.unit(column) or last_word
    warn_of_doubtful_unit(table, column)
    numbers = table.numbers(column)
    if numbers[0] > _LATE_START * (numbers[-1] - numbers[0]) > 0:
        table.warnings.append(
            f"{table.path}: '{column}' runs from {numbers[0]:g} to {numbers[-1]:g}, which is read "
            "as the time since the change began. If these are dates, write them as 2024-03-31."
        )
    return numbers * units.factor(unit, TIME, str(table.path))


def _value_column(table: Table, time_columns: tuple[str, ...], wanted: str | None) -> str:
    if wanted:
        return table.find(wanted) or wanted
    others = [name for name in table.names if name not in time_columns]
    # A lone column is the one, even if its cells are unreadable: reading them says why.
    candidates = [name for name in others if table.kind(name) == "number"] or others
    if len(candidates) != 1:
        raise InputError(
            f"{table.path} needs a column of times and one of values, and has "
            f'{", ".join(table.names)}. Choose with schedule = {{ file = "…", column = "…" }}.'
        )
    return candidates[0]


def _holds_shares(
    table: Table,
    column: str,
    last: float,
    ends: dict[str, Any],
    scaling: Scaling,
) -> bool:
    if table.find(*_SHARE_NAMES) == column or table.unit(column) == "%":
        return True
    if not all(isinstance(end, float) for end in ends.values()):
        return True
    if "after" not in ends:
        return False
    unit = scaling.unit_in(column)
    ends_at_one = abs(last - 1) < 1e-9 and unit in (None, "-")
    if ends_at_one and unit:
        return True
    ends_at_after = np.isclose(last * scaling(unit), ends["after"], rtol=1e-6, atol=0)
    if ends_at_after and ends_at_one and ends.get("before", 0) != 0:
        raise InputError(
            f"{table.path} ends at 1, which may be a value or a share of the change. Leave out "
            "`after` if it is a value, or name the column 'fraction'."
        )
    if not (ends_at_after or ends_at_one):
        raise InputError(
            f"{table.path} ends at {last:g}. Values must end at `after`, which is "
            f"{ends['after']:g}, and shares of the change at 1."
        )
    return not ends_at_after
