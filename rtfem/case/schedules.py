"""A schedule from a table of times and values."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.base.unit_names import time_unit
from rtfem.case.schema import ScheduleTable
from rtfem.case.units import TIME, Converter
from rtfem.model.changes import Schedule

if TYPE_CHECKING:
    from rtfem.base.table import Table

_TIME_NAMES = ("time", "t", "elapsed", "date", "datetime")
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
    units: Converter,
    factor: Callable[[str | None], float],
    time_zero: np.datetime64 | None,
) -> Scheduled:
    """The table holds the stress itself, or the share of the change from `before` to `after`.

    Dates count from `time_zero`, or without one from the table's first.
    """
    from rtfem.base.table import read_table

    table = read_table(path)
    clock, column = _columns(table, source.column)
    values, first_date = table.numbers(column), None
    if table.kind(clock) == "date":
        dates = table.dates(clock, day_first=source.day_first).instants
        first_date = dates[0]
        elapsed = dates - (first_date if time_zero is None else time_zero)
        times = elapsed / np.timedelta64(1, "s") / units.seconds
    else:
        times = _elapsed_times(table, clock, units)
    for name, numbers in ((clock, times), (column, values)):
        if np.isnan(numbers).any():
            raise InputError(f"{table.place(int(np.isnan(numbers).argmax()), name)} is empty.")

    before = after = None
    if _holds_shares(table, column, values[-1], ends, factor):
        if len(ends) < 2:
            raise InputError(f"{path} holds shares of a change, so give `before` and `after`.")
        shares = values / (100 if table.unit(column) == "%" else 1)
    else:
        values = values * factor(table.unit(column))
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


def _columns(table: "Table", wanted: str | None) -> tuple[str, str]:
    clock = table.find(*_TIME_NAMES) or table.names[0]
    others = [name for name in table.names if name != clock and table.kind(name) == "number"]
    if wanted:
        return clock, table.find(wanted) or wanted
    if len(others) != 1:
        raise InputError(
            f"{table.path} needs a column of times and one of values, and has "
            f'{", ".join(table.names)}. Choose with schedule = {{ file = "…", column = "…" }}.'
        )
    return clock, others[0]


def _elapsed_times(table: "Table", column: str, units: Converter) -> Floats:
    # The unit stands in brackets, ends the name as in time_years, or is the whole name.
    last_word = column.replace("_", " ").split()[-1]
    written = table.unit(column) or (time_unit(last_word) if table.has_header else None)
    unit = written and (time_unit(written) or written)
    return table.numbers(column) * units.factor(unit, TIME, str(table.path))


def _holds_shares(
    table: "Table",
    column: str,
    last: float,
    ends: dict[str, Any],
    factor: Callable[[str | None], float],
) -> bool:
    if table.find(*_SHARE_NAMES) == column or table.unit(column) == "%":
        return True
    if not all(isinstance(end, float) for end in ends.values()):
        return True
    if "after" not in ends:
        return False
    ends_at_after = np.isclose(last * factor(table.unit(column)), ends["after"], rtol=1e-6, atol=0)
    ends_at_one = abs(last - 1) < 1e-9 and table.unit(column) in (None, "-")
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
