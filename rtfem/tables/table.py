"""A table's columns, found by name and read as text, numbers or dates."""

import gc
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from os import PathLike
from pathlib import Path

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, choices
from rtfem.tables.dates import Dates, clock_seconds, is_date, to_dates
from rtfem.tables.exports import Export, legend_entry, recognised, usgs_meaning
from rtfem.tables.layout import Layout, find_layout
from rtfem.tables.loggers import with_channel_units, xle_layout
from rtfem.tables.numbers import (
    is_gap,
    is_number,
    plain_numbers,
    proven_marks,
    reads_two_ways,
    to_number,
)
from rtfem.tables.text import folded, read_text
from rtfem.tables.unit_names import without_preposition
from rtfem.tables.workbooks import is_workbook, sheet_text

_UNIT = re.compile(r"\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")
_UNIT_COLUMN = re.compile(
    r"(ch\d|value|result|rate)?units?(ofmeasure|code|cd)?|uom|einheit|eenheid"
)
_COMMA_DECIMAL = re.compile(r",|\.\d{3}\.")


def read_table(
    path: str | PathLike[str],
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    progress: Callable[[str], None] | None = None,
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
    progress
        Called with a few words on how far the reading has come.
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
        return Table(path, xle_layout(text.lstrip(), path), Export([]), decimal, warnings)
    export = recognised(text, separator)
    with _without_garbage_collection():
        layout = find_layout(export.lines, path, warnings.append, export.separator, progress)
        return Table(path, with_channel_units(layout), export, decimal, warnings, sheet)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Millions of rows hold no cycles, and searching them for some doubles the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def without_unit(name: str) -> str:
    """A column's name without what it has in brackets."""
    return _UNIT.sub("", name).strip() or name


def unit_in(name: str) -> str | None:
    """The unit in a name such as "time (min)", "head [m]" or "head (in m)"."""
    units = ["".join(found).strip() for found in _UNIT.findall(name)]
    units = [unit for unit in units if not unit.isdigit()] or units  # "Depth (ft) (449210)"
    return (without_preposition(units[-1]) or None) if units else None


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
    time_zone, has_raw_pressure
        See `Export`.
    warnings
        What was guessed or left out. Reading a column may add to them, so collect them last.
    """

    def __init__(
        self,
        path: Path,
        layout: Layout,
        export: Export,
        decimal: str | None,
        warnings: list[str],
        sheet: str | None = None,
    ):
        self.path, self.sheet = path, sheet
        self.warnings = warnings
        self.has_header = bool(layout.header)
        self.lines = tuple(row.line for row in layout.rows)
        self.time_zone, self.has_raw_pressure = export.time_zone, export.has_raw_pressure
        self._meanings, self._day_first = export.meanings, export.day_first
        self._preamble = layout.preamble
        self._commas: bool | None = None
        self._kinds: dict[str, str] = {}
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

    def meaning(self, name: str) -> str:
        """What a legend, a column of parameters or the file's format says that a column holds."""
        for pattern, meaning in self._meanings.items():
            if re.fullmatch(pattern, name, re.IGNORECASE):
                return meaning
        for other in self.names if folded(name) == "value" else ():
            if folded(other).startswith("param") and len(set(self._columns[other])) == 1:
                return usgs_meaning(self._columns[other][0]) or self._columns[other][0]
        return legend_entry(name, self._preamble)

    def unit_column(self, name: str) -> str | None:
        """The column that gives a column's unit: the next, or the only one of its kind."""
        found = [other for other in self.names if _UNIT_COLUMN.fullmatch(folded(other))]
        found = [other for other in found if self.kind(other) == "text"]
        after = self.names[self.names.index(name) + 1 :][:1]
        if after and after[0] in found:
            return after[0]
        return found[0] if len(found) == 1 and folded(name) == "value" else None

    def sole_value(self, name: str, rows: Iterable[int] | None = None) -> str:
        """What a column of units holds in these rows, which must be the same in all."""
        cells = self._columns[name]
        rows = [row for row in (range(len(self)) if rows is None else rows) if cells[row]]
        other = next((row for row in rows if cells[row].lower() != cells[rows[0]].lower()), None)
        if other is not None:
            raise InputError(
                f"{self.place(other, name)}: '{cells[other]}' is another unit than the "
                f"'{cells[rows[0]]}' above it. Convert the values to one, or split the file."
            )
        return cells[rows[0]] if rows else ""

    def kind(self, name: str) -> str:
        """What most of a column's cells are: "number", "date", "clock", "text" or "empty"."""
        name = self.resolve(name)
        if name not in self._kinds:
            cells = self._columns[name]
            filled = [cell for cell in cells[:: len(cells) // 50_000 + 1] if not is_gap(cell)]
            filled = filled or [cell for cell in cells if not is_gap(cell)]
            kinds = Counter(map(_kind, filled[:: max(1, len(filled) // 200)]))
            self._kinds[name] = kinds.most_common(1)[0][0] if kinds else "empty"
        return self._kinds[name]

    def text(self, name: str) -> list[str]:
        """A column's cells as they are written, trimmed."""
        return list(self._columns[self.resolve(name)])

    def numbers(self, name: str) -> Floats:
        """A column as numbers, with NaN in its gaps."""
        name = self.resolve(name)
        # 1.234 is in doubt only beside commas.
        is_plain = self._decimal == "." or (self._decimal is None and not self._has_commas())
        if is_plain and (values := plain_numbers(self._columns[name])) is not None:
            return values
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
            pairs, counts = zip(cells, self.text(clock), strict=True), Counter(cells)
            # The only reading of a day can do without its time.
            cells = [
                date if is_gap(time) and counts[date] == 1 else _with_clock(date, time)
                for date, time in pairs
            ]
        day_first = self._day_first if day_first is None else day_first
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

    def _has_commas(self) -> bool:
        numeric = (self._columns[name] for name in self.names if self.kind(name) == "number")
        joined = ("\n".join(cells) for cells in numeric)
        if self._commas is None:
            self._commas = self._separator == ";" or any(map(_COMMA_DECIMAL.search, joined))
        return self._commas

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
