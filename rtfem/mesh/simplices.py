"""Splitting cells into triangles and tetrahedra that fit their neighbours'.

Each cell is coned from its lowest-numbered corner over the faces that do not hold that corner.
So every quadrilateral is cut through its own lowest corner, whichever cell it is seen from.
"""

import basix
import numpy as np

from rtfem.base.arrays import Ints

SIMPLICES = ("point", "interval", "triangle", "tetrahedron")


def split_cells(cells: Ints, cell_type: str) -> tuple[Ints, Ints]:
    """The simplices of cells whose corners are in Basix order, and the cell of each.

    A cell with a repeated corner gives some simplices with a repeated corner, and no volume.
    """
    if cell_type in SIMPLICES:
        return cells, np.arange(len(cells))
    topology = basix.topology(basix.CellType[cell_type])
    dim = len(topology) - 1
    lowest = cells.argmin(axis=1)
    pieces, parents = [], []
    for face in topology[dim - 1]:
        chosen = np.flatnonzero(~np.isin(lowest, face))
        face_type = "quadrilateral" if len(face) == 4 else SIMPLICES[dim - 1]
        bases, of_face = split_cells(cells[chosen[:, None], face], face_type)
        parent = chosen[of_face]
        pieces.append(np.column_stack([cells[parent, lowest[parent]], bases]))
        parents.append(parent)
    all_parents = np.concatenate(parents)
    order = np.argsort(all_parents, kind="stable")
    return np.concatenate(pieces)[order], all_parents[order]
