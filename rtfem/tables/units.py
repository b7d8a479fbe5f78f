"""Numbers with units to the units of the case."""

import re
from functools import cache
from typing import Any, NamedTuple

from rtfem.base.errors import InputError
from rtfem.tables.unit_names import METRES, SECONDS, length_unit, time_unit

# Only what hydrogeologists write: pint's whole list takes longer to load than a small run.
_DEFINITIONS = """
micro- = 1e-6 = u- = µ- = μ-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
deci- = 1e-1 = d-
hecto- = 1e2 = h-
kilo- = 1e3 = k-
mega- = 1e6 = M-
giga- = 1e9 = G-
meter = [length] = m = metre
second = [time] = s = sec
minute = 60 * second = min
hour = 60 * minute = h = hr
day = 24 * hour = d
week = 7 * day = wk
year = 365.25 * day = a = yr = y = annum
month = year / 12 = mo
foot = 0.3048 * meter = ft = feet
inch = foot / 12 = in = inches
yard = 3 * foot = yd
mile = 5280 * foot = mi
hectare = 1e4 * meter ** 2 = ha
acre = 43560 * foot ** 2 = ac
acre_foot = acre * foot = af = acre_feet = acre_ft
liter = 1e-3 * meter ** 3 = L = l = litre
gallon = 231 * inch ** 3 = gal
imperial_gallon = 4.54609 * liter
gpm = gallon / minute
gpd = gallon / day
mgd = 1e6 * gpd = _ = MGD
cubic_foot = foot ** 3 = cf
cfs = foot ** 3 / second
cumec = meter ** 3 / second
percent = 0.01
"""
_NUMBER = re.compile(r"\s*([-+]?[.,]?\d(?:[\d.,_]| (?=\d{3}))*(?:[eE][-+]?\d+)?)(.*)", re.DOTALL)
_SIGNS = str.maketrans("⁻¹²³·−", "-123*-")
_LONGEST_UNIT = 40
# Nobody means a thousandth of these. Millilitres are real, but only by the second, minute or hour.
_MILLI_FOR_MILLION = re.compile(
    r"\bm(?i:gal|gp|af|ac|cf|cubic|cumec|imperial|ha\b|ft\*\*3)|\b(MM|mm)\*\*3(?!\s*/\s*[sh]|/min)"
    r"|\bml\b(?!\s*/?\s*(?i:s|min|h))"
)
# A volume and a time in one word, as in AFY, cfd, gph, Lps or m3h.
_RUN_TOGETHER = re.compile(
    r"(?i)([km]?(?:af|cf|l|gal(?!s)|g(?=p))|h?m[23]|ft[23]|(?:[cm]?m|ft|f|in)(?=p))"
    r"p?(s|sec|min|(?<=p)m|h|hr|d|day|mo|a|y|yr)"
)


class WrongDimension(InputError):
    """A unit that is understood, but measures something else."""


class MilliOrMillion(InputError):
    """A unit whose m may stand for either."""


class Dimension(NamedTuple):
    """The powers of length and time."""

    length: int = 0
    time: int = 0


LENGTH, TIME, PLAIN = Dimension(1, 0), Dimension(0, 1), Dimension()


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.strip().split("\n"))
    return registry


def _in_metres_and_seconds(unit: str, key: str) -> tuple[float, Dimension]:
    # Spares most cases the import of pint.
    for sizes, dimension in ((METRES, LENGTH), (SECONDS, TIME)):
        if unit in sizes:
            return sizes[unit], dimension
    spelled = _parted(unit.translate(_SIGNS).strip()).replace("^", "**").replace("%", "percent")
    spelled = re.sub(
        r"(?i)\bper\b", "/", re.sub(r"(?i)ac(re)?[- ]f(?=[eot])", "acre_f", spelled)
    ).strip()
    spelled = re.sub(r"(?<=[^\W\d])(-?\d)", r"**\1", "1" * spelled.startswith("/") + spelled)
    unknown = InputError(
        f"{key}: cannot read the unit '{unit[:_LONGEST_UNIT]}'. Write it like m, m2/day, "
        "mm/year, L/s, ft/d or gpm."
    )
    if len(unit) > _LONGEST_UNIT or not re.fullmatch(r"[\w */()-]+", spelled):
        raise unknown
    if re.search(r"\d", re.sub(r"\*\*\s*-?\d(?!\s*\*\*)|\b1\s*/", "", spelled)):
        raise unknown
    if _MILLI_FOR_MILLION.search(spelled):
        raise MilliOrMillion(
            f"{key}: '{unit}' would be thousandths, where millions may be meant. Write Mgal, Maf, "
            "ML or hm3 for millions, and cm3 for millilitres."
        )
    spelled = re.sub(r"[^\W\d]+", lambda word: _in_known_case(word[0], key), spelled)
    try:
        quantity = _registry().Quantity(1.0, spelled).to_root_units()
    except Exception:  # pint raises many kinds on malformed text
        raise unknown from None
    powers = quantity.dimensionality
    return float(quantity.magnitude), Dimension(powers.get("[length]", 0), powers.get("[time]", 0))


