"""Boundaries that come as mesh files of their own, as OpenGeoSys keeps them."""

from dataclasses import replace

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError, place
from rtfem.mesh.formats.raw import RawMesh, spread


def add_boundary(bulk: RawMesh, name: str, boundary: RawMesh) -> None:
    """Make the elements of `boundary` a group of `bulk`, in place of any of that name."""
    blocks = [block for block in boundary.blocks if len(block.nodes)]
    used = np.unique(np.concatenate([block.nodes.ravel() for block in blocks]))
    in_bulk = np.zeros(len(boundary.points), np.int64)
    stated = boundary.point_arrays.get("bulk_node_ids")
    in_bulk[used] = _match(
        bulk.points, boundary.points[used], None if stated is None else stated[used]
    )

    first = bulk.element_count
    bulk.blocks += [replace(block, nodes=in_bulk[block.nodes]) for block in blocks]
    bulk.groups[name] = np.arange(first, bulk.element_count)
    if len(boundary.groups) > 1:
        for part, members in boundary.groups.items():
            bulk.groups[f"{name}_{part}"] = first + members
    for label, values in boundary.point_arrays.items():
        if not label.startswith("bulk_"):
            on_bulk = spread(values[used], in_bulk[used], len(bulk.points))
            bulk.point_arrays[f"{name}_{label}"] = on_bulk


def _match(bulk: Floats, points: Floats, stated: Floats | None) -> Ints:
    """The bulk node at each point. Stated numbers count only if their coordinates agree."""
    from scipy.spatial import KDTree

    bulk = np.nan_to_num(bulk)
    tolerance = 1e-6 * np.ptp(bulk, axis=0).max()
    if any(np.array_equal(side, side.astype(np.float32)) for side in (bulk, points)):
        tolerance += 2e-7 * np.abs(bulk).max()  # saved in single precision
    if stated is not None and ((stated >= 0) & (stated < len(bulk))).all():
        nodes = stated.astype(np.int64)
        if (np.linalg.norm(bulk[nodes] - points, axis=1) <= tolerance).all():
            return nodes
    distances, nodes = KDTree(bulk).query(points)
    if distances.max() > tolerance:
        worst = distances.argmax()
        raise InputError(
            f"its point {place(points[worst])} is {distances[worst]:.3g} from the nearest node "
            "of the mesh. Extract the boundary from this very mesh."
        )
    return nodes
