"""How far each well's pumping departs from the steady state, from its own rate or from a table."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from rtfem.base.errors import InputError, choices
from rtfem.base.parallel import from_root
from rtfem.base.petsc import MPI
from rtfem.base.readings import Reading
from rtfem.model.changes import Change, timing_of
from rtfem.response.pumping import Record
from rtfem.results.periods import Calendar, checked_date
from rtfem.tables.pumping import RatesFile, WellRates, matched, read_rates
from rtfem.tables.units import Converter, Dimension


@dataclass(frozen=True, eq=False)
class WellRecords:
    """In `records` pumping is positive. `baseline` has the steady rates, as they are given."""

    baseline: dict[str, float]
    records: dict[str, Record]
    start: str | None
    tabled: Collection[str] = ()
    warnings: tuple[str, ...] = ()
    readings: tuple[Reading, ...] = ()

    @classmethod
    def of(
        cls,
        wells: Mapping[str, Any],
        rates: Any,
        units: Mapping[str, str],
        dim: int,
        calendar: Calendar,
        comm: MPI.Comm,
    ) -> "WellRecords":
        """Of a model's wells. Collective."""
        baseline, records = {}, {}
        for name, well in wells.items():
            baseline[name], record = own_record(well.rate, name)
            if record is not None:
                records[name] = record
        return cls(baseline, records, time_zero(wells, calendar.start)).with_rates(
            rates, units, dim, comm
        )

    def with_rates(
        self, rates: Any, units: Mapping[str, str], dim: int, comm: MPI.Comm
    ) -> "WellRecords":
        """With the records of a file or a DataFrame in place of the wells' own. Collective."""
        if rates is None:
            return self
        if not self.baseline:
            raise InputError("rates: there is no well that they could belong to. State the wells.")
        if isinstance(rates, str | PathLike) or (isinstance(rates, Mapping) and "file" in rates):
            stated = rates if isinstance(rates, Mapping) else {"file": rates}
            for key in stated.keys() - RatesFile.__annotations__:
                raise InputError(
                    f"rates: unknown key '{key}'. {choices(key, RatesFile.__annotations__, 'keys')}"
                )
            source = RatesFile(**stated)
            # A 1D model is a strip of unit width.
            converter, rate = Converter(**units), Dimension(2 if dim == 1 else 3, -1)
            read = from_root(comm, lambda: read_rates(source, self.baseline, converter, rate))
        else:
            read = _of_frame(rates, self.baseline, units["time"])
        start, offset = self.start, 0.0
        if read.first_date is not None:
            calendar = Calendar(units["time"], checked_date(read.first_date, "rates"))
            # The period of a volume may begin before its date.
            first = min((times[0] for times, _ in read.wells.values()), default=0.0)
            start = start or checked_date(calendar.dates(np.array([first]))[0], "rates")
            offset = float(replace(calendar, start=start).times(np.array([read.first_date]))[0])
        records, warnings = dict(self.records), list(read.warnings)
        for name, (times, values) in read.wells.items():
            times = np.where(np.abs(times + offset) < 1e-9 * abs(offset), 0.0, times + offset)
            if times[0] < 0:
                zero = f"time zero{f', {start}' if start else ''}"
                raise InputError(
                    f"rates: those of '{name}' begin before {zero}. Give an earlier `start`."
                )
            records[name] = (Record.stepwise if read.stepwise else Record)(
                times, self.baseline[name] - values
            )
        given = [values for _, values in read.wells.values()]
        if any(values.any() for values in given) and all((values >= 0).all() for values in given):
            warnings.append(
                "rates: none is negative, so all these wells add water. If the table counts "
                "pumping as positive, multiply it by −1 (factor = -1)."
            )
        return WellRecords(
            self.baseline, records, start, set(read.wells), tuple(warnings), tuple(read.readings)
        )


def time_zero(wells: Mapping[str, Any], start: str | None) -> str | None:
    """Its date: `start`, or else that of the wells' schedules, which must all agree."""
    for name, well in wells.items():
        schedule = getattr(getattr(well, "rate", None), "schedule", None)
        own = checked_date(getattr(schedule, "start", None), f"well.{name}.rate")
        if own and start and own != start:
            raise InputError(
                f"time zero is {start}, but the schedule of the well '{name}' counts from {own}. "
                "Leave out `start`, or begin that schedule on the same date."
            )
        start = start or own
    return start


def own_record(rate: Any, name: str) -> tuple[float, Record | None]:
    """A well's rate in the steady state, and its record if the rate changes."""
    ends = (rate.before, rate.after) if isinstance(rate, Change) else (rate, rate)
    try:
        before, after = (float(np.asarray(getattr(end, "value", end))) for end in ends)
    except (TypeError, ValueError):
        before = after = np.nan
    if not np.isfinite([before, after]).all():
        raise InputError(f"well.{name}.rate must be a finite number, or a change between two.")
    return before, Record.of_change(before - after, timing_of(rate)) if before != after else None


def _of_frame(frame: Any, wells: Collection[str], unit: str) -> WellRates:
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame(next(iter(wells)) if len(wells) == 1 else frame.name)
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError("rates: give a file, or a DataFrame with a column of rates for each well.")
    names = matched([str(name) for name in frame.columns], wells)
    for name in frame.columns:
        if str(name) not in names:
            raise InputError(
                f"rates: there is no well '{name}'. {choices(str(name), wells, 'wells')}"
            )
    index, first_date = frame.index, None
    index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if isinstance(index, pd.DatetimeIndex):
        dates = index.tz_localize(None).to_numpy()
        first_date = dates[0]
        index = Calendar(unit, checked_date(first_date, "rates")).times(dates)
    if np.asarray(index).dtype.kind not in "iuf" or not (np.diff(index, prepend=-np.inf) > 0).all():
        raise InputError("rates: the index must hold times or dates, each later than the last.")
    found = {}
    for name, column in frame.items():
        values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        if not np.isfinite(values).all():
            when = frame.index[np.isfinite(values).argmin()]
            raise InputError(f"rates: '{name}' has no number at {when}. Give one, or 0.")
        found[names[str(name)]] = np.asarray(index, float), values
    return WellRates(found, True, first_date, [], [])


def peak_resolution(records: Iterable[Record], period: float, calendar: Calendar) -> float:
    """The time from which the shares must be known to find the peaks of these records.

    A well near a stream peaks soon after it is shut off, but no one asks for the hour.
    """
    steps = [
        np.median(np.diff(np.unique(r.times)))
        for r in records
        if len(np.unique(r.times)) > 1 and r.turns
    ]
    day = calendar.length("day") if calendar.is_known else 0.0
    return float(min(max(min(*steps, period) / 10, day), *steps)) if steps else np.inf
