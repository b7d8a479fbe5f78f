"""The boundaries that every mesh has: its whole edge, and the sides of its bounding box."""

from dataclasses import replace

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.parallel import bounds, summed
from rtfem.base.petsc import MPI
from rtfem.mesh.faces import exterior_facets, subset, tally
from rtfem.mesh.mesh import Mesh, Region

OUTLINE = "outline"
_NEARLY_PARALLEL = 0.9  # the cosine between a side and a facet that carries it on


def with_outline(mesh: Mesh) -> Mesh:
    """The mesh with those of these boundaries whose names are free. Collective."""
    unshared = exterior_facets(mesh.cell_nodes[: mesh.owned_cells], mesh.cell_type.name)
    exterior = subset(unshared, tally(mesh, unshared)[1] == 1)
    points = mesh.domain.geometry.x[:, : mesh.dim]
    regions = edge_regions(mesh.comm, exterior, points[mesh.corners(exterior)], points, mesh.axes)
    free = {n: r for n, r in regions.items() if n not in mesh.boundaries and n not in mesh.zones}
    return replace(mesh, boundaries={**mesh.boundaries, **free})


def edge_regions(
    comm: MPI.Comm, exterior: Region, corners: Floats, points: Floats, axes: tuple[int, ...]
) -> dict[str, Region]:
    """`corners` holds the coordinates of each exterior facet: shape (facets, corners, dim)."""
    low, high = bounds(comm, points)
    tolerance = _tolerance(low, high)
    regions = {OUTLINE: exterior}
    for column, axis in enumerate(axes):
        for side, level in (("min", low[column]), ("max", high[column])):
            on_side = (np.abs(corners[..., column] - level) <= tolerance[column]).all(axis=1)
            if summed(comm, int(on_side.any())):
                regions["xyz"[axis] + side] = subset(exterior, on_side)
    return regions


def side_warnings(mesh: Mesh, name: str) -> list[str]:
    """Tell of a side such as `zmax` that ends where the edge only begins to slope. Collective."""
    sides = {"xyz"[a] + end: (i, end) for i, a in enumerate(mesh.axes) for end in ("min", "max")}
    edge = mesh.boundaries.get(OUTLINE)
    if name not in sides or mesh.dim == 1 or edge is None or edge.dim != mesh.dim - 1:
        return []
    (axis, end), x = sides[name], mesh.domain.geometry.x[:, : mesh.dim]
    low, high = bounds(mesh.comm, x[:, axis : axis + 1])
    level, tolerance = low if end == "min" else high, _tolerance(low, high)
    if summed(
        mesh.comm, np.sum(abs(x[mesh.corners(mesh.boundary(name)), axis] - level) > tolerance)
    ):
        return []  # the mesh's own region of that name
    corners = x[mesh.corners(edge)]
    on_side = np.abs(corners[..., axis] - level) <= tolerance
    corners = corners[on_side.any(axis=1) & ~on_side.all(axis=1)]
    spans = corners[:, 1 : mesh.dim] - corners[:, :1]
    normals = np.cross(spans[:, 0], spans[:, 1]) if mesh.dim == 3 else spans[:, 0, ::-1]
    sloping = np.abs(normals[:, axis]) > _NEARLY_PARALLEL * np.linalg.norm(normals, axis=1)
    if not summed(mesh.comm, np.count_nonzero(sloping)):
        return []
    return [
        f"boundary.{name} is only the part of that side that lies at exactly {name[0]} = "
        f"{level[0]:.10g}, and the rest slopes away from it. Choose all of it with `where`."
    ]


def _tolerance(low: Floats, high: Floats) -> Floats:
    return 1e-9 * (high - low) + 1e-14 * np.abs([low, high]).max()
