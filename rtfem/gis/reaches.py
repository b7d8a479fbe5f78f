"""Which reach each piece of a river belongs to, by a column of a layer."""

import re
from collections.abc import Callable

import numpy as np
import shapely

from rtfem.base.arrays import Floats
from rtfem.gis.layer import Features

_NEAR = 1.5  # sizes of a piece, within which a line lies on it


def reach_names(
    features: Features, column: str, places: Floats, sizes: Floats, warn: Callable[[str], None]
) -> np.ndarray:
    """For each place in plan, the name of its polygon, of its line, or of the nearest point.

    It is "" in no polygon, and far from every line. `sizes` are those of the pieces or cells.
    """
    names = [reach_name(cell) for cell in features.text(column)]
    for text in features.warnings:
        warn(text)
    nearest, distance = np.full(len(places), -1), np.zeros(len(places))
    if len(places):
        tree = shapely.STRtree(features.shapes)
        (spot, feature), gaps = tree.query_nearest(shapely.points(places), return_distance=True)
        np.maximum.at(nearest, spot, feature)
        distance[spot] = gaps
    if features.dim:
        nearest[distance > sizes * (_NEAR if features.dim == 1 else 0.25)] = -1
    return np.array([*names, ""])[nearest]


def reach_name(cell: str) -> str:
    """Of a cell of a table. A column of whole numbers may have been saved as decimals."""
    return re.sub(r"^(-?\d+)\.0*$", r"\1", cell.strip())
