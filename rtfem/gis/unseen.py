"""Finds the parts of polygons that fall between the midpoints of a mesh's cells."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from rtfem.base.arrays import Floats, Mask
from rtfem.base.parallel import bounds, highest, summed
from rtfem.base.petsc import MPI

_REACH = 1.5  # in cell widths, within which some cell must stand for a place
_NEIGHBOURS = 24
_MOST_SAMPLES = 100_000
_AROUND = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])


def unseen_place(
    comm: MPI.Comm, corners: Floats, taken: Floats, polygons: Any, values: Floats, *, to_edge: bool
) -> Floats | None:
    """A place on some polygon's border near which no cell takes that polygon's value. Collective.

    `corners` has the shape (cells, corners, 2), and `taken` holds the value of each cell.
    Unless `to_edge`, a polygon may touch the mesh from outside, as the next unit of a map does.
    """
    widths = np.ptp(corners, axis=1).max(axis=1)
    typical = float(np.divide(*summed(comm, [widths.sum(), len(widths)])))
    low, high = bounds(comm, corners.reshape(-1, 2))
    box = shapely.box(*(low - typical), *(high + typical))
    borders = shapely.intersection(shapely.boundary(polygons), box)
    step = max(typical / 2, shapely.length(borders).sum() / _MOST_SAMPLES)
    samples, polygon = shapely.get_coordinates(shapely.segmentize(borders, step), return_index=True)
    # A detailed border has many vertices to a cell.
    squares = np.column_stack([polygon, (samples - low) // step]).astype(np.int64)
    kept = np.diff(squares, axis=0, prepend=-1).any(axis=1)
    samples, polygon = samples[kept], polygon[kept]

    seen, width = np.zeros(len(samples), bool), np.zeros(len(samples))
    if len(corners) and len(samples):
        ranks = list(range(1, min(_NEIGHBOURS, len(corners)) + 1))
        distance, cell = KDTree(corners.mean(axis=1)).query(samples, k=ranks)
        near = distance < _REACH * widths[cell]
        seen = (near & (taken[cell] == values[polygon, None])).any(axis=1)
        width = (near * widths[cell]).max(axis=1)
    width = highest(comm, width)
    doubted = (summed(comm, seen.astype(np.int32)) == 0) & (width > 0)
    if not doubted.any():
        return None
    samples, width = samples[doubted], width[doubted]
    probes = samples[:, None] + (0.1 if to_edge else 0.3) * width[:, None, None] * _AROUND
    inside = summed(comm, covered(corners, probes.reshape(-1, 2), 0).astype(np.int32)) > 0
    lost = (np.any if to_edge else np.all)(inside.reshape(-1, len(_AROUND)), axis=1)
    return samples[lost.argmax()] if lost.any() else None


def covered(corners: Floats, points: Floats, margin: float) -> Mask:
    """Which points lie in or just beside one of the cells with these corners."""
    ring = [0, 1, 3, 2] if corners.shape[1] == 4 else [0, 1, 2]
    cells = shapely.polygons(corners[:, ring])
    found = np.zeros(len(points), bool)
    found[shapely.STRtree(shapely.points(points)).query(cells, "dwithin", margin)[1]] = True
    return found
