"""Cells to numbers, with either decimal mark."""

import re
from collections.abc import Iterable

import numpy as np

from rtfem.base.arrays import Floats

_GAPS = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "?", "*", "na", "n/a", "n.a.", "nan", "nat", "null"}
    | {"none", "nd", "n.d.", "missing", "#n/a", "#na", "#nv", "#n/b", "#n/d", "<na>", "\\n"}
)
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+,\d{{3}}"
    mantissa = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{mantissa})(?:[eEdD][+-]?\d+)?", re.ASCII)


_WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans({",": None, " ": None, "'": None, "d": "e", "D": "e"}),
    ",": str.maketrans({".": None, " ": None, "'": None, "d": "e", "D": "e", ",": "."}),
}


def is_gap(cell: str) -> bool:
    return cell.lower() in _GAPS


def to_number(cell: str, decimal: str) -> float | None:
    """The number that a cell holds if `decimal` is its decimal mark."""
    if not cell.isascii():
        cell = cell.translate(_SIGNS)
    if not _WRITTEN_WITH[decimal].fullmatch(cell):
        return None
    return float(cell.translate(_PLAIN[decimal]))


def plain_numbers(cells: list[str]) -> Floats | None:
    """A column at once, if all its cells are empty or like -12.5e3. Otherwise None."""
    if re.search(r"[^\d.eE+-]", "".join(cells), re.ASCII):
        return None
    try:
        values = np.array([cell or "nan" for cell in cells], dtype=float)
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def is_number(cell: str) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def proven_marks(cells: Iterable[str]) -> dict[str, str]:
    """Each decimal mark that some cell can only be read with, and the first such cell."""
    proofs: dict[str, str] = {}
    for cell in cells:
        for mark, other in (".,", ",."):
            if (
                mark not in proofs
                and (mark in cell or cell.count(other) > 1)
                and to_number(cell, mark) is not None
                and to_number(cell, other) is None
            ):
                proofs[mark] = cell
    return proofs


def reads_two_ways(cell: str) -> bool:
    """Whether a cell is like 1,234 or 1.234."""
    with_point, with_comma = to_number(cell, "."), to_number(cell, ",")
    return with_point is not None and with_comma is not None and with_point != with_comma
