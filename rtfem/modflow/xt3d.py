"""XT3D: flow through a face from the whole gradient of head, not only its part across the face.

On one side of a face, the gradient along the connection comes from the cell's head and the head at
the face. Its other two components are weighted means of the gradients towards the cell's other
neighbours. That side's flow per area is then

    a (h_face − h_cell) + Σ_j b_j (h_j − h_cell),

and making the two sides' flows equal removes h_face. The method is that of Provost, Langevin and
Hughes (2017), U.S. Geological Survey Techniques and Methods 6-A56.
"""

import numpy as np

from rtfem.base.arrays import Floats, Ints, chunks
from rtfem.modflow.conductivity import Conductivity
from rtfem.modflow.geometry import Faces, joined
from rtfem.modflow.simulation import Cells, Direction, Grid, Xt3d

_NEGLIGIBLE = 1e-10


def xt3d_weights(grid: Grid, cells: Cells, faces: Faces, conductivity: Conductivity) -> Xt3d:
    """The weights of heads in the flow through each face, when the cells are full.

    Parameters
    ----------
    grid : Grid
        It must have outlines.
    cells, faces, conductivity
        Of that grid alone, with its cells counted from 0.

    Returns
    -------
    Xt3d
    """
    count, vertical = len(faces.first), faces.direction == Direction.VERTICAL
    offset = _offsets(grid, cells, faces, level=conductivity.angle2 is None)
    distance = np.linalg.norm(offset, axis=1)
    normal = np.column_stack([np.cos(faces.angle), np.sin(faces.angle), np.zeros(count)])
    normal[vertical] = [0, 0, -1]

    # A side is a face as one of its cells sees it. The last side stands for no neighbour.
    cell = np.concatenate([faces.first, faces.second])
    other = np.concatenate([faces.second, faces.first, [0]])
    along = np.vstack([offset, -offset, np.zeros(3)]) / np.r_[distance, distance, 1][:, None]
    span = np.r_[distance, distance, 1]
    share = faces.first_length / (faces.first_length + faces.second_length)
    to_face = np.r_[distance * share, distance * (1 - share)]
    sides_of_cell = _sides_of_cells(cell, other[:-1], len(cells.node))
    has_vertical = np.bincount(cell, np.tile(vertical, 2), len(cells.node)) > 0
    tensors, areas = conductivity.tensors(), _areas(cells, faces)

    def one_side(side: Ints, outward: Floats, area: Floats) -> tuple[Floats, Floats, Ints]:
        around = sides_of_cell[cell[side]]
        around = np.where(around == side[:, None], -1, around)
        flux = np.einsum("ni,nij->nj", outward, tensors[cell[side]]) * area[:, None]
        a, b = _coefficients(
            along[side],
            along[around],
            around >= 0,
            span[around] / 2,
            to_face[side],
            flux,
            has_vertical[cell[side]],
        )
        return a / to_face[side], b / span[around], other[around]

    parts = []
    for part in chunks(count, 16_384):
        face = np.arange(count)[part]
        a0, b0, near0 = one_side(face, normal[face], areas[0][face])
        a1, b1, near1 = one_side(face + count, -normal[face], areas[1][face])
        total = a0 + a1
        w0 = np.divide(a0, total, out=np.ones(len(face)), where=total != 0)[:, None]
        # The flow into the first cell, as weights on h − h[first].
        on_second = w0 * (a1 + b1.sum(axis=1))[:, None]
        inflow = np.hstack([on_second, (1 - w0) * b0, -w0 * b1])
        whose = np.hstack([faces.second[face, None], near0, near1])
        used = np.abs(inflow) > 1e-13 * np.abs(on_second)
        used[:, 0] = True
        parts.append(
            Xt3d(connection=face[np.nonzero(used)[0]], cell=whose[used], weight=-inflow[used])
        )
    return joined(parts)


