"""A table's columns, found by name and read as text, numbers or dates."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import chain
from os import PathLike
from pathlib import Path

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, choices
from rtfem.tables.dates import Dates, clock_seconds, is_date, to_dates
from rtfem.tables.layout import Layout, find_layout
from rtfem.tables.loggers import with_channel_units, xle_layout
from rtfem.tables.numbers import is_gap, is_number, proven_marks, reads_two_ways, to_number
from rtfem.tables.text import folded, read_text
from rtfem.tables.unit_names import without_preposition
from rtfem.tables.workbooks import is_workbook, sheet_text

_UNIT = re.compile(r"\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")


def read_table(
    path: str | PathLike[str], *, decimal: str | None = None, sheet: str | None = None
) -> "Table":
    """Read a table.

    Parameters
    ----------
    path
        Columns separated by commas, semicolons, tabs, bars or spaces; a workbook; or the file of a
        logger or an agency.
    decimal
        The decimal mark, "." or ",". By default the numbers in the file decide.
    sheet
        Of a workbook. By default it is the first that holds a table.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark must be '.' or ',', not {decimal!r}.")
    path = Path(path)
    warnings: list[str] = []
    separator = None
    if is_workbook(path):
        (text, sheet), separator = sheet_text(path, sheet, warnings.append), "\t"
    elif sheet is not None:
        raise InputError(f"{path} is no workbook, so it has no sheet '{sheet}'. Leave that out.")
    else:
        text = read_text(path, warnings.append)
    if re.match(r"\s*<(\?xml|Body_xle|html|!doctype)", text, re.IGNORECASE):
        layout = xle_layout(text.lstrip(), path)
    else:
        layout = with_channel_units(find_layout(text, path, warnings.append, separator))
    return Table(path, layout, decimal, warnings, sheet)


def without_unit(name: str) -> str:
    """A column's name without what it has in brackets."""
    return _UNIT.sub("", name).strip() or name


def unit_in(name: str) -> str | None:
    """The unit in a name such as "time (min)", "head [m]" or "head (in m)"."""
    units = _UNIT.findall(name)
    return (without_preposition("".join(units[-1]).strip()) or None) if units else None


