"""The periods of a table: of the calendar if time zero has a date, and otherwise of one length."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, choices
from rtfem.tables.unit_names import SECONDS, time_unit

_YEAR = SECONDS["year"]
#: The mean seconds of each named period, and pandas's name for its starts.
PERIODS = {
    "day": (SECONDS["day"], "D"),
    "week": (SECONDS["week"], "W-MON"),
    "month": (_YEAR / 12, "MS"),
    "quarter": (_YEAR / 4, "QS"),
    "year": (_YEAR, "YS"),
    "water year": (_YEAR, "YS-OCT"),
}
MOST_PERIODS = 100_000
_LAST_DATE = np.datetime64("9999-01-01")


def checked_date(given: Any, key: str) -> str | None:
    """A date, or a text such as "2024-03-31", in ISO form."""
    if given is None:
        return None
    try:
        is_date = hasattr(given, "year") or isinstance(given, str | np.datetime64)
        local = given.replace(tzinfo=None) if getattr(given, "tzinfo", None) else given
        if is_date and not np.isnat(date := np.datetime64(local, "s")) and date < _LAST_DATE:
            return str(date).removesuffix("T00:00:00")
    except ValueError:
        pass
    raise InputError(f'{key} must be a date such as "2024-03-31", not {given!r}.')


@dataclass(frozen=True)
class Calendar:
    """`unit` is the model's unit of time, and `start` the date of time zero if it has one."""

    unit: str
    start: str | None

    @property
    def is_known(self) -> bool:
        return time_unit(self.unit) is not None

    @property
    def seconds(self) -> float:
        if (known := time_unit(self.unit)) is None:
            raise InputError(
                f"the model's unit of time is '{self.unit}', so dates and named periods have no "
                "meaning in it. State the unit, or give times and the period as numbers."
            )
        return SECONDS[known]

    def length(self, period: str | float) -> float:
        """The mean length of a period."""
        if isinstance(period, str) and period in PERIODS:
            return PERIODS[period][0] / self.seconds
        if isinstance(period, Real) and not isinstance(period, bool) and 0 < period < np.inf:
            return float(period)
        known = choices(str(period), PERIODS, "periods")
        raise InputError(f"period: {period!r} is no name of a period, nor a time above 0. {known}")

    def count(self, period: str | float, until: float) -> int:
        """How many periods of the mean length reach `until`."""
        if not 0 < until < np.inf:
            raise InputError(f"until must be a time above 0, not {until!r}.")
        count = max(int(np.ceil(until / self.length(period) - 1e-3)), 1)
        if count > MOST_PERIODS:
            raise InputError(
                f"the table would have {count:,} periods, and the limit is {MOST_PERIODS:,}. "
                "Give a longer `period`, or an earlier `until`."
            )
        return count

    def edges(self, period: str | float, until: float) -> Floats:
        """From zero to the end of the period that holds `until`."""
        count = self.count(period, until)
        if self.start is None or not isinstance(period, str):
            return self.length(period) * np.arange(count + 1, dtype=float)
        import pandas as pd

        if np.isnat(self.dates(np.array([until + 3 * self.length(period)]))[0]):
            raise InputError("the table would run past the year 9999. Give an earlier `until`.")
        midnight = pd.Timestamp(self.start).normalize()
        starts = pd.date_range(midnight, periods=count + 3, freq=PERIODS[period][1], unit="s")
        edges = self.times(starts.to_numpy())
        edges = np.append(0.0, edges[edges > 0])
        return edges[: np.searchsorted(edges, until * (1 - 1e-12)) + 1]

    def times(self, dates: np.ndarray) -> Floats:
        if self.start is None:
            raise InputError("time zero has no date. Give `start`, or times as numbers.")
        return (dates - np.datetime64(self.start)) / np.timedelta64(1, "s") / self.seconds

    def dates(self, times: Floats) -> np.ndarray:
        """To the second; NaT beyond the calendar."""
        zero, seconds = np.datetime64(self.start, "s"), np.round(times * self.seconds)
        known = seconds < (_LAST_DATE - zero) / np.timedelta64(1, "s")
        return zero + np.where(known, seconds, np.nan).astype("timedelta64[s]")
