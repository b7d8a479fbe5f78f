"""Warnings about what the mesh could not keep of the user's shapes."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import shapely

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import place
from rtfem.gis.sizing import SizeField
from rtfem.gis.tidy import EDGE_GAP

_CURE = "Give a smaller size if that matters."


def area_warnings(
    key: str, true: Any, meshed: Any, size: SizeField, origin: Floats, tolerance: float
) -> Iterator[str]:
    """Tell of strips and gaps that closed, of pieces that broke apart, and of a changed area."""
    faults = []
    change = meshed.area / true.area - 1
    if abs(change) > tolerance:
        faults.append(f"its area is {abs(change):.1%} too {'large' if change > 0 else 'small'}")
    # Slits of no real width, as between polygons that were meant to meet, are no loss.
    hair = 1e-3 * size.largest
    pieces = shapely.get_parts(true.buffer(hair, quad_segs=1))
    parts = shapely.get_parts(meshed.buffer(hair, quad_segs=1))
    piece, part = shapely.STRtree(parts).query(pieces, "intersects")
    if len(np.unique(piece)) < len(piece):
        faults.append("it falls apart at a neck")
    if len(np.unique(part)) < len(part):
        faults.append("separate parts of it are joined")
    samples = _samples(shapely.boundary(pieces), size)
    lost = distances(samples, meshed.boundary) / size(samples)
    if lost.max() > 2:
        faults.append(
            f"a narrow part or gap near {rounded_place(samples[lost.argmax()] + origin)} is lost"
        )
    if faults:
        yield f"{key} has detail finer than the cells: {', and '.join(faults)}. {_CURE}"


def line_warnings(
    key: str, true: Any, meshed: Any, outline: Any, size: SizeField, origin: Floats
) -> Iterator[str]:
    """Tell of stretches that are not in the mesh, apart from those that plainly leave the site."""
    samples = _samples(true, size)
    outside = np.zeros(len(samples))
    beyond = ~shapely.intersects_xy(outline, samples)
    outside[beyond] = distances(samples[beyond], outline.boundary)
    lost = (distances(samples, meshed) - 4 * outside) / size(samples)
    if lost.max(initial=0) > 1:
        worst = lost.argmax()
        cause = (
            f"runs {outside[worst]:.3g} outside the outline. If it is meant to be the edge, snap "
            "it to the outline in a GIS."
            if beyond[worst]
            else f"has detail finer than the cells. {_CURE}"
        )
        yield f"{key} is left out near {rounded_place(samples[worst] + origin)}, where it {cause}"


def length_warnings(
    key: str, true: Any, meshed: Any, outline: Any, size: SizeField
) -> Iterator[str]:
    """Tell of bends that were cut off, and of lines side by side that became one."""
    pieces = segments_of(shapely.segmentize(shapely.union_all(true), size.largest / 8))
    middles = shapely.get_coordinates(shapely.centroid(pieces))
    on_site = shapely.intersects_xy(outline, middles)
    on_site |= distances(middles, meshed) < EDGE_GAP * size(middles)
    length = shapely.length(pieces[on_site]).sum()
    lost = length - shapely.length(meshed).sum()
    if lost > max(0.05 * length, size.largest):
        yield (
            f"{key} has bends or branches closer than the cells, and is {lost / length:.0%} "
            f"shorter in the mesh. A conductance or an inflow loses as much. {_CURE}"
        )


def shore(polygons: Any, outline: Any, size: float) -> Floats:
    """Points, half a cell apart, of an outline where polygons touch it and cover no cell."""
    points = shapely.get_coordinates(shapely.segmentize(outline.boundary, size / 2))
    spots, area = shapely.points(points), shapely.union_all(polygons)
    overlap = area.intersection(outline).buffer(-EDGE_GAP * size / 2, quad_segs=1)
    shapely.prepare([area, overlap])
    touched = shapely.dwithin(area, spots, EDGE_GAP * size)
    points = points[touched & ~shapely.dwithin(overlap, spots, size)]
    # A detailed outline has many vertices to a cell.
    return points[np.unique(np.floor(2 * points / size), axis=0, return_index=True)[1]]


def overlap_warnings(edges: Mapping[str, Ints], nodes: Floats) -> Iterator[str]:
    """Tell of boundaries that came to lie on each other for more than a junction's length."""
    keys = {name: ends[:, 0] * len(nodes) + ends[:, 1] for name, ends in edges.items()}
    for one, other in combinations(keys, 2):
        shared = np.intersect1d(keys[one], keys[other])
        if len(shared) > 2:
            yield (
                f"boundary.{one} and boundary.{other} are so close near "
                f"{rounded_place(nodes[shared[0] // len(nodes)])} that they share "
                f"{len(shared)} edges of the mesh. {_CURE}"
            )


def _samples(lines: Any, size: SizeField) -> Floats:
    return shapely.get_coordinates(shapely.segmentize(lines, size.largest / 2))


def segments_of(lines: Any) -> Any:
    """Each straight piece as a line of its own, which a search tree can tell apart."""
    nodes, line = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    starts = np.flatnonzero(np.diff(line) == 0)
    return shapely.linestrings(np.stack([nodes[starts], nodes[starts + 1]], axis=1))


def distances(points: Floats, lines: Any) -> Floats:
    """From each point to the nearest of the lines."""
    tree = shapely.STRtree(segments_of(lines))
    return tree.query_nearest(shapely.points(points), return_distance=True, all_matches=False)[1]


def rounded_place(point: Floats) -> str:
    return place(float(f"{coordinate:.7g}") for coordinate in point)
