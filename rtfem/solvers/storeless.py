"""Unknowns that store no water, such as the flows of a stream.

Their rows s of the equations hold at every instant, so they follow the others, d:

    h_s = −A_ss⁻¹ A_sd h_d
"""

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.petsc import PETSc
from rtfem.solvers.cost import MatrixProfile
from rtfem.solvers.linear import LinearSolver
from rtfem.solvers.system import System, product


class StorelessUnknowns:
    """Collective."""

    def __init__(self, system: System, profile: MatrixProfile) -> None:
        self._matrix, self._rows = system.matrix, np.flatnonzero(system.storeless)
        self._solver = None
        if system.comm.allreduce(len(self._rows)):
            numbers = (self._matrix.getOwnershipRange()[0] + self._rows).astype(PETSc.IntType)
            chosen = PETSc.IS().createGeneral(numbers, comm=self._matrix.comm)
            block = self._matrix.createSubMatrix(chosen, chosen)
            self._solver = LinearSolver(block, profile, "direct", lambda _: None)

    def balanced(self, vector: Floats) -> Floats:
        """The vector, with the values that these unknowns take when nothing loads them."""
        if self._solver is not None:
            vector[self._rows] = 0
            vector[self._rows] = -self._solver.solve(product(self._matrix, vector)[self._rows])
        return vector
