"""How long each place takes to be steady again."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rtfem.analyses.discretise import discretise
from rtfem.analyses.linear import Progress, linear_response
from rtfem.analyses.linearised import (
    baseline,
    is_linear_run,
    linearisation_review,
    small_change_problem,
)
from rtfem.analyses.nonlinear import nonlinear_response
from rtfem.base.arrays import Mask
from rtfem.base.errors import InputError
from rtfem.base.petsc import PETSc
from rtfem.base.threads import one_thread_a_rank
from rtfem.base.version import VERSION
from rtfem.model.settings import Settings
from rtfem.response.timing import is_record
from rtfem.result import Result
from rtfem.results.maps import TimeFields
from rtfem.results.solution import Run, Solution
from rtfem.results.subject import Subject, scenario_subject
from rtfem.solvers.description import Outcome, Review
from rtfem.solvers.linear import LinearSolver
from rtfem.solvers.newton_matrix import NewtonMatrix
from rtfem.solvers.problem import Problem
from rtfem.solvers.protocols import Discretisation
from rtfem.solvers.workspace import Workspace

if TYPE_CHECKING:
    from rtfem.model.model import Model


def solve(
    model: "Model",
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
    linearise: bool = False,
    workspace: Workspace | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find how long each place in the aquifer takes to be steady again. Collective.

    Parameters
    ----------
    model
        A `Model` or a `ModflowModel`.
    tolerance
        The share of the change that may remain, or several; 0.01 if neither kind is given.
    absolute_tolerance
        The head that may remain, or several.
    method
        "krylov" gives the true times and the whole transient; "moments" Carr and Simpson's
        formula alone.
    order
        Carr and Simpson's k.
    accuracy
        The relative error of the response times at which the Krylov method stops.
    max_solves
        The most Krylov steps for each way in which the stresses change; for a nonlinear model,
        the most stored vectors.
    horizon
        A planning horizon, for which the share of the change still to come is reported.
    times
        Times at which all heads must be accurate. `Result.write` saves them as snapshots.
    raw_moments
        Add the moments 1 … `order` to the fields.
    solver
        "direct" (a factorisation), "iterative" (multigrid), or "auto" for the cheaper.
    linearise
        For a nonlinear model, give the answer for a small change, from the tangent at the steady
        state before it. A warning says if the stated change is too large for that.
    workspace
        Keeps the factorisation for the next scenario.
    progress
        Called on rank 0 with a few words at each stage.

    Returns
    -------
    Result
        The maps, figures and curves.

    Raises
    ------
    InputError
        On every rank, if the model cannot be solved as it stands.
    SolverError
        On every rank, if a solve fails.

    Examples
    --------
    The recharge halves on 2 km of aquifer between a river and a water divide:

    >>> strip = rtfem.Model(
    ...     rtfem.box_mesh([0, 2000], 100),
    ...     rtfem.Aquifer(transmissivity=500, storage=0.15, recharge=rtfem.Change(5e-4, 2.5e-4)),
    ...     boundaries={"xmin": rtfem.FixedHead(20)},
    ... )
    >>> round(rtfem.solve(strip).summary["response_time"]["max"])  # days
    2255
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
        linearise=linearise,
    )
    with one_thread_a_rank(model.comm.size):
        solution, nodes = analyse(model, settings, workspace, progress)
        return Result(solution, settings, nodes)


def analyse(
    model: "Model",
    settings: Settings,
    workspace: Workspace | None = None,
    progress: Progress | None = None,
    subject: Subject | None = None,
) -> tuple[Solution, TimeFields]:
    """The solution, and its fields at the nodes. Collective."""
    comm = model.comm
    notes: list[str] = []
    say = progress if progress is not None and comm.rank == 0 else lambda _: None

    PETSc.garbage_cleanup(comm)  # in parallel, the matrices of earlier runs wait for this
    say("assembling")
    discrete = discretise(model, notes.append)
    equations = discrete.equations
    timings = equations.system.changes if isinstance(equations, Problem) else equations.timings
    if settings.method == "moments" and is_record(timings):
        raise InputError(
            "Carr and Simpson's formula needs a lasting change, and a schedule here ends where it "
            "began, or repeats. Use the method 'krylov'."
        )
    if isinstance(equations, Problem) or is_linear_run(equations, settings):
        keeper = workspace or Workspace()
        solution, nodes, outcome = _from_one_matrix(discrete, settings, keeper, notes.append, say)
        if workspace is None:
            keeper._release()
        kind = "linearised" if outcome.linearised else "linear"
    else:
        matrix = NewtonMatrix(equations, comm, settings.solver, notes.append)
        solution, nodes, outcome = nonlinear_response(discrete, equations, matrix, settings, say)
        solution = replace(solution, run=run_of(discrete, matrix.name, matrix.counts))
        kind = "nonlinear"

    subject, found = subject or scenario_subject(solution.timings), solution.review
    review = discrete.review(outcome) if subject.is_scenario else Review()
    warnings = [*dict.fromkeys(comm.allreduce(notes)), *review.warnings, *found.warnings]
    review = replace(
        review, warnings=warnings, summary={"equations": kind, **review.summary, **found.summary}
    )
    return replace(solution, review=review, subject=subject), nodes


def _from_one_matrix(
    model: Discretisation, settings: Settings, keeper: Workspace, warn: Progress, say: Progress
) -> tuple[Solution, TimeFields, Outcome]:
    """For a linear model, or the tangent of another."""
    equations, grid = model.equations, model.grid

    def respond(problem: Problem, dry: Mask | None = None) -> tuple[LinearSolver, Any]:
        say(f"preparing the solver for {problem.profile.unknowns:,} unknowns")
        solver = keeper._solver_for(problem.system, problem.profile, settings.solver, warn, grid)
        return solver, linear_response(model, problem, solver, settings, say, dry)

    if isinstance(equations, Problem):
        solver, (solution, nodes, outcome) = respond(equations)
        return replace(solution, run=run_of(model, solver.name, solver.counts)), nodes, outcome
    matrix = NewtonMatrix(equations, grid.comm, settings.solver, warn)
    steady = baseline(model, equations, matrix, say)
    problem = small_change_problem(equations, steady)
    dry = None if equations.linear else equations.dry(steady)[: grid.size]
    solver, (solution, nodes, outcome) = respond(problem, dry)
    if not (equations.linear or equations.small_change):
        review = linearisation_review(model, equations, problem, steady, solver)
        solution = replace(solution, review=review)
    run = run_of(model, solver.name, matrix.counts + solver.counts)
    return replace(solution, run=run), nodes, replace(outcome, linearised=not equations.linear)


def run_of(model: Discretisation, solver: str, counts: Counter[str]) -> Run:
    return Run(
        ranks=model.grid.comm.size,
        factorisations=counts["factorisations"],
        solves=counts["solves"],
        solver={
            "name": solver,
            "preconditioner_setups": counts["preconditioner_setups"],
            "iterations": counts["iterations"],
        },
        versions={
            "rtfem": VERSION,
            **model.description.versions,
            "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
            "numpy": np.__version__,
        },
    )
