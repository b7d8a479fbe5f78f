"""Flow between cells: a conductance times the difference of their heads.

The standard formulation averages the two cells' saturated transmissivities. The Newton formulation
takes the conductance between full cells, times the saturation of the one with the higher head.
"""

from collections.abc import Callable, Iterator
from enum import IntEnum

import numpy as np

from rtfem.base.arrays import Floats, Ints, chunks
from rtfem.modflow.equations import ramps
from rtfem.modflow.equations.network import Network
from rtfem.modflow.equations.terms import Conditions, Route, Term, Values
from rtfem.modflow.geometry import selected
from rtfem.modflow.simulation import Averaging, Direction, Simulation

type Law = Callable[[Conditions, Values, Values], Values]

_CHUNK = 16_384  # connections in a term: few enough for its arrays to stay in the cache
_FALL_RAMP = 1e-3  # the share of a cell's thickness over which `free_fall` sets in; 2005 jumps


class _Kind(IntEnum):
    CONSTANT = 0
    UPSTREAM = 1
    AVERAGED = 2
    VERTICAL = 3  # between cells that may drain, in the standard formulation


def add_aquifer(network: Network) -> Floats:
    """Add the flows between cells, and return each cell's summed conductance when all are full."""
    simulation, links = network.simulation, network.simulation.connections
    groups = _Groups(simulation)
    total = np.zeros(len(simulation.cells.node))
    ordinary = np.ones(len(links.first), bool)
    if (xt3d := simulation.xt3d) is not None:
        ordinary[xt3d.connection] = False
        for part, group in groups.of(xt3d.connection):
            law = group.upstream_saturation() if group.kind == _Kind.UPSTREAM else None
            network.terms.append(
                group.correction(law, group.first, xt3d.cell[part], xt3d.weight[part])
            )
    if (ghosts := simulation.ghost_nodes) is not None:
        ghost, column = np.nonzero(ghosts.contributors >= 0)
        for part, group in groups.of(ghosts.connection[ghost]):
            at, cell = (ghost[part], column[part]), ghosts.cell[ghost[part]]
            weight = np.where(cell == group.first, 1, -1) * ghosts.weights[at]
            network.terms.append(
                group.correction(group.law(), cell, ghosts.contributors[at], weight)
            )
    for part, group in groups.of(np.arange(len(links.first))):
        for side in (group.first, group.second):
            np.add.at(total, side, group.full)
        if ordinary[part].all():
            network.terms.append(group.flow())
        elif ordinary[part].any():
            network.terms += [rest.flow() for _, rest in groups.of(part[ordinary[part]])]
    return total


