"""From a user's arrays to the ordered readings of one event."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError


@dataclass(frozen=True)
class Event:
    times: Floats  # since the start, rising
    heads: Floats
    time_unit: str | None
    warnings: list[str]


def finite(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def select_event(times: Any, heads: Any, start: Any, end: Any) -> Event:
    if heads is None:
        if not hasattr(times, "to_numpy") or getattr(times, "ndim", 0) != 1:
            raise InputError("give times and heads, or one pandas Series indexed by time.")
        times, heads = getattr(times, "index", None), times
    heads = _floats(heads, "heads")
    clock = _Clock(times)
    times = clock.times
    if times.shape != heads.shape:
        raise InputError(f"there are {len(times)} times and {len(heads)} heads. Give one of each.")

    warnings = []
    known = np.isfinite(times) & np.isfinite(heads)
    if untimed := np.count_nonzero(np.isfinite(heads) & ~known):
        warnings.append(f"{untimed} reading(s) without a time are left out.")
    if np.any(np.diff(times[known]) < 0) and np.any(np.diff(times[known]) > 0):
        warnings.append("The readings are not in order of time, and were sorted.")
    times, which, counts = np.unique(times[known], return_inverse=True, return_counts=True)
    heads = np.bincount(which, heads[known]) / counts
    if repeated := np.count_nonzero(counts > 1):
        warnings.append(f"{repeated} time(s) occur more than once; their heads were averaged.")
    if not len(times):
        return Event(times, heads, clock.unit, warnings)

    if start is not None:
        start = clock.number(start, "start")
    elif clock.origin is not None:
        start = times[0]
        warnings.append("The event is taken to start at the first reading; else give its start.")
    elif times[0] > times[-1] - times[0] > 0:
        raise InputError(
            f"the times run from {times[0]:.10g} to {times[-1]:.10g}, so they may not count from "
            "the start of the event. Give its start (0 if they do)."
        )
    else:
        start = 0.0
    end = np.inf if end is None else clock.number(end, "end")
    if end <= start:
        raise InputError("the end of the event must come after its start.")
    if len(times) > 1 and (start >= times[-1] or end < times[0]):
        raise InputError("no reading lies between the event's start and its end. Check both.")

    # The last reading up to the start tells the initial head; earlier ones may not be steady.
    slack = 1e-9 * (times[-1] - times[0])
    first = max(int(np.searchsorted(times, start + slack, side="right")) - 1, 0)
    kept = slice(first, int(np.searchsorted(times, end + slack, side="right")))
    elapsed = times[kept] - start
    return Event(np.where(elapsed > slack, elapsed, 0.0), heads[kept], clock.unit, warnings)


def _floats(values: Any, name: str) -> Floats:
    try:
        if hasattr(values, "to_numpy"):
            values = values.to_numpy(dtype=float, na_value=np.nan)
        array = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"the {name} must be numbers: {error}.") from None
    if array.ndim != 1:
        raise InputError(f"the {name} must be one column, not of shape {array.shape}.")
    return array


class _Clock:
    """Times as numbers: as they are, or in days if they are dates or durations."""

    def __init__(self, times: Any) -> None:
        self.origin: Any = None
        self.unit: str | None = None
        array = np.asarray(times)
        if array.dtype.kind not in "MmO" or array.ndim != 1:
            self.times = _floats(times, "times")
            return
        import pandas as pd

        index = pd.Index(list(times) if array.dtype.kind == "O" else times)
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        if index.inferred_type in ("date", "datetime"):
            index = pd.to_datetime(index, utc=getattr(index[0], "tzinfo", None) is not None)
        if isinstance(index, pd.DatetimeIndex):
            self.origin = index.min()
            index = index - self.origin
        if isinstance(index, pd.TimedeltaIndex):
            self.unit = "day"
            index = index / pd.Timedelta(days=1)
        self.times = _floats(index, "times")

    def number(self, moment: Any, name: str) -> float:
        is_number = isinstance(moment, Real) and not isinstance(moment, np.timedelta64)
        if self.unit is None or (is_number and self.origin is None):
            return finite(moment, name)
        import pandas as pd

        try:
            if self.origin is None:
                return finite(pd.Timedelta(moment) / pd.Timedelta(days=1), name)
            if is_number or (isinstance(moment, str) and not moment[:4].isdigit()):
                raise ValueError(moment)  # pandas would guess at the order of day and month
            date = pd.Timestamp(moment)
            if date.tz is None:
                date = date.tz_localize(self.origin.tz)
            return finite((date - self.origin) / pd.Timedelta(days=1), name)
        except (TypeError, ValueError):
            kind = "a duration" if self.origin is None else "a date such as '2024-03-31 14:30'"
            raise InputError(f"{name} must be {kind}, like the times, not {moment!r}.") from None
