"""A mesh as its file states it, before it is checked and tidied."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import dolfinx
import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError
from rtfem.mesh.faces import dimension

# gmsh and VTK go round a quadrilateral; Basix goes row by row.
CORNER_ORDER = {
    "point": [0],
    "interval": [0, 1],
    "triangle": [0, 1, 2],
    "quadrilateral": [0, 1, 3, 2],
    "tetrahedron": [0, 1, 2, 3],
    "pyramid": [0, 1, 3, 2, 4],
    "prism": [0, 1, 2, 3, 4, 5],
    "hexahedron": [0, 1, 3, 2, 4, 5, 7, 6],
}
SECOND_ORDER_NODES = {
    "interval": 3,
    "triangle": 6,
    "quadrilateral": 9,
    "tetrahedron": 10,
    "hexahedron": 27,
}


@dataclass(frozen=True, eq=False)
class Block:
    """Elements of one type: complete second-order ones, or corners alone, in Basix order."""

    cell_type: str
    nodes: Ints
    straightened: bool = False  # the file had further nodes

    @property
    def dim(self) -> int:
        return dimension(self.cell_type)

    @property
    def corners(self) -> Ints:
        return self.nodes[:, : len(CORNER_ORDER[self.cell_type])]


@dataclass(eq=False)
class RawMesh:
    """Elements of any types and dimensions, numbered from 0 through all the blocks."""

    points: Floats  # shape (points, 3)
    blocks: list[Block]
    groups: dict[str, Ints] = field(default_factory=dict)
    point_arrays: dict[str, Floats] = field(default_factory=dict)
    # NaN where the file gives no value; the last elements may be left out.
    element_arrays: dict[str, Floats] = field(default_factory=dict)
    inactive: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    warnings: list[str] = field(default_factory=list)

    @property
    def element_count(self) -> int:
        return sum(len(block.nodes) for block in self.blocks)

    @property
    def dim(self) -> int:
        return max((block.dim for block in self.blocks if len(block.nodes)), default=-1)

    def add_to_group(self, name: str, elements: Ints) -> None:
        known = self.groups.get(name)
        self.groups[name] = elements if known is None else np.concatenate([known, elements])

    def add_tags(self, tags: Any, elements: Ints, names: Mapping[int, str] | None = None) -> None:
        """A group for each tag, named by its number unless `names` has it."""
        order = np.argsort(tags, kind="stable")
        numbers, starts = np.unique(tags[order], return_index=True)
        for number, members in zip(numbers, np.split(elements[order], starts[1:]), strict=False):
            self.add_to_group((names or {}).get(int(number), str(int(number))), members)


def block(cell_type: str, nodes: Any, order: Literal["gmsh", "vtk"] = "vtk") -> Block:
    """Elements whose nodes are in the order of gmsh, or that of VTK, XDMF and meshio."""
    count, corners = nodes.shape[1], CORNER_ORDER[cell_type]
    if count == SECOND_ORDER_NODES.get(cell_type):
        permutation = {"gmsh": dolfinx.cpp.io.perm_gmsh, "vtk": dolfinx.cpp.io.perm_vtk}[order]
        columns = list(permutation(dolfinx.mesh.CellType[cell_type], count))
    else:
        columns = corners
    return Block(cell_type, nodes.take(columns, axis=1).astype(np.int64), len(columns) < count)


def in_space(points: Any) -> Floats:
    """Points with 1, 2 or 3 coordinates as (x, y, z)."""
    padded = np.zeros((len(points), 3))
    padded[:, : points.shape[1]] = points
    return padded


def numeric(arrays: Mapping[str, Any]) -> dict[str, Floats]:
    """The arrays that hold numbers, with one row an item and no axis of length one."""
    tables = {name: np.asarray(values) for name, values in arrays.items()}
    return {
        name: values.astype(float).reshape((len(values), -1) if values[0].size > 1 else -1)
        for name, values in tables.items()
        if values.dtype.kind in "biuf" and values.size
    }


def spread(values: Floats, rows: Ints, count: int, onto: Floats | None = None) -> Floats:
    """An array of `count` rows, with `values` in `rows` and `onto`, or else NaN, in the others."""
    whole = np.full((count, *values.shape[1:]), np.nan)
    if onto is not None and onto.shape[1:] == values.shape[1:]:
        whole[: len(onto)] = onto
    whole[rows] = values
    return whole


class Numbering:
    """Turns a file's numbers, which may have gaps, into positions."""

    def __init__(self, numbers: Any, noun: str) -> None:
        self._noun = noun
        numbers = numbers.astype(np.int64)
        self._order = np.argsort(numbers, kind="stable")
        self._sorted = numbers[self._order]
        self._table = None
        if len(numbers) and self._sorted[0] >= 0 and self._sorted[-1] < 8 * len(numbers):
            self._table = np.zeros(self._sorted[-1] + 1, np.int64)
            self._table[self._sorted] = np.arange(len(numbers))

    def find(self, numbers: Any) -> tuple[Ints, Any]:
        """The position of each number, and whether it has one."""
        numbers = numbers.astype(np.int64, copy=False)
        if self._table is None:
            ranks = np.minimum(np.searchsorted(self._sorted, numbers), len(self._sorted) - 1)
        else:
            ranks = self._table.take(numbers, mode="clip")
        return self._order[ranks], self._sorted[ranks] == numbers

    def __call__(self, numbers: Any) -> Ints:
        positions, known = self.find(numbers)
        if not known.all():
            raise InputError(
                f"an element uses {self._noun} {int(numbers[~known][0])}, which the file does "
                "not list. Save the mesh again."
            )
        return positions
