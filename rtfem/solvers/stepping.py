"""Time stepping, as an independent check. No result of `solve` comes from here."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import SolverError
from rtfem.base.petsc import MPI
from rtfem.response.timing import Timing
from rtfem.solvers.bdf import shares_made
from rtfem.solvers.cost import MatrixProfile
from rtfem.solvers.implicit import ImplicitStep
from rtfem.solvers.linear import LinearSolver
from rtfem.solvers.newton_matrix import NewtonMatrix
from rtfem.solvers.protocols import Equations
from rtfem.solvers.steady import worst_place
from rtfem.solvers.system import System, add_mass

# Two stages of one matrix: second order, and the stiffest modes die in a single step.
_GAMMA = 1 - np.sqrt(0.5)
_FEW_EVENTS = 20
_MOST_HALVINGS = 10


def march(
    system: System, profile: MatrixProfile, first: float, end: float, steps_to_double: int = 40
) -> Iterator[tuple[float, Floats]]:
    """Times up to `end`, and h − h(0) at each, by an L-stable SDIRK scheme.

    The steps start small enough to resolve the time `first`, grow with the time since the
    forcing last had a kink, and never straddle one.
    """

    def forcing(time: float) -> tuple[Floats, Floats]:
        load, heads = np.zeros((2, len(system.fixed)))
        for timing, change in system.changes.items():
            # A jump at the very end of a step belongs to the next one.
            made = timing.final - timing.pending(np.array([time * (1 - 1e-13)]))[0]
            load += made * change.load
            heads += made * change.heads
        return load, heads

    def stage(solver: LinearSolver, known: Floats, time: float, weight: float) -> Floats:
        load, heads = forcing(time)
        return solver.solve(known + weight * load - system.water_in(heads)) + heads

    water, length, solver = np.zeros(len(system.fixed)), 0.0, None
    for start, stop, count in _stretches(system.changes, first, end, steps_to_double):
        step = (stop - start) / count
        if solver is None or abs(step - length) > 1e-9 * step:
            if solver is not None:
                solver.release()
            length, solver = step, _stage_solver(system, profile, _GAMMA * step)
        for begin, finish in pairwise(np.linspace(start, stop, count + 1)):
            inner = stage(solver, water, begin + _GAMMA * step, _GAMMA * step)
            known = water + (1 - _GAMMA) / _GAMMA * (system.water_in(inner) - water)
            heads = stage(solver, known, finish, _GAMMA * step)
            water = system.water_in(heads)
            yield finish, heads


def march_nonlinear(
    equations: Equations,
    comm: MPI.Comm,
    start: Floats,
    allowed: Floats,
    first: float,
    end: float,
    steps_to_double: int = 40,
) -> Iterator[tuple[float, Floats]]:
    """The same scheme and steps for any equations. Each stage is solved to within `allowed`."""
    matrix = NewtonMatrix(equations, comm, "auto", lambda _: None)
    implicit = ImplicitStep(equations, matrix, comm)

    def stage(guess: Floats, water: Floats, time: float, step: float) -> Floats | None:
        made, weight = shares_made(equations, time * (1 - 1e-13)), 1 / (_GAMMA * step)
        return implicit.solve(guess, made, weight, -weight * water, allowed)

    def advanced(state: Floats, begin: float, finish: float, halvings: int = 0) -> Floats:
        water, step = equations.volume(state), finish - begin
        if (inner := stage(state, water, begin + _GAMMA * step, step)) is not None:
            known = water + (1 - _GAMMA) / _GAMMA * (equations.volume(inner) - water)
            guess = equations.limited(inner, state + (inner - state) / _GAMMA)
            if (last := stage(guess, known, finish, step)) is not None:
                return last
        if halvings == _MOST_HALVINGS:
            where, _ = worst_place(comm, equations.points, implicit.correction)
            raise SolverError(f"a step did not converge at the time {begin:.6g}, near {where}.")
        middle = advanced(state, begin, begin + step / 2, halvings + 1)
        return advanced(middle, begin + step / 2, finish, halvings + 1)

    state = start
    for begin, stop, count in _stretches(equations.timings, first, end, steps_to_double):
        for earlier, time in pairwise(np.linspace(begin, stop, count + 1)):
            state = advanced(state, earlier, time)
            yield time, state - start
    matrix.release()


def _stage_solver(system: System, profile: MatrixProfile, weight: float) -> LinearSolver:
    """For M + weight · A."""
    matrix = system.matrix.copy()
    matrix.scale(weight)
    lumped = system.mass.getType() == "diagonal"
    add_mass(matrix, 1.0, system.mass if lumped else system.free_mass())
    return LinearSolver(matrix, profile, "auto", lambda _: None)


def _stretches(
    timings: Iterable[Timing], first: float, end: float, steps: int
) -> Iterator[tuple[float, float, int]]:
    """Spans of equal steps, with their counts."""
    events = np.unique([time for timing in timings for time in timing.times])
    for start, stop in pairwise([*events[events < end], end]):
        if start > 0 and len(events) > _FEW_EVENTS and stop < end:
            yield start, stop, max(int(2 * steps * (1 - start / stop)), 8)
            continue
        doublings = max(int(np.log2((stop - start) / max(first / 4, 0.01 * start))), 0)
        edges = start + (stop - start) * 2.0 ** np.arange(-doublings, 1)
        edges[-1] = stop
        for begin, finish in pairwise([start, *edges]):
            yield begin, finish, steps
