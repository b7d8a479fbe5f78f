"""Grids, and the faces between their cells."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError
from rtfem.base.memory import require_memory_for_cells
from rtfem.modflow.simulation import Direction, Grid, Outlines


@dataclass(frozen=True, kw_only=True)
class Faces:
    """The geometric half of `Connections`."""

    first: Ints
    second: Ints
    direction: Ints
    first_length: Floats
    second_length: Floats
    width: Floats
    angle: Floats  # of the normal from the first cell to the second, in radians from the grid's x


def joined[T](parts: list[T]) -> T:
    """Dataclasses of arrays, end to end. What is not an array comes from the first."""
    first: Any = parts[0]
    if len(parts) == 1:
        return first
    names = [f.name for f in fields(first) if isinstance(getattr(first, f.name), np.ndarray)]
    return replace(first, **{n: np.concatenate([getattr(p, n) for p in parts]) for n in names})


def selected[T](arrays: T, which: Any) -> T:
    """A dataclass of arrays with only the entries `which` of each."""
    values = {name: a[which] for name, a in vars(arrays).items() if isinstance(a, np.ndarray)}
    return replace(arrays, **values)  # type: ignore[type-var]


def node_name(shape: tuple[int, ...], node: int) -> str:
    """A node as the model's files count it, such as "(3, 20, 10)"."""
    return "(" + ", ".join(str(i + 1) for i in np.unravel_index(node, shape)) + ")"


def structured_grid(
    name: str,
    delr: Floats,
    delc: Floats,
    top: Floats,
    botm: Floats,
    idomain: Ints,
    first_cell: int = 0,
    origin: tuple[float, float] = (0.0, 0.0),
    rotation: float = 0.0,
    crs: str | None = None,
) -> tuple[Grid, Faces]:
    """A grid of layers, rows and columns.

    Parameters
    ----------
    name : str
        Of the model.
    delr, delc : array
        The widths of the columns and of the rows.
    top : array
        Of the first layer, or of every node where confining beds lie between the layers.
    botm, idomain : array
        For every node. IDOMAIN is 0 where it is inactive, and negative where it is passed through.
    first_cell : int
        The number of the grid's first cell.
    origin, rotation, crs
        As in `Grid`.

    Returns
    -------
    Grid, Faces
    """
    if min(delr.min(), delc.min()) <= 0:
        raise InputError(f"DELR and DELC of the model '{name}' must be positive.")
    rows, columns = len(delc), len(delr)
    x = np.concatenate([[0], np.cumsum(delr)])
    y = delc.sum() - np.concatenate([[0], np.cumsum(delc)])
    row, column = np.divmod(np.arange(rows * columns), columns)
    corner = row * (columns + 1) + column
    outlines = Outlines(
        vertices=np.column_stack([np.tile(x, rows + 1), np.repeat(y, columns + 1)]),
        corners=(corner[:, None] + [0, 1, columns + 2, columns + 1]).ravel(),
        starts=4 * np.arange(rows * columns + 1),
        centres=np.column_stack([x[column] + delr[column] / 2, y[row] - delc[row] / 2]),
    )
    west, north = np.flatnonzero(column < columns - 1), np.flatnonzero(row < rows - 1)
    plan = Faces(
        first=np.concatenate([west, north]),
        second=np.concatenate([west + 1, north + columns]),
        direction=np.full(len(west) + len(north), Direction.HORIZONTAL, np.int8),
        first_length=np.concatenate([delr[column[west]], delc[row[north]]]) / 2,
        second_length=np.concatenate([delr[column[west] + 1], delc[row[north] + 1]]) / 2,
        width=np.concatenate([delc[row[west]], delr[column[north]]]),
        angle=np.repeat([0, -np.pi / 2], [len(west), len(north)]),
    )
    area = np.outer(delc, delr).ravel()
    grid, faces = _layered(name, (rows, columns), plan, area, top, botm, idomain, first_cell)
    grid = replace(grid, column_widths=delr, row_widths=delc)
    return placed(grid, outlines, origin, rotation, crs), faces


