"""Triangles that follow tidy linework, by gmsh."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError
from rtfem.gis.linework import Linework
from rtfem.gis.sizing import SizeField
from rtfem.mesh.gmsh_session import gmsh_session

_TRIANGLE = 2  # gmsh's number for the element
_OPTIONS = {
    "Mesh.Algorithm": 6,  # frontal Delaunay
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.Smoothing": 3,
    "Mesh.LcIntegrationPrecision": 1e-2,  # edges are cut already
    "Geometry.AutoCoherence": 0,
}


def triangulate(linework: Linework, area: Any, size: SizeField) -> tuple[Floats, Ints]:
    """Points and triangles that cover more than `area`. The linework's nodes come first.

    Every edge is embedded in a plain margin around the area, so that gmsh never meets a ring
    that touches itself or another one.
    """
    margin = area.buffer(2 * size.largest, quad_segs=2).simplify(0.4 * size.largest)
    edges = linework.distinct_edges()[0]
    with gmsh_session() as gmsh:
        for name, value in {**_OPTIONS, "Mesh.MeshSizeMax": size.largest}.items():
            gmsh.option.setNumber(name, value)
        geo = gmsh.model.geo
        points = np.array([geo.addPoint(x, y, 0) for x, y in linework.nodes.tolist()])
        lines = np.array([geo.addLine(start, end) for start, end in points[edges].tolist()])
        for line in lines.tolist():
            geo.mesh.setTransfiniteCurve(line, 2)
        surfaces = {_add_surface(geo, part): part for part in shapely.get_parts(margin)}
        geo.synchronize()
        alone = np.bincount(edges.ravel(), minlength=len(points)) == 0
        for surface, part in surfaces.items():
            within = shapely.contains_xy(part, linework.nodes)
            gmsh.model.mesh.embed(0, points[within & alone], 2, surface)
            gmsh.model.mesh.embed(1, lines[within[edges].all(axis=1)], 2, surface)
        if not size.uniform:
            _set_sizes(gmsh, size, margin)
        try:
            gmsh.model.mesh.generate(2)
        except Exception as error:
            raise InputError(
                f"gmsh could not mesh the site: {error}. Change the size a little, or simplify "
                "the layers in a GIS."
            ) from None
        tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
        corners = gmsh.model.mesh.getElementsByType(_TRIANGLE)[1].reshape(-1, 3)
    meshed = coordinates.reshape(-1, 3)[:, :2]
    given = KDTree(meshed).query(linework.nodes)[1]
    order = np.concatenate([given, np.setdiff1d(np.arange(len(meshed)), given)])
    numbers = np.empty(int(tags.max()) + 1, np.int64)
    numbers[tags[order]] = np.arange(len(order))
    return meshed[order], numbers[corners]


def _add_surface(geo: Any, polygon: Any) -> int:
    loops = []
    for ring in shapely.get_rings(polygon):
        points = [geo.addPoint(x, y, 0) for x, y in ring.coords[:-1]]
        ends = zip(points, [*points[1:], points[0]], strict=True)
        loops.append(geo.addCurveLoop([geo.addLine(start, end) for start, end in ends]))
    return geo.addPlaneSurface(loops)


def _set_sizes(gmsh: Any, size: SizeField, margin: Any) -> None:
    """Hand the field over as a background mesh: a callback would cost a Python call a node."""
    low, high = np.reshape(margin.bounds, (2, 2))
    supports = size.supports(low - size.largest, high + size.largest)
    triangles = Delaunay(supports).simplices
    x, y = supports.T
    table = np.hstack([x[triangles], y[triangles], 0 * triangles, size(supports)[triangles]])
    view = gmsh.view.add("sizes")
    gmsh.view.addListData(view, "ST", len(triangles), table.ravel())
    field = gmsh.model.mesh.field.add("PostView")
    gmsh.model.mesh.field.setNumber(field, "ViewTag", view)
    gmsh.model.mesh.field.setAsBackgroundMesh(field)
