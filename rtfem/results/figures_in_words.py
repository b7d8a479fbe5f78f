"""Numbers, times and places as a sentence shows them."""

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


def percent(share: float | None) -> str:
    return "–" if share is None else f"{number(100 * share, 2)} %"


def rounded_place(point: list[float]) -> str:
    return place(float(f"{x:.7g}") for x in point)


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
