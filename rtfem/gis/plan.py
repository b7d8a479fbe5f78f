"""Shapes on one map to triangles with named regions. Runs on one rank."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError, place
from rtfem.base.memory import require_memory
from rtfem.gis import fidelity
from rtfem.gis.layer import single_parts
from rtfem.gis.linework import Firmness, Linework, Trace, simplified
from rtfem.gis.sizing import Refinement, SizeField
from rtfem.gis.tidy import tidy
from rtfem.gis.triangulate import triangulate
from rtfem.mesh.distribute import MeshData, entities_with_corners
from rtfem.mesh.faces import exterior_facets, whole_cells
from rtfem.mesh.mesh import Region
from rtfem.mesh.outline import OUTLINE

# Below this share of the site's width, gmsh's predicates are no longer reliable.
_FINEST = 1e-6
# How far cells shrink below a well's size to keep it apart from a line or another well.
_MOST_SHRINKING = 64


@dataclass(frozen=True, eq=False)
class Shapes:
    """The single lines or polygons of a named region, about the local origin."""

    key: str
    parts: Any
    size: float | None

    @property
    def is_area(self) -> bool:
        return shapely.get_dimensions(self.parts[0]) == 2


@dataclass(frozen=True, eq=False)
class Plan:
    """All that is to be meshed, about the local origin."""

    origin: Floats
    outline: Any
    size: float
    edge_refinements: list[Refinement]
    zones: Mapping[str, Shapes]
    boundaries: Mapping[str, Shapes]
    wells: Floats
    well_sizes: Floats  # NaN for the default


def mesh_plan(plan: Plan) -> MeshData:
    """The mesh in map coordinates."""
    outline, origin = plan.outline, plan.origin
    width = float(np.ptp(np.reshape(outline.bounds, (2, 2)), axis=0).max())
    # Cells wider than the site would leave nothing of it after the snapping.
    largest = min(plan.size, shapely.maximum_inscribed_circle(outline, width / 500).length * 1.05)
    shapely.prepare(outline)
    regions = [*plan.zones.values(), *plan.boundaries.values()]
    sized = {
        shapes.key: _refinement(shapes.parts, shapes.size, outline)
        for shapes in regions
        if shapes.size is not None and shapes.size < largest
    }
    refinements = [*plan.edge_refinements, *sized.values()]
    _require_feasible(plan, largest, sized, width)

    # Lines are cut off a little outside, so that one along the edge can snap onto it.
    reach = outline.simplify(largest / 20).buffer(largest / 2, quad_segs=2)
    traces = [Trace(rings(outline), Firmness.OUTLINE, closed=True)]
    owners, clipped = {}, {}
    for shapes in regions:
        firmness = Firmness.ZONE if shapes in plan.zones.values() else Firmness.BOUNDARY
        owners[shapes.key] = len(traces)
        parts = clipped[shapes.key] = _clipped(shapes.parts, reach)
        if not len(parts):
            raise InputError(f"{shapes.key}: no feature lies inside the outline. Check the layer.")
        if shapes.is_area:
            traces.append(Trace(rings(shapely.union_all(parts)), firmness, closed=True))
        # The borders between a region's polygons count too: a column may differ across them.
        borders = rings(parts) if shapes.is_area else parts
        if len(parts) > 1 or not shapes.is_area:
            traces.append(Trace(borders, firmness, closed=False))
    refinements += _well_refinements(plan, traces, largest, width)
    size = SizeField(largest, refinements)
    linework = simplified(traces, plan.wells, size)
    tidy(linework, size, origin)

    area = linework.area_of(0)
    if area.is_empty:
        raise InputError("mesh.size: the outline is narrower than the cells. Give a smaller size.")
    points, cells = triangulate(linework, area, size)
    centres = points[cells].mean(axis=1)
    inside = shapely.contains_xy(area, centres)
    cells, centres = cells[inside], centres[inside]

    warnings = [*fidelity.area_warnings("the outline", outline, area, size, origin, 0.01)]
    found, river_edges = {}, {}
    for shapes in regions:
        key, owner = shapes.key, owners[shapes.key]
        if shapes.is_area:
            meshed = linework.area_of(owner)
            region = whole_cells(2, np.flatnonzero(shapely.contains_xy(meshed, centres)))
            _require_some(region, key)
            true = _polygons(shapely.union_all(clipped[key]).intersection(outline))
            meshed = _polygons(shapely.make_valid(meshed).intersection(shapely.make_valid(area)))
            if not true.is_empty:
                warnings += fidelity.area_warnings(key, true, meshed, size, origin, 0.05)
        else:
            region, rows = entities_with_corners(cells, "triangle", 1, linework.edges_of(owner))
            _require_some(region, key)
            edges = river_edges[key.removeprefix("boundary.")] = linework.edges_of(owner)[rows]
            meshed = shapely.linestrings(points[edges])
            true = _clipped(shapes.parts, reach.buffer(largest / 2, quad_segs=2))
            warnings += fidelity.line_warnings(key, true, meshed, outline, size, origin)
            warnings += fidelity.length_warnings(key, true, meshed, outline, size)
        found[key] = region
    warnings += fidelity.overlap_warnings(river_edges, points + origin)
    warnings += _wells_on_lines(linework, river_edges, origin)

    used, cells = np.unique(cells, return_inverse=True)
    cells = cells.reshape(-1, 3)
    boundaries = {name: found[shapes.key] for name, shapes in plan.boundaries.items()}
    return MeshData(
        points[used] + origin,
        cells,
        "triangle",
        zones={name: found[shapes.key] for name, shapes in plan.zones.items()},
        boundaries={OUTLINE: exterior_facets(cells, "triangle"), **boundaries},
        warnings=tuple(warnings),
        known_connected=len(area.geoms) == 1,
    )


def rings(polygons: Any) -> Any:
    closed = shapely.get_rings(single_parts(polygons, 2)[0])
    nodes, ring = shapely.get_coordinates(closed, return_index=True)
    return shapely.linestrings(nodes, indices=ring)


def _polygons(shape: Any) -> Any:
    return shapely.multipolygons(single_parts(shape, 2)[0])


def _clipped(parts: Any, area: Any) -> Any:
    shapely.prepare(area)
    near = parts[shapely.intersects(area, parts)]
    crossing = ~shapely.covers(area, near)
    near[crossing] = shapely.intersection(near[crossing], area)
    return single_parts(near, shapely.get_dimensions(parts[0]))[0]


def _refinement(parts: Any, size: float, outline: Any) -> Refinement:
    if shapely.get_dimensions(parts[0]) == 2:
        return Refinement(_polygons(shapely.union_all(_clipped(parts, outline))), size)
    near = _clipped(parts, outline.simplify(size / 20).buffer(size / 2, quad_segs=2))
    return Refinement(shapely.multilinestrings(near) or shapely.MultiLineString(), size)


def _require_feasible(
    plan: Plan, largest: float, sized: Mapping[str, Refinement], width: float
) -> None:
    """Refuse sizes that the memory or the arithmetic cannot take, before any work on them."""
    edge = [("the size of the outline or its holes", r) for r in plan.edge_refinements]
    demands = [*edge, *((f"{key}.size", refinement) for key, refinement in sized.items())]
    counts = [(r.nodes(), key) for key, r in demands]
    counts.append((1.16 * plan.outline.area / largest / largest, "mesh.size"))
    require_memory(sum(count for count, _ in counts), 2, f"Raise {max(counts)[1]}.")
    sizes = [(r.size, key) for key, r in demands] + [(largest, "mesh.size")]
    sizes += [(size, "the size at the wells") for size in plan.well_sizes if size > 0]
    finest, key = min(sizes)
    if finest < _FINEST * width:
        raise InputError(
            f"cells of size {finest:g} are too small to place on a site {width:.4g} wide. "
            f"Raise {key} to {1.01 * _FINEST * width:.3g} or more."
        )


def _well_refinements(
    plan: Plan, traces: list[Trace], largest: float, width: float
) -> list[Refinement]:
    """Cells at a well are no larger than its distance from a line or from another well.

    Snapping would otherwise put a well that is near a river into the river.
    """
    if not len(plan.wells):
        return []
    wanted = np.fmin(np.where(np.isnan(plan.well_sizes), largest / 10, plan.well_sizes), largest)
    wells = shapely.points(plan.wells)
    to_line = fidelity.distances(plan.wells, np.concatenate([trace.lines for trace in traces]))
    to_well = KDTree(plan.wells).query(plan.wells, k=[2])[0][:, 0]
    least = np.maximum(wanted / _MOST_SHRINKING, _FINEST * width)
    gaps = np.array([to_line, to_well])
    room = np.where(gaps < least, np.inf, gaps).min(axis=0)  # nearer than that is "on"
    # By halves, so that many wells share few sizes.
    sizes = wanted / 2 ** np.ceil(np.log2(np.maximum(wanted / room, 1)))
    return [Refinement(shapely.multipoints(wells[sizes == s]), s) for s in np.unique(sizes)]


def _require_some(region: Region, key: str) -> None:
    if not len(region.cells):
        raise InputError(
            f"{key}: nothing of it is left in the mesh. It lies outside the outline, or is "
            "smaller than the cells and needs a size of its own."
        )


def _wells_on_lines(linework: Linework, edges: Mapping[str, Ints], origin: Floats) -> list[str]:
    wells = np.flatnonzero(linework.firmness == Firmness.WELL)
    return [
        f"the well at {place(linework.nodes[well] + origin)} lies on boundary.{name}, and will "
        "draw straight from it. Check the well's position."
        for name, ends in edges.items()
        for well in wells[np.isin(wells, ends)]
    ]
