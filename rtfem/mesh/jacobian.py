"""The derivative of the map from the reference cell, for many cells at once."""

from typing import Any

import basix
import numpy as np

from rtfem.base.arrays import Floats, Ints, chunks


def lagrange(cell_type: Any, degree: int) -> Any:
    """The Basix element whose nodes are those of a cell of degree 1 or 2."""
    kind = basix.CellType[cell_type] if isinstance(cell_type, str) else cell_type
    return basix.create_element(basix.ElementFamily.P, kind, degree)


def jacobians(points: Floats, cells: Ints, element: Any, reference: Floats) -> Floats:
    """Shape (coordinates, reference axes, reference points, cells)."""
    slopes = element.tabulate(1, reference)[1:, :, :, 0]
    nodes = np.moveaxis(points[cells.T], 2, 0)
    # About the first corner, since map coordinates are in the millions.
    return slopes @ (nodes - nodes[:, :1])[:, None]


def determinant(j: Floats) -> Floats:
    """Of square matrices along the first two axes; far quicker than LAPACK on each."""
    if len(j) == 1:
        return j[0, 0]
    if len(j) == 2:
        return j[0, 0] * j[1, 1] - j[0, 1] * j[1, 0]
    minors = (j[1, a] * j[2, b] - j[1, b] * j[2, a] for a, b in ((1, 2), (2, 0), (0, 1)))
    return np.sum([entry * minor for entry, minor in zip(j[0], minors, strict=True)], axis=0)


def middle_determinants(points: Floats, cells: Ints, element: Any) -> Floats:
    """The determinant in the middle of each cell: negative where the cell is mirrored."""
    middle = element.points.mean(axis=0, keepdims=True)
    parts = (jacobians(points, cells[part], element, middle) for part in chunks(len(cells)))
    return np.concatenate([determinant(part)[0] for part in parts])
