"""What a result says about its model and its run, apart from the times."""

from dataclasses import asdict
from typing import Any

import basix
import dolfinx
import numpy as np

from rtfem.answers.measured import measured_record
from rtfem.base.arrays import Floats
from rtfem.base.errors import place
from rtfem.base.files import plain
from rtfem.base.parallel import bounds
from rtfem.base.petsc import PETSc
from rtfem.base.version import VERSION
from rtfem.fem.problem import Problem
from rtfem.mesh.mesh import Mesh, Region
from rtfem.model.boundaries import Inflow, Recharge
from rtfem.model.describe import describe
from rtfem.model.model import Model, observations

_THICKNESS_SHARE = 0.1


def model_facts(model: Model, problem: Problem) -> dict[str, Any]:
    """Collective."""
    mesh = model.mesh
    low, high = bounds(mesh.comm, problem.space.points)
    points: dict[str, Any] = {}
    records = {}
    for (name, seen), at in zip(
        observations(model).items(), problem.observation_points, strict=True
    ):
        points[name] = {"at": at}
        if seen.measured is not None:
            points[name]["measured"] = seen.measured.summary()
            records[name] = measured_record(seen.measured)
    return plain(
        {
            "units": vars(model.units),
            "dofs": problem.space.global_size,
            "ranks": mesh.comm.size,
            "versions": {
                "rtfem": VERSION,
                "dolfinx": dolfinx.__version__,
                "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
                "numpy": np.__version__,
            },
            "length_squared_over_diffusivity": (high - low).max() ** 2 / problem.mean_diffusivity,
            "starts_steady": problem.initial_head is None,
            "sources": problem.sources,
            "gross_sources": problem.gross_sources,
            "timings": [asdict(timing) for timing in problem.system.changes],
            "points": points,
            "records": records,
            "wells": dict(zip(model.wells, problem.well_points, strict=True)),
            "inputs": describe(model),
        }
    )


def thickness_warnings(problem: Problem, reach: Floats) -> list[str]:
    """T = thickness × K holds for a water table only while it moves little. Collective."""
    if problem.thickness is None:
        return []
    space = problem.space
    shares = space.ghosted(reach)[space.cell_dofs].max(axis=1) / problem.thickness
    worst = [(0.0, "")]
    if len(shares):
        cell = np.array([shares.argmax()])
        centre = basix.geometry(space.mesh.cell_type).mean(axis=0, keepdims=True)
        worst = [(shares.max(), place(space.mesh.push_forward(cell, centre)[0, 0].round(2)))]
    share, where = max(space.comm.allreduce(worst))
    if share <= _THICKNESS_SHARE:
        return []
    return [
        f"the head moves by up to {100 * share:.0f} % of the thickness, near {where}. If the "
        "aquifer is unconfined, its transmissivity changes with it, and the times are rough."
    ]


def head_boundary_marks(model: Model) -> dict[str, Floats]:
    """Segments that draw each boundary with a head, in the user's coordinates. Collective."""
    return {
        name: _outline(model.mesh, model.mesh.boundary(name))
        for name, condition in model.boundaries.items()
        if not isinstance(condition, Inflow | Recharge)
    }


def _outline(mesh: Mesh, region: Region) -> Floats:
    """Points and lines as they are; faces and cells by their rims."""
    corners = mesh.corners(region)
    if region.dim < 2:
        ends = corners[:, [0, -1]]
    else:
        shape = basix.cell.subentity_types(mesh.cell_type)[region.dim][0]
        ends = corners[:, basix.topology(shape)[1]].reshape(-1, 2)
    numbers = np.sort(np.asarray(mesh.domain.geometry.input_global_indices)[ends], axis=1)
    segments = mesh.to_user(mesh.domain.geometry.x[ends])
    if region.dim >= 2:
        numbers, segments = _unshared(numbers, segments)
    numbers, segments = (np.concatenate(mesh.comm.allgather(part)) for part in (numbers, segments))
    return _unshared(numbers, segments)[1]


def _unshared(numbers: np.ndarray, segments: Floats) -> tuple[np.ndarray, Floats]:
    _, first, counts = np.unique(numbers, axis=0, return_index=True, return_counts=True)
    return numbers[first[counts == 1]], segments[first[counts == 1]]
