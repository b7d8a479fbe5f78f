"""Places where cells touch without sharing points, so that no water would cross."""

import numpy as np

from rtfem.base.arrays import Floats, Ints

_FACETS_SAMPLED = 5000
_NEIGHBOURS = 8


def same_place(points: Floats) -> float:
    """The distance within which two points of a mesh are one."""
    low, high = np.array([(axis.min(), axis.max()) for axis in points.T]).T
    return float(1e-10 * (high - low).max() + 1e-14 * np.abs([low, high]).max())


def points_to_merge(points: Floats, cells: Ints, exterior_corners: Ints) -> Ints | None:
    """The point that stands for each, if separate parts of the mesh have points in common.

    Within one part such points are left alone: they may be a cut that was made on purpose.
    """
    tolerance = same_place(points)
    if not len(_close_pairs(points[np.unique(exterior_corners)], tolerance)):
        return None
    parts = _components(np.repeat(cells[:, 0], cells.shape[1]), cells.ravel(), len(points))
    first, second = _close_pairs(points, tolerance).T
    apart = parts[first] != parts[second]
    if not apart.any():
        return None
    places = _components(first[apart], second[apart], len(points))
    return np.unique(places, return_index=True)[1][places]


def facet_on_seam(points: Floats, exterior_corners: Ints) -> Ints | None:
    """The corners of an exterior facet that lies against another one, if a sample has any."""
    from scipy.spatial import KDTree

    dim = points.shape[1]
    if dim == 1:  # ends that meet belong to separate parts, and have been merged
        return None
    middles = points[exterior_corners].mean(axis=1)
    sample = np.random.default_rng(0).permutation(len(middles))[:_FACETS_SAMPLED]
    count = min(_NEIGHBOURS, len(middles))
    near = KDTree(middles, balanced_tree=False).query(middles[sample], count)[1].ravel()
    sample = np.repeat(sample, count)
    sample, near = sample[sample != near], near[sample != near]

    corners = points[exterior_corners[near]]
    edges = (corners[:, 1:dim] - corners[:, :1]).transpose(0, 2, 1)
    reach = (middles[sample] - corners[:, 0])[..., None]
    along = np.linalg.pinv(edges) @ reach
    gaps = np.linalg.norm(reach - edges @ along, axis=(1, 2))
    farthest = along.sum(axis=(1, 2)) if corners.shape[1] == dim else along.max(axis=(1, 2))
    touching = (
        (gaps <= same_place(points)) & (along.min(axis=(1, 2)) > -1e-9) & (farthest < 1 + 1e-9)
    )
    return exterior_corners[sample[touching.argmax()]] if touching.any() else None


def _close_pairs(points: Floats, tolerance: float) -> Ints:
    from scipy.spatial import KDTree

    return KDTree(points, balanced_tree=False).query_pairs(tolerance, output_type="ndarray")


def _components(first: Ints, second: Ints, count: int) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]
