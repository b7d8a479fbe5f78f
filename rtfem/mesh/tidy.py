"""A mesh as its file states it, to checked cells of one type with named regions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError, place
from rtfem.base.petsc import MPI
from rtfem.mesh.distribute import MeshData, find_parts
from rtfem.mesh.elements import (
    Elements,
    Splitter,
    elements_by_type,
    first_copies,
    has_repeated_corner,
)
from rtfem.mesh.faces import PLURALS, part_corners, whole_cells
from rtfem.mesh.flatten import span
from rtfem.mesh.formats.raw import RawMesh, spread
from rtfem.mesh.mesh import MeshArray, Region
from rtfem.mesh.outline import edge_regions
from rtfem.mesh.seams import facet_on_seam, points_to_merge, same_place
from rtfem.mesh.simplices import SIMPLICES
from rtfem.mesh.validity import checked_exterior


def tidy(raw: RawMesh) -> MeshData:
    """Runs on one rank, on a whole mesh."""
    if raw.dim < 1:
        raise InputError("it holds no cells. Name the file of the whole mesh.")
    mesh = _Cells(raw)
    stand_ins = points_to_merge(mesh.points, mesh.cells, mesh.exterior_corners)
    if stand_ins is not None:
        merged = np.flatnonzero(stand_ins != np.arange(len(stand_ins)))
        renamed = np.arange(len(raw.points))
        renamed[mesh.used] = mesh.used[stand_ins]
        warning = (
            f"separate parts of the mesh touch, as at {mesh.where(merged[:1])}. They were joined "
            f"by merging {len(merged)} repeated points."
        )
        blocks = [replace(block, nodes=renamed[block.nodes]) for block in raw.blocks]
        mesh = _Cells(replace(raw, blocks=blocks, warnings=[*raw.warnings, warning]))
    if (seam := facet_on_seam(mesh.points, mesh.exterior_corners)) is not None:
        mesh.warnings.append(
            f"cells touch without sharing their points, as at {mesh.where(seam)}, and no water "
            "crosses there. Unless that is meant, mesh the parts together (in gmsh: Coherence "
            "or BooleanFragments)."
        )
    return mesh.data()


class _Cells:
    """The checked cells of a file, on the points that they use."""

    def __init__(self, raw: RawMesh) -> None:
        self._raw = raw
        self.warnings = list(raw.warnings)
        self._first_copy = np.arange(raw.element_count)
        kinds = self._distinct_active(elements_by_type(raw, raw.dim))
        used = _used_points(raw.points, [kind.block.nodes for kind in kinds])
        self._span = span(raw.points, used, [kind.block.corners for kind in kinds], raw.dim)
        flat = raw.points.take(self._span.axes, axis=1)
        self._split = Splitter(flat)
        chosen = kinds[0] if _can_stay(kinds) else self._split(kinds)
        block, self._elements = chosen.block, chosen.numbers
        self.used = _used_points(raw.points, [block.nodes]) if block.straightened else used
        if block.straightened:
            self.warnings.append(
                "only the corners of its higher-order cells are used, so curved sides are "
                "straight. Complete second-order cells of one type keep their shape."
            )
        self._new_number = np.full(len(raw.points), -1)
        self._new_number[self.used] = np.arange(len(self.used))
        self.points, self.cells = flat[self.used], self._new_number[block.nodes]
        self._type = block.cell_type
        self._degree = 1 if block.nodes.size == block.corners.size else 2
        self._exterior = checked_exterior(
            self.points, self.cells, self._type, self._degree, self.where
        )
        within = part_corners(self._type, raw.dim - 1)[self._exterior.parts]
        self.exterior_corners = self.cells[self._exterior.cells[:, None], within]

    def where(self, nodes: Ints) -> str:
        return place(self._raw.points[self.used[nodes]].mean(axis=0)[list(self._span.axes)])

    def data(self) -> MeshData:
        zones, boundaries = dict(self._zones()), {}
        for dim in reversed(range(self._raw.dim)):
            for name, region in self._boundaries(dim):
                boundaries[f"{name}_{PLURALS[dim]}" if name in boundaries else name] = region
        corners, axes = self.points[self.exterior_corners], self._span.axes
        edges = edge_regions(MPI.COMM_SELF, self._exterior, corners, self.points, axes)
        boundaries |= {n: r for n, r in edges.items() if n not in boundaries and n not in zones}
        arrays = dict(self._arrays())
        if self._span.warning:
            self.warnings.append(self._span.warning)
            arrays["elevation"] = MeshArray(self._raw.points[self.used, 2], on_cells=False)
        return MeshData(
            self.points,
            self.cells,
            self._type,
            self._degree,
            zones,
            boundaries,
            arrays,
            axes=axes,
            offset=self._span.offset,
            warnings=tuple(self.warnings),
        )

    def _distinct_active(self, kinds: list[Elements]) -> list[Elements]:
        for kind in kinds:
            self._first_copy[kind.numbers] = first_copies(kind)
        kept = self._first_copy == np.arange(len(self._first_copy))
        kept[self._first_copy[self._raw.inactive]] = False
        kinds = [kind.where(kept[kind.numbers]) for kind in kinds if kept[kind.numbers].any()]
        if not kinds:
            raise InputError("all its cells are inactive. Activate some, and export it again.")
        return kinds

    def _zones(self) -> Iterator[tuple[str, Region]]:
        pieces = _Pieces(self._elements, len(self._first_copy))
        for name, members in self._raw.groups.items():
            if len(cells := pieces.of(self._first_copy[members])):
                yield name, whole_cells(self._raw.dim, cells)

    def _boundaries(self, dim: int) -> Iterator[tuple[str, Region]]:
        raw = self._raw
        grouped = np.zeros(raw.element_count, bool)
        for members in raw.groups.values():
            grouped[members] = True
        grouped[raw.inactive] = False
        kinds = [kind.where(grouped[kind.numbers]) for kind in elements_by_type(raw, dim)]
        if not any(len(kind.numbers) for kind in kinds):
            return
        corners, numbers = self._as_parts(kinds, dim)
        cell, part = find_parts(self.cells, self._type, dim, corners)
        pieces, parts_a_cell = (
            _Pieces(numbers, raw.element_count),
            len(part_corners(self._type, dim)),
        )
        for name, members in raw.groups.items():
            rows = pieces.of(members)
            found = rows[cell[rows] >= 0]
            if len(found) < len(rows):
                self.warnings.append(
                    f"{len(rows) - len(found)} of the {len(rows)} {PLURALS[dim]} of '{name}' are "
                    "no part of any active cell, and are left out. In gmsh, embed them in the "
                    "surface or volume."
                )
            if len(found):
                distinct = np.unique(cell[found].astype(np.int64) * parts_a_cell + part[found])
                yield name, Region(dim, *np.divmod(distinct, parts_a_cell))

    def _as_parts(self, kinds: list[Elements], dim: int) -> tuple[Ints, Ints]:
        """Rows of corners that may be parts of the cells, and the element of each."""
        if self._type in SIMPLICES:
            kinds = [self._split(kinds)]
        width = part_corners(self._type, dim).shape[1]
        # A triangle is no face of a hexahedron: with a corner repeated, it is not found.
        columns = [np.arange(width) % kind.block.corners.shape[1] for kind in kinds]
        rows = [kind.block.corners[:, own] for kind, own in zip(kinds, columns, strict=True)]
        return self._snapped(np.concatenate(rows)), np.concatenate([k.numbers for k in kinds])

    def _snapped(self, nodes: Ints) -> Ints:
        """The cells' numbers for points of the file, which may be copies of the cells' points."""
        from scipy.spatial import KDTree

        numbers = self._new_number[nodes]
        if (loose := numbers < 0).any():
            places = self._raw.points[self.used]
            wanted = np.nan_to_num(self._raw.points[nodes[loose]])
            # A point with no match gets a number past the last, which no cell has.
            tree = KDTree(places, balanced_tree=False)
            numbers[loose] = tree.query(wanted, distance_upper_bound=same_place(places))[1]
        return numbers

    def _arrays(self) -> Iterator[tuple[str, MeshArray]]:
        for name, values in self._raw.point_arrays.items():
            suffix = "_points" if name in self._raw.element_arrays else ""
            yield name + suffix, MeshArray(values[self.used], on_cells=False)
        for name, values in self._raw.element_arrays.items():
            # Any copy of a repeated cell may carry its value; the first that does counts.
            given = np.flatnonzero(~np.isnan(values).reshape(len(values), -1).all(axis=1))[::-1]
            whole = spread(values[given], self._first_copy[given], len(self._first_copy))
            if not np.isnan(on_cells := whole[self._elements]).all():
                yield name, MeshArray(on_cells, on_cells=True)


class _Pieces:
    """Finds the rows that were made from given elements of the file."""

    def __init__(self, element_of_row: Ints, element_count: int) -> None:
        self._rows = np.argsort(element_of_row, kind="stable")
        self._counts = np.bincount(element_of_row, minlength=element_count)
        self._starts = np.cumsum(self._counts) - self._counts

    def of(self, elements: Ints) -> Ints:
        """Each row once, even if `elements` repeats some."""
        elements = np.sort(elements[self._counts[elements] > 0], kind="stable")
        elements = elements[np.diff(elements, prepend=-1) > 0]
        counts = self._counts[elements]
        shifts = np.repeat(self._starts[elements] - (np.cumsum(counts) - counts), counts)
        return self._rows[shifts + np.arange(len(shifts))]


def _used_points(points: Floats, cells: list[Ints]) -> Ints:
    used = np.zeros(len(points), bool)
    for nodes in cells:
        used[nodes] = True
    if not np.isfinite(points).all() and (bad := used & ~np.isfinite(points).all(axis=1)).any():
        raise InputError(
            f"point {bad.argmax() + 1} of the file is at {place(points[bad.argmax()])}. "
            "Give it finite coordinates."
        )
    return np.flatnonzero(used)


def _can_stay(kinds: list[Elements]) -> bool:
    """Whether the cells are of one type that rtfem solves on, with none collapsed."""
    block = kinds[0].block
    if len(kinds) > 1 or block.cell_type in ("prism", "pyramid"):
        return False
    return block.cell_type in SIMPLICES or not has_repeated_corner(block.corners).any()
