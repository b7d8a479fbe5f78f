"""Which line of a table names its columns, and which gives their units."""

import re

from rtfem.tables.cells import (
    SPACES,
    Line,
    Row,
    cells_at,
    comment_text,
    is_value,
    sample,
    split,
)
from rtfem.tables.dates import is_date
from rtfem.tables.numbers import is_gap
from rtfem.tables.unit_names import length_unit, time_unit

_BRACKETED = re.compile(r"[(\[](.*)[)\]]")
_OTHER_UNITS = re.compile(r"-|.?°.*|deg ?[cf]|.*\w/\w.*|(yy|dd|hh).*|k?pa|psi|m?bar|.*h2o", re.I)


def find_header(
    rows: list[Row], first: int, valued: list[int], width: int
) -> tuple[list[str], int, int]:
    """The names, the index of their row, and the index of the first row after them."""

    def names_columns(cells: list[str], may_hold_numbers: bool) -> bool:
        filled = [cell for cell in cells_at(cells, valued) if not is_gap(cell)]
        if not filled and not cells[0] and len(cells) >= width:  # above an index with no name
            return all(cells[1:]) and not any(is_value(cell) or is_gap(cell) for cell in cells[1:])
        if not filled or sum(map(bool, cells)) < min(2, width - 1):
            return False
        if may_hold_numbers:
            return len(cells) >= width and filled[0][0].isalpha() and not is_value(filled[0])
        if len(cells) == 1 < width:
            return False
        return not any(map(is_value, filled)) and not all(cell[0].isdigit() for cell in filled)

    # pandas heads columns that have no names 0, 1, 2, and leaves the place above its dates empty.
    corner, *others = rows[0].cells
    dated = len(rows) > 1 and all(is_date(row.cells[0]) for row in sample(rows[1:]))
    if not corner and dated and all(map(str.isdigit, others)):
        return rows[0].cells, 0, 1
    nearest_first = range(first - 1, max(-1, first - 1000), -1)
    pure = next((n for n in nearest_first if names_columns(rows[n].cells, False)), None)
    numbered = next((n for n in nearest_first if names_columns(rows[n].cells, True)), None)
    top = pure if pure is not None and len(rows[pure].cells) >= width else numbered
    top = pure if top is None else top
    if top is None:
        while (
            first and rows[first - 1].cells[0][:1] in "+-.0123456789" and rows[first - 1].cells[0]
        ):
            first -= 1  # a row with a gap or a slip of the pen, not a title
        return [], first, first
    cells = rows[top].cells
    if top and are_units(cells) and len(rows[top - 1].cells) >= max(len(cells), width):
        names = rows[top - 1].cells
        units = [_BRACKETED.sub(r"\1", unit) for unit in cells_at(cells, [*range(len(names))])]
        joined = [f"{n} ({unit})" if unit else n for n, unit in zip(names, units, strict=True)]
        return joined, top - 1, top + 1
    no_units = top + 1 < first and all(map(is_gap, rows[top + 1].cells))
    return cells, top, top + 1 + no_units


def are_units(cells: list[str]) -> bool:
    return all(
        time_unit(cell)
        or length_unit(cell)
        or _BRACKETED.fullmatch(cell)
        or _OTHER_UNITS.fullmatch(cell)
        for cell in cells
        if cell
    )


def fit_header(text: str, words: list[str], width: int) -> list[str]:
    """Above columns that spaces separate, names may hold spaces and be separated otherwise."""
    if len(words) == width and not any(word.endswith((",", ";")) for word in words):
        return words
    for separator in (r"\s*[,;\t]\s*", r"\s{2,}"):
        names = re.split(separator, text.strip())
        if len(names) == width:
            return names
    return words


def header_in_comment(
    comments: list[Line], body: list[Row], separator: str, width: int
) -> list[str]:
    widest = max(len(row.cells) for row in body) if comments else 0
    for line in reversed([line for line in comments if line.number < body[0].line]):
        text = comment_text(line.text) or ""
        words = split(text, separator)
        names = words if separator != SPACES and len(words) > 1 else fit_header(text, words, width)
        if len(names) in (width, widest) and not any(map(is_value, names)):
            return names
    return []
