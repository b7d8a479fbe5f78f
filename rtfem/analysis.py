"""The method: one assembly, one factorisation, and a few solves with it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rtfem.answers.convergence import SMALL_MESH, Convergence
from rtfem.answers.facts import head_boundary_marks, model_facts, thickness_warnings
from rtfem.answers.maps import Quantities, node_quantities
from rtfem.answers.recorder import Recorder
from rtfem.answers.solution import Solution
from rtfem.base.arrays import Floats
from rtfem.base.petsc import PETSc
from rtfem.base.threads import one_thread_a_rank
from rtfem.fem.problem import assemble
from rtfem.model.model import Model
from rtfem.model.settings import Settings
from rtfem.response.expansion import Expansion
from rtfem.response.timing import Timing
from rtfem.response.transient import Transient
from rtfem.result import Result
from rtfem.solvers.lanczos import Lanczos
from rtfem.solvers.linear import LinearSolver
from rtfem.solvers.moments import moment_recursion
from rtfem.solvers.system import System
from rtfem.solvers.workspace import Workspace

type Progress = Callable[[str], None]


def solve(
    model: Model,
    *,
    tolerance: float | Sequence[float] | None = None,
    absolute_tolerance: float | Sequence[float] | None = None,
    method: str = "krylov",
    order: int = 5,
    accuracy: float = 1e-3,
    max_solves: int = 300,
    horizon: float | None = None,
    times: Sequence[float] | None = None,
    raw_moments: bool = False,
    solver: str = "auto",
    workspace: Workspace | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find how long each place in the aquifer takes to be steady again. Collective.

    Parameters
    ----------
    tolerance
        The share of the change that may remain, or several; 0.01 if neither kind is given.
    absolute_tolerance
        The head that may remain, or several.
    method
        "krylov" gives the true times and the whole transient; "moments" the paper's formula alone.
    order
        The paper's k.
    accuracy
        The relative error of the response times at which the Krylov method stops.
    max_solves
        The most Lanczos steps for each way in which the stresses change.
    horizon
        A planning horizon, for which the share of the change still to come is reported.
    times
        Times at which all heads must be accurate. `Result.write` saves them as snapshots.
    raw_moments
        Add the moments 1 … `order` to the fields.
    solver
        "direct" (Cholesky), "iterative" (CG with multigrid), or "auto" for the cheaper.
    workspace
        Keeps the factorisation for the next scenario.
    progress
        Called on rank 0 with a few words at each stage.

    Raises
    ------
    InputError
        On every rank, if the model cannot be solved as it stands.
    SolverError
        On every rank, if a linear solve fails.
    """
    settings = Settings(
        tolerance=tolerance,
        absolute_tolerance=absolute_tolerance,
        method=method,
        order=order,
        accuracy=accuracy,
        max_solves=max_solves,
        horizon=horizon,
        times=times,
        raw_moments=raw_moments,
        solver=solver,
    )
    with one_thread_a_rank(model.mesh.comm.size):
        return Result(*analyse(model, settings, workspace, progress))


def analyse(
    model: Model,
    settings: Settings,
    workspace: Workspace | None = None,
    progress: Progress | None = None,
) -> tuple[Solution, Settings, Quantities]:
    """The solution, and its quantities at the nodes."""
    comm, notes = model.mesh.comm, [*model.mesh.warnings, *model.warnings]
    say = progress if progress is not None and comm.rank == 0 else lambda _: None

    PETSc.garbage_cleanup(comm)  # in parallel, the matrices of earlier runs wait for this
    say("assembling")
    problem = assemble(model, notes.append)
    system, facts = problem.system, model_facts(model, problem)

    say(f"preparing the solver for {problem.space.global_size:,} unknowns")
    keeper = workspace or Workspace()
    solver = keeper._solver_for(system, problem.shape, settings.solver, notes.append, model.mesh)

    say("solving for the steady state")
    start = problem.initial_head
    if start is None:
        start = solver.steady(system.before) if system.before else np.zeros(problem.space.size)
    changes = {timing: solver.steady(change) for timing, change in system.changes.items()}
    noise = max(solver.noise(change) for change in changes.values())
    recorder = Recorder(problem, start, changes, noise, list(model.observe))

    if settings.method == "moments":
        vectors, expansion = moment_recursion(system, solver, changes, settings.moment_order, say)
        solution, nodes = recorder.solution([vectors], expansion), None
    else:
        solution, nodes = _krylov(system, solver, changes, recorder, settings, say)

    facts |= _run_facts(solver)
    facts["warnings"] = list(dict.fromkeys(comm.allreduce(notes)))
    if workspace is None:
        keeper._release()
    nodes = nodes or node_quantities(solution, settings)
    facts["thickness_warnings"] = thickness_warnings(problem, nodes.reach)
    return replace(solution, facts=facts, marks=head_boundary_marks(model)), settings, nodes


def _krylov(
    system: System,
    solver: LinearSolver,
    changes: dict[Timing, Floats],
    recorder: Recorder,
    settings: Settings,
    say: Progress,
) -> tuple[Solution, Quantities | None]:
    """Grow one basis for each timing until the response times stop being in doubt."""
    most = max(settings.max_solves, settings.moment_order)
    bases = [Lanczos(system, solver, timing, change, most) for timing, change in changes.items()]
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
        expansion = Expansion.of(transient, settings.moment_order)
        solution = recorder.solution([basis.vectors for basis in bases], expansion)
        if not any(basis.can_grow for basis in bases):
            return solution, None
        convergence = convergence or Convergence(solution, settings)
        if nodes := convergence.check(solution, steps):
            return solution, nodes
        say(f"{solver.counts['solves']} solves, {convergence.share:.1%} of the nodes converged")


def _run_facts(solver: LinearSolver) -> dict[str, Any]:
    counts = solver.counts
    return {
        "factorisations": counts["factorisations"],
        "solves": counts["solves"],
        "solver": {
            "name": solver.name,
            "preconditioner_setups": counts["preconditioner_setups"],
            "iterations": counts["iterations"],
        },
    }
