"""Puts an existing mesh on a map, and names its regions by GIS layers. All is collective."""

from dataclasses import replace
from typing import Any

import basix
import numpy as np
import shapely
from pyproj import CRS

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, place
from rtfem.base.parallel import bounds, collective, from_root, summed
from rtfem.gis import systems
from rtfem.gis.fidelity import distances, rounded_place, segments_of
from rtfem.gis.layer import Features, LayerLike, read_features
from rtfem.gis.unseen import covered, unseen_place
from rtfem.mesh.faces import subset, tally, whole_cells
from rtfem.mesh.mesh import Mesh, Region
from rtfem.mesh.surface import top_surface

# An edge follows a line that it is this near, as a share of its length.
_NEAR = 0.4
_MOST_MISSED = 0.1  # share of a line's length
_MOST_MISPLACED = 0.05  # share of a polygon's area


def with_crs(mesh: Mesh, crs: Any, *, length_unit: str | float | None = None) -> Mesh:
    """The same mesh, known to be in a projected coordinate system. Nothing moves.

    Parameters
    ----------
    mesh
        It stays as it is.
    crs
        Such as "EPSG:26911".
    length_unit
        The unit of the mesh's coordinates, if it may differ from the system's own.

    Returns
    -------
    Mesh
        On the same cells.
    """
    map_system(mesh, "mesh.crs")
    system = systems.projected(crs, "mesh.crs")
    middle = np.mean(bounds(mesh.comm, mesh.domain.geometry.x[:, :2]), axis=0)
    own, warnings = system, []
    if length_unit is not None:
        system = systems.in_unit(own, systems.metres_in(length_unit))
    if system is not own:
        theirs, ours = own.axis_info[0].unit_name, system.axis_info[0].unit_name
        warnings.append(
            f"mesh.crs: '{own.name}' counts in {theirs}, but the mesh's coordinates are taken to "
            f"be in {ours} as they stand. If they are in {theirs}, every time is wrong: make "
            "that the length unit."
        )
    if (stretch := systems.distortion(system, middle)) > systems.MOST_DISTORTION:
        warnings.append(systems.distortion_warning(own, stretch))
    return replace(mesh, crs=system.to_wkt(), warnings=(*mesh.warnings, *warnings))


def with_layer_zone(mesh: Mesh, name: str, layer: LayerLike) -> Mesh:
    """The mesh with one more zone: the cells whose midpoint lies, in plan, in some polygon."""
    features = features_on(mesh, layer)
    cells = whole_cells(mesh.dim, np.arange(mesh.owned_cells))
    region, warnings = _in_polygons(mesh, cells, features, f"zone.{name}")
    mesh = _noted(mesh, features, f"zone.{name}", warnings)
    return replace(mesh, zones={**mesh.zones, name: region})


def with_layer_boundary(mesh: Mesh, name: str, layer: LayerLike) -> Mesh:
    """The mesh with one more boundary: the cells in polygons, or the edges along lines.

    In 3D they are faces and edges of the top surface.
    """
    features = features_on(mesh, layer)
    features.require_one_kind()
    choose = _in_polygons if features.dim == 2 else _along_lines
    region, warnings = choose(mesh, top_surface(mesh), features, f"boundary.{name}")
    mesh = _noted(mesh, features, f"boundary.{name}", warnings)
    return replace(mesh, boundaries={**mesh.boundaries, name: region})


def _noted(mesh: Mesh, features: Features, key: str, warnings: list[str]) -> Mesh:
    every = tuple(dict.fromkeys([*mesh.warnings, *features.warnings, *warnings]))
    return replace(mesh, warnings=every, readings=(*mesh.readings, features.reading(key)))


def map_system(mesh: Mesh, source: object) -> CRS | None:
    """The coordinate system of a mesh, which must have a plan. It does not communicate."""
    if mesh.axes[:2] != (0, 1):
        along = " and ".join("xyz"[axis] for axis in mesh.axes)
        raise InputError(f"{source}: a map needs a mesh that spans x and y, not only {along}.")
    return systems.parse(mesh.crs, "the mesh")


def features_on(mesh: Mesh, layer: LayerLike) -> Features:
    """A layer's features in the coordinates of a mesh that they are near."""
    site = np.array(bounds(mesh.comm, mesh.domain.geometry.x[:, :2]))

    def read() -> Features:
        features = read_features(layer)
        features = features.on_map(map_system(mesh, features.layer), mesh.metres)
        try:
            features.require_near(site, 0.01 * np.ptp(site, axis=0).max())
        except InputError as error:
            raise InputError(f"{error}{mesh.coordinates_note}") from None
        return features

    return from_root(mesh.comm, read)


