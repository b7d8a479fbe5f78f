"""The linear method: one factorisation, the steady states, and a few more solves with it."""

from collections.abc import Callable

import numpy as np

from rtfem.analyses.convergence import SMALL_MESH, Convergence
from rtfem.base.arrays import Floats, Mask
from rtfem.model.settings import Settings
from rtfem.response.expansion import TransientExpansion
from rtfem.response.timing import Timing
from rtfem.response.transient import Transient
from rtfem.results.maps import TimeFields, node_fields
from rtfem.results.recorder import Recorder
from rtfem.results.solution import Solution
from rtfem.solvers.description import Outcome
from rtfem.solvers.krylov import krylov_basis
from rtfem.solvers.linear import LinearSolver
from rtfem.solvers.moments import moment_recursion
from rtfem.solvers.problem import Problem
from rtfem.solvers.protocols import Discretisation
from rtfem.solvers.system import System

type Progress = Callable[[str], None]


def linear_response(
    model: Discretisation,
    problem: Problem,
    solver: LinearSolver,
    settings: Settings,
    say: Progress,
    dry: Mask | None = None,
) -> tuple[Solution, TimeFields, Outcome]:
    """Collective."""
    say("solving for the steady state")
    system, start = problem.system, problem.initial_head
    if start is None:
        start = solver.steady(system.before) if system.before else np.zeros(len(system.fixed))
    changes = {timing: solver.steady(change) for timing, change in system.changes.items()}
    noise = max(solver.noise(change[: model.grid.size]) for change in changes.values())
    recorder = Recorder(model, problem, start, changes, noise, dry)

    if settings.method == "moments":
        vectors, expansion = moment_recursion(system, solver, changes, settings.moment_order, say)
        solution, nodes = recorder.solution([vectors], expansion), None
    else:
        solution, nodes = _krylov(system, solver, changes, recorder, settings, say)
    nodes = nodes or node_fields(solution, settings)
    after = recorder.start + sum(timing.final * change for timing, change in changes.items())
    return solution, nodes, Outcome(recorder.start, after, nodes.peak_change)


def _krylov(
    system: System,
    solver: LinearSolver,
    changes: dict[Timing, Floats],
    recorder: Recorder,
    settings: Settings,
    say: Progress,
) -> tuple[Solution, TimeFields | None]:
    """Grow one basis for each timing until the response times are known."""
    most = max(settings.max_solves, settings.moment_order)
    bases = [
        krylov_basis(system, solver, timing, change, most) for timing, change in changes.items()
    ]
    convergence, steps = None, 0
    while True:
        # On a small mesh a check costs more than many solves.
        stride = 1 + steps // (8 if system.matrix.getSize()[0] < SMALL_MESH else 30)
        goal = max(steps + stride, settings.moment_order)
        for basis in bases:
            while basis.can_grow and basis.steps < goal:
                basis.step(convergence.slack if convergence else 1.0)
        steps = goal
        transient = Transient([basis.modes() for basis in bases])
        expansion = TransientExpansion.of(transient, settings.moment_order)
        solution = recorder.solution([basis.vectors for basis in bases], expansion)
        if not any(basis.can_grow for basis in bases):
            return solution, None
        convergence = convergence or Convergence(solution, settings)
        if nodes := convergence.check(solution, steps):
            return solution, nodes
        say(f"{solver.counts['solves']} solves, {convergence.share:.1%} of the nodes converged")