class _Groups:
    """Sorts connections into small groups that follow one law."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        cells, links = simulation.cells, simulation.connections
        newton = cells.newton[links.first] if links.newton is None else links.newton
        fixed = ~cells.convertible[links.first] & ~cells.convertible[links.second]
        vertical = links.direction == Direction.VERTICAL
        fixed |= (
            vertical
            & cells.newton[links.first]
            & cells.newton[links.second]
            & ~links.variable_cv
            & ~links.perched
        )
        kind = np.select(
            [fixed, vertical, newton],
            [_Kind.CONSTANT, _Kind.VERTICAL, _Kind.UPSTREAM],
            _Kind.AVERAGED,
        )
        self._key = (kind * len(Averaging) + links.averaging).astype(np.int8)
        self._resistance, self._factor = np.zeros(len(kind)), np.ones(len(kind))
        if (barriers := simulation.barriers) is not None:
            value, thin = barriers.characteristic, barriers.characteristic > 0
            np.add.at(self._resistance, barriers.connection[thin], 1 / value[thin])
            np.multiply.at(self._factor, barriers.connection[~thin], -value[~thin])

    def of(self, connections: Ints) -> Iterator[tuple[Ints, "_Group"]]:
        """Each group among `connections`, with its places there."""
        keys = self._key[connections]
        for key in np.flatnonzero(np.bincount(keys)).tolist():
            places = np.flatnonzero(keys == key)
            for chunk in chunks(len(places), _CHUNK):
                which = connections[places[chunk]]
                barriers = self._resistance[which], self._factor[which]
                yield (
                    places[chunk],
                    _Group(self._simulation, which, _Kind(key // len(Averaging)), *barriers),
                )


class _Group:
    """Connections of one kind and one averaging. The terms keep only the arrays that they need."""

    def __init__(
        self, simulation: Simulation, which: Ints, kind: _Kind, resistance: Floats, factor: Floats
    ) -> None:
        cells, self.links, self.kind = (
            simulation.cells,
            selected(simulation.connections, which),
            kind,
        )
        self.first, self.second = self.links.first, self.links.second
        self._barrier_resistance, self._barrier_factor = resistance, factor
        pair = np.array([self.first, self.second])
        self._top, self._bottom = cells.top[pair], cells.bottom[pair]
        self._thickness, self._convertible = self._top - self._bottom, cells.convertible[pair]
        self._saturation = (
            np.ones(pair.shape) if cells.saturation is None else cells.saturation[pair]
        )
        self._smoothing = cells.smoothing
        self._unconfined = None if cells.unconfined is None else cells.unconfined[pair]
        self._vertical = self.links.direction == Direction.VERTICAL
        self._staggered = self.links.direction == Direction.STAGGERED
        upright, level = (
            self._between_layers(*self._saturation),
            self._within_layer(*self._saturation),
        )
        self.full = self._with_barriers(np.where(self._vertical, upright, level), *self._top)

    def flow(self) -> Term:
        """The flows from the first cells to the second."""
        inputs, routes, law = (
            (self.first, self.second),
            (Route(self.first, self.second),),
            self.law(),
        )
        perched = (
            self.links.perched & self._vertical & (self._convertible[1] | self.links.free_fall)
        )
        level = self._top[1] if self.links.free_fall else self._bottom[0]
        if not perched.any():
            return Term(
                inputs,
                routes,
                lambda c, h, g: [law(c, h, g) * (h - g)],
                self.kind == _Kind.CONSTANT,
            )

        def rates(conditions: Conditions, h: Values, g: Values) -> list[Values]:
            beneath = np.where(perched & (g.real < self._top[1]), level, g)
            return [law(conditions, h, g) * (h - beneath)]

        return Term(inputs, routes, rates)

    def correction(self, law: Law | None, base: Ints, other: Ints, weight: Floats) -> Term:
        """Further flows law × weight × (h[other] − h[base]), where `base` is one of the two."""
        from_first = base == self.first

        def rates(conditions: Conditions, h: Values, g: Values, head: Values) -> list[Values]:
            flow = weight * conditions.wet[other] * (head - np.where(from_first, h, g))
            return [flow if law is None else flow * law(conditions, h, g)]

        routes = (Route(self.first, self.second),)
        return Term((self.first, self.second, other), routes, rates, self.kind == _Kind.CONSTANT)

    def law(self) -> Law:
        """The conductance, as a function of the two heads."""
        full = self.full
        if self.kind == _Kind.CONSTANT:
            return lambda conditions, h, g: full
        if self.kind == _Kind.UPSTREAM:
            saturation = self.upstream_saturation()
            return lambda conditions, h, g: full * saturation(conditions, h, g)
        varying = self._averaged if self.kind == _Kind.AVERAGED else self._variable_vertical
        return lambda c, h, g: varying(h, g) * (c.wet[self.first] & c.wet[self.second])

    def upstream_saturation(self) -> Law:
        """The saturation of the cell with the higher head."""
        smoothing, bottom = self._smoothing, self._bottom
        slope = self._convertible / self._thickness
        base = None if self._convertible.all() else self._saturation * ~self._convertible
        scale = self._thickness / self._thickness.mean(0) if self.links.upstream_thickness else None

        def saturation(conditions: Conditions, h: Values, g: Values) -> Values:
            first = h.real > g.real
            share = np.where(first, (h - bottom[0]) * slope[0], (g - bottom[1]) * slope[1])
            share = ramps.rounded(share, smoothing)
            if scale is not None:
                share = share * np.where(first, *scale)
            return share if base is None else share + np.where(first, *base)

        return saturation

    def _saturations(self, *heads: Values) -> list[Values]:
        saturations = []
        for i, head in enumerate(heads):
            share = (head - self._bottom[i]) / self._thickness[i]
            saturation = np.where(self._convertible[i], ramps.linear(share), self._saturation[i])
            if self._unconfined is not None:
                saturation = np.where(self._unconfined[i], np.maximum(share, 0), saturation)
            saturations.append(saturation)
        return saturations

    def _averaged(self, h: Values, g: Values) -> Values:
        conductance = self._within_layer(*self._saturations(h, g))
        if not self._barrier_resistance.any():
            return conductance * self._barrier_factor
        tops = (
            np.where(self._convertible[i], np.minimum(head, self._top[i]), self._top[i])
            for i, head in enumerate((h, g))
        )
        return self._with_barriers(conductance, *tops)

    def _variable_vertical(self, h: Values, g: Values) -> Values:
        if not self.links.variable_cv.any():
            return self.full
        upper, lower = self._saturations(h, g)
        varies = self.links.variable_cv & ((h.real < self._top[0]) | (g.real < self._top[1]))
        if self.links.free_fall:
            falling = self.links.dewatered & self._convertible[1]
            kept = ramps.linear(1 - (1 - lower) / _FALL_RAMP)
            lower = np.where(falling, kept, self._saturation[1])
        else:
            lower = np.where(self.links.dewatered, lower, 1)
        conductance = self._between_layers(upper, lower)
        return np.where(varies, self._with_barriers(conductance, *self._top), self.full)

    def _between_layers(self, upper: Values, lower: Values) -> Values:
        """area / Σ (half the saturated thickness / K)."""
        links = self.links
        with np.errstate(divide="ignore", invalid="ignore"):  # a K of zero is an endless resistance
            resistance = upper * (self._thickness[0] / (2 * links.first_k))
            resistance = resistance + lower * (self._thickness[1] / (2 * links.second_k))
        resistance = resistance + (0 if links.resistance is None else links.resistance)
        return _ratio(links.width, np.where(np.isfinite(resistance), resistance, 0))

    def _within_layer(self, *saturations: Values) -> Values:
        links = self.links
        b, c = (self._height(i, saturation) for i, saturation in enumerate(saturations))
        k, m = (np.where(self._vertical, 1, side) for side in (links.first_k, links.second_k))
        near, far = links.first_length, links.second_length
        match links.averaging[0]:
            case Averaging.HARMONIC:
                mean = _ratio(k * b * m * c, k * b * far + m * c * near)
            case Averaging.LOGARITHMIC:
                mean = _ratio(_logarithmic_mean(k * b, m * c), near + far)
            case Averaging.ARITHMETIC_THICKNESS_LOGARITHMIC_K:
                mean = _ratio(_logarithmic_mean(k, m), near + far) * (b + c) / 2
            case Averaging.ARITHMETIC:
                mean = _ratio((k * m > 0) * (k * b + m * c) / 2, near + far)
            case _:
                mean = _ratio(k * m, k * far + m * near) * (b + c) / 2
        return links.width * mean

    def _height(self, side: int, saturation: Values) -> Values:
        """Through which one side carries water."""
        height = saturation * self._thickness[side]
        if not self._staggered.any():
            return height
        top = np.minimum(self._bottom[side] + height, self._top.min(axis=0))
        return np.where(self._staggered, np.maximum(top - self._bottom.max(axis=0), 0), height)

    def _with_barriers(self, conductance: Values, *tops: Values) -> Values:
        """In series with barriers as high as the water, which stands at `tops`."""
        shared = np.minimum(*tops) - self._bottom.max(axis=0)
        mean = (tops[0] + tops[1] - self._bottom.sum(axis=0)) / 2
        area = self.links.width * np.select([self._vertical, self._staggered], [1, shared], mean)
        return (
            self._barrier_factor
            * conductance
            / (1 + _ratio(conductance * self._barrier_resistance, area))
        )


def _ratio(a: Values, b: Values) -> Values:
    """a / b, or 0 unless b is positive."""
    positive = b.real > 0
    return positive * a / np.where(positive, b, 1)


def _logarithmic_mean(a: Values, b: Values) -> Values:
    """(b − a) / ln(b / a), but the plain mean within half a percent, as in MODFLOW."""
    positive, ratio = (a.real > 0) & (b.real > 0), _ratio(b, a)
    apart = positive & (np.abs(ratio.real - 1) >= 0.005)
    return np.where(apart, (b - a) / np.log(np.where(apart, ratio, 2)), positive * (a + b) / 2)
