"""Response times from MODFLOW 6 itself.

It steps by backward Euler, whose error is proportional to the step. So it is run twice, the second
time with every step halved, and  t = 2 t(fine) − t(coarse).
"""

import shutil
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from rtfem.analyses.comparison import TimedRun, error_spread
from rtfem.base.arrays import Floats, Mask
from rtfem.base.parallel import from_root
from rtfem.model.settings import Settings
from rtfem.modflow.discretise import ModflowDiscretisation
from rtfem.modflow.mf6.duplicate import CannotRun
from rtfem.modflow.mf6.transient import Experiment, Transient
from rtfem.modflow.model import ModflowModel, simulation_of
from rtfem.response.stepped import stepped_times

_GROWTH = 0.04  # of the time, in a step of the coarser run
_FEW_EVENTS = 10
_NUDGE = 0.01
_SMALL_HEAD = 0.005  # the typical change of head that stands in for a linearised one


def against_modflow(
    model: ModflowModel,
    settings: Settings,
    ours: TimedRun,
    counted: Mask,
    say: Callable[[str], None],
) -> tuple[dict[str, Any], Floats]:
    """Run MODFLOW on rank 0, in a temporary folder. Collective.

    Parameters
    ----------
    model, settings
    ours
        rtfem's own run. Its times in the `counted` cells set the steps.
    say
        Hears of each run.

    Returns
    -------
    dict
        The figures for the summary.
    array
        The relative difference of the times in each of this rank's cells.

    Raises
    ------
    CannotRun
        On every rank, with the reason.
    """
    if (program := from_root(model.comm, lambda: shutil.which("mf6"))) is None:
        raise CannotRun("mf6 is not on the PATH")
    if ours.solution.is_record:
        raise CannotRun("a schedule ends where it began")
    solution, times, summary = ours.solution, ours.times, ours.summary
    comm, discrete = model.comm, ModflowDiscretisation(model, lambda _: None)
    baseline, claimed = (
        np.concatenate(comm.allgather(part))
        for part in (solution.initial_head, times[counted & (times > 0)])
    )
    packages = simulation_of(model).packages
    flows = {
        n: summary["boundaries"][n] for n in packages if packages[n].kind not in ("wel", "rch")
    }
    flows = {
        name: entry["response_time"] for name, entry in flows.items() if entry["response_time"]
    }
    end = 1.5 * max([claimed.max(), *flows.values()]) + 3 * solution.expansion.scale
    first = max(min([np.quantile(claimed, 0.02), *flows.values()]), 1e-5 * end) / 3
    typical, tolerance = solution.typical_change, settings.tolerances[0]
    share = _SMALL_HEAD / typical if summary["equations"] == "linearised" else 1.0
    level = share * tolerance.value * (1 if tolerance.absolute else typical)

    def run(steps: Floats) -> tuple[Floats, dict[str, float]]:
        say(f"running MODFLOW with {len(steps)} steps")
        experiment = _experiment(discrete, steps, share, baseline, level)
        with TemporaryDirectory() as folder:
            transient = Transient(str(Path(program).absolute()), experiment, Path(folder))
            states = transient.states(list(flows))
            after, before = next(states), next(states)
            levels = settings.share_tolerances[0].value * np.abs(after - before)
            if tolerance.absolute:
                levels[: len(baseline)] = level
            made = ((time, state - before) for time, state in zip(steps, states, strict=True))
            found = stepped_times(made, after - before, levels, np.empty((0, len(after))))[0]
        wet = ~discrete.cell_equations.dry(baseline)
        difference = np.nan_to_num(np.abs(before[: len(baseline)] - baseline))[wet].max()
        figures = {"baseline_difference": difference, "closure": transient.closure}
        return np.where(np.isnan(after - before), np.nan, found), figures

    def extrapolated() -> tuple[Floats, dict[str, float]] | CannotRun:
        steps = _steps(discrete, first, end)
        halved = np.sort([*steps, *(steps - np.diff(steps, prepend=0) / 2)])
        try:
            coarse, fine = run(steps), run(halved)
        except CannotRun as reason:
            return reason
        return 2 * fine[0] - coarse[0], fine[1]

    if isinstance(outcome := from_root(comm, extrapolated), CannotRun):
        raise outcome
    of_cells, of_flows = np.split(outcome[0], [len(baseline)])
    own = of_cells[discrete.grid.own]
    points = {name: entry["response_time"] for name, entry in summary["points"].items()}
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = np.abs(times / own - 1)
    found = {
        **error_spread(solution, errors, counted & ~solution.constant_head),
        **outcome[1],
        "ignored": simulation_of(model).ignored,
        "points": _pairs(points, discrete.observed(own)),
        "boundaries": _pairs(flows, of_flows),
    }
    return found, errors


def _pairs(ours: dict[str, float | None], theirs: Floats) -> dict[str, Any]:
    return {
        name: {"rtfem": own, "modflow": other, "error": abs(own / other - 1) if other else None}
        for (name, own), other in zip(ours.items(), theirs, strict=True)
        if own
    }


def _steps(discrete: ModflowDiscretisation, first: float, end: float) -> Floats:
    """Their ends. They grow with the time since the stresses last had a kink."""
    events = np.unique([time for timing in discrete.scenario.timings for time in timing.times])
    steps = []
    for start, stop in pairwise([*events[events < end], end]):
        restarts = len(events) <= _FEW_EVENTS or stop == end or start == 0
        offset = max(first, 0.1 * start) if restarts else start
        span = np.log1p((stop - start) / offset)
        steps.append(start + offset * np.expm1(np.linspace(0, span, int(span / _GROWTH) + 3)[1:]))
    return np.concatenate(steps)


def _experiment(
    discrete: ModflowDiscretisation, steps: Floats, share: float, baseline: Floats, level: float
) -> Experiment:
    model, scenario, cells = discrete.model, discrete.scenario, discrete.simulation.cells
    # A jump at the very end of a step belongs to the next one.
    made = np.array([t.final - t.pending(steps * (1 - 1e-12)) for t in scenario.timings]).T
    ones = np.ones(len(scenario.timings))
    return Experiment(
        simulation=discrete.simulation,
        own_storage=model.specific_yield is None and model.specific_storage is None,
        times=steps,
        stresses=[scenario.stresses(share * stage) for stage in (0 * ones, *made, ones)],
        # Near the baseline, but not on it. Where cells can go dry for good, MODFLOW must find
        # for itself which do.
        start=None if (cells.convertible & ~cells.newton).any() else baseline + _NUDGE,
        closure=float(np.clip(1e-5 * level, 1e-9, 1e-6)),
    )
