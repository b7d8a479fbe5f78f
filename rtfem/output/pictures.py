"""A field on pixels, so that a picture costs the same on any mesh and no rank holds the field."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.output.plots import Picture
from rtfem.results.data import ResultData

_PIXELS = 200_000
_SECTION = (150, 450)
_ON_CUT = 0.01  # of the width across it
_PROFILE_NODES = 2000


def axis_label(data: ResultData, axis: int) -> str:
    return f"{'xyz'[data.solution.grid.axes[axis]]} ({data.summary['units']['length']})"


def plan(data: ResultData, values: Floats) -> Picture:
    """A 2D mesh, or the top of a 3D one. Collective."""
    grid = data.solution.grid
    low, high = (corner[:2] for corner in grid.extent())
    tallness = np.clip((high - low)[1] / (high - low)[0], 0.4, 2.5)
    shape = int(np.sqrt(_PIXELS * tallness)), int(np.sqrt(_PIXELS / tallness))
    steps = (high - low) / shape[::-1]
    image, inside = grid.plan(values, (low[0], high[1]), steps, shape)
    extent = (low[0], high[0], low[1], high[1])
    return Picture(image, inside, extent, (axis_label(data, 0), axis_label(data, 1)))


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


def section(data: ResultData, values: Floats, plane: Cut) -> Picture:
    """Collective."""
    grid = data.solution.grid
    along, through, low, high = plane.along, plane.through, plane.low, plane.high
    rows, columns = ((np.arange(count) + 0.5) / count for count in _SECTION)
    points = np.tile(through, (*_SECTION, 1))
    points[..., along] = low[along] + columns * (high - low)[along]
    points[..., 2] = (high[2] - rows * (high - low)[2])[:, None]
    image, inside = grid.sample(values, points.reshape(-1, 3))
    across = f"{'xy'[1 - along]} = {through[1 - along]:.7g}"
    return Picture(
        image.reshape(_SECTION),
        inside.reshape(_SECTION),
        (low[along], high[along], low[2], high[2]),
        (f"{axis_label(data, along)}, at {across}", axis_label(data, 2)),
    )


def profile(data: ResultData, *fields: Floats) -> list[Floats]:
    """The coordinates of a 1D mesh in order, and the fields there. Collective."""
    grid = data.solution.grid
    stride = grid.global_size // _PROFILE_NODES + 1
    local = np.array([grid.points[:, 0], *fields])[:, ::stride]
    rows = np.hstack(grid.comm.allgather(local))
    return list(rows[:, np.argsort(rows[0])])
