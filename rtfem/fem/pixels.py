"""The centres of a map's pixels, as weights on the nodes around them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask, chunks
from rtfem.base.parallel import exchange, highest
from rtfem.fem.space import Space
from rtfem.fem.surfaces import Triangles
from rtfem.solvers.functionals import Functionals

_PIXELS_AT_ONCE = 2**17
# Below any value: where cells meet, one with a value wins over one without.
_UNDEFINED = np.finfo(np.float32).min
# Nodes of less weight are left out, so that a NaN below the surface stays there.
_NO_WEIGHT = 1e-9


@dataclass(frozen=True, eq=False)
class _Hits:
    """Pixels, each with a triangle that holds it and the weights of that one's nodes."""

    pixels: Ints
    triangles: Ints
    nodes: Ints
    weights: Floats


def paint(space: Space, surface: Triangles, values: Floats, shape: Any) -> tuple[Any, Mask]:
    """A field with the top row first, and which pixels are covered. Collective.

    Pixels without a value are NaN.
    """
    values = space.ghosted(values)
    image = np.full(shape, -np.inf, np.float32)
    for hits in _hits(space, surface, shape):
        terms = np.where(np.abs(hits.weights) > _NO_WEIGHT, values[hits.nodes], 0.0)
        found = np.einsum("pn,pn->p", terms, hits.weights).astype(np.float32)
        np.maximum.at(image.reshape(-1), hits.pixels, np.fmax(found, _UNDEFINED))
    image = highest(space.comm, image)
    return np.where(image > _UNDEFINED, image, np.float32(np.nan)), image > -np.inf


def pixel_weights(space: Space, surface: Triangles, shape: Any) -> Functionals:
    """One row for each pixel, which is empty outside the surface. Collective."""
    comm, count = space.comm, shape[0] * shape[1]
    parts = [vars(hits).values() for hits in _hits(space, surface, shape)]
    pixels, triangles, nodes, weights = map(np.concatenate, zip(*parts, strict=True))

    # Of the triangles that hold a pixel the uppermost counts, and of equals only one.
    chosen = np.arange(len(pixels))
    for priority in (surface.heights[triangles], 1.0 * chosen * comm.size + comm.rank):
        best = np.full(count, -np.inf)
        np.maximum.at(best, pixels[chosen], priority[chosen])
        chosen = chosen[priority[chosen] == highest(comm, best)[pixels[chosen]]]

    weights = weights[chosen]
    used = np.abs(weights) > _NO_WEIGHT
    rows, nodes = pixels[chosen].repeat(used.sum(axis=1)), nodes[chosen][used]
    owners = np.concatenate([np.full(space.size, comm.rank), space.index_map.owners])[nodes]
    rows, numbers, weights = (
        exchange(comm, entries, owners)
        for entries in (rows, space.global_numbers[nodes], weights[used])
    )
    return Functionals(comm, count, rows, numbers - space.index_map.local_range[0], weights)


def _hits(space: Space, surface: Triangles, shape: tuple[int, int]) -> Iterator[_Hits]:
    """The pixels in each triangle, row by row."""
    slack = 1e-7  # a centre on a side belongs to both triangles, and never to neither
    (a, b), (c, d) = np.moveaxis(surface.corners[:, 1:] - surface.corners[:, :1], 0, 2)
    area = a * d - b * c
    solid = np.flatnonzero(np.abs(area) > 1e-12)
    inverse = np.moveaxis(np.array([[d, -b], [-c, a]])[..., solid] / area[solid], 2, 0)
    corners = surface.corners[solid]
    # How each of the three barycentric coordinates changes along a row and down a column.
    slopes = np.concatenate([-inverse.sum(axis=2, keepdims=True), inverse], axis=2)
    heights = corners[..., 1]
    triangle, row = _between(heights.min(axis=1) - slack, heights.max(axis=1) + slack, shape[0])
    for part in chunks(len(row), max(_PIXELS_AT_ONCE * len(row) // (shape[0] * shape[1]), 256)):
        own, rows = triangle[part], row[part]
        across = slopes[own, 0]
        start = (rows - heights[own, 0])[:, None] * slopes[own, 1] + [1, 0, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            limits = corners[own, :1, 0] - (start + slack) / across
        left = np.where(across > 0, limits, -np.inf).max(axis=1)
        right = np.where(across < 0, limits, np.inf).min(axis=1)
        run, columns = _between(left, right, shape[1])
        shares = start[run] + (columns - corners[own, 0, 0][run])[:, None] * across[run]
        holding = solid[own[run]]
        reference = np.einsum("pc,pcd->pd", shares, surface.reference[holding])
        nodes = space.cell_dofs[surface.cells[holding]]
        yield _Hits(rows[run] * shape[1] + columns, holding, nodes, space.basis(reference))


def _between(low: Floats, high: Floats, limit: int) -> tuple[Ints, Ints]:
    """Each whole number below `limit` in each interval, with the interval's index."""
    first = np.ceil(np.clip(low, 0, limit)).astype(int)
    counts = np.maximum(np.floor(np.clip(high, -1, limit - 1)).astype(int) - first + 1, 0)
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) + (first - np.cumsum(counts) + counts)[index]
