"""Linear functions of a vector of nodal values: point values, flows, and limits from inside."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.parallel import summed
from rtfem.base.petsc import MPI, PETSc


@dataclass(frozen=True, eq=False)
class Functionals:
    """Sparse rows of weights on the owned unknowns. Applying them is collective."""

    comm: MPI.Comm
    count: int
    rows: Ints
    nodes: Ints
    weights: Floats

    @classmethod
    def of_vector(cls, comm: MPI.Comm, weights: Floats) -> "Functionals":
        nodes = np.flatnonzero(weights)
        return cls(comm, 1, np.zeros(len(nodes), np.intp), nodes, weights[nodes])

    @classmethod
    def stacked(cls, comm: MPI.Comm, singles: Sequence["Functionals"]) -> "Functionals":
        rows = np.repeat(np.arange(len(singles)), [len(single.nodes) for single in singles])
        nodes = np.concatenate([single.nodes for single in singles])
        return cls(comm, len(singles), rows, nodes, np.concatenate([s.weights for s in singles]))

    def __call__(self, vector: Floats) -> Floats:
        local = np.bincount(self.rows, self.weights * vector[self.nodes], minlength=self.count)
        return summed(self.comm, local.astype(float))

    def split(self) -> list["Functionals"]:
        """Each row on its own."""
        order = np.argsort(self.rows, kind="stable")
        ends = np.searchsorted(self.rows[order], np.arange(1, self.count + 1))
        return [
            Functionals(self.comm, 1, 0 * own, self.nodes[own], self.weights[own])
            for own in np.split(order, ends)[: self.count]
        ]

    def magnitudes(self) -> "Functionals":
        return replace(self, weights=np.abs(self.weights))

    def without(self, nodes: Mask, *, sparing: Mask | None = None) -> "Functionals":
        """Blind to these nodes, except in the rows that are spared."""
        blind = nodes[self.nodes] if sparing is None else nodes[self.nodes] & ~sparing[self.rows]
        return replace(self, weights=np.where(blind, 0.0, self.weights))


class Neighbours:
    """Weighted means over the neighbours of some nodes, by the strength of their coupling."""

    def __init__(self, matrix: PETSc.Mat, nodes: Mask) -> None:
        self.nodes = np.flatnonzero(nodes)
        numbers = (matrix.getOwnershipRange()[0] + self.nodes).astype(PETSc.IntType)
        rows = matrix.createSubMatrix(PETSc.IS().createGeneral(numbers, comm=matrix.comm))
        starts, columns, values = rows.getValuesCSR()
        # Across a right angle the coupling is zero, yet that node may be the only one inside.
        diagonal = np.abs(matrix.getDiagonal().array[self.nodes])
        weights = np.abs(values) + 1e-9 * diagonal.repeat(np.diff(starts))
        self._weights = PETSc.Mat().createAIJ(
            rows.getSizes(), csr=(starts, columns, weights), comm=matrix.comm
        )
        self._input, self._output = self._weights.createVecs()

    def sums(self, values: Floats | Mask) -> Floats:
        self._input.array[:] = values
        self._weights.mult(self._input, self._output)
        return self._output.array_r.copy()


class InsideLimit:
    """Fills the nodes where the head is constant from the nodes next to them.

    There g and every moment are zero. Their ratios have a limit, which is that of their slopes.
    """

    def __init__(self, neighbours: Neighbours, free: Mask, idle: Mask) -> None:
        self._neighbours, self._free = neighbours, free
        self.nodes = idle
        self._passes = []
        known = free
        # A corner node may touch fixed nodes only, so it takes a second pass.
        for _ in range(2):
            totals = neighbours.sums(known)
            reached = (totals > 0) & (idle & ~known)[neighbours.nodes]
            self._passes.append((known, reached, totals[reached]))
            known = known.copy()
            known[neighbours.nodes[reached]] = True

    def but_for(self, moving: Mask) -> "InsideLimit":
        """The same where these fixed heads move, and no others."""
        return InsideLimit(self._neighbours, self._free, ~self._free & ~moving)

    def fill(self, vector: Floats) -> None:
        vector[self.nodes] = 0
        for known, reached, totals in self._passes:
            sums = self._neighbours.sums(vector * known)
            vector[self._neighbours.nodes[reached]] = sums[reached] / totals