def _in_polygons(
    mesh: Mesh, candidates: Region, features: Features, key: str
) -> tuple[Region, list[str]]:
    area = shapely.union_all(features.parts(2, "a zone")[0])
    shapely.prepare(area)
    corners = mesh.domain.geometry.x[mesh.corners(candidates), :2]
    middles = corners.mean(axis=1, keepdims=True)
    chosen = shapely.intersects_xy(area, middles[:, 0])
    # Points two thirds of the way to each corner tell how much of a cell is on the wrong side.
    x, y = np.moveaxis(middles + 2 / 3 * (corners - middles), 2, 0)
    probes = shapely.intersects_xy(area, x, y)
    sizes = np.ptp(corners, axis=1).prod(axis=1)
    wrong = sizes @ (probes != chosen[:, None]).mean(axis=1)
    taken, misplaced = summed(mesh.comm, [sizes[chosen].sum(), wrong])
    is_boundary = key.startswith("boundary.")
    as_shore = " If it only borders the mesh, give it as `lines`." * is_boundary
    if not taken:
        raise InputError(
            f"{key}: no cell has its midpoint in a polygon of {features.layer}. "
            f"Refine the mesh, or build it from the layers.{as_shore}"
        )
    warnings = []
    if misplaced > _MOST_MISPLACED * taken:
        warnings.append(
            f"{key}: the cells do not follow the polygons of {features.layer}, and about "
            f"{misplaced / taken:.0%} of the area is misplaced. Refine the mesh if that matters."
        )
    lost = unseen_place(
        mesh.comm, corners, 1.0 * chosen, np.array([area]), np.ones(1), to_edge=is_boundary
    )
    if lost is not None:
        warnings.append(
            f"{key}: a polygon of {features.layer} holds no cell's midpoint near "
            f"{rounded_place(lost)}, and is left out there. Refine the mesh.{as_shore}"
        )
    return subset(candidates, chosen), warnings


def _along_lines(
    mesh: Mesh, surface: Region, features: Features, key: str
) -> tuple[Region, list[str]]:
    lines = features.parts(1, "a boundary that is no lake")[0]
    x, comm = mesh.domain.geometry.x[:, :2], mesh.comm
    region = _edges_near(mesh, surface, lines)
    found = np.concatenate(comm.allgather(x[mesh.corners(region)]))
    cure = "Build the mesh from the layers, or refine it along the line."
    if not len(found):
        raise InputError(f"{key}: no edge of the mesh follows a line of {features.layer}. {cure}")
    step = float(np.median(np.linalg.norm(found[:, 1] - found[:, 0], axis=1)))
    samples, weights = _spaced(lines, np.array(bounds(comm, x)), step / 4)
    with collective(comm):
        within = covered(x[mesh.corners(surface)], samples, _NEAR * step)
    within = summed(comm, within.astype(np.int32)) > 0
    missed = within & (distances(samples, shapely.linestrings(found)) > 0.45 * step)
    length = weights[within].sum()
    if not length:
        raise InputError(f"{key}: the lines of {features.layer} pass outside the mesh. {cure}")
    if not missed.any():
        excess = np.linalg.norm(found[:, 1] - found[:, 0], axis=1).sum() / length - 1
        warning = (
            f"{key}: the edges that follow {features.layer} are {abs(excess):.0%} "
            f"{'longer' if excess > 0 else 'shorter'} than its lines, which changes a conductance "
            f"or an inflow by as much. {cure}"
        )
        # Up to an edge's length of a line may lie just outside the mesh.
        return region, [warning] * bool(max(excess, -excess - step / length) > _MOST_MISSED)
    share = max(weights[missed].sum() / length, 0.01)
    fault = (
        f"{key}: the edges of the mesh do not follow {share:.0%} of the lines of "
        f"{features.layer}, as near {place(samples[missed.argmax()])}."
    )
    if share > _MOST_MISSED:
        raise InputError(f"{fault} {cure}")
    return region, [f"{fault} The boundary has gaps there. {cure}"]


def _edges_near(mesh: Mesh, surface: Region, lines: Any) -> Region:
    """The edges of a surface whose ends and midpoint are near the lines, each once."""
    connectivity = basix.cell.sub_entity_connectivity(mesh.cell_type)[2]
    parts = np.array([entity[1] for entity in connectivity], np.int32)[surface.parts]
    edges = Region(1, np.repeat(surface.cells, parts.shape[1]), parts.ravel())
    x = mesh.domain.geometry.x[:, :2]
    ends = x[mesh.corners(edges)]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    # Between long thin cells the next row of edges is nearer than an edge is long.
    widths = np.repeat(_least_width(x[mesh.corners(surface)]), parts.shape[1])
    tree = shapely.STRtree(segments_of(lines))
    near = np.arange(len(lengths))
    for along, reach in ((0.0, widths), (1.0, widths), (0.5, lengths)):
        spots = shapely.points((1 - along) * ends[near, 0] + along * ends[near, 1])
        near = near[np.unique(tree.query(spots, "dwithin", _NEAR * reach[near])[0])]

    # Where a line turns, the edge that cuts the corner is near it too, and closes a cell.
    away = np.full(parts.shape, np.inf)
    away.flat[near] = distances(ends[near].mean(axis=1), lines)
    closed = np.flatnonzero(np.isfinite(away).all(axis=1))
    wanted = ~np.isin(near, closed * parts.shape[1] + away[closed].argmax(axis=1))
    seen = subset(edges, near)
    sharing = tally(mesh, seen)[1]
    first, wanting = tally(mesh, subset(seen, wanted))
    return subset(subset(seen, wanted), first & (wanting == sharing[wanted]))


def _least_width(corners: Floats) -> Floats:
    """The shortest distance between two corners of each cell."""
    one, other = np.triu_indices(corners.shape[1], 1)
    return np.linalg.norm(corners[:, one] - corners[:, other], axis=2).min(axis=1)


def _spaced(lines: Any, box: Floats, step: float) -> tuple[Floats, Floats]:
    """Points along the lines within a box, and the length that each stands for."""
    near = shapely.intersection(lines, shapely.box(*(box[0] - step), *(box[1] + step)))
    pieces = segments_of(shapely.segmentize(near, step))
    return shapely.get_coordinates(shapely.centroid(pieces)), shapely.length(pieces)
