"""The unit of a column of heads, and whether it counts upward or downward."""

import re
from typing import NamedTuple

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.tables.table import Table
from rtfem.tables.text import folded
from rtfem.tables.unit_names import METRES, length_unit

_NO_DATA = (
    *(-99, -99.9, -99.99, -999, -999.9, -999.99),
    *(-9999, -9999.9, -9999.99, -99999, -999999, 9999, 99999),
)
_DOWNWARD = re.compile(
    r"drawdown|absenkung|rabattement|abatimiento|verlaging|depth|dtw|abstich|"
    r"below(?!s[ae])|bgl|bgs|btoc|bmp|ugok"
)
_UPWARD = re.compile(r"above|^head|^elevation")
# A depth of what? Loggers call the water above them a depth too.
_BARE_DEPTH = re.compile(r"(water|sensor|logger)?depth(?!to|bel|b[gtm]).*")
# Levels from the top of a well or from the ground are counted either way.
_FROM_THE_TOP = re.compile(
    r"(?i)(?<![a-z])(m[pv]|toc|gok|pok|rok|casing|(land|ground) (surface|level)|measuring point|"
    r"profondeur|profundidad|tiefe|diepte|flurabstand|swl)(?![a-z])"
)
_PRESSURE = re.compile(r"[hk]?pa|psi[ag]?|m?bar|.*h[2₂]o|mmhg", re.IGNORECASE)
_SETTLE_SIGN = "To settle it, give --downward or --upward (`downward` in a case file or in Python)."


class Heads(NamedTuple):
    """A column of heads with its own sign, and how it was read."""

    values: Floats  # in `unit`
    unit: str | None
    is_downward: bool
    warnings: list[str]
    as_written: Floats  # in `written_unit`
    written_unit: str
    unit_source: str
    sign: str


def stated_length_unit(table: Table, name: str) -> tuple[str | None, str]:
    """The unit of length that a file states for a column, and where it does so."""
    if bracketed := table.unit(name):
        return length_unit(re.sub(r"(?i)\s*h[2₂]o$", "", bracketed)), "the column's name"
    words = re.findall(r"[^\W_]+", name)
    for place, word in reversed(list(enumerate(words))):
        is_last = 0 < place == len(words) - 1
        # "in" is a preposition, a 30 m is a depth, and an M or a CM inside a name may be a well.
        is_plain = len(word) > 3 or (place > 0 and word.islower())
        if word.lower() == "in" or not length_unit(word):
            continue
        if is_last or (is_plain and not (place and words[place - 1].isdigit())):
            return length_unit(word), "the column's name"
    if column := table.unit_column(name):
        return length_unit(table.sole_value(column)), f"the column '{column}'"
    spelled_out = (word for word in re.findall(r"\w+", table.meaning(name)) if word != "in")
    return next(filter(None, map(length_unit, spelled_out)), None), "the file's legend"


def is_pressure(table: Table, name: str) -> bool:
    """Whether a column's unit or name is that of a pressure."""
    unit = (table.unit(name) or "").replace(" ", "")
    return bool(_PRESSURE.fullmatch(unit)) or "pressure" in folded(name)


def read_heads(
    table: Table, name: str, to_unit: str | None, given_unit: str | None, downward: bool | None
) -> Heads:
    """Read a column of heads, drawdowns or depths.

    Parameters
    ----------
    to_unit
        The unit to convert to, as a key of `METRES`.
    given_unit, downward
        What the user says of the column's unit and sign, if anything.
    """
    heads, warnings = table.numbers(name), []
    coded = np.isin(heads, _NO_DATA)
    # Within the range of the other readings, -999 is a reading.
    if coded.any() and not coded.all():
        real = heads[~coded & np.isfinite(heads)]
        coded &= np.abs(heads - np.median(real)) > 2 * np.ptp(real) if len(real) else True
    if coded.any():
        warnings.append(f"{coded.sum()} reading(s) of {heads[coded][0]:g} are taken as gaps.")
        heads[coded] = np.nan
    if is_pressure(table, name):
        warnings.append(
            f"'{name}' is a pressure. Unless it was compensated, it includes that of the air, "
            "whose changes are not changes of head."
        )
    is_downward, sign = _direction(table, name, heads, downward, warnings)
    unit, source = stated_length_unit(table, name)
    if given_unit and unit not in (None, given_unit) and table.unit(name):
        raise InputError(
            f"{table.path}: the column '{name}' is in {unit}, but its unit was given as "
            f"{given_unit}. Leave that out, or correct the header."
        )
    if given_unit:
        unit, source = given_unit, "--unit or the key `unit`"
    if unit and to_unit:
        converted = heads * (METRES[unit] / METRES[to_unit])
        return Heads(converted, to_unit, is_downward, warnings, heads, unit, source, sign)
    column = table.unit_column(name)
    written = table.unit(name) or (column and table.sole_value(column))
    if written:
        warnings.append(f"'{written}' is not a known unit of length; heads are left as written.")
    elif to_unit and (maybe := re.search(r"[\W_](CM|MM|FT)[\W_]", name.upper())):
        warnings.append(
            f"'{name}' is taken to be in {to_unit}. If its {maybe[1]} is its unit, give --unit "
            "(`unit` in a case file or in Python)."
        )
    unit, source = written or to_unit, source if written else "assumed" if to_unit else ""
    return Heads(heads, unit, is_downward, warnings, heads, unit or "", source, sign)


def _direction(
    table: Table, name: str, heads: Floats, given: bool | None, warnings: list[str]
) -> tuple[bool, str]:
    """Whether a column holds a drawdown or a depth to water, and the same in words."""
    meaning = table.meaning(name)
    telling = meaning if _DOWNWARD.search(folded(meaning)) or "above" in meaning else name
    word = folded(telling)
    is_downward = bool(_DOWNWARD.search(word) and not _UPWARD.search(word))
    if given is not None:
        return given, f"counted {'downward' if given else 'upward'}, as given"
    if is_downward and _BARE_DEPTH.fullmatch(word) and not re.search("below|towater", word):
        warnings.append(
            f"'{name}' is taken as a depth to water, and not as the depth of water above a "
            f"sensor. {_SETTLE_SIGN}"
        )
    elif is_downward and (heads < 0).any() and not (heads > 0).any():
        warnings.append(
            f"'{name}' is taken to count downward, but is never positive, as if it counted "
            f"upward. {_SETTLE_SIGN}"
        )
    elif not (is_downward or _UPWARD.search(word)) and _FROM_THE_TOP.search(name):
        warnings.append(f"'{name}' is taken to count upward, but may be a depth. {_SETTLE_SIGN}")
    because = f" ({meaning})" if telling == meaning else ""
    return is_downward, f"counted {'downward' if is_downward else 'upward'}{because}"
