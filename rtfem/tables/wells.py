"""Which well each row belongs to, in a table that holds several one below another."""

import re
from collections.abc import Sequence

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError
from rtfem.tables.table import Table
from rtfem.tables.text import folded
from rtfem.tables.time_axis import TimeAxis

_WELL_NAMES = (
    *("well", "name", "site", "piezometer", "location", "station", "id", "well id"),
    *("bore", "borehole", "bore id", "site id", "messstelle", "peilbuis"),
)
_NUMBERED_WELL = re.compile(r"(well|site|bore|station)(no|nr|number|name|code|id)|locatie|brunnen")
_SCREEN = re.compile(r"(screen|filter|pipe|port)(no|nr|number|nummer|name|id)?")


def named_well_column(table: Table) -> str | None:
    """The column whose name says that it names wells."""
    numbered = (name for name in table.names if _NUMBERED_WELL.fullmatch(folded(name)))
    return table.find(*_WELL_NAMES) or next(numbered, None)


def numbers_screens(table: Table, name: str) -> bool:
    """Whether a column tells the screens of a well apart, and is not the heads in one."""
    if not _SCREEN.fullmatch(folded(name)):
        return False
    return table.kind(name) != "number" or all(map(str.isdigit, table.text(name)))


def wells_in_rows(
    table: Table,
    seconds: Floats,
    time_columns: Sequence[str],
    value_column: str | None = None,
    *,
    strict: bool = True,
) -> tuple[dict[str, Ints], list[str]]:
    """Group the rows by well, and by screen where a well has several.

    Parameters
    ----------
    seconds
        The time of each row. A column of any name counts if it tells repeated times apart.
    time_columns, value_column
        Columns that name no wells.
    strict
        Refuse a row that names no well, where others do. Otherwise its well is "".

    Returns
    -------
    The rows of each well in the file's order, and the columns that name the wells. A table of one
    well without a name gives ``{"": every row}`` and no column.
    """
    timed = np.flatnonzero(np.isfinite(seconds))
    others = [name for name in table.names if name not in (*time_columns, value_column)]
    labels = np.zeros(len(table), dtype=str)
    columns: list[str] = []

    def add(name: str) -> np.ndarray:
        columns.append(name)
        others.remove(name)
        return np.char.strip(np.char.add(np.char.add(labels, " "), table.text(name)))

    named = named_well_column(table)
    if named in others and named and _names_wells(table, named, seconds):
        labels = add(named)
    for name in [name for name in others if numbers_screens(table, name)]:
        if 1 < len(set(table.text(name))) <= len(table) / 2:
            labels = add(name)
    has_spare = len(others) > (value_column is None)
    if has_spare and (parting := _parting_column(table, others, seconds, labels)):
        labels = add(parting)
    if not columns:
        return {"": np.arange(len(table))}, []

    names, first, which = np.unique(labels[timed], return_index=True, return_inverse=True)
    if strict and "" in names and len(names) > 1:
        place = table.place(int(timed[first[0]]), columns[0])
        raise InputError(f"{place} is empty. Name the well on every row.")
    if untimed := len(table) - len(timed):
        table.warnings.append(f"{table.path}: {untimed} row(s) without a time are left out.")
    groups = np.split(timed[np.argsort(which, kind="stable")], np.cumsum(np.bincount(which))[:-1])
    return {str(names[n]): groups[n] for n in np.argsort(first)}, columns


def in_time_order(table: Table, axis: TimeAxis, rows: Ints) -> Ints:
    """The rows of one well, oldest first. Dates may be newest first, but not in no order."""
    steps = np.diff(axis.seconds[rows])
    if axis.dates is None or not (steps < 0).any():
        return rows
    if not (steps > 0).any():
        return rows[::-1]
    against = steps < 0 if np.count_nonzero(steps < 0) <= np.count_nonzero(steps > 0) else steps > 0
    place = table.place(int(rows[against.argmax() + 1]), axis.columns[0])
    raise InputError(f"{place} is out of order. Correct the date, or sort the rows by date.")


def _names_wells(table: Table, name: str, seconds: Floats) -> bool:
    """A column "well" may also hold that well's heads, and a column "id" may name readings."""
    names = set(table.text(name)) - {""}
    if table.kind(name) == "number" and not all(map(str.isdigit, names)):
        return False
    if len(names) <= len(table) / 2 or len(names) == 1:
        return True
    # Wells with a row or two each: their times repeat, and their names are no numbers.
    return table.kind(name) == "text" and len(np.unique(seconds)) <= 0.7 * len(table)


def _parting_column(
    table: Table, others: list[str], seconds: Floats, labels: np.ndarray
) -> str | None:
    """A column of any name, such as a distance, that tells runs or repeats of the times apart."""
    wells = np.unique(labels, return_inverse=True)[1]
    instants = np.unique(seconds, return_inverse=True)[1]
    readings = np.unique(wells * len(table) + instants, return_inverse=True)[1]
    steps = np.diff(seconds)
    restarts = steps < 0 if np.count_nonzero(steps < 0) < len(steps) / 2 else steps > 0
    distinct = readings.max() + 1
    if distinct == len(table) and (wells.any() or not restarts.any()):
        return None
    for name in sorted(others, key=lambda name: table.kind(name) != "text"):
        cells = np.array(table.text(name))
        values, which = np.unique(cells, return_inverse=True)
        if "" in values or not 1 < len(values) <= len(table) / 2:
            continue
        if np.array_equal(cells[1:] != cells[:-1], restarts):
            return name
        parts_all = len(np.unique(readings * len(values) + which)) == len(table)
        is_text = table.kind(name) == "text"
        is_label = parts_all and (is_text or len(values) <= max(len(table) / 8, 2))
        if distinct <= 0.6 * len(table) and (is_label or is_text):
            return name
        if distinct <= 0.8 * len(table) and is_label and is_text:
            return name
    return None
