"""Time schemes for M u' = −A u, where u is the change of head that is still to come."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

SCHEDULES = Path(__file__).with_name("schedules.json")
_GAMMA = 1 - 0.5**0.5

#: Takes τ and u to (M + τA)⁻¹ M u. Each new τ costs a factorisation.
type Resolvent = Callable[[float, np.ndarray], np.ndarray]
type States = Iterator[tuple[float, np.ndarray]]


@dataclass(frozen=True)
class Schedule:
    scheme: str  # "backward-euler", "crank-nicolson" or "sdirk2"
    stages: tuple[tuple[float, int], ...]  # the length of a step, and how many are taken
    damping: int = 0  # half steps of backward Euler ahead of Crank-Nicolson, with its matrix

    @property
    def solves(self) -> int:
        steps = sum(count for _, count in self.stages)
        return self.damping + steps * (2 if self.scheme == "sdirk2" else 1)

    def states(self, resolvent: Resolvent, u: np.ndarray) -> States:
        time, half = 0.0, self.stages[0][0] / 2
        for _ in range(self.damping):
            time, u = time + half, resolvent(half, u)
            yield time, u
        for step, count in self.stages:
            for _ in range(count):
                time, u = time + step, self._advance(resolvent, step, u)
                yield time, u

    def _advance(self, resolvent: Resolvent, step: float, u: np.ndarray) -> np.ndarray:
        if self.scheme == "backward-euler":
            return resolvent(step, u)
        if self.scheme == "crank-nicolson":
            return 2 * resolvent(step / 2, u) - u
        stage = resolvent(_GAMMA * step, u)
        return resolvent(_GAMMA * step, u + (1 / _GAMMA - 1) * (stage - u))


def stored_schedule(contestant: str) -> Schedule:
    """What find_schedules.py found for the plan case."""
    found = json.loads(SCHEDULES.read_text())[contestant]
    return Schedule(found["scheme"], tuple(map(tuple, found["stages"])), found["damping"])
