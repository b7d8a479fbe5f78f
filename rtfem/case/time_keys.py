"""The keys that say how something goes through time: changes, schedules and series."""

from typing import Any

from pydantic import StrictBool, StrictInt, StrictStr

from rtfem.case.schema import Number, Table, Text


class ChangeTable(Table):
    before: Any = None
    after: Any = None
    unit: Text = None
    ramp: Any = None
    timescale: Any = None
    schedule: Any = None


class TimedFileTable(Table):
    """What settles the reading of any file of values in time."""

    file: StrictStr
    sheet: Text = None
    column: Text = None
    unit: Text = None
    time_column: Text = None
    time_unit: Text = None
    day_first: StrictBool | None = None
    decimal: Text = None


class ScheduleTable(TimedFileTable):
    well: StrictStr | StrictInt | None = None
    factor: Number = 1.0
    stepwise: StrictBool | None = None
    repeat: Any = None


class SeriesTable(TimedFileTable):
    downward: StrictBool | None = None
    start: Any = None
    end: Any = None
    initial_head: Any = None
    final_head: Any = None
