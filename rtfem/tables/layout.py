"""Finds the header and the data among a file's titles, comments and trailers."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from rtfem.base.arrays import chunks
from rtfem.base.errors import InputError
from rtfem.tables.cells import (
    SPACES,
    Line,
    Row,
    cells_at,
    comment_text,
    find_separator,
    is_value,
    lines_of,
    sample,
    split,
)
from rtfem.tables.dates import clock_seconds, is_date
from rtfem.tables.header import are_units, find_header, fit_header, header_in_comment
from rtfem.tables.numbers import is_gap

MAX_COLUMNS = 1000
_CHUNK = 65_536  # lines between two words of progress
_LONGEST_PREAMBLE = 200  # rows

_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
# A ruled line, a code fence, or the row of field widths in the files of the USGS.
_RULE = re.compile(r"```\w*|[-=_+|:,;\s]*[-=_]{4}[-=_+|:,;\s]*|(?:\d+[sdn]\t)+\d+[sdn]")


class Layout(NamedTuple):
    header: list[str]  # empty if there is none
    rows: list[Row]
    separator: str
    preamble: list[str]


def find_layout(
    physical: list[str],
    path: Path,
    warn: Callable[[str], None],
    separator: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Layout:
    """Find the table in a file's lines. By default they also decide the separator."""
    lines: list[Line] = []
    for line in lines_of(physical):
        if progress and line.number % _CHUNK == 0:
            progress(f"looking through line {line.number:,} of {len(physical):,}")
        if not _is_rule(line.text):
            lines.append(line)
    declared = _DECLARED_SEPARATOR.fullmatch(lines[0].text.strip(" ")) if lines else None
    lines = lines[1:] if declared else lines
    separator = declared[1] if declared else separator or find_separator(lines)
    comments = [
        line for line in lines if not line.text[0].isalnum() and _is_comment(line, separator)
    ]
    commented = {line.number for line in comments}
    rows: list[Row] = []
    for part in chunks(len(lines), _CHUNK):
        if progress:
            progress(f"reading line {part.start + 1:,} of {len(lines):,}")
        rows += [Row(n, split(line, separator)) for n, line in lines[part] if n not in commented]
    rows = [row for row in rows if row.cells]
    if any(len(row.cells) > MAX_COLUMNS for row in rows):
        raise InputError(
            f"{path} has more than {MAX_COLUMNS} columns, which is the limit. Put each reading "
            "on a line of its own, and keep the columns that are needed."
        )
    if progress:
        progress("checking the rows")
    rows = _last_table(rows, path, warn)
    valued = _value_columns(rows)
    first = next((n for n, row in enumerate(rows) if _is_data(row.cells, valued)), None)
    if first is None:
        raise InputError(f"{path} holds no rows of numbers or dates. Check that it is the table.")

    width = Counter(len(row.cells) for row in sample(rows[first:])).most_common(1)[0][0]
    header, top, first = find_header(rows, first, valued, width)
    above, body = rows[:top], _without_trailer(rows[first:], valued, path, warn)
    texts = dict(lines[: bisect_right(lines, body[0].line, key=lambda line: line.number)])
    if separator == SPACES and header:
        header = fit_header(texts[rows[top].line], header, width)
    if not header:
        header = header_in_comment(comments, body, separator, width)
    header_line = rows[top].line if top < first else 0
    body = _without_repeated_header(body, split(texts.get(header_line, ""), separator), path, warn)
    if separator == SPACES and 0 < len(header) < width:
        body = [Row(line, _with_joined_date(cells)) for line, cells in body]
    named = list(filter(None, header))
    if separator == "\t" and all(sum(map(bool, row.cells)) == len(named) for row in body):
        # Columns lined up by eye, with as many tabs as that took.
        header, body = named, [Row(line, list(filter(None, cells))) for line, cells in body]
    data_lines = (line.text for line in lines if line.number >= body[0].line)
    if header or separator != "," or len({text.count(",") for text in data_lines}) > 1:
        _check_widths(body, len(header), separator, path)

    unread = [row.line for row in above if not header or is_value(row.cells[0])]
    unread += [
        line.number
        for line in comments
        if _is_data(split(comment_text(line.text) or "", separator), valued)
    ]
    if unread:
        warn(f"{path}: {_listed(sorted(unread))} taken as a title or a comment, and not read.")
    preamble = [line.text for line in lines[:500] if line.number < body[0].line]
    return Layout(header, body, separator, preamble)


def _listed(numbers: list[int]) -> str:
    if len(numbers) == 1:
        return f"line {numbers[0]} is"
    more = f" and {len(numbers) - 5} more" if len(numbers) > 5 else ""
    return f"lines {', '.join(map(str, numbers[:5]))}{more} are"


