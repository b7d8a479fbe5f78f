"""Which columns of a table hold heads, of which wells, and in which unit."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, choices
from rtfem.tables import unit_names
from rtfem.tables.table import Table, without_unit
from rtfem.tables.text import folded
from rtfem.tables.time_columns import TimeAxis, is_counter
from rtfem.tables.time_names import words_of
from rtfem.tables.unit_names import METRES
from rtfem.tables.wells import named_well_column

MAX_RECORDS = 200

_NO_DATA = (
    *(-99, -99.9, -99.99, -999, -999.9, -999.99),
    *(-9999, -9999.9, -9999.99, -99999, -999999, 9999, 99999),
)
_DOWNWARD = re.compile(
    r"drawdown|absenkung|rabattement|abatimiento|verlaging|depth|dtw|abstich|"
    r"below(?!s[ae])|bgl|bgs|btoc|bmp|ugok"
)
_UPWARD = re.compile(r"above|^head|^elevation")
_NOT_A_HEAD = re.compile(
    r"temp(erat.*)?|baro.*|batt.*|volt.*|.*conductiv.*|cond|ec|salinity|ph|rain.*|precip.*|"
    r"q|rate|discharge|flow|flag|quality|easting|northing|lat|latitude|lon|longitude"
)
_NOT_A_LENGTH = re.compile(r".*[°/%\ufffd].*|deg.*|[cfkv]|gpm|gpd|cfs|ppm", re.IGNORECASE)
_PRESSURE = re.compile(r"[hk]?pa|psi[ag]?|m?bar|.*h[2₂]o|mmhg", re.IGNORECASE)


def counts_downward(name: str) -> bool:
    """Whether a column holds a drawdown or a depth to water."""
    return bool(_DOWNWARD.search(folded(name)) and not _UPWARD.search(folded(name)))


def chosen_columns(table: Table, candidates: list[str], columns: Sequence[str]) -> list[str]:
    names = []
    for column in columns:
        name = table.find(column)
        if name is None or name not in candidates:
            known = choices(column, candidates, "columns")
            raise InputError(f"{table.path} has no column of heads named '{column}'. {known}")
        names.append(name)
    return list(dict.fromkeys(names))


def likely_heads(table: Table, candidates: list[str]) -> Iterator[str]:
    for name in candidates:
        if table.kind(name) != "number":
            table.warnings.append(f"{table.path}: '{name}' holds no numbers, and is skipped.")
        elif _is_other_quantity(table, name):
            table.warnings.append(f"{table.path}: '{name}' is not a head, and is skipped.")
        else:
            yield name


def _is_other_quantity(table: Table, name: str) -> bool:
    unit = table.unit(name) or ""
    if unit_names.length_unit(unit) and not re.match("rain|precip|baro", folded(name)):
        return False
    return bool(_NOT_A_LENGTH.fullmatch(unit) or any(map(_NOT_A_HEAD.fullmatch, words_of(name))))


def labels(names: list[str]) -> list[str]:
    short = [without_unit(name) for name in names]
    return short if len(set(short)) == len(short) else names


def axis_for(table: Table, axes: list[TimeAxis], name: str) -> TimeAxis:
    """The nearest axis to the left, or to the right if each well's times follow its heads.

    Of dates and elapsed times side by side, it is the elapsed times.
    """
    place = table.names.index
    if _heads_lead(table, axes):
        return next(axis for axis in axes if place(axis.columns[-1]) > place(name))
    left = [axis for axis in axes if place(axis.columns[0]) < place(name)] or axes[:1]
    if len(left) > 1 and left[-1].dates is not None and left[-2].dates is None:
        adjacent = place(left[-1].columns[0]) == place(left[-2].columns[-1]) + 1
        return left[-2] if adjacent else left[-1]
    return left[-1]


def _heads_lead(table: Table, axes: list[TimeAxis]) -> bool:
    """Whether the columns run head, time, head, time, and not such as well, time, head, date."""
    first = table.names.index(axes[0].columns[0])
    if not first or table.names[-1] not in axes[-1].columns:
        return False
    if len({(axis.dates is None, table.kind(axis.columns[0])) for axis in axes}) > 1:
        return False
    return any(
        table.kind(name) == "number"
        and name != named_well_column(table)
        and len(set(table.text(name))) > 1
        and not (is_counter(table, name) or _is_other_quantity(table, name))
        for name in table.names[:first]
    )


def written_length_unit(table: Table, name: str) -> str | None:
    """The unit in "head (m)", "head_cm" or "Pressure[cmH2O]"."""
    suffix = [word for word in words_of(name)[1:][-1:] if word in ("m", "cm", "mm", "ft")]
    unit = table.unit(name) or "".join(suffix)
    return unit_names.length_unit(re.sub(r"(?i)\s*h[2₂]o$", "", unit))


def read_heads(
    table: Table, name: str, to_unit: str | None
) -> tuple[Floats, str | None, list[str]]:
    heads, warnings = table.numbers(name), []
    coded = np.isin(heads, _NO_DATA)
    # Within the range of the other readings, -999 is a reading.
    if coded.any() and not coded.all():
        real = heads[~coded & np.isfinite(heads)]
        coded &= np.abs(heads - np.median(real)) > 2 * np.ptp(real) if len(real) else True
    if coded.any():
        warnings.append(f"{coded.sum()} reading(s) of {heads[coded][0]:g} are taken as gaps.")
        heads[coded] = np.nan
    written = table.unit(name)
    if _PRESSURE.fullmatch((written or "").replace(" ", "")) or "pressure" in folded(name):
        warnings.append(
            f"'{name}' is a pressure. Unless it was compensated, it includes that of the air, "
            "whose changes are not changes of head."
        )
    unit = written_length_unit(table, name)
    if unit and to_unit:
        return heads * (METRES[unit] / METRES[to_unit]), to_unit, warnings
    if written:
        warnings.append(f"'{written}' is not a known unit of length; heads are left as written.")
    return heads, written or to_unit, warnings
