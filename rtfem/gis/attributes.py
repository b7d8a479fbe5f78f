"""The attributes of a layer's features."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.tables.numbers import is_gap, proven_marks, reads_two_ways, to_number
from rtfem.tables.table import without_unit
from rtfem.tables.text import folded


@dataclass(frozen=True, eq=False)
class Fields:
    """The attributes of a GIS file, read the same way as the columns of a `Table`."""

    path: Path
    columns: dict[str, Any]
    warnings: list[str] = field(default_factory=list)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.columns)

    def find(self, *aliases: str) -> str | None:
        for alias in aliases:
            found = [name for name in self.columns if folded(name) == folded(alias)]
            found = found or [n for n in self.columns if folded(without_unit(n)) == folded(alias)]
            if alias in found:
                return alias
            if len(found) > 1:
                raise InputError(
                    f"{self.path} has {len(found)} columns that could be '{alias}': "
                    f"{', '.join(found)}. Spell the one that you mean exactly."
                )
            if found:
                return found[0]
        return None

    def text(self, name: str) -> list[str]:
        return [_as_text(value) for value in self.columns[name].tolist()]

    def numbers(self, name: str) -> Floats:
        if self.columns[name].dtype.kind in "iufb":
            return self.columns[name].astype(float)
        cells = self.text(name)
        marks = proven_marks(cells)
        decimal = "," if list(marks) == [","] else "."
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if not marks and "," in cell and reads_two_ways(cell):
                raise InputError(
                    f"{self.place(row, name)}: '{cell}' may be {cell.replace(',', '.')} or "
                    f"{cell.replace(',', '')}. Store the column as numbers."
                )
            if (number := to_number(cell, decimal)) is not None:
                values[row] = number
            elif not is_gap(cell):
                raise InputError(
                    f"{self.place(row, name)}: '{cell[:60]}' is not a number like -12{decimal}5. "
                    "Store the column as numbers."
                )
        return values

    def place(self, row: int, name: str) -> str:
        label = self.find("name") if "name" in map(folded, self.columns) else None
        called = f" ('{text}')" if label and (text := self.text(label)[row]) else ""
        return f"{self.path}, feature {row + 1}{called}, column '{name}'"


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else str(int(value) if value.is_integer() else value)
    return "" if value is None else str(value).strip()
