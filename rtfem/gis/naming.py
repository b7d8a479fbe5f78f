"""Names a part of a mesh, by a condition or by a GIS layer. Both functions are collective."""

from typing import Any

from rtfem.mesh.mesh import Mesh
from rtfem.mesh.select import boundary_where, zone_where


def with_zone(mesh: Mesh, name: str, where: Any) -> Mesh:
    """The mesh with one more zone: the cells whose midpoint meets a condition.

    Parameters
    ----------
    mesh
        It stays as it is.
    name
        The zone's name. It takes the place of a zone of that name.
    where
        Takes coordinates of shape (3, n) and says for each point whether it belongs. Or a GIS
        layer of polygons, as a path or a `Layer`.

    Returns
    -------
    Mesh
        On the same cells.
    """
    if callable(where):
        return zone_where(mesh, name, where)
    from rtfem.gis.regions import with_layer_zone

    return with_layer_zone(mesh, name, where)


def with_boundary(mesh: Mesh, name: str, where: Any, *, inside: bool = False) -> Mesh:
    """The mesh with one more boundary: the facets whose corners all meet a condition.

    Parameters
    ----------
    mesh
        It stays as it is.
    name
        The boundary's name. It takes the place of a boundary of that name.
    where
        Takes coordinates of shape (3, n) and says for each point whether it belongs. Or a GIS
        layer of lines or polygons, as a path or a `Layer`.
    inside
        Take facets inside the mesh too. Otherwise they are taken only if the condition holds
        on no exterior facet and no whole cell, as ``x == 500`` does on a line across the mesh.

    Returns
    -------
    Mesh
        On the same cells.
    """
    if callable(where):
        return boundary_where(mesh, name, where, inside)
    from rtfem.gis.regions import with_layer_boundary

    return with_layer_boundary(mesh, name, where)
