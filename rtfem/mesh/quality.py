"""The sizes and shapes of a mesh's cells and regions. Every function here is collective."""

from collections.abc import Iterator

import basix
import numpy as np

from rtfem.base.arrays import Floats, chunks
from rtfem.base.errors import place
from rtfem.base.parallel import lowest, summed
from rtfem.mesh.faces import part_corners, whole_cells
from rtfem.mesh.jacobian import determinant, jacobians, lagrange
from rtfem.mesh.mesh import Mesh, MeshArray, Region
from rtfem.mesh.select import extent

_PARTS = ("point", "line", "face")
_MEASURES = ("", "length", "area", "volume")
_PLURALS = {"tetrahedron": "tetrahedra", "hexahedron": "hexahedra"}


def describe(mesh: Mesh) -> str:
    """What a user wants to know of a mesh before solving on it, the same on every rank."""
    cells = mesh.domain.topology.index_map(mesh.dim).size_global
    nodes = mesh.domain.geometry.index_map().size_global
    order = " of second order" if mesh.shape_functions.degree == 2 else ""
    whole = measure(mesh, whole_cells(mesh.dim, np.arange(mesh.owned_cells)))
    rows = [
        ("Cells", f"{_counted(cells, mesh.cell_type.name)}{order} in {mesh.dim}D"),
        ("Nodes", f"{nodes:,}"),
        ("Extent", extent(mesh)),
        (_MEASURES[mesh.dim].capitalize(), f"{whole:.6g}"),
    ]
    if mesh.crs_name:
        rows.append(("Coordinates", mesh.crs_name))
    lines = _aligned([*rows, *_cell_rows(mesh)])
    for title, entries in (
        ("Zones", [(name, _region_text(mesh, zone)) for name, zone in mesh.zones.items()]),
        ("Boundaries", [(name, _region_text(mesh, r)) for name, r in mesh.boundaries.items()]),
        ("Arrays", [(name, _array_text(mesh, array)) for name, array in mesh.arrays.items()]),
    ):
        if entries:
            lines += ["", title, *("  " + line for line in _aligned(entries))]
    return "\n".join(lines)


def measure(mesh: Mesh, region: Region) -> float:
    """The length, area or volume of a region; for points, their number."""
    if region.dim == 0:
        return float(summed(mesh.comm, len(region.cells)))
    points, total = mesh.domain.geometry.x[:, : mesh.dim], 0.0
    part_type = basix.cell.subentity_types(mesh.cell_type)[region.dim][0]
    is_affine = mesh.shape_functions.dim == mesh.dim + 1
    samples, weights = basix.make_quadrature(part_type, 0 if is_affine else 5)
    along_axes = np.flatnonzero(basix.geometry(part_type).sum(axis=1) == 1)
    for number, part in enumerate(part_corners(mesh.cell_type, region.dim)):
        corners = basix.geometry(mesh.cell_type)[part]
        edges = corners[along_axes] - corners[0]
        cells = region.cells[region.parts == number]
        for chunk in chunks(len(cells), 65_536 // len(weights)):
            nodes = mesh.cell_nodes[cells[chunk]]
            slopes = jacobians(points, nodes, mesh.shape_functions, corners[0] + samples @ edges)
            total += (weights @ _stretch(np.einsum("xrpc,er->xepc", slopes, edges))).sum()
    return float(summed(mesh.comm, total))


def shape_quality(mesh: Mesh) -> Floats:
    """The mean ratio of each owned cell at its worst corner: 1 if regular, 0 if flat."""
    dim, element = mesh.dim, lagrange(mesh.cell_type, 1)
    is_simplex = element.dim == dim + 1
    # The edges from a corner of the regular cell meet at 60 or 90 degrees.
    regular = np.linalg.cholesky((np.eye(dim) + 1) / 2).T if is_simplex else np.eye(dim)
    samples = element.points[:1] if is_simplex else element.points
    quality = np.empty(mesh.owned_cells)
    for chunk in chunks(mesh.owned_cells, 65_536 // len(samples)):
        corners = mesh.cell_nodes[chunk, : element.dim]
        slopes = jacobians(mesh.domain.geometry.x[:, :dim], corners, element, samples)
        shape = np.einsum("xrpc,rs->xspc", slopes, np.linalg.inv(regular))
        ratios = dim * np.abs(determinant(shape)) ** (2 / dim) / np.square(shape).sum(axis=(0, 1))
        quality[chunk] = ratios.min(axis=0)
    return quality


def _stretch(tangents: Floats) -> Floats:
    if len(tangents) == tangents.shape[1]:
        return np.abs(determinant(tangents))
    if tangents.shape[1] == 1:
        return np.linalg.norm(tangents[:, 0], axis=0)
    return np.linalg.norm(np.cross(tangents[:, 0], tangents[:, 1], axis=0), axis=0)


def _cell_rows(mesh: Mesh) -> Iterator[tuple[str, str]]:
    points, cells = mesh.domain.geometry.x, mesh.cell_nodes[: mesh.owned_cells]
    sizes = np.zeros(len(cells))
    for start, end in part_corners(mesh.cell_type, 1):
        for chunk in chunks(len(cells)):
            lengths = np.linalg.norm(
                points[cells[chunk, end]] - points[cells[chunk, start]], axis=1
            )
            sizes[chunk] = np.maximum(sizes[chunk], lengths)
    smallest, largest = _range(mesh, sizes)
    yield "Cell size", f"{smallest:.4g} to {largest:.4g} (longest edge)"
    if mesh.dim > 1:
        quality, worst = shape_quality(mesh), (np.inf, [0.0])
        if len(cells):
            middle = points[cells[quality.argmin()], : mesh.dim].mean(axis=0)
            worst = (quality.min(), middle.tolist())
        lowest, at = min(mesh.comm.allgather(worst))
        total, count = summed(mesh.comm, [quality.sum(), len(quality)])
        text = f"mean {total / count:.3g}, worst {lowest:.3g} at {place(at)} (1 is a regular cell)"
        yield "Shape", text


def _region_text(mesh: Mesh, region: Region) -> str:
    count = int(summed(mesh.comm, len(region.cells)))
    text = f"{region.dim}D, " + _counted(
        count, "cell" if region.dim == mesh.dim else _PARTS[region.dim]
    )
    return f"{text}, {_MEASURES[region.dim]} {measure(mesh, region):.6g}" if region.dim else text


def _array_text(mesh: Mesh, array: MeshArray) -> str:
    known = np.isfinite(array.values)
    low, high = _range(mesh, array.values[known])
    notes = ["on cells" if array.on_cells else "on nodes"]
    if array.values.ndim > 1:
        notes.append(f"{np.prod(array.values.shape[1:])} components")
    if low <= high:
        notes.append(f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}")
    if summed(mesh.comm, int(not known.all())):
        notes.append("values missing")
    return ", ".join(notes)


def _range(mesh: Mesh, values: Floats) -> tuple[float, float]:
    ends = [values.min(initial=np.inf), -values.max(initial=-np.inf)]
    low, negated_high = lowest(mesh.comm, ends)
    return low, -negated_high


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else _PLURALS.get(noun, noun + 's')}"


def _aligned(rows: list[tuple[str, str]]) -> list[str]:
    width = max(len(label) for label, _ in rows)
    return [f"{label:<{width}}  {text}" for label, text in rows]
