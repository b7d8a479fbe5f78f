"""Numbers, times and places as a sentence shows them."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import floor, log10
from typing import Self

from rtfem.base.errors import place
from rtfem.tables.unit_names import SECONDS, time_unit

# A unit is used from this many of it upwards.
_READABLE = (("year", 2), ("day", 2), ("hour", 2), ("min", 2), ("s", 0))
_PLURALS = {"year": "years", "day": "days", "hour": "hours", "min": "minutes", "s": "seconds"}


def number(value: float | None, digits: int = 4) -> str:
    """Rounded, and without an exponent unless it is very large or small."""
    if value is None:
        return "–"
    rounded = float(f"{value:.{digits}g}") + 0.0
    return f"{rounded:.12g}" if 1e-4 <= abs(rounded) < 1e9 else f"{rounded:.{digits}g}"


def figure(value: float | None, digits: int = 3) -> str:
    """As `number`, but with the zeros that are significant: 2.50 beside 2.53."""
    if not value or not 1e-4 <= abs(rounded := float(f"{value:.{digits}g}")) < 1e9:
        return number(value, digits)
    return f"{rounded:.{max(digits - 1 - floor(log10(abs(rounded))), 0)}f}"


def time_digits(error: float | None) -> int:
    """Three, which is all that a mesh warrants, or fewer where the relative error is large."""
    return 3 if not error or error <= 0.01 else 2 if error <= 0.1 else 1


def percent(share: float | None) -> str:
    return "–" if share is None else f"{number(100 * share, 2)} %"


def rounded_place(point: list[float]) -> str:
    """To four digits, but never more coarsely than to whole units."""
    return place(float(round(x)) if abs(x) >= 1000 else float(f"{x:.4g}") for x in point)


def readable_unit(time: float, unit: str) -> tuple[float, str]:
    """The factor from `unit` to one that suits this time, and that one's name."""
    known = time_unit(unit)
    if known is None or not abs(time) > 0:
        return 1.0, unit
    seconds = abs(time) * SECONDS[known]
    name = next(name for name, least in _READABLE if seconds >= least * SECONDS[name])
    return SECONDS[known] / SECONDS[name], _PLURALS[name]


def duration(time: float | None, unit: str) -> str:
    if not time:
        return number(time)
    factor, name = readable_unit(time, unit)
    return f"{number(time * factor, 3)} {name}"


def asked_time(time: float, unit: str) -> str:
    """A time that the user stated, in the largest unit in which it is round: as it was typed."""
    if time and (known := time_unit(unit)):
        for name, plural in _PLURALS.items():
            count = time * SECONDS[known] / SECONDS[name]
            if count > 0.999 and abs(count - round(count, 1)) < 1e-9 * count:
                return f"{number(count, 9)} {plural[:-1] if round(count, 1) == 1 else plural}"
    return duration(time, unit)


@dataclass(frozen=True)
class TimeScale:
    """The one unit in which a table or a picture shows its times."""

    factor: float  # from the model's unit
    name: str

    @classmethod
    def suiting(cls, times: Iterable[float | None], unit: str) -> Self:
        """The unit that suits the middle one of these times."""
        known = sorted(abs(time) for time in times if time)
        return cls(*readable_unit(known[len(known) // 2] if known else 0.0, unit))

    def figure(self, time: float | None, digits: int = 3) -> str:
        """A time of the model's in this unit, without its name."""
        return figure(time and time * self.factor, digits)
