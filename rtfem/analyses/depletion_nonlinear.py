"""The true depletion by a well of its stated size, beside what the maps make of it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rtfem.analyses.depletion_baseline import Warn, discretise_at_rest
from rtfem.analyses.linear import Progress
from rtfem.analyses.nonlinear import nonlinear_response
from rtfem.base.errors import InputError, SolverError, choices
from rtfem.model.changes import Change
from rtfem.model.settings import Settings
from rtfem.results import curves
from rtfem.results.figures_in_words import asked_time, percent
from rtfem.results.share_tables import history_at
from rtfem.results.shares import Depletion
from rtfem.solvers.newton_matrix import NewtonMatrix
from rtfem.solvers.problem import Problem

MOST_UNASKED = 3
_NOTABLE = 0.01  # of the well's rate


def wells_to_solve(model: Any, asked: bool | Sequence[str] | None, tabled: Any) -> list[str]:
    """Of the wells whose rates change in the model itself, and not by a table."""
    wells = getattr(model, "wells", {})
    known = [
        name for name, well in wells.items() if isinstance(well.rate, Change) and name not in tabled
    ]
    if asked is None or isinstance(asked, bool):
        return known if asked or (asked is None and len(known) <= MOST_UNASKED) else []
    names = [asked] if isinstance(asked, str) else list(asked)
    for name in names:
        if name not in known:
            usable = choices(str(name), known, "such wells")
            raise InputError(f"nonlinear: no well '{name}' has a `rate` that changes. {usable}")
    return names


def true_depletion(
    model: Any,
    reaches: Mapping[str, Any],
    result: Depletion,
    well: str,
    solver: str,
    warn: Warn,
    say: Progress,
) -> dict[str, Any] | None:
    """For the summary: shares of the well's largest rate, with it alone changing. Collective."""
    record, question, answers = result.records[well], result.question, result.shares.answers
    if record.repeats:
        warn(f"the well '{well}' repeats for ever, and is taken to be small. `solve` tests that.")
        return None
    rate, times = record.rates[np.abs(record.rates).argmax()], np.array(question.times)
    # Only the flows are wanted, so the map's times may be rough.
    settings = Settings(times=question.times or None, accuracy=0.01, tolerance=0.1, solver=solver)
    try:
        discrete, part_of = discretise_at_rest(model, reaches, lambda _: None, but_for=well)
        equations = discrete.equations
        assert not isinstance(equations, Problem)
        matrix = NewtonMatrix(equations, model.comm, solver, warn)
        solution, _, _ = nonlinear_response(
            discrete, equations, matrix, settings, lambda text: say(f"well {well}: {text}")
        )
    except (InputError, SolverError) as error:
        warn(f"the maps may not hold for the well '{well}': at its full rate, {error}")
        return None
    names = solution.flows.names
    parts = [
        [n for n in names if n == s or (s not in names and part_of.get(n) == s)]
        for s in answers.sources
    ]
    sums = np.array([np.isin(names, own) for own in parts], float)
    true = sums @ np.column_stack(
        [curves.flow_curves(solution, times).values, solution.flows.signals.change]
    )
    site = result.wells.only([result.wells.names.index(well)])
    final = record.final * result.shares.responses(site).finals[0]
    small = history_at(result.shares, site, [record], times).values[:, :-1]
    true, small = true / rate, np.vstack([small, final]).T[: len(true)] / rate
    source, when = np.unravel_index(np.abs(true - small).argmax(), true.shape)
    if abs(true - small)[source, when] > _NOTABLE:
        unit = solution.description.units["time"]
        moment = f"after {asked_time(times[when], unit)}" if when < len(times) else "in the end"
        warn(
            f"the well '{well}' is too large for the maps: {moment} it takes "
            f"{percent(true[source, when])} of its water from '{answers.sources[source]}', where a "
            f"small well takes {percent(small[source, when])}. The tables are for small wells too."
        )

    def entry(shares: np.ndarray) -> dict[str, Any]:
        return {"at_times": shares[:-1], "final": shares[-1]}

    entries = zip(answers.sources, true, small, strict=True)
    depletion = {name: {**entry(own), "small_well": entry(other)} for name, own, other in entries}
    return {"rate": -rate, "depletion": depletion}
