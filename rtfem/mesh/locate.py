"""Which cell holds a point."""

from dataclasses import dataclass

import basix
import dolfinx
import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask, chunks
from rtfem.base.parallel import bounds, lowest
from rtfem.mesh.mesh import Mesh

# A point this far outside a cell, as a share of the cell's size, is on its edge.
_SLACK = 1e-6
_NEWTON_STEPS = 12


@dataclass(frozen=True, eq=False)
class Located:
    """The points that fell to this rank. Each point inside the mesh falls to exactly one."""

    inside: Mask  # for every point, the same on all ranks
    indices: Ints
    cells: Ints
    reference: Floats


def locate(mesh: Mesh, points: Floats) -> Located:
    """Find points of shape (n, dim), the same on every rank."""
    indices, cells = candidate_cells(mesh, points)
    reference = np.empty((len(cells), mesh.dim))
    outside = np.empty(len(cells))
    for part in chunks(len(cells)):
        reference[part], outside[part] = _pull_back(mesh, cells[part], points[indices[part]])
    ranked = np.lexsort((outside, indices))
    ranked = ranked[outside[ranked] <= _SLACK]
    best = ranked[np.unique(indices[ranked], return_index=True)[1]]

    owners = np.full(len(points), mesh.comm.size)
    owners[indices[best]] = mesh.comm.rank
    owners = lowest(mesh.comm, owners)
    best = best[owners[indices[best]] == mesh.comm.rank]
    return Located(owners < mesh.comm.size, indices[best], cells[best], reference[best])


def candidate_cells(mesh: Mesh, points: Floats) -> tuple[Ints, Ints]:
    """Pairs of a point's index and an owned cell whose bounding box holds the point."""
    low, high = bounds(mesh.comm, mesh.domain.geometry.x)
    padding = 1e-9 * np.linalg.norm(high - low) + 1e-14 * np.abs([low, high]).max()
    if mesh.shape_functions.degree > 1:
        # A curved cell bulges out of the box around its nodes.
        sizes = np.ptp(mesh.domain.geometry.x[mesh.cell_nodes], axis=1)
        padding += 0.1 * sizes.max(initial=0.0)
    cells = cells_near(mesh, points, padding)
    if not len(cells):
        return cells, cells
    tree = dolfinx.geometry.bb_tree(mesh.domain, mesh.dim, padding=padding, entities=cells)
    padded = np.zeros((len(points), 3))
    padded[:, : mesh.dim] = points
    # DOLFINx reads beyond a tree of one cell, and may crash, for a point outside the tree's box.
    low, high = tree.get_bbox(tree.num_bboxes - 1)
    within = np.flatnonzero(((padded >= low) & (padded <= high)).all(axis=1))
    hits = dolfinx.geometry.compute_collisions_points(tree, padded[within])
    return np.repeat(within, np.diff(hits.offsets)), hits.array


def cells_near(mesh: Mesh, points: Floats, padding: float) -> Ints:
    """Owned cells that span some point's coordinate on each axis that `points` has.

    A search tree over these few is far cheaper than one over the whole mesh.
    """
    cells = np.arange(mesh.owned_cells if len(points) else 0, dtype=np.int32)
    for axis, along in enumerate(np.sort(points, axis=0).T):
        nodes = mesh.cell_nodes[cells].T
        coordinate = mesh.domain.geometry.x[:, axis]
        before = np.searchsorted(along, coordinate - padding, side="left").astype(np.int32)
        through = np.searchsorted(along, coordinate + padding, side="right").astype(np.int32)
        fewest = np.minimum.reduce([before[corner] for corner in nodes])
        most = np.maximum.reduce([through[corner] for corner in nodes])
        cells = cells[most > fewest]
    return cells


def _pull_back(mesh: Mesh, cells: Ints, points: Floats) -> tuple[Floats, Floats]:
    """Reference coordinates of each point in its cell, and how far outside it they are."""
    if not len(cells):
        return np.empty((0, mesh.dim)), np.empty(0)
    # About the point itself, since map coordinates are in the millions.
    nodes = mesh.domain.geometry.x[mesh.cell_nodes[cells], : mesh.dim] - points[:, None]
    corners = basix.geometry(mesh.cell_type)
    reference = np.tile(corners.mean(axis=0), (len(cells), 1))
    is_simplex = len(corners) == mesh.dim + 1
    for _ in range(_NEWTON_STEPS):
        table = mesh.shape_functions.tabulate(1, reference)[..., 0]
        miss = np.einsum("cn,cnd->cd", table[0], nodes)
        jacobian = np.einsum("rcn,cnd->cdr", table[1:], nodes)
        folded = np.linalg.det(jacobian) == 0
        jacobian[folded] = np.eye(mesh.dim)
        step = np.linalg.solve(jacobian, miss[..., None])[..., 0]
        reference = np.clip(reference - step, -0.5, 1.5)
        unsettled = np.abs(step).max(axis=1)
        if is_simplex and mesh.shape_functions.degree == 1:  # the one step was exact
            unsettled[~folded] = 0
            break
        strayed = np.abs(reference - 0.5).max(axis=1) == 1
        if (unsettled[~strayed] < 1e-10).all():
            break
    beyond = reference.sum(axis=1) if is_simplex else reference.max(axis=1)
    return reference, np.maximum.reduce([-reference.min(axis=1), beyond - 1, unsettled])