class Table:
    """The columns of a file.

    Attributes
    ----------
    path, sheet
        The file, and the sheet if it is a workbook.
    names
        As the header has them. A column without a name is "column 3", a second "x" is "x 2".
    has_header
        Whether the file names its columns.
    lines
        The line of the file that each row stands on.
    warnings
        What was guessed or left out. Reading a column may add to them, so collect them last.
    """

    def __init__(
        self,
        path: Path,
        layout: Layout,
        decimal: str | None,
        warnings: list[str],
        sheet: str | None = None,
    ):
        self.path, self.sheet = path, sheet
        self.warnings = warnings
        self.has_header = bool(layout.header)
        self.lines = tuple(row.line for row in layout.rows)
        self._separator = layout.separator
        self._decimal = decimal
        self._columns: dict[str, list[str]] = {}
        self._written: dict[str, str] = {}
        self._proofs: dict[str, dict[str, str]] = {}
        width = max(len(layout.header), *(len(row.cells) for row in layout.rows))
        for place in range(width):
            cells = [row.cells[place] if place < len(row.cells) else "" for row in layout.rows]
            written = layout.header[place] if place < len(layout.header) else ""
            if not written and not any(cells):
                continue
            name = written = written or f"column {len(self._columns) + 1}"
            copies = 1
            while name in self._columns:
                copies += 1
                name = f"{written} {copies}"
            self._columns[name], self._written[name] = cells, written
        self.names = tuple(self._columns)

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *aliases: str) -> str | None:
        """The column of the first alias that has one, whatever its case, accents and unit."""
        for alias in aliases:
            for spelled in (str, folded, lambda name: folded(without_unit(name))):
                wanted = alias if spelled is str else folded(alias)
                found = [name for name in self.names if spelled(self._written[name]) == wanted]
                if wanted and len(found) > 1:
                    raise InputError(
                        f"{self.path} has {len(found)} columns that could be '{alias}': "
                        f"{', '.join(found)}. Rename all but one."
                    )
                if wanted and found:
                    return found[0]
            if alias in self._columns:
                return alias
        return None

    def unit(self, name: str) -> str | None:
        return unit_in(self.resolve(name))

    def kind(self, name: str) -> str:
        """What most of a column's cells are: "number", "date", "clock", "text" or "empty"."""
        filled = [cell for cell in self.text(name) if not is_gap(cell)]
        kinds = Counter(map(_kind, filled[:: max(1, len(filled) // 200)]))
        return kinds.most_common(1)[0][0] if kinds else "empty"

    def text(self, name: str) -> list[str]:
        """A column's cells as they are written, trimmed."""
        return list(self._columns[self.resolve(name)])

    def numbers(self, name: str) -> Floats:
        """A column as numbers, with NaN in its gaps."""
        name = self.resolve(name)
        decimal = self._decimal or self._decimal_mark(name)
        values = np.full(len(self), np.nan)
        for row, cell in enumerate(self._columns[name]):
            number = to_number(cell, decimal)
            if number is not None and abs(number) < np.inf:
                values[row] = number
            elif not is_gap(cell):
                raise InputError(
                    f"{self.place(row, name)}: '{cell[:60]}' is not a number. Write it like "
                    f"-12{decimal}5, with any unit in the header, or leave the cell empty."
                )
        return values

    def dates(self, name: str, clock: str | None = None, *, day_first: bool | None = None) -> Dates:
        """A column as dates, with the time of day from the column `clock` if there is one."""
        cells = self.text(name)
        if clock is not None:
            pairs = zip(cells, self.text(clock), strict=True)
            cells = [_with_clock(date, time) for date, time in pairs]
        return to_dates(cells, lambda row: self.place(row, name), day_first)

    def place(self, row: int, name: str) -> str:
        """Where a cell is, as it reads in a message."""
        return f"{self.path}, line {self.lines[row]}, column '{name}'"

    def part(self, name: str) -> str:
        """A column, and its sheet if it has one, as it reads in a `Reading`."""
        return f"sheet '{self.sheet}', " * bool(self.sheet) + f"column '{name}'"

    def resolve(self, name: str) -> str:
        """The column that a name stands for, or an error that lists the columns."""
        found = name if name in self._columns else self.find(name)
        if found is None:
            known = choices(name, self.names, "columns")
            raise InputError(f"{self.path} has no column '{name}'. {known}")
        return found

    def _marks_in(self, names: Iterable[str]) -> set[str]:
        names = list(names)
        for name in names:
            if name not in self._proofs:
                self._proofs[name] = proven_marks(self._columns[name])
        return set(chain.from_iterable(self._proofs[name] for name in names))

    def _decimal_mark(self, name: str) -> str:
        cells = self._columns[name]
        if len(own := self._marks_in([name])) == 2:
            first, second = self._proofs[name].values()
            raise InputError(
                f"{self.place(cells.index(second), name)}: '{second}' has another decimal mark "
                f"than '{first}' above it. Use one mark throughout."
            )
        if own:
            return own.pop()
        row = next((row for row, cell in enumerate(cells) if reads_two_ways(cell)), None)
        if row is None:
            return "."
        mark = "," if "," in cells[row] else "."
        others = self._marks_in(other for other in self.names if self.kind(other) == "number")
        if others == {mark} or (mark == "." and "," not in others and self._separator != ";"):
            return mark
        # Beside 850, the cell 1.200 may well be a whole number; beside 0.850 it could not be.
        all_alike = all(mark in cell or cell == "0" for cell in cells if not is_gap(cell))
        if len(others) == 1:
            decimal = others.pop()
        elif not others and self._separator == ";" and all_alike:
            decimal = mark
        else:
            raise InputError(
                f"{self.place(row, name)}: '{cells[row]}' may be {to_number(cells[row], mark):g} "
                f"or {cells[row].replace(mark, '')}. Remove the separators of thousands, or add a "
                f"zero after the decimals ('{cells[row]}0'); or give the mark (--decimal; "
                "`decimal` for a schedule or a series)."
            )
        warning = (
            f"{self.place(row, name)}: '{cells[row]}' was read as "
            f"{to_number(cells[row], decimal):g}, with '{decimal}' as the decimal mark."
        )
        if warning not in self.warnings:
            self.warnings.append(warning)
        return decimal


def _kind(cell: str) -> str:
    if is_number(cell):
        return "number"
    if is_date(cell):
        return "date"
    return "text" if clock_seconds(cell) is None else "clock"


def _with_clock(date: str, time: str) -> str:
    if is_gap(date) or is_gap(time):
        return ""
    midnight = r"[T ]0?0:00(:00)?$"  # which spreadsheets append to a bare date
    return f"{re.sub(midnight, '', date)} {time}"
