"""Coordinate systems: which one a site is meshed in, and the way into it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
from pyproj import CRS

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, choices
from rtfem.tables.unit_names import same_length_unit

DEGREES = CRS.from_epsg(4326)
NO_SYSTEM = "none"
# A response time goes with length squared, so this much stretch costs one per cent.
MOST_DISTORTION = 0.005

_METRES = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}
_UNIT_NAMES = {"m": "metre", "km": "kilometre", "ft": "foot"}
_RESCALED = "Rescaled from a unit of {!r} m."

Move = Callable[[Floats], Floats]


def metres_in(length_unit: str | float) -> float:
    if isinstance(length_unit, str):
        if length_unit not in _METRES:
            known = choices(length_unit, _METRES, "units")
            raise InputError(f"unknown length unit '{length_unit}'. {known}")
        return _METRES[length_unit]
    if not 0 < length_unit < np.inf:
        raise InputError(f"the length unit must be some metres above zero, not {length_unit}.")
    return float(length_unit)


def parse(given: Any, source: object) -> CRS | None:
    """The horizontal part of a system; None for one that is not tied to the Earth."""
    crs = _any_system(given, source)
    if crs is None or not (crs.is_projected or crs.is_geographic):
        return None
    return crs


def stated_unit(given: Any, source: object) -> float | None:
    """Metres in the unit of a projected system or a local grid, if it states one."""
    crs = _any_system(given, source)
    if crs is None or not (crs.is_projected or crs.is_engineering) or not crs.axis_info:
        return None
    return None if crs.axis_info[0].unit_name.lower() == "unknown" else unit_of(crs)


def vertical_axis(given: Any, source: object) -> Any:
    """The pyproj axis of heights or depths, if the system has one."""
    crs = _any_system(given, source, flat=False)
    return next((a for a in (crs.axis_info if crs else ()) if a.direction in ("up", "down")), None)


def require_same_unit(of_file: float | None, of_mesh: float | None, source: object) -> None:
    """Without a system to reproject to, a file's coordinates are taken as the mesh's."""
    if of_file and of_mesh and not same_length_unit(of_file, of_mesh):
        own = _symbol(of_file)
        raise InputError(
            f"{source} counts in {own}, and so must the mesh, but the length unit is "
            f"{_symbol(of_mesh)}. Make it {own}: in a case, under [units]. If the file's unit is "
            f"wrong, give the file the crs '{NO_SYSTEM}'."
        )


def _symbol(metres: float) -> str:
    same = (s for s, length in _METRES.items() if same_length_unit(length, metres))
    return next(same, f"{metres:g} m")


def _any_system(given: Any, source: object, flat: bool = True) -> CRS | None:
    if given is None or (isinstance(given, str) and given.lower() == NO_SYSTEM):
        return None
    try:
        crs = CRS.from_user_input(given)
        crs = crs.to_2d() if flat else crs
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"{source}: '{str(given)[:80]}' is no known coordinate system. "
            "Give an EPSG code, such as 'EPSG:26911', or WKT."
        ) from None
    return None if crs.name.startswith("Undefined") else crs


def projected(given: Any, key: str) -> CRS:
    """A system that a mesh can be in."""
    crs = parse(given, key)
    if crs is None or not crs.is_projected:
        raise InputError(
            f"{key}: '{str(given)[:80]}' is not a projected system, and a mesh needs lengths, "
            "not degrees. Give a projected one, such as the site's UTM zone."
        )
    return crs


def unit_of(crs: CRS) -> float:
    """Metres in one unit of a projected system."""
    return crs.axis_info[0].unit_conversion_factor


def in_unit(crs: CRS, metres: float) -> CRS:
    """The same projection with coordinates in another unit. It remembers the unit it had."""
    if same_length_unit(unit_of(crs), metres):
        return crs
    unit = _UNIT_NAMES.get(_symbol(metres), _symbol(metres))
    description = crs.to_json_dict()
    plane = description.get("source_crs", description)  # a bound system wraps its projection
    for key in ("id", "ids"):
        plane.pop(key, None)
    plane["name"] += f" in {unit}"
    plane["remarks"] = _RESCALED.format(unit_of(crs))
    for axis in plane["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": unit, "conversion_factor": metres}
    return CRS.from_json_dict(description)


def rescaling_warning(own: CRS, rescaled: CRS) -> str:
    return (
        f"'{own.name}' counts in {own.axis_info[0].unit_name}, and the mesh in "
        f"{rescaled.axis_info[0].unit_name}: the mesh's coordinates, and any that you type, are "
        f"that map's times {unit_of(own) / unit_of(rescaled):.10g}."
    )


def distortion_warning(crs: CRS, stretch: float) -> str:
    return (
        f"mesh.crs: '{crs.name}' distorts lengths at the site by {stretch:.1%}, and response "
        "times by about twice that. Use a system made for the site, such as its UTM zone."
    )


def utm_zone(longitude: float, latitude: float) -> CRS:
    if not -80 <= latitude <= 84:
        return CRS.from_epsg(32661 if latitude > 0 else 32761)  # polar stereographic
    zone = int((longitude + 180) % 360 // 6) + 1
    return CRS.from_epsg((32600 if latitude >= 0 else 32700) + zone)


def distortion(crs: CRS, point: Floats, *, along_axes: bool = False) -> float:
    """By what share a projection stretches or shrinks lengths at a point, in the worst direction.

    That is by the axes of Tissot's ellipse: the singular values of the map from steps on the
    projection to steps on the ground. `along_axes` looks only along x and y.
    """
    step = 100 / unit_of(crs)
    lon, lat = mover(crs, DEGREES)(point + step * np.array([[0, 0], [1, 0], [0, 1]])).T
    azimuth, _, length = pyproj.Geod(ellps="WGS84").inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])
    if not (np.isfinite(length).all() and length.all()):
        return np.inf
    if along_axes:
        return float(np.abs(100 / length - 1).max())
    ground = length * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    with np.errstate(divide="ignore"):
        return float(np.abs(100 / np.linalg.svd(ground, compute_uv=False) - 1).max())


def typed_name(crs: CRS) -> str:
    """What to write for a system in a case: its code, or else its name."""
    authority = crs.to_authority()
    return ":".join(authority) if authority else crs.name


@lru_cache(maxsize=32)
def mover(source: CRS, target: CRS) -> Move:
    """A function that takes points of shape (n, 2), east first, from one system to the other."""
    if source == target:
        return lambda points: points
    # Fetched datum grids would make the result depend on the machine and the day.
    pyproj.network.set_network_enabled(False)
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"there is no way from the system '{source.name}' to '{target.name}'. "
            "Reproject the layers to one system in a GIS."
        ) from None

    def move(points: Floats) -> Floats:
        if len(points) == 1:  # pyproj would take arrays of one element for scalars
            return np.array([transformer.transform(*points[0])])
        return np.column_stack(transformer.transform(points[:, 0], points[:, 1]))

    return move


@dataclass(frozen=True)
class Link:
    """How the coordinates of a file relate to those of a mesh."""

    to_mesh: Move
    to_file: Move
    warnings: tuple[str, ...] = ()
    assumed: bool = False
    description: str = ""  # of the file's system, for its `Reading`


def link(file_crs: CRS | None, mesh_crs: CRS | None, source: object) -> Link:
    """Relate two systems. One that is missing is taken to equal the other, with a warning."""
    if file_crs is not None and mesh_crs is not None:
        same = file_crs.equals(mesh_crs, ignore_axis_order=True) or file_crs.name == mesh_crs.name
        moved = file_crs.name + f", reprojected to {mesh_crs.name}" * (not same)
        return Link(mover(file_crs, mesh_crs), mover(mesh_crs, file_crs), description=moved)
    scale, description = 1.0, "" if file_crs is None else file_crs.name
    warnings: tuple[str, ...] = ()
    if mesh_crs is not None:
        # A file comes from a GIS, which knows the projection in its own unit.
        plane = mesh_crs.source_crs if mesh_crs.is_bound else mesh_crs
        assert plane is not None
        name = mesh_crs.name
        if rescaled := re.match(r"Rescaled from a unit of (\S+) m", plane.remarks or ""):
            scale, name = float(rescaled[1]) / unit_of(mesh_crs), name.rpartition(" in ")[0]
        description = f"{name} (assumed)"
        warnings = (
            f"{source} states no coordinate system, so it is taken to be in '{name}'. "
            "Give its crs to confirm or correct that.",
        )
    elif file_crs is not None:
        if file_crs.is_geographic:
            raise InputError(
                f"{source} is in degrees, and the mesh has no coordinate system to reproject "
                "it to. Give the mesh's crs."
            )
        warnings = (
            f"the mesh has no coordinate system, so it is taken to be in that of {source}, "
            f"'{file_crs.name}'. Give the mesh's crs to confirm or correct that.",
        )
    return Link(
        lambda points: points * scale, lambda points: points / scale, warnings, True, description
    )
