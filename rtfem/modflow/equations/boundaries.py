"""The packages whose flow into a cell depends on that cell's head alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rtfem.modflow.equations import ramps
from rtfem.modflow.equations.network import Network
from rtfem.modflow.equations.terms import OUTSIDE, Conditions, Route, Term, Values
from rtfem.modflow.geometry import selected
from rtfem.modflow.packages import (
    Drains,
    Evapotranspiration,
    GeneralHeads,
    Package,
    Recharge,
    Rivers,
    Wells,
)


def _well(wells: Wells, height: Values, factor: float) -> Values:
    rate = factor * wells.rate
    if wells.reduction is None:
        return rate
    fades = (rate < 0) & (wells.reduction > 0)
    return np.where(fades, rate * ramps.cubic(ramps.share(height, wells.reduction)), rate)


def _recharge(recharge: Recharge, head: Values, factor: float) -> Values:
    return factor * recharge.rate


def _general_head(boundary: GeneralHeads, head: Values, shift: float) -> Values:
    return boundary.conductance * (boundary.head + shift - head)


def _river(rivers: Rivers, head: Values, shift: float) -> Values:
    return rivers.conductance * (rivers.stage + shift - np.maximum(head, rivers.bed))


def _drain(drains: Drains, head: Values, shift: float) -> Values:
    if drains.depth is None:
        return -drains.conductance * np.maximum(head - shift - drains.elevation, 0)
    height = np.maximum(head - shift - drains.elevation - np.minimum(drains.depth, 0), 0)
    ramp = ramps.cubic_to_linear if drains.cubic else ramps.linear
    return -drains.conductance * height * ramp(ramps.share(height, np.abs(drains.depth)))


def _evapotranspiration(plants: Evapotranspiration, head: Values, factor: float) -> Values:
    height = head - plants.surface
    if plants.depth_shares is None or plants.rate_shares is None:
        share = ramps.linear(ramps.share(height + plants.depth, plants.depth))
        if plants.surface_share is not None:  # with one segment it holds only above the surface
            share = np.where(height.real >= 0, plants.surface_share, share)
        return -factor * plants.rate * share
    ones = np.ones(len(head))
    depths = [0 * ones, *(plants.depth_shares.T * plants.depth), plants.depth]
    shares = [
        ones if plants.surface_share is None else plants.surface_share,
        *plants.rate_shares.T,
        0,
    ]
    met = sum(
        (shares[i] - shares[i + 1])
        * ramps.linear(ramps.share(height + depths[i + 1], depths[i + 1] - depths[i]))
        for i in range(len(depths) - 1)
    )
    return -factor * plants.rate * met


def add_boundary(network: Network, name: str, package: Package) -> None:
    """Add the flows of WEL, RCH, EVT, DRN, RIV or GHB."""
    areal = isinstance(package, Recharge | Evapotranspiration)
    falls = areal and not getattr(package, "fixed_cell", True)
    entry, cells = network.drying.beneath(package.cells, falls)
    entry, cells = entry[network.free(cells)], cells[network.free(cells)]
    entries: Any = selected(package, entry)
    given, offered = entries.cells, network.offer(name, package.cells)[0][entry]
    # In an unstructured grid, a cell beneath may be of another size.
    resized = network.cells.area[cells] / network.cells.area[given]
    bottom = network.cells.bottom[cells]
    laws: dict[str, Callable[[Conditions, Values], Values]] = {
        "wel": lambda c, head: _well(entries, head - bottom, c.factor(name)),
        "rch": lambda c, head: resized * _recharge(entries, head, c.factor(name)),
        "evt": lambda c, head: (
            resized * _evapotranspiration(entries, head - c.shift(name), c.factor(name))
        ),
        "drn": lambda c, head: _drain(entries, head, c.shift(name)),
        "riv": lambda c, head: _river(entries, head, c.shift(name)),
        "ghb": lambda c, head: _general_head(entries, head, c.shift(name)),
    }
    law, moved = laws[package.kind], bool((offered != OUTSIDE).any())

    def rates(conditions: Conditions, head: Values) -> list[Values]:
        acts = conditions.wet[cells]
        if falls:
            acts &= conditions.highest_wet[given] == cells
        if areal:
            acts &= ~conditions.flooded[cells]
        inflow = law(conditions, head) * acts
        return [inflow, np.maximum(-inflow, 0)] if moved else [inflow]

    routes = Route(target=cells, package=name, entry=entry), Route(target=offered)
    linear = package.kind in ("rch", "ghb")
    linear |= isinstance(package, Wells) and (
        package.reduction is None or not package.reduction.any()
    )
    if len(cells):
        network.terms.append(Term((cells,), routes[: 1 + moved], rates, linear and not moved))
