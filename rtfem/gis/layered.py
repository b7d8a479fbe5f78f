"""A mesh in plan, extruded between surfaces into tetrahedra."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral, Real
from typing import Any

import basix
import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError, place
from rtfem.base.memory import require_memory
from rtfem.base.parallel import collective, from_root
from rtfem.gis.extrude import FlatMesh, extruded
from rtfem.mesh.distribute import distribute
from rtfem.mesh.mesh import Mesh, MeshArray
from rtfem.mesh.places import Places, Sampled, keyed_reading

Surface = float | Callable[[Floats], Any] | Sampled

_TRIANGLES_OF = {"triangle": [[0, 1, 2]], "quadrilateral": [[0, 1, 3], [0, 3, 2]]}


@dataclass(frozen=True)
class Stratum:
    """A layer of a 3D mesh.

    Parameters
    ----------
    bottom
        Its elevation: a number, a function of points of shape (3, n), or a `Raster`.
    divisions
        Into how many equally thick sheets of cells it is cut.
    """

    bottom: Surface
    _: KW_ONLY
    divisions: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.divisions, Integral) or self.divisions < 1:
            raise InputError(f"divisions must be a whole number above 0, not {self.divisions!r}.")


def layered_mesh(
    plan: Mesh,
    top: Surface,
    layers: Mapping[str, Surface | Stratum],
    *,
    full_depth: Mapping[str, bool] | None = None,
) -> Mesh:
    """Tetrahedra between the surfaces of layers, under a 2D mesh. Collective.

    Each layer is a zone, and the zones of the plan reach through all layers. The faces are
    the boundaries "top", "bottom" and "outline". Lakes and rivers of the plan lie on the top.

    Parameters
    ----------
    plan
        Triangles or quadrilaterals in x and y.
    top
        The elevation of the top: a number, a function of points of shape (3, n), or a `Raster`.
    layers
        The bottom of each layer, or a `Stratum`, by name and from the top down. A layer is
        absent where its bottom is not below the surfaces above it.
    full_depth
        Whether a line of the plan becomes a vertical face through all layers (True) or stays a
        line on the top (False). By default those that mostly lie on the plan's edge are faces.

    Returns
    -------
    Mesh
        In 3D, in the plan's coordinate system.

    Examples
    --------
    >>> plan = rtfem.box_mesh([[0, 0], [500, 500]], [5, 5])
    >>> mesh = rtfem.layered_mesh(plan, 30, {"sand": 10, "clay": rtfem.Stratum(0, divisions=2)})
    >>> mesh.dim, sorted(mesh.zones)
    (3, ['clay', 'sand'])
    """
    if plan.axes != (0, 1):
        raise InputError("layers need a 2D mesh in x and y to go under.")
    if not layers:
        raise InputError("layers: give the bottom of at least one layer.")
    strata = {name: s if isinstance(s, Stratum) else Stratum(s) for name, s in layers.items()}
    divisions = {name: int(stratum.divisions) for name, stratum in strata.items()}
    comm = plan.comm
    nodes = plan.domain.topology.index_map(0).size_global * (sum(divisions.values()) + 1.0)
    from_root(comm, lambda: require_memory(nodes, 3, "Use larger cells or fewer divisions."))

    warnings: list[str] = []
    corners = basix.geometry(plan.cell_type)
    places = Places(plan, np.arange(plan.owned_cells, dtype=np.int32), corners, warnings.append)
    surfaces = {"top": top, **{f"layer {name}": s.bottom for name, s in strata.items()}}
    with collective(comm):
        levels = [_elevations(surface, places, key) for key, surface in surfaces.items()]
    raised = sorted({warning for own in comm.allgather(warnings) for warning in own})
    flat = _gathered(plan, np.stack(levels, axis=2), (*plan.warnings, *raised))
    with collective(comm):
        data = None if flat is None else extruded(flat, divisions, full_depth or {})
    readings = list(plan.readings)
    keys = ("mesh.top", *(f"layer.{name}.bottom" for name in strata))
    for key, surface in zip(keys, surfaces.values(), strict=True):
        if isinstance(surface, Sampled) and (reading := keyed_reading(surface, plan, key)):
            readings.append(reading)
    return replace(distribute(comm, data), readings=tuple(readings))


def _elevations(surface: Any, places: Places, key: str) -> Floats:
    points = places.points()
    if isinstance(surface, Sampled):
        values = surface.sample(places)
    elif isinstance(surface, Real):
        values = np.full(places.shape, float(surface))
    elif callable(surface):
        values = np.asarray(surface(points.reshape(-1, 3).T), dtype=float)
        if values.shape not in {(), (points.size // 3,)}:
            raise InputError(f"{key}: the function must give one elevation for each point.")
        values = np.broadcast_to(values, points.size // 3).reshape(places.shape)
    else:
        raise InputError(f"{key}: give a number, a function or a Raster, not {surface!r:.80}.")
    for point in points[~np.isfinite(values)][:1]:
        raise InputError(f"{key}: the elevation at {place(point[:2])} is not a finite number.")
    return values


def _gathered(plan: Mesh, levels: Floats, warnings: tuple[str, ...]) -> FlatMesh | None:
    """The plan on rank 0, numbered as it was before it was distributed."""
    comm, owned = plan.comm, plan.owned_cells
    numbers = np.asarray(plan.domain.geometry.input_global_indices)
    original = np.asarray(plan.domain.topology.original_cell_index)[:owned]
    local = plan.cell_nodes[:owned, : levels.shape[1]]

    def whole(rows: Any) -> Any:
        pieces = comm.gather(rows)
        return None if pieces is None else np.concatenate(pieces)

    order, cells = whole(original), whole(numbers[local])
    xy, elevations = whole(plan.domain.geometry.x[local, :2]), whole(levels)
    zones = {name: whole(original[region.cells]) for name, region in plan.zones.items()}
    boundaries = {
        name: (r.dim, whole(original[r.cells] if r.dim == 2 else numbers[plan.corners(r)]))
        for name, r in plan.boundaries.items()
    }
    arrays = {
        name: (whole(a.values[:owned] if a.on_cells else a.values[local]), a.on_cells)
        for name, a in plan.arrays.items()
    }
    if comm.rank != 0:
        return None
    order = np.argsort(order)
    used, first, cells = np.unique(cells[order].ravel(), return_index=True, return_inverse=True)
    pattern = np.array(_TRIANGLES_OF[plan.cell_type.name])

    def at_points(values: Floats) -> Floats:
        return values[order].reshape(-1, *values.shape[2:])[first]

    def triangles(of_cells: Ints) -> Ints:
        return (np.sort(of_cells)[:, None] * len(pattern) + np.arange(len(pattern))).ravel()

    return FlatMesh(
        points=at_points(xy),
        triangles=np.sort(cells.reshape(len(order), -1)[:, pattern].reshape(-1, 3), axis=1),
        levels=at_points(elevations).T,
        zones={name: triangles(members) for name, members in zones.items()},
        boundaries={
            name: (dim, triangles(members) if dim == 2 else np.searchsorted(used, members))
            for name, (dim, members) in boundaries.items()
        },
        arrays={
            name: MeshArray(np.repeat(v[order], len(pattern), 0) if cell else at_points(v), cell)
            for name, (v, cell) in arrays.items()
        },
        crs=plan.crs,
        warnings=tuple(dict.fromkeys(warnings)),
    )
