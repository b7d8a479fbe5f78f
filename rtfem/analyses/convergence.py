"""Decides when the Krylov basis is large enough, from the errors of the answers themselves."""

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.parallel import lowest, summed
from rtfem.model.settings import Settings
from rtfem.response.signals import Signals
from rtfem.results import curves
from rtfem.results.maps import STRAGGLERS, TimeFields, node_fields, significant
from rtfem.results.solution import Solution

_SAMPLE = 4000  # nodes checked after every solve; all are checked once those pass
SMALL_MESH = 50_000  # nodes; below it, solves cost next to nothing
_CURVE_DECADES = 2.0  # before the settling time, over which the curves must be known


class Convergence:
    """Collective. No decision depends on how the mesh is split between the ranks."""

    def __init__(self, solution: Solution, settings: Settings) -> None:
        self._settings, self._comm = settings, solution.grid.comm
        self._nodes = significant(solution, settings)
        self._count = max(self._total(self._nodes), 1)
        self._draws = _random_by_place(solution.grid.points)
        self._fair_sample = self._nodes & (self._draws < _SAMPLE / self._count)
        self._watched = self._fair_sample | self._likely_stragglers(solution)
        self._patience = 40 if solution.grid.global_size < SMALL_MESH else 8
        self._give_up_at = np.inf
        self._asked_times = _asked_times(settings)
        #: The share of the sampled nodes that have converged.
        self.share = 0.0
        #: How much less exact the next solve may be, since it adds so little.
        self.slack = 1.0

    def _likely_stragglers(self, solution: Solution) -> Mask:
        """The nodes that are first to settle, and those that change least."""
        size = solution.amplitude
        usable = self._nodes & (size > 0)
        action = np.abs(solution.combination(solution.expansion.moments[1]))
        chosen = np.zeros(len(size), bool)
        for measure in (action[usable] / size[usable], size[usable]):
            count = _SAMPLE // 4
            own = np.partition(measure, count)[:count] if len(measure) > count else measure
            least = np.sort(np.concatenate(self._comm.allgather(own)))[:count]
            chosen[usable] |= measure <= least.max(initial=0.0) * (1 + 1e-6)
        return chosen

    def _total(self, nodes: Mask) -> int:
        return int(summed(self._comm, np.count_nonzero(nodes)))

    def check(self, solution: Solution, steps: int) -> TimeFields | None:
        """The quantities at all nodes if the basis will do, or else None."""
        # Rounding differs between ranks, and they must agree.
        gauges_hold = self._comm.bcast(gauges_pass(solution, self._settings))
        watched = np.flatnonzero(self._watched)
        failing, earliest = self._sample(solution, watched)
        sampled = max(self._total(self._fair_sample), 1)
        self.share = 1 - self._total(failing & self._fair_sample[watched]) / sampled
        self._set_slack(solution, earliest)
        if self.share >= 1 - STRAGGLERS:
            self._give_up_at = min(self._give_up_at, steps + max(self._patience, steps // 3))
        patient = steps < self._give_up_at
        if (patient and self._total(failing)) or (not gauges_hold and steps < 2 * self._give_up_at):
            return None

        nodes = node_fields(solution, self._settings)
        failing = failing_nodes(solution, nodes, self._settings)
        count = self._total(failing)
        if count <= (0 if patient else STRAGGLERS * self._count):
            return nodes
        if not patient:
            self._give_up_at = steps + max(5, steps // 5)
        self._watched |= failing & (self._draws < _SAMPLE / count)
        return None

    def _sample(self, solution: Solution, nodes: Ints) -> tuple[Mask, float]:
        """Which of these nodes need more solves, and the earliest time that matters."""
        settings, signals = self._settings, solution.at_nodes(nodes)
        times = solution.transient_expansion.crossings(
            signals, settings.tolerances, settings.accuracy
        )
        relevant = np.append(times.time, self._asked_times)
        earliest = lowest(self._comm, relevant[relevant > 0].min(initial=np.inf))
        return times.improvable | _inexact_heads(solution, signals, settings) & solution.wet[
            nodes
        ], float(earliest)

    def _set_slack(self, solution: Solution, earliest: float) -> None:
        """An error in the next solve counts only as much as that solve still changes things."""
        transient = solution.transient
        if np.isfinite(earliest):
            if solution.is_record:  # its peaks may come at any time
                return
            times = np.geomspace(earliest, max(curves.settling_time(solution), earliest), 20)
            weight = 1e-12
            for part in transient.parts:
                # An error in the operator shifts decay times, which the shortest times feel most.
                leverage = np.maximum(part.projection.diagonal()[-3:].max(initial=0.0) / times, 1)
                weight = max(weight, (part.bounds(times) * leverage).max() / (part.norm or 1.0))
            self.slack = self._comm.bcast(max(1.0, 0.01 / weight))  # errors add up


def failing_nodes(solution: Solution, nodes: TimeFields, settings: Settings) -> Mask:
    """The nodes at which more work would bring a time or an asked head within the accuracy."""
    failing = nodes.improvable & significant(solution, settings)
    if _asked_times(settings).any():
        for part, signals in solution.node_chunks():
            failing[part] |= _inexact_heads(solution, signals, settings) & solution.wet[part]
    return failing


def gauges_pass(solution: Solution, settings: Settings) -> bool:
    """Whether the times and the curves of the points, the flows and the storage are known."""
    for gauges, tolerances in (
        (solution.points, settings.tolerances),
        (solution.flows, settings.share_tolerances),
        (solution.storage, settings.share_tolerances),
    ):
        times = solution.transient_expansion.crossings(
            gauges.signals, tolerances, settings.accuracy
        )
        if (times.improvable & (True if gauges.dry is None else ~gauges.dry)).any():
            return False
    end = curves.settling_time(solution)
    late = np.append(np.geomspace(end / 10**_CURVE_DECADES, end, 20), _asked_times(settings))
    heads = curves.head_curves(solution, solution.points, late)
    return bool(heads.known.all() and curves.flow_curves(solution, late).known.all())


def _asked_times(settings: Settings) -> Floats:
    return np.array([*settings.snapshot_times, settings.horizon or 0.0])


def _inexact_heads(solution: Solution, signals: Signals, settings: Settings) -> Mask:
    if not (times := _asked_times(settings)).any():
        return np.zeros(len(signals.rows), bool)
    return curves.inexact_heads(
        solution, signals, times, settings.accuracy, solution.typical_change
    )


def _random_by_place(points: Floats) -> Floats:
    """A number between 0 and 1 for each node that looks random, but depends on its place alone."""
    mixed = np.zeros(len(points), np.uint64)
    for coordinate in points.T:
        leading_bits = np.ascontiguousarray(coordinate).view(np.uint64) + np.uint64(1 << 15)
        mixed = (mixed ^ (leading_bits >> np.uint64(16))) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    return (mixed >> np.uint64(11)) / 2.0**53
