"""Snaps linework until no gap in it is much narrower than a cell.

Afterwards no edges cross, and with edges no longer than a cell that bounds every angle between
them from below, so that the mesh can follow them without slivers.
"""

import numpy as np
import shapely
from scipy.spatial import KDTree

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError, place
from rtfem.gis.linework import Firmness, Linework
from rtfem.gis.sizing import SizeField

# Least distances, as shares of the cell size. Their ratio is below 1/√2, so an edge that is led
# through a node meets it at an obtuse angle and only gets shorter: the snapping ends.
NODE_GAP = 0.4
EDGE_GAP = 0.25
_STAGES = (0.001, 0.03, 0.25, 1.0)  # of merging, as shares of NODE_GAP
_ROUNDS_THAT_MOVE_NODES = 100
_MOST_ROUNDS = 400


def tidy(linework: Linework, size: SizeField, origin: Floats) -> None:
    """Snap, cut into edges of the cell size, and snap what that brought together."""
    # Long edges first, so that junctions get their true places.
    _settle(linework, size, origin)
    for _ in range(2):
        if len(linework.edges):
            linework.subdivide(size)
            _settle(linework, size, origin)


def _settle(linework: Linework, size: SizeField, origin: Floats) -> None:
    changed: Floats | None = None
    for count in range(_MOST_ROUNDS):
        if not len(linework.edges):
            return
        sizes = size(linework.nodes)
        changed = _merge_nodes(linework, sizes)
        if changed is None:
            changed = _snap_to_edges(linework, sizes, count < _ROUNDS_THAT_MOVE_NODES)
        if changed is None:
            changed = _join_crossings(linework)
        if changed is None:
            return
    assert changed is not None
    raise InputError(
        f"the lines near {place(changed + origin)} are too tangled for cells of this size. "
        "Tidy them in a GIS, or change the size."
    )


def _shuffled(count: int) -> Ints:
    """Breaks ties. In the order of the nodes, a row of them would settle one in each round."""
    return np.argsort(np.arange(count) * 0.6180339887498949 % 1)


def _merge_nodes(linework: Linework, sizes: Floats) -> Floats | None:
    """Merge nodes into firmer ones nearby. Like the other steps, it returns a changed place."""
    nodes = linework.nodes
    pairs = _close_pairs(nodes, NODE_GAP * sizes)
    if not len(pairs):
        return None
    standing = np.argsort(np.lexsort((_shuffled(len(nodes)), linework.weight, linework.firmness)))
    weak, firm = np.take_along_axis(pairs, np.argsort(standing[pairs], axis=1), axis=1).T
    target = np.arange(len(nodes))
    while len(weak):
        # A node that yields to none takes its neighbours, each going to the nearest such node.
        ready = np.flatnonzero(~np.isin(firm, weak))
        gaps = np.linalg.norm(nodes[weak[ready]] - nodes[firm[ready]], axis=1)
        ready = ready[np.argsort(gaps, kind="stable")]
        taken, first = np.unique(weak[ready], return_index=True)
        target[taken] = firm[ready[first]]
        remaining = ~np.isin(weak, taken) & ~np.isin(firm, taken)
        weak, firm = weak[remaining], firm[remaining]
    linework.edges = target[linework.edges]
    linework.firmness[target != np.arange(len(nodes))] = Firmness.ZONE
    linework.prune()
    return nodes[pairs[0, 0]]


def _close_pairs(nodes: Floats, gaps: Floats) -> Ints:
    """Pairs nearer than the gap at either. Each node names a few, however dense the crowd."""
    count = min(12, len(nodes))
    distance, other = KDTree(nodes).query(nodes, k=list(range(1, count + 1)))
    own = np.broadcast_to(np.arange(len(nodes))[:, None], other.shape)
    shares = np.where(own == other, np.inf, distance / np.minimum(gaps[own], gaps[other]))
    # The nearest go first, or two ends that were meant to meet could be drawn apart.
    close = shares < next((stage for stage in _STAGES if shares.min() < stage), 0)
    return np.column_stack([own[close], other[close]])


def _snap_to_edges(linework: Linework, sizes: Floats, move: bool) -> Floats | None:
    """Put each node that nearly touches an edge on that edge, by moving the less firm one."""
    nodes = linework.nodes
    edges, firmness, which = linework.distinct_edges()
    tree = shapely.STRtree(shapely.linestrings(nodes[edges]))
    node, edge = tree.query(shapely.points(nodes), "dwithin", EDGE_GAP * sizes)
    start, span = nodes[edges[edge, 0]], nodes[edges[edge, 1]] - nodes[edges[edge, 0]]
    along = np.sum((nodes[node] - start) * span, axis=1) / np.sum(span**2, axis=1)
    feet = start + along[:, None] * span
    found = np.flatnonzero((edges[edge] != node[:, None]).all(axis=1) & (along > 0) & (along < 1))
    if not len(found):
        return None
    found = found[np.argsort(np.linalg.norm(feet - nodes[node], axis=1)[found], kind="stable")]
    found = found[np.unique(node[found], return_index=True)[1]]
    node, edge, along, feet = node[found], edge[found], along[found], feet[found]
    moves = move & (linework.firmness[node] <= firmness[edge])

    # An edge cannot take a node while one of its own ends moves: one of the two waits.
    precedence = np.argsort(np.lexsort((_shuffled(len(node)), -linework.firmness[node])))
    snap_of_node = np.full(len(nodes), -1)
    snap_of_node[node[moves]] = np.flatnonzero(moves)
    now = np.ones(len(node), bool)
    for end in edges[edge].T:
        one = np.flatnonzero(snap_of_node[end] >= 0)
        other = snap_of_node[end[one]]
        now[np.where(precedence[one] < precedence[other], one, other)] = False

    moved = now & moves
    nodes[node[moved]] = feet[moved]
    # It gives way to the edge's own vertices, so that the firmer line keeps its shape.
    linework.weight[node[moved & (linework.firmness[node] < firmness[edge])]] = 0
    linework.firmness[node[moved]] = firmness[edge[moved]]
    linework.split(which, edge[now], node[now], along[now])
    return feet[0]


def _join_crossings(linework: Linework) -> Floats | None:
    """Give edges that cross a common node."""
    edges, firmness, which = linework.distinct_edges()
    ends = linework.nodes[edges]
    segments = shapely.linestrings(ends)
    one, other = shapely.STRtree(segments).query(segments, "crosses")
    one, other = one[one < other], other[one < other]
    if not len(one):
        return None
    span, offset = ends[:, 1] - ends[:, 0], ends[other, 0] - ends[one, 0]
    skew = _cross(span[one], span[other])
    along_one, along_other = _cross(offset, span[other]) / skew, _cross(offset, span[one]) / skew
    crossings = ends[one, 0] + along_one[:, None] * span[one]
    added = linework.add_nodes(crossings, np.maximum(firmness[one], firmness[other]))
    along = np.concatenate([along_one, along_other])
    linework.split(which, np.concatenate([one, other]), np.tile(added, 2), along)
    return crossings[0]


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