def vertex_grid(
    name: str, outlines: Outlines, top: Floats, botm: Floats, idomain: Ints, first_cell: int = 0
) -> tuple[Grid, Faces]:
    """A grid of layers of polygons, not yet `placed`.

    Parameters
    ----------
    outlines : Outlines
        In the grid's own coordinates, each clockwise.
    name, top, botm, idomain, first_cell
        As for `structured_grid`.

    Returns
    -------
    Grid, Faces
    """
    count, start = len(outlines.centres), outlines.corners
    polygon = np.repeat(np.arange(count), np.diff(outlines.starts))
    following = np.arange(len(start)) + 1
    following[outlines.starts[1:] - 1] = outlines.starts[:-1]
    end = start[following]
    a = outlines.vertices[start] - outlines.centres[polygon]
    b = outlines.vertices[end] - outlines.centres[polygon]
    twice_triangle = a[:, 1] * b[:, 0] - a[:, 0] * b[:, 1]
    area = np.bincount(polygon, twice_triangle) / 2
    if area.min() <= 0:
        raise InputError(
            f"Cell {area.argmin() + 1} of the model '{name}' has no area, or its vertices do not "
            "run clockwise."
        )

    # Neighbours run along their edge in opposite senses. MODFLOW counts only their first edge.
    key, reverse = (p * len(outlines.vertices) + q for p, q in [(start, end), (end, start)])
    order = np.argsort(key, kind="stable")
    twin = order[np.searchsorted(key[order], reverse).clip(max=len(key) - 1)]
    along = b - a
    length = np.hypot(*along.T)
    edge = np.flatnonzero((key[twin] == reverse) & (polygon < polygon[twin]) & (length > 0))
    edge = edge[np.unique(polygon[edge] * count + polygon[twin[edge]], return_index=True)[1]]
    plan = Faces(
        first=polygon[edge],
        second=polygon[twin[edge]],
        direction=np.full(len(edge), Direction.HORIZONTAL, np.int8),
        first_length=np.abs(twice_triangle[edge]) / length[edge],
        second_length=np.abs(twice_triangle[twin[edge]]) / length[edge],
        width=length[edge],
        angle=np.arctan2(along[edge, 0], -along[edge, 1]),
    )
    return _layered(name, (count,), plan, area, top, botm, idomain, first_cell)


def placed(
    grid: Grid,
    outlines: Outlines | None,
    origin: tuple[float, float],
    rotation: float,
    crs: str | None,
) -> Grid:
    """`grid` with `outlines` turned by `rotation` degrees and moved to `origin`."""
    if outlines is not None:
        cos, sin = np.cos(np.radians(rotation)), np.sin(np.radians(rotation))
        turn = np.array([[cos, sin], [-sin, cos]])
        outlines = replace(
            outlines,
            vertices=outlines.vertices @ turn + origin,
            centres=outlines.centres @ turn + origin,
        )
    return replace(grid, outlines=outlines, origin=origin, rotation=rotation, crs=crs)


def numbered_grid(
    name: str,
    shape: tuple[int, ...],
    top: Floats,
    bottom: Floats,
    area: Floats,
    idomain: Ints,
    first_cell: int,
) -> Grid:
    """A grid of any kind from the values at its nodes, with its active ones numbered."""
    active = idomain > 0
    if not active.any():
        raise InputError(f"The model '{name}' has no active cell.")
    require_memory_for_cells(len(active), first_cell + int(active.sum()))
    thin = np.flatnonzero(active & ~(top > bottom))
    if len(thin):
        raise InputError(
            f"The active cell {node_name(shape, thin[0])} of the model '{name}' has no thickness: "
            f"its top is {top[thin[0]]:g} and its bottom {bottom[thin[0]]:g}."
        )
    cell_of_node = np.where(active, first_cell + np.cumsum(active) - 1, -1)
    return Grid(
        name=name, shape=shape, cell_of_node=cell_of_node, top=top, bottom=bottom, area=area
    )


def _layered(
    name: str,
    plan_shape: tuple[int, ...],
    plan: Faces,
    area: Floats,
    top: Floats,
    botm: Floats,
    idomain: Ints,
    first_cell: int,
) -> tuple[Grid, Faces]:
    top, bottom, idomain = np.ravel(top), np.ravel(botm), np.ravel(idomain)
    size, layers = len(area), len(bottom) // len(area)
    if len(top) < len(bottom):
        top = np.concatenate([top, bottom[:-size]])
    shape = (layers, *plan_shape)
    grid = numbered_grid(name, shape, top, bottom, np.tile(area, layers), idomain, first_cell)
    half = (top - bottom)[idomain > 0] / 2
    parts = []
    above = np.full(size, -1)
    for cell, domain in zip(
        grid.cell_of_node.reshape(layers, size), idomain.reshape(layers, size), strict=True
    ):
        pair = np.flatnonzero((above >= 0) & (cell >= 0))
        vertical = Faces(
            first=above[pair],
            second=cell[pair],
            direction=np.full(len(pair), Direction.VERTICAL, np.int8),
            first_length=half[above[pair] - first_cell],
            second_length=half[cell[pair] - first_cell],
            width=area[pair],
            angle=np.zeros(len(pair)),
        )
        layer = replace(plan, first=cell[plan.first], second=cell[plan.second])
        parts += [vertical, selected(layer, (layer.first >= 0) & (layer.second >= 0))]
        above = np.where(domain < 0, above, cell)
    return grid, joined(parts)
