"""The shapes of stream channels, as functions of the depth of water in them."""

from typing import Protocol

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.modflow.equations import ramps
from rtfem.modflow.equations.terms import Values
from rtfem.modflow.packages import CrossSection, Rating


class Channels(Protocol):
    """The channels of some reaches."""

    width: Floats  # from bank to bank

    def wetted(self, depth: Values) -> tuple[Values, Values, Values]:
        """Manning's Σ A R^(2/3) / relative roughness, the wetted perimeter and the top width."""


class Rectangles:
    """Wide channels, whose banks do not count."""

    def __init__(self, width: Floats) -> None:
        self.width = width

    def wetted(self, depth: Values) -> tuple[Values, Values, Values]:
        """See `Channels`."""
        return self.width * _power(depth, 5 / 3), self.width, self.width


class Sections:
    """Channels of straight segments. An upright wall counts with the segment at its foot."""

    def __init__(self, sections: list[CrossSection]) -> None:
        most = max(len(section.stations) for section in sections)
        x, z, roughness = (
            np.array([np.pad(a, (0, most - len(a)), mode="edge") for a in arrays]).T
            for arrays in zip(
                *((s.stations, s.heights, s.roughness) for s in sections), strict=True
            )
        )
        self.width = x[-1] - x[0]
        self._run, self._low, self._rise = (
            np.diff(x, axis=0),
            np.minimum(z[:-1], z[1:]),
            np.abs(np.diff(z, axis=0)),
        )
        self._roughness = roughness[:-1]
        self._length = np.hypot(self._run, self._rise)
        upright, falling = self._run == 0, np.diff(z, axis=0) < 0
        self._wall_on_left, self._wall_on_right = (upright & falling)[:-1], (upright & ~falling)[1:]
        self._members = None  # (subsections, segments, reaches)
        if sections[0].subsections is not None:
            numbers = np.array([section.subsections for section in sections]).T
            self._members = numbers == np.unique(numbers)[:, None, None]

    def wetted(self, depth: Values) -> tuple[Values, Values, Values]:
        """See `Channels`."""
        height = depth - self._low
        under = ramps.linear(ramps.share(height, self._rise))
        area = self._run * under * (height - under * self._rise / 2)
        own = self._length * under
        perimeter = own.copy()
        if self._members is None:
            perimeter[1:] += self._wall_on_left * own[:-1]
            perimeter[:-1] += self._wall_on_right * own[1:]
            radius = area / np.where(perimeter.real > 0, perimeter, 1)
        else:
            areas, lengths = ((self._members * a).sum(1, keepdims=True) for a in (area, own))
            radius = (self._members * areas / np.where(lengths.real > 0, lengths, 1)).sum(axis=0)
        conveyance = area * _power(radius, 2 / 3) / self._roughness
        return conveyance.sum(axis=0), perimeter.sum(axis=0), (self._run * under).sum(axis=0)


class Ratings:
    """Channels whose conveyance and width are powers of the depth, piece by piece."""

    def __init__(self, ratings: list[Rating]) -> None:
        most = max(len(rating.depths) for rating in ratings)
        self._tables = np.array(
            [
                [np.pad(a, (0, most - len(a)), "edge") for a in (r.depths, r.conveyances, r.widths)]
                for r in ratings
            ]
        ).transpose(1, 0, 2)
        self._pieces = np.array([len(rating.depths) - 1 for rating in ratings])
        self.width = self._tables[2, :, -1]

    def wetted(self, depth: Values) -> tuple[Values, Values, Values]:
        """See `Channels`."""
        passed = (depth.real[:, None] > self._tables[0]).sum(axis=1)
        piece, reach = np.clip(passed, 1, self._pieces), np.arange(len(depth))
        start = self._tables[:, reach, piece - 1]
        growth = np.log(self._tables[:, reach, piece] / start)
        conveyance, width = (
            start[i] * _power(depth / start[0], np.where(passed, growth[i] / growth[0], 1))
            for i in (1, 2)
        )
        return conveyance, width, width


def _power(x: Values, exponent: Floats | float) -> Values:
    """max(x, 0) ** exponent, without the cost of a complex power."""
    value = np.maximum(x.real, 0) ** exponent
    return value + (x - x.real) * (exponent * value / np.where(value > 0, x.real, 1))
