"""A model that is not linear, as the core's `Equations`. That protocol describes the methods.

    F(h) = conduction under a water table + L (h − datum) − the exchanges' inflows
    V(h) = storage under a water table + M (h − datum)

L and M are the matrices of whatever is linear.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import dolfinx
import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError
from rtfem.base.petsc import PETSc
from rtfem.fem.anchors import require_steady_state
from rtfem.fem.assembly import Assembly
from rtfem.fem.feasibility import require_balance, require_water, warn_of_low_heads
from rtfem.fem.guess import first_guess, typical_thickness
from rtfem.fem.terms import Terms
from rtfem.fem.water_table import THIN
from rtfem.solvers.cost import MatrixProfile, measure_profile
from rtfem.solvers.functionals import Functionals
from rtfem.solvers.problem import NOTHING_CHANGES
from rtfem.solvers.system import diagonal_of, product

if TYPE_CHECKING:
    from scipy import sparse

_SAME = PETSc.Mat.Structure.SAME_NONZERO_PATTERN
_ADD = PETSc.InsertMode.ADD_VALUES
# How far one Newton step may shrink and grow a saturated thickness.
_SHRINK, _GROW = 0.1, 4.0


class NonlinearEquations:
    linear = False

    def __init__(self, assembly: Assembly, at_rest: bool) -> None:
        self.space = space = assembly.space
        self.terms = terms = Terms(assembly)
        self._datum, self._matrix, self._mass = assembly.datum, assembly.matrix, assembly.mass
        self._lumped, self._exchanges = assembly.cells.lumped, terms.exchanges
        self.timings, self.flow_names, self.reactions = terms.timings, terms.names, terms.reactions
        self.fixed, self.points = terms.fixed, space.points
        self._heads, self._sums = (dolfinx.la.vector(space.index_map) for _ in range(2))
        if not (self.timings or at_rest):
            raise InputError(NOTHING_CHANGES)
        require_steady_state(space, self.fixed | terms.conducting())
        for made in terms.steady_moments:
            require_balance(terms, made)

        table = terms.water_table
        self.floor = table.floor if table else np.full(space.size, -np.inf)
        self.typical_thickness = typical_thickness(assembly, terms) if table else 1.0
        self.thin = THIN * self.typical_thickness
        self._conduction = table.conduction(self.typical_thickness) if table else None
        if table:
            warn_of_low_heads(terms, self.thin, assembly.warn)
            self._storage = terms.storage.at({})
            self._to_stores = terms.storage.interpolation(space.ghosted_size)
            self._from_stores = self._to_stores.T.tocsr()
        if table and self._lumped:
            can_empty = np.where(self.fixed, -np.inf, self.floor)
            self._exchanges.throttle(space.ghosted(can_empty).copy(), self.thin)
        self.initial_state, self.small_change = None, False
        if assembly.initial_head is not None:
            self.initial_state = np.maximum(assembly.initial_head + self._datum, self.floor)

        self._jacobian, self._capacity = self._matrix.duplicate(), self._mass.duplicate()
        # Where all conduction is under a water table, L and M hold nothing but their pattern.
        self._has_matrix = not self._lumped or terms.has_fixed_thickness
        self._lumped_mass = diagonal_of(self._mass)

    @cached_property
    def profile(self) -> MatrixProfile:
        return measure_profile(self._matrix, self.points)

    def typical_capacity(self) -> Floats:
        """What each node stores for a unit rise, while no water table has reached its top."""
        capacity = product(self._mass, np.ones(self.space.size))
        if not self._conduction:
            return capacity
        ramps = self.terms.unconfined
        return capacity + self.space.added_up(
            ramps.dofs, ramps.conductance[None][:, None] * ramps.basis
        )

    def ghosted(self, state: Floats) -> Floats:
        """Good until the next call."""
        self._heads.array[: self.space.size] = state
        self._heads.scatter_forward()
        return self._heads.array

    def _owned(self, values: Floats) -> Floats:
        self._sums.array[:] = values
        return self.space.owned_sum(self._sums)

    def guess(self) -> Floats:
        if self.initial_state is not None and self._conduction:
            return np.maximum(self.initial_state, first_guess(self.terms, self.typical_thickness))
        return first_guess(self.terms, self.typical_thickness)

    def fixed_heads(self, made: Floats) -> Floats:
        return np.maximum(self.terms.fixed_heads(made), self.floor)

    def residual(self, state: Floats, made: Floats) -> Floats:
        heads = self.ghosted(state)
        outflow = -(self._exchanges.to_nodes @ self._exchanges.inflows(heads, made))
        if self._conduction:
            self._conduction.add_residual(outflow, heads)
        outflow = self._owned(outflow)
        if self._has_matrix:
            outflow += product(self._matrix, state - self._datum)
        return outflow

    def jacobian(self, state: Floats, made: Floats) -> PETSc.Mat:
        heads, matrix = self.ghosted(state), self._jacobian
        self._matrix.copy(matrix, _SAME)
        if self._conduction:
            self._conduction.add_jacobian(matrix, heads)
        self._add_sites(matrix, self._exchanges.to_nodes, self._exchanges.slopes(heads, made))
        return matrix

    def _add_sites(self, matrix: PETSc.Mat, to_nodes: "sparse.csr_array", slopes: Floats) -> None:
        """Add Pᵀ diag(slopes) P, where P takes heads to the sites, and finish the assembly."""
        if self._lumped:
            matrix.assemble()
            diagonal = matrix.getDiagonal()
            diagonal.array[:] += self._owned(to_nodes @ slopes)
            matrix.setDiagonal(diagonal)
            diagonal.destroy()
        else:
            added = ((to_nodes * slopes) @ to_nodes.T).tocsr()
            starts, columns = (part.astype(PETSc.IntType) for part in (added.indptr, added.indices))
            rows = np.arange(added.shape[0], dtype=PETSc.IntType)
            matrix.setValuesLocalIJV(starts, columns, added.data, _ADD, rows)
        matrix.assemble()

    def volume(self, state: Floats) -> Floats:
        above = state - self._datum
        volume = self._lumped_mass * above if self._lumped else product(self._mass, above)
        if self._conduction:
            stored = -self._storage.flow(self._to_stores @ self.ghosted(state))
            volume += self._owned(self._from_stores @ stored)
        return volume

    def capacity(self, state: Floats) -> PETSc.Mat:
        if not self._conduction:
            return self._mass
        slopes = self._storage.slope(self._to_stores @ self.ghosted(state))
        if self._lumped:
            diagonal = self._mass.getDiagonal()
            self._capacity.setDiagonal(diagonal)
            diagonal.destroy()
        else:
            self._mass.copy(self._capacity, _SAME)
        self._add_sites(self._capacity, self._from_stores, slopes)
        return self._capacity

    def _totals(self, state: Floats, made: Floats) -> Floats:
        return self._exchanges.totals(self._exchanges.inflows(self.ghosted(state), made))

    def flows(self, state: Floats, made: Floats) -> Floats:
        return self._totals(state, made)[: len(self.flow_names)]

    def flow_gradients(self, state: Floats, made: Floats) -> Functionals:
        exchanges, count = self._exchanges, len(self.flow_names)
        slopes = exchanges.slopes(self.ghosted(state), made)
        sites = np.flatnonzero((exchanges.groups < count) & (slopes != 0))
        dofs = exchanges.ramps.dofs[sites]
        rows = exchanges.groups[sites].repeat(dofs.shape[1]).astype(np.int64)
        weights = -slopes[sites, None] * exchanges.ramps.basis[sites]
        nodes, rows, weights = self.space.to_owners(dofs.ravel(), rows, weights.ravel())
        keys, position = np.unique(rows * self.space.size + nodes, return_inverse=True)
        rows, nodes = np.divmod(keys, max(self.space.size, 1))
        return Functionals(
            self.space.comm, count, rows, nodes, np.bincount(position, weights) + 0.0
        )

    def sources(self, state: Floats, made: Floats) -> dict[str, float]:
        recharge, *wells = self._totals(state, made)[len(self.flow_names) :]
        return {"recharge": float(recharge), "wells": float(sum(wells))}

    def limited(self, state: Floats, proposal: Floats) -> Floats:
        table = self.terms.water_table
        if not table:
            return proposal
        # T vanishes with the thickness, so a tangent says little of a much thinner or thicker one.
        can_empty = np.isfinite(self.floor)
        thickness = np.where(can_empty, state - self.floor, 0.0).clip(min=0)
        lowest = self.floor + np.where(thickness > self.thin, _SHRINK * thickness, 0.0)
        if not self._lumped:
            lowest[thickness <= self.thin] = -np.inf
        highest = self.floor + _GROW * thickness + 0.1 * self.typical_thickness
        highest = np.where(
            can_empty & (highest < table.ceiling), np.maximum(highest, state), np.inf
        )
        return np.where(self.fixed, proposal, proposal.clip(lowest, highest))

    def dry(self, state: Floats) -> Mask:
        return state - self.floor < self.thin

    def check(self, state: Floats, made: Floats) -> None:
        if self._conduction:
            require_water(self.terms, self.ghosted(state), self.dry(state) & ~self.fixed, made)
