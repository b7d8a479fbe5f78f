"""What a run leaves behind, in memory and on disk. Every answer follows from it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask, chunks
from rtfem.base.errors import InputError
from rtfem.base.parallel import largest, summed
from rtfem.fem.functionals import Functionals
from rtfem.fem.points import interpolation
from rtfem.fem.space import Space
from rtfem.response.expansion import Expansion, Signals

CHUNK = 4096  # nodes whose rows stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Named:
    """Signals with names, the same on every rank. `start` is each one's value at time zero."""

    names: list[str]
    signals: Signals
    start: Floats

    def only(self, name: str) -> "Named":
        row = [self.names.index(name)]
        signals = Signals(*(values[row] for values in vars(self.signals).values()))
        return Named([name], signals, self.start[row])


@dataclass(frozen=True, eq=False)
class Solution:
    space: Space
    blocks: list[Floats]  # the stored vectors, one in each row
    expansion: Expansion
    held: Mask  # the head is held and never changes; the vectors hold the limit from inside
    noise: float  # of a head
    initial_head: Floats
    volumes: Floats
    points: Named
    flows: Named
    storage: Named
    #: Line segments, shape (n, 2, 3), of the boundaries that have a head.
    marks: dict[str, Floats]
    #: What the summary and the report say of the model and the run. Plain data.
    facts: dict[str, Any]

    def combination(self, weights: Floats) -> Floats:
        """The sum of the stored vectors with these weights, as true heads."""
        shares = np.split(weights, np.cumsum([len(block) for block in self.blocks])[:-1])
        total = np.zeros(self.space.size)
        for share, block in zip(shares, self.blocks, strict=True):
            used = np.flatnonzero(share).max(initial=0) + 1
            total += share[:used] @ block[:used]
        total[self.held] = 0
        return total

    @cached_property
    def change(self) -> Floats:
        return self.combination(self.expansion.moments[0])

    @cached_property
    def largest_change(self) -> float:
        return largest(self.space.comm, self.change)

    @cached_property
    def typical_change(self) -> float:
        """The root mean square of g. Unlike the largest, a well's mesh does not sway it."""
        size = self.largest_change or 1.0
        sums = [self.volumes @ (self.change / size) ** 2, self.volumes.sum()]
        squares, volume = summed(self.space.comm, sums)
        return size * float(np.sqrt(squares / volume))

    @cached_property
    def scheduled_swing(self) -> Floats | float:
        """How many times its final change each node swings because the schedules do."""
        parts = self.expansion.transient.parts if self.expansion.transient else ()
        if all(part.timing.swing <= 1 for part in parts):
            return 1.0
        swings, changes = np.zeros((2, self.space.size))
        for part, first in zip(parts, np.flatnonzero(self.expansion.moments[0]), strict=True):
            change = np.abs(self.combination(np.eye(1, self.expansion.width, first)[0]))
            swings += part.timing.swing * change
            changes += change
        return np.divide(swings, changes, out=np.ones(len(changes)), where=changes > 0)

    def at_nodes(self, nodes: Ints | slice) -> Signals:
        pieces = [block[:, nodes].T for block in self.blocks]
        rows = np.concatenate(pieces, axis=1, out=np.empty((len(pieces[0]), self.expansion.width)))
        change = rows @ self.expansion.moments[0]
        return Signals(rows, change, np.full(len(rows), self.noise), self.held[nodes])

    def node_chunks(self) -> Iterator[tuple[slice, Signals]]:
        for part in chunks(self.space.size, CHUNK):
            yield part, self.at_nodes(part)

    def at_points(self, points: Floats, names: list[str]) -> Named:
        """Collective."""
        weights = interpolation(self.space, points, names)
        probe = Functionals.of_points(self.space, len(points), weights)
        of_vectors, held = point_probe(probe, self.held)
        rows = np.column_stack([of_vectors(vector) for block in self.blocks for vector in block])
        change = rows @ self.expansion.moments[0]
        signals = Signals(rows, change, np.full(len(rows), self.noise), held)
        return Named(names, signals, probe(self.initial_head))

    def with_order(self, order: int) -> "Solution":
        """This solution with the moments up to `order`, if its solves reach that far."""
        if order < len(self.expansion.moments):
            return self
        transient = self.expansion.transient
        reach = len(self.expansion.moments) - 1
        if transient is not None:
            open_ended = [part for part in transient.parts if part.off_diagonal[-1:].any()]
            reach = min((len(part.diagonal) for part in open_ended), default=order)
        if transient is None or order > reach:
            raise InputError(
                f"this result holds the moments up to order {reach}. "
                f"Solve again with order = {order}."
            )
        return replace(self, expansion=Expansion.of(transient, order))


def point_probe(probe: Functionals, held: Mask) -> tuple[Functionals, Mask]:
    """Interpolation of the stored vectors, and which points lie where the head is held.

    Those points take the limit from inside; all others see the zeros that held nodes have.
    """
    on_held = probe.magnitudes()(np.where(held, 0.0, 1.0)) < 1e-6
    return probe.without(held, sparing=on_held), on_held
