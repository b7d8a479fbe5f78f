"""The sections of a gmsh .msh file and the numbers in them, as text or binary."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfem.base.errors import InputError

_SECTION = re.compile(rb"\s*\$(\w+)[ \t\r]*\n")
_LINE_END = -(2**62)
# meshio under NumPy 2 writes data as "np.float64(1.5)".
_NUMPY_REPR = re.compile(rb"np\.\w+\(|\)")


class MshStream:
    """Reads on through the current section. Number kinds are "int", "size" and "float"."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = self._end = 0
        self._tokens: NDArray[Any] | None = None
        self.binary = False
        self._types = {"int": "<i4", "size": "<i8", "float": "<f8"}

    def sections(self) -> Iterator[str]:
        while start := _SECTION.search(self._data, self._at):
            name = start[1].decode()
            self._at, self._tokens = start.end(), None
            self._end = self._data.find(b"$End" + start[1], self._at)
            if self._end < 0:
                raise InputError(
                    f"the file ends within its ${name} section, so it was cut short. "
                    "Copy or save it again."
                )
            yield name
            self._at = self._end + len("$End" + name)

    def start_binary(self, size_bytes: int) -> None:
        """Read the number 1 that shows the byte order."""
        order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}[self._data[self._at : self._at + 4]]
        self._types = {"int": f"{order}i4", "size": f"{order}i{size_bytes}", "float": f"{order}f8"}
        self.binary = True

    def line(self) -> bytes:
        """The next line that is not blank. It is text in a binary file too."""
        line = b""
        while not line:
            end = self._data.index(b"\n", self._at, self._end)
            line, self._at = self._data[self._at : end].strip(), end + 1
        return line

    def take(self, kind: str, count: int) -> NDArray[Any]:
        if count < 0:
            raise ValueError("a count is negative")
        if self.binary:
            return self._unpack(np.dtype(self._types[kind]), count)
        if self._tokens is None:
            self._tokens = self._parse(self._data[self._at : self._end], float)
        taken, self._tokens = self._tokens[:count], self._tokens[count:]
        if len(taken) < count:
            raise ValueError("a section holds fewer numbers than it announces")
        return taken if kind == "float" else taken.astype(np.int64)

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def whole_numbers_follow(self) -> None:
        """Text that holds no fractions is read several times faster."""
        if not self.binary:
            self._tokens = self._parse(self._data[self._at : self._end], np.int64)

    def numbered_rows(self, count: int, width: int) -> tuple[NDArray[Any], NDArray[Any]]:
        """Rows that each hold an int and `width` floats."""
        if not self.binary:
            rows = self.take("float", count * (width + 1)).reshape(count, width + 1)
            return rows[:, 0].astype(np.int64), rows[:, 1:]
        layout = [("number", self._types["int"]), ("values", self._types["float"], (width,))]
        rows = self._unpack(np.dtype(layout), count)
        return rows["number"], rows["values"]

    def remaining_ints(self) -> NDArray[Any]:
        return self.take("int", (self._end - self._at) // 4)

    def remaining_lines(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """The whole numbers of a text section, where each line starts, and its length."""
        text = self._data[self._at : self._end].replace(b"\n", b" %d " % _LINE_END)
        numbers = self._parse(text, np.int64)
        ends = np.flatnonzero(numbers == _LINE_END)
        starts = np.concatenate([[0], ends[:-1] + 1])
        filled = ends > starts
        return numbers, starts[filled], (ends - starts)[filled]

    def require_end(self) -> None:
        """More numbers than announced would mean a part of the mesh left out."""
        unread = self._data[self._at : self._end].strip() if self.binary else self._tokens
        if unread is not None and len(unread):
            raise ValueError("a section holds more numbers than it announces")

    def _unpack(self, dtype: np.dtype[Any], count: int) -> NDArray[Any]:
        if self._at + count * dtype.itemsize > self._end:
            raise ValueError("a section holds fewer numbers than it announces")
        values = np.frombuffer(self._data, dtype, count, self._at)
        self._at += values.nbytes
        return values

    @staticmethod
    def _parse(text: bytes, dtype: type) -> NDArray[Any]:
        if b"np." in text:
            text = _NUMPY_REPR.sub(b"", text)
        try:
            return np.fromstring(text, dtype, sep=" ")
        except ValueError:
            raise ValueError("there is text where numbers should be") from None
