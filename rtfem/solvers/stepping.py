"""Time stepping, as an independent check. No result of `solve` comes from here."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.petsc import PETSc
from rtfem.solvers.cost import MatrixProfile
from rtfem.solvers.linear import LinearSolver
from rtfem.solvers.system import System

# Two stages of one matrix: second order, and the stiffest modes die in a single step.
_GAMMA = 1 - np.sqrt(0.5)
_FEW_EVENTS = 20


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
            made = 1 - timing.pending(np.array([time * (1 - 1e-13)]))[0]
            load += made * change.load
            heads += made * change.heads
        return load, heads

    def stage(solver: LinearSolver, known: Floats, time: float, weight: float) -> Floats:
        load, heads = forcing(time)
        return solver.solve(known + weight * load - system.water_in(heads)) + heads

    water, length, solver = np.zeros(len(system.fixed)), 0.0, None
    for start, stop, count in _stretches(system, first, end, steps_to_double):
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


def _stage_solver(system: System, profile: MatrixProfile, weight: float) -> LinearSolver:
    """For M + weight · A."""
    matrix = system.matrix.copy()
    matrix.scale(weight)
    if system.mass.getType() == "diagonal":
        matrix.setDiagonal(system.mass.getDiagonal(), PETSc.InsertMode.ADD_VALUES)
    else:
        matrix.axpy(1.0, system.free_mass())
    return LinearSolver(matrix, profile, "auto", lambda _: None)


def _stretches(
    system: System, first: float, end: float, steps: int
) -> Iterator[tuple[float, float, int]]:
    """Spans of equal steps, with their counts."""
    events = np.unique([time for timing in system.changes for time in timing.times])
    for start, stop in pairwise([*events[events < end], end]):
        if start > 0 and len(events) > _FEW_EVENTS and stop < end:
            yield start, stop, max(int(2 * steps * (1 - start / stop)), 8)
            continue
        doublings = max(int(np.log2((stop - start) / max(first / 4, 0.01 * start))), 0)
        marks = start + (stop - start) * 2.0 ** np.arange(-doublings, 1)
        marks[-1] = stop
        for begin, finish in pairwise([start, *marks]):
            yield begin, finish, steps
