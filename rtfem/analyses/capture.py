"""Capture maps: one source's share, timed as a change of head would be."""

from dataclasses import replace
from typing import Any

from rtfem.analyses.depletion_baseline import Baseline
from rtfem.analyses.linear import Progress, linear_response
from rtfem.analyses.solve import run_of
from rtfem.base.errors import InputError, choices
from rtfem.base.threads import one_thread_a_rank
from rtfem.model.settings import Settings
from rtfem.result import Result
from rtfem.results.share_summary import SMALL_WELL
from rtfem.results.subject import Capture
from rtfem.solvers.adjoint import reciprocal_problem
from rtfem.solvers.description import Review, Section
from rtfem.solvers.workspace import Workspace


def capture(
    model: Any,
    source: str,
    *,
    workspace: Workspace | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """What share of a well's water one river supplies, and how soon, for a well anywhere.

    It solves the transposed problem of `depletion` for one source, and returns the share in place
    of a head, with all that `solve` tells of one. `depletion` takes many sources, and makes tables.

    Parameters
    ----------
    model : Model or ModflowModel
        Its changes play no part. The shares of a nonlinear model are those of a small well.
    source : str
        The name of a boundary with a head, or "leakage".
    workspace, progress, options
        As for `solve`.

    Returns
    -------
    Result
        `capture_fraction` is the final share, and `response_time` the time until it is
        reached. `Result.head` gives the share at a place and time.
    """
    settings, comm, keeper = Settings(**options), model.comm, workspace or Workspace()
    notes: list[str] = []
    say = progress if progress is not None and comm.rank == 0 else lambda _: None
    with one_thread_a_rank(comm.size):
        rest = Baseline.of(model, {}, settings.solver, notes.append, say)
        sources = [name for name in rest.problem.flows if rest.supplies(name)]
        if source not in sources:
            known = choices(source, sources, "sources")
            raise InputError(f"capture: '{source}' is no boundary with a head. {known}")
        solver = rest.solver(keeper, settings.solver, notes.append, say)
        problem = reciprocal_problem(rest.problem, source)
        dry = None if rest.steady is None else rest.dry
        solution, nodes, _ = linear_response(
            rest.model, problem, solver.transposed(), settings, say, dry
        )
        run = run_of(rest.model, solver.name, rest.counts + solver.counts)
        if workspace is None:
            keeper._release()
        kind = "linear" if rest.steady is None else "linearised"
        caveats = [Section("Small wells", [SMALL_WELL])] * (rest.steady is not None)
        solution = replace(
            solution,
            run=run,
            review=Review(list(dict.fromkeys(comm.allreduce(notes))), {"equations": kind}, caveats),
            subject=Capture(source),
            description=replace(solution.description, wells={}),
        )
        return Result(solution, settings, nodes)
