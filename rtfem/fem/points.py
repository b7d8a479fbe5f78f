"""Wells and observation points as weights on the nodes around them."""

from collections.abc import Mapping
from itertools import combinations
from numbers import Real
from typing import Any

import basix
import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.errors import InputError, place
from rtfem.base.parallel import bounds, summed
from rtfem.fem.properties import as_tensor
from rtfem.fem.space import Space
from rtfem.fem.values import plain_value
from rtfem.mesh.locate import Located, cells_near, locate
from rtfem.mesh.mesh import Mesh
from rtfem.model.changes import Change, timing_of
from rtfem.model.points import Observation, Well
from rtfem.solvers.functionals import Functionals
from rtfem.solvers.system import ByTiming

_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


def interpolation(space: Space, points: Floats, keys: list[str]) -> Functionals:
    """Collective. `keys` name the points if one lies outside the mesh."""
    found = _locate_all(space.mesh, points, keys)
    return _on_owned(space, len(points), found.indices, found.cells, space.basis(found.reference))


def _on_owned(space: Space, count: int, rows: Ints, cells: Ints, weights: Floats) -> Functionals:
    """Weights on the nodes of these cells, each moved to the rank that owns its node."""
    dofs = space.cell_dofs[cells]
    rows = rows.repeat(dofs.shape[1]).astype(np.int64)
    nodes, rows, weights = space.to_owners(dofs.ravel(), rows, weights.ravel())
    return Functionals(space.comm, count, rows, nodes, weights)


def _locate_all(mesh: Mesh, points: Floats, keys: list[str]) -> Located:
    found = locate(mesh, points)
    if not found.inside.all():
        first = int(np.argmin(found.inside))
        raise _outside(mesh, keys[first], points[first])
    return found


def _outside(mesh: Mesh, key: str, point: Floats) -> InputError:
    low, high = bounds(mesh.comm, mesh.domain.geometry.x[:, : mesh.dim])
    return InputError(
        f"{key}: the point {place(point)} is outside the mesh, which spans {place(low)} to "
        f"{place(high)}. Check its coordinates and their units.{mesh.coordinates_note}"
    )


def _numbers(given: Any, key: str) -> Floats:
    try:
        values = np.atleast_1d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        raise InputError(f"{key} must be finite numbers, not {given!r}.")
    return values


def checked_point(mesh: Mesh, given: Any, key: str) -> Floats:
    return mesh.from_user(_numbers(given, key), key)


def observation_points(mesh: Mesh, observations: Mapping[str, Observation]) -> Floats:
    points = np.empty((len(observations), mesh.dim))
    for point, (name, observation) in zip(points, observations.items(), strict=True):
        key = f"observe.{name}"
        if observation.depth is None:
            point[:] = checked_point(mesh, observation.at, key)
        else:
            plan, levels = _column(mesh, observation.at, key)
            point[:] = *plan, levels[-1] - _numbers(observation.depth, f"{key}.depth")[0]
    return points


def well_weights(
    space: Space, wells: Mapping[str, Well], transmissivity: Floats
) -> tuple[Functionals, Floats]:
    """Each well's shares of its nodes, which sum to 1, and a point of each well. Collective."""
    mesh = space.mesh
    stretches = [_well_points(mesh, well, f"well.{name}") for name, well in wells.items()]
    points = np.vstack([np.empty((0, mesh.dim)), *(points for points, _ in stretches)])
    lengths = np.concatenate([[], *(lengths for _, lengths in stretches)])
    owners = np.repeat(np.arange(len(wells)), [len(lengths) for _, lengths in stretches])
    names = list(wells)
    found = _locate_all(mesh, points, [f"well.{names[owner]}" for owner in owners])

    horizontal = as_tensor(transmissivity[found.cells], 2, mesh.dim).mean(axis=1)[:, :2, :2]
    yields = lengths[found.indices] * np.sqrt(np.linalg.det(horizontal))
    owners = owners[found.indices]
    totals = summed(mesh.comm, np.bincount(owners, yields, minlength=len(wells)).astype(float))
    # Rounding must not lift a well off the fixed head that it lies on.
    shares = space.basis(found.reference)
    shares[np.abs(shares) < 1e-7] = 0
    shares *= (yields / totals[owners] / shares.sum(axis=1))[:, None]
    weights = _on_owned(space, len(wells), owners, found.cells, shares)
    return weights, np.array([points[-1] for points, _ in stretches]).reshape(-1, mesh.dim)


def well_rates(wells: Mapping[str, Well]) -> ByTiming:
    """The rate of each well."""
    rates: ByTiming = {}
    for index, (name, well) in enumerate(wells.items()):
        for timing, rate in _rate_by_timing(well.rate, f"well.{name}.rate").items():
            rates.setdefault(timing, np.zeros(len(wells)))[index] = rate
    return rates


