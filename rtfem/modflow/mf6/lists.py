"""The blocks that are tables: a line for each entry, which starts with its cell."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError
from rtfem.modflow.mf6.blocks import COMMENTS, Block, words
from rtfem.modflow.simulation import Grid

_TEXT = bytes(range(32, 127)) + b"\t\r\n"


def numbers_of(
    block: Block, lines: list[str], columns: int, value: Callable[[str], float] | None = None
) -> Floats:
    """The first `columns` numbers of each line. `value` evaluates words that may name series."""
    if not lines:
        return np.empty((0, columns))
    try:
        table = np.loadtxt(lines, usecols=range(columns), ndmin=2, comments=COMMENTS[0])
        if np.isfinite(table).all():
            return table
    except ValueError:
        pass
    rows = [row for line in lines if (row := words(line))]
    table = np.empty((len(rows), columns))
    for values, row in zip(table, rows, strict=True):
        values[:] = [
            value(block.word(row, i)) if value else block.number(row, i) for i in range(columns)
        ]
    return table


def names_of(rows: list[list[str]], column: int) -> NDArray[np.str_]:
    """The boundnames in a column, which any row may lack."""
    return np.array([row[column].lower() if len(row) > column else "" for row in rows], str)


def binary_list(block: Block, indices: int, values: int) -> Floats | None:
    """The table of a block that names a binary file, or None if it is text."""
    if block.end - block.start > 1 << 12:
        return None
    row = words(" ".join(block.own_lines()[:1]))
    if "(binary)" not in [word.lower() for word in row]:
        return None
    path = block.file.find(row[1])
    content = path.read_bytes()
    if content and not content.translate(None, _TEXT):
        block.file.support.approximate(
            f"{block.file.path.name} calls {path.name} binary, but it is text. rtfem reads it as "
            "text. MODFLOW does not, so its own run lacks these entries."
        )
        return None
    record = np.dtype([("cell", "<i4", (indices,)), ("values", "<f8", (values,))])
    if len(content) % record.itemsize:
        raise InputError(f"The binary list {path} ends within an entry. It may be cut off.")
    table = np.frombuffer(content, record)
    return np.column_stack([table["cell"], table["values"]])


def cells_of(block: Block, grid: Grid, indices: Floats, active: bool = True) -> Ints:
    """The cells that rows of (layer, row, column), or the like, name from 1.

    Unless they must be `active`, inactive nodes and rows of zeros give -1.
    """
    indices = np.reshape(indices, (-1, len(grid.shape)))
    inside = ((indices >= 1) & (indices <= grid.shape) & (indices % 1 == 0)).all(axis=1)
    nodes = np.ravel_multi_index(tuple(indices[inside].astype(int).T - 1), grid.shape)
    cells = np.full(len(indices), -1)
    cells[inside] = grid.cell_of_node[nodes]
    wrong = np.flatnonzero(cells < 0 if active else ~inside & indices.any(axis=1))
    if len(wrong):
        cell = ", ".join(f"{index:g}" for index in indices[wrong[0]])
        where = "inactive" if inside[wrong[0]] else f"outside the grid of {grid.shape}"
        raise block.error(f"names the cell ({cell}), which is {where}")
    return cells


def counted(block: Block, rows: list, count: int) -> None:
    """Check that a table has as many rows as its dimensions say."""
    if len(rows) != count:
        raise block.error(f"has {len(rows)} lines, not {count}. A file may be cut off")
