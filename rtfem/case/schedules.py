"""A schedule from a table of times and values."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError, choices
from rtfem.base.readings import Reading
from rtfem.case.time_keys import ScheduleTable
from rtfem.model.changes import Schedule
from rtfem.tables.schedule_times import schedule_axis
from rtfem.tables.stated_units import Scaling
from rtfem.tables.table import Table, read_table, unit_in
from rtfem.tables.time_columns import TimeAxis
from rtfem.tables.units import TIME
from rtfem.tables.volumes import rates_of_volumes, volume_scaling
from rtfem.tables.wells import in_time_order, named_well_column, wells_in_rows

_SHARE_NAMES = ("fraction", "share", "factor", "multiplier")


class Scheduled(NamedTuple):
    """`before` and `after` are None unless the table sets them."""

    before: float | None
    after: float | None
    schedule: Schedule
    first_date: np.datetime64 | None
    warnings: list[str]
    reading: Reading


def scheduled_change(
    path: Path,
    source: ScheduleTable,
    ends: dict[str, Any],
    scaling: Scaling,
    time_zero: np.datetime64 | None,
    key: str = "schedule",
) -> Scheduled:
    """The table holds the stress, its volume in each period, or the share of the change.

    Dates count from `time_zero`, or without one from the table's first.
    """
    table = read_table(path, decimal=source.decimal, sheet=source.sheet)
    scaling = replace(scaling, warn=table.warnings.append, unit=source.unit, factor=source.factor)
    axis = schedule_axis(
        table, scaling.units, source.time_column, source.time_unit, source.day_first
    )
    column = _value_column(table, axis, source.column)
    rows = in_time_order(table, axis, _rows_of_well(table, axis, column, source))
    seconds, values = axis.seconds[rows], table.numbers(column)[rows]
    if np.isnan(values).any():
        place = table.place(rows[np.isnan(values).argmax()], column)
        raise InputError(f"{place} has no value. Fill it in, or remove the row.")

    stepwise, repeat = bool(source.stepwise), source.repeat
    if repeat is not None:
        repeat = scaling.units.number(repeat, TIME, f"{key}.repeat")
    # The rest goes by the unit in the column's name, so one from another column is put there.
    units = table.unit_column(column)
    unit = table.sole_value(units, rows) if units and not table.unit(column) else ""
    header = f"{column} ({unit})" if unit else column
    volumes = volume_scaling(header, scaling)
    well = "" if source.well is None else f" of well '{source.well}'"
    reading = replace(
        (volumes or scaling).reading(key, source.file, header, values),
        part=f"{table.part(column)}{well} {axis.in_words}",
        time_zone=axis.time_zone,
    )
    if unit and reading.unit == unit:
        reading = replace(reading, unit_source=f"the column '{units}'")
    before = after = None
    if not volumes and _holds_shares(table, header, values[-1], ends, scaling, repeat):
        if len(ends) < 2:
            raise InputError(f"{path} holds shares of a change, so give `before` and `after`.")
        if given := source.given("unit", "factor"):
            raise InputError(f"{path} holds shares of a change, so leave out its `{given[0]}`.")
        in_percent = unit_in(header) == "%"
        shares = values / (100 if in_percent else 1)
        unit = "% of the change" if in_percent else "shares of the change"
        reading = replace(reading, unit=unit, unit_source="")
    else:
        values = values * (volumes or scaling).of_column(header)
        if volumes:
            seconds, values = rates_of_volumes(table, axis, rows, values)
            values, stepwise = values * scaling.units.seconds, source.stepwise is not False
            reading = replace(reading, unit=f"{reading.unit} in each period")
        before, after = _ends(table, values, ends, repeat)
        shares = (values - before) / (after - before)

    first_date = zero = None
    if axis.dates is not None:
        earliest = np.nanmin(axis.dates.instants)
        first_date = earliest + np.timedelta64(round(seconds[0] * 1e6), "us")
        zero = first_date if time_zero is None else time_zero
        seconds = seconds - seconds[0] + (first_date - zero) / np.timedelta64(1, "s")
    try:
        schedule = Schedule(
            seconds / scaling.units.seconds, shares, stepwise=stepwise, repeat=repeat, start=zero
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Scheduled(before, after, schedule, first_date, table.warnings, reading)


def _ends(
    table: Table, values: Floats, ends: dict[str, Any], repeat: float | None
) -> tuple[float, float]:
    if not all(isinstance(end, float) for end in ends.values()):
        raise InputError(f"{table.path} holds volumes, so `before` and `after` must be numbers.")
    before, after = ends.get("before", values[0]), values[-1]
    if "before" not in ends and before != 0:
        table.warnings.append(
            f"{table.path}: its first value is taken to have held before. If not, give `before`."
        )
    if not np.isclose(after, ends.get("after", after), rtol=1e-6, atol=0):
        raise InputError(
            f"{table.path} ends at {after:g}, and `after` is {ends['after']:g}. Leave out `after`."
        )
    if repeat is not None or np.isclose(after, before, rtol=1e-12, atol=0):
        # With no lasting change, the shares count in units of the largest one.
        after = values[np.abs(values - before).argmax()]
    if after == before:
        raise InputError(f"{table.path} holds {before:g} throughout, so nothing changes.")
    return before, after


def _value_column(table: Table, axis: TimeAxis, wanted: str | None) -> str:
    if wanted:
        return table.resolve(wanted)
    others = [name for name in table.names if name not in axis.columns]
    # A lone column is the one, even if its cells are unreadable: reading them says why.
    candidates = [name for name in others if table.kind(name) == "number"] or others
    if len(candidates) > 1:
        candidates = [name for name in candidates if name != named_well_column(table)]
    if len(candidates) != 1:
        raise InputError(
            f"{table.path} needs a column of times and one of values, and has "
            f'{", ".join(table.names)}. Choose with schedule = {{ file = "…", column = "…" }}.'
        )
    return candidates[0]


def _rows_of_well(table: Table, axis: TimeAxis, column: str, source: ScheduleTable) -> Ints:
    """All rows, unless the table holds several wells one below another."""
    if np.isnan(axis.seconds).any() and source.well is None:
        place = table.place(int(np.isnan(axis.seconds).argmax()), axis.columns[0])
        raise InputError(f"{place} has no value. Fill it in, or remove the row.")
    wells, labels = wells_in_rows(table, axis.seconds, axis.columns, column, strict=False)
    if source.well is not None:
        return _chosen_rows(table, wells, str(source.well), (*axis.columns, column))
    if len(wells) > 1:
        listed = ", ".join(list(wells)[:6]) + ", …" * (len(wells) > 6)
        found = f"{table.path}: the column '{labels[0]}' tells {len(wells)} wells apart ({listed})"
        cure = f'Choose one with schedule = {{ file = "…", well = "{next(iter(wells))}" }}'
        is_named = labels[0] == named_well_column(table)
        steps = np.diff(axis.seconds)
        counts = np.unique(axis.seconds, return_counts=True)[1]
        restarts = (steps < 0).any() and (steps > 0).any()
        # Two rows at one time may be a jump, with a remark on each.
        if restarts or counts.max() > (1 if is_named or source.stepwise else 2):
            raise InputError(f"{found}. {cure}.")
        table.warnings.append(f"{found}, or so it seems. All rows are read as one. {cure}.")
    return np.arange(len(table))


def _chosen_rows(table: Table, wells: dict[str, Ints], well: str, taken: tuple[str, ...]) -> Ints:
    if well in wells:
        return wells[well]
    parts = [name for name in wells if name.startswith(f"{well} ")]
    for name in () if parts else table.names:
        if name not in taken and well in table.text(name):
            return np.flatnonzero(np.array(table.text(name)) == well)
    known = choices(well, parts or wells, "wells") if any(wells) else "No column names wells."
    raise InputError(f"{table.path} has no one well '{well}'. {known}")


def _holds_shares(
    table: Table,
    column: str,
    last: float,
    ends: dict[str, Any],
    scaling: Scaling,
    repeat: float | None,
) -> bool:
    if table.find(*_SHARE_NAMES) == column or unit_in(column) == "%":
        return True
    if not all(isinstance(end, float) for end in ends.values()):
        return True
    if "after" not in ends:
        return False
    if repeat is not None:
        raise InputError(
            f"{table.path} repeats, so it has no `after`. Leave that out if the file holds values, "
            "or name its column 'fraction' if it holds shares of the change."
        )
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
