"""Follows a run: applies points and flows to each new vector, and makes the `Solution`."""

from typing import Any

import numpy as np

from rtfem.answers.solution import Named, Solution, point_probe
from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.base.parallel import largest, summed
from rtfem.fem.functionals import Functionals
from rtfem.fem.problem import NOTHING_CHANGES, Problem
from rtfem.response.expansion import Expansion, Signals
from rtfem.response.timing import Timing
from rtfem.solvers.system import System, product


class Recorder:
    """Every method is collective."""

    def __init__(
        self,
        problem: Problem,
        start: Floats,
        changes: dict[Timing, Floats],
        noise: float,
        point_names: list[str],
    ) -> None:
        self._problem, self._point_names = problem, point_names
        comm, held = problem.space.comm, problem.limit.nodes
        size = max(largest(comm, change) for change in changes.values())
        # A given start carries the rounding of its own heads into the change.
        rounding = 0.0 if problem.initial_head is None else 1e-15 * largest(comm, start)
        if size <= 1e6 * rounding:
            raise InputError(NOTHING_CHANGES)
        self._noise = noise + rounding
        precision = self._noise / size
        self._initial_head = problem.datum + start

        flows = problem.flows.values()
        of_heads = Functionals.stacked(comm, [flow.of_heads for flow in flows]).without(held)
        of_rates = Functionals.stacked(comm, [flow.of_rates for flow in flows]).without(held)
        at_points, self._points_held = point_probe(problem.observed, held)
        self._probes = [at_points, of_heads, of_rates, problem.storage.without(held)]
        self._probed: list[list[list[Floats]]] = []
        self._supplied = np.array([[f.supplied.get(t, 0.0) for t in changes] for f in flows])
        sizes = np.abs(list(changes.values())).sum(axis=0)
        turnover = of_heads.magnitudes()(sizes) + np.abs(self._supplied).sum(axis=1)
        loads = sum(np.abs(change.load).sum() for change in problem.system.changes.values())
        # The terms of a reaction cancel, but only to rounding: the solver's error is smooth.
        lost = precision * summed(comm, loads)
        if not rounding:
            # A stiff bed makes the loads huge. No flow is off by more than the solves left over.
            lost = min(lost, summed(comm, _left_over(problem.system, changes)))
        self._flow_noise = 1e-15 * turnover + lost
        self._storage_noise = precision * problem.storage.magnitudes()(sizes)

    def solution(self, blocks: list[Floats], expansion: Expansion) -> Solution:
        """`blocks` may have gained rows since the last call; their held entries get filled."""
        problem = self._problem
        self._probed += [[] for _ in blocks[len(self._probed) :]]
        for block, probed in zip(blocks, self._probed, strict=True):
            for vector in block[len(probed) :]:
                problem.limit.fill(vector)
                probed.append([probe(vector) for probe in self._probes])
        columns = [column for probed in self._probed for column in probed]
        points, flows, rates, storage = map(np.column_stack, zip(*columns, strict=True))
        total = expansion.moments[0]
        flows[:, np.flatnonzero(total)] += self._supplied
        release = np.array([flow.initial_release for flow in problem.flows.values()])

        def named(names: list[str], rows: Floats, change: Floats, noise: Any) -> Named:
            free = np.zeros(len(rows), bool)
            return Named(names, Signals(rows, change, noise, free), np.zeros(len(rows)))

        noise = np.full(len(points), self._noise)
        at_points = Signals(points, points @ total, noise, self._points_held)
        flow_rows = np.hstack([flows, rates])
        return Solution(
            space=problem.space,
            blocks=blocks,
            expansion=expansion,
            held=problem.limit.nodes,
            noise=self._noise,
            initial_head=self._initial_head,
            volumes=problem.volumes,
            points=Named(self._point_names, at_points, problem.observed(self._initial_head)),
            flows=named(list(problem.flows), flow_rows, flows @ total - release, self._flow_noise),
            storage=named(["storage"], storage, storage @ total, self._storage_noise),
            marks={},
            facts={},
        )


def _left_over(system: System, changes: dict[Timing, Floats]) -> float:
    """The water that the steady changes leave unbalanced at this rank's nodes."""
    left = (system.changes[t].load - product(system.matrix, g) for t, g in changes.items())
    return sum(np.abs(residual[~system.held]).sum() for residual in left)
