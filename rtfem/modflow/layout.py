"""Where a simulation's active cells lie: all that a saved result keeps of the model's grids."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.modflow.geometry import node_name
from rtfem.modflow.simulation import Outlines, Simulation


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    """The same on every rank. Each cell is an upright prism on one of the `outlines`."""

    shapes: dict[str, tuple[int, ...]]  # of the grids, by the names of their models
    schematic: bool  # the model gives no outlines, so the cells stand in a row by their numbers
    outlines: Outlines  # of all the grids
    # For each cell:
    grid: Ints
    node: Ints
    layer: Ints
    polygon: Ints
    top: Floats
    bottom: Floats

    @classmethod
    def of(cls, simulation: Simulation) -> "Layout":
        """The layout of a simulation's cells."""
        cells, grids = simulation.cells, simulation.grids
        plans = [grid.outlines for grid in grids if grid.outlines is not None]
        schematic = len(plans) < len(grids)
        if schematic:
            counts = np.array([len(grid.top) for grid in grids])
            plans = [_in_a_row(counts.sum())]
        else:
            counts = np.array([len(plan.centres) for plan in plans])
        return cls(
            shapes={grid.name: tuple(map(int, grid.shape)) for grid in grids},
            schematic=schematic,
            outlines=_merged(plans),
            grid=cells.grid,
            node=cells.node,
            layer=cells.layer,
            polygon=(np.cumsum(counts) - counts)[cells.grid] + cells.node % counts[cells.grid],
            top=cells.top,
            bottom=cells.bottom,
        )

    @property
    def count(self) -> int:
        """Of the cells."""
        return len(self.node)

    @cached_property
    def layer_count(self) -> int:
        """Down to the lowest that has an active cell."""
        return int(self.layer.max()) + 1

    @cached_property
    def centres(self) -> Floats:
        """x, y and z of each cell."""
        return np.column_stack([self.outlines.centres[self.polygon], (self.top + self.bottom) / 2])

    @cached_property
    def polygons(self) -> Any:
        """The outlines, as an array of Shapely's polygons."""
        import shapely

        plan = self.outlines
        owner = np.repeat(np.arange(len(plan.centres)), np.diff(plan.starts))
        return shapely.polygons(shapely.linearrings(plan.vertices[plan.corners], indices=owner))

    @cached_property
    def boxes(self) -> tuple[Floats, Floats]:
        """The lowest and the highest x and y of each outline."""
        corners, starts = self.outlines.vertices[self.outlines.corners], self.outlines.starts[:-1]
        return np.minimum.reduceat(corners, starts), np.maximum.reduceat(corners, starts)

    @cached_property
    def used_polygons(self) -> Ints:
        """Those with an active cell, in order."""
        return np.flatnonzero(np.bincount(self.polygon))

    def _are_boxes(self) -> bool:
        """Whether every outline is its own box, as in a structured grid that is not turned."""
        plan = self.outlines
        if (np.diff(plan.starts) != 4).any():
            return False
        corners = plan.vertices[plan.corners].reshape(-1, 4, 2)
        return bool((corners == np.roll(corners, 1, axis=1)).any(axis=2).all())

    def name(self, cell: int) -> str:
        """A cell as the model's files count it, such as "(3, 20, 10)"."""
        model, shape = list(self.shapes.items())[self.grid[cell]]
        return node_name(shape, self.node[cell]) + f" of {model}" * (len(self.shapes) > 1)

    def numbers(self, cell: int) -> list[str | int]:
        """A cell as a case gives it: [3, 20, 10], after its model's name if there are several."""
        model, shape = list(self.shapes.items())[self.grid[cell]]
        numbers = [int(index) + 1 for index in np.unravel_index(self.node[cell], shape)]
        return [model, *numbers] if len(self.shapes) > 1 else [*numbers]

    def rim(self, cells: Ints) -> Floats:
        """The edges around some cells in plan, at their tops: shape (edges, 2, 3)."""
        plan = self.outlines
        polygons, first = np.unique(self.polygon[cells], return_index=True)
        sides = np.diff(plan.starts)[polygons]
        owner, side = spread(sides)
        along = (side[:, None] + np.arange(2)) % sides[owner, None]
        ends = plan.corners[plan.starts[polygons[owner], None] + along]
        _, edge, uses = np.unique(np.sort(ends), axis=0, return_index=True, return_counts=True)
        edge = edge[uses == 1]
        heights = self.top[cells[first[owner[edge]]], None].repeat(2, axis=1)
        return np.dstack([plan.vertices[ends[edge]], heights])

    def in_model_shapes(self, values: np.ndarray) -> dict[str, np.ma.MaskedArray]:
        """Values of the cells as an array for each model, masked where it is inactive.

        Under the mask lie NaN, or -1 among whole numbers. Further axes of `values` are kept.
        """
        arrays = {}
        for index, (name, shape) in enumerate(self.shapes.items()):
            gap, own = np.nan if values.dtype.kind == "f" else -1, self.grid == index
            kind = np.promote_types(values.dtype, np.int8)
            nodes = np.ma.array(np.full((np.prod(shape), *values.shape[1:]), gap, kind), mask=True)
            nodes[self.node[own]] = values[own]
            arrays[name] = nodes.reshape(*shape, *values.shape[1:])
        return arrays

    def beneath(self, points: Floats) -> tuple[Ints, Ints]:
        """Every pair of a point (x, y) and a cell at that place, by point and then by cell."""
        import shapely

        point, polygon = self._tree.query(shapely.points(points), predicate="intersects")
        order, starts = self._cells_by_polygon
        pair, within = spread(np.diff(starts)[polygon])
        point, cell = point[pair], order[starts[polygon[pair]] + within]
        by_point = np.lexsort((cell, point))
        return point[by_point], cell[by_point]

    def overlapping(self) -> tuple[int, int] | None:
        """Two cells of different grids in one place, if a sample of the cells shows any."""
        if len(self.shapes) == 1:
            return None
        tried = np.arange(0, self.count, self.count // 2000 + 1)
        point, other = self.beneath(self.centres[tried, :2])
        cell, z = tried[point], self.centres[tried[point], 2]
        inside = (self.bottom[other] < z) & (z < self.top[other])
        found = np.flatnonzero(inside & (self.grid[cell] != self.grid[other]))
        return (int(cell[found[0]]), int(other[found[0]])) if len(found) else None

    def under_pixels(self, north_west: Any, steps: Any, shape: Any) -> tuple[Ints, Ints]:
        """Every pair of a pixel and an outline that holds its centre. Pixels count row by row."""
        used, signed = self.used_polygons, np.multiply(steps, [1, -1])
        ends = np.array([(corner[used] - north_west) / signed - 0.5 for corner in self.boxes])
        first = np.ceil(ends.min(axis=0) - 1e-9).clip(0).astype(int)
        last = np.minimum(np.floor(ends.max(axis=0) + 1e-9), np.array(shape[::-1]) - 1).astype(int)
        sizes = (last - first + 1).clip(0)
        box, within = spread(sizes.prod(axis=1))
        row, column = np.divmod(within, sizes[box, 0])
        row, column, polygon = row + first[box, 1], column + first[box, 0], used[box]
        if self._are_boxes():
            return row * shape[1] + column, polygon
        import shapely

        x, y = (north_west + (np.column_stack([column, row]) + 0.5) * signed).T
        shapely.prepare(self.polygons[used[sizes.prod(axis=1) > 8]])
        inside = shapely.intersects_xy(self.polygons[polygon], x, y)
        return (row * shape[1] + column)[inside], polygon[inside]

    @cached_property
    def _tree(self) -> Any:
        import shapely

        return shapely.STRtree(self.polygons)

    @cached_property
    def _cells_by_polygon(self) -> tuple[Ints, Ints]:
        counts = np.bincount(self.polygon, minlength=len(self.outlines.centres))
        return np.argsort(self.polygon, kind="stable"), np.append(0, np.cumsum(counts))


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count, and beside it 0, 1, … below that count.

    Examples
    --------
    >>> spread(np.array([2, 0, 1]))
    (array([0, 0, 2]), array([0, 1, 0]))
    """
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]


def _in_a_row(count: int) -> Outlines:
    """Node n, counted from 1, as a bar at x = n."""
    x, height, left = np.arange(count + 1) + 0.5, count / 4, 2 * np.arange(count)
    return Outlines(
        vertices=np.column_stack([x.repeat(2), np.tile([0, height], count + 1)]),
        corners=(left[:, None] + np.array([0, 1, 3, 2])).ravel(),
        starts=4 * np.arange(count + 1),
        centres=np.column_stack([x[:-1] + 0.5, np.full(count, height / 2)]),
    )


def _merged(plans: list[Outlines]) -> Outlines:
    firsts = np.cumsum([0, *(len(plan.vertices) for plan in plans)])
    return Outlines(
        vertices=np.vstack([plan.vertices for plan in plans]),
        corners=np.concatenate([p.corners + n for p, n in zip(plans, firsts, strict=False)]),
        starts=np.cumsum(np.concatenate([[0], *(np.diff(plan.starts) for plan in plans)])),
        centres=np.vstack([plan.centres for plan in plans]),
    )
