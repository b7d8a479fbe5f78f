"""A field on pixels, so that a picture costs the same on any mesh and no rank holds the field."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.parallel import highest, summed
from rtfem.output.drawings import Frame
from rtfem.results.data import ResultData
from rtfem.solvers.functionals import Functionals
from rtfem.solvers.protocols import Grid

PIXELS = 120_000
_TRUE_SHAPES = 6  # a model that is more times as long as wide is stretched
_SECTION = (100, 300)
_ON_CUT = 0.01  # of the width across it
_PROFILE_NODES = 2000


def axis_label(grid: Grid, axis: int, length: str) -> str:
    return f"{'xyz'[grid.axes[axis]]} ({length})"


def plan_frame(grid: Grid, length: str, pixels: float = PIXELS) -> Frame:
    """About this many pixels over a grid's first two axes. Collective."""
    low, high = (corner[:2] for corner in grid.extent())
    tallness = (high - low)[1] / (high - low)[0]
    if not 1 / _TRUE_SHAPES < tallness < _TRUE_SHAPES:
        tallness = np.clip(tallness, 0.4, 2.5)
    rows, columns = (max(round(np.sqrt(pixels * tallness**power)), 1) for power in (1, -1))
    labels = axis_label(grid, 0, length), axis_label(grid, 1, length)
    return Frame(low, high, (rows, columns), labels)


@dataclass(frozen=True, eq=False)
class Samples:
    """The places at which pixels take their values. Those in one cell of a grid share one.

    Every method is collective.
    """

    frame: Frame
    of_pixels: Ints  # shape (layers, rows, columns); −1 outside the model
    weights: Functionals
    of_cells: bool = False

    @classmethod
    def on(cls, grid: Grid, frame: Frame, layers: int = 1) -> "Samples":
        """The pixels of a grid's first layers."""
        parts = [
            grid.pixel_weights(frame.north_west, frame.steps, frame.shape, layer)
            for layer in range(layers)
        ]
        each = parts[0].count
        rows = np.concatenate([part.rows + each * layer for layer, part in enumerate(parts)])
        nodes = np.concatenate([part.nodes for part in parts])
        weights = np.concatenate([part.weights for part in parts])
        entries = summed(grid.comm, np.bincount(rows, minlength=each * layers))
        covered = np.flatnonzero(entries)
        samples, firsts = np.arange(len(covered)), covered
        if of_cells := bool(entries.max() == 1):
            places = np.zeros(len(entries), np.int64)
            places[rows] = nodes * grid.comm.size + grid.comm.rank
            _, where, samples = np.unique(
                summed(grid.comm, places)[covered], return_index=True, return_inverse=True
            )
            # Numbered as the pixels meet them, whatever the ranks.
            samples, firsts = np.argsort(np.argsort(where))[samples], covered[np.sort(where)]
        of_pixels = np.full(len(entries), -1, np.int32)
        of_pixels[covered] = samples
        pixels = Functionals(grid.comm, len(entries), rows, nodes, weights)
        of_layers = of_pixels.reshape(layers, *frame.shape)
        return cls(frame, of_layers, only_rows(pixels, firsts), of_cells)

    @cached_property
    def _nearest(self) -> Mask:
        weights = self.weights
        most = np.zeros(weights.count)
        np.maximum.at(most, weights.rows, weights.weights)
        return weights.weights >= highest(weights.comm, most)[weights.rows] - 1e-6

    def codes(self, codes: np.ndarray) -> Ints:
        """Of a field of small whole numbers, the nearest node's at each sample."""
        weights, found = self.weights, np.zeros(self.weights.count, np.int32)
        nearest = codes[weights.nodes[self._nearest]].astype(np.int32)
        np.maximum.at(found, weights.rows[self._nearest], nearest)
        return highest(weights.comm, found)

    def image(self, sampled: np.ndarray, outside: Any) -> np.ndarray:
        """Values at the samples on the pixels of the first layer. It does not communicate."""
        return np.append(sampled, outside)[self.of_pixels[0]]


def only_rows(functionals: Functionals, rows: Ints) -> Functionals:
    """These rows, in this order."""
    numbers = np.full(functionals.count, -1)
    numbers[rows] = np.arange(len(rows))
    renumbered = numbers[functionals.rows]
    kept = renumbered >= 0
    nodes, weights = functionals.nodes[kept], functionals.weights[kept]
    return replace(
        functionals, count=len(rows), rows=renumbered[kept], nodes=nodes, weights=weights
    )


def line_samples(grid: Grid, length: str, pixels: float = PIXELS) -> Samples:
    """A 1D grid as one row of pixels, each with its nearest node. Collective."""
    (low,), (high,) = grid.extent()
    columns = int(min(pixels, _PROFILE_NODES))
    stride = grid.global_size // columns + 1
    own = np.arange(0, grid.size, stride)
    by_rank = grid.comm.allgather(grid.points[own, 0])
    order = np.argsort(np.concatenate(by_rank), kind="stable")
    x = np.concatenate(by_rank)[order]
    first = sum(map(len, by_rank[: grid.comm.rank]))
    rows = np.argsort(order)[first : first + len(own)]
    centres = low + (np.arange(columns) + 0.5) * (high - low) / columns
    nearest = np.searchsorted((x[1:] + x[:-1]) / 2, centres).astype(np.int32)
    ends = np.array([low, -0.5]), np.array([high, 0.5])
    frame = Frame(*ends, (1, columns), (axis_label(grid, 0, length), ""))
    weights = Functionals(grid.comm, len(x), rows, own, np.ones(len(own)))
    return Samples(frame, nearest[None, None], weights)


@dataclass(frozen=True, eq=False)
class Cut:
    """An upright plane along the axis `along`, in the box from `low` to `high`."""

    along: int
    through: Floats
    low: Floats
    high: Floats

    def places(self, named: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
        """Where a section shows the places that lie on it."""
        across = 1 - self.along
        nearest = _ON_CUT * (self.high - self.low)[across]
        return {
            name: (at[self.along], at[2])
            for name, at in named.items()
            if abs(at[across] - self.through[across]) <= nearest
        }

    def frame(self, grid: Grid, length: str) -> Frame:
        across, spanned = 1 - self.along, [self.along, 2]
        where = f"at {'xy'[across]} = {self.through[across]:.7g}"
        labels = f"{axis_label(grid, self.along, length)}, {where}", axis_label(grid, 2, length)
        return Frame(self.low[spanned], self.high[spanned], _SECTION, labels)

    def centres(self) -> Floats:
        """Of the pixels of its frame."""
        rows, columns = ((np.arange(count) + 0.5) / count for count in _SECTION)
        points, size = np.tile(self.through, (*_SECTION, 1)), self.high - self.low
        points[..., self.along] = self.low[self.along] + columns * size[self.along]
        points[..., 2] = (self.high[2] - rows * size[2])[:, None]
        return points.reshape(-1, 3)


def cut(data: ResultData) -> Cut:
    """Of a 3D mesh, along its longer side through its first well or slowest place. Collective."""
    grid = data.solution.grid
    low, high = grid.extent()
    along = int(np.argmax((high - low)[:2]))
    # Kept off the very edge, where a ragged outline would leave little to cut.
    slowest = data.summary["response_time"]["at"] or (low + high) / 2
    chosen = next(iter(data.solution.description.wells.values()), slowest)
    through = np.clip(chosen, low + 0.1 * (high - low), high - 0.1 * (high - low))
    return Cut(along, through, low, high)
