"""The axes that a mesh of lines or surfaces spans."""

from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError

# A terrain's plan has at least this share of its area: that of a slope of 25 degrees.
_LEAST_PLAN_SHARE = 0.9


@dataclass(frozen=True)
class Span:
    axes: tuple[int, ...]
    offset: tuple[float, ...]
    warning: str | None = None  # given where a terrain is taken in plan


def span(points: Floats, used: Ints, corners: list[Ints], dim: int) -> Span:
    """`corners` holds the cells of each type, and `used` the points that they have."""
    if dim == 3:
        return Span((0, 1, 2), (0.0, 0.0, 0.0))
    low, high = np.array([(axis.min(), axis.max()) for axis in points.T[:, used]]).T
    extent = high - low
    spanned = extent > 1e-9 * extent.max() + 1e-14 * np.abs([low, high]).max()
    # With too few axes the cells have no size, which the check of the cells reports.
    axes = tuple(sorted(np.argsort(~spanned, kind="stable")[:dim].tolist()))
    warning = None
    if spanned.sum() > dim:
        if dim == 1:
            raise InputError(
                "it holds only lines, and they do not lie along the x, y or z axis. If they "
                "bound a surface, mesh that too: gmsh saves only the cells of physical groups, "
                "so add a Physical Surface."
            )
        if not _is_terrain(points, corners):
            raise InputError(
                "it is a surface that lies in no coordinate plane and is too steep for a terrain. "
                "Turn a section so that it lies along x or y. If it bounds a volume, mesh that "
                "too: gmsh saves only the cells of physical groups, so add a Physical Volume."
            )
        warning = (
            f"the surface is not flat (z from {low[2]:.6g} to {high[2]:.6g}), so it is taken in "
            "plan. Its heights are in the array 'elevation'."
        )
    offset = tuple(0.0 if axis in axes else float(low[axis] + high[axis]) / 2 for axis in range(3))
    return Span(axes, offset, warning)


def _is_terrain(points: Floats, corners: list[Ints]) -> bool:
    first, second, third = points[np.concatenate([cells[:, :3] for cells in corners]).T]
    normals = np.cross(second - first, third - first)
    areas, plans = np.linalg.norm(normals, axis=1), np.abs(normals[:, 2])
    has_walls = (plans < 1e-3 * areas).any()
    return bool(plans.sum() >= _LEAST_PLAN_SHARE * areas.sum() and not has_walls)