def _offsets(grid: Grid, cells: Cells, faces: Faces, level: bool) -> Floats:
    """From the first centre to the second, in the grid's own axes."""
    assert grid.outlines is not None
    centres = grid.outlines.centres[cells.node % len(grid.outlines.centres)]
    plan = (centres[faces.second] - centres[faces.first]) @ [1, 1j]
    plan *= np.exp(-1j * np.radians(grid.rotation))
    middle = (cells.top + cells.bottom) / 2
    rise = middle[faces.second] - middle[faces.first]
    if level:
        rise *= faces.direction == Direction.VERTICAL
    return np.column_stack([plan.real, plan.imag, rise])


def _areas(cells: Cells, faces: Faces) -> list[Floats]:
    """Of each face as its first and its second cell see it."""
    newton, pair = cells.newton.all(), [faces.first, faces.second]
    saturation = 1 if newton or cells.saturation is None else cells.saturation
    top = cells.bottom + saturation * (cells.top - cells.bottom)
    sill, lintel = cells.bottom[pair].max(axis=0), cells.top[pair].min(axis=0)
    shared = np.maximum(np.minimum(top[pair], lintel) - sill, 0)
    height = np.where(faces.direction == Direction.STAGGERED, shared, (top - cells.bottom)[pair])
    if newton:
        height[:] = height.mean(axis=0)
    return list(faces.width * np.where(faces.direction == Direction.VERTICAL, 1, height))


def _sides_of_cells(cell: Ints, other: Ints, count: int) -> Ints:
    """A row for each cell with its sides in the order of its neighbours, filled up with -1."""
    order = np.lexsort([other, cell])
    rank = np.arange(len(cell)) - np.searchsorted(cell[order], cell[order])
    sides = np.full((count, rank.max(initial=0) + 1), -1)
    sides[cell[order], rank] = order
    return sides


def _coefficients(
    along: Floats,
    others: Floats,
    present: np.ndarray,
    halves: Floats,
    to_face: Floats,
    flux: Floats,
    three_dimensional: np.ndarray,
) -> tuple[Floats, Floats]:
    """What multiplies the gradient along a connection, and those along the cell's others."""
    rows = np.arange(len(along))
    cosine = np.einsum("nji,ni->nj", others, along)
    # The second axis lies in the plane of the neighbour that is nearest to a right angle.
    obliquity = np.where(present, np.abs(cosine), 1)
    best = np.round(obliquity, 13).argmin(axis=1)
    has_plane = obliquity[rows, best] < 1 - _NEGLIGIBLE
    second = others[rows, best] - cosine[rows, best, None] * along
    second *= (has_plane / np.where(has_plane, np.linalg.norm(second, axis=1), 1))[:, None]
    axes = np.stack([along, second, np.cross(along, second)], axis=1)
    components = np.einsum("nji,nai->anj", others, axes)
    reach = to_face[:, None]
    remoteness = np.sqrt(np.maximum(halves**2 + reach**2 - 2 * halves * reach * cosine, 0))

    def mean(component: Floats, usable: np.ndarray) -> Floats:
        """Weights that favour near neighbours, and those that lie along the axis."""
        size = np.abs(component)
        far = size * remoteness
        weight = ((1 + _NEGLIGIBLE) * far.sum(axis=1, keepdims=True) - far) * component
        total = (weight * component).sum(axis=1)
        usable = usable & (size.max(axis=1) > _NEGLIGIBLE) & (total > 0)
        return weight * (usable / np.where(usable, total, 1))[:, None]

    d, e = mean(components[1], has_plane), mean(components[2], has_plane & three_dimensional)
    # Each mean also picks up some of the other two components, which a 2 × 2 solve takes out.
    e_in_d, d_in_e = (
        (w * c).sum(axis=1, keepdims=True) for w, c in [(d, components[2]), (e, components[1])]
    )
    d, e = np.array([d - e * e_in_d, e - d * d_in_e]) / (1 - e_in_d * d_in_e)
    sigma = np.einsum("ni,nai->an", flux, axes)
    b = sigma[1][:, None] * d + sigma[2][:, None] * e
    return sigma[0] - (b * cosine).sum(axis=1), b
