"""What all kinds of case share: the table [response], and one calendar."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rtfem.case.keys import ResponseTable
from rtfem.case.values import Reader
from rtfem.model.settings import Settings
from rtfem.tables.units import LENGTH, PLAIN, TIME


def read_options(table: ResponseTable | None, reader: Reader) -> tuple[dict[str, Any], float]:
    """The options of `solve`, and the tolerance at which measured series are timed."""
    options = table.model_dump(exclude_unset=True) if table else {}
    dimensions = {"tolerance": PLAIN, "absolute_tolerance": LENGTH, "horizon": TIME, "times": TIME}
    for name in [name for name in dimensions if name in options]:
        options[name] = reader.numbers(options[name], dimensions[name], f"response.{name}")
    return options, Settings(**options).share_tolerances[0].value


def on_one_calendar[T](reader: Reader, read: Callable[[Reader], T]) -> T:
    """Dated schedules share one calendar, whose start is known only once all are read."""
    model = read(reader)
    if len(reader.first_dates) > 1:
        model = read(replace(reader, time_zero=min(reader.first_dates)))
    return model
