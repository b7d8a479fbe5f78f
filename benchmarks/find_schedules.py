"""Searches for the cheapest time steps that bring 99 % of the plan case within 1 %.

python benchmarks/find_schedules.py      rewrites schedules.json

The search knows the answer, which no real user of time stepping does. It tries thousands of
schedules on the decay modes of a small mesh, where a solve is a division. The benchmark then
measures the error of the winners on the real meshes.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict
from itertools import product
from math import ceil

import numpy as np
from accuracy import SIGNIFICANT, time_errors
from best_transient import Problem
from cases import plan
from crossing import response_times
from stepping import SCHEDULES, Schedule

NODES, SAMPLE, MODES = 40_000, 3000, 50
REACHES = (0.6, 0.7, 0.8, 0.9, 1.0)  # of the longest response time; the rest is extrapolated
GOAL = 0.0095  # a little below 1 %, to hold on other meshes too
#: The schemes of each contestant with their damping, and a factorisation's cost in its steps.
CONTESTANTS = {
    "transient": ([*(("crank-nicolson", half) for half in (3, 4, 5, 2, 1)), ("sdirk2", 0)], 15),
    "opengeosys": ([("backward-euler", 0)], 25),
}


class Modes:
    """The transient at a sample of the nodes, as a sum of decaying modes."""

    def __init__(self, problem: Problem) -> None:
        change = problem.solve(problem.load)
        basis, images = np.empty((0, len(change))), [change]
        for _ in range(MODES):
            vector = images[-1]
            for _ in range(2):
                vector = vector - (basis @ (problem.mass * vector)) @ basis
            basis = np.vstack([basis, vector / np.sqrt(vector @ (problem.mass * vector))])
            images.append(problem.solve(problem.mass * basis[-1]))
        self._scales, mix = np.linalg.eigh((basis * problem.mass) @ np.array(images[1:]).T)
        counted = np.flatnonzero(np.abs(change) > SIGNIFICANT * np.abs(change).max())
        nodes = np.random.default_rng(0).choice(counted, SAMPLE, replace=False)
        self._shapes = basis[:, nodes].T @ mix * mix[0] * (basis[0] @ (problem.mass * change))
        self._change = change[nodes]
        instants = self._scales.max() * np.geomspace(1e-4, 10, 2000)
        self.exact = response_times(
            self._change, ((t, self._shapes @ np.exp(-t / self._scales)) for t in instants)
        )

    def error(self, schedule: Schedule) -> float:
        weights = schedule.states(lambda tau, u: u / (1 + tau / self._scales), np.ones(MODES))
        times = response_times(self._change, ((t, self._shapes @ u) for t, u in weights))
        return time_errors(times, self.exact, self._change)["error_99"]


def candidates(scheme: str, damping: int, end: float) -> Iterator[Schedule]:
    """One to three stages, each with longer steps than the last, that reach the end."""
    first_order = scheme == "backward-euler"
    counts = (50, 100, 150, 200) if first_order else (1, 2, 3, 4, 6, 8, 11, 15)
    ratios = (1.5, 2, 3) if first_order else (2, 3, 4, 6)
    lasts = end / (np.geomspace(80, 600, 50) if first_order else np.geomspace(3, 60, 70))
    for early, ratio, last in product(range(3), ratios, lasts):
        steps = [float(f"{last / ratio**power:.3g}") for power in range(early, -1, -1)]
        for taken in product(counts, repeat=early):
            left = end - damping * steps[0] / 2 - np.dot(steps[:-1], taken)
            if left > 0:
                stages = zip(steps, (*taken, ceil(left / steps[-1])), strict=True)
                yield Schedule(scheme, tuple(stages), damping)


def cheapest(
    modes: Modes, scheme: str, damping: int, price: float, bound: float
) -> Schedule | None:
    affordable = {
        schedule: cost
        for reach in REACHES
        for schedule in candidates(scheme, damping, reach * modes.exact.max())
        if (cost := schedule.solves + price * len(schedule.stages)) < bound
    }
    by_cost = sorted(affordable, key=affordable.__getitem__)
    return next((schedule for schedule in by_cost if modes.error(schedule) <= GOAL), None)


def main() -> None:
    modes, winners = Modes(Problem(plan(NODES))), {}
    for contestant, (schemes, price) in CONTESTANTS.items():
        bound = np.inf
        for scheme, damping in schemes:
            if found := cheapest(modes, scheme, damping, price, bound):
                bound = found.solves + price * len(found.stages)
                winners[contestant] = asdict(found)
                print(f"{found}: {found.solves} solves, error {modes.error(found):.2%}", flush=True)
    lines = [f'  "{name}": {json.dumps(schedule)}' for name, schedule in winners.items()]
    SCHEDULES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
