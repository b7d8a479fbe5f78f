"""Follows a run: applies points and flows to each new vector, and makes the `Solution`."""

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError
from rtfem.base.parallel import largest, summed
from rtfem.response.expansion import Expansion
from rtfem.response.signals import FlowSignals, Signals
from rtfem.response.timing import Timing
from rtfem.results.solution import Gauges, Solution, point_probe
from rtfem.solvers.functionals import Functionals
from rtfem.solvers.problem import NOTHING_CHANGES, Problem
from rtfem.solvers.protocols import Discretisation
from rtfem.solvers.system import System, product


class Recorder:
    """Every method is collective."""

    def __init__(
        self,
        model: Discretisation,
        problem: Problem,
        start: Floats,
        changes: dict[Timing, Floats],
        noise: float,
        dry: Mask | None = None,
    ) -> None:
        self._model, self._problem, self._timings = model, problem, list(changes)
        self._dry = dry
        comm, constant, places = model.grid.comm, problem.limit.nodes, slice(model.grid.size)
        size = max(largest(comm, change[places]) for change in changes.values())
        # A given start carries the rounding of its own heads into the change.
        rounding = 0.0 if problem.initial_head is None else 1e-15 * largest(comm, start)
        if size <= 1e6 * rounding:
            raise InputError(NOTHING_CHANGES)
        self._noise = noise + rounding
        precision = self._noise / size
        self.start = problem.datum + start

        flows = problem.flows.values()
        of_heads = Functionals.stacked(comm, [flow.of_heads for flow in flows]).without(constant)
        of_rates = Functionals.stacked(comm, [flow.of_rates for flow in flows]).without(constant)
        at_points, self._constant_points = point_probe(model.observed, constant)
        self._probes = [at_points, of_heads, of_rates, problem.storage.without(constant)]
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
        """`blocks` may have gained rows since the last call; their fixed entries get filled."""
        model, problem, places = self._model, self._problem, slice(self._model.grid.size)
        self._probed += [[] for _ in blocks[len(self._probed) :]]
        for block, probed in zip(blocks, self._probed, strict=True):
            for vector in block[len(probed) :]:
                problem.limit.fill(vector)
                probed.append([probe(vector) for probe in self._probes])
        columns = [column for probed in self._probed for column in probed]
        points, flows, rates, storage = map(np.column_stack, zip(*columns, strict=True))
        total = expansion.moments[0]
        flows[:, expansion.change_columns] += self._supplied
        release = np.array([flow.initial_release for flow in problem.flows.values()])

        noise = np.full(len(points), self._noise)
        at_points = Signals(points, points @ total, noise, self._constant_points)
        nowhere = np.zeros(len(flows), bool)
        flowing = FlowSignals(flows, flows @ total - release, self._flow_noise, nowhere, rates)
        stored = Signals(storage, storage @ total, self._storage_noise, np.zeros(1, bool))
        names = list(model.description.points)
        solution = Solution(
            grid=model.grid,
            blocks=[block[:, places] for block in blocks],
            expansion=expansion,
            constant_head=problem.limit.nodes[places],
            noise=self._noise,
            initial_head=self.start[places],
            volumes=model.volumes,
            points=Gauges(names, at_points, model.observed(self.start)),
            flows=Gauges(list(problem.flows), flowing, np.zeros(len(flows))),
            storage=Gauges(["storage"], stored, np.zeros(1)),
            timings=self._timings,
            sources=problem.sources,
            description=model.description,
        )
        return solution if self._dry is None else solution.with_dry(self._dry, model.observed)


def _left_over(system: System, changes: dict[Timing, Floats]) -> float:
    """The water that the steady changes leave unbalanced at this rank's nodes."""
    left = (system.changes[t].load - product(system.matrix, g) for t, g in changes.items())
    return sum(np.abs(residual[~system.fixed]).sum() for residual in left)
