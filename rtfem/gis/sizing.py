"""The wanted cell size at each place of a site."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from rtfem.base.arrays import Floats

# How much the size grows for each unit of distance from a finer place.
GROWTH = 0.25
_AREA_PER_NODE = np.sqrt(3) / 2  # among equilateral triangles of side 1


@dataclass(frozen=True)
class Refinement:
    """Points, lines or polygons that ask for cells of some size."""

    shape: Any
    size: float

    def nodes(self) -> float:
        """About how many nodes it adds, with those of the grading around it."""
        # Both sides of a line: the integral of 1 / (size + GROWTH r)² over the distance r.
        along = 2 * self.shape.length / (GROWTH * self.size)
        return (self.shape.area / self.size / self.size + along) / _AREA_PER_NODE


class SizeField:
    """The least of a site's size and of each refinement's, grown with the distance from it."""

    def __init__(self, size: float, refinements: Sequence[Refinement]) -> None:
        self.largest = size
        self._sources = []
        for refinement in refinements:
            if refinement.size < size and not refinement.shape.is_empty:
                trace = shapely.get_coordinates(refinement.shape.segmentize(refinement.size))
                shapely.prepare(refinement.shape)
                self._sources.append((refinement, KDTree(trace)))

    @property
    def uniform(self) -> bool:
        return not self._sources

    def __call__(self, points: Floats) -> Floats:
        sizes = np.full(len(points), self.largest)
        for refinement, trace in self._sources:
            reach = self.largest / GROWTH
            distance = trace.query(points, distance_upper_bound=reach)[0]
            if refinement.shape.area:
                distance[shapely.contains_xy(refinement.shape, points)] = 0
            grown = refinement.size + GROWTH * np.maximum(distance - refinement.size / 2, 0)
            np.minimum(sizes, grown, out=sizes)
        return sizes

    def supports(self, low: Floats, high: Floats) -> Floats:
        """Points in a box between which the field is close to linear: a quadtree's centres."""
        width = float((high - low).max())
        quarters = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]]) / 4
        centres = (low + high)[None] / 2
        found = [centres + 2 * width * quarters]
        while len(centres):
            found.append(centres)
            # The field is cut off at the largest size, so look at the sources themselves.
            near = np.zeros(len(centres), bool)
            for refinement, trace in self._sources:
                reach = (self.largest - refinement.size) / GROWTH + width
                near |= np.isfinite(trace.query(centres, distance_upper_bound=reach)[0])
            split = near & (width > 2 * self(centres))
            centres = (centres[split, None] + width * quarters).reshape(-1, 2)
            width /= 2
        return np.vstack(found)