def _is_rule(text: str) -> bool:
    is_data = text[0].isdigit() and text[-1].isdigit()
    return not is_data and len(text) <= 500 and _RULE.fullmatch(text.rstrip()) is not None


def _is_comment(line: Line, separator: str) -> bool:
    if comment_text(line.text) is None:
        return False
    cells = split(line.text, separator) or [""]
    numbered_well = re.fullmatch(r"#\d+[A-Za-z]?", cells[0]) and len(cells) > 2
    return not (numbered_well or (cells[0] == "#" and separator != SPACES and len(cells) > 2))


def _last_table(rows: list[Row], path: Path, warn: Callable[[str], None]) -> list[Row]:
    """Without the small tables, of a well's properties or of notes, that come before the long one.

    A row of names begins a table if no row above it has its values where the rows below have.
    """

    def pattern(row: Row) -> tuple[tuple[int, bool], ...]:
        return tuple((n, is_date(cell)) for n, cell in enumerate(row.cells) if is_value(cell))

    patterns = [pattern(row) for row in rows[: min(_LONGEST_PREAMBLE, len(rows) // 2 + 1)]]
    for top in reversed(range(1, len(patterns))):
        above = {found for found in patterns[:top] if len(found) > 1}
        if patterns[top] or not above or all(patterns[:top]):
            continue
        below = {pattern(row) for row in sample(rows[top + 1 :])} - {()}
        places = {place for found in below for place, _ in found}
        names = cells_at(rows[top].cells, sorted(places))
        is_header = len(places) > 1 and not any(map(is_gap, names))
        # Rows with gaps are of the same table as rows without.
        related = any({*one} <= {*other} or {*other} < {*one} for one in above for other in below)
        is_repeat = any(row.cells == rows[top].cells for row in rows[:top])
        if is_header and not (related or is_repeat or are_units(rows[top].cells)):
            warn(f"{path}: the table from line {rows[top].line} is read, and not those above it.")
            return rows[top:]
    return rows


def _value_columns(rows: list[Row]) -> list[int]:
    """The columns that hold numbers or dates in most rows that hold any."""
    places = [[n for n, cell in enumerate(row.cells) if is_value(cell)] for row in sample(rows)]
    counts = Counter(column for row in places for column in row)
    most = max(counts.values(), default=0)
    return sorted(column for column, count in counts.items() if count >= most / 2)


def _is_data(cells: list[str], valued: list[int]) -> bool:
    filled = [cell for cell in cells_at(cells, valued) if not is_gap(cell)]
    values = sum(map(is_value, filled))
    # Wells may be named by numbers, so a header can hold values, though not in its first place.
    return bool(filled) and is_value(filled[0]) and values >= min(2, len(valued))


def _without_trailer(
    rows: list[Row], valued: list[int], path: Path, warn: Callable[[str], None]
) -> list[Row]:
    def is_prose(cells: list[str]) -> bool:
        text = " ".join(cells).strip()
        no_values = not any(map(is_value, cells_at(cells, valued)))
        return no_values and not text[0].isdigit() and (valued[0] == 0 or text.count(" ") > 1)

    end = len(rows)
    while is_prose(rows[end - 1].cells):
        end -= 1
    notes = [row.line for row in rows[end:] if "END OF DATA" not in " ".join(row.cells).upper()]
    if notes:
        warn(f"{path}: {_listed(notes)} taken as a note below the table, and not read.")
    return rows[:end]


def _without_repeated_header(
    rows: list[Row], header: list[str], path: Path, warn: Callable[[str], None]
) -> list[Row]:
    repeats = [row.line for row in rows if row.cells == header]
    if repeats:
        warn(f"{path}: {_listed(repeats)} the header again, and not read.")
    return [row for row in rows if row.cells != header] if repeats else rows


def _with_joined_date(cells: list[str]) -> list[str]:
    for place in range(len(cells) - 1):
        if is_date(cells[place]) and clock_seconds(cells[place + 1]) is not None:
            return [*cells[:place], " ".join(cells[place : place + 2]), *cells[place + 2 :]]
    return cells


def _check_widths(rows: list[Row], named: int, separator: str, path: Path) -> None:
    """Refuse rows whose cells could land in the wrong column."""
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    unmistakable = separator not in (",", SPACES)
    for line, cells in rows:
        if len(cells) > (named or usual) and not unmistakable:
            cure = (
                "Name every column; put a cell that holds a comma in quotes, or use semicolons."
                if separator == ","
                else "Name every column, and put a cell that holds a space in quotes."
            )
        elif separator == SPACES and 1 < len(cells) < (named or usual):
            cure = "Write NaN in an empty place, put names in quotes, or separate by commas."
        else:
            continue
        raise InputError(
            f"{path}, line {line} has {len(cells)} cells and "
            f"{'the header has' if named else 'most lines have'} {named or usual}, not counting "
            f"empty ones at the end. {cure}"
        )
