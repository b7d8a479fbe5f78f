"""The rates of many wells from one table: a column for each, or one well below another."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError, choices
from rtfem.base.readings import Reading
from rtfem.tables.schedule_times import schedule_axis
from rtfem.tables.stated_units import Scaling
from rtfem.tables.table import Table, read_table, without_unit
from rtfem.tables.text import folded
from rtfem.tables.time_columns import TimeAxis
from rtfem.tables.units import Converter, Dimension
from rtfem.tables.volumes import rates_of_volumes, volume_scaling
from rtfem.tables.wells import in_time_order, named_well_column, wells_in_rows

_MOST_WARNINGS, _MOST_LISTED = 8, 6


@dataclass(frozen=True, kw_only=True)
class RatesFile:
    """A table of rates, and what settles its reading. The keys are those of a schedule."""

    file: str | PathLike[str]
    sheet: str | None = None
    column: str | None = None
    unit: str | None = None
    factor: float = 1.0
    stepwise: bool | None = None
    time_column: str | None = None
    time_unit: str | None = None
    day_first: bool | None = None
    decimal: str | None = None


@dataclass(frozen=True, eq=False)
class WellRates:
    """Each well's times and rates in the model's units. Times count from `first_date`, if any."""

    wells: dict[str, tuple[Floats, Floats]]
    stepwise: bool
    first_date: np.datetime64 | None
    warnings: list[str]
    readings: list[Reading]


def read_rates(
    source: RatesFile, wells: Collection[str], units: Converter, rate: Dimension
) -> WellRates:
    """Read the rates of those of these wells that the table names.

    Volumes are spread evenly over their periods, and nothing is pumped after the last.
    """
    table = read_table(source.file, decimal=source.decimal, sheet=source.sheet)
    axis = schedule_axis(table, units, source.time_column, source.time_unit, source.day_first)
    warn = table.warnings.append
    scaling = Scaling(units, rate, str(table.path), warn, source.unit, factor=source.factor)
    readings: dict[str, list[Reading]] = {}
    found, numbers, stepwise = {}, {}, source.stepwise is not False
    for well, (column, rows) in _columns_and_rows(table, axis, source, wells).items():
        if column not in numbers:
            numbers[column] = table.numbers(column)
        rows = _filled(table, column, numbers[column], in_time_order(table, axis, rows))
        seconds, values = axis.seconds[rows], numbers[column][rows]
        if not len(rows):
            warn(f"{table.path}: the well '{well}' has no value, and keeps its own rate.")
            continue
        if (late := np.diff(seconds) < 0).any() or (
            stepwise and (late := np.diff(seconds) == 0).any()
        ):
            place = table.place(int(rows[late.argmax() + 1]), axis.columns[0])
            raise InputError(f"{place} is no later than the row before it of the well '{well}'.")
        stated = table.unit_column(column) if not table.unit(column) else None
        unit = table.sole_value(stated, rows) if stated else ""
        # The name of a well, such as "W3 mill", says nothing of a unit.
        header = f"{column} ({unit})" if unit else column
        if len(numbers) > 1 or _key(without_unit(column)) in (
            _key(well),
            _key(well.partition(".")[2]),
        ):
            header = f"Q ({unit or table.unit(column)})" if unit or table.unit(column) else "Q"
        volumes = volume_scaling(header, scaling)
        reading = (volumes or scaling).reading("rates", Path(source.file).name, header, values)
        readings.setdefault(reading.unit + " in each period" * bool(volumes), []).append(reading)
        values = values * (volumes or scaling).of_column(header)
        if volumes:
            seconds, values = _spread(table, axis, rows, values, units.seconds)
            stepwise = True
        found[well] = seconds / units.seconds, values
    first_date = None
    if axis.dates is not None:
        instants, offsets, _ = axis.dates
        first_date = np.nanmin(instants if offsets is None else instants + offsets)
    merged = [_merged(own, unit, axis) for unit, own in readings.items()]
    return WellRates(found, stepwise, first_date, _few(table.warnings), merged)


def _spread(
    table: Table, axis: TimeAxis, rows: Ints, volumes: Floats, unit: float
) -> tuple[Floats, Floats]:
    starts, rates = rates_of_volumes(table, axis, rows, volumes)
    if rates[-1]:
        starts, rates = np.append(starts, starts[-1] + volumes[-1] / rates[-1]), np.append(rates, 0)
    return starts, rates * unit


def _key(name: str) -> str:
    """A spreadsheet drops the zeros in front of a number."""
    return folded(name).lstrip("0") or name


def matched(names: Collection[str], wells: Collection[str]) -> dict[str, str]:
    """The well that each name stands for: "W1" does for "w1", and for "farms.W1" of a layer."""
    spelled: dict[str, set[str]] = {}
    for well in wells:
        for key in {_key(well), _key(well.partition(".")[2])} - {""}:
            spelled.setdefault(key, set()).add(well)
    short = {well.partition(".")[2]: well for well in wells}
    found: dict[str, str] = {}
    for name in names:
        own = (
            {name}
            if name in wells
            else spelled.get(_key(name)) or spelled.get(_key(without_unit(name)), set())
        )
        if len(own) > 1 and [well.partition(".")[2] for well in own].count(name) == 1:
            own = {short[name]}
        if len(own) > 1:
            raise InputError(
                f"'{name}' may be any of the wells {', '.join(sorted(own))}. Say which."
            )
        for well in own:
            if well in found.values():
                other = next(earlier for earlier in found if found[earlier] == well)
                raise InputError(f"both '{other}' and '{name}' name the well '{well}'. Keep one.")
            found[name] = well
    return found


def _columns_and_rows(
    table: Table, axis: TimeAxis, source: RatesFile, wells: Collection[str]
) -> dict[str, tuple[str, Ints]]:
    others = [name for name in table.names if name not in axis.columns]
    numeric = [name for name in others if table.kind(name) in ("number", "empty")]
    wide = {} if source.column else matched(numeric, wells)
    named = named_well_column(table)
    # A column that is called "well" may name wells, though one of them is called so.
    if wide and not (list(wide) == [named] and len(numeric) > 1):
        for row in np.flatnonzero(np.isnan(axis.seconds))[:1]:
            place = table.place(int(row), axis.columns[0])
            raise InputError(f"{place} has no value. Fill it in, or remove the row.")
        _note_strangers(table, [name for name in others if name not in wide], "column")
        return {well: (name, np.arange(len(table))) for name, well in wide.items()}
    candidates = (
        [table.resolve(source.column)]
        if source.column
        else [n for n in numeric or others if n != named]
    )
    if len(candidates) != 1:
        raise InputError(
            f"{table.path} has no column named after a well, nor just one column of rates. Name "
            f"the wells as the model does, or choose a `column`. "
            + choices(others[0] if others else "", wells, "wells")
        )
    groups, labels = wells_in_rows(table, axis.seconds, axis.columns, candidates[0])
    if not labels and len(wells) == 1:
        return {next(iter(wells)): (candidates[0], groups[""])}
    if not (long := matched(groups, wells)):
        first = next(iter(groups))
        lacks = f"names no well of the model, but '{first}'" if first else "has no column of wells"
        raise InputError(f"{table.path} {lacks}. {choices(first, wells, 'wells')}")
    _note_strangers(table, [name for name in groups if name not in long], "well")
    return {well: (candidates[0], groups[name]) for name, well in long.items()}


def _note_strangers(table: Table, names: list[str], kind: str) -> None:
    if names:
        listed = ", ".join(names[:_MOST_LISTED]) + ", …" * (len(names) > _MOST_LISTED)
        table.warnings.append(
            f"{table.path}: {len(names)} {kind}(s) name no well of the model, and are left out: "
            f"{listed}."
        )


def _filled(table: Table, column: str, values: Floats, rows: Ints) -> Ints:
    """Without the gaps before a well's first value. Any later one is an error."""
    known = np.isfinite(values[rows])
    first = int(known.argmax()) if known.any() else len(rows)
    for row in rows[first:][~known[first:]][:1]:
        raise InputError(f"{table.place(row, column)} has no value. Give one, or 0 for no pumping.")
    if 0 < first < len(rows):
        table.warnings.append(
            f"{table.place(rows[0], column)} has no value, so that well keeps its steady rate "
            "until its first. To confirm that, fill the gap."
        )
    return rows[first:]


def _merged(readings: list[Reading], unit: str, axis: TimeAxis) -> Reading:
    return replace(
        readings[0],
        part=f"{len(readings)} well(s) {axis.in_words}",
        unit=unit,
        time_zone=axis.time_zone,
        low=min(reading.low or 0.0 for reading in readings),
        high=max(reading.high or 0.0 for reading in readings),
    )


def _few(warnings: list[str]) -> list[str]:
    """Hundreds of wells may each give one."""
    unique = list(dict.fromkeys(warnings))
    more = len(unique) - _MOST_WARNINGS
    return unique[:_MOST_WARNINGS] + [f"The table of rates has {more} more warning(s)."] * (
        more > 0
    )
