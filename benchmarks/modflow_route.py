"""Baseline: the response times from two transient runs of MODFLOW 6, extrapolated.

python benchmarks/modflow_route.py ROUTE CASE RESULT

RESULT is the folder of rtfem's answer to the case. It sets the span of the steps and the closure,
and the times are compared with it. The last line printed holds the figures, as JSON.
"""

import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from judge import Judge

import rtfem
from rtfem.model.settings import Settings
from rtfem.modflow.discretise import ModflowDiscretisation
from rtfem.modflow.mf6.transient import Experiment, Transient
from rtfem.response.stepped import stepped_times


@dataclass(frozen=True)
class Route:
    """How MODFLOW is run."""

    steps: int  # of the coarser run
    closure: float  # as a share of the change that remains at the response time in a typical cell
    complexity: str
    linear: tuple[str, ...]  # lines of IMS


ROUTES = {
    "square": Route(10, 1e-2, "simple", ("linear_acceleration cg", "relaxation_factor 1")),
    "hillslope": Route(16, 1e-2, "moderate", ("linear_acceleration bicgstab",)),
    "openpit": Route(8, 1e-2, "complex", ("linear_acceleration bicgstab",)),
}


class TimedTransient(Transient):
    """`seconds` is the time of the one mf6 process that converged, without writing its input."""

    def __init__(self, route: Route, experiment: Experiment, folder: Path) -> None:
        self._route = route
        super().__init__("mf6", experiment, folder)
        self.seconds = time.perf_counter() - self._start

    def _write_solver(self, complexity: str, closure: float) -> None:
        if closure != self._experiment.closure:
            sys.exit("mf6 did not converge with the settings of this route.")
        inner = [f"inner_dvclose {closure / 10:.3g}", "inner_rclose 1e10", "inner_maximum 500"]
        blocks = [
            ("options", [f"complexity {self._route.complexity}"]),
            ("nonlinear", [f"outer_dvclose {closure:.3g}", "outer_maximum 500"]),
            ("linear", [*inner, *self._route.linear]),
        ]
        self._copy.write(blocks, "solver")
        self._start = time.perf_counter()


def compare(route: Route, case_file: Path, result: Path) -> dict[str, float]:
    """MODFLOW's seconds, and how far its times are from rtfem's."""
    case = rtfem.read_case(case_file)
    model, share = case.model, Settings(**case.options).tolerances[0].value
    judge = Judge(result)
    first, end = np.quantile(judge.times, 0.02), 1.6 * np.quantile(judge.times, 0.999)

    discrete = ModflowDiscretisation(model, lambda _: None)
    ones = np.ones(len(discrete.scenario.timings))
    before, after = (discrete.scenario.stresses(made) for made in (0 * ones, ones))
    start, seconds, times = discrete.saved_heads, 0.0, []
    for count in (route.steps, 2 * route.steps):
        steps = first * np.expm1(np.linspace(0, np.log1p(end / first), count + 1)[1:])
        experiment = Experiment(
            simulation=discrete.simulation,
            own_storage=model.specific_yield is None and model.specific_storage is None,
            times=steps,
            stresses=[before, *[after] * (count + 1)],
            start=start,
            closure=route.closure * share * judge.typical_change,
        )
        with TemporaryDirectory() as folder:
            run = TimedTransient(route, experiment, Path(folder))
            states = run.states([])
            final, start = next(states), next(states)
            made = ((t, state - start) for t, state in zip(steps, states, strict=True))
            level = share * np.abs(final - start)
            times.append(stepped_times(made, final - start, level, np.empty((0, len(start))))[0])
        seconds += run.seconds
    return {"seconds": seconds, **judge.differences(2 * times[1] - times[0])}


if __name__ == "__main__":
    print(json.dumps(compare(ROUTES[sys.argv[1]], Path(sys.argv[2]), Path(sys.argv[3]))))
