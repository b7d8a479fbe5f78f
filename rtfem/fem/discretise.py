"""A model as linear algebra: one assembly gives the matrices, the loads and what to report."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError
from rtfem.base.parallel import bounds, summed
from rtfem.base.petsc import PETSc
from rtfem.fem.anchors import require_steady_state
from rtfem.fem.boundaries import BoundaryAssembler, Exchange, Fixed
from rtfem.fem.cells import CellIntegrals
from rtfem.fem.description import description, thickness_warnings
from rtfem.fem.grid import NodeGrid
from rtfem.fem.points import interpolation, observation_points, well_loads, well_rates, well_weights
from rtfem.fem.properties import Properties
from rtfem.fem.space import Space
from rtfem.mesh.outline import side_warnings
from rtfem.mesh.places import Sampled
from rtfem.model.changes import Change
from rtfem.model.model import Model, observations
from rtfem.model.points import Well
from rtfem.model.values import values_of
from rtfem.response.timing import STEP, Timing
from rtfem.solvers.cost import measure_profile
from rtfem.solvers.description import Description, Outcome, Review
from rtfem.solvers.flows import Flow, exchanged_flow, reaction_flow, totals
from rtfem.solvers.functionals import Functionals, InsideLimit, Neighbours
from rtfem.solvers.problem import NOTHING_CHANGES, Problem, Sources
from rtfem.solvers.system import ByTiming, Forcing, condense, product

LEAKAGE = "leakage"
_ONLY_WHERE_HELD = (
    "no head changes: all that changes lies where the head is held, which makes up for it at "
    "once. Move the well off that boundary, or give the boundary a conductance."
)


@dataclass(frozen=True, eq=False)
class FiniteElements:
    """The `Discretisation` of a linear model."""

    grid: NodeGrid
    equations: Problem
    volumes: Floats
    observed: Functionals
    description: Description
    thickness: Floats | None  # of each cell
    properties: Properties

    def well_weights(self, wells: Mapping[str, Well]) -> Functionals:
        """For each of any wells, its shares of the nodes. They sum to 1."""
        return well_weights(self.grid.space, wells, self.properties.transmissivity())[0]

    def review(self, outcome: Outcome) -> Review:
        return Review(thickness_warnings(self.grid.space, self.thickness, outcome.peak_change))


def discretise(model: Model, warn: Callable[[str], None], at_rest: bool = False) -> FiniteElements:
    """Collective. Whatever is wrong with the model is found here, before any solve.

    Unless it may be `at_rest`, a model in which no head changes is refused.
    """
    space = Space(model.mesh, model.degree)
    comm, cells = space.comm, CellIntegrals(space)
    properties = Properties(model, cells.reference, warn)
    for name in model.boundaries:
        model.mesh.boundary(name)
    for text in _input_warnings(model):
        warn(text)
    points = observation_points(model.mesh, observations(model))
    observed = interpolation(space, points, [f"observe.{name}" for name in model.observe])
    transmissivity, storage = properties.transmissivity(), properties.storage()
    weights, well_points = well_weights(space, model.wells, transmissivity)
    wells = well_loads(space, weights, well_rates(model.wells))
    datum, initial_head = _start(model, space, properties)

    matrix, mass = cells.conduction(transmissivity), cells.mass(storage)
    capacity = product(mass, np.ones(space.size))
    diffusivity = _mean_diffusivity(cells, transmissivity, capacity)
    del transmissivity, storage
    terms = _Terms(space)
    recharge = properties.stress("recharge") if properties.states("recharge") else {}
    recharge = {timing: cells.load(values) for timing, values in recharge.items()}
    for loads in (recharge, wells):
        terms.add_sources(loads)
    if leakage := _leakage(model, properties, cells, matrix, datum):
        terms.add(LEAKAGE, leakage)
    assembler = BoundaryAssembler(space, properties, matrix, datum, warn)
    for name, condition in model.boundaries.items():
        terms.add(name, assembler.add(name, condition))
    matrix.assemble()
    fixed = terms.holders >= 0
    require_steady_state(space, fixed | terms.exchanging)

    neighbours = Neighbours(matrix, fixed)
    initial_rise = np.zeros(space.size)
    if initial_head is not None:
        imbalance = terms.start_from(initial_head, matrix, datum)
        initial_rise = _rise_at_fixed_nodes(neighbours, imbalance, capacity, fixed)
    flows = terms.flows(matrix, mass, initial_rise)
    profile = measure_profile(matrix, space.points)
    # A stress on held nodes moves no head, but the flow that holds them follows it.
    flowing = {t for flow in flows.values() for t, total in flow.supplied.items() if t and total}
    system = condense(matrix, mass, fixed, terms.forcings(), kept=flowing)
    changing = any(f.load.any() or f.heads.any() for f in system.changes.values())
    if not at_rest and not any(comm.allgather(changing)):
        raise InputError(_ONLY_WHERE_HELD if system.changes else NOTHING_CHANGES)
    moving = np.zeros(space.size, bool)
    for change in system.changes.values():
        moving |= change.heads != 0
    changes = {"recharge": _total_change(space, recharge), "wells": _total_change(space, wells)}
    problem = Problem(
        system=system,
        profile=profile,
        datum=datum,
        initial_head=initial_head,
        limit=InsideLimit(neighbours, ~fixed, fixed & ~moving),
        flows={name: flows[name] for name in [*model.boundaries, LEAKAGE] if name in flows},
        sources=Sources(changes, float(summed(comm, terms.gross_sources)), initial_head is None),
        storage=Functionals.of_vector(comm, capacity),
    )
    described = description(model, space, points, well_points, diffusivity)
    thickness = properties.saturated_thickness()
    return FiniteElements(
        NodeGrid(space), problem, cells.node_volumes, observed, described, thickness, properties
    )


def _input_warnings(model: Model) -> Iterator[str]:
    yield from (*model.mesh.warnings, *model.warnings)
    for name in model.boundaries:
        yield from side_warnings(model.mesh, name)
    for value in values_of(model):
        if isinstance(value, Sampled):
            yield from value.mesh_warnings(model.mesh)


class _Terms:
    """The loads and held heads so far, by timing."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._loads: ByTiming = {}
        self._heads: ByTiming = {}
        self._imbalance: Floats | float = 0.0
        self._holder_names: list[str] = []
        self._exchanged: dict[str, Flow] = {}
        self.holders = np.full(space.size, -1, np.int32)
        self.exchanging = np.zeros(space.size, bool)
        self.gross_sources = 0.0

    def _entry(self, by_timing: ByTiming, timing: Timing | None) -> Floats:
        if timing not in by_timing:
            by_timing[timing] = np.zeros(self._space.size)
        return by_timing[timing]

    def add_sources(self, loads: ByTiming) -> None:
        self._add_loads(loads)
        self.gross_sources += sum(np.abs(load).sum() for timing, load in loads.items() if timing)

    def _add_loads(self, loads: ByTiming) -> None:
        for timing, load in loads.items():
            self._entry(self._loads, timing)[:] += load

    def add(self, name: str, term: Fixed | Exchange) -> None:
        if isinstance(term, Exchange):
            self._exchanged[name] = exchanged_flow(self._space.comm, term.loads, term.weights)
            if term.weights is None:
                self.add_sources(term.loads)
            else:
                self._add_loads(term.loads)
                self.exchanging |= term.weights > 0
            return
        self.holders[term.nodes] = len(self._holder_names)
        self._holder_names.append(name)
        for heads in self._heads.values():
            heads[term.nodes] = 0
        for timing, heads in term.heads.items():
            self._entry(self._heads, timing)[term.nodes] = heads[term.nodes]

    def start_from(self, initial_head: Floats, matrix: PETSc.Mat, datum: float) -> Floats:
        """Turn the gap between a given start and the `before` values into one more step."""
        self._imbalance = self._entry(self._loads, None) - product(matrix, initial_head)
        gap = np.where(self.holders >= 0, self._entry(self._heads, None) - initial_head, 0.0)
        gap[np.abs(gap) <= 1e-14 * (abs(datum) + np.abs(initial_head))] = 0
        self._entry(self._heads, STEP)[:] += gap
        del self._loads[None], self._heads[None]
        return self._imbalance

    def flows(self, matrix: PETSc.Mat, mass: PETSc.Mat, initial_rise: Floats) -> dict[str, Flow]:
        reactions = {
            name: reaction_flow(matrix, mass, self._loads, self.holders == index, initial_rise)
            for index, name in enumerate(self._holder_names)
        }
        return {**self._exchanged, **reactions}

    def forcings(self) -> dict[Timing | None, Forcing]:
        self._entry(self._loads, STEP)[:] += self._imbalance
        # Sorted, so that the order of the work does not depend on which rank met what first.
        timings = sorted({**self._loads, **self._heads}, key=repr)
        return {
            timing: Forcing(self._entry(self._loads, timing), self._entry(self._heads, timing))
            for timing in timings
        }


