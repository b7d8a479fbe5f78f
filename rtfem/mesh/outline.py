"""The boundaries that every mesh has: its whole edge, and the sides of its bounding box."""

from dataclasses import replace

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.fenics import MPI
from rtfem.base.parallel import bounds, summed
from rtfem.mesh.faces import exterior_facets, subset, tally
from rtfem.mesh.mesh import Mesh, Region

OUTLINE = "outline"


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
    tolerance = 1e-9 * (high - low) + 1e-14 * np.abs([low, high]).max()
    regions = {OUTLINE: exterior}
    for column, axis in enumerate(axes):
        for side, level in (("min", low[column]), ("max", high[column])):
            on_side = (np.abs(corners[..., column] - level) <= tolerance[column]).all(axis=1)
            if summed(comm, int(on_side.any())):
                regions["xyz"[axis] + side] = subset(exterior, on_side)
    return regions
