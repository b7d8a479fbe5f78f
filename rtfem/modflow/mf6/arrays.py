"""The arrays of a block: constant, internal, or in text and binary files of their own."""

import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.modflow.mf6.blocks import (
    Block,
    data_lines,
    decoded,
    fortran_number,
    text_content,
    words,
)

_LINE_OF_WORDS = re.compile(rb"\n[ \t]*(?!(?i:nan|inf)\b)([A-Za-z_'\"][^\n]*)")
_CONTROLS = ("constant", "internal", "open/close")
_INTEGERS = ("idomain", "icelltype", "iconvert", "irch", "ievt", "iac", "ja", "ihc")
_BINARY_HEADER = 52


@dataclass
class Array:
    """Where an array is. Its numbers are parsed only when they are asked for."""

    block: Block
    name: str
    series: str | None = None  # the time-array series that gives it instead
    parts: list[tuple[list[str], int, int]] = field(default_factory=list)  # control, start, stop

    def values(self, size: int, layers: int = 1) -> Floats:
        """Its `size` numbers, which may come in one part or in one for each layer."""
        if len(self.parts) not in (1, layers):
            raise self.block.error(
                f"has {len(self.parts)} parts of {self.name.upper()}, not {layers}"
            )
        return np.concatenate([self._part(*part, size // len(self.parts)) for part in self.parts])

    def _part(self, control: list[str], start: int, stop: int, size: int) -> Floats:
        block, keys = self.block, [word.lower() for word in control]
        if keys[0] == "constant":
            return np.full(size, block.number(control, 1))
        path = block.file.path if keys[0] == "internal" else block.file.find(block.word(control, 1))
        what = f"The array {self.name.upper()} in {path}"
        if "(binary)" in keys:
            values = _binary(path, size, "<i4" if self.name in _INTEGERS else "<f8")
        elif keys[0] == "internal":
            values = _numbers(block.file.content[start:stop], size, what)
            if len(values) > size:
                raise InputError(f"{what} has {len(values)} values, but the grid takes {size}.")
        else:
            values = _numbers(text_content(path)[:], size, what)
        if len(values) < size:
            raise InputError(f"{what} has {len(values)} of its {size} values. It may be cut off.")
        if not np.isfinite(values[:size]).all():
            raise InputError(f"{what} has values that are not numbers.")
        factor = block.number(control, keys.index("factor") + 1) if "factor" in keys else 1
        return values[:size] * (factor or 1)  # MODFLOW takes a factor of 0 for none


def arrays_of(block: Block, known: Collection[str] | None = None) -> dict[str, Array]:
    """The arrays of a block by their names. Those that are not `known` are refused.

    An array without a name, as in a time-array series, goes by "".
    """
    lines = list(_LINE_OF_WORDS.finditer(block.file.content, block.start, block.end))
    arrays: dict[str, Array] = {}
    name = ""
    for line, stop in zip(lines, [*(line.start() for line in lines), block.end][1:], strict=True):
        row = words(decoded(line[1]))
        if row[0].lower() in _CONTROLS:
            arrays.setdefault(name, Array(block, name)).parts.append((row, line.end(), stop))
            continue
        name = row[0].lower()
        is_series = len(row) > 1 and row[1].lower() == "timearrayseries"
        arrays[name] = Array(block, name, block.word(row, 2).lower() if is_series else None)
        if known is not None and name not in known:
            block.file.refuse(name, "array")
    return arrays


def required(arrays: dict[str, Array], name: str, block: Block) -> Array:
    """An array that must be in `block`."""
    if name not in arrays:
        raise block.error(f"lacks {name.upper()}")
    return arrays[name]


def _numbers(content: bytes, size: int, what: str) -> Floats:
    """The numbers of a text. Whatever follows the line that completes `size` of them is left."""
    try:
        with warnings.catch_warnings(action="error"):  # older NumPy only warns where it stops
            return np.fromstring(content, sep=" ") if content.strip() else np.empty(0)
    except (ValueError, DeprecationWarning):
        pass
    values: list[float] = []
    for line in data_lines(content):
        for word in words(line):
            repeats, _, number = word.rpartition("*")
            try:
                values += [fortran_number(number)] * min(int(repeats or 1), size + 1)
            except ValueError:
                if len(values) >= size:
                    break
                raise InputError(f"{what} has '{word}' for a number.") from None
        if len(values) >= size:
            break
    return np.array(values)


def _binary(path: Path, size: int, kind: str) -> Floats:
    """The values of records like those of a head file: one in all, or one for each layer."""
    content, parts, offset = path.read_bytes(), [np.empty(0)], 0
    width = np.dtype(kind).itemsize
    while size > 0 and offset + _BINARY_HEADER <= len(content):
        columns, rows = np.frombuffer(content, "<i4", 2, offset + _BINARY_HEADER - 12).tolist()
        offset += _BINARY_HEADER
        if not 0 < columns * rows <= size:
            raise InputError(f"{path} is not a binary array of this grid in double precision.")
        count = min(columns * rows, (len(content) - offset) // width)
        parts.append(np.frombuffer(content, kind, count, offset))
        offset, size = offset + count * width, size - count
    return np.concatenate(parts)