def _start(model: Model, space: Space, properties: Properties) -> tuple[float, Floats | None]:
    """The datum, and the initial head above it if one is given."""
    if properties.states("initial_head"):
        heads = properties.initial_head(space.element.points)
        datum = float(bounds(space.comm, heads.reshape(-1, 1))[0][0])
        sums = space.added_up(space.cell_dofs, heads - datum)
        return datum, sums / space.added_up(space.cell_dofs, 1.0)
    stresses = [getattr(condition, "head", None) for condition in model.boundaries.values()]
    for stress in [*stresses, model.aquifer.leakage_head]:
        before = stress.before if isinstance(stress, Change) else stress
        if isinstance(before, Real) and np.isfinite(float(before)):
            return float(before), None
    return 0.0, None


def _leakage(
    model: Model, properties: Properties, cells: CellIntegrals, matrix: PETSc.Mat, datum: float
) -> Exchange | None:
    if not properties.states("leakance"):
        if properties.states("leakage_head"):
            raise InputError("leakage_head has no effect without a leakance. Give both.")
        return None
    if LEAKAGE in model.boundaries:
        raise InputError(f"boundary.{LEAKAGE}: that name is the areal leakage's. Rename it.")
    leakance, heads = properties.leakance(), properties.stress("leakage_head")
    cells.add_mass(matrix, leakance)
    heads[None] = heads[None] - datum
    loads = {timing: cells.load(leakance * head) for timing, head in heads.items()}
    return Exchange(loads, cells.load(leakance))


