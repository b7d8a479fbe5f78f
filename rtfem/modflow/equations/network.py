"""The unknowns and terms of a simulation, as its packages add them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.modflow.equations.drying import Drying
from rtfem.modflow.equations.terms import OUTSIDE, Route, Term, Values
from rtfem.modflow.simulation import Simulation


@dataclass(frozen=True)
class Unknowns:
    """Unknowns of one kind, which follow those of the cells."""

    rows: Ints
    label: str  # with {} for the number of each
    numbers: Ints  # from 0
    cells: Ints  # near which each lies, or -1
    start: Floats
    conductance: Floats | None = None  # to the aquifer, of a head or stage; None for flows
    least: Floats | float = -np.inf


@dataclass(frozen=True)
class Fixed:
    """Rows whose heads a package sets."""

    package: str
    rows: Ints
    heads: Floats


class Network:
    """Collects unknowns, terms and stores of water.

    A flow that is an unknown is that through a *junction*. Its row says that it equals what the
    terms bring there, and other terms then take it on to wherever it goes.
    """

    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.cells = simulation, simulation.cells
        self.size = len(self.cells.node)
        self.drying = Drying(simulation)
        self.constant_head = np.zeros(self.size, bool)
        self.unknowns: list[Unknowns] = []
        self.terms: list[Term] = []
        self.fixed: list[Fixed] = []
        self.stores: list[tuple[Ints, Callable[[Values], Values]]] = []
        self.floods: list[Callable[[Floats], Ints]] = []  # each gives the cells under a lake
        self.inlets: dict[str, Ints] = {}  # by package, the rows that receive from movers
        self.offers: dict[str, tuple[Ints, Ints]] = {}  # the junctions before and after movers

    def free(self, cells: Ints) -> Mask:
        """Which of `cells` are active and have no constant head."""
        return (cells >= 0) & ~self.constant_head[cells]

    def add_heads(
        self,
        label: str,
        cells: Ints,
        start: Floats,
        conductance: Floats,
        least: Floats | float = -np.inf,
    ) -> Ints:
        """Add the heads or stages of lakes or wells, and return their rows."""
        rows = self._new_rows(len(cells))
        self.unknowns.append(
            Unknowns(rows, label, np.arange(len(cells)), cells, start, conductance, least)
        )
        return rows

    def add_junctions(
        self, label: str, cells: Ints, which: Ints | None = None, signed: bool = False
    ) -> Ints:
        """Add junctions for the entries `which`, or for all, and return the row of each entry.

        The entries lie near `cells`. Those without a junction get the row OUTSIDE.
        """
        which = np.arange(len(cells)) if which is None else which
        rows, of_entry = self._new_rows(len(which)), np.full(len(cells), OUTSIDE)
        of_entry[which] = rows
        if len(which):
            least = -np.inf if signed else 0.0
            self.unknowns.append(
                Unknowns(rows, label, which, cells[which], np.zeros(len(rows)), least=least)
            )
            self.terms.append(Term((rows,), (Route(source=rows),), lambda _, q: [q], linear=True))
        return of_entry

    def add_pipes(self, junctions: Ints, targets: Ints, shares: Floats | float = 1.0) -> None:
        """Take shares of the flows through `junctions` on to the rows `targets`."""
        used = (junctions != OUTSIDE) & (targets != OUTSIDE)
        share = np.broadcast_to(shares, used.shape)[used]
        if used.any():
            route = Route(target=targets[used])
            self.terms.append(
                Term((junctions[used],), (route,), lambda _, q: [share * q], linear=True)
            )

    def offer(self, package: str, cells: Ints) -> tuple[Ints, Ints]:
        """The junctions for what a package's entries offer to movers, and for what these leave."""
        movers = self.simulation.movers
        which = np.unique([m.provider_entry for m in movers if m.provider == package]).astype(int)
        self.offers[package] = (
            self.add_junctions(
                f"what entry {{}} of {package} offers to movers", cells, which, signed=True
            ),
            self.add_junctions(
                f"what movers leave of entry {{}} of {package}", cells, which, signed=True
            ),
        )
        return self.offers[package]

    def _new_rows(self, count: int) -> Ints:
        self.size += count
        return np.arange(self.size - count, self.size)
