"""A `ModflowModel` for the core: its cells, its equations, and what a result says of it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError
from rtfem.base.files import plain
from rtfem.base.parallel import from_root
from rtfem.model.plausibility import Samples, implausible_values
from rtfem.model.points import Observation, Well, measured_record
from rtfem.model.typed import AS_TYPED
from rtfem.model.units import Units
from rtfem.modflow import review, wording
from rtfem.modflow.additions import with_added_recharge, with_stranded_cells_held
from rtfem.modflow.balance import WaterBalance
from rtfem.modflow.distributed import DistributedEquations
from rtfem.modflow.flows import NamedFlows
from rtfem.modflow.grid import CellGrid
from rtfem.modflow.heads import saved_heads
from rtfem.modflow.layout import Layout
from rtfem.modflow.model import ModflowModel, crs_of, simulation_of, units_of
from rtfem.modflow.places import as_point, cells_of
from rtfem.modflow.reading import with_storage
from rtfem.modflow.scenario import STRANDED, Scenario, states_a_change, well_screens
from rtfem.modflow.simulation import Direction
from rtfem.solvers.description import Description, Outcome, Review
from rtfem.solvers.functionals import Functionals
from rtfem.tables.units import Converter, Dimension

type Reaches = Mapping[str, Mapping[str, Ints | Sequence[int]]]

_MOST_BOUNDNAMES = 200  # of one package, that a result reports on
_STEADY = 1e-5  # a cell's imbalance as a head, against the range of the heads
_DRAWN = ("chd", "riv", "sfr", "lak", "ghb", "drn")
_MOST_DRAWN = 0.1  # share of the plan, above which a package would hide the map


class ModflowDiscretisation:
    """`Discretisation` describes it. Making one is collective, and raises alike on all ranks.

    Parameters
    ----------
    model : ModflowModel
    warn : callable
        Hears of whatever limits the trust in a result.
    at_rest : bool
        Add no change of recharge to a model that states no change.
    reaches : mapping, optional
        By package and name, the entries that make up its parts in place of its boundnames.
    """

    def __init__(
        self,
        model: ModflowModel,
        warn: Callable[[str], None],
        at_rest: bool = False,
        reaches: Reaches | None = None,
    ) -> None:
        self.model, stated = model, simulation_of(model)
        self.units, warnings = units_of(model)
        crs, of_crs = crs_of(model, self.units)
        self.layout = layout = Layout.of(stated)
        self.grid = grid = CellGrid(layout, crs, model.comm)
        simulation, stranded = with_stranded_cells_held(stated, layout)
        simulation = with_storage(simulation, model.specific_yield, model.specific_storage)
        small_change = not (at_rest or states_a_change(model))
        if small_change:
            rate = Converter(**vars(self.units)).number(wording.SMALL_RATE, Dimension(1, -1), "")
            simulation = with_added_recharge(simulation, layout, rate)
        self.simulation = simulation
        self.scenario = Scenario(model, simulation, layout, small_change)
        self.cell_equations = equations = DistributedEquations(simulation, model.comm)
        self._refuse_wells_in_fixed_cells()

        groups: dict[str, Any] = {name: equations.groups(name) for name in stated.packages}
        self.crowded = [n for n, g in groups.items() if len(g) > _MOST_BOUNDNAMES and not at_rest]
        groups |= {name: {} for name in self.crowded} | dict(reaches or {})
        self.flows = NamedFlows(equations, groups)
        self.saved_heads = from_root(model.comm, lambda: saved_heads(stated))
        start, wells = self._starting_heads(), list(model.wells)
        self.equations = WaterBalance(equations, self.scenario, grid, self.flows, wells, start)
        self.volumes = (stated.cells.area * (layout.top - layout.bottom))[grid.own]

        points = {n: as_point(layout, p, f"observe.{n}") for n, p in model.observe.items()}
        cells = np.array(
            [cells_of(layout, p, f"observe.{n}")[0][0] for n, p in points.items()], int
        )
        self.observed = grid.functionals(len(cells), np.arange(len(cells)), cells, 0 * cells + 1.0)
        self.description = self._description(points, cells)
        for text in (
            *model.warnings,
            *warnings,
            *of_crs,
            *stranded,
            *wording.input_warnings(model, simulation, layout, small_change),
            *self._implausible(self.units),
        ):
            warn(text)

    def well_weights(self, wells: Mapping[str, Well]) -> Functionals:
        """A row for each well, with the share of its rate that each cell takes."""
        rows = sparse.coo_array(well_screens(wells, self.simulation, self.layout))
        return self.grid.functionals(len(wells), rows.row, rows.col, rows.data)

    def review(self, outcome: Outcome) -> Review:
        """The baseline against the saved heads, and the budget."""
        equations = self.cell_equations
        states = equations.whole(outcome.before), equations.whole(outcome.after)
        self.grid.dry |= equations.dry(states[0]) & ~equations.fixed[: self.layout.count]
        findings = review.Findings(self.model, self.layout, equations, self.scenario, self.units)
        findings.add_question(self.equations.small_change)
        findings.add_saved_heads(states[0], self.saved_heads)
        findings.add_budget(*states, outcome.linearised, self.crowded)
        findings.add_doubtful_cells(
            states[0], self.equations.storage(outcome.before), self.grid.dry
        )
        return self.model.comm.bcast(findings.review())

    def _starting_heads(self) -> Floats | None:
        """The saved heads. Where they would decide which cells are dry, only if they are steady."""
        equations, cells, saved = self.cell_equations, self.simulation.cells, self.saved_heads
        if saved is None or not (cells.convertible & ~cells.newton).any():
            return saved
        stresses = self.scenario.stresses(np.zeros(len(self.scenario.timings)))
        state = equations.first_guess(stresses, saved)
        residual = equations.whole(equations.own_residual(state, stresses))
        wet = np.flatnonzero(~equations.dry(state) & ~equations.fixed[: len(saved)])
        if not len(wet):
            return None
        unbalanced = np.abs(residual / equations.conductance)[wet].mean()
        return saved if unbalanced <= _STEADY * np.ptp(state[wet]) else None

    def _refuse_wells_in_fixed_cells(self) -> None:
        screens, stranded = self.scenario.screens.tocoo(), self.simulation.packages.get(STRANDED)
        for index in np.flatnonzero(self.cell_equations.fixed[screens.col])[:1]:
            name, cell = list(self.model.wells)[screens.row[index]], screens.col[index]
            why = "has a constant head, so a well there changes nothing"
            if stranded is not None and cell in stranded.cells:
                why = "is cut off from every boundary, so it would never come to rest"
            raise InputError(f"well.{name}: the cell {self.layout.name(cell)} {why}.")

    def _description(self, points: dict[str, Well | Observation], cells: Ints) -> Description:
        model, centres = self.model, self.layout.centres[:, : len(self.grid.axes)]
        entries: dict[str, Any] = {}
        records = {}
        for (name, point), cell in zip(points.items(), cells, strict=True):
            entries[name] = {"at": centres[cell], "cell": self.layout.numbers(cell)}
            if (measured := getattr(point, "measured", None)) is not None:
                entries[name]["measured"], records[name] = (
                    measured.summary(),
                    measured_record(measured),
                )
        return Description(
            units=dict(vars(self.units)),
            length_squared_over_diffusivity=self._length_squared_over_diffusivity(),
            points=plain(entries),
            records=plain(records),
            wells=dict(zip(model.wells, (self.scenario.screens @ centres).tolist(), strict=True)),
            inputs=AS_TYPED.get(model) or wording.inputs(model),
            readings=tuple(model.readings),
            flow_parts=self.flows.parts,
            boundary_lines=self._boundary_lines(),
        )

    def _length_squared_over_diffusivity(self) -> float:
        """With the mean storage and transmissivity of the columns."""
        cells, storage, links = (
            self.simulation.cells,
            self.simulation.storage,
            self.simulation.connections,
        )
        assert storage is not None
        thickness, level = cells.top - cells.bottom, links.direction != Direction.VERTICAL
        stored = cells.area @ (storage.specific_storage * thickness)
        uppermost = np.unique(self.layout.polygon, return_index=True)[1]
        stored += (cells.area * storage.specific_yield * storage.convertible)[uppermost].sum()
        if not level.any() or self.layout.schematic:
            return np.nan
        conducted = cells.area.sum() * np.mean((links.first_k * thickness[links.first])[level])
        low, high = self.grid.extent()
        return float((high - low)[:2].max() ** 2 * stored / conducted)

    def _boundary_lines(self) -> dict[str, Floats]:
        layout, lines = self.layout, {}
        most = max(_MOST_DRAWN * len(layout.used_polygons), 500)
        for name, package in simulation_of(self.model).packages.items():
            cells = np.unique(package.cells[package.cells >= 0])
            if package.kind in _DRAWN and len(cells):
                segments = layout.rim(cells)
                segments[..., 2] *= len(self.grid.axes) == 3
                if len(segments) <= 4 * most:
                    lines[name] = segments
        return lines

    def _implausible(self, units: Units) -> list[str]:
        """Of what the user typed; and of the conductivity, which betrays a wrong unit of time."""
        model, layout, links = self.model, self.layout, self.simulation.connections
        level = np.flatnonzero((links.direction != Direction.VERTICAL) & np.isfinite(links.first_k))
        samples = [
            Samples(
                "conductivity",
                "the model's conductivity",
                # A lake or a pit is often a few cells of a huge conductivity.
                links.first_k[level].clip(max=np.median(links.first_k[level]) * 1e4),
                lambda rows: layout.centres[links.first[level[rows]]],
            )
            for _ in level[:1]
        ]
        storage = self.simulation.storage
        changed = np.array([timing.furthest for timing in self.scenario.timings])
        for key, quantity in (
            ("specific_yield", "storage"),
            ("specific_storage", "specific storage"),
        ):
            if getattr(model, key) is not None:
                values = getattr(storage, key)
                samples.append(
                    Samples(quantity, f"modflow.{key}", values, layout.centres.__getitem__)
                )
        screens = self.scenario.screens
        if model.wells:
            ends = [self.scenario.stresses(made).well_rates for made in (0 * changed, changed)]
            rates = np.add.reduceat(np.column_stack(ends), screens.indptr[:-1])
            places = screens @ layout.centres
            samples.append(Samples("rate", "a well's rate", rates, places.__getitem__))
        low, high = self.grid.extent()
        return implausible_values(samples, units, float((high - low).max()))


discretise = ModflowDiscretisation