def _parted(unit: str) -> str:
    """The af/y of afy."""
    parts = _RUN_TOGETHER.fullmatch(unit)
    if parts is None:
        return unit
    amount = re.sub(r"(?i)^f$", "ft", re.sub(r"(?i)g$", "gal", parts[1]))
    return f"{amount}/{'min' if parts[2] in 'mM' else parts[2].lower()}"


def dimension_of(unit: str) -> Dimension | None:
    """What a unit measures; None for text that is no unit."""
    try:
        return _in_metres_and_seconds(unit, "")[1]
    except InputError:
        return None


def _in_known_case(word: str, key: str) -> str:
    """Headers are often in capitals. Only an M in front is unsafe, as mega or as milli."""
    lower = word.lower()
    if word == lower or lower in ("m", "ms", "min", "mi", "mo", "mgd") or word == "MM":
        return lower
    if word == "Mm":
        raise MilliOrMillion(
            f"{key}: 'Mm' may be mm, or stand for a million as in Mm3. Write mm, or hm3 for a "
            "million cubic metres."
        )
    if word in _registry():
        return word
    if word.startswith("M") and lower[1:] in _registry():
        return "M" + lower[1:]
    return lower


class Converter:
    """Into one unit of length and one of time."""

    def __init__(self, length: str, time: str) -> None:
        self.length, self.time = length, time
        self.metres, of_length = _in_metres_and_seconds(_length_word(length), "units.length")
        self.seconds, of_time = _in_metres_and_seconds(time_unit(time) or time, "units.time")
        if of_length != LENGTH:
            raise InputError(f"units.length: '{length}' is no unit of length. Write m, cm or ft.")
        if of_time != TIME:
            raise InputError(f"units.time: '{time}' is no unit of time. Write day, s or year.")

    def spelled(self, dimension: Dimension) -> str:
        powers = list(zip((self.length, self.time), dimension, strict=True))
        above = "*".join(f"{unit}{p if p > 1 else ''}" for unit, p in powers if p > 0)
        below = "".join(f"/{unit}{-p if p < -1 else ''}" for unit, p in powers if p < 0)
        return (above or "1") + below

    def factor(self, unit: str | None, dimension: Dimension, key: str) -> float:
        """What turns a number in `unit` into the case's units."""
        if unit is None:
            return 1.0
        plain = unit.strip() in ("", "-", "1")
        size, found = (1.0, PLAIN) if plain else _in_metres_and_seconds(unit, key)
        if found != dimension:
            wanted = "no unit" if dimension == PLAIN else f"a unit like {self.spelled(dimension)}"
            raise WrongDimension(f"{key}: '{unit}' is the wrong unit. Here it takes {wanted}.")
        return size / (self.metres**dimension.length * self.seconds**dimension.time)

    def number(self, given: Any, dimension: Dimension, key: str, unit: str | None = None) -> float:
        """A bare number, which is in `unit` or else the case's units, or a text with its own."""
        if isinstance(given, int | float) and not isinstance(given, bool):
            value = float(given) if not abs(given) > 1e308 else float("inf")
            return value * self.factor(unit, dimension, key)
        found = _NUMBER.fullmatch(given[:200].replace("−", "-")) if isinstance(given, str) else None
        if not found:
            example = "5 %" if dimension == PLAIN else f"5 {self.spelled(dimension)}"
            raise InputError(
                f'{key}: {given!r:.60} is no number. Write one, bare or like "{example}". '
                'A formula goes in { expression = "…" }.'
            )
        return _decimal(found[1], key) * self.factor(found[2].strip() or unit, dimension, key)


def _length_word(spelling: str) -> str:
    """A word such as "Feet" as pint knows it; anything else as it is."""
    return (length_unit(spelling) if spelling.isalpha() and len(spelling) > 2 else None) or spelling


def _decimal(written: str, key: str) -> float:
    text = re.sub(r"[ _](?=\d{3}(?!\d))", "", written)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"{key}: '{written}' may be {text.replace(',', '.')} or {text.replace(',', '')}. "
            "Write the one that you mean."
        )
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise InputError(
            f"{key}: cannot read the number '{written}'. Write it like 1234.5 or 1.2e-3."
        ) from None
