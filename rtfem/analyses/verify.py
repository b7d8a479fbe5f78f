"""Checks a model's response times against time stepping, and a finer mesh or MODFLOW itself."""

from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.analyses.comparison import TimedRun, error_spread
from rtfem.analyses.discretise import discretise
from rtfem.analyses.linearised import baseline, is_linear_run, small_change_problem
from rtfem.analyses.solve import Progress
from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError
from rtfem.base.files import plain, replacing_result, write_summary
from rtfem.base.parallel import bounds, entered_on_root, largest, on_root
from rtfem.base.threads import one_thread_a_rank
from rtfem.model.settings import Settings
from rtfem.output import fields
from rtfem.output.modflow_verdict import modflow_verification_text
from rtfem.output.verdict import verification_text
from rtfem.response.status import Status
from rtfem.response.stepped import stepped_times
from rtfem.results.headline import headline_nodes
from rtfem.results.summary import maximum
from rtfem.solvers.newton_matrix import NewtonMatrix
from rtfem.solvers.problem import Problem
from rtfem.solvers.protocols import Discretisation, Grid
from rtfem.solvers.stepping import march, march_nonlinear

FILES = ("errors.xdmf", "errors.h5")


@dataclass(frozen=True, eq=False)
class Verification:
    """What `verify` found. Printed, it says so in plain words.

    Attributes
    ----------
    summary
        The figures, as in `summary.json`.
    """

    summary: dict[str, Any]
    _grid: Grid
    _fields: dict[str, Floats]

    def __str__(self) -> str:
        text = verification_text if "mesh" in self.summary else modflow_verification_text
        return text(self.summary)

    def write(self, path: str | PathLike[str]) -> None:
        """Write `summary.json`, and maps of the errors as `errors.xdmf`. Collective.

        Parameters
        ----------
        path
            The folder.
        """
        comm = self._grid.comm
        with entered_on_root(comm, replacing_result(Path(path))) as staging:
            with fields.fields_file(staging / FILES[0], self._grid, self._fields):
                pass
            on_root(comm, lambda: write_summary(staging, self.summary))


def verify(model: Any, *, progress: Progress | None = None, **options: Any) -> Verification:
    """Find how many digits of a model's response times hold. Collective.

    It takes as long as some tens of solves.

    Parameters
    ----------
    model
        A `Model` is checked against time stepping and a finer mesh. A `ModflowModel` is checked
        against MODFLOW 6 if `mf6` is on the PATH and can run it, and else against time stepping.
    progress, options
        As for `solve`. The first tolerance is checked.

    Returns
    -------
    Verification
        To print or `write`; its `summary` has the figures.
    """
    settings, comm = Settings(**options), model.comm
    say = progress if progress is not None and comm.rank == 0 else lambda _: None
    with one_thread_a_rank(comm.size):
        say("solving")
        run = TimedRun.of(model, settings)
        if run.solution.has_transient and run.solution.transient.period:
            raise InputError(
                "a schedule that repeats has no end to step to. Verify the case without `repeat`."
            )
        counted = headline_nodes(run.solution, run.nodes, settings.tolerances[0])
        counted &= run.nodes.fields["status"] != Status.DRY
        # Where the formula is undefined, no digit holds: those nodes count.
        counted &= (run.times != 0) & (run.nodes.fields["status"] != Status.NOT_CONVERGED)
        if not any(comm.allgather((run.times[counted] > 0).any())):
            raise InputError("no node has a response time above zero, so there is none to verify.")
        found, maps = {}, {"response_time": run.times}
        if hasattr(model, "mesh"):
            from rtfem.analyses.against_finer_mesh import against_finer_mesh

            say("solving on a finer mesh")
            found["mesh"], maps["mesh_error"] = against_finer_mesh(model, settings, run, counted)
        else:
            from rtfem.analyses.against_modflow import CannotRun, against_modflow

            try:
                found["modflow"], maps["modflow_error"] = against_modflow(
                    model, settings, run, counted, say
                )
            except CannotRun as reason:
                found["modflow"] = {"not_run": str(reason)}
        if "modflow_error" not in maps:
            say("stepping through time")
            found["time_stepping"], of_steps = _against_steps(model, settings, run, counted)
            maps |= of_steps
    keys = ("units", "dofs", "method", "order", "response_time", "warnings")
    summary = {**{key: run.summary[key] for key in keys}, **found}
    return Verification(comm.bcast(plain(summary)), run.solution.grid, maps)


def _against_steps(
    model: Any, settings: Settings, run: TimedRun, counted: Mask
) -> tuple[dict[str, Any], dict[str, Floats]]:
    solution, tolerance = run.solution, settings.tolerances[0]
    discrete, change = discretise(model, lambda _: None), solution.change
    equations, places = discrete.equations, slice(len(change))
    fixed = equations.system.fixed if isinstance(equations, Problem) else equations.fixed
    counted = counted & ~fixed[places]
    low, high = bounds(model.comm, run.times[counted & (run.times > 0), None])
    # Beyond the last time claimed, so that a later crossing cannot go unseen.
    end = 1.5 * high[0] + 3 * solution.expansion.scale
    sizes = run.nodes.peak_change if solution.is_record else np.abs(change)
    level = tolerance.value * (np.ones(len(change)) if tolerance.absolute else sizes)
    marched = _marched(discrete, settings, level, max(low[0], 1e-6 * high[0]), end)
    steps = ((time, made[places]) for time, made in marched)
    claimed = np.array([run.times, run.nodes.fields["response_time_moments"]])
    stepped, left = stepped_times(steps, change, level, claimed)
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = np.abs(run.times / stepped - 1)
        left *= tolerance.value / level

    slowest = maximum(solution, run.times, counted)["at"]
    there = (solution.grid.points == slowest).all(axis=1)
    delta_r = [maximum(solution, row, there)["max"] for row in left]
    found = {
        **error_spread(solution, errors, counted),
        "delta_r": delta_r[0],
        "delta_r_moments": delta_r[1],
    }
    return found, {"time_stepping_error": errors, "delta_r": left[0]}


def _marched(
    model: Discretisation, settings: Settings, level: Floats, first: float, end: float
) -> Iterator[tuple[float, Floats]]:
    """Times, and the change made by each, in the equations that `solve` solved."""
    equations, comm = model.equations, model.grid.comm
    if isinstance(equations, Problem):
        return march(equations.system, equations.profile, first, end)
    matrix = NewtonMatrix(equations, comm, settings.solver, lambda _: None)
    start = equations.initial_state
    if is_linear_run(equations, settings):
        problem = small_change_problem(
            equations, baseline(model, equations, matrix, lambda _: None)
        )
        return march(problem.system, problem.profile, first, end)
    start = baseline(model, equations, matrix, lambda _: None) if start is None else start
    allowed = np.full(len(start), np.inf)
    allowed[: len(level)] = 1e-4 * np.maximum(level, 1e-3 * largest(comm, level))
    return march_nonlinear(equations, comm, start, allowed + 1e-12 * np.abs(start), first, end)
