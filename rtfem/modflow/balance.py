"""A MODFLOW model's equations as the core asks for them. `Equations` describes the methods."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import sparse

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.errors import InputError
from rtfem.base.parallel import summed
from rtfem.base.petsc import PETSc
from rtfem.modflow.distributed import DistributedEquations
from rtfem.modflow.equations.terms import STEP
from rtfem.modflow.flows import NamedFlows
from rtfem.modflow.grid import CellGrid
from rtfem.modflow.scenario import ADDED_RECHARGE, Scenario
from rtfem.modflow.simulation import Direction
from rtfem.solvers.functionals import Functionals


class WaterBalance:
    """The water balance of this rank's cells, under a scenario.

    Parameters
    ----------
    equations : DistributedEquations
    scenario : Scenario
    grid : CellGrid
        Is told of the cells that are dry in any state that is checked.
    flows : NamedFlows
    wells : list of str
        The names of the scenario's wells.
    heads : array or None
        Of all cells, to start from in place of the model's starting heads.
    """

    initial_state = None

    def __init__(
        self,
        equations: DistributedEquations,
        scenario: Scenario,
        grid: CellGrid,
        flows: NamedFlows,
        wells: list[str],
        heads: Floats | None,
    ) -> None:
        self._equations, self._scenario, self._grid = equations, scenario, grid
        self._flows, self._wells, self._heads, self._own = flows, wells, heads, equations.own
        self.timings, self.linear = scenario.timings, equations.linear
        self.small_change = ADDED_RECHARGE in equations.budget
        self.fixed, self.flow_names = equations.fixed[self._own], flows.names
        self.reactions = _Masks(flows.held, self._own)
        self._counted = np.array([name not in flows.held for name in flows.names], float)
        beyond = equations.coordinates[equations.cell_count : self._own.stop, : len(grid.axes)]
        somewhere = grid.layout.centres[0, : len(grid.axes)]
        self.points = np.vstack([grid.points, np.where(np.isnan(beyond), somewhere, beyond)])
        self._stresses = scenario.stresses(np.zeros(len(self.timings)))
        self._matrix: PETSc.Mat | None = None
        self._has_stored = False

    def guess(self) -> Floats:
        stresses = self._scenario.stresses(np.zeros(len(self.timings)))
        return self._equations.first_guess(stresses, self._heads)[self._own]

    def fixed_heads(self, made: Floats) -> Floats:
        return self._equations.fixed_values(self._scenario.stresses(made))[self._own]

    def residual(self, state: Floats, made: Floats) -> Floats:
        self._stresses = self._scenario.stresses(made)
        return self._equations.own_residual(self._equations.whole(state), self._stresses)

    def jacobian(self, state: Floats, made: Floats) -> PETSc.Mat:
        equations = self._equations
        rows, _ = equations.own_jacobian(equations.whole(state), self._scenario.stresses(made))
        csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
        if self._matrix is None:
            self._matrix = PETSc.Mat().createAIJ((rows.shape,) * 2, csr=csr, comm=equations.comm)
        else:
            self._matrix.setValuesCSR(*csr)
        self._matrix.assemble()
        return self._matrix

    def volume(self, state: Floats) -> Floats:
        return self._equations.own_volume(state)

    def capacity(self, state: Floats) -> PETSc.Mat:
        diagonal = PETSc.Vec().createMPI((len(state), None), comm=self._equations.comm)
        diagonal.array[:] = self.storage(state)
        return PETSc.Mat().createDiagonal(diagonal)

    def storage(self, state: Floats) -> Floats:
        """The diagonal of `capacity`. It does not communicate."""
        return self._equations.own_volume(state + 1j * STEP).imag / STEP

    def flows(self, state: Floats, made: Floats) -> Floats:
        equations = self._equations
        entries = equations.entry_flows(equations.whole(state), self._scenario.stresses(made))
        return summed(equations.comm, self._counted * (self._flows.sums @ entries))

    def flow_gradients(self, state: Floats, made: Floats) -> Functionals:
        equations = self._equations
        found = equations.flow_gradients(equations.whole(state), self._scenario.stresses(made))
        entries = sparse.vstack([found[name][:, self._own] for name in equations.budget], "csr")
        rows = (sparse.diags_array(self._counted) @ self._flows.sums @ entries).tocoo()
        return Functionals(equations.comm, len(self.flow_names), rows.row, rows.col, rows.data)

    def sources(self, state: Floats, made: Floats) -> dict[str, float]:
        equations, stresses, recharge = self._equations, self._scenario.stresses(made), 0.0
        if self.small_change:
            recharge = equations.flows(equations.whole(state), stresses)[ADDED_RECHARGE].sum()
        return {"recharge": float(recharge), "wells": float(stresses.well_rates.sum())}

    def limited(self, state: Floats, proposal: Floats) -> Floats:
        # Streams are routed under the stresses of the residual that led to this step.
        whole = self._equations.whole
        limited = self._equations.limited(whole(state), whole(proposal), self._stresses)
        return np.where(self.fixed, proposal, limited[self._own])

    def dry(self, state: Floats) -> Mask:
        return self._equations.without_head(self._equations.whole(state))[self._own]

    def check(self, state: Floats, made: Floats) -> None:
        equations, comm = self._equations, self._equations.comm
        dry = equations.dry(equations.whole(state)) & ~equations.fixed[: equations.cell_count]
        self._grid.dry |= dry
        if dry.all():
            raise InputError("every cell of the model falls dry at steady state.")
        stresses = self._scenario.stresses(made)
        for index in np.flatnonzero(dry[stresses.well_cells] & (stresses.well_rates != 0)):
            self._check_well(int(index), stresses.well_rates[index] < 0)
        self._has_stored = self._has_stored or any(comm.allgather(self.storage(state).any()))
        if not self._has_stored:
            raise InputError(
                "no cell stores water at steady state: all are full, and have no specific storage. "
                "Give `specific_storage` under [modflow], or --specific-storage."
            )

    def _check_well(self, index: int, pumps: bool) -> None:
        """Under the Newton formulation, water passes through a dry cell that has one below."""
        screens, simulation = self._scenario.screens, self._equations.simulation
        cell, links = screens.indices[index], simulation.connections
        passes = simulation.cells.newton[cell]
        if passes and (not pumps or cell in links.first[links.direction == Direction.VERTICAL]):
            return
        name = self._wells[np.searchsorted(screens.indptr, index, side="right") - 1]
        raise InputError(
            f"well.{name}: its cell {self._grid.layout.name(cell)} is dry, or the well draws it "
            "dry. Put the well deeper, or lower its rate."
        )


class _Masks(Mapping[str, Mask]):
    """Made when asked for, since a model may have thousands of boundnames."""

    def __init__(self, cells: Mapping[str, Ints], own: slice) -> None:
        self._cells, self._own = cells, own

    def __getitem__(self, name: str) -> Mask:
        cells, mask = self._cells[name], np.zeros(self._own.stop - self._own.start, bool)
        mask[cells[(self._own.start <= cells) & (cells < self._own.stop)] - self._own.start] = True
        return mask

    def __contains__(self, name: object) -> bool:
        return name in self._cells

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells)

    def __len__(self) -> int:
        return len(self._cells)
