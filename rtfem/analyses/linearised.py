"""The small-change answer of a nonlinear model, and a measure of how small the change is.

The tangent's steady change g leaves a residual F(u₀ + g), which one more solve turns into the
correction c that Newton's method would make next. A change of T by a share ε puts g off by
ε/2 and the late times by ε, so 2 ‖c‖/‖g‖ estimates the error of the times. A switch late on the
way moves g little and the decay much, so the share by which gᵀA g differs between the two ends is
taken if it is larger. The share of the stored water that the tangent misses is added.
"""

from dataclasses import replace

import numpy as np

from rtfem.analyses.linear import Progress
from rtfem.analyses.nonlinear import starting_state
from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.base.parallel import summed
from rtfem.model.settings import Settings
from rtfem.results.figures_in_words import percent
from rtfem.solvers.description import Review
from rtfem.solvers.linear import LinearSolver
from rtfem.solvers.newton_matrix import NewtonMatrix
from rtfem.solvers.problem import NOTHING_CHANGES, Problem
from rtfem.solvers.protocols import Discretisation, Equations
from rtfem.solvers.system import product
from rtfem.solvers.tangent import tangent_problem, with_gap

_TOO_LARGE = 0.01


def is_linear_run(equations: Equations, settings: Settings) -> bool:
    """Whether the answer comes from one matrix."""
    return equations.linear or equations.small_change or settings.linearise


def baseline(
    model: Discretisation, equations: Equations, matrix: NewtonMatrix, say: Progress
) -> Floats:
    """The state about which to linearise. For linear equations any will do. Collective."""
    if equations.linear and equations.initial_state is None:
        heads = equations.fixed_heads(np.zeros(len(equations.timings)))
        return np.where(equations.fixed, heads, equations.guess())
    state = starting_state(model, equations, matrix, say).state
    matrix.release()
    return state


def small_change_problem(equations: Equations, steady: Floats) -> Problem:
    """Collective."""
    if not len(equations.timings):
        raise InputError(NOTHING_CHANGES)
    problem = tangent_problem(equations, steady, np.zeros(len(equations.timings)))
    if (start := equations.initial_state) is None:
        return problem
    sources = replace(problem.sources, starts_steady=False)
    return replace(with_gap(problem, steady - start), datum=start, sources=sources)


def linearisation_review(
    model: Discretisation,
    equations: Equations,
    problem: Problem,
    steady: Floats,
    solver: LinearSolver,
) -> Review:
    """Tried where the stresses are furthest from the baseline, and at a given start. Collective."""
    made = np.array([timing.furthest for timing in equations.timings])
    tangent = tangent_problem(equations, steady, 0 * made, made)
    change = np.sum([solver.steady(forcing) for forcing in tangent.system.changes.values()], axis=0)
    trials = [(change, made, equations.residual(steady + change, made))]
    if equations.initial_state is not None:
        gap = np.where(equations.fixed, 0.0, equations.initial_state - steady)
        linear = product(problem.system.matrix, gap)
        trials.append((gap, 0 * made, equations.residual(steady + gap, 0 * made) - linear))
    weights = np.zeros(len(steady))
    weights[: model.grid.size] = model.volumes
    weights[equations.dry(steady)] = 0
    error = 0.0
    for change, shares, residual in trials:
        correction = solver.solve(np.where(equations.fixed, 0.0, residual))
        stored = product(problem.system.mass, change)
        missed = equations.volume(steady + change) - equations.volume(steady) - stored
        free = np.where(equations.fixed, 0.0, change)
        # Each of the two ends has its own tangent, and the late times follow the far one.
        near, far = (
            free @ product(equations.jacobian(state, shares), free)
            for state in (steady, steady + change)
        )
        sums = [
            near,
            far,
            weights @ correction**2,
            weights @ change**2,
            np.abs(missed).sum(),
            np.abs(stored).sum(),
        ]
        near, far, squares, whole, missed, stored = summed(model.grid.comm, sums)
        if whole and stored:
            softening = abs(far - near) / (max(abs(near), abs(far)) or 1.0)
            error = max(error, max(2 * np.sqrt(squares / whole), softening) + missed / stored)
    amount = (
        f"about {percent(error)}, and by more if something switches"
        if error < 1
        else "more than their own size"
    )
    warning = (
        f"the change is too large for linearise = true: the times may be off by {amount}. "
        "Leave that key out for the true times."
    )
    return Review([warning] * bool(error > _TOO_LARGE), {"linearisation_error": float(error)})
