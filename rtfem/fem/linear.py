"""A linear model as linear algebra: its matrices, its loads and its flows."""

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError
from rtfem.base.parallel import summed
from rtfem.base.petsc import PETSc
from rtfem.fem.anchors import require_steady_state
from rtfem.fem.assembly import LEAKAGE, Assembly
from rtfem.fem.boundaries import Exchange, Fixed
from rtfem.fem.points import well_loads
from rtfem.fem.space import Space
from rtfem.response.timing import STEP, Timing
from rtfem.solvers.cost import measure_profile
from rtfem.solvers.flows import Flow, exchanged_flow, reaction_flow, totals
from rtfem.solvers.functionals import Functionals, InsideLimit, Neighbours
from rtfem.solvers.problem import NOTHING_CHANGES, Problem, Sources
from rtfem.solvers.system import ByTiming, Forcing, condense, product

_ONLY_WHERE_HELD = (
    "no head changes: all that changes lies where the head is held, which makes up for it at "
    "once. Move the well off that boundary, or give the boundary a conductance."
)


def linear_problem(assembly: Assembly, at_rest: bool) -> Problem:
    """Collective. Unless it may be `at_rest`, a model in which no head changes is refused."""
    model, space, comm = assembly.model, assembly.space, assembly.space.comm
    matrix, mass, datum = assembly.matrix, assembly.mass, assembly.datum
    recharge, initial_head = assembly.recharge, assembly.initial_head
    wells = well_loads(space, assembly.wells, assembly.well_rates)
    terms = _Terms(space)
    for loads in (recharge, wells):
        terms.add_sources(loads)
    for name, term in assembly.terms():
        assert isinstance(term, Fixed | Exchange)
        terms.add(name, term)
    capacity = assembly.capacity()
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
    return Problem(
        system=system,
        profile=profile,
        datum=datum,
        initial_head=initial_head,
        limit=InsideLimit(neighbours, ~fixed, fixed & ~moving),
        flows={name: flows[name] for name in [*model.boundaries, LEAKAGE] if name in flows},
        sources=Sources(changes, float(summed(comm, terms.gross_sources)), initial_head is None),
        storage=Functionals.of_vector(comm, capacity),
    )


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
    return sum(way.final * total for way, total in totals(space.comm, loads).items() if way)
