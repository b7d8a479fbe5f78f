"""What is in another state after the change than before it: rivers, drains, roots and ground."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.parallel import summed
from rtfem.fem.equations import NonlinearEquations
from rtfem.fem.evapotranspiration import EVAPOTRANSPIRATION
from rtfem.fem.feasibility import SHORTFALL, first_place, rate_unit
from rtfem.model.boundaries import Drain, Inflow
from rtfem.model.values import switches
from rtfem.solvers.description import Outcome, Review, Section

#: For each kind of switch: its state when on, and the words for going off and coming on.
_WORDS = {
    "river": ("connected", "disconnects", "reconnects"),
    "drain": ("flowing", "stops", "starts"),
    "evapotranspiration": ("active", "stops", "starts"),
    "ground": ("wet", "falls_dry", "wets"),
    "confinement": ("confined", "becomes_unconfined", "becomes_confined"),
}
_OF_AQUIFER = ("ground", "confinement")  # the other kinds belong to a named flow


@dataclass(frozen=True)
class _Switch:
    """Amounts are lengths, areas or counts of points, as `unit` says."""

    name: str
    kind: str
    unit: str
    whole: float
    before: float
    after: float
    off: float
    on: float

    def summary(self) -> dict[str, Any]:
        state, off, on = _WORDS[self.kind]
        return {
            "unit": self.unit,
            "total": self.whole,
            f"{state}_before": self.before,
            f"{state}_after": self.after,
            off: self.off,
            on: self.on,
        }

    def sentences(self) -> Iterator[str]:
        subjects = {
            **dict.fromkeys(_OF_AQUIFER, "The aquifer"),
            EVAPOTRANSPIRATION: "Evapotranspiration",
        }
        subject = subjects.get(self.kind, f"The {self.kind} '{self.name}'")
        for amount, verb in zip((self.off, self.on), _WORDS[self.kind][1:], strict=True):
            if amount >= (1 - 1e-9) * self.whole:
                yield f"{subject} {verb.replace('_', ' ')} altogether."
            elif amount:
                extent = (
                    f"{'at' if self.unit == 'points' else 'over'} {_figure(amount)} {self.unit}"
                )
                share = f"{100 * amount / self.whole:.2g} %"
                yield f"{subject} {verb.replace('_', ' ')} {extent}, which is {share} of it."


def _figure(amount: float) -> str:
    return f"{float(f'{amount:.3g}'):,.12g}"


def review_switches(equations: NonlinearEquations, volumes: Floats, outcome: Outcome) -> Review:
    """Collective. `volumes` are those that the nodes stand for."""
    count = len(equations.timings)
    ends = (outcome.before, np.zeros(count)), (outcome.after, np.ones(count))
    found = [*_of_exchanges(equations, ends), *_of_ground(equations, volumes, outcome)]
    found = [switch for switch in found if switch.whole]
    sentences = [sentence for switch in found for sentence in switch.sentences()]
    if outcome.linearised and sentences:
        sentences.insert(
            0, "The linearised answer leaves out what follows, but its heads imply it."
        )
    rows = [
        [s.name, _WORDS[s.kind][0], s.unit, *map(_figure, (s.whole, s.before, s.after))]
        for s in found
    ]
    columns = ["part", "state", "unit", "in all", "before", "after"]
    nothing = ["Nothing switches between the start and the end."]
    summary = {
        "boundaries": {s.name: s.summary() for s in found if s.kind not in _OF_AQUIFER},
        **{s.kind: s.summary() for s in found if s.kind in _OF_AQUIFER},
    }
    warnings = (
        [] if outcome.linearised else [*_withheld(equations, *ends[1]), *_ponds(equations, outcome)]
    )
    return Review(
        [*warnings, *_above_top(equations, outcome)],
        {"switched": summary},
        [Section("What switched", sentences or nothing, columns, rows)],
    )


def _unit(equations: NonlinearEquations, dim: int) -> str:
    length = equations.terms.model.units.length
    return ["points", length, f"{length}²", f"{length}³"][dim]


def _amounts(measure: Floats, before: Mask, after: Mask) -> list[Floats]:
    return [measure * part for part in (True, before, after, before & ~after, after & ~before)]


def _of_exchanges(equations: NonlinearEquations, ends: Any) -> Iterator[_Switch]:
    terms, exchanges, mesh = equations.terms, equations.terms.exchanges, equations.space.mesh
    states = []
    for state, made in ends:
        heads, law = exchanges.to_sites @ equations.ghosted(state), exchanges.law(made)
        states.append((heads - 1e-9 * (1 + np.abs(heads)) > law.low) & (law.conductance > 0))
    amounts = np.transpose(
        [exchanges.totals(a) for a in _amounts(exchanges.ramps.measure, *states)]
    )
    for name, figures in zip(terms.names, amounts.tolist(), strict=False):
        condition = terms.model.boundaries.get(name)
        if switches(condition):
            kind = "drain" if isinstance(condition, Drain) else "river"
            yield _Switch(name, kind, _unit(equations, mesh.boundary(name).dim), *figures)
        elif condition is None and name == EVAPOTRANSPIRATION:
            yield _Switch(name, name, _unit(equations, mesh.dim - (2 in mesh.axes)), *figures)


def _of_ground(
    equations: NonlinearEquations, volumes: Floats, outcome: Outcome
) -> Iterator[_Switch]:
    table, space = equations.terms.water_table, equations.space
    if table is None:
        return
    ends = outcome.before, outcome.after
    # A head that is held at the bottom is an outlet, and no dry ground.
    wet = [~equations.dry(state) | equations.fixed for state in ends]
    confined = [state > table.ceiling + equations.thin for state in ends]
    capped = volumes * np.isfinite(table.ceiling)
    for kind, measure, states in (("ground", volumes, wet), ("confinement", capped, confined)):
        figures = summed(space.comm, [part.sum() for part in _amounts(measure, *states)])
        yield _Switch("aquifer", kind, _unit(equations, space.mesh.dim), *figures.tolist())


def _withheld(equations: NonlinearEquations, state: Floats, made: Floats) -> Iterator[str]:
    """Stated outflows that dry ground cannot meet. A well that it cannot meet is an error."""
    terms, exchanges, heads = equations.terms, equations.terms.exchanges, equations.ghosted(state)
    wanted = exchanges.wanted(heads, made).clip(max=0)
    asked, met = (
        -exchanges.totals(wanted),
        -exchanges.totals(exchanges.inflows(heads, made).clip(max=0)),
    )
    keys = {len(terms.names): "recharge"} | {
        number: f"boundary.{name}.inflow"
        for number, name in enumerate(terms.names)
        if isinstance(terms.model.boundaries.get(name), Inflow)
    }
    for number, key in keys.items():
        if asked[number] - met[number] > SHORTFALL * asked[number]:
            yield (
                f"{key} is to take {asked[number]:.4g} {rate_unit(terms)}, but gets only "
                f"{max(met[number], 0):.3g} in the end, as the ground there falls dry."
            )


def _ponds(equations: NonlinearEquations, outcome: Outcome) -> Iterator[str]:
    """Hollows that the steady state has dry, although no water could have left them."""
    space, exchanges, dry = equations.space, equations.terms.exchanges, equations.dry(outcome.after)
    if not any(space.comm.allgather((dry & ~equations.dry(outcome.before)).any())):
        return
    heads = equations.ghosted(outcome.after + equations.thin)
    taking = exchanges.wanted(heads, np.ones(len(equations.timings))) < 0
    outlets = ~dry | equations.fixed | (space.added_up(exchanges.ramps.dofs, taking[:, None]) > 0)
    # The level at which each node spills towards an outlet. Each round crosses one more cell.
    spill, changed = np.where(outlets, outcome.after, np.inf), True
    while any(space.comm.allgather(changed)):
        around = space.ghosted(spill)[space.cell_dofs].min(axis=1, keepdims=True)
        lowest = space.least(space.cell_dofs, np.broadcast_to(around, space.cell_dofs.shape))
        lowered = np.where(outlets, spill, np.maximum(lowest, equations.floor))
        spill, changed = lowered, bool((lowered < spill).any())
    trapped = dry & (np.minimum(spill, outcome.before) > equations.floor + equations.thin)
    if where := first_place(space, trapped):
        yield (
            f"water is left behind in a closed hollow of the bottom, as at {where}. The model lets "
            "it seep away very slowly, so the storage's change and time are too large. Keep a "
            "little recharge there, or fill the hollow in."
        )


def _above_top(equations: NonlinearEquations, outcome: Outcome) -> Iterator[str]:
    if (table := equations.terms.water_table) is None:
        return
    highest = np.maximum(outcome.before, outcome.after)
    above = (highest > table.lacks_confined_storage() + equations.thin) & ~equations.fixed
    if where := first_place(equations.space, above):
        yield (
            f"the head is above the aquifer's top, as at {where}, and there is no "
            "confined_storage, so the specific yield holds there too. If the aquifer is confined "
            "there, give one. If the top is the land, let a drain take the water."
        )
