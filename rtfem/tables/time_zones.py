"""The time zone that a table states: in its dates, in a column of its own, or in the header."""

import re
from contextlib import suppress
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from rtfem.base.errors import InputError
from rtfem.tables.dates import Dates, zone_minutes
from rtfem.tables.numbers import is_gap, to_number
from rtfem.tables.table import Table
from rtfem.tables.text import folded

_ZONE_COLUMN = re.compile(
    r"(lev|sample)?tz(cd|code|name|offset)?|.*timezone(code)?|zeitzone|(utc|gmt)offset.*"
)
_IN_HEADER = re.compile(r"(?<![A-Za-z])[A-Z]{3,4}(?![A-Za-z])(?: ?[+-]\d\d?(?::?\d\d)?)?")


def in_stated_zone(table: Table, columns: list[str], dates: Dates) -> tuple[Dates, str | None, str]:
    """Put dates on one clock.

    Parameters
    ----------
    columns
        Those that the dates were read from.

    Returns
    -------
    The dates; the column of zones, if there is one; and the zone in words.
    """
    dated = ~np.isnat(dates.instants)
    if dates.offsets is not None:
        return dates, None, f"{_listed(dates.offsets[dated])}, from the dates"
    column = _zone_column(table, columns)
    if column is None:
        words = _IN_HEADER.findall(" ".join(columns))
        named = [word for word in words if zone_minutes(word) is not None]
        stated = next(iter(named), table.time_zone)
        return dates, None, f"{stated}, from the header" if stated else "none stated"
    cells = np.array(table.text(column))
    # A row without a zone has that of the row before.
    filled = np.where(cells != "", np.arange(len(cells)), np.argmax(cells != ""))
    cells = cells[np.maximum.accumulate(filled)]
    zones = list(dict.fromkeys(cells[dated].tolist()))
    minutes = np.zeros(len(table), dtype=int)
    for zone in zones:
        rows = dated & (cells == zone)
        found = _minutes_east(zone, dates.instants[rows])
        if found is None and len(zones) == 1:
            return dates, column, f"{zone or 'none stated'}, from the column '{column}'"
        if found is None:
            raise InputError(
                f"{table.place(int(rows.argmax()), column)}: '{zone}' is no known time zone, and "
                "other rows have another. Give every row an offset such as +01:00."
            )
        minutes[rows] = found
    offsets = minutes.astype("timedelta64[m]")
    # Schedules in different files share a calendar, so one zone throughout shifts nothing.
    if len(np.unique(minutes[dated])) > 1:
        dates = Dates(dates.instants - offsets, offsets, dates.day_first)
    return dates, column, f"{', '.join(zones)}, from the column '{column}'"


def _zone_column(table: Table, used: list[str]) -> str | None:
    """The nearest column that is named for zones, or that holds nothing else."""
    last = max(map(table.names.index, used))
    for name in (*table.names[last + 1 :], *table.names[:last]):
        if name in used:
            continue
        if _ZONE_COLUMN.fullmatch(folded(name)):
            return name
        if name in table.names[last + 1 : last + 2] and table.kind(name) == "text":
            cells = {cell for cell in set(table.text(name)) if not is_gap(cell)}
            if all(zone_minutes(cell) is not None for cell in cells):
                return name
    return None


def _minutes_east(zone: str, written: np.ndarray) -> int | list[int] | None:
    if (hours := to_number(zone, ".")) is not None and abs(hours) <= 14:
        return round(60 * hours)
    if (minutes := zone_minutes(zone.upper().rstrip("."))) is not None:
        return minutes
    with suppress(KeyError, ValueError, OSError):
        return _by_the_rules(ZoneInfo(zone), written.tolist()) if "/" in zone else None
    return None


def _by_the_rules(place: ZoneInfo, written: list[datetime]) -> list[int]:
    """Offsets in a zone such as Europe/Berlin. An hour that comes again is in winter time."""
    minutes, latest = [], written[0]
    newest_first = written[0] > written[-1]
    for row, time in enumerate(written):
        again = row > 0 and (time >= latest if newest_first else time <= latest)
        latest = latest if again else time
        offset = place.utcoffset(time.replace(fold=int(again != newest_first)))
        minutes.append(round(offset.total_seconds() / 60) if offset else 0)
    return minutes


def _listed(offsets: np.ndarray) -> str:
    hours = np.unique(offsets) / np.timedelta64(1, "h")
    return ", ".join(f"UTC{hour:+g}" if hour else "UTC" for hour in hours)
