"""An input file of MODFLOW 6 as its BEGIN … END blocks.

The file is mapped into memory and only searched for where its blocks begin, so the periods that a
baseline does not need cost almost nothing.
"""

import codecs
import mmap
import re
from bisect import bisect_right
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from rtfem.base.errors import InputError
from rtfem.modflow.files import find_file
from rtfem.modflow.support import Support

type Content = bytes | mmap.mmap

COMMENTS = ("#", "!", "//")
_WORD = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,]+)""")
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-]\d)")
_SEARCHED_AT_ONCE = 1 << 18

# Options that only say what MODFLOW prints and saves.
_OUTPUT_OPTIONS = ("print_", "save_", "export_", "obs6", "nogrb", "ncf6", "list")


def words(line: str) -> list[str]:
    """The words of a line up to its comment. Quotes keep a word whole."""
    if not any(mark in line for mark in "'\",#!/"):
        return line.split()
    found = []
    for single, double, bare in _WORD.findall(line):
        if bare.startswith(COMMENTS):
            break
        found.append(single or double or bare)
    return found


def fortran_number(word: str) -> float:
    """A finite number that may be written as 1.5D-3 or 1.5-300. Otherwise a ValueError."""
    try:
        value = float(word)
    except ValueError:
        value = float(_BARE_EXPONENT.sub("e", word.lower().replace("d", "e")))
    if not np.isfinite(value):
        raise ValueError(word)
    return value


def decoded(content: bytes) -> str:
    """Text in UTF-8, or else as Windows saves it."""
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def text_content(path: Path) -> Content:
    """The bytes of a text file, with lines that end in a line feed and no byte-order mark."""
    try:
        with path.open("rb") as file:
            head = file.read(1 << 16)
            if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                return (head + file.read()).decode("utf-16", errors="replace").encode()
            if len(head) < 1 << 16 or head.startswith(codecs.BOM_UTF8) or b"\n" not in head:
                content = (head + file.read()).removeprefix(codecs.BOM_UTF8)
                return content if b"\n" in content else content.replace(b"\r", b"\n")
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


@dataclass(frozen=True)
class Block:
    """What lies between a BEGIN and its END."""

    file: "InputFile"
    name: str
    label: str  # what follows the name, such as the number of a period
    start: int
    limit: int  # where the next block begins

    @cached_property
    def end(self) -> int:
        """Where the line with its END starts."""
        for start, _ in _lines_that_start_with(b"end", self.file.content, self.start, self.limit):
            return start
        raise self.error("has no END, so the file may be cut off")

    def error(self, problem: str) -> InputError:
        """An error that names the block and its file. `problem` goes on from that subject."""
        title = f"{self.name} {self.label}".strip().upper()
        return InputError(f"The block {title} of {self.file.path} {problem}.")

    def own_lines(self) -> list[str]:
        """Its lines but for comments."""
        return data_lines(self.file.content[self.start : self.end])

    def lines(self) -> list[str]:
        """Its lines, with those of the text files that OPEN/CLOSE names in their place."""
        lines = self.own_lines()
        if not lines or not lines[0].lower().startswith("open/close"):
            return lines
        included = []
        for line in lines:
            if line.lower().startswith("open/close"):
                path = self.file.find(self.word(words(line), 1))
                included += data_lines(text_content(path)[:])
            else:
                included.append(line)
        return included

    def rows(self) -> list[list[str]]:
        """The words of each line."""
        return [row for line in self.lines() if (row := words(line))]

    def word(self, row: list[str], index: int) -> str:
        """A word that must be there."""
        if index >= len(row):
            raise self.error(f"has too few values in the line '{' '.join(row)}'")
        return row[index]

    def number(self, row: list[str], index: int) -> float:
        """A number that must be there."""
        word = self.word(row, index)
        try:
            return fortran_number(word)
        except ValueError:
            raise self.error(f"has '{word}' for a number in the line '{' '.join(row)}'") from None

    def index(self, row: list[str], index: int, count: int) -> int:
        """A number from 1 to `count`, as an index from 0."""
        value = self.number(row, index)
        if not 1 <= value <= count or value % 1:
            raise self.error(
                f"has {row[index]} for a number from 1 to {count} in the line '{' '.join(row)}'"
            )
        return int(value) - 1


def data_lines(content: bytes) -> list[str]:
    """The lines that are neither blank nor comments."""
    stripped = map(str.strip, decoded(content).replace("\x1a", "").split("\n"))
    return [line for line in stripped if line and not line.startswith(COMMENTS)]


class InputFile:
    """The blocks of a file.

    Parameters
    ----------
    path : Path
    folder : Path
        The simulation's, from which all its files are named.
    support : Support
        Hears of the blocks and options that the reader does not know.
    """

    def __init__(self, path: Path, folder: Path, support: Support) -> None:
        self.path, self.folder, self.support = path, folder, support
        self.content = text_content(path)
        size = len(self.content)
        begins = list(_lines_that_start_with(b"begin", self.content, 0, size))
        if not begins:
            raise InputError(f"{path} has no BEGIN, so it is empty or not input for MODFLOW 6.")
        self.blocks = []
        for (start, stop), (limit, _) in zip(begins, [*begins[1:], (size, size)], strict=True):
            _, name, label, *_ = [*words(decoded(self.content[start:stop]).lower()), "", ""]
            self.blocks.append(Block(self, name, label, stop, limit))
        # A file that is cut off is refused even if that part is not needed.
        last = self.blocks[-1]
        ending = " ".join(data_lines(self.content[last.end :])[-1].lower().split())
        if any(line.startswith(ending) for line in ("begin", f"end {last.name}"[:-1])):
            raise InputError(f"{path} ends in '{ending.upper()}', so it may be cut off.")

    def find(self, name: str) -> Path:
        """A file that this one names."""
        return find_file(self.folder, name, self.path)

    def open(self, name: str) -> "InputFile":
        """The blocks of a file that this one names."""
        return InputFile(self.find(name), self.folder, self.support)

    def optional(self, name: str) -> Block | None:
        """The first block of a name, if there is one."""
        return next((block for block in self.blocks if block.name == name), None)

    def block(self, name: str) -> Block:
        """A block that must be there."""
        block = self.optional(name)
        if block is None:
            raise InputError(f"{self.path} has no block {name.upper()}, so it may be cut off.")
        return block

    def rows(self, name: str) -> list[list[str]]:
        """The words of each line of a block, or none if it is not there."""
        block = self.optional(name)
        return block.rows() if block else []

    @cached_property
    def options(self) -> dict[str, list[str]]:
        """The words after each option, by its name in lower case."""
        return {row[0].lower(): row[1:] for row in self.rows("options")}

    def option_word(self, name: str, index: int = 0) -> str:
        """A word that must follow an option."""
        return self.block("options").word([name, *self.options[name]], index + 1)

    def option_number(self, name: str, default: float) -> float:
        """The number that follows an option, or `default` without the option."""
        if name not in self.options:
            return default
        return self.block("options").number([name, *self.options[name]], 1)

    def option_has(self, name: str, word: str) -> bool:
        """Whether an option is there and `word` follows it."""
        return word in [after.lower() for after in self.options.get(name, [])]

    def dimension(self, name: str, default: int | None = None) -> int:
        """A count from the block DIMENSIONS."""
        for row in self.rows("dimensions"):
            if row[0].lower() == name:
                block = self.block("dimensions")
                if (count := block.number(row, 1)) < (default is None) or count % 1:
                    raise block.error(f"has {row[1]} for {name.upper()}")
                return int(count)
        if default is None:
            raise self.block("dimensions").error(f"lacks {name.upper()}")
        return default

    def expect(self, options: Collection[str] = (), blocks: Collection[str] = ()) -> None:
        """Refuse every option and block but these and those that only concern output."""
        for name, after in self.options.items():
            is_output = name.startswith(_OUTPUT_OPTIONS) or self.option_has(name, "fileout")
            if name not in options and not is_output:
                self.refuse(name, "option", " ".join(after))
        for block in self.blocks:
            if block.name not in ("options", "dimensions", *blocks):
                self.refuse(block.name, "block")

    def refuse(self, name: str, what: str, detail: str = "") -> None:
        """Record that rtfem does not simulate the `what`, such as "option", called `name`."""
        written = f"{name.upper()} {detail}".strip()
        self.support.refuse(
            name.removesuffix("6"),
            f"rtfem does not simulate the {what} {written} in {self.path.name}.",
        )

    @cached_property
    def _periods(self) -> tuple[list[int], list[Block]]:
        blocks = [block for block in self.blocks if block.name == "period"]
        numbers = [block.index([block.label], 0, 1 << 31) + 1 for block in blocks]
        for block, number, before in zip(blocks[1:], numbers[1:], numbers, strict=False):
            if number <= before:
                raise block.error(f"comes after period {before}")
        return numbers, blocks

    def periods_until(self, period: int) -> list[Block]:
        """The PERIOD blocks up to and with `period`."""
        numbers, blocks = self._periods
        return blocks[: bisect_right(numbers, period)]

    def period(self, period: int) -> Block | None:
        """The PERIOD block that is in force in `period`."""
        blocks = self.periods_until(period)
        return blocks[-1] if blocks else None


def _lines_that_start_with(
    word: bytes, content: Content, start: int, stop: int
) -> Iterator[tuple[int, int]]:
    """The start and the end of each line whose first word is `word`, in any letter case."""
    for offset in range(start, stop, _SEARCHED_AT_ONCE):
        piece = content[offset : min(offset + _SEARCHED_AT_ONCE + len(word) - 1, stop)]
        # Numbers lack this letter, and a single byte is found many times faster than a word.
        if (rare := word[-1:]) not in piece and rare.upper() not in piece:
            continue
        piece, found = piece.lower(), -1
        while (found := piece.find(word, found + 1)) >= 0:
            at = offset + found
            line = content.rfind(b"\n", 0, at) + 1
            after = content[at + len(word) : at + len(word) + 1]
            if not content[line:at].strip() and not after.strip():
                end = content.find(b"\n", at, stop)
                yield line, stop if end < 0 else end
