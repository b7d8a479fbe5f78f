"""What all the checks of `verify` share: a run, and the figures for a map of its errors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rtfem.analyses.solve import analyse
from rtfem.base.arrays import Floats, Mask
from rtfem.base.parallel import summed
from rtfem.model.settings import Settings
from rtfem.results.maps import TimeFields
from rtfem.results.solution import Solution
from rtfem.results.summary import maximum, summarise


@dataclass(frozen=True, eq=False)
class TimedRun:
    """A solution with its times and its summary."""

    solution: Solution
    nodes: TimeFields
    summary: dict[str, Any]

    @classmethod
    def of(cls, model: Any, settings: Settings) -> "TimedRun":
        solution, nodes = analyse(model, settings)
        return cls(solution, nodes, summarise(solution, nodes, settings))

    @property
    def times(self) -> Floats:
        return self.nodes.fields["response_time"]


def error_spread(solution: Solution, errors: Floats, counted: Mask) -> dict[str, Any]:
    """The worst error and its place, and the error that 95 % of the map stays below."""
    errors = np.where(np.isnan(errors), 1.0, errors)
    edges = np.geomspace(1e-12, 1, 241)
    bins = np.searchsorted(edges, np.minimum(errors[counted], 1))
    weights = np.bincount(bins, solution.volumes[counted], len(edges)).astype(float)
    below = np.cumsum(summed(solution.grid.comm, weights))
    worst = maximum(solution, errors, counted)
    typical = edges[np.argmax(below >= 0.95 * below[-1])]
    error = worst.pop("max")
    return {"error_95": min(typical, error), "worst_error": error, **worst}
