"""A field on pixels, so that a picture costs the same on any mesh and no rank holds the field."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtfem.answers.content import Content
from rtfem.base.arrays import Floats
from rtfem.base.parallel import bounds, summed
from rtfem.mesh.locate import locate
from rtfem.output.pixels import paint
from rtfem.output.plots import Picture

_PIXELS = 200_000
_SECTION = (150, 450)
_ON_CUT = 0.01  # of the width across it
_PROFILE_NODES = 2000


def axis_label(content: Content, axis: int) -> str:
    return f"{'xyz'[content.solution.space.mesh.axes[axis]]} ({content.summary['units']['length']})"


def plan(content: Content, values: Floats) -> Picture:
    """A 2D mesh, or the top of a 3D one. Collective."""
    space = content.solution.space
    low, high = bounds(space.comm, space.points[:, :2])
    tallness = np.clip((high - low)[1] / (high - low)[0], 0.4, 2.5)
    shape = int(np.sqrt(_PIXELS * tallness)), int(np.sqrt(_PIXELS / tallness))
    steps = (high - low) / shape[::-1]
    image, inside = paint(space.mesh, space.function(values), (low[0], high[1]), steps, shape)
    extent = (low[0], high[0], low[1], high[1])
    return Picture(image, inside, extent, (axis_label(content, 0), axis_label(content, 1)))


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
        reach = _ON_CUT * (self.high - self.low)[across]
        return {
            name: (at[self.along], at[2])
            for name, at in named.items()
            if abs(at[across] - self.through[across]) <= reach
        }


def cut(content: Content) -> Cut:
    """Of a 3D mesh, along its longer side through its first well or slowest place. Collective."""
    space = content.solution.space
    low, high = bounds(space.comm, space.points)
    along = int(np.argmax((high - low)[:2]))
    # Kept off the very edge, where a ragged outline would leave little to cut.
    slowest = content.summary["response_time"]["at"] or (low + high) / 2
    chosen = next(iter(content.solution.facts["wells"].values()), slowest)
    through = np.clip(chosen, low + 0.1 * (high - low), high - 0.1 * (high - low))
    return Cut(along, through, low, high)


def section(content: Content, values: Floats, plane: Cut) -> Picture:
    """Collective."""
    space = content.solution.space
    along, through, low, high = plane.along, plane.through, plane.low, plane.high
    rows, columns = ((np.arange(count) + 0.5) / count for count in _SECTION)
    points = np.tile(through, (*_SECTION, 1))
    points[..., along] = low[along] + columns * (high - low)[along]
    points[..., 2] = (high[2] - rows * (high - low)[2])[:, None]
    found = locate(space.mesh, points.reshape(-1, 3))
    nodal = space.ghosted(values)[space.cell_dofs[found.cells]]
    image = np.zeros(found.inside.shape)
    image[found.indices] = (nodal * space.basis(found.reference)).sum(axis=1)
    across = f"{'xy'[1 - along]} = {through[1 - along]:.7g}"
    return Picture(
        summed(space.comm, image).reshape(_SECTION),
        found.inside.reshape(_SECTION),
        (low[along], high[along], low[2], high[2]),
        (f"{axis_label(content, along)}, at {across}", axis_label(content, 2)),
    )


def profile(content: Content, *fields: Floats) -> list[Floats]:
    """The coordinates of a 1D mesh in order, and the fields there. Collective."""
    space = content.solution.space
    stride = space.global_size // _PROFILE_NODES + 1
    local = np.array([space.points[:, 0], *fields])[:, ::stride]
    rows = np.hstack(space.comm.allgather(local))
    return list(rows[:, np.argsort(rows[0])])
