"""UZF at steady state: infiltration that is not rejected, seepage, and evapotranspiration."""

import numpy as np

from rtfem.modflow.equations import ramps
from rtfem.modflow.equations.network import Network
from rtfem.modflow.equations.terms import OUTSIDE, Conditions, Route, Term, Values
from rtfem.modflow.packages import UnsaturatedZone


def add_unsaturated_zone(network: Network, name: str, zone: UnsaturatedZone) -> None:
    """Add the entries of a package."""
    cells, free = zone.cells, network.free(zone.cells)
    moved = np.unique([m.receiver_entry for m in network.simulation.movers if m.receiver == name])
    inlets = network.add_junctions(
        f"what movers bring to entry {{}} of {name}", cells, moved.astype(int)
    )
    network.inlets[name] = inlets
    # What an entry does not meet of the demand for evapotranspiration passes to the one beneath.
    lower = np.unique(zone.below[zone.below >= 0]) if zone.evapotranspiration.any() else moved[:0]
    demands = network.add_junctions(f"the demand on entry {{}} of {name}", cells, lower.astype(int))
    bottom, depth = network.cells.bottom[cells], zone.extinction_depth
    reached = depth > zone.surface - network.cells.top[cells] + 1e-3

    def rates(
        conditions: Conditions, head: Values, brought: Values, passed: Values
    ) -> list[Values]:
        acts, height = free & conditions.wet[cells], head - zone.surface
        supply = conditions.factor(name) * zone.infiltration + brought * (inlets != OUTSIDE)
        room = np.where(zone.at_surface, ramps.linear(ramps.share(-height, zone.surface_depth)), 1)
        recharge = np.minimum(supply, zone.capacity) * room
        seepage = (
            zone.seepage_conductance
            * height
            * ramps.cubic_to_linear(ramps.share(height, zone.surface_depth))
        )
        demand = zone.evapotranspiration + passed * ((demands != OUTSIDE) & reached)
        roots = ramps.share(height + depth, depth)
        met = (
            ramps.cubic(roots * 1e3)
            if zone.square_evapotranspiration
            else ramps.linear(roots) * ramps.cubic(roots * 1e4)
        )
        loss = demand * met * (acts & (head.real >= bottom) & (depth >= 1e-6))
        return [
            acts * (recharge - seepage) - loss,
            acts * (supply - recharge + seepage),
            demand - loss,
        ]

    inputs = cells, *(np.where(rows == OUTSIDE, cells, rows) for rows in (inlets, demands))
    routes = (
        Route(target=cells, package=name, entry=np.arange(len(cells))),
        Route(target=network.offer(name, cells)[0]),
        Route(target=np.where(zone.below >= 0, demands[zone.below], OUTSIDE)),
    )
    network.terms.append(Term(inputs, routes, rates))
