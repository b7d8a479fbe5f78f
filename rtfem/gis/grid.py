"""The pixels of a band, read by windows. Positions are (column, row) in pixels."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from rtfem.base.arrays import Floats, Ints
from rtfem.gis import systems
from rtfem.gis.raster_files import Band

_TILE = 512
_TILES_KEPT = 32
# Marks of no data that files often use without declaring them.
_COMMON_NO_DATA = (-999, -9999, -99999, -999999, -32768, -32767, 32767, 65535)
_BEYOND_DATA = 1e29
# Settles which of several equally near pixels is the nearest, whatever window is searched.
_NUDGE = np.array([1.3e-4, 0.7e-5])


def _without_marks(values: Floats) -> Floats:
    is_data = (np.abs(values) < _BEYOND_DATA) & ~np.isin(values, _COMMON_NO_DATA)
    return np.where(is_data, values, np.nan)


class Grid:
    """Pixel values, with NaN where there are no data and outside the raster."""

    def __init__(self, source: Band, path: Path, crs: Any) -> None:
        self._source = source
        stated = source.crs if crs is None else crs
        self.crs, self.metres = systems.parse(stated, path), systems.stated_unit(stated, path)
        self.convert: Callable[[Floats], Floats] = lambda values: values  # of pixels that are used
        self.extent = np.array(source.shape[::-1])
        self._affine = np.reshape(source.transform[:6], (2, 3))
        self._tile: Callable[[int, int], Floats] = lru_cache(_TILES_KEPT)(self._read_tile)
        steps = self._affine[:, :2].copy()
        self._in_degrees = self.crs is not None and self.crs.is_geographic
        self._round_the_globe = (
            self._in_degrees and abs(abs(steps[0, 0]) * self.extent[0] - 360) < 1e-3
        )
        if self._in_degrees:
            steps[0] *= np.cos(np.radians(self.to_map(self.extent[None] / 2)[0, 1]))
        sides = np.linalg.norm(steps, axis=0)
        self._aspect = sides / sides.min()

    def to_map(self, pixels: Floats) -> Floats:
        return pixels @ self._affine[:, :2].T + self._affine[:, 2]

    def to_pixels(self, points: Floats) -> Floats:
        if self._in_degrees and len(points):
            # Longitudes count as the raster's do, such as from 0 to 360, with no jump in the site.
            first = _turned(points[0, 0], self.to_map(self.extent[None] / 2)[0, 0])
            points = np.column_stack([_turned(points[:, 0], first), points[:, 1]])
        return (points - self._affine[:, 2]) @ np.linalg.inv(self._affine[:, :2]).T

    def holding(self, pixels: Floats) -> Ints:
        """The pixel at each position. One on a border goes the same way whatever the rounding."""
        index = _floor(pixels + 1e-6)
        return np.where(np.abs(pixels - self.extent) < 1e-6, self.extent - 1, index)

    def values(self, index: Ints) -> Floats:
        values = np.full(len(index), np.nan)
        if self._round_the_globe:
            index = np.column_stack([index[:, 0] % self.extent[0], index[:, 1]])
        inside = np.flatnonzero(((index >= 0) & (index < self.extent)).all(axis=1))
        for corner, members in _by_tile(index[inside]):
            column, row = (index[inside[members]] - corner).T
            values[inside[members]] = self._tile(*corner.tolist())[row, column]
        return self.convert(values)

    def interpolated(self, pixels: Floats) -> Floats:
        """Bilinear between the centres of the pixels that have data."""
        first = _floor(pixels - 0.5)
        beyond = pixels - 0.5 - first
        total, weights = np.zeros(len(pixels)), np.zeros(len(pixels))
        for step in np.array([[0, 0], [0, 1], [1, 0], [1, 1]]):
            values = self.values(first + step)
            weight = np.where(step, beyond, 1 - beyond).prod(axis=1) * ~np.isnan(values)
            total += weight * np.nan_to_num(values)
            weights += weight
        # A position on the very edge of the data has a weight of a quarter or more.
        known = ~np.isnan(self.values(self.holding(pixels))) | (weights > 0.999)
        return np.divide(total, weights, out=np.full(len(pixels), np.nan), where=known)

    def nearest_with_data(self, pixels: Floats, reach: float) -> Ints:
        """For positions in gaps, the nearest pixel with data; -1 if none is within `reach`."""
        # Positions count to an eighth of a pixel, so that rounding cannot change the choice.
        eighths = _floor(8 * pixels + 1e-6)
        keys = eighths[:, 0] * 2**32 + eighths[:, 1]
        _, first, repeat = np.unique(keys, return_index=True, return_inverse=True)
        index, positions = eighths[first] // 8, (eighths[first] + 0.5) / 8
        nearest = np.full(index.shape, -1)
        for _, members in _by_tile(index):
            radius = 4
            while len(members):
                low = np.clip(index[members].min(axis=0) - radius, 0, self.extent)
                high = np.clip(index[members].max(axis=0) + radius + 1, 0, self.extent)
                whole = (high - low == self.extent).all()
                if len(rim := self._rim(low, high)):
                    wanted = (positions[members] - 0.5 + _NUDGE) * self._aspect
                    distance, which = KDTree(rim * self._aspect).query(wanted)
                    certain = whole | (distance <= radius)
                    nearest[members[certain]] = rim[which[certain]]
                    members = members[~certain]
                if whole or radius > reach * self._aspect.max():
                    break
                radius *= 2
        return nearest[repeat]

    def _rim(self, low: Ints, high: Ints) -> Ints:
        """The pixels of a window that have data and border on some that have none."""
        if (high <= low).any():
            return np.empty((0, 2), int)
        known = ~np.isnan(self._read(low, high))
        return np.argwhere(known & ~ndimage.binary_erosion(known))[:, ::-1] + low

    def _read_tile(self, column: int, row: int) -> Floats:
        low = np.array([column, row])
        return self._read(low, np.minimum(low + _TILE, self.extent))

    def _read(self, low: Ints, high: Ints) -> Floats:
        columns, rows = (slice(int(a), int(b)) for a, b in zip(low, high, strict=True))
        stored = _without_marks(self._source.read(rows, columns))
        return _without_marks(stored * self._source.scale + self._source.offset)


def _turned(longitudes: Any, middle: float) -> Any:
    """The same meridians, within half a turn of `middle`."""
    return longitudes - 360 * np.round((longitudes - middle) / 360)


def _floor(positions: Floats) -> Ints:
    return np.floor(np.clip(positions, -1e9, 1e9)).astype(np.int64)


def _by_tile(index: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The first pixel of each tile that holds some of these, and which they are."""
    tiles = index // _TILE
    keys = tiles[:, 1] * 2**24 + tiles[:, 0]
    order = np.argsort(keys, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        if len(members):
            yield tiles[members[0]] * _TILE, members
