"""A sheet of a workbook as lines of text, so that it is read like any other table."""

import re
import zipfile
from collections.abc import Callable
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from rtfem.base.errors import InputError, choices
from rtfem.tables.numbers import reads_two_ways
from rtfem.tables.text import MAX_BYTES, OFFICE_SIGNATURES, folded

MAX_CELLS = 20_000_000
_MAX_UNPACKED = 8 * MAX_BYTES
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')


def is_workbook(path: Path) -> bool:
    """Whether a file begins as those of Excel and LibreOffice do, whatever its name."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in OFFICE_SIGNATURES


def sheet_text(path: Path, sheet: str | None, warn: Callable[[str], None]) -> tuple[str, str]:
    """Read a sheet of an .xlsx, .xlsm, .xlsb, .xls or .ods file.

    Parameters
    ----------
    sheet
        Its name. By default it is the first that is visible and holds a table.
    warn
        Called with a message if another sheet holds a table too.

    Returns
    -------
    The cells separated by tabs, a line for each row; and the sheet's name.
    """
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        _check_size(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
        names = [entry.name for entry in sheets if entry.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [_named(path, sheet, [entry.name for entry in sheets])]
        elif len(names) > 1:
            starts = {name: book.get_sheet_by_name(name).to_python(nrows=300) for name in names}
            counts = {name: _rows_of_values(rows) for name, rows in starts.items()}
            names = [name for name in names if counts[name] >= min(2, max(counts.values()))]
        rows = book.get_sheet_by_name(names[0]).to_python(skip_empty_area=False) if names else []
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} is an archive, or a workbook that is damaged or has a password ({error}). "
            "Unpack it, or save the table again as .xlsx or CSV."
        ) from None
    if len(names) > 1:
        warn(
            f"{path}: the sheet '{names[0]}' is read, and not {', '.join(names[1:])}. To choose, "
            "give --sheet (`sheet` in a case file or in Python)."
        )
    margin = min((_margin(row) for row in rows), default=0)
    lines = ("\t".join(map(_as_text, row[margin:])) for row in rows)
    return "\n".join(lines), names[0] if names else ""


def _named(path: Path, sheet: str, names: list[str]) -> str:
    alike = [name for name in names if folded(name) == folded(sheet)]
    if sheet not in names and len(alike) != 1:
        raise InputError(f"{path} has no sheet '{sheet}'. {choices(sheet, names, 'sheets')}")
    return sheet if sheet in names else alike[0]


def _check_size(path: Path) -> None:
    """The reader holds the whole rectangle of a sheet, so one stray cell can exhaust the memory."""
    too_large = InputError(
        f"{path} is larger than the limit for a workbook: {MAX_BYTES // 1_000_000} MB, and "
        f"{MAX_CELLS:,} cells up to a sheet's last row and column. Copy the table to a new file."
    )
    if path.stat().st_size > MAX_BYTES:
        raise too_large
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED:
            raise too_large
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                rows, letters = 0, set()
                for cell in _FILLED_CELL.finditer(archive.read(name)):
                    rows = max(rows, int(cell[2]))
                    letters.add(cell[1])
                if rows * max(map(_column_number, letters), default=0) > MAX_CELLS:
                    raise too_large


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _rows_of_values(rows: list[list[Any]]) -> int:
    """The rows with two cells or more that hold a digit, which a sheet of notes has few of."""
    return sum(sum(bool(re.search(r"\d", str(cell))) for cell in row) > 1 for row in rows)


def _margin(row: list[Any]) -> int:
    return next((place for place, cell in enumerate(row) if cell != ""), len(row))


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        text = f"{cell:.15g}"
        return text + "0" if reads_two_ways(text) else text
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:06.3f}"
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
