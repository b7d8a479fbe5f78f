"""Values from a raster."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from math import isclose
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import basix
import numpy as np

from rtfem.base.arrays import Floats, chunks
from rtfem.base.errors import InputError, place
from rtfem.base.parallel import collective
from rtfem.base.readings import Reading
from rtfem.gis import systems
from rtfem.gis.grid import Grid
from rtfem.gis.layer import span
from rtfem.gis.raster_files import Band, open_band
from rtfem.gis.regions import map_system
from rtfem.mesh.mesh import Mesh
from rtfem.mesh.places import Places, Sampled, value_range

_FILL_PIXELS = 3
_FEWEST_SAMPLES, _MOST_SAMPLES = 16, 1024  # in a cell that is averaged over
_SAMPLES_AT_ONCE = 2**19


@dataclass(frozen=True)
class Raster(Sampled):
    """A value from a raster, such as a GeoTIFF, NetCDF or an ESRI ASCII grid, by position in plan.

    A coefficient is the mean of the pixels in each cell, the geometric mean if it conducts
    water. A surface or a head is interpolated between the centres of the pixels.

    Parameters
    ----------
    path
        A local file, in any coordinate system.
    factor
        Multiplies the values, after the band's own scale and offset.
    offset
        Is added last, such as -1 for a river's bed that lies 1 below a DEM.
    band
        Its number, counted from 1, or its name. A file of several bands warns or is refused
        without one.
    variable
        The variable of a NetCDF file that holds several.
    classes
        The value that each class stands for, as ``{1: 100, 2: 400}``. False confirms that the
        pixels of a raster with a colour table are values themselves.
    fill_distance
        How far, in the mesh's length unit, a place without data may be from the nearest pixel
        that has some. By default three pixels or half the cell's width, whichever is more.
    crs
        The file's coordinate system. It overrules what the file states.
    """

    path: str | PathLike[str]
    _: KW_ONLY
    factor: float = 1.0
    offset: float = 0.0
    band: int | str | None = None
    variable: str | None = None
    classes: Mapping[float, float] | Literal[False] | None = field(default=None, hash=False)
    fill_distance: float | None = None
    crs: Any = None

    def __post_init__(self) -> None:
        if self.fill_distance is not None and not 0 <= self.fill_distance < np.inf:
            raise InputError(f"{self.path}: fill_distance must be a length of 0 or more.")
        if isinstance(self.band, bool) or not isinstance(self.band, Integral | str | None):
            raise InputError(f"{self.path}: `band` is a number or a name, not {self.band!r:.60}.")
        if self.classes is not None and self.classes is not False:
            try:
                usable = all(np.isfinite(np.array([*self.classes.items()], float)[:, 1]))
            except (AttributeError, TypeError, ValueError, IndexError):
                usable = False
            if not usable:
                raise InputError(f"{self.path}: `classes` maps numbers to numbers, as {{1: 100}}.")

    @contextmanager
    def _opened(self, mesh: Mesh) -> Iterator[tuple[Band, Grid, systems.Link]]:
        path = Path(self.path)
        with open_band(path, self.band, self.variable) as band:
            by_hand = band.offset == 0 and isclose(abs(self.factor), band.scale, rel_tol=1e-6)
            if band.scale_is_aside and band.scale != 1 and by_hand:
                band.warnings.append(
                    f"{path} states the scale {band.scale:g}, which the factor repeats. It is "
                    "applied once. Leave out the factor."
                )
                band.scale = 1.0
            grid = Grid(band, path, self.crs)
            link = systems.link(grid.crs, map_system(mesh, path), self.path)
            systems.require_same_unit(grid.metres, None if mesh.crs else mesh.metres, self.path)
            yield band, grid, link

    def _cautions(self, band: Band) -> Iterator[str]:
        yield from band.warnings
        if band.has_classes and self.classes is None:
            yield (
                f"{self.path} has a colour table or a legend, so its pixels may be numbers of "
                "classes, but they are taken as values. Give the value of each class in "
                "`classes`, or confirm with `classes = false`."
            )
        if band.downward and self.factor > 0:
            yield (
                f"{self.path} states that its values count downward, as depths do, and they are "
                "taken as they stand. For elevations, give it the factor -1."
            )

    def _class_values(self, pixels: Floats) -> Floats:
        codes, values = np.array(sorted(dict(self.classes or {}).items()), float).T
        index = np.minimum(np.searchsorted(codes, pixels), len(codes) - 1)
        for unknown in pixels[(codes[index] != pixels) & ~np.isnan(pixels)][:1]:
            raise InputError(
                f"{self.path} has the class {unknown:g} at the model, and `classes` gives no "
                "value for it. Add one."
            )
        return np.where(np.isnan(pixels), np.nan, values[index])

    def reading(self, mesh: Mesh) -> Reading:
        """How the file is read, with the range of the pixels at the nodes of `mesh`. Collective."""
        with collective(mesh.comm), self._opened(mesh) as (band, grid, link):
            on_map = link.to_file(mesh.domain.geometry.x[:, :2])
            on_map = on_map[np.isfinite(on_map).all(axis=1)]
            values = grid.values(grid.holding(grid.to_pixels(on_map)))
        parts = [band.label]
        if self.classes:
            parts.append("by classes")
            codes, meanings = np.array([*self.classes.items()], float).T
            values = meanings[np.isin(codes, values)]
        if (band.scale, band.offset) != (1, 0):
            parts.append(f"scale {band.scale:g}, offset {band.offset:g}")
        if self.offset:
            parts.append(f"with {self.offset:g} added last")
        low, high = value_range(mesh, values)
        return Reading(
            key="",
            file=str(self.path),
            part=", ".join(filter(None, parts)),
            unit="" if self.classes else band.unit or "",
            unit_source="" if self.classes else band.unit_source,
            sign="counted downward" * band.downward,
            crs=link.description,
            low=low,
            high=high,
        )

    def sample(self, places: Places) -> Floats:
        mesh, values = places.mesh, np.empty(places.shape)
        with self._opened(mesh) as (band, grid, link):
            for warning in (*link.warnings, *self._cautions(band)):
                places.warn(warning)
            if self.classes:
                grid.convert = self._class_values
            sampler = _Sampler(self, grid, link, places)
            for part in chunks(len(places.cells)):
                nodes = mesh.domain.geometry.x[mesh.cell_nodes[places.cells[part]]]
                values[part] = sampler.in_cells(nodes[..., :2])
        if sampler.filled:
            reach = (
                f"{_FILL_PIXELS} pixels or half a cell"
                if self.fill_distance is None
                else f"{self.fill_distance:g}"
            )
            places.warn(
                f"{self.path} has no data under parts of the model. They take the value of the "
                f"nearest pixel, which is at most {reach} away."
            )
        return values


class _Sampler:
    def __init__(self, raster: Raster, grid: Grid, link: systems.Link, places: Places) -> None:
        self._raster, self._grid, self._link, self._places = raster, grid, link, places
        self.filled = False

    def in_cells(self, nodes: Floats) -> Floats:
        """Values at the reference points of cells with these nodes: shape (cells, nodes, 2)."""
        places = self._places
        values = np.empty((len(nodes), len(places.reference)))
        if not len(nodes):
            return values
        widths = np.ptp(nodes, axis=1).max(axis=1)
        counts = np.zeros(len(nodes), int)
        if places.averaged:
            # Within a cell any projection is as good as linear, so only the nodes are moved.
            pixels = self._to_pixels(nodes)
            across = np.ptp(pixels, axis=1).max(axis=1)
            wanted = np.clip(4 * across**2, _FEWEST_SAMPLES, _MOST_SAMPLES)
            counts = np.where(across > 1 + 1e-6, 4 ** np.ceil(np.log2(wanted) / 2 - 1e-6), 0)
        for count in np.unique(counts).astype(int):
            cells = np.flatnonzero(counts == count)
            reference = _spread(places.mesh.cell_type, count) if count else places.reference
            weights = places.mesh.shape_functions.tabulate(0, reference)[0, :, :, 0]
            for part in chunks(len(cells), _SAMPLES_AT_ONCE // len(reference)):
                chosen = cells[part]
                at = weights @ pixels[chosen] if count else self._to_pixels(weights @ nodes[chosen])
                found = self._at(at.reshape(-1, 2), np.repeat(widths[chosen], len(reference)))
                found = self._raster.factor * found.reshape(len(chosen), -1) + self._raster.offset
                values[chosen] = _mean(found, places.conducts)[:, None] if count else found
        return values

    def _to_pixels(self, points: Floats) -> Floats:
        on_map = self._link.to_file(points.reshape(-1, 2))
        if not np.isfinite(on_map).all():
            raise InputError(
                f"the mesh has no place in the coordinate system of {self._raster.path}. "
                "Check the crs of both."
            )
        return self._grid.to_pixels(on_map).reshape(points.shape)

    def _to_mesh(self, pixels: Floats) -> Floats:
        return self._link.to_mesh(self._grid.to_map(pixels))

    def _at(self, pixels: Floats, widths: Floats) -> Floats:
        grid = self._grid
        # A coefficient may come in classes, between which there is nothing to interpolate.
        stepwise = self._places.averaged or self._places.conducts
        values = grid.values(grid.holding(pixels)) if stepwise else grid.interpolated(pixels)
        gaps = np.flatnonzero(np.isnan(values))
        if len(gaps):
            values[gaps] = self._fill(pixels[gaps], widths[gaps])
        return values

    def _fill(self, pixels: Floats, widths: Floats) -> Floats:
        grid, points = self._grid, self._to_mesh(pixels)
        sides = np.array([_apart(self._to_mesh, pixels + step, points) for step in np.eye(2)])
        allowed = np.maximum(_FILL_PIXELS * sides.max(axis=0), widths / 2)
        if self._raster.fill_distance is not None:
            allowed[:] = self._raster.fill_distance
        reach = float((allowed / sides.min(axis=0)).max()) + 2
        nearest = grid.nearest_with_data(pixels, reach)
        distance = _apart(self._to_mesh, np.clip(pixels, nearest, nearest + 1), points)
        rounding = 1e-5 * sides.min(axis=0)
        for worst in np.flatnonzero((nearest[:, 0] < 0) | ~(distance <= allowed + rounding))[:1]:
            corners = self._to_mesh(grid.extent * np.array([[0.0, 0], [0, 1], [1, 0], [1, 1]]))
            cause = f"The raster spans {span(np.array([corners.min(axis=0), corners.max(axis=0)]))}"
            if ((pixels[worst] >= 0) & (pixels[worst] <= grid.extent)).all():
                cause = "The raster reaches there, but its pixels are marked as empty"
            assumed = " Its coordinate system or the mesh's was assumed: check that."
            raise InputError(
                f"{self._raster.path} has no data at {place(points[worst])}, nor within "
                f"{allowed[worst]:.4g} of it. {cause}. Use one that covers the model, or raise "
                f"fill_distance.{assumed * self._link.assumed}"
                f"{self._places.mesh.coordinates_note}"
            )
        self.filled |= bool((distance > rounding).any())
        return grid.values(nearest)


def _apart(to_mesh: Callable[[Floats], Floats], pixels: Floats, points: Floats) -> Floats:
    return np.linalg.norm(to_mesh(pixels) - points, axis=1)


def _mean(values: Floats, geometric: bool) -> Floats:
    least = values.min(axis=1)
    if not geometric:
        return least + (values - least[:, None]).mean(axis=1)
    # A value of zero or less is handed on, to be refused with its place, not averaged away.
    positive = least > 0
    least[positive] *= np.exp(np.log(values[positive] / least[positive, None]).mean(axis=1))
    return least


def _spread(cell_type: Any, count: int) -> Floats:
    """About `count` points evenly over a reference cell, with their mean at its centre.

    They lie on no lattice, which could fall in step with the pixels or with stripes in them.
    """
    corners = basix.geometry(cell_type)
    dim = corners.shape[1]
    is_simplex = len(corners) == dim + 1
    number = -(-count // (dim + 1 if is_simplex else 2))
    steps = np.array([1 / number, (np.sqrt(5) - 1) / 2, np.sqrt(2) - 1])[:dim]
    cube = (np.arange(number)[:, None] + 0.5) * steps % 1
    if not is_simplex:
        return np.vstack([cube, 1 - cube])
    shares = np.diff(np.sort(cube, axis=1), prepend=0, append=1)
    return np.vstack([np.roll(shares, turn, axis=1) for turn in range(dim + 1)]) @ corners
