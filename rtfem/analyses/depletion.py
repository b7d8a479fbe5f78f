"""Where a well's water comes from, and when, for a well at any place."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from rtfem.analyses.convergence import SMALL_MESH
from rtfem.analyses.depletion_baseline import Baseline, Warn
from rtfem.analyses.depletion_modes import ShareSolver
from rtfem.analyses.depletion_nonlinear import true_depletion, wells_to_solve
from rtfem.analyses.linear import Progress
from rtfem.analyses.solve import run_of
from rtfem.base.errors import InputError
from rtfem.base.files import plain
from rtfem.base.memory import machine_memory
from rtfem.base.threads import one_thread_a_rank
from rtfem.model.settings import Settings
from rtfem.output.depletion_result import DepletionResult
from rtfem.results.periods import Calendar, checked_date
from rtfem.results.share_maps import STORAGE
from rtfem.results.share_tables import OTHERS
from rtfem.results.shares import Depletion, Question
from rtfem.results.well_records import WellRecords, peak_resolution
from rtfem.solvers.description import Outcome
from rtfem.solvers.functionals import Functionals
from rtfem.solvers.workspace import Workspace

# Of the longest mean action time. The maps are accurate from then on at the latest, for the sake
# of the times to half capture.
_LATEST, _LATEST_ON_SMALL_MESH = 1e-2, 1e-3
_BYTES_A_VALUE = 40  # of a load at a place: its final value, and some vectors in single precision


def depletion(
    model: Any,
    sources: str | Sequence[str] | None = None,
    *,
    times: Sequence[float] | None = None,
    reaches: Mapping[str, Any] | None = None,
    rates: Any = None,
    period: str | float | None = None,
    start: Any = None,
    until: float | None = None,
    drawdown: bool | None = None,
    nonlinear: bool | Sequence[str] | None = None,
    workspace: Workspace | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> DepletionResult:
    """Map the share of a well's water that each source supplies, for a well anywhere. Collective.

    The shares are those of a small well, about the steady state before the model's changes. All
    sources share one factorisation, and the number of wells adds no solve.

    Parameters
    ----------
    model : Model or ModflowModel
        Of its changes, only those of its wells count: they are the pumping of the tables.
    sources : str or sequence of str, optional
        Boundaries, packages, reaches, "leakage" or "evapotranspiration". By default all.
    times : sequence of float, optional
        Times since the pumping began, at which the shares are mapped.
    reaches : mapping, optional
        By source, a `Column` that names its reaches. Or a mapping from each reach's name to a
        condition on the coordinates, or for MODFLOW to the numbers of its entries, from 1.
    rates : path, mapping or pandas.DataFrame, optional
        The rates of the model's wells through time, in place of their own changes. A mapping has
        a "file" and the keys that settle its reading. A DataFrame has times or dates for its
        index, and a column for each well.
    period : str or float, optional
        Of the tables: "day", "week", "month", "quarter", "year", "water year", or a length of
        time. By default a month; or a year, if the aquifer is very slow and no rate is seasonal.
    start : date or str, optional
        The date of time zero; by default the first date of `rates`.
    until : float, optional
        The end of the tables.
    drawdown : bool, optional
        Also find the drawdown at each observation point, which costs as much as a source.
        By default it is found if the model has wells.
    nonlinear : bool or sequence of str, optional
        The wells of a nonlinear model whose true depletion is found too, each by a run of its
        own. By default all whose rates change, if they are at most three.
    workspace, progress
        As for `solve`.
    options
        As for `solve`. Here `accuracy` is absolute, as a share of the pumping, and `tolerance` is
        the part of the final share that may be lacking at full capture.

    Returns
    -------
    DepletionResult
        The maps of each source, and tables for any well and pumping record.

    Examples
    --------
    >>> import rtfem
    >>> model = rtfem.Model(
    ...     rtfem.box_mesh([0, 1000], 100),
    ...     rtfem.Aquifer(transmissivity=100, storage=0.1),
    ...     boundaries={"xmin": rtfem.FixedHead(0), "xmax": rtfem.FixedHead(0)},
    ... )
    >>> round(rtfem.depletion(model).at(250)["depletion"]["xmin"]["final"], 3)
    0.75
    """
    settings = Settings(times=times, **options)
    sources = [sources] if isinstance(sources, str) else sources
    if not isinstance(reaches := {} if reaches is None else reaches, Mapping):
        raise InputError("reaches: give a mapping from the name of a source to its reaches.")
    if until is not None and not (isinstance(until, Real) and 0 < until < np.inf):
        raise InputError(f"until must be a time above 0, not {until!r}.")
    comm, keeper, start = model.comm, workspace or Workspace(), checked_date(start, "start")
    notes: list[str] = []
    say = progress if progress is not None and comm.rank == 0 else lambda _: None

    with one_thread_a_rank(comm.size):
        rest = Baseline.of(model, reaches, settings.solver, notes.append, say)
        described, wells = rest.model.description, getattr(model, "wells", {})
        calendar = Calendar(described.units["time"], start)
        pumping = WellRecords.of(
            wells, rates, described.units, len(rest.model.grid.axes), calendar, comm
        )
        calendar = replace(calendar, start=pumping.start)
        solved = wells_to_solve(model, nonlinear, pumping.tabled) * (rest.steady is not None)
        names = rest.chosen(sources, list(reaches), notes.append)
        points = list(described.points) * (bool(wells) if drawdown is None else bool(drawdown))
        _check_size(rest, names, points)
        weights = _well_weights(rest, wells)
        if period is not None:
            calendar.length(period)

        solver = rest.solver(keeper, settings.solver, notes.append, say)
        solving = ShareSolver(rest.model, rest.problem.system, solver, settings, say)
        period, step = _period(period, calendar, solving, pumping, bool(wells or described.points))
        asked = [time for time in (*settings.snapshot_times, settings.horizon) if time]
        is_small = rest.model.grid.global_size < SMALL_MESH
        latest = (_LATEST_ON_SMALL_MESH if is_small else _LATEST) * solving.longest
        earliest = comm.bcast(min(*asked, step, latest))
        shares = solving.solve(rest.loads(names, points), earliest, rest.dry)
        run = run_of(rest.model, solver.name, rest.counts + solver.counts + solving.counts)
        if workspace is None:
            keeper._release()

        question = Question(
            times=_times(settings),
            accuracy=settings.accuracy,
            tolerance=settings.share_tolerances[0].value,
            period=plain(period),
            start=calendar.start,
            until=None if until is None else float(until),
        )
        result = Depletion(
            shares=shares,
            question=question,
            points=shares.sites(list(described.points), rest.model.observed),
            wells=shares.sites(list(wells), weights),
            baseline_rates=pumping.baseline,
            records=pumping.records,
            description=replace(described, readings=(*described.readings, *pumping.readings)),
            is_linear=rest.steady is None,
            run=run,
        )
        notes += [*pumping.warnings, *_baseline_warnings(rest)]
        true = {
            well: true_depletion(model, reaches, result, well, settings.solver, notes.append, say)
            for well in solved
            if well in result.records
        }
        _note_unsolved(result, solved, nonlinear, notes.append)
        warnings = list(dict.fromkeys(comm.allreduce(notes)))
        return DepletionResult(replace(result, warnings=warnings, nonlinear=plain(true)))


def _period(
    asked: Any, calendar: Calendar, solving: ShareSolver, pumping: WellRecords, has_sites: bool
) -> tuple[Any, float]:
    """The period of the tables, and the time from which they need the shares."""
    if asked is None and not calendar.is_known:
        asked = _LATEST * solving.longest
    elif asked is None:
        is_seasonal = any(record.turns for record in pumping.records.values())
        asked = "month" if is_seasonal or solving.reaches(calendar.length("month")) else "year"
        if asked == "year" and not has_sites:
            return asked, np.inf
    length = calendar.length(asked)
    return asked, min(length, peak_resolution(pumping.records.values(), length, calendar))


def _times(settings: Settings) -> tuple[float, ...]:
    """In the order given, as in `solve`. Without any, the horizon stands in."""
    times: Any = settings.times or [settings.horizon] * bool(settings.horizon)
    return tuple(times)


def _check_size(rest: Baseline, sources: list[str], points: list[str]) -> None:
    if not sources:
        raise InputError("no flow of the model depends on the head, so nothing can supply a well.")
    for name in {STORAGE, OTHERS} & set(sources):
        raise InputError(f"the tables need the name '{name}'. Give that source another.")
    places, comm = rest.model.grid.global_size, rest.model.grid.comm
    needed = _BYTES_A_VALUE * places * (len(sources) + len(points))
    if needed > (available := comm.bcast(max(rest.problem.profile.memory, machine_memory()))):
        raise InputError(
            f"{len(sources)} sources and {len(points)} points on {places:,} places need about "
            f"{needed / 1e9:.3g} GB of memory, and there are {available / 1e9:.3g} GB. Name fewer "
            "sources, or leave out the drawdown."
        )


def _well_weights(rest: Baseline, wells: Mapping[str, Any]) -> Functionals:
    if wells:
        return rest.model.well_weights(wells)  # type: ignore[attr-defined]
    return replace(Functionals.of_vector(rest.model.grid.comm, np.zeros(0)), count=0)


def _baseline_warnings(rest: Baseline) -> Sequence[str]:
    """What the discretisation has to say of the steady state, on which the shares rest."""
    if rest.steady is None:
        return []
    still = np.zeros(rest.model.grid.size)
    return rest.model.review(Outcome(rest.steady, rest.steady, still)).warnings


def _note_unsolved(result: Depletion, solved: list[str], asked: Any, warn: Warn) -> None:
    if not result.is_linear and asked is None and set(result.records) - set(solved):
        warn(
            "the model is nonlinear, and the tables take each well to be small. To test that for "
            "a well whose own `rate` changes, name it in `nonlinear`; nonlinear = false accepts it."
        )
