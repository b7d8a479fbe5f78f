"""What keeps Newton's method going where cells drain: limits on steps, and a regular Jacobian."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from rtfem.base.arrays import Floats, Mask
from rtfem.modflow.simulation import Cells

_KEPT = 0.1  # of its saturated thickness, by the lowest cell of a column in one step
_THIN = 1e-4  # the share of its thickness below which it may drain altogether


def trapped(jacobian: sparse.csr_array, fixed: Mask) -> Mask:
    """The unknowns from which no water can reach a boundary. They make the Jacobian singular.

    Raising the unknown j sends water to the row i if J[i, j] is not zero, and out of the model if
    the column j does not sum to zero.
    """
    size = len(fixed)
    sums = np.bincount(jacobian.indices, jacobian.data, size)
    exits = np.flatnonzero(fixed | (np.abs(sums) > 1e-13 * np.abs(jacobian.diagonal())))
    carries = jacobian.data != 0
    starts = np.append(0, np.cumsum(carries))[jacobian.indptr]
    upstream = np.concatenate([jacobian.indices[carries], exits], dtype=np.int32)
    structure = upstream, np.append(starts, len(upstream)).astype(np.int32)
    graph = sparse.csr_array((np.ones(len(upstream)), *structure), (size + 1, size + 1))
    result = np.ones(size + 1, bool)
    result[breadth_first_order(graph, size, return_predecessors=False)] = False
    return result[:-1]


def within_reach(old: Floats, new: Floats, middle: float, relief: float) -> Floats:
    """Heads that move no more than the model's `relief`, or their distance from its `middle`."""
    most = np.maximum(relief, np.abs(old - middle))
    return np.clip(new, old - most, old + most)


def above_the_base(cells: Cells, lowest: Mask, old: Floats, new: Floats) -> Floats:
    """Heads that drain a column of the Newton formulation only by degrees.

    A column whose `lowest` cell is dry carries no water, so the Jacobian then no longer says where
    its head belongs.
    """
    saturated = old - cells.bottom
    holds = lowest & (saturated > _THIN * (cells.top - cells.bottom))
    return np.where(holds, np.maximum(new, cells.bottom + _KEPT * saturated), new)
