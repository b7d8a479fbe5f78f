"""Units of time and length: how tables spell them, and when two are the same."""

import re

from rtfem.tables.text import folded

SECONDS = {
    "ms": 1e-3,
    "s": 1.0,
    "min": 60.0,
    "hour": 3600.0,
    "day": 86400.0,
    "week": 7 * 86400.0,
    "month": 365.25 / 12 * 86400.0,
    "year": 365.25 * 86400.0,
}
METRES = {"mm": 1e-3, "cm": 1e-2, "dm": 0.1, "m": 1.0, "km": 1e3, "inch": 0.0254, "ft": 0.3048}

_TIMES = {
    "ms": "ms msec millisecond milliseconds",
    "s": "s sec secs second seconds sek sekunden seconden secondes segundos",
    "min": "min mins minute minutes minuten minutos",
    "hour": "h hr hrs hour hours std stunden uur uren heures horas",
    "day": "d day days tag tage dag dagen j jour jours dia dias",
    "week": "wk week weeks wochen weken semaines semanas",
    "month": "mo month months monate maanden mois meses",
    "year": "a y yr yrs year years jahre jaar jaren ans annees anos",
}
_LENGTHS = {
    "mm": "mm millimeter millimeters millimetre millimetres",
    "cm": "cm centimeter centimeters centimetre centimetres",
    "dm": "dm decimeter decimetre",
    "m": "m meter meters metre metres metros masl mamsl maod mahd mnap mbgl mbgs mnn mnhn",
    "km": "km kilometer kilometers kilometre kilometres",
    "inch": "in inch inches",
    "ft": "ft foot feet",
}
# Before these words, "in" is inches.
_PREPOSITION = re.compile(
    r"(?i)^(in|en)\s+(?![\s/]|(per|of|h[2₂]o|hg|above|below|bgs|bgl|btoc|bmp|a?m?sl)\b)"
)


def same_length_unit(metres: float, other: float) -> bool:
    """The international and the survey foot count as one, so that typed coordinates stay true."""
    return abs(metres / other - 1) < 1e-5


def without_preposition(spelling: str) -> str:
    """The "m" of "in m"."""
    return _PREPOSITION.sub("", spelling)


def time_unit(spelling: str) -> str | None:
    """The key of `SECONDS` that a spelling such as "Minutes" stands for."""
    return _look_up(spelling, _TIMES)


def length_unit(spelling: str) -> str | None:
    """The key of `METRES` that a spelling such as "feet" or "m a.s.l." stands for."""
    before_datum = spelling.replace("+", " ").split()[:1]
    if "/" in spelling or not before_datum:
        return None
    return _look_up(before_datum[0], _LENGTHS)


def _look_up(spelling: str, units: dict[str, str]) -> str | None:
    word = folded(spelling)
    return next((unit for unit, spellings in units.items() if word in spellings.split()), None)
