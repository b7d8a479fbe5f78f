"""The times from which the rows of a schedule or a record of pumping apply."""

from rtfem.base.errors import InputError
from rtfem.tables.date_columns import find_date_axis
from rtfem.tables.table import Table
from rtfem.tables.time_axis import TimeAxis
from rtfem.tables.time_columns import given_time_unit, require_time_unit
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


def schedule_axis(
    table: Table,
    units: Converter,
    column: str | None = None,
    unit: str | None = None,
    day_first: bool | None = None,
) -> TimeAxis:
    """The elapsed times or the dates of a table's rows.

    Parameters
    ----------
    units
        Those of the case, which hold for elapsed times that name none.
    column, unit
        The column that tells the time and its unit, if the user gives them.
    day_first
        Whether 01/02/2024 is in February, if no date tells.
    """
    chosen = table.resolve(column) if column else None
    elapsed = chosen or table.find(*_ELAPSED_NAMES)
    is_elapsed = elapsed is not None and table.kind(elapsed) == "number"
    if (chosen or not is_elapsed) and (axis := find_date_axis(table, day_first, chosen)):
        return axis
    return _elapsed_axis(table, elapsed or _elapsed_column(table, units), units, unit)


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
            f"that is '{units.time}'. To settle both, give `time_column` and `time_unit`."
        )
    return column


def _is_start(words: set[str]) -> bool:
    """Such as "start", "start time" or "from_day", but not "start_head"."""
    rest = words - _START_WORDS
    return rest != words and all(word in TIME_WORDS or time_unit(word) for word in rest)


def _elapsed_axis(table: Table, column: str, units: Converter, given: str | None) -> TimeAxis:
    last_word = time_unit(column.replace("_", " ").split()[-1]) if table.has_header else None
    unit = written_time_unit(table, column) or table.unit(column) or last_word
    if given:
        unit = given_time_unit(table, column, require_time_unit(given))
    else:
        warn_of_doubtful_unit(table, column)
    numbers = table.numbers(column)
    if numbers[0] > _LATE_START * (numbers[-1] - numbers[0]) > 0:
        table.warnings.append(
            f"{table.path}: '{column}' runs from {numbers[0]:g} to {numbers[-1]:g}, which is read "
            "as the time since the change began. If these are dates, write them as 2024-03-31."
        )
    seconds = numbers * units.factor(unit, TIME, str(table.path)) * units.seconds
    return TimeAxis((column,), seconds, unit or units.time)
