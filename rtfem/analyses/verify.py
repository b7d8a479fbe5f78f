"""Checks a model's response times against time stepping and against a finer mesh."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, cast

import numpy as np

from rtfem.analyses.discretise import discretise
from rtfem.analyses.linearised import baseline, is_linear_run, small_change_problem
from rtfem.analyses.solve import Progress, analyse
from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError
from rtfem.base.files import plain, replacing_result, write_summary
from rtfem.base.parallel import bounds, entered_on_root, largest, on_root, summed
from rtfem.base.threads import one_thread_a_rank
from rtfem.fem.grid import NodeGrid
from rtfem.fem.values import on_refinement
from rtfem.mesh.refine import refine
from rtfem.model.model import Model
from rtfem.model.settings import Settings
from rtfem.model.values import with_values
from rtfem.output import fields
from rtfem.output.verdict import verification_text
from rtfem.response.status import Status
from rtfem.response.stepped import stepped_times
from rtfem.results.headline import headline_nodes
from rtfem.results.maps import TimeFields
from rtfem.results.solution import Solution
from rtfem.results.summary import maximum, share_of_mesh, summarise
from rtfem.solvers.newton_matrix import NewtonMatrix
from rtfem.solvers.problem import Problem
from rtfem.solvers.protocols import Discretisation, Grid
from rtfem.solvers.stepping import march, march_nonlinear

FILES = ("errors.xdmf", "errors.h5")
_COARSE = 0.01  # the error of a time at which the mesh counts as too coarse
_PLACES_NAMED = 3
# Halving the cells removes at least this share of a second-order error.
_SHARE_REMOVED = 0.75


@dataclass(frozen=True, eq=False)
class Verification:
    """What `verify` found. Printed, it says so in plain words; `summary` has the figures."""

    summary: dict[str, Any]
    _grid: Grid
    _fields: dict[str, Floats]

    def __str__(self) -> str:
        return verification_text(self.summary)

    def write(self, path: str | PathLike[str]) -> None:
        """Write `summary.json`, and maps of the errors as `errors.xdmf`. Collective."""
        comm = self._grid.comm
        with entered_on_root(comm, replacing_result(Path(path))) as staging:
            with fields.fields_file(staging / FILES[0], self._grid, self._fields):
                pass
            on_root(comm, lambda: write_summary(staging, self.summary))


@dataclass(frozen=True, eq=False)
class _Run:
    solution: Solution
    nodes: TimeFields
    summary: dict[str, Any]

    @classmethod
    def of(cls, model: Model, settings: Settings) -> "_Run":
        solution, nodes = analyse(model, settings)
        return cls(solution, nodes, summarise(solution, nodes, settings))

    @property
    def times(self) -> Floats:
        return self.nodes.fields["response_time"]


def verify(model: Model, *, progress: Progress | None = None, **options: Any) -> Verification:
    """Find how many digits of a model's response times hold. Collective.

    It takes as long as some tens of solves. The options are those of `solve`, and the first
    tolerance is checked.
    """
    settings, comm = Settings(**options), model.mesh.comm
    say = progress if progress is not None and comm.rank == 0 else lambda _: None
    with one_thread_a_rank(comm.size):
        say("solving")
        run = _Run.of(model, settings)
        counted = headline_nodes(run.solution, run.nodes, settings.tolerances[0])
        # Where the formula is undefined, no digit holds: those nodes count.
        counted &= (run.times != 0) & (run.nodes.fields["status"] != Status.NOT_CONVERGED)
        if not any(comm.allgather((run.times[counted] > 0).any())):
            raise InputError("no node has a response time above zero, so there is none to verify.")
        say("solving on a finer mesh")
        by_mesh, mesh_error = _against_finer_mesh(model, settings, run, counted)
        say("stepping through time")
        by_steps, maps = _against_steps(model, settings, run, counted)
    keys = ("units", "dofs", "method", "order", "response_time", "warnings")
    summary = {
        **{key: run.summary[key] for key in keys},
        "time_stepping": by_steps,
        "mesh": by_mesh,
    }
    maps = {"response_time": run.times, "mesh_error": mesh_error, **maps}
    return Verification(comm.bcast(plain(summary)), run.solution.grid, maps)


def _spread(solution: Solution, errors: Floats, counted: Mask) -> dict[str, Any]:
    """The worst error and its place, and the error that 95 % of the map stays below."""
    errors = np.where(np.isnan(errors), 1.0, errors)
    edges = np.geomspace(1e-12, 1, 241)
    bins = np.searchsorted(edges, np.minimum(errors[counted], 1))
    weights = np.bincount(bins, solution.volumes[counted], len(edges)).astype(float)
    below = np.cumsum(summed(solution.grid.comm, weights))
    worst = maximum(solution, errors, counted)
    typical = edges[np.argmax(below >= 0.95 * below[-1])]
    return {"error_95": min(typical, worst["max"]), "worst_error": worst["max"], "at": worst["at"]}


def _against_steps(
    model: Model, settings: Settings, run: _Run, counted: Mask
) -> tuple[dict[str, Any], dict[str, Floats]]:
    solution, tolerance = run.solution, settings.tolerances[0]
    discrete, change = discretise(model, lambda _: None), solution.change
    equations, places = discrete.equations, slice(len(change))
    fixed = equations.system.fixed if isinstance(equations, Problem) else equations.fixed
    counted = counted & ~fixed[places]
    low, high = bounds(model.comm, run.times[counted & (run.times > 0), None])
    # Beyond the last time claimed, so that a later crossing cannot go unseen.
    end = 1.5 * high[0] + 3 * solution.expansion.scale
    level = tolerance.value * (np.ones(len(change)) if tolerance.absolute else np.abs(change))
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
        **_spread(solution, errors, counted),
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


def _against_finer_mesh(
    model: Model, settings: Settings, run: _Run, counted: Mask
) -> tuple[dict[str, Any], Floats]:
    refinement, space = refine(model.mesh), cast(NodeGrid, run.solution.grid).space
    moved = with_values(model, lambda value: on_refinement(value, model.mesh, refinement))
    fine = _Run.of(replace(moved, mesh=refinement.mesh), settings)
    fine_space = cast(NodeGrid, fine.solution.grid).space
    cells, within = refinement.children(space.element.points)
    same_nodes = fine_space.cell_dofs[cells, fine_space.basis(within).argmax(axis=1)]
    times = np.empty(space.ghosted_size)
    times[space.cell_dofs] = fine_space.ghosted(fine.times)[same_nodes]

    def error(coarse: Any, finer: Any) -> Any:
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.array(coarse, float) / np.array(finer, float)
        return np.where(np.equal(coarse, finer), 0.0, np.abs(ratio - 1) / _SHARE_REMOVED)

    def compared(coarse: float | None, finer: float | None) -> dict[str, Any]:
        known = coarse is not None and finer is not None
        return {"coarse": coarse, "fine": finer, "error": error(coarse, finer) if known else None}

    errors = error(run.times, times[: space.size])
    found = {
        "dofs": fine_space.global_size,
        **_spread(run.solution, errors, counted),
        "share_too_coarse": share_of_mesh(run.solution, ~(errors <= _COARSE), counted),
        "too_coarse_near": _worst_places(run.solution, errors, counted & (errors > _COARSE)),
        "response_time": compared(*(r.summary["response_time"]["max"] for r in (run, fine))),
        **{
            group: {
                name: compared(entry["response_time"], fine.summary[group][name]["response_time"])
                for name, entry in run.summary[group].items()
            }
            for group in ("points", "boundaries")
        },
    }
    return found, errors


def _worst_places(solution: Solution, errors: Floats, among: Mask) -> list[dict[str, Any]]:
    """The worst nodes that lie well apart."""
    points = solution.grid.points
    low, high = bounds(solution.grid.comm, points)
    places: list[dict[str, Any]] = []
    while len(places) < _PLACES_NAMED and (worst := maximum(solution, errors, among))["at"]:
        places.append({"at": worst["at"], "error": worst["max"]})
        among = among & (np.linalg.norm(points - worst["at"], axis=1) > 0.1 * (high - low).max())
    return places
