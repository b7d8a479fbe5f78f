"""The coarse level for thin cells, in which heads differ little down a column of unknowns.

A *stack* is a run of unknowns above one another. With R the resistance from its bottom to its top,
and C the sum of its sideways conductances, a smoother that is exact along the stack damps every
error but the constant one at a rate that depends on R C alone. So stacks grow until R C reaches a
limit. The constants make a nearly plane problem, which is cheap to factorise.
"""

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.petsc import PETSc
from rtfem.solvers.system import diagonal_of

_LIMIT = 100.0  # of R C
_THIN = 0.1  # the most of an unknown's conductance that may go sideways


def stacks_of(matrix: PETSc.Mat, points: Floats) -> Ints:
    """The stack of each of this rank's unknowns, counted from 0. `points` are their x, y and z."""
    size = len(points)
    if not size:
        return np.zeros(0, PETSc.IntType)
    plan = np.rint((points[:, :2] - points[0, :2]) / (1e-7 * np.ptp(points, axis=0).max() or 1.0))
    order = np.lexsort((points[:, 2], *plan.T))
    starts, columns, values = matrix.getValuesCSR()
    above = np.full(size, -1, columns.dtype)
    upright = (plan[order[1:]] == plan[order[:-1]]).all(axis=1)
    above[order[:-1][upright]] = order[1:][upright] + matrix.getOwnershipRange()[0]
    links = np.flatnonzero(columns == above.repeat(np.diff(starts)))
    upward = np.zeros(size)
    upward[np.searchsorted(starts, links, "right") - 1] = np.maximum(-values[links], 0.0)

    downward = np.append(0.0, upward[order[:-1]])
    diagonal = diagonal_of(matrix)[order]
    sideways = np.abs(diagonal - upward[order] - downward)
    # Quadratic elements and tall cells couple strongly beyond the column, and make no stacks.
    thin = sideways < _THIN * diagonal
    begins = (downward == 0) | ~(thin & np.roll(thin, 1))
    linked = np.append(~begins, False)
    here = np.flatnonzero(begins)
    resistance, conductance = np.zeros(len(here)), sideways[here]
    while len(here):  # one level of all the columns at a time
        going_on = linked[here + 1]
        here = here[going_on] + 1
        resistance = resistance[going_on] + 1 / downward[here]
        conductance = conductance[going_on] + sideways[here]
        begins[here] = full = resistance * conductance > _LIMIT
        resistance[full], conductance[full] = 0.0, sideways[here[full]]
    stacks = np.empty(size, PETSc.IntType)
    stacks[order] = np.cumsum(begins) - 1
    return stacks


def interpolation(matrix: PETSc.Mat, stacks: Ints) -> PETSc.Mat:
    """Gives each unknown the value of its stack. Collective."""
    comm, count = matrix.comm.tompi4py(), int(stacks.max(initial=-1)) + 1
    rows = np.arange(len(stacks) + 1, dtype=PETSc.IntType)
    csr = rows, stacks + PETSc.IntType(comm.scan(count) - count), np.ones(len(stacks))
    return PETSc.Mat().createAIJ((matrix.getSizes()[0], (count, None)), csr=csr, comm=comm)
