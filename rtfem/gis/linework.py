"""The lines that a mesh must follow, as nodes and straight edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import shapely

from rtfem.base.arrays import Floats, Ints
from rtfem.gis.sizing import SizeField

# A vertex is dropped if the line passes this near it without it, as a share of the cell size.
_DETAIL = 0.04
_SAMPLES_PER_CELL = 4


class Firmness(IntEnum):
    """Of two things that nearly touch, the firmer one stays where it is."""

    ZONE = 0
    BOUNDARY = 1
    OUTLINE = 2
    WELL = 3


@dataclass(frozen=True)
class Trace:
    """Lines of one owner. Those of a `closed` trace are the rings around an area."""

    lines: Any  # an array of LineStrings
    firmness: Firmness
    closed: bool


@dataclass
class Linework:
    """An edge is listed once for each trace that runs along it."""

    nodes: Floats
    firmness: Ints  # of each node
    weight: Floats  # of each node: how far the line would move without it
    edges: Ints
    owners: Ints  # of each edge: an index into `traces`
    traces: Sequence[Trace]

    def add_nodes(self, nodes: Floats, firmness: Ints) -> Ints:
        numbers = len(self.nodes) + np.arange(len(nodes))
        self.nodes = np.vstack([self.nodes, nodes])
        self.firmness = np.concatenate([self.firmness, firmness])
        self.weight = np.concatenate([self.weight, np.zeros(len(nodes))])
        return numbers

    def distinct_edges(self) -> tuple[Ints, Ints, Ints]:
        """Each edge once, the firmness of each, and which of them each listed edge is."""
        keys = self.edges[:, 0] * len(self.nodes) + self.edges[:, 1]
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        firmness = np.zeros(len(first), int)
        np.maximum.at(firmness, which, np.array([t.firmness for t in self.traces])[self.owners])
        return self.edges[first], firmness, which

    def split(self, which: Ints, targets: Ints, nodes: Ints, along: Floats) -> None:
        """Lead the distinct edges `targets` through `nodes`, in the order of `along`."""
        order = np.lexsort((along, targets))
        counts = np.bincount(targets, minlength=which.max() + 1)
        listed, step = runs(counts[which] + 1)
        position = (np.cumsum(counts) - counts)[which[listed]] + step
        through = np.append(nodes[order], -1)
        start = np.where(step == 0, self.edges[listed, 0], through[position - 1])
        end = np.where(step == counts[which[listed]], self.edges[listed, 1], through[position])
        self.edges, self.owners = np.column_stack([start, end]), self.owners[listed]
        self.prune()

    def prune(self) -> None:
        """Drop edges of no length, repeats, rings that closed up, and nodes that nothing uses."""
        rows = np.column_stack([np.sort(self.edges, axis=1), self.owners])
        rows, repeats = np.unique(rows[rows[:, 0] != rows[:, 1]], axis=0, return_counts=True)
        closed = np.array([trace.closed for trace in self.traces])
        rows = rows[~closed[rows[:, 2]] | (repeats % 2 == 1)]
        used = self.firmness == Firmness.WELL
        used[rows[:, :2]] = True
        self.edges, self.owners = (np.cumsum(used) - 1)[rows[:, :2]], rows[:, 2]
        self.nodes = self.nodes[used]
        self.firmness, self.weight = self.firmness[used], self.weight[used]

    def subdivide(self, size: SizeField) -> None:
        """Cut each edge into pieces that are evenly long when measured in cell sizes."""
        edges, firmness, which = self.distinct_edges()
        start, span = self.nodes[edges[:, 0]], np.diff(self.nodes[edges], axis=1)[:, 0]
        lengths = np.linalg.norm(span, axis=1)
        edge, low, width = np.arange(len(edges)), np.zeros(len(edges)), np.ones(len(edges))
        while True:
            middles = start[edge] + (low + width / 2)[:, None] * span[edge]
            cells = width * lengths[edge] / size(middles)
            halved = cells > 1 / _SAMPLES_PER_CELL
            if not halved.any():
                break
            piece, half = runs(1 + halved)
            width = np.where(halved, width / 2, width)[piece]
            edge, low = edge[piece], low[piece] + half * width
        totals = np.bincount(edge, cells)
        counts = np.maximum(np.ceil(totals - 0.05), 1).astype(int)
        targets, step = runs(counts - 1)
        wanted = (np.cumsum(totals) - totals)[targets] + (step + 1) * (totals / counts)[targets]
        along = np.interp(wanted, np.cumsum(cells), edge + low + width) - targets
        added = self.add_nodes(start[targets] + along[:, None] * span[targets], firmness[targets])
        self.split(which, targets, added, along)

    def edges_of(self, owner: int) -> Ints:
        return self.edges[self.owners == owner]

    def area_of(self, owner: int) -> Any:
        """What the rings of a closed trace enclose, by the even-odd rule."""
        ends = self.nodes[self.edges_of(owner)]
        if not len(ends):
            return shapely.MultiPolygon()
        segments = shapely.linestrings(ends)
        faces = shapely.get_parts(shapely.polygonize(segments))
        x, y = shapely.get_coordinates(shapely.point_on_surface(faces)).T
        rays = shapely.box(x, y, ends[..., 0].max() + 1, y)
        face, edge = shapely.STRtree(segments).query(rays)
        straddles = (ends[edge, 0, 1] > y[face]) != (ends[edge, 1, 1] > y[face])
        face, (x0, y0, x1, y1) = face[straddles], ends[edge[straddles]].reshape(-1, 4).T
        crossed = x0 + (y[face] - y0) / (y1 - y0) * (x1 - x0) > x[face]
        area = shapely.multipolygons(faces[np.bincount(face, crossed, len(faces)) % 2 == 1])
        shapely.prepare(area)
        return area


def runs(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count says, and 0, 1, 2 ... within each run."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]


def simplified(traces: Sequence[Trace], wells: Floats, size: SizeField) -> Linework:
    """The traces without the vertices that cells of the local size would not show."""
    lines = np.concatenate([trace.lines for trace in traces])
    owner_of_line = np.repeat(np.arange(len(traces)), [len(trace.lines) for trace in traces])
    nodes, line = shapely.get_coordinates(lines, return_index=True)
    needed = _DETAIL * _least_size_nearby(nodes, line, size)

    # Douglas-Peucker at ever coarser tolerances; z carries the number of each vertex.
    weight = np.zeros(len(nodes))
    numbered = shapely.linestrings(np.column_stack([nodes, np.arange(len(nodes))]), indices=line)
    tolerance = needed.min()
    while tolerance < 4 * size.largest:
        kept = shapely.simplify(numbered, tolerance, preserve_topology=False)
        weight[shapely.get_coordinates(kept, include_z=True)[:, 2].astype(int)] = tolerance
        tolerance *= 2
    keep = 2 * weight > needed
    keep[np.flatnonzero(np.diff(line, prepend=-1))] = True
    keep[np.flatnonzero(np.diff(line, append=-1))] = True
    nodes, line, weight = nodes[keep], line[keep], weight[keep]

    # The vertex at which a ring happens to start is no corner for that.
    first, last = (
        np.flatnonzero(np.diff(line, prepend=-1)),
        np.flatnonzero(np.diff(line, append=-1)),
    )
    ring = (nodes[first] == nodes[last]).all(axis=1) & (last > first)
    first, last = first[ring], last[ring]
    chords = shapely.linestrings(np.stack([nodes[first + 1], nodes[last - 1]], axis=1))
    weight[first] = weight[last] = shapely.distance(shapely.points(nodes[first]), chords)

    starts = np.flatnonzero(np.diff(line) == 0)
    firmness = np.array([trace.firmness for trace in traces])[owner_of_line[line]]
    itself = np.arange(len(nodes))
    itself[last] = first  # a ring must stay closed wherever its ends are snapped to
    edges = itself[np.column_stack([starts, starts + 1])]
    linework = Linework(nodes, firmness, weight, edges, owner_of_line[line[starts]], traces)
    linework.add_nodes(wells, np.full(len(wells), Firmness.WELL))
    linework.prune()
    return linework


def _least_size_nearby(nodes: Floats, line: Ints, size: SizeField) -> Floats:
    """The least size along the two segments at each vertex, which dropping it would move."""
    sizes = size(nodes)
    if not size.uniform:
        starts = np.flatnonzero(np.diff(line) == 0)
        span = nodes[starts + 1] - nodes[starts]
        counts = np.ceil(np.linalg.norm(span, axis=1) / size.largest).astype(int)
        segment, step = runs(counts)
        along = ((step + 0.5) / counts[segment])[:, None]
        between = size(nodes[starts[segment]] + along * span[segment])
        for end in (0, 1):
            np.minimum.at(sizes, starts[segment] + end, between)
    return sizes
