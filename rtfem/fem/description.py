"""What a result says of a finite-element model, apart from the times. All is collective."""

from typing import Any

import basix
import dolfinx
import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import place
from rtfem.base.files import plain
from rtfem.base.parallel import bounds
from rtfem.fem.space import Space
from rtfem.mesh.mesh import Mesh, Region
from rtfem.model.boundaries import Inflow, Recharge
from rtfem.model.describe import describe
from rtfem.model.model import Model, observations
from rtfem.model.points import measured_record
from rtfem.model.readings import model_readings
from rtfem.model.typed import AS_TYPED
from rtfem.solvers.description import Description

_THICKNESS_SHARE = 0.1


def description(
    model: Model, space: Space, observed: Floats, wells: Floats, diffusivity: float
) -> Description:
    """`observed` and `wells` hold a point of each."""
    low, high = bounds(space.comm, space.points)
    points: dict[str, Any] = {}
    records = {}
    for (name, seen), at in zip(observations(model).items(), observed, strict=True):
        points[name] = {"at": at}
        if seen.measured is not None:
            points[name]["measured"] = seen.measured.summary()
            records[name] = measured_record(seen.measured)
    return Description(
        units=dict(vars(model.units)),
        length_squared_over_diffusivity=float((high - low).max() ** 2 / diffusivity),
        versions={"dolfinx": dolfinx.__version__},
        points=plain(points),
        records=plain(records),
        wells=dict(zip(model.wells, wells.tolist(), strict=True)),
        inputs=AS_TYPED.get(model) or describe(model),
        readings=model_readings(model),
        boundary_lines={
            name: _outline(model.mesh, model.mesh.boundary(name))
            for name, condition in model.boundaries.items()
            if not isinstance(condition, Inflow | Recharge)
        },
    )


def thickness_warnings(space: Space, thickness: Floats | None, peak_change: Floats) -> list[str]:
    """T = thickness × K holds for a water table only while it moves little."""
    if thickness is None:
        return []
    shares = space.ghosted(peak_change)[space.cell_dofs].max(axis=1) / thickness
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
        "aquifer is unconfined, its transmissivity changes with it, and the times are rough. "
        "With water_table = true and a bottom, the transmissivity follows the head."
    ]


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
