"""Sorts the terms of a model that is not linear: fixed heads, exchanges and a water table."""

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.errors import InputError
from rtfem.base.petsc import PETSc
from rtfem.fem.assembly import LEAKAGE, Assembly
from rtfem.fem.boundaries import Exchange, Fixed
from rtfem.fem.evapotranspiration import (
    EVAPOTRANSPIRATION,
    evapotranspiration_in_plan,
    evapotranspiration_on_top,
)
from rtfem.fem.exchanges import Exchanges
from rtfem.fem.ramps import Ramps
from rtfem.fem.regions import patches
from rtfem.fem.water_table import WaterTable
from rtfem.mesh.faces import whole_cells
from rtfem.response.timing import STEP, Timing
from rtfem.solvers.system import ByTiming


class Terms:
    """Collective.

    Attributes
    ----------
    names
        Of the flows. The groups of `exchanges` are these, then recharge, then each well.
    steady_moments
        The shares of the changes that are made in each steady state that the model needs.
    """

    def __init__(self, assembly: Assembly) -> None:
        self.model, self.space, self.well_points = (
            assembly.model,
            assembly.space,
            assembly.well_points,
        )
        model, space, properties = self.model, self.space, assembly.properties
        self._datum = assembly.datum
        self._holders = np.full(space.size, -1, np.int32)
        self._heads: ByTiming = {None: np.zeros(space.size)}
        holder_names: list[str] = []
        named: dict[str, Ramps] = {}
        moved = np.zeros(space.size)
        for name, term in assembly.terms():
            if isinstance(term, Fixed):
                self._hold(term, len(holder_names))
                holder_names.append(name)
            elif isinstance(term, Exchange):
                named[name] = self._at_nodes(term.loads, term.weights)
                moved += 0 if term.weights is None else term.weights
            else:
                named[name] = term
        # The table of exchanges takes over what the matrix held of them, but for what degree 2
        # moves between nodes.
        assembly.matrix.setDiagonal(assembly.cells.vector(-moved), PETSc.InsertMode.ADD_VALUES)
        assembly.matrix.assemble()
        self.fixed = self._holders >= 0
        self.reactions = {name: self._holders == n for n, name in enumerate(holder_names)}

        moving = properties.water_table()
        has_table = any(space.comm.allgather(moving.any()))
        self.has_fixed_thickness = not all(space.comm.allgather(moving.all()))
        in_plan = space.mesh.dim < 3 and 2 not in space.mesh.axes
        if in_plan and (has_table or properties.states(EVAPOTRANSPIRATION)):
            region = whole_cells(space.mesh.dim, np.arange(space.mesh.owned_cells, dtype=np.int32))
            (cells,) = patches(space, region, assembly.warn)
        self.water_table = WaterTable(space, properties) if has_table else None
        if self.water_table:
            self.unconfined, confined = self.water_table.storage(cells)
            self.storage = Ramps.joined([self.unconfined, confined])
        if properties.states(EVAPOTRANSPIRATION):
            if EVAPOTRANSPIRATION in model.boundaries:
                raise InputError(f"boundary.{EVAPOTRANSPIRATION}: that name is taken. Rename it.")
            named[EVAPOTRANSPIRATION] = (
                evapotranspiration_in_plan(assembly, cells)
                if in_plan
                else evapotranspiration_on_top(assembly)
            )

        areal = [name for name in (LEAKAGE, EVAPOTRANSPIRATION) if name in named]
        self.names = list(dict.fromkeys([*model.boundaries, *areal]))
        wells, rates = assembly.wells, assembly.well_rates
        pumped = {timing: wells.weights * rate[wells.rows] for timing, rate in rates.items()}
        pieces = [
            *named.values(),
            self._at_nodes(assembly.recharge),
            Ramps.at_nodes(wells.nodes, pumped),
        ]
        numbers = [*map(self.names.index, named), len(self.names)]
        groups = np.repeat(numbers, [len(piece.low) for piece in pieces[:-1]])
        groups = np.concatenate([groups, len(self.names) + 1 + wells.rows]).astype(np.intp)
        ramps = Ramps.joined(pieces)

        starts_steady = assembly.initial_head is None
        timings = {*ramps.timings, *self._heads, *([] if starts_steady else [STEP])}
        self.timings: list[Timing] = sorted((t for t in timings if t is not None), key=repr)
        final = np.array([timing.final for timing in self.timings])
        self.steady_moments = [0 * final] * starts_steady + [final]
        count = len(self.names) + 1 + len(model.wells)
        self.exchanges = Exchanges(space, ramps, groups, count, self.timings)

    def _hold(self, term: Fixed, number: int) -> None:
        self._holders[term.nodes] = number
        for timing in {**self._heads, **term.heads}:
            heads = self._heads.setdefault(timing, np.zeros(self.space.size))
            heads[term.nodes] = term.heads[timing][term.nodes] if timing in term.heads else 0

    def _at_nodes(self, loads: ByTiming, weights: Floats | None = None) -> Ramps:
        used = np.zeros(self.space.size, bool) if weights is None else weights != 0
        for load in loads.values():
            used |= load != 0
        nodes: Ints = np.flatnonzero(used)
        supply = {timing: load[nodes] for timing, load in loads.items()}
        return Ramps.at_nodes(
            nodes, supply, None if weights is None else weights[nodes], self._datum
        )

    def fixed_heads(self, made: Floats) -> Floats:
        """As they are given, even below the bottom."""
        heads = self._heads[None] + self._datum
        for timing, share in zip(self.timings, made, strict=True):
            if share and timing in self._heads:
                heads += share * self._heads[timing]
        return heads

    def conducting(self) -> Mask:
        """The owned nodes whose head some exchange can tie in every steady state."""
        ramps, tied = self.exchanges.ramps, np.ones(self.space.size, bool)
        for made in self.steady_moments:
            conducts = self.exchanges.law(made).conductance[:, None] * np.abs(ramps.basis) > 0
            tied &= self.space.added_up(ramps.dofs, conducts) > 0
        return tied
