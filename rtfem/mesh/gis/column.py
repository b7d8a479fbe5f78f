"""Values from a column of a layer's attributes."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
import shapely

from rtfem.base.arrays import Floats, chunks
from rtfem.mesh.gis.layer import LayerLike, read_features
from rtfem.mesh.gis.regions import map_system
from rtfem.mesh.places import Places, Sampled

# A rank sees only its own part of the mesh, so only a layer this many widths away is refused.
_FAR = 10


@dataclass(frozen=True)
class Column(Sampled):
    """At each place, an attribute of the feature that holds it or is nearest to it in plan.

    Parameters
    ----------
    layer
        Points, lines or polygons. Of several equally near, the first in the file counts.
    name
        The column, in any letter case.
    factor
        Multiplies the values.
    """

    layer: LayerLike
    name: str
    _: KW_ONLY
    factor: float = 1.0

    def sample(self, places: Places) -> Floats:
        mesh = places.mesh
        features = read_features(self.layer)
        features = features.on_map(map_system(mesh, features.layer))
        points = places.points()[..., :2].reshape(-1, 2)
        nearest, distance = np.full(len(points), len(features.shapes)), np.zeros(len(points))
        if len(points):
            nodes = mesh.domain.geometry.x[:, :2]
            site = np.array([nodes.min(axis=0), nodes.max(axis=0)])
            features.require_near(site, _FAR * np.ptp(site, axis=0).max() * mesh.comm.size)
        tree = shapely.STRtree(features.shapes)
        for part in chunks(len(points)):
            spots = shapely.points(points[part])
            if features.dim == 2:
                # Far quicker than distances, since each polygon is indexed once.
                feature, spot = shapely.STRtree(spots).query(features.shapes, "intersects")
                np.minimum.at(nearest[part], spot, feature)
            rest = np.flatnonzero(nearest[part] == len(features.shapes))
            (spot, feature), gaps = tree.query_nearest(spots[rest], return_distance=True)
            np.minimum.at(nearest[part], rest[spot], feature)
            distance[part][rest[spot]] = gaps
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