def well_loads(space: Space, weights: Functionals, rates: ByTiming) -> ByTiming:
    """What all the wells add to each owned node."""
    return {
        timing: np.bincount(weights.nodes, weights.weights * rate[weights.rows], space.size) + 0.0
        for timing, rate in rates.items()
    }


def _rate_by_timing(rate: Any, key: str) -> dict[Any, float]:
    given = (rate.before, rate.after) if isinstance(rate, Change) else (rate,)
    values = [plain_value(value) for value in given]
    if not all(isinstance(value, Real) and np.isfinite(float(value)) for value in values):
        raise InputError(f"{key} must be a finite number, or a change between two.")
    if isinstance(rate, Change):
        return {None: values[0], timing_of(rate): values[1] - values[0]}
    return {None: values[0]}


def _well_points(mesh: Mesh, well: Well, key: str) -> tuple[Floats, Floats]:
    """Quadrature points along the well's screen, and the length that each stands for."""
    if well.screen is None and well.depth is None:
        if mesh.dim == 3 and np.size(well.at) == 2:
            raise InputError(f"{key}: in 3D give (x, y, z), or (x, y) with a screen or a depth.")
        return checked_point(mesh, well.at, f"{key}.at")[None], np.ones(1)
    if well.screen is not None and well.depth is not None:
        raise InputError(f"{key}: give a screen or a depth, not both.")
    plan, levels = _column(mesh, well.at, key)
    name = "depth" if well.screen is None else "screen"
    ends = _numbers(getattr(well, name), f"{key}.{name}")
    if ends.shape != (2,) or ends[0] == ends[1]:
        raise InputError(f"{key}.{name} takes the two ends of the screen, such as [10, 30].")
    low, high = np.sort(levels[-1] - ends if name == "depth" else ends)
    slack = 1e-6 * (levels[-1] - levels[0])
    if low < levels[0] - slack or high > levels[-1] + slack:
        raise InputError(
            f"{key}.{name}: the screen runs from z = {low:g} to {high:g}, but the mesh there only "
            f"from {levels[0]:g} to {levels[-1]:g}. Shorten the screen."
        )
    cuts = np.unique(np.clip(levels, low, high))
    heights = (cuts[:-1, None] + np.diff(cuts)[:, None] * _GAUSS_POINTS).ravel()
    return np.column_stack([np.tile(plan, (len(heights), 1)), heights]), np.diff(cuts).repeat(2)


def inside_in_plan(mesh: Mesh, plan: Floats) -> Mask:
    """Which places of shape (n, 2) have some of a 2D or 3D mesh on their vertical. Collective."""
    if mesh.dim == 2:
        return locate(mesh, plan).inside
    near = cells_near(mesh, plan, _padding(plan))
    return np.array([len(_levels(mesh, point, near)) > 1 for point in plan], bool)


def _padding(plan: Floats) -> float:
    return 1e-9 * (1 + np.abs(plan).max(initial=0.0))


def _column(mesh: Mesh, at: Any, key: str) -> tuple[Floats, Floats]:
    """A place in plan, and every height at which its vertical may pass from cell to cell."""
    plan = _numbers(at, f"{key}.at")
    if mesh.dim != 3 or plan.shape != (2,):
        raise InputError(f"{key}: a screen or a depth needs a 3D mesh, and at = (x, y).")
    levels = _levels(mesh, plan, cells_near(mesh, plan[None], _padding(plan)))
    if len(levels) < 2:
        raise _outside(mesh, key, plan)
    return plan, levels


def _levels(mesh: Mesh, plan: Floats, cells: Ints) -> Floats:
    """Where the vertical through a place meets the faces of these cells, on any rank."""
    offsets = mesh.domain.geometry.x[mesh.cell_nodes[cells], :2] - plan
    slack = _padding(plan)
    cells = cells[((offsets.min(axis=1) <= slack) & (offsets.max(axis=1) >= -slack)).all(axis=1)]
    faces = basix.topology(mesh.cell_type)[2]
    triples = [triple for face in faces for triple in combinations(face, 3)]
    corners = mesh.domain.geometry.x[mesh.cell_nodes[cells][:, triples]].reshape(-1, 3, 3)
    x, y = np.moveaxis(corners[..., :2] - plan, 2, 0)
    areas = np.roll(x, 1, 1) * np.roll(y, 2, 1) - np.roll(x, 2, 1) * np.roll(y, 1, 1)
    total = areas.sum(axis=1)
    flat = np.abs(total) > 1e-9 * (np.ptp(x, axis=1) ** 2 + np.ptp(y, axis=1) ** 2)
    weights = areas[flat] / total[flat, None]
    heights = (weights * corners[flat, :, 2]).sum(axis=1)[(weights > -1e-7).all(axis=1)]
    levels = np.unique(np.concatenate(mesh.comm.allgather(heights)))
    span = levels[-1] - levels[0] if len(levels) else 0.0
    return levels[np.diff(levels, prepend=-np.inf) > 1e-7 * span]
