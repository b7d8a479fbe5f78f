"""Which columns of a table hold heads, and which times belong to each."""

import re
from collections.abc import Sequence

from rtfem.base.errors import InputError, choices
from rtfem.tables import unit_names
from rtfem.tables.head_meaning import stated_length_unit
from rtfem.tables.table import Table, without_unit
from rtfem.tables.text import folded
from rtfem.tables.time_axis import TimeAxis
from rtfem.tables.time_columns import is_counter
from rtfem.tables.time_names import words_of
from rtfem.tables.wells import named_well_column, numbers_screens

MAX_RECORDS = 200

_NOT_A_HEAD = re.compile(
    r"temp(erat.*)?|baro.*|batt.*|volt.*|.*conductiv.*|cond|ec|salinity|ph|rain.*|precip.*|"
    r"q|rate|discharge|flow|flag|quality|easting|northing|lat|latitude|lon|longitude|cd|"
    r"status|state|code"
)
_NOT_A_LENGTH = re.compile(r".*[°/%\ufffd].*|deg.*|[cfkv]|gpm|gpd|cfs|ppm", re.IGNORECASE)


def chosen_columns(table: Table, candidates: list[str], columns: Sequence[str]) -> list[str]:
    names = []
    for column in columns:
        name = table.find(column)
        if name is None or name not in candidates:
            known = choices(column, candidates, "columns")
            raise InputError(f"{table.path} has no column of heads named '{column}'. {known}")
        names.append(name)
    return list(dict.fromkeys(names))


def likely_heads(table: Table, candidates: list[str]) -> list[str]:
    """The columns that may hold heads. A warning names the others."""
    candidates = [name for name in candidates if not numbers_screens(table, name)]
    numeric = [name for name in candidates if table.kind(name) == "number"]
    heads = [name for name in numeric if not _is_other_quantity(table, name)]
    if table.has_raw_pressure and any(stated_length_unit(table, name)[0] for name in heads):
        heads = [name for name in heads if stated_length_unit(table, name)[0]]
    others = [name for name in numeric if name not in heads]
    texts = [name for name in candidates if name not in numeric]
    for names, one, several in (
        (others, "is not a head, and is", "are not heads, and are"),
        (texts, "holds no numbers, and is", "hold no numbers, and are"),
    ):
        if names:
            listed = ", ".join(f"'{name}'" for name in names)
            table.warnings.append(
                f"{table.path}: {listed} {several if names[1:] else one} skipped."
            )
    return heads


def _is_other_quantity(table: Table, name: str) -> bool:
    unit = table.unit(name) or ""
    if meaning := table.meaning(name):  # such as "Discharge, cubic feet per second"
        first_word = next(iter(words_of(meaning)), "")
        if _NOT_A_HEAD.fullmatch(first_word):
            return True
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
