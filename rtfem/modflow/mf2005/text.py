"""An input file, read from top to bottom as Fortran reads it."""

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.modflow.mf6.blocks import Content, decoded, fortran_number, text_content, words


class InputFile:
    """A file and a place in it. It is mapped into memory, so what is skipped costs little.

    Parameters
    ----------
    path : Path
    binary : bool
        Whether to take its bytes as they are.
    """

    def __init__(self, path: Path, binary: bool = False) -> None:
        self.path, self.binary, self.position = path, binary, 0
        try:
            self.content: Content = path.read_bytes() if binary else text_content(path)
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from error

    def bookmark(self) -> Self:
        """The same file, to be read from this place later."""
        return copy.copy(self)

    def error(self, problem: str) -> InputError:
        """An error that names the file and the line just read. `problem` goes on from them."""
        line = self.content[: max(self.position - 1, 0)].count(b"\n") + 1
        return InputError(f"{self.path}{'' if self.binary else f', line {line},'} {problem}.")

    def cut_off(self, what: str) -> InputError:
        """The error for a file that ends within `what`."""
        return InputError(f"{self.path} ends before the end of {what}. It may be cut off.")

    def lacks(self, what: str) -> InputError:
        """The error for a line of `what` that is too short."""
        return self.cut_off(what) if self.ended else self.error(f"lacks a value of {what}")

    def fault(self, problem: str) -> InputError:
        """An error that names the file alone, for what is found after its lines were read."""
        return InputError(f"{self.path} {problem}.")

    @property
    def ended(self) -> bool:
        """Whether all has been read."""
        return self.position >= len(self.content)

    def raw_line(self, what: str) -> bytes:
        """The next line, which belongs to `what`."""
        start = self.position
        if start >= len(self.content):
            raise self.cut_off(what)
        end = self.content.find(b"\n", start)
        end = len(self.content) if end < 0 else end
        self.position = end + 1
        return self.content[start:end].rstrip(b"\r")

    def line(self, what: str) -> str:
        """The next line that is not a comment."""
        while (line := self.raw_line(what)).startswith(b"#"):
            pass
        return decoded(line)

    def words(self, what: str) -> list[str]:
        """The words of the next line that has some, in lower case."""
        while not (found := words(self.line(what).lower())):
            pass
        return found

    def next_word(self) -> str:
        """The first word of the next line in lower case, or "". The line is left unread."""
        try:
            return [*words(self.bookmark().line("").lower()), ""][0]
        except InputError:
            return ""

    def comments(self) -> str:
        """The comments at the top of the file."""
        file, lines = self.bookmark(), []
        file.position = 0
        while not file.ended and (line := file.raw_line("")).startswith(b"#"):
            lines.append(decoded(line))
        return "\n".join(lines)

    def fields(self, count: int, what: str) -> list[bytes]:
        """`count` values in free format, over as many lines as they take; 3*1.5 is three."""
        found: list[bytes] = []
        while len(found) < count:
            line = self.raw_line(what)
            if line.startswith(b"#"):
                continue
            if b"*" not in line:
                found += line.replace(b",", b" ").split()
                continue
            for word in line.replace(b",", b" ").split():
                repeats, _, value = word.partition(b"*")
                found += (
                    [value] * min(int(repeats), count) if repeats.isdigit() and value else [word]
                )
        return found[:count]

    def values(self, count: int, what: str) -> Floats:
        """`count` numbers in free format."""
        return self.numbers(self.fields(count, what), what)

    def record(self, count: int, what: str, free: bool) -> Floats:
        """`count` numbers, in free format or else in fields of ten columns."""
        if free:
            return self.values(count, what)
        return self.numbers(in_columns(self.line(what), count), what)

    def numbers(self, fields: Sequence[bytes] | Sequence[str], what: str) -> Floats:
        """Fields of this file as finite numbers. Blank ones are 0."""
        try:
            values = np.array(fields, float)
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass
        numbers = []
        for field in fields:
            text = decoded(field) if isinstance(field, bytes) else field
            try:
                numbers.append(fortran_number(text.replace(" ", "") or "0"))
            except ValueError:
                raise self.error(f"has '{text.strip()}' for a number in {what}") from None
        return np.array(numbers)

    def number(self, row: Sequence[str], index: int, what: str) -> float:
        """The number that must stand at `index` among the words of a line."""
        if index >= len(row):
            raise self.lacks(what)
        return float(self.numbers([row[index]], what)[0])


def in_columns(line: str, count: int, width: int = 10) -> list[str]:
    """The first `count` fields of a line in fixed format. A comma ends a field early."""
    fields, start = [], 0
    for _ in range(count):
        field, comma, _ = line[start : start + width].partition(",")
        fields.append(field)
        start += len(field) + 1 if comma else width
    return fields
