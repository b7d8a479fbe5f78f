"""What a run leaves behind, in memory and on disk. Every answer follows from it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask, chunks
from rtfem.base.errors import InputError
from rtfem.base.parallel import largest, summed
from rtfem.response.expansion import Expansion, TransientExpansion
from rtfem.response.peaks import times_after
from rtfem.response.signals import Signals
from rtfem.response.steps import SteppedTransient
from rtfem.response.timing import Timing, is_record
from rtfem.response.transient import Transient
from rtfem.results.subject import Subject
from rtfem.solvers.description import Description, Review
from rtfem.solvers.functionals import Functionals
from rtfem.solvers.problem import Sources
from rtfem.solvers.protocols import Grid

CHUNK = 4096  # nodes whose rows stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Gauges:
    """Signals with names, the same on every rank. `start` is each one's value at time zero."""

    names: list[str]
    signals: Signals
    start: Floats
    dry: Mask | None = None

    def only(self, name: str) -> "Gauges":
        row = [self.names.index(name)]
        dry = None if self.dry is None else self.dry[row]
        return Gauges([name], self.signals.subset(row), self.start[row], dry)


@dataclass(frozen=True)
class Run:
    """How a solution was made: the entries of the same names in `summary.json`."""

    ranks: int = 0
    factorisations: int = 0
    solves: int = 0
    solver: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Solution:
    grid: Grid
    blocks: list[Floats]  # the stored vectors, one in each row
    expansion: Expansion
    constant_head: Mask  # there the vectors hold the limit from inside
    noise: float  # of a head
    initial_head: Floats
    volumes: Floats
    points: Gauges
    flows: Gauges
    storage: Gauges
    timings: list[Timing]
    sources: Sources
    description: Description
    run: Run = field(default_factory=Run)
    review: Review = field(default_factory=Review)
    subject: Subject = field(default_factory=Subject)
    dry: Mask | None = None  # the places that get no time

    def with_dry(self, dry: Mask, observed: Functionals) -> "Solution":
        """Collective."""
        return replace(
            self, dry=dry, points=replace(self.points, dry=observed(dry.astype(float)) >= 0.5)
        )

    @cached_property
    def wet(self) -> Mask:
        return np.ones(self.grid.size, bool) if self.dry is None else ~self.dry

    @cached_property
    def _telling(self) -> Mask:
        """The places whose changes set the scale: the wet ones, if there are any."""
        return self.wet if any(self.grid.comm.allgather(self.wet.any())) else ~self.wet

    @property
    def has_transient(self) -> bool:
        return isinstance(self.expansion, TransientExpansion)

    @property
    def transient_expansion(self) -> TransientExpansion:
        if not isinstance(self.expansion, TransientExpansion):
            raise InputError(
                "the method 'moments' gives no heads or flows through time. "
                "Solve with the method 'krylov'."
            )
        return self.expansion

    @property
    def transient(self) -> Transient:
        return self.transient_expansion.transient

    def combination(self, weights: Floats) -> Floats:
        """The sum of the stored vectors with these weights, as true heads."""
        shares = np.split(weights, np.cumsum([len(block) for block in self.blocks])[:-1])
        total = np.zeros(self.grid.size)
        for share, block in zip(shares, self.blocks, strict=True):
            used = np.flatnonzero(share).max(initial=0) + 1
            total += share[:used] @ block[:used]
        total[self.constant_head] = 0
        return total

    @cached_property
    def change(self) -> Floats:
        return self.combination(self.expansion.moments[0])

    @property
    def is_record(self) -> bool:
        return is_record(self.timings)

    @cached_property
    def _telling_times(self) -> Floats:
        """A few, among them those at which the aquifer as a whole is furthest from steady."""
        transient = self.transient
        end = transient.events[-1] + max(transient.period, 3 * transient.slowest)
        t = np.union1d(
            times_after(transient.events, end, transient.fastest), np.linspace(0, end, 99)
        )
        sizes = np.linalg.norm(transient.coefficients(t), axis=0)
        return np.union1d(t[np.argsort(sizes)[-8:]], t[:: len(t) // 40 + 1])

    def amplitudes_of(self, signals: Signals) -> Floats:
        """The size of each change; of a record, roughly that of its peak. It sets scales only."""
        if not self.is_record:
            return np.abs(signals.change)
        remaining = signals.weights @ signals.time_functions(self.transient, self._telling_times)
        return np.abs(signals.change[:, None] - remaining).max(axis=1)

    @cached_property
    def amplitude(self) -> Floats:
        if not self.is_record:
            return np.abs(self.change)
        sizes = np.concatenate([self.amplitudes_of(signals) for _, signals in self.node_chunks()])
        return np.where(self.constant_head, 0.0, sizes)

    @cached_property
    def largest_change(self) -> float:
        return largest(self.grid.comm, self.amplitude[self._telling])

    @cached_property
    def typical_change(self) -> float:
        """The root mean square of g. Unlike the largest, a well's mesh does not sway it."""
        size = self.largest_change or 1.0
        volumes = self.volumes * self._telling
        sums = [volumes @ (self.amplitude / size) ** 2, volumes.sum()]
        squares, volume = summed(self.grid.comm, sums)
        return size * float(np.sqrt(squares / volume))

    @cached_property
    def schedule_peak_ratio(self) -> Floats | float:
        """How many times its final change each node is from steady because the schedules are."""
        timings: Any = self.timings
        if not self.has_transient or self.is_record or all(t.largest_pending <= 1 for t in timings):
            return 1.0
        if isinstance(self.transient, SteppedTransient):  # the changes are not told apart
            return max(timing.largest_pending for timing in timings)
        peaks, changes = np.zeros((2, self.grid.size))
        firsts = self.expansion.change_columns
        for timing, first in zip(timings, firsts, strict=True):
            change = np.abs(self.combination(np.eye(1, self.expansion.width, first)[0]))
            peaks += timing.largest_pending * change
            changes += change
        return np.divide(peaks, changes, out=np.ones(len(changes)), where=changes > 0)

    def at_nodes(self, nodes: Ints | slice) -> Signals:
        pieces = [block[:, nodes].T for block in self.blocks]
        rows = np.concatenate(pieces, axis=1, out=np.empty((len(pieces[0]), self.expansion.width)))
        change = rows @ self.expansion.moments[0]
        return Signals(rows, change, np.full(len(rows), self.noise), self.constant_head[nodes])

    def node_chunks(self) -> Iterator[tuple[slice, Signals]]:
        for part in chunks(self.grid.size, CHUNK):
            yield part, self.at_nodes(part)

    def at_place(self, place: Any) -> Gauges:
        """Collective."""
        probe = self.grid.probe(place)
        of_vectors, constant = point_probe(probe, self.constant_head)
        rows = np.column_stack([of_vectors(vector) for block in self.blocks for vector in block])
        change = rows @ self.expansion.moments[0]
        signals = Signals(rows, change, np.full(len(rows), self.noise), constant)
        return Gauges(
            ["at"], signals, probe(self.initial_head), probe((~self.wet).astype(float)) >= 0.5
        )

    def with_order(self, order: int) -> "Solution":
        """This solution with the moments up to `order`, if its solves reach that far."""
        if order < len(self.expansion.moments):
            return self
        most = (
            self.transient.exact_moments if self.has_transient else len(self.expansion.moments) - 1
        )
        if order > most:
            raise InputError(
                f"this result holds the moments up to order {most}. "
                f"Solve again with order = {order}."
            )
        return replace(self, expansion=TransientExpansion.of(self.transient, order))


def point_probe(probe: Functionals, constant_head: Mask) -> tuple[Functionals, Mask]:
    """Interpolation of the stored vectors, and which points lie on a constant head.

    Those points take the limit from inside; all others see the zeros that such nodes have.
    """
    on_it = probe.magnitudes()(np.where(constant_head, 0.0, 1.0)) < 1e-6
    return probe.without(constant_head, sparing=on_it), on_it
