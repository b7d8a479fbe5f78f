"""The response times of a finite-element model against those on cells of half the size."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from rtfem.analyses.comparison import TimedRun, error_spread
from rtfem.base.arrays import Floats, Mask
from rtfem.base.parallel import bounds
from rtfem.fem.grid import NodeGrid
from rtfem.fem.values import on_refinement
from rtfem.mesh.refine import refine
from rtfem.model.model import Model
from rtfem.model.settings import Settings
from rtfem.model.values import with_values
from rtfem.results.solution import Solution
from rtfem.results.summary import maximum, share_of_mesh

_COARSE = 0.01  # the error of a time at which the mesh counts as too coarse
_PLACES_NAMED = 3
# Halving the cells removes at least this share of a second-order error.
_SHARE_REMOVED = 0.75


def against_finer_mesh(
    model: Model, settings: Settings, run: TimedRun, counted: Mask
) -> tuple[dict[str, Any], Floats]:
    """The figures for the summary, and the estimated error at each node. Collective."""
    refinement, space = refine(model.mesh), cast(NodeGrid, run.solution.grid).space
    moved = with_values(model, lambda value: on_refinement(value, model.mesh, refinement))
    fine = TimedRun.of(replace(moved, mesh=refinement.mesh), settings)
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
        **error_spread(run.solution, errors, counted),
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
