"""The times of a table's rows."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.tables import unit_names
from rtfem.tables.dates import Dates, clock_seconds, to_dates
from rtfem.tables.numbers import to_number
from rtfem.tables.unit_names import SECONDS

type Moment = float | str | date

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
