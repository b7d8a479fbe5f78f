"""The flows that have names: "sfr_0" is a package, and "sfr_0.mill_creek" a part of it."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from rtfem.base.arrays import Ints
from rtfem.modflow.equations import Equations
from rtfem.modflow.equations.budget import entry_count
from rtfem.modflow.packages import ConstantHeads


class NamedFlows:
    """Adds up the flows of entries, which stand package after package, by name.

    Parameters
    ----------
    equations : Equations
    groups : mapping
        For each package that is to have a name, the entries of each of its parts.

    Attributes
    ----------
    names : list of str
        The packages, and then the parts.
    parts : dict
        The package of each part.
    sums : sparse array
        A row for each name, with a one for each of its entries.
    held : dict
        For the names of constant heads, the cells that they hold.
    """

    def __init__(
        self, equations: Equations, groups: Mapping[str, Mapping[str, Ints | Sequence[int]]]
    ) -> None:
        packages = equations.simulation.packages
        counts = [entry_count(package) for package in packages.values()]
        starts = dict(zip(packages, np.cumsum([0, *counts]), strict=False))
        entries = {name: starts[name] + np.arange(entry_count(packages[name])) for name in groups}
        self.parts: dict[str, str] = {}
        for package, own in groups.items():
            for part, chosen in own.items():
                if (name := f"{package}.{part}") not in entries:
                    entries[name], self.parts[name] = entries[package][np.asarray(chosen)], package
        self.names = list(entries)
        columns = np.concatenate([np.empty(0, int), *entries.values()])
        firsts = np.cumsum([0, *map(len, entries.values())])
        self.sums = sparse.csr_array(
            (np.ones(len(columns)), columns, firsts), (len(entries), sum(counts))
        )

        # Of several constant heads in one cell, the last holds.
        holder, cell_of_entry = np.full(equations.cell_count + 1, -1), np.full(sum(counts), -1)
        constant = [name for name, p in packages.items() if isinstance(p, ConstantHeads)]
        for name in constant:
            cells = packages[name].cells
            np.maximum.at(holder, cells, starts[name] + np.arange(len(cells)))
        cells = np.flatnonzero(holder[:-1] >= 0)
        cell_of_entry[holder[cells]] = cells
        self.held: dict[str, Ints] = {
            name: np.setdiff1d(cell_of_entry[own], [-1])
            for name, own in entries.items()
            if self.parts.get(name, name) in constant
        }
