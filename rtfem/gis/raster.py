"""Values from a raster."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import basix
import numpy as np

from rtfem.base.arrays import Floats, chunks
from rtfem.base.errors import InputError, place
from rtfem.gis import systems
from rtfem.gis.grid import Grid, open_grid
from rtfem.gis.layer import span
from rtfem.gis.regions import map_system
from rtfem.mesh.places import Places, Sampled

_FILL_PIXELS = 3
_FEWEST_SAMPLES, _MOST_SAMPLES = 16, 1024  # in a cell that is averaged over
_SAMPLES_AT_ONCE = 2**19


@dataclass(frozen=True)
class Raster(Sampled):
    """A value from a GeoTIFF, an ESRI ASCII grid or an ERDAS IMG file, by position in plan.

    A coefficient is the mean of the pixels in each cell, the geometric mean if it conducts
    water. A surface or a head is interpolated between the centres of the pixels.

    Parameters
    ----------
    path
        A local file, in any coordinate system.
    factor
        Multiplies the values, after the band's own scale and offset.
    band
        Counted from 1.
    fill_distance
        How far, in the mesh's length unit, a place without data may be from the nearest pixel
        that has some. By default three pixels or half the cell's width, whichever is more.
    crs
        The file's coordinate system. It overrules what the file states.
    """

    path: str | PathLike[str]
    _: KW_ONLY
    factor: float = 1.0
    band: int = 1
    fill_distance: float | None = None
    crs: Any = None

    def __post_init__(self) -> None:
        if self.fill_distance is not None and not 0 <= self.fill_distance < np.inf:
            raise InputError(f"{self.path}: fill_distance must be a length of 0 or more.")

    def sample(self, places: Places) -> Floats:
        mesh, values = places.mesh, np.empty(places.shape)
        with open_grid(Path(self.path), self.band, self.crs) as grid:
            link = systems.link(grid.crs, map_system(mesh, self.path), self.path)
            for warning in link.warnings:
                places.warn(warning)
            systems.require_same_unit(grid.metres, None if mesh.crs else mesh.metres, self.path)
            if grid.is_picture:
                places.warn(
                    f"{self.path} is a picture, whose values are colours. Export the raster from "
                    "the GIS as raw data, not as a rendered image."
                )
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
                found = self._raster.factor * found.reshape(len(chosen), -1)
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
            assumed = " Its coordinate system or the mesh's was assumed: check that."
            raise InputError(
                f"{self._raster.path} has no data at {place(points[worst])}, nor within "
                f"{allowed[worst]:.4g} of it. The raster spans "
                f"{span(np.array([corners.min(axis=0), corners.max(axis=0)]))}. Use one that "
                f"covers the model, or raise fill_distance.{assumed * self._link.assumed}"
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
