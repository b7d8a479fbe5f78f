"""Text to rows of cells: which separator a file uses, and what its quotes hold."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from rtfem.tables.dates import clock_seconds, is_date
from rtfem.tables.numbers import is_gap, is_number

SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
# A spreadsheet's #N/A or #DIV/0! begins no comment.
_COMMENT = re.compile(r"""\s*"?(?:#+|%+|//|!)(?!N/?[ABDV]\b|[A-Z/0]{3,6}[!?])""")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# A unit in brackets belongs to the word before it.
_WORD = re.compile(r""""([^"]*)"|'([^']*)'(?!\S)|([^ \t]+(?: [(\[][^)\]]{0,40}[)\]])?)""")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|])"[^"]*$')
_PLAIN_LINE = re.compile(r"[\w.,;:/+-]+(?:(?<=\d) (?=\d)[\w.,;:/+-]+)*", re.ASCII)
_LONGEST_QUOTE = 20  # lines
_LONGEST_VALUE = 60  # characters


class Line(NamedTuple):
    number: int
    text: str


class Row(NamedTuple):
    line: int
    cells: list[str]


def cells_at(cells: list[str], columns: list[int]) -> list[str]:
    return [cells[column] if column < len(cells) else "" for column in columns]


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, a date or a time."""
    return 0 < len(cell) <= _LONGEST_VALUE and (
        is_number(cell) or is_date(cell) or clock_seconds(cell) is not None
    )


def comment_text(text: str) -> str | None:
    """What follows the mark of a comment line; None for any other line."""
    mark = _COMMENT.match(text)
    return text[mark.end() :] if mark else None


def lines_of(physical: list[str]) -> Iterator[Line]:
    """The lines that hold anything. A quoted cell may run over several."""
    index = 0
    while index < len(physical):
        line, count = physical[index], 1
        if line.count('"') % 2 and _OPEN_QUOTE.search(line.replace('""', "")):
            following = physical[index + 1 : index + _LONGEST_QUOTE]
            closing = next((n for n, part in enumerate(following) if part.count('"') % 2), None)
            if closing is not None and not _OPEN_QUOTE.search(following[closing]):
                line, count = " ".join([line, *following[: closing + 1]]), closing + 2
        if line.strip(' \t,;|"\u00a0\x0c'):
            yield Line(index + 1, line)
        index += count


def split(text: str, separator: str) -> list[str]:
    """The cells of a line, trimmed, without empty ones at its end."""
    if separator != SPACES and _PLAIN_LINE.fullmatch(text):  # most lines of a long file
        return text.rstrip(separator).split(separator) if text.strip(separator) else []
    if separator == SPACES:
        text = re.split(r"\s#\s", text, maxsplit=1)[0]
        cells = ["".join(word) for word in _WORD.findall(text)]
    elif '"' in text and len(text) < csv.field_size_limit():
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(separator)
    if not text.isascii():
        cells = [cell.translate(_FULL_WIDTH) for cell in cells]
    cells = [_unwrapped(" ".join(cell.split())) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_separator(lines: list[Line]) -> str:
    """The separator under which the lines look most like a table."""
    texts = [line.text[:10_000] for line in sample(lines) if comment_text(line.text) is None]
    return max(_SEPARATORS, key=lambda separator: _likeness(texts, separator))


def sample[T](rows: list[T]) -> list[T]:
    """The first rows, and a few hundred from all over the rest."""
    return rows[:100] + rows[100 :: max(1, len(rows) // 300)]


def _unwrapped(cell: str) -> str:
    """Without the marks that make a spreadsheet keep a cell as text."""
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    if cell.startswith("'"):
        return cell[1:-1] if cell.endswith("'") else cell[1:] if is_value(cell[1:]) else cell
    return cell


def _likeness(texts: list[str], separator: str) -> float:
    rows = [split(text, separator) for text in texts]
    data = {n: row for n, row in enumerate(rows) if len(row) > 1 and any(map(is_value, row))}
    if not data:
        return 0.01 * sum(len(row) > 1 for row in rows) / max(len(rows), 1) * (separator != SPACES)
    width = Counter(map(len, data.values())).most_common(1)[0][0]
    first = next(n for n, row in data.items() if len(row) == width)
    named = any(
        len(row) >= width and not any(map(is_value, row)) for row in rows[max(0, first - 2) : first]
    )
    values = sum(sum(is_value(c) or is_gap(c) for c in row) / len(row) for row in data.values())
    regular = sum(len(row) == width for row in data.values())
    # Commas and spaces also occur inside cells; the others hardly do.
    weight = {",": 1.0, SPACES: 0.9}.get(separator, 1.5)
    return weight * (values + 0.5 * regular + 0.5 * named * len(data) + len(data))
