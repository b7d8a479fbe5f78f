"""What a depletion run leaves behind, in memory and on disk. Every answer follows from it.

Each *load* is one transposed problem. Each *answer* is a sum of loads: a source's share of a
well's water, the share of all sources together, or the drawdown at a point.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rtfem.base.arrays import Complexes, Floats, Ints, Mask
from rtfem.base.parallel import summed
from rtfem.response.pumping import Record, UnitResponses
from rtfem.results.solution import Run
from rtfem.solvers.description import Description
from rtfem.solvers.functionals import Functionals
from rtfem.solvers.protocols import Grid


@dataclass(frozen=True, eq=False)
class ModeGroup:
    """Of some loads, what is still to come:  vectorsᵀ · mixing · exp(−t/θ) · amplitudes."""

    vectors: np.ndarray  # (rank, places), in single precision
    mixing: Complexes  # (rank, modes)
    decay_times: Complexes
    amplitudes: Complexes  # (modes, all loads)


@dataclass(frozen=True, eq=False)
class Answers:
    """Their order is: `sources`, the other sources, all sources, and the drawdown at `points`."""

    sources: list[str]
    part_of: dict[str, str]  # the source that each reach belongs to
    points: list[str]
    weights: Floats  # (answers, loads)

    @property
    def others(self) -> int:
        return len(self.sources)

    @property
    def total(self) -> int:
        return len(self.sources) + 1

    @property
    def drawdowns(self) -> slice:
        return slice(self.total + 1, len(self.weights))

    @property
    def has_others(self) -> bool:
        return bool(self.weights[self.others].any())


@dataclass(frozen=True, eq=False)
class Sites:
    """Places where a well may stand. The same on every rank."""

    names: list[str]
    finals: Floats  # (sites, loads)
    rows: Floats  # (sites, the vectors of all groups)
    dry: Mask

    def only(self, rows: Sequence[int] | Ints) -> "Sites":
        rows = np.asarray(rows, int)
        names = [self.names[row] for row in rows]
        return Sites(names, self.finals[rows], self.rows[rows], self.dry[rows])

    def joined(self, other: "Sites") -> "Sites":
        arrays = (np.concatenate([getattr(self, n), getattr(other, n)]) for n in _SITE_ARRAYS)
        return Sites([*self.names, *other.names], *arrays)


_SITE_ARRAYS = ("finals", "rows", "dry")


@dataclass(frozen=True, eq=False)
class Shares:
    """The answers to a unit rate of pumping from time zero, for a well at any place."""

    grid: Grid
    answers: Answers
    finals: np.ndarray  # (loads, places)
    groups: list[ModeGroup]
    dry: Mask
    #: From this time on, the accuracy that was asked for is meant to hold.
    earliest: float
    error_times: Floats
    errors: Floats  # (answers, error_times): the largest on the map; of a drawdown, relative

    @cached_property
    def decay_times(self) -> Complexes:
        return np.concatenate([np.zeros(0), *(group.decay_times for group in self.groups)])

    @cached_property
    def slowest(self) -> float:
        """The time in which the slowest mode falls to 1/e."""
        times = np.abs(self.decay_times) / np.cos(np.angle(self.decay_times))
        return float(times.max(initial=self.earliest))

    def error_from(self, time: float) -> Floats:
        """Of each answer, the largest from this time on."""
        first = max(int(np.searchsorted(self.error_times, time * (1 + 1e-9))) - 1, 0)
        return self.errors[:, first:].max(axis=1)

    def sites(self, names: list[str], weights: Functionals) -> Sites:
        """Collective."""
        from scipy.sparse import csr_array

        places, columns = np.unique(weights.nodes, return_inverse=True)
        matrix = csr_array((weights.weights, (weights.rows, columns)), (len(names), len(places)))

        def probed(block: np.ndarray) -> Floats:
            return summed(self.grid.comm, matrix @ block[:, places].T.astype(float))

        rows = [np.zeros((len(names), 0)), *(probed(group.vectors) for group in self.groups)]
        dry = probed(self.dry[None])[:, 0] > 0.5
        return Sites(names, probed(self.finals), np.hstack(rows), dry)

    def responses(self, sites: Sites) -> UnitResponses:
        """Of wells at these sites."""
        ranks = np.cumsum([len(group.vectors) for group in self.groups], dtype=int)
        own = zip(np.split(sites.rows, ranks, axis=1), self.groups, strict=False)
        shapes = [sites.rows[:, :0], *(rows @ group.mixing for rows, group in own)]
        weights = self.answers.weights.T
        amplitudes = [weights[:0], *(group.amplitudes @ weights for group in self.groups)]
        return UnitResponses(
            sites.finals @ weights, np.hstack(shapes), self.decay_times, np.vstack(amplitudes)
        )

    def final(self, answer: int) -> Floats:
        """At each place; NaN where it is dry."""
        weights = self.answers.weights[answer]
        loads = np.flatnonzero(weights)
        total = sum((weights[load] * self.finals[load] for load in loads), np.zeros(self.grid.size))
        return np.where(self.dry, np.nan, total)

    def remaining(self, answer: int, functions: Any) -> tuple[np.ndarray, np.ndarray]:
        """Weights (times, k) and vectors (k, places), whose product is the part still to come.

        `functions` gives, from decay times, a row for each: exp(−t/θ), or some mean of it.
        """
        weights, vectors = [functions(np.ones(1)).T[:, :0]], [self.finals[:0]]
        for group in self.groups:
            if (amplitudes := group.amplitudes @ self.answers.weights[answer]).any():
                own = ((group.mixing * amplitudes) @ functions(group.decay_times)).real
                # One answer needs far fewer vectors than its group. They are of unit size.
                directions, sizes, rest = np.linalg.svd(own, full_matrices=False)
                kept = sizes > 1e-6 * sizes.max(initial=0.0)
                weights.append(rest[kept].T * sizes[kept])
                vectors.append(directions[:, kept].T.astype(np.float32) @ group.vectors)
        return np.hstack(weights).astype(np.float32), np.vstack(vectors, dtype=np.float32)


@dataclass(frozen=True, kw_only=True)
class Question:
    """What was asked, as plain data."""

    times: tuple[float, ...]
    accuracy: float
    tolerance: float  # the part of the final share that may be lacking at "full" capture
    period: str | float
    start: str | None  # the date of time zero
    until: float | None


@dataclass(frozen=True, eq=False)
class Depletion:
    """The shares, and the model's own points and wells."""

    shares: Shares
    question: Question
    points: Sites
    wells: Sites
    baseline_rates: dict[str, float]  # of the wells in the steady state, pumping being negative
    records: dict[str, Record]  # how much more each well pumps, if it changes
    description: Description
    is_linear: bool
    run: Run
    warnings: Sequence[str] = ()
    nonlinear: dict[str, Any] = field(default_factory=dict)  # by well, as the summary has it

    def all_sites(self) -> Sites:
        """The wells, and the points but for any that has a well's name."""
        own = [row for row, name in enumerate(self.points.names) if name not in self.wells.names]
        return self.wells.joined(self.points.only(own))

    def pumped(self) -> Sites:
        """The wells of `records`, in their order."""
        return self.wells.only([self.wells.names.index(name) for name in self.records])
