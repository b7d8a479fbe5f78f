"""Values from a column of a layer's attributes."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import shapely

from rtfem.base.arrays import Floats, Ints, chunks
from rtfem.base.parallel import collective, from_root, summed
from rtfem.base.readings import Reading
from rtfem.gis.fidelity import rounded_place
from rtfem.gis.layer import Features, LayerLike, read_features
from rtfem.gis.regions import map_system
from rtfem.gis.unseen import unseen_place
from rtfem.mesh.mesh import Mesh
from rtfem.mesh.places import Places, Sampled
from rtfem.mesh.surface import top_surface

# A rank sees only its own part of the mesh, so only a layer this many widths away is refused.
_FAR = 10


@dataclass(frozen=True)
class Column(Sampled):
    """At each place, an attribute of the feature that holds it or is nearest to it in plan.

    Parameters
    ----------
    layer
        Points, lines or polygons. Of several equally near, the smallest polygon counts, such as a
        lens drawn on a background, and then the last in the file.
    name
        The column, in any letter case.
    factor
        Multiplies the values.
    """

    layer: LayerLike
    name: str
    _: KW_ONLY
    factor: float = 1.0

    def _features(self, mesh: Mesh) -> Features:
        features = read_features(self.layer)
        features = features.on_map(map_system(mesh, features.layer), mesh.metres)
        order = np.argsort(-shapely.area(features.shapes), kind="stable")
        return replace(features, shapes=features.shapes[order], rows=features.rows[order])

    def reading(self, mesh: Mesh) -> Reading:
        """How the file is read, with the range over all the layer's features. Collective."""
        return from_root(mesh.comm, lambda: self._features(mesh).column_reading("", self.name))

    def sample(self, places: Places) -> Floats:
        mesh = places.mesh
        features = self._features(mesh)
        points = places.points()[..., :2].reshape(-1, 2)
        nearest, distance = np.full(len(points), -1), np.zeros(len(points))
        if len(points):
            nodes = mesh.domain.geometry.x[:, :2]
            site = np.array([nodes.min(axis=0), nodes.max(axis=0)])
            features.require_near(site, _FAR * np.ptp(site, axis=0).max() * mesh.comm.size)
        if features.dim == 2:
            feature, spot = _holding(features.shapes, points, "intersects")
            np.maximum.at(nearest, spot, feature)
        tree, unheld = shapely.STRtree(features.shapes), np.flatnonzero(nearest < 0)
        for part in chunks(len(unheld)):
            rest = unheld[part]
            spots = shapely.points(points[rest])
            (spot, feature), gaps = tree.query_nearest(spots, return_distance=True)
            np.maximum.at(nearest, rest[spot], feature)
            distance[rest[spot]] = gaps
        values = features.numbers(self.name, needed=np.unique(nearest))[nearest]
        for warning in features.warnings:
            places.warn(warning)
        if features.dim == 2 and len(points):
            corners = mesh.domain.geometry.x[mesh.cell_nodes[places.cells], :2]
            widths = np.ptp(corners, axis=1).max(axis=1, keepdims=True)
            if (distance.reshape(places.shape) > widths).any():
                places.warn(
                    f"the polygons of {features.layer} do not cover all the places that take "
                    f"'{self.name}' from them. The rest take the nearest polygon's value."
                )
        return self.factor * values.reshape(places.shape)

    def mesh_warnings(self, mesh: Mesh) -> list[str]:
        with collective(mesh.comm):
            features = self._features(mesh)
            values = features.numbers(self.name, needed=slice(0))
        known = np.isfinite(values)
        polygons, values = features.shapes[known], values[known]
        if features.dim < 2 or len(np.unique(values)) < 2:
            return []
        corners = mesh.domain.geometry.x[mesh.corners(top_surface(mesh)), :2]
        feature, cell = _holding(polygons, corners.mean(axis=1), "contains")
        last = np.full(len(corners), -1)
        np.maximum.at(last, cell, feature)
        taken = np.where(last < 0, np.nan, values[last])
        found = []
        if summed(mesh.comm, np.count_nonzero(values[feature] != taken[cell])):
            found.append(
                f"polygons of {features.layer} overlap and differ in '{self.name}'. Where they do, "
                "the smaller one counts."
            )
        lost = unseen_place(mesh.comm, corners, taken, polygons, values, to_edge=False)
        if lost is not None:
            found.append(
                f"a polygon of {features.layer} is narrower than the cells, or hidden, near "
                f"{rounded_place(lost)}, and no cell there takes its '{self.name}'. If it is a "
                "barrier or a conduit, give it cells no larger than its width."
            )
        return found


def _holding(polygons: Any, points: Floats, predicate: str) -> Ints:
    """Pairs of a polygon and a point in it. Each polygon is indexed once, which is quick."""
    pairs = [np.empty((2, 0), int)]
    for part in chunks(len(points)):
        found = shapely.STRtree(shapely.points(points[part])).query(polygons, predicate)
        pairs.append(found + np.array([[0], [part.start]]))
    return np.hstack(pairs)