def _rise_at_fixed_nodes(
    neighbours: Neighbours, imbalance: Floats, capacity: Floats, fixed: Mask
) -> Floats:
    """∂h/∂t at the start, carried over from inside, which makes the initial flow exact."""
    inside = ~fixed & (capacity > 1e-9 * np.abs(capacity).max(initial=0.0))
    gained, stored = neighbours.sums(imbalance * inside), neighbours.sums(capacity * inside)
    rise = np.zeros(len(fixed))
    rise[neighbours.nodes] = np.divide(gained, stored, out=np.zeros(len(stored)), where=stored > 0)
    return rise


def _total_change(space: Space, loads: ByTiming) -> float:
    return sum(total for timing, total in totals(space.comm, loads).items() if timing is not None)


def _mean_diffusivity(cells: CellIntegrals, transmissivity: Floats, capacity: Floats) -> float:
    """The D of the L²/D rule: the geometric mean of T over the mean of S, by volume."""
    if transmissivity.ndim == 4:
        transmissivity = np.diagonal(transmissivity, axis1=2, axis2=3)
    if transmissivity.ndim == 3:
        transmissivity = transmissivity[..., :2].prod(axis=2) ** 0.5
    parts = (cells.node_volumes, cells.load(np.log(transmissivity)), capacity)
    volume, conducting, stored = summed(cells.space.comm, [part.sum() for part in parts])
    return float(np.exp(conducting / volume) * volume / stored)
