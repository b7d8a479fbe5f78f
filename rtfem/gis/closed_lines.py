"""The areas within closed lines, as CAD programs and Google Earth's paths give them."""

from typing import Any

import numpy as np
import shapely

from rtfem.base.errors import InputError

_MOST_GAP = 1e-3  # between the ends of a line that counts as closed, as a share of its length


def enclosed_area(lines: Any, fault: str) -> Any:
    """The area within lines that may come in pieces. A ring within a ring is a hole.

    `fault` begins the refusal of lines that stay open.
    """
    pieces = shapely.get_parts(shapely.line_merge(shapely.union_all(lines)))
    linework = shapely.union_all([*pieces, *_bridges(pieces)])
    area = shapely.build_area(linework)
    loose = shapely.polygonize_full([linework])[2]
    if area.is_empty or loose.length > 10 * _MOST_GAP * linework.length:
        raise InputError(
            f"{fault}, or else lines that close. These do not. Close them in a GIS, or choose "
            "another layer; a river is given as the `lines` of a boundary."
        )
    return area


def enclosed_by_each(lines: Any, fault: str) -> Any:
    """A polygon for each feature, which so keeps its attributes.

    Where only several features together close, each stands for the whole area.
    """
    try:
        return np.array([enclosed_area(line, fault) for line in lines])
    except InputError:
        return np.full(len(lines), enclosed_area(lines, fault))


def _bridges(pieces: Any) -> Any:
    """Lines across the small gaps between loose ends."""
    open_pieces = pieces[~shapely.is_closed(pieces)]
    ends = np.concatenate([shapely.get_point(open_pieces, 0), shapely.get_point(open_pieces, -1)])
    points, counts = np.unique(shapely.get_coordinates(ends), axis=0, return_counts=True)
    loose = shapely.points(points[counts == 1])
    gap = _MOST_GAP * shapely.length(pieces).sum()
    if len(loose) < 2 or not gap:
        return []
    one, other = shapely.STRtree(loose).query_nearest(loose, max_distance=gap, exclusive=True)
    return shapely.shortest_line(loose[one], loose[other])
