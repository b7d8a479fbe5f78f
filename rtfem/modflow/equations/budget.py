"""The flow from each package into the aquifer."""

import numpy as np
from scipy import sparse

from rtfem.base.arrays import Floats, Ints
from rtfem.modflow.equations.terms import OUTSIDE, Conditions, Term, net_outflow
from rtfem.modflow.packages import ConstantHeads, Lakes, MultiAquiferWells, Package


def entry_count(package: Package) -> int:
    """How many rows, reaches, lakes or wells a package has."""
    if isinstance(package, Lakes | MultiAquiferWells):
        return len(package.active)
    return len(package.cells)


class Budget:
    """Flows by entry, and their gradients. A constant head supplies all that its cell loses."""

    def __init__(self, packages: dict[str, Package], terms: list[Term], size: int) -> None:
        self._counts, self._size = {name: entry_count(p) for name, p in packages.items()}, size
        self._terms = [term for term in terms if any(route.package for route in term.routes)]
        self._held: dict[str, Ints] = {}
        claimed = np.zeros(size + 1, bool)
        for name, package in reversed(packages.items()):
            if isinstance(package, ConstantHeads):
                # Of several constant heads in one cell, the last holds.
                last = len(package.cells) - 1 - np.unique(package.cells[::-1], return_index=True)[1]
                self._held[name] = np.full(len(package.cells), OUTSIDE)
                last = last[~claimed[package.cells[last]]]
                self._held[name][last], claimed[package.cells[last]] = package.cells[last], True
        claimed[OUTSIDE] = False
        self._around_held = [
            term
            for term in terms
            if any(claimed[rows].any() for route in term.routes for rows, _ in route.ends())
        ]

    def flows(self, conditions: Conditions, u: Floats) -> dict[str, Floats]:
        """By package, the flow of each entry."""
        flows = {name: np.zeros(count) for name, count in self._counts.items()}
        for term in self._terms:
            for route, flow in zip(term.routes, term.flows(conditions, u), strict=True):
                if route.package is not None and route.entry is not None:
                    np.add.at(flows[route.package], route.entry, flow)
        if self._held:
            outflow = np.append(net_outflow(self._around_held, conditions, u), 0)
            np.subtract.at(outflow, conditions.stresses.well_cells, conditions.stresses.well_rates)
            flows |= {name: outflow[rows] for name, rows in self._held.items()}
        return flows

    def gradients(self, conditions: Conditions, u: Floats) -> dict[str, sparse.csr_array]:
        """By package, a row of derivatives for each entry."""
        parts = {name: [(np.empty(0), np.empty(0, int), np.empty(0, int))] for name in self._counts}
        for term in self._terms:
            for route, index, slope in term.slopes(conditions, u):
                if route.package is not None and route.entry is not None:
                    parts[route.package].append((slope, route.entry, index))
        entries = {name: np.full(self._size + 1, -1) for name in self._held}
        for name, rows in self._held.items():
            entries[name][rows[rows != OUTSIDE]] = np.flatnonzero(rows != OUTSIDE)
        for term in self._around_held:
            for route, index, slope in term.slopes(conditions, u):
                for rows, sign in route.ends():
                    for name, entry in entries.items():
                        held = entry[rows] >= 0
                        parts[name].append((sign * slope[held], entry[rows[held]], index[held]))
        gradients = {}
        for name, triples in parts.items():
            slope, entry, index = map(np.concatenate, zip(*triples, strict=True))
            gradients[name] = sparse.csr_array(
                (slope, (entry, index)), (self._counts[name], self._size)
            )
        return gradients
