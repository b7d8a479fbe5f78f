"""MODFLOW's equations, of which each rank evaluates its own rows.

Every rank holds the whole state, and keeps the terms that reach its slab of the rows. The last
rank's rows end with the unknowns of streams, lakes and wells.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from rtfem.base.arrays import Floats, Mask
from rtfem.base.parallel import highest, slab, summed
from rtfem.base.petsc import MPI
from rtfem.modflow.equations import Equations
from rtfem.modflow.equations.budget import Budget
from rtfem.modflow.equations.terms import Assembler, Values, net_outflow
from rtfem.modflow.simulation import Simulation
from rtfem.modflow.stresses import Stresses

_TRAPPED_STIFFNESS = 1e-9


class DistributedEquations(Equations):
    """`Equations` with methods that take the whole state and give this rank's rows, `own`."""

    def __init__(self, simulation: Simulation, comm: MPI.Comm) -> None:
        super().__init__(simulation)
        cells, self.comm = slab(comm, self.cell_count), comm
        self.own = slice(cells.start, self.size if comm.rank == comm.size - 1 else cells.stop)
        self._counts = comm.allgather(self.own.stop - self.own.start)
        mine = np.zeros(self.size + 1, bool)
        mine[self.own] = True
        self._own_terms = [
            term
            for term in self._network.terms
            if any(mine[rows].any() for route in term.routes for rows, _ in route.ends())
        ]
        self._own_stores = [store for store in self._network.stores if mine[store[0]].any()]

    def whole(self, own_rows: Floats) -> Floats:
        """The rows of all ranks. Collective."""
        whole = np.empty(self.size)
        self.comm.Allgatherv(np.ascontiguousarray(own_rows, float), [whole, self._counts])
        return whole

    def without_head(self, u: Floats) -> Mask:
        """Of all the unknowns, the `dry` cells but for those that follow a water table beneath.

        The Newton formulation gives those the head that passes their recharge down to it.
        """
        dry = np.zeros(self.size, bool)
        dry[: self.cell_count] = self.dry(u)
        dry &= ~self.fixed
        below = self._network.drying.below
        cells = np.flatnonzero(dry[: self.cell_count] & self.simulation.cells.newton & (below >= 0))
        while (follows := ~dry[below[cells]]).any():
            dry[cells[follows]], cells = False, cells[~follows]
        return dry

    def own_residual(self, u: Floats, stresses: Stresses) -> Floats:
        """Of `residual`."""
        conditions, wells = self._conditions(u, stresses), stresses.well_cells
        outflow = net_outflow(self._own_terms, conditions, u)
        np.subtract.at(outflow, wells, stresses.well_rates * conditions.wet[wells])
        return outflow[self.own]

    def own_jacobian(self, u: Floats, stresses: Stresses) -> tuple[sparse.csr_array, Mask]:
        """Of `jacobian`, and which of all the unknowns are `trapped`. Collective."""
        matrix, start = self._own_assembler(self._conditions(u, stresses), u), self.own.start
        first, last = matrix.indptr[[start, self.own.stop]]
        diagonal = self._own_assembler.diagonal[self.own] - first
        starts = matrix.indptr[start : self.own.stop + 1] - first
        rows = sparse.csr_array(
            (matrix.data[first:last], matrix.indices[first:last], starts),
            (len(diagonal), self.size),
        )
        trapped = self._trapped(rows, rows.data[diagonal])
        rows.data[diagonal] += _TRAPPED_STIFFNESS * self.conductance[self.own] * trapped[self.own]
        return rows, trapped

    def own_volume(self, own_rows: Values) -> Values:
        """Of `volume`, which needs no other rows; zero where the head is fixed, as in MODFLOW."""
        u, volume = np.zeros((2, self.size), own_rows.dtype)
        u[self.own] = own_rows
        for rows, stored in self._own_stores:
            np.add.at(volume, rows, stored(u[rows]))
        return np.where(self.fixed[self.own], 0, volume[self.own])

    def entry_flows(self, u: Floats, stresses: Stresses) -> Floats:
        """This rank's part of `flows`, package after package. The parts add up."""
        if self.comm.rank > 0:
            stresses = replace(stresses, well_rates=0 * stresses.well_rates)
        flows = self._own_budget.flows(self._conditions(u, stresses), u)
        return np.concatenate([np.empty(0), *(flows[name] for name in self.budget)])

    @cached_property
    def _own_assembler(self) -> Assembler:
        return Assembler(self._own_terms, self.size)

    @cached_property
    def _own_budget(self) -> Budget:
        terms = self._network.terms[self.comm.rank :: self.comm.size]
        return Budget(self.simulation.packages, terms, self.size)

    def _trapped(self, rows: sparse.csr_array, diagonal: Floats) -> Mask:
        """As `steps.trapped`: the ranks search their own rows in turns, until none gets further."""
        size, sums = self.size, np.zeros((2, self.size))
        sums[0], sums[1, self.own] = np.bincount(rows.indices, rows.data, size), diagonal
        leaving, diagonal = np.abs(summed(self.comm, sums))
        reached, carries = self.fixed | (leaving > 1e-13 * diagonal), rows.data != 0
        starts = np.append(0, np.cumsum(carries))[rows.indptr]
        starts = np.pad(starts, (self.own.start, size - self.own.stop), "edge")
        while True:
            upstream = np.concatenate([rows.indices[carries], np.flatnonzero(reached)])
            structure = upstream.astype(np.int32), np.append(starts, len(upstream)).astype(np.int32)
            graph = sparse.csr_array((np.ones(len(upstream)), *structure), (size + 1, size + 1))
            found = np.zeros(size + 1, np.int8)
            found[breadth_first_order(graph, size, return_predecessors=False)] = 1
            before, reached = reached, highest(self.comm, found[:-1]).astype(bool)
            if self.comm.size == 1 or reached.all() or (reached == before).all():
                return ~reached
