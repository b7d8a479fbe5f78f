"""Naming the cells or facets that meet a condition. Every function here is collective."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import basix
import dolfinx
import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError
from rtfem.base.parallel import bounds, collective, summed
from rtfem.mesh.distribute import parts_within
from rtfem.mesh.faces import part_corners, subset, tally, whole_cells
from rtfem.mesh.mesh import Mesh, Region

Condition = Callable[[Floats], Any]


def zone_where(mesh: Mesh, name: str, where: Condition) -> Mesh:
    middle = basix.geometry(mesh.cell_type).mean(axis=0, keepdims=True)
    midpoints = mesh.push_forward(np.arange(mesh.owned_cells), middle)[:, 0]
    chosen = _holds(mesh, where, midpoints, f"zone.{name}")
    if not _anywhere(mesh, chosen.any()):
        raise InputError(
            f"zone.{name}: no cell has its midpoint where {_quoted(where)} holds. "
            f"The mesh spans {extent(mesh)}."
        )
    return with_cells(mesh, name, chosen)


def boundary_where(mesh: Mesh, name: str, where: Condition, inside: bool) -> Mesh:
    marked = _holds(mesh, where, mesh.domain.geometry.x, f"boundary.{name}")
    region = facets_where(mesh, marked, exterior_only=not inside)
    if not inside and not _anywhere(mesh, len(region.cells)):
        corners = mesh.cell_nodes[: mesh.owned_cells, part_corners(mesh.cell_type, mesh.dim)[0]]
        if _anywhere(mesh, marked[corners].all(axis=1).any()):
            raise InputError(
                f"boundary.{name}: {_quoted(where)} holds on whole cells and on no part of the "
                f"mesh's edge. To choose those cells, name a zone. The mesh spans {extent(mesh)}."
            )
        region = facets_where(mesh, marked, exterior_only=False)
    if not _anywhere(mesh, len(region.cells)):
        raise InputError(
            f"boundary.{name}: no side of a cell has all its corners where {_quoted(where)} "
            f"holds. The mesh spans {extent(mesh)}. Allow for rounding, as in 'abs(x - 500) < 0.1'."
        )
    return replace(mesh, boundaries={**mesh.boundaries, name: region})


def with_cells(mesh: Mesh, name: str, chosen: Mask) -> Mesh:
    """The mesh with one more zone, from a mask of the owned cells."""
    if not _anywhere(mesh, np.any(chosen)):
        raise InputError(f"zone.{name}: it holds no cell. The mesh spans {extent(mesh)}.")
    return replace(mesh, zones={**mesh.zones, name: whole_cells(mesh.dim, np.flatnonzero(chosen))})


def facets_where(mesh: Mesh, marked: Mask, exterior_only: bool) -> Region:
    """The facets whose corners are all `marked` geometry nodes, each once over all ranks."""
    facets = part_corners(mesh.cell_type, mesh.dim - 1)
    owned = mesh.cell_nodes[: mesh.owned_cells]
    seen = Region(mesh.dim - 1, *parts_within(marked, owned, facets))
    first, count = tally(mesh, seen)
    return subset(seen, count == 1 if exterior_only else first)


def on_edge(mesh: Mesh, facets: Region) -> Mask:
    """Which of these facets are on the edge of the mesh, and not between two cells."""
    marks = dolfinx.la.vector(mesh.domain.geometry.index_map())
    marks.array[mesh.corners(facets)] = 1
    marks.scatter_reverse(dolfinx.la.InsertMode.add)
    marks.scatter_forward()
    outer = facets_where(mesh, marks.array > 0, exterior_only=True)
    keys = [8 * region.cells.astype(np.int64) + region.parts for region in (facets, outer)]
    return np.isin(keys[0], keys[1])


def extent(mesh: Mesh) -> str:
    """The range of each of the user's coordinates, as it reads in a message."""
    low, high = bounds(mesh.comm, mesh.domain.geometry.x[:, : mesh.dim])
    ranges = zip(mesh.axes, low, high, strict=True)
    return ", ".join(f"{'xyz'[axis]} from {a:.10g} to {b:.10g}" for axis, a, b in ranges)


def _holds(mesh: Mesh, where: Condition, points: Floats, key: str) -> Mask:
    with collective(mesh.comm):
        values = np.asarray(where(mesh.to_user(points).T), dtype=float)
        if values.shape not in {(), (len(points),)}:
            raise InputError(
                f"{key}: the condition must give one value for each point of its argument, "
                "which has the shape (3, n). Write it like `lambda x: x[0] < 10`."
            )
    return np.broadcast_to(np.abs(values) > 0, len(points))  # NaN does not hold


def _anywhere(mesh: Mesh, here: Any) -> bool:
    return bool(summed(mesh.comm, int(bool(here))))


def _quoted(where: Condition) -> str:
    return f"'{where.text}'" if hasattr(where, "text") else "the condition"
