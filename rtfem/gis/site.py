"""The mesh of a site, from its GIS layers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, place
from rtfem.base.parallel import on_root
from rtfem.base.petsc import MPI
from rtfem.base.readings import Reading
from rtfem.gis import fidelity, systems
from rtfem.gis.layer import Features, Layer, LayerLike, read_features, require_size, span
from rtfem.gis.plan import Plan, Shapes, mesh_plan, rings
from rtfem.gis.sizing import Refinement
from rtfem.gis.vector_files import fits_degrees
from rtfem.mesh.distribute import MeshData, distribute
from rtfem.mesh.mesh import SWITCHED_SYSTEM, Mesh
from rtfem.mesh.outline import OUTLINE

_MOST_LATITUDES = 30  # degrees; the largest aquifers span less


def site_mesh(
    outline: LayerLike,
    size: float,
    *,
    crs: Any = None,
    holes: LayerLike | None = None,
    zones: Mapping[str, LayerLike] | None = None,
    boundaries: Mapping[str, LayerLike] | None = None,
    wells: Sequence[Any] | LayerLike = (),
    length_unit: str | float = "m",
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Mesh:
    """Triangles that fill an outline and follow its zones, rivers and wells.

    The whole edge of the mesh, holes included, is the boundary "outline".

    Parameters
    ----------
    outline
        Polygons, which may have holes and several parts.
    size
        The size of the cells away from any layer with a smaller one.
    crs
        The projected system of the mesh. By default it is the outline's, or else another
        layer's, or else the site's UTM zone.
    holes
        Polygons to cut out.
    zones
        Polygons, by name.
    boundaries
        Lines or polygons, by name.
    wells
        Layers of points, points ``(x, y)`` in the mesh's coordinates, or pairs
        ``((x, y), size)``. Each becomes a node, by default among cells of a tenth of `size`.
    length_unit
        The unit of the mesh's coordinates and of all sizes: "m", "km", "ft" or the like, or its
        length in metres.
    comm
        The ranks that are to share it.

    Returns
    -------
    Mesh
        In 2D, with those zones and boundaries, and its `crs`.
    """

    def build() -> MeshData:
        require_size(size, "mesh.size")
        listed = [wells] if isinstance(wells, Layer | str | PathLike) else wells
        site = _Site(outline, holes, zones or {}, boundaries or {}, listed)
        return site.mesh(float(size), crs, systems.metres_in(length_unit))

    return distribute(comm, on_root(comm, build))


class _Site:
    """The layers of a site, read and still in their own coordinate systems."""

    def __init__(
        self,
        outline: LayerLike,
        holes: LayerLike | None,
        zones: Mapping[str, LayerLike],
        boundaries: Mapping[str, LayerLike],
        wells: Sequence[Any],
    ) -> None:
        if OUTLINE in (*zones, *boundaries):
            raise InputError(
                f"'{OUTLINE}' names the edge of the mesh. Give the layer another name."
            )
        self.outline = read_features(outline)
        self.holes = [] if holes is None else [read_features(holes)]
        self.zones = {name: read_features(layer) for name, layer in zones.items()}
        self.boundaries = {name: read_features(layer) for name, layer in boundaries.items()}
        self.well_layers = [
            read_features(w) for w in wells if isinstance(w, Layer | str | PathLike)
        ]
        self.bare_wells = [_bare(w) for w in wells if not isinstance(w, Layer | str | PathLike)]
        self.warnings: list[str] = []
        self.readings: list[Reading] = []
        self.crs_note = ""  # follows a refusal that quotes the mesh's coordinates

    def mesh(self, size: float, given_crs: Any, metres: float) -> MeshData:
        native = self._system(given_crs)
        crs = None if native is None else systems.in_unit(native, metres)
        if native is not None and crs is not None and crs is not native:
            self.warnings.append(systems.rescaling_warning(native, crs))
        if crs is not None and not self.crs_note:
            self.crs_note = f" The mesh's coordinates are in '{crs.name}'."
        outline = self.outline.on_map(crs, metres)
        self.warnings += outline.warnings
        site = outline.bounds
        _require_wider_than(size, outline)
        origin = np.round(site.mean(axis=0))

        def local(features: Features, dim: int, role: str, key: str) -> Any:
            features = features.on_map(crs, metres)
            self.readings.append(features.reading(key))
            try:
                features.require_near(site, size)
            except InputError as error:
                blame = f" {outline.layer} states none, so it may be the one that needs a crs."
                raise InputError(f"{error}{blame * (outline.crs is None)}{self.crs_note}") from None
            self.warnings += features.warnings
            features.require_one_kind()
            shifted = shapely.transform(features.shapes, lambda points: points - origin)
            return replace(features, shapes=shifted).parts(dim, role)[0]

        area = shapely.union_all(local(self.outline, 2, "an outline", "mesh.outline"))
        edges = [(area.boundary, outline.layer.size)]
        for holes in self.holes:
            cut = shapely.union_all(local(holes, 2, "holes", "mesh.holes"))
            edges.append((cut.boundary.intersection(area), holes.layer.size))
            area = area.difference(cut)
            if area.is_empty:
                raise InputError(f"{holes.layer} covers the whole outline. Are the two swapped?")
        zones = {
            name: Shapes(
                f"zone.{name}", local(layer, 2, "a zone", f"zone.{name}"), layer.layer.size
            )
            for name, layer in self.zones.items()
        }
        boundaries = {
            name: Shapes(
                f"boundary.{name}",
                local(layer, max(layer.dim, 1), "a boundary that is no lake", f"boundary.{name}"),
                layer.layer.size,
            )
            for name, layer in self.boundaries.items()
        }
        boundaries = {n: self._or_shore(s, area, size, origin) for n, s in boundaries.items()}
        wells = [np.empty((0, 3)), *self._bare_wells_in(area, origin, size)]
        for layer in self.well_layers:
            points = local(layer, 0, "wells", "wells")
            points = shapely.get_coordinates(points[shapely.dwithin(area, points, 1e-6 * size)])
            wells.append(
                np.column_stack([points, np.full(len(points), layer.layer.size or np.nan)])
            )
        table = np.vstack(wells)
        refinements = [Refinement(edge, own) for edge, own in edges if own is not None]
        plan = Plan(origin, area, size, refinements, zones, boundaries, table[:, :2], table[:, 2])
        data = mesh_plan(plan)
        warnings = tuple(dict.fromkeys([*self.warnings, *data.warnings]))
        wkt = None if crs is None else crs.to_wkt()
        return replace(data, crs=wkt, warnings=warnings, readings=tuple(self.readings))

    def _or_shore(self, shapes: Shapes, area: Any, size: float, origin: Floats) -> Shapes:
        """A sea or a lake that only borders the site is the line of its shore."""
        size = min(shapes.size or size, size)
        if not shapes.is_area or len(shore := fidelity.shore(shapes.parts, area, size)) < 5:
            return shapes
        overlap = shapely.union_all(shapes.parts).intersection(area)
        if overlap.area < len(shore) * size * size / 20:
            self.warnings.append(
                f"{shapes.key} only borders the site, so it is the line of its shore, and a "
                "conductance or an inflow is for each unit of length. Confirm it by `lines`."
            )
            return replace(shapes, parts=rings(shapely.union_all(shapes.parts)))
        self.warnings.append(
            f"{shapes.key} covers no cell where it only borders the site, as near "
            f"{fidelity.rounded_place(shore[0] + origin)}, and is left out there. Give it as "
            "`lines` to take its whole shore."
        )
        return shapes

    def _system(self, given: Any) -> CRS | None:
        """The projection of the mesh, in its own unit."""
        regions = [*self.zones.values(), *self.boundaries.values()]
        layers = [self.outline, *self.holes, *regions, *self.well_layers]
        stated = [(layer.crs, layer) for layer in layers if layer.crs is not None]
        chosen = None if given is None else systems.projected(given, "mesh.crs")
        if not stated:
            return chosen
        # A vertex and not the middle of the extent, which is wrong across the date line.
        known, layer = stated[0]
        if known.is_geographic and layer.layer.crs is None:
            _require_site_in_degrees(layer)
        vertices = shapely.get_coordinates(layer.shapes)
        vertex = vertices[[np.linalg.norm(vertices - np.median(vertices, 0), axis=1).argmin()]]
        passed_over = None
        for crs in [chosen] if chosen else [crs for crs, _ in stated if crs.is_projected]:
            place_on_map = systems.mover(known, crs)(vertex)[0]
            stretch = systems.distortion(crs, place_on_map)
            # Cases have coordinates typed in systems that are true along x and y, so those stay.
            along_axes = systems.distortion(crs, place_on_map, along_axes=True)
            if chosen or along_axes <= systems.MOST_DISTORTION:
                if stretch > systems.MOST_DISTORTION:
                    self.warnings.append(systems.distortion_warning(crs, stretch))
                break
            passed_over = passed_over or (crs, stretch)
        else:
            crs = systems.utm_zone(*systems.mover(known, systems.DEGREES)(vertex)[0])
        if passed_over:
            own, stretch = passed_over
            self.warnings.append(
                f"'{own.name}' distorts lengths at the site by {stretch:.1%}, so the mesh is in "
                f"'{crs.name}' ({systems.typed_name(crs)}) instead, as are all coordinates that "
                f'you type or read. Give the mesh crs = "{systems.typed_name(own)}" '
                f"{SWITCHED_SYSTEM}"
            )
            self.crs_note = f" {self.warnings[-1]}"
        return crs

    def _bare_wells_in(self, area: Any, origin: Floats, size: float) -> Iterator[Floats]:
        for point, own_size in self.bare_wells:
            if not shapely.dwithin(area, shapely.Point(point - origin), 1e-6 * size):
                raise InputError(
                    f"the well at {place(point)} is outside the outline, which spans "
                    f"{span(np.reshape(area.bounds, (2, 2)) + origin)}. Type coordinates in the "
                    "mesh's system and length unit, or put the wells in a layer with its own crs."
                    f"{self.crs_note}"
                )
            yield np.array([[*(point - origin), own_size]])


def _bare(well: Any) -> tuple[Floats, float]:
    """A well's place in plan, and its size or NaN."""
    try:
        point, size = well if np.ndim(well[0]) == 1 else (well, None)
        point = np.asarray(point, dtype=float)
        usable = point.shape in {(2,), (3,)} and np.isfinite(point).all()
    except (TypeError, ValueError, LookupError):
        usable = False
    if not usable:
        raise InputError(f"wells: {well!r:.80} is none of a layer, (x, y) and ((x, y), size).")
    if size is not None:
        require_size(size, f"the size at the well {place(point)}")
    return point[:2], np.nan if size is None else size


def _require_site_in_degrees(features: Features) -> None:
    """Small local coordinates in GeoJSON pass for degrees."""
    if (height := np.ptp(features.bounds[:, 1])) > _MOST_LATITUDES:
        raise InputError(
            f"{features.layer} counts as being in degrees, and then spans {height:.0f}° of "
            f"latitude. Give the layer its crs, which is '{systems.NO_SYSTEM}' for local "
            "coordinates."
        )


def _require_wider_than(size: float, outline: Features) -> None:
    if size > np.ptp(outline.bounds, axis=0).max():
        degrees = outline.crs is None and fits_degrees(outline.shapes)
        raise InputError(
            f"mesh.size: {size:g} is more than the width of {outline.layer}, which spans "
            f"{span(outline.bounds)}. Give a smaller size"
            + (", or crs 'EPSG:4326' for the layer if it is in degrees." if degrees else ".")
        )
