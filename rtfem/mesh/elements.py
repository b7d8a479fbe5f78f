"""The elements of one dimension of a file, as cells of a single type."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.mesh.faces import set_keys
from rtfem.mesh.formats.raw import Block, RawMesh
from rtfem.mesh.jacobian import lagrange, middle_determinants
from rtfem.mesh.simplices import SIMPLICES, split_cells

_DIAGONALS = np.array([[[0, 1, 3], [0, 3, 2]], [[0, 1, 2], [1, 3, 2]]])


@dataclass(frozen=True, eq=False)
class Elements:
    """A block, and the file's number for each of its elements."""

    block: Block
    numbers: Ints

    def where(self, kept: Mask) -> "Elements":
        if kept.all():
            return self
        block = Block(self.block.cell_type, self.block.nodes[kept], self.block.straightened)
        return Elements(block, self.numbers[kept])


def elements_by_type(raw: RawMesh, dim: int) -> list[Elements]:
    found: dict[str, list[tuple[Block, Ints]]] = {}
    first = 0
    for block in raw.blocks:
        if len(block.nodes) and block.dim == dim:
            numbers = np.arange(first, first + len(block.nodes))
            found.setdefault(block.cell_type, []).append((block, numbers))
        first += len(block.nodes)
    joined = []
    for cell_type, pairs in found.items():
        blocks, numbers_of_blocks = zip(*pairs, strict=True)
        mixed_order = len({block.nodes.shape[1] for block in blocks}) > 1
        nodes = np.concatenate([block.corners if mixed_order else block.nodes for block in blocks])
        straightened = mixed_order or any(block.straightened for block in blocks)
        block = Block(cell_type, nodes, straightened)
        joined.append(Elements(block, np.concatenate(numbers_of_blocks)))
    return joined


def first_copies(elements: Elements) -> Ints:
    """For each element, the number of the first one that has the same corners."""
    corners = elements.block.corners
    # Few meshes repeat a cell, and a hash that ignores the corners' order shows that quickly.
    scrambled = np.random.default_rng(0).integers(2**60, size=corners.max() + 1)
    hashes = np.sort(np.add.reduce([scrambled[corner] for corner in corners.T]))
    if (hashes[1:] != hashes[:-1]).all():
        return elements.numbers
    _, first, copy_of = np.unique(set_keys(corners), return_index=True, return_inverse=True)
    return elements.numbers[first[copy_of]]


def has_repeated_corner(corners: Ints) -> Mask:
    repeated = np.zeros(len(corners), bool)
    for later in range(corners.shape[1]):
        for earlier in range(later):
            repeated |= corners[:, earlier] == corners[:, later]
    return repeated


class Splitter:
    """Splits the cells of a mesh, and the faces on them, so that all pieces fit."""

    def __init__(self, points: Floats) -> None:
        self._points = points

    def __call__(self, kinds: list[Elements]) -> Elements:
        """Simplices, each with the number of the element that it is a piece of."""
        pieces, numbers = [], []
        for kind in kinds:
            simplices, parents = self._split(kind.block)
            # A collapsed cell, such as a prism where a layer pinches out, has fewer pieces.
            # One that has none keeps its empty pieces, for which it is refused.
            sound = ~has_repeated_corner(simplices)
            sound |= ~np.isin(parents, parents[sound])
            pieces.append(simplices[sound])
            numbers.append(kind.numbers[parents[sound]])
        straightened = any(
            kind.block.straightened or kind.block.nodes.size > kind.block.corners.size
            for kind in kinds
        )
        block = Block(SIMPLICES[kinds[0].block.dim], np.concatenate(pieces), straightened)
        return Elements(block, np.concatenate(numbers))

    def _split(self, block: Block) -> tuple[Ints, Ints]:
        corners = block.corners
        if block.cell_type in SIMPLICES:
            return corners, np.arange(len(corners))
        if self._points.shape[1] == 2:
            return self._halves(corners), np.repeat(np.arange(len(corners)), 2)
        by_place, ranks = self._order_by_place
        simplices, parents = split_cells(ranks[corners], block.cell_type)
        return by_place[simplices], parents

    def _halves(self, quadrilaterals: Ints) -> Ints:
        """In a plane either diagonal fits: take the one that stays inside and cuts evenly."""
        options = quadrilaterals[:, _DIAGONALS]
        areas = middle_determinants(self._points, options.reshape(-1, 3), lagrange("triangle", 1))
        better = areas.reshape(-1, 2, 2).prod(axis=2).argmax(axis=1)
        return options[np.arange(len(options)), better].reshape(-1, 3)

    @cached_property
    def _order_by_place(self) -> tuple[Ints, Ints]:
        """Ordered so, the top and bottom of a thin, warped cell get parallel diagonals."""
        points = np.nan_to_num(self._points)
        steps = np.round((points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1), 9)
        order = np.lexsort(steps.T[::-1])
        return order, np.argsort(order)
