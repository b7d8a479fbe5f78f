"""The part of a mesh that a map shows: its cells in 2D, and its top faces in 3D."""

import basix
import numpy as np

from rtfem.mesh.faces import subset, whole_cells
from rtfem.mesh.mesh import Mesh, Region
from rtfem.mesh.select import facets_where

_OUTER_NAMES = ("outline", "top", "zmax")
_LEAST_TILT = 1e-3  # from the vertical, of a face that counts as top and not as side


def top_surface(mesh: Mesh) -> Region:
    """The owned cells of a 2D mesh, or the outer faces of a 3D one that look up. Collective."""
    if mesh.dim == 2:
        return whole_cells(2, np.arange(mesh.owned_cells))
    x = mesh.domain.geometry.x
    # Finding the outer faces of a large mesh takes seconds, and most meshes name them.
    named = [mesh.boundaries[name] for name in _OUTER_NAMES if name in mesh.boundaries]
    if named := [region for region in named if region.dim == 2]:
        cells, parts = np.hstack([[region.cells, region.parts] for region in named])
        faces = Region(2, *np.unique([cells, parts], axis=1))
    else:
        faces = facets_where(mesh, np.ones(len(x), bool), exterior_only=True)
    corners = x[mesh.corners(faces)]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    cell_corners = mesh.cell_nodes[faces.cells, : len(basix.geometry(mesh.cell_type))]
    inward = (x[cell_corners] - corners[:, :1]).mean(axis=1)
    rise = -np.sign(np.sum(normals * inward, axis=1)) * normals[:, 2]
    return subset(faces, rise > _LEAST_TILT * np.linalg.norm(normals, axis=1))
