"""Triangles and surfaces to conforming tetrahedra. Runs on one rank.

Each prism is cut into three tetrahedra in the order of its plan's point numbers, so neighbours
cut their common side alike. Each of the three holds one vertical edge, and goes where that edge
has no length: this is how a layer pinches out without a flat cell.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.errors import InputError, choices, place
from rtfem.mesh.distribute import MeshData, entities_with_corners
from rtfem.mesh.faces import exterior_facets, part_corners, set_keys, whole_cells
from rtfem.mesh.mesh import MeshArray, Region

# A layer is absent where it has less than this share of its own greatest thickness.
_THINNEST = 1e-3
# Corners 0, 1, 2 of a prism are on top of 3, 4, 5; the last two of each row are vertical.
_TETRAHEDRA = np.array([[0, 1, 2, 5], [0, 5, 1, 4], [4, 5, 0, 3]])


@dataclass(frozen=True, eq=False)
class FlatMesh:
    """A whole mesh in plan, with the elevations of the surfaces at its points."""

    points: Floats
    triangles: Ints  # each with its points in rising order
    levels: Floats  # shape (layers + 1, points)
    zones: Mapping[str, Ints]  # triangles
    boundaries: Mapping[str, tuple[int, Ints]]  # a dimension, and triangles or rows of points
    arrays: Mapping[str, MeshArray]
    crs: str | None
    warnings: tuple[str, ...]


def extruded(
    flat: FlatMesh, divisions: Mapping[str, int], full_depth: Mapping[str, bool]
) -> MeshData:
    for name in divisions.keys() & flat.zones.keys():
        raise InputError(f"layer {name}: a zone of the plan has that name. Rename one of them.")
    elevations, warnings = _sheets(flat, divisions)
    # A point that is no lower than the one above it is that point.
    is_new = np.diff(elevations, axis=0, prepend=np.inf) < 0
    nodes = (np.cumsum(is_new.T) - 1).reshape(is_new.T.shape).T
    prisms = np.concatenate([nodes[:-1, flat.triangles], nodes[1:, flat.triangles]], axis=2)
    candidates = prisms[:, :, _TETRAHEDRA].swapaxes(0, 1)
    kept = candidates[..., 2] != candidates[..., 3]
    cells = candidates[kept]
    triangle, sheet, _ = np.nonzero(kept)

    layer = np.repeat(np.arange(len(divisions)), list(divisions.values()))[sheet]
    zones = {name: whole_cells(3, np.flatnonzero(layer == k)) for k, name in enumerate(divisions)}
    for name, members in flat.zones.items():
        zones[name] = whole_cells(3, np.flatnonzero(np.isin(triangle, members)))
    boundaries = _boundaries(flat, nodes, cells, full_depth, warnings)
    for name, region in (*zones.items(), *boundaries.items()):
        if not len(region.cells):
            raise InputError(f"'{name}' lies where no layer has any thickness. Check the surfaces.")

    used, cells = np.unique(cells, return_inverse=True)
    point, level = (index[used] for index in np.nonzero(is_new.T))
    return MeshData(
        np.column_stack([flat.points[point], elevations[level, point]]),
        cells.reshape(-1, 4),
        "tetrahedron",
        zones=zones,
        boundaries=boundaries,
        arrays={
            name: MeshArray(array.values[triangle if array.on_cells else point], array.on_cells)
            for name, array in flat.arrays.items()
        },
        crs=flat.crs,
        warnings=(*flat.warnings, *warnings),
    )


def _sheets(flat: FlatMesh, divisions: Mapping[str, int]) -> tuple[Floats, list[str]]:
    """The elevations that bound each sheet of cells, never rising, and what was changed."""
    sheets, warnings = [flat.levels[0]], []
    rounding = 1e-9 * max(np.abs(flat.levels).max(), np.ptp(flat.points, axis=0).max())
    for (name, count), bottom in zip(divisions.items(), flat.levels[1:], strict=True):
        above = sheets[-1]
        thickness = above - bottom
        absent = thickness <= max(_THINNEST * thickness.max(), rounding)
        if absent.all():
            raise InputError(
                f"layer {name}: its bottom ({bottom.min():.6g} to {bottom.max():.6g}) is nowhere "
                f"below the surface above it ({above.min():.6g} to {above.max():.6g}). List the "
                "layers from the top down, each with the elevation of its bottom, not a depth."
            )
        if absent.any():
            warnings.append(
                f"layer {name} pinches out under {_share(flat, absent)} of the site, as at "
                f"{place(flat.points[thickness.argmin()])}: its bottom is not below its top there."
            )
        steps = np.arange(1, count + 1)[:, None] / count
        sheets += list(above - steps * np.where(absent, 0, thickness))
    gone = (sheets[0] == sheets[-1])[flat.triangles].all(axis=1)
    if gone.any():
        warnings.append(
            "no layer has any thickness in a part of the site, as at "
            f"{place(flat.points[flat.triangles[gone.argmax()]].mean(axis=0))}. "
            "The mesh leaves it out, and with it any recharge or boundary there."
        )
    return np.array(sheets), warnings


def _share(flat: FlatMesh, marked: Mask) -> str:
    corners = flat.points[flat.triangles]
    areas = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
    share = areas @ marked[flat.triangles].mean(axis=1) / areas.sum()
    return f"about {share:.0%}" if share >= 0.01 else "less than 1%"


def _boundaries(
    flat: FlatMesh, nodes: Ints, cells: Ints, full_depth: Mapping[str, bool], warnings: list[str]
) -> dict[str, Region]:
    def region(corners: Ints) -> Region:
        distinct = (np.diff(np.sort(corners, axis=1), axis=1) > 0).all(axis=1)
        corners = corners[distinct]
        return entities_with_corners(cells, "tetrahedron", corners.shape[1] - 1, corners)[0]

    def wall(edges: Ints) -> Region:
        first, second = np.sort(edges, axis=1).T
        upper = np.stack([nodes[:-1, first], nodes[:-1, second], nodes[1:, second]], axis=2)
        lower = np.stack([nodes[:-1, first], nodes[1:, first], nodes[1:, second]], axis=2)
        return region(np.vstack([upper, lower]).reshape(-1, 3))

    outer = exterior_facets(flat.triangles, "triangle")
    rim = flat.triangles[outer.cells[:, None], part_corners("triangle", 1)[outer.parts]]
    lines = [name for name, (dim, _) in flat.boundaries.items() if dim == 1]
    for name in full_depth.keys() - set(lines):
        raise InputError(f"full_depth: '{name}' is no line. {choices(name, lines, 'lines')}")
    found = {"top": region(nodes[0, flat.triangles]), "bottom": region(nodes[-1, flat.triangles])}
    if "outline" not in flat.boundaries:
        found["outline"] = wall(rim)
    for name, (dim, members) in flat.boundaries.items():
        new_name = name
        if name in ("top", "bottom"):
            new_name = f"plan_{name}"
            warnings.append(f"the plan's boundary '{name}' is named '{new_name}' in 3D.")
        if dim == 1 and full_depth.get(name, _mostly_on(rim, members, flat.points)):
            found[new_name] = wall(members)
        else:
            found[new_name] = region(nodes[0, flat.triangles[members] if dim == 2 else members])
    return found


def _mostly_on(rim: Ints, edges: Ints, points: Floats) -> bool:
    keys = set_keys(np.vstack([edges, rim]))
    lengths = np.linalg.norm(points[edges[:, 1]] - points[edges[:, 0]], axis=1)
    on_rim = np.isin(keys[: len(edges)], keys[len(edges) :])
    return bool(lengths[on_rim].sum() > lengths.sum() / 2)
