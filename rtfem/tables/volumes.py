"""Volumes by the period, as pumping is reported, to rates. Depths of recharge count as volumes."""

import re
from dataclasses import replace

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError
from rtfem.tables.stated_units import Scaling
from rtfem.tables.table import Table
from rtfem.tables.text import folded
from rtfem.tables.time_axis import TimeAxis
from rtfem.tables.units import Dimension, dimension_of

_VOLUME = re.compile(r"vol(?!t)|menge|total|sum|hoeveelheid")
_PER_TIME = re.compile(r"daily|hourly|rate|mean|average|avg")
_RUNNING_TOTAL = re.compile(r"[ck]umul|totali[sz]er|meter(reading|stand)|zahlerstand")
_SECOND = np.timedelta64(1, "s")


def volume_scaling(column: str, rate: Scaling) -> Scaling | None:
    """The scaling of a column that holds volumes where rates are wanted; otherwise None.

    The unit decides: the one given for the file, or else the one in the column's name. A name that
    may mean either, such as Q_m3 in a case in metres, holds rates, with a warning.

    Parameters
    ----------
    column
        The column's name.
    rate
        The scaling that the column would have if it held rates.
    """
    if rate.dimension.time != -1 or rate.dimension.length < 1:
        return None
    amount = Dimension(rate.dimension.length, 0)
    volumes = replace(rate, dimension=amount, default=None)
    if rate.unit is not None:
        return volumes if dimension_of(rate.unit) == amount else None
    if dimension_of(rate.unit_in(column) or "?") == rate.dimension:
        return None
    unit, name = volumes.unit_in(column), folded(column)
    has_unit = dimension_of(unit or "?") == amount
    is_named = bool(_VOLUME.search(name)) and not _PER_TIME.search(name)
    if has_unit and rate.default is None:
        is_own = np.isclose(rate.units.factor(unit, amount, rate.key), 1)
        if is_named or not (is_own or _PER_TIME.search(name)) or column.endswith((")", "]")):
            return volumes
    if has_unit or is_named:
        as_rates = rate.default or rate.units.spelled(rate.dimension)
        rate.warn(
            f"{rate.key}: '{column}' is read as rates in {as_rates}. If it holds the volume of "
            f'each period, say so with a `unit` such as "{unit or rate.units.spelled(amount)}" '
            "beside the file's name; if not, give the rates' `unit` there."
        )
    return None


def rates_of_volumes(
    table: Table, axis: TimeAxis, rows: Ints, volumes: Floats
) -> tuple[Floats, Floats]:
    """Spread each volume evenly over its period.

    A period lasts from its row's time to the next row's. Dates that are all on the first, or all on
    the last, day of a month stand for whole months, quarters or years, and one that has no row has
    no volume.

    Parameters
    ----------
    rows, volumes
        The rows of one well in the order of time, and their volumes.

    Returns
    -------
    The time on `axis` at which each period begins, and its volume per second.
    """
    seconds = axis.seconds[rows]
    if len(rows) < 2 or not (np.diff(seconds) > 0).all():
        row = int(rows[np.argmax(np.diff(seconds, prepend=-np.inf) <= 0)])
        raise InputError(
            f"{table.place(row, axis.columns[0])}: a volume needs a period, from its time to the "
            "next row's. Give two or more rows, each at a later time; or give rates."
        )
    _check_running_total(table, volumes)
    months = _whole_months(axis, rows)
    if months is None:
        lengths = np.diff(seconds)
        if np.ptp(lengths) > 0.05 * lengths.mean():
            table.warnings.append(
                f"{table.path}: the periods are uneven. Each volume is spread from its time to the "
                "next row's, and the last over a period like the one before. If not, give rates."
            )
        return seconds, volumes / np.append(lengths, lengths[-1])

    firsts, step = months
    edges = np.arange(firsts[0], firsts[-1] + 2 * step, step)
    spread = np.zeros(len(edges) - 1)
    spread[np.searchsorted(edges, firsts)] = volumes
    if missing := np.setdiff1d(edges[:-1], firsts).astype(str).tolist():
        table.warnings.append(
            f"{table.path}: {len(missing)} period(s) have no row, the first from {missing[0]}, and "
            "are taken to have no volume. To settle that, give each a row."
        )
    starts = seconds[0] + (edges - _as_written(axis, rows)[0]) / _SECOND
    return starts[:-1], spread / np.diff(starts)


def _as_written(axis: TimeAxis, rows: Ints) -> np.ndarray:
    assert axis.dates is not None
    instants, offsets, _ = axis.dates
    return instants[rows] if offsets is None else (instants + offsets)[rows]


def _whole_months(axis: TimeAxis, rows: Ints) -> tuple[np.ndarray, np.timedelta64] | None:
    """The month in which each period begins, and the months in a period."""
    if axis.dates is None:
        return None
    days = _as_written(axis, rows).astype("datetime64[D]")
    for shift in (0, 1):
        months = (days + np.timedelta64(shift, "D")).astype("datetime64[M]")
        steps = np.diff(months).astype(int)
        if np.all(days + np.timedelta64(shift, "D") == months) and steps.min() > 0:
            step = np.timedelta64(int(np.gcd.reduce(steps)), "M")
            return months - shift * step, step
    return None


def _check_running_total(table: Table, volumes: Floats) -> None:
    grows = (np.diff(np.abs(volumes)) >= 0).all() and len(np.unique(volumes)) > 2
    named = any(_RUNNING_TOTAL.search(folded(name)) for name in table.names)
    if grows and (named or len(np.unique(volumes)) > 8):
        table.warnings.append(
            f"{table.path}: the volumes never fall, as a meter's running total does not. Each is "
            "read as the volume of one period. If they are totals, give their differences."
        )
