"""The equations of a whole simulation."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.errors import InputError, choices
from rtfem.modflow.equations import steps
from rtfem.modflow.equations.aquifer import add_aquifer
from rtfem.modflow.equations.boundaries import add_boundary
from rtfem.modflow.equations.budget import Budget
from rtfem.modflow.equations.lakes import add_lakes
from rtfem.modflow.equations.movers import add_movers
from rtfem.modflow.equations.network import Fixed, Network
from rtfem.modflow.equations.routing import Routing
from rtfem.modflow.equations.storage import add_storage
from rtfem.modflow.equations.streams import add_streams
from rtfem.modflow.equations.terms import (
    STEP,
    Assembler,
    Conditions,
    Route,
    Term,
    Values,
    net_outflow,
)
from rtfem.modflow.equations.unsaturated import add_unsaturated_zone
from rtfem.modflow.equations.wells import add_wells
from rtfem.modflow.geometry import node_name
from rtfem.modflow.packages import ConstantHeads
from rtfem.modflow.simulation import Simulation
from rtfem.modflow.stresses import BASELINE, SCALED, SHIFTED, Stresses

_ADVANCED: dict[str, Callable[[Network, str, Any], None]] = {
    "sfr": add_streams,
    "lak": add_lakes,
    "maw": add_wells,
    "uzf": add_unsaturated_zone,
}
_DRY_STIFFNESS = 1e5  # of a dry cell's row, against the cell's conductance
_TRAPPED_STIFFNESS = 1e-9


class Equations:
    """MODFLOW's equations, as dV(u)/dt + F(u) = 0.

    The state u holds the heads of the cells, and then the stages of lakes, the heads in
    multi-aquifer wells and the flows through streams and movers. Every row is a water balance.
    Wherever a method takes `stresses`, they are by default the baseline's.

    Parameters
    ----------
    simulation : Simulation

    Attributes
    ----------
    size, cell_count : int
        The numbers of unknowns and of cells.
    linear : bool
        Whether F and V are both affine in u.
    is_head, fixed : array of bool
        Which unknowns are heads or stages, not flows; and which of those are prescribed.
    conductance : array
        For each head the sum of its conductances when all cells are full; 1 for flows. It is
        positive, and a residual divided by it is in the units of its unknown.
    budget : tuple of str
        The names of the packages.
    """

    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.budget = simulation, tuple(simulation.packages)
        self._network = network = Network(simulation)
        self.cell_count, cells, storage = network.size, simulation.cells, simulation.storage
        for name, package in simulation.packages.items():
            if isinstance(package, ConstantHeads):
                active = package.cells >= 0
                network.fixed.append(Fixed(name, package.cells[active], package.head[active]))
                network.constant_head[package.cells[active]] = True
        conductances = [add_aquifer(network)]
        for name, package in simulation.packages.items():
            if not isinstance(package, ConstantHeads):
                _ADVANCED.get(package.kind, add_boundary)(network, name, package)
        add_movers(network)
        if storage is not None:
            add_storage(network, storage)

        self.size = network.size
        self.is_head, self.fixed = np.ones(self.size, bool), np.zeros(self.size, bool)
        self._least = np.full(self.size, -np.inf)
        for unknowns in network.unknowns:
            self.is_head[unknowns.rows] = unknowns.conductance is not None
            self._least[unknowns.rows] = unknowns.least
            conductances.append(
                np.ones(len(unknowns.rows))
                if unknowns.conductance is None
                else unknowns.conductance
            )
        for fixed in network.fixed:
            self.fixed[fixed.rows] = True
        conductance = np.concatenate(conductances)
        known = conductance[self.is_head & (conductance > 0)]
        self.conductance = np.where(
            conductance > 0, conductance, np.median(known) if len(known) else 1
        )
        self._add_dry_rows()
        self.linear = all(term.linear for term in network.terms) and not (
            storage is not None and storage.convertible.any()
        )
        self._relief = float(cells.top.max() - cells.bottom.min())
        self._middle = float(cells.top.max() + cells.bottom.min()) / 2

    def residual(self, u: Floats, stresses: Stresses = BASELINE) -> Floats:
        """F: the net outflow of each row. On a fixed row it is what holding the head supplies."""
        conditions = self._conditions(u, stresses)
        outflow = net_outflow(self._network.terms, conditions, u)
        np.subtract.at(
            outflow, stresses.well_cells, stresses.well_rates * conditions.wet[stresses.well_cells]
        )
        return outflow

    def jacobian(self, u: Floats, stresses: Stresses = BASELINE) -> sparse.csr_array:
        """dF/du, always in the same pattern. Fixed rows are those of `residual`.

        It is exact, but for a billionth of their conductance on the diagonal of `trapped` rows.
        """
        jacobian = self._assemble(self._conditions(u, stresses), u)
        rows = steps.trapped(jacobian, self.fixed)
        jacobian.data[self._assemble.diagonal[rows]] += _TRAPPED_STIFFNESS * self.conductance[rows]
        return jacobian

    def trapped(self, u: Floats, stresses: Stresses = BASELINE) -> Mask:
        """The unknowns from which added water would reach no boundary, and so never settle."""
        return steps.trapped(self._assemble(self._conditions(u, stresses), u), self.fixed)

    def volume(self, u: Values) -> Values:
        """V: the water that each row holds, up to a constant."""
        volume = np.zeros(self.size, u.dtype)
        for rows, stored in self._network.stores:
            np.add.at(volume, rows, stored(u[rows]))
        return volume

    def storage(self, u: Floats) -> Floats:
        """The diagonal of dV/du, which has nothing else."""
        return self.volume(u + 1j * STEP).imag / STEP

    def volume_jacobian(self, u: Floats) -> sparse.csr_array:
        """dV/du."""
        return sparse.diags_array(self.storage(u), format="csr")

    def fixed_values(self, stresses: Stresses = BASELINE) -> Floats:
        """A state that holds the heads of the `fixed` rows, and zeros elsewhere."""
        values = np.zeros(self.size)
        for fixed in self._network.fixed:
            values[fixed.rows] = fixed.heads + stresses.shifts.get(fixed.package, 0.0)
        return values

    def first_guess(self, stresses: Stresses = BASELINE, heads: Floats | None = None) -> Floats:
        """A state to start Newton's method from.

        Parameters
        ----------
        stresses : Stresses
        heads : array, optional
            For each cell, in place of the model's starting heads. NaN means dry where a cell can
            go dry, unless its whole grid lacks heads, and the starting head elsewhere.
        """
        cells, drying = self.simulation.cells, self._network.drying
        start = cells.starting_head
        if heads is not None:
            has_heads = np.bincount(cells.grid, ~np.isnan(heads))[cells.grid] > 0
            start = np.where(drying.can_dry & has_heads, drying.dry_head, start)
            start = np.where(np.isnan(heads), start, heads)
        start = np.where(drying.wet(start), start, drying.dry_head)
        u = np.concatenate([start, *(unknowns.start for unknowns in self._network.unknowns)])
        return self._completed(u, stresses)

    def limited(self, u: Floats, proposal: Floats, stresses: Stresses = BASELINE) -> Floats:
        """Where a step from `u` towards `proposal` should end.

        Heads move by bounded amounts, cells dry and rewet, fixed rows take their values, and the
        flows of streams and movers are made to fit the heads.
        """
        if self.linear:
            return np.where(self.fixed, self.fixed_values(stresses), proposal)
        count, cells, drying = self.cell_count, self.simulation.cells, self._network.drying
        new = np.where(
            self.is_head, steps.within_reach(u, proposal, self._middle, self._relief), proposal
        )
        lowest = cells.convertible & cells.newton & (drying.below < 0)
        new[:count] = steps.above_the_base(cells, lowest, u[:count], new[:count])
        if drying.can_dry.any():
            new[:count] = drying.stepped(u[:count], new[:count], ~self.fixed[:count])
        return self._completed(np.maximum(new, self._least), stresses)

    def dry(self, u: Floats) -> Mask:
        """The convertible cells whose heads are at or below their bottoms."""
        cells = self.simulation.cells
        return cells.convertible & (u[: self.cell_count] <= cells.bottom)

    def flows(self, u: Floats, stresses: Stresses = BASELINE) -> dict[str, Floats]:
        """By package, the flow into the aquifer from each row of a list, reach, lake or well."""
        return self._budget.flows(self._conditions(u, stresses), u)

    def flow_gradients(
        self, u: Floats, stresses: Stresses = BASELINE
    ) -> dict[str, sparse.csr_array]:
        """By package, the derivatives of `flows`: a row for each entry."""
        return self._budget.gradients(self._conditions(u, stresses), u)

    def groups(self, package: str) -> dict[str, Ints]:
        """The entries of a package that go by each of its boundnames."""
        names = self.simulation.packages[package].boundnames
        if names is None:
            return {}
        order = np.argsort(names, kind="stable")
        found, starts = np.unique(names[order], return_index=True)
        return {str(n): e for n, e in zip(found, np.split(order, starts)[1:], strict=True) if n}

    @cached_property
    def coordinates(self) -> Floats:
        """x, y and z of each unknown; NaN where the model does not say."""
        cells = self.simulation.cells
        places = np.full((self.cell_count + 1, 3), np.nan)
        places[:-1, 2] = (cells.top + cells.bottom) / 2
        for index, grid in enumerate(self.simulation.grids):
            if grid.outlines is not None:
                own, centres = np.flatnonzero(cells.grid == index), grid.outlines.centres
                places[own, :2] = centres[cells.node[own] % len(centres)]
        return np.vstack([places[:-1], *(places[more.cells] for more in self._network.unknowns)])

    def describe(self, row: int) -> str:
        """An unknown in words, such as "cell (3, 20, 10)" or "lake 2 of lak-1"."""
        for unknowns in self._network.unknowns:
            if row in unknowns.rows:
                return unknowns.label.replace(
                    "{}", str(unknowns.numbers[row - unknowns.rows[0]] + 1), 1
                )
        cells, grids = self.simulation.cells, self.simulation.grids
        grid = grids[cells.grid[row]]
        model = f" of {grid.name}" if len(grids) > 1 else ""
        return f"cell {node_name(grid.shape, cells.node[row])}{model}"

    @cached_property
    def _assemble(self) -> Assembler:
        return Assembler(self._network.terms, self.size)

    @cached_property
    def _budget(self) -> Budget:
        return Budget(self.simulation.packages, self._network.terms, self.size)

    @cached_property
    def _routing(self) -> Routing:
        return Routing(self._network.terms, self.is_head, self._least)

    def _add_dry_rows(self) -> None:
        drying = self._network.drying
        rows = np.flatnonzero(drying.can_dry & ~self._network.constant_head)
        stiffness, level = _DRY_STIFFNESS * self.conductance[rows], drying.dry_head[rows]
        if len(rows):
            self._network.terms.append(
                Term(
                    (rows,),
                    (Route(source=rows),),
                    lambda c, h: [~c.wet[rows] * stiffness * (h - level)],
                )
            )

    def _completed(self, u: Floats, stresses: Stresses) -> Floats:
        u = np.where(self.fixed, self.fixed_values(stresses), u)
        return u if self.is_head.all() else self._routing(self._conditions(u, stresses), u)

    def _conditions(self, u: Floats, stresses: Stresses) -> Conditions:
        packages, drying = self.simulation.packages, self._network.drying
        for change, names, kinds in [
            ("factor", stresses.factors, SCALED),
            ("shift", stresses.shifts, SHIFTED),
        ]:
            for name in names:
                if name not in packages or packages[name].kind not in kinds:
                    able = [known for known, package in packages.items() if package.kind in kinds]
                    raise InputError(
                        f"No package '{name}' takes a {change}. "
                        + choices(name, able, "packages that do")
                    )
        wet = drying.wet(u)
        highest, flooded = drying.highest_wet(wet), np.zeros(self.cell_count, bool)
        for flood in self._network.floods:
            flooded[highest[flood(u)]] = True
        return Conditions(stresses, wet, highest, flooded)
