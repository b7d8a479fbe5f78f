"""Water that is taken from a junction by a rule: the movers of MVR, and a stream's diversions."""

from collections import defaultdict

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.modflow.equations.network import Network
from rtfem.modflow.equations.terms import OUTSIDE, Conditions, Route, Term, Values
from rtfem.modflow.packages import Rule

type Take = tuple[Rule, float, int]  # its rule, its value, and the row that receives


def add_movers(network: Network) -> None:
    """Add the movers, once all packages have their offers and inlets."""
    takes: dict[tuple[int, int], list[Take]] = defaultdict(list)
    for mover in network.simulation.movers:
        offered, left = (int(rows[mover.provider_entry]) for rows in network.offers[mover.provider])
        inlet = int(network.inlets[mover.receiver][mover.receiver_entry])
        takes[offered, left].append((mover.rule, mover.value, inlet))
    add_takes(network, takes)


def add_takes(network: Network, takes: dict[tuple[int, int], list[Take]]) -> None:
    """For each pair of junctions, take water from the first in turn; the second gets the rest."""
    if not takes:
        return
    junctions, rests = np.array(list(takes)).T
    nothing: Take = ("upto", 0.0, OUTSIDE)
    turns: list[tuple[np.ndarray, Floats, Ints]] = []
    for turn in range(max(map(len, takes.values()))):
        rule, value, row = zip(
            *(t[turn] if turn < len(t) else nothing for t in takes.values()), strict=True
        )
        turns.append((np.array(rule), np.array(value), np.array(row)))

    def rates(conditions: Conditions, total: Values) -> list[Values]:
        taken, left = [], total
        for rule, value, _ in turns:
            by_rule = {
                "factor": np.minimum(value * total, left),
                "excess": np.maximum(left - value, 0),
                "threshold": value * (left.real >= value),
                "upto": np.minimum(left, value),
            }
            taken.append(np.select([rule == name for name in by_rule], list(by_rule.values())))
            left = left - taken[-1]
        return [*taken, left]

    routes = (*(Route(target=rows) for _, _, rows in turns), Route(target=rests))
    network.terms.append(Term((junctions,), routes, rates))
