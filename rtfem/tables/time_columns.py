"""Which columns of a table tell the time, and the times that they tell."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.tables import unit_names
from rtfem.tables.dates import Dates, clock_seconds, to_dates
from rtfem.tables.numbers import is_gap, to_number
from rtfem.tables.table import Table
from rtfem.tables.text import folded
from rtfem.tables.time_names import (
    is_doubtful_unit,
    names_elapsed_time,
    warn_of_doubtful_unit,
    words_of,
    written_time_unit,
)
from rtfem.tables.time_zones import in_stated_zone
from rtfem.tables.unit_names import SECONDS

type Moment = float | str | date

_DATE_WORDS = {"date", "datetime", "timestamp", "datum", "fecha"}
_COUNTER_WORDS = {"", "no", "nr", "n", "id", "index", "row", "rec", "record", "reading", "sample"}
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


@dataclass(frozen=True)
class TimeAxis:
    """Times in seconds: elapsed, or since the earliest of `dates`."""

    columns: tuple[str, ...]
    seconds: Floats
    unit: str  # of the file's numbers; days for dates
    dates: Dates | None = None
    time_zone: str = ""  # in words, for a `Reading`

    @property
    def in_words(self) -> str:
        """Such as "at the times in 'time' (min)", for a `Reading`."""
        columns = ", ".join(f"'{name}'" for name in self.columns)
        if self.dates is None:
            return f"at the times in {columns} ({self.unit})"
        order = {None: "", True: " (day first)", False: " (month first)"}[self.dates.day_first]
        return f"at the dates in {columns}{order}"

    def seconds_at(self, moment: Moment, name: str) -> float:
        """A number in the file's unit, a number with a unit, or a date, on this axis."""
        text = moment.isoformat() if isinstance(moment, date) else str(moment).strip()
        if self.dates is not None:
            return self._seconds_at_date(self.dates, text, name)
        if (seconds := clock_seconds(text)) is not None:
            return seconds
        parts = re.fullmatch(r"(.*[\d.])\s*([^\W\d]*)", text)
        number = to_number(parts[1], ".") if parts and "," not in text else None
        unit = unit_names.time_unit(parts[2]) if parts and parts[2] else self.unit
        if number is None or unit is None:
            raise InputError(
                f"the times are elapsed times, so the {name} must be a number such as 12.5 or "
                f"'20 min', not '{text}'."
            )
        return number * SECONDS[unit]

    def _seconds_at_date(self, dates: Dates, text: str, name: str) -> float:
        given = to_dates([text], lambda _: f"the {name} of the event", dates.day_first)
        instant = given.instants[0]
        if np.isnat(instant) or (dates.offsets is None and given.offsets is not None):
            raise InputError(f"the {name} must be a date, with no time zone as the file has none.")
        if dates.offsets is not None and given.offsets is None:  # on the file's clock at that date
            distance = np.abs((dates.instants + dates.offsets - instant) / _SECOND)
            instant -= dates.offsets[np.nanargmin(distance)]
        return float((instant - np.nanmin(dates.instants)) / _SECOND)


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
    if calendar := _calendar_axis(table):
        return [calendar]
    names = [name for name in table.names if not is_counter(table, name)]
    axes: list[TimeAxis] = []
    for place, name in enumerate(names):
        kind = table.kind(name)
        if any(name in axis.columns for axis in axes):
            continue
        if _holds_dates(table, name):
            axes.append(_date_axis(table, names[place : place + 3], day_first))
        elif kind == "clock":
            if not any(table.kind(other) == "date" for other in names[place + 1 : place + 2]):
                axes.append(_clock_axis(table, name))
            else:
                axes.append(_date_axis(table, [names[place + 1], name], day_first))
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


def find_date_axis(
    table: Table, day_first: bool | None, column: str | None = None
) -> TimeAxis | None:
    """The first axis of dates, in any spelling, or else of bare years such as 1990.

    With `column`, only an axis that includes that column counts.
    """
    if (calendar := _calendar_axis(table)) and column in (None, *calendar.columns):
        return calendar
    for place, name in enumerate(table.names):
        if column in (None, name) and _holds_dates(table, name):
            return _date_axis(table, list(table.names[place : place + 3]), day_first)
    year = column or table.find("year")
    if year and all(re.fullmatch(r"(18|19|2[0-3])\d\d", cell) for cell in table.text(year)):
        new_years = np.array(table.text(year), "datetime64[us]")
        return _axis_of(table, [year], Dates(new_years, None, None))
    return None


def _holds_dates(table: Table, name: str) -> bool:
    kind = table.kind(name)
    return kind == "date" or bool(kind != "empty" and _DATE_WORDS & {folded(name), *words_of(name)})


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


def _date_axis(table: Table, names: list[str], day_first: bool | None) -> TimeAxis:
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


def _calendar_axis(table: Table) -> TimeAxis | None:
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
