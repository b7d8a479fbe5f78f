"""Cells to dates and times of day."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtfem.base.errors import InputError
from rtfem.tables.numbers import is_gap
from rtfem.tables.text import folded

# How the names of the months begin in English, German, Dutch, French and Spanish.
_MONTHS = (
    *("jan ene", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mei", "jun juin"),
    *("jul juil", "aug aou ago", "sep", "oct okt", "nov", "dec dez dic"),
)
_ZONE_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1},
    **{"MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7},
    **{"MDT": -6, "PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
_WORD = r"[^\W\d_]{3,10}"
_CLOCK = (
    r"(?P<hour>\d{1,4}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"(?:\s*(?P<half>[AaPp])\.?[Mm]\.?)?"
    r"(?:\s*(?P<zone>Z|[A-Z]{3,4}))?(?:\s*(?P<sign>[+-])(?P<east>\d\d?)(?::?(?P<part>\d\d))?)?"
)
_TIME_OF_DAY = re.compile(_CLOCK)
_DATE = re.compile(
    rf"(?:{_WORD},? )?(?P<a>\d{{1,4}}|{_WORD})(?:st|nd|rd|th)?(?:[-/]|\.? ?)(?<![^-/. ])"
    rf"(?P<b>\d\d?|{_WORD})(?:st|nd|rd|th)?(?:[-/]|[.,]? ?)(?<![^-/., ])(?P<c>\d{{4}}|\d\d?)"
    rf"(?:(?:T|,?\s+){_CLOCK})?"
)
_YEAR_MONTH = re.compile(
    rf"(?P<year>[12]\d{{3}})[-/ M](?P<month>\d\d?|{_WORD})"
    rf"|(?P<month_first>\d\d?(?=[-/])|{_WORD})(?:[-/]|[.,]? )(?P<year_last>[12]\d{{3}})"
)
_ZONE = re.compile(
    r"(?P<zone>Z|[A-Z]{3,4})?\s*(?:(?P<sign>[+-])(?P<east>\d\d?)(?::?(?P<part>\d\d))?)?"
)
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)(?:[T ]?(\d\d):?(\d\d):?(\d\d)?)?(?=Z?$)")


class Dates(NamedTuple):
    """A column of dates."""

    instants: NDArray[np.datetime64]  # in UTC where zones are written; NaT in gaps
    offsets: NDArray[np.timedelta64] | None  # of the written clock from UTC, if it is known
    day_first: bool | None  # None if no date depends on it


def is_date(cell: str) -> bool:
    match = _DATE.fullmatch(cell)
    if match is None:
        return _first_of_month(cell) is not None
    return all(match[part].isdigit() or _month(match[part]) for part in "ab")


def zone_minutes(cell: str) -> int | None:
    """How far a zone such as EST, UTC+1 or -05:00 is ahead of UTC; None for any other text."""
    match = _ZONE.fullmatch(cell)
    return _minutes_east(match) if match else None


def clock_seconds(cell: str) -> float | None:
    """The seconds in a time of day or a duration, such as 1:30 PM or 36:00:00."""
    match = _TIME_OF_DAY.fullmatch(cell)
    return _seconds(match) if match else None


def to_dates(cells: Sequence[str], where: Callable[[int], str], day_first: bool | None) -> Dates:
    """Read a column. `where` gives the place of a row as it reads in a message."""
    matches: dict[int, re.Match[str]] = {}
    for row, cell in enumerate(cells):
        if is_gap(cell):
            continue
        match = _DATE.fullmatch(_COMPACT.sub(_spelled_out, cell))
        match = match or _DATE.fullmatch(_first_of_month(cell) or "")
        if match is None:
            raise _not_a_date(where(row), cell)
        matches[row] = match
    if day_first is None:
        day_first = _settle_order(matches, where)

    written: list[datetime | None] = [None] * len(cells)
    minutes_east = np.zeros(len(cells), dtype=int)
    zones = {row: _minutes_east(match) for row, match in matches.items()}
    for row, match in matches.items():
        try:
            written[row] = _datetime(match, bool(day_first))
        except (ValueError, OverflowError):
            raise _not_a_date(where(row), cells[row]) from None
        minutes_east[row] = zones[row] or 0
    local = np.array(written, dtype="datetime64[us]")
    unknown = [row for row, zone in zones.items() if zone is None]
    if len(unknown) == len(zones) and len({match["zone"] for match in matches.values()}) < 2:
        return Dates(local, None, day_first)
    if unknown:
        raise InputError(
            f"{where(unknown[0])}: '{cells[unknown[0]]}' has no known time zone, and other rows "
            "have another. Give every row an offset such as +01:00, or none."
        )
    offsets = minutes_east.astype("timedelta64[m]")
    return Dates(local - offsets, offsets, day_first)


def _not_a_date(place: str, cell: str) -> InputError:
    return InputError(
        f"{place}: '{cell[:60]}' is not a date, or not in the order of the others. "
        "Write it as 2024-03-31 or 2024-03-31 14:30."
    )


def _first_of_month(cell: str) -> str | None:
    """The date that 2023-01, 1/2023 or Jan 2023 begins with."""
    match = _YEAR_MONTH.fullmatch(cell)
    month = _month(match["month"] or match["month_first"]) if match else 0
    return (
        f"{match['year'] or match['year_last']}-{month}-1" if match and 1 <= month <= 12 else None
    )


def _spelled_out(compact: re.Match[str]) -> str:
    year, month, day, hour, minute, second = compact.groups("00")
    return f"{year}-{month}-{day} {hour}:{minute}:{second}"


def _settle_order(matches: dict[int, re.Match[str]], where: Callable[[int], str]) -> bool | None:
    """Whether the day comes first, as a number above 12 shows."""
    open_rows = {
        row: (int(match["a"]), int(match["b"]))
        for row, match in matches.items()
        if len(match["a"]) <= 2 and match["b"].isdigit()
    }
    lasts = [matches[row]["c"] for row in open_rows]
    may_be_days = all(len(last) == 2 and 1 <= int(last) <= 31 for last in lasts)
    if may_be_days and len(set(lasts)) > max(len({a for a, _ in open_rows.values()}), 2):
        row = next(iter(open_rows))
        raise InputError(
            f"{where(row)}: '{matches[row][0]}' may have the year first. Write dates as "
            "2024-03-31; or, if the year is last, give --day-first or --month-first (day_first "
            "in a case file or in Python)."
        )
    for first, second in open_rows.values():
        if max(first, second) > 12:
            return first > 12
    for row, (first, second) in open_rows.items():
        if first != second:
            raise InputError(
                f"{where(row)}: '{matches[row][0]}' may have the day or the month first, and no "
                "other row tells. Say which (--day-first or --month-first; day_first in a case "
                "file or in Python), or write dates as 2024-03-31."
            )
    return None


def _month(text: str) -> int:
    """The number of a month; zero for a word that is none."""
    if text.isdigit():
        return int(text)
    word = folded(text)
    return next((n for n, names in enumerate(_MONTHS, 1) if word.startswith((*names.split(),))), 0)


def _datetime(match: re.Match[str], day_first: bool) -> datetime:
    a, b, c = match["a"], match["b"], match["c"]
    if a.isdigit() and len(a) == 4:
        year, month, day = a, b, c
    elif not a.isdigit() or (b.isdigit() and not day_first):
        month, day, year = a, b, c
    else:
        day, month, year = a, b, c
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900  # as POSIX has it
    seconds = _seconds(match) if match["hour"] else 0.0
    if seconds is None or seconds > 86400 or len(year) == 1:
        raise ValueError(match[0])
    return datetime(century + int(year), _month(month), int(day)) + timedelta(seconds=seconds)


def _seconds(match: re.Match[str]) -> float | None:
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    if minute > 59 or second > 60 or (match["half"] and hour > 12):
        return None
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] in "Pp" else 0)
    return 3600 * hour + 60 * minute + second


def _minutes_east(match: re.Match[str]) -> int | None:
    if match["sign"]:
        minutes = 60 * int(match["east"]) + int(match["part"] or 0)
        return -minutes if match["sign"] == "-" else minutes
    return 60 * _ZONE_HOURS[match["zone"]] if match["zone"] in _ZONE_HOURS else None
