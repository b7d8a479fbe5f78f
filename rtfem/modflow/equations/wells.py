"""MAW. The head in each well is an unknown, and its row is the well's water balance."""

import numpy as np

from rtfem.base.arrays import Ints
from rtfem.modflow.equations import ramps
from rtfem.modflow.equations.network import Fixed, Network
from rtfem.modflow.equations.terms import OUTSIDE, Conditions, Route, Term, Values
from rtfem.modflow.packages import MultiAquiferWells


def add_wells(network: Network, name: str, wells: MultiAquiferWells) -> None:
    """Add the wells of a package."""
    count = len(wells.head)
    near = np.full(count, -1)
    near[wells.well] = wells.cells
    conductance = np.bincount(wells.well, wells.conductance, count)
    rows = network.add_heads(f"well {{}} of {name}", near, wells.head, conductance)
    held = wells.constant | ~wells.active
    network.fixed.append(Fixed(name, rows[held], wells.head[held]))
    network.inlets[name] = rows

    limited = np.flatnonzero(~np.isnan(wells.head_limit))
    label = f"the yield of well {{}} of {name} at its head limit"
    yields = network.add_junctions(label, near, limited, signed=True)
    _add_screens(network, name, wells, rows, yields)
    _add_pumps(network, name, wells, rows, yields, network.offer(name, near)[0])
    brim = np.where(wells.flowing_conductance > 0, wells.flowing_elevation, np.inf)
    network.stores.append(
        (rows, lambda head: wells.storage_area * (np.minimum(head, brim) - wells.head))
    )


def _add_screens(
    network: Network, name: str, wells: MultiAquiferWells, rows: Ints, yields: Ints
) -> None:
    """The flow from the wells into the cells, and what the cells would yield at the head limits."""
    used = wells.cells >= 0
    well, cells, bottom = wells.well[used], wells.cells[used], wells.screen_bottom[used]
    length, full = wells.screen_top[used] - bottom, wells.conductance[used] * wells.active[well]
    convertible, newton = network.cells.convertible[cells], network.cells.newton[cells]
    limit = np.maximum(np.nan_to_num(wells.head_limit[well]), bottom)

    def rates(conditions: Conditions, level: Values, head: Values) -> list[Values]:
        heights = np.maximum(level - bottom, 0), np.maximum(head - bottom, 0)
        upstream = ramps.rounded(ramps.share(np.maximum(*heights), length))
        mean = ramps.linear(ramps.share((heights[0] + heights[1]) / 2, length))
        saturation = np.where(convertible, np.where(newton, upstream, mean), 1)
        conductance = full * saturation * conditions.wet[cells]
        difference = level - head
        if wells.flow_correction:  # the lower head counts as no lower than the screen
            seeps = (level.real < bottom) | (convertible & (head.real < bottom))
            corrected = np.where(
                head.real > level.real,
                np.maximum(level, bottom) - head,
                level - np.maximum(head, bottom),
            )
            difference = np.where(seeps, corrected, difference)
        return [conductance * difference, conductance * (heights[1] + bottom - limit)]

    routes = Route(rows[well], cells, name, well), Route(target=yields[well])
    linear = not (convertible.any() or wells.flow_correction or (yields != OUTSIDE).any())
    network.terms.append(Term((rows[well], cells), routes, rates, linear))


def _add_pumps(
    network: Network, name: str, wells: MultiAquiferWells, rows: Ints, yields: Ints, offered: Ints
) -> None:
    """What is pumped, and what flows out by itself."""
    limited, scaled, flowing = (
        yields != OUTSIDE,
        ~np.isnan(wells.pump_elevation),
        wells.flowing_conductance > 0,
    )
    limit, pump, fading, brim, opening = (
        np.nan_to_num(values)
        for values in (
            wells.head_limit,
            wells.pump_elevation,
            wells.scaling_length,
            wells.flowing_elevation,
            wells.flowing_length,
        )
    )

    def overflow(level: Values) -> Values:
        return (
            wells.flowing_conductance
            * ramps.cubic(ramps.share(level - brim, opening))
            * (level - brim)
        )

    def rates(conditions: Conditions, level: Values, at_limit: Values) -> list[Values]:
        wanted = conditions.factor(name) * wells.rate * wells.active
        submerged = ramps.cubic(ramps.share(level - pump, fading))
        rate = wanted * np.where(scaled, np.where(wanted < 0, submerged, 1 - submerged), 1)
        possible = np.maximum(np.sign(wanted) * (overflow(limit) - at_limit), 0)
        rate = np.where(limited, np.sign(wanted) * np.minimum(possible, np.abs(wanted)), rate)
        spill = overflow(level) * wells.active
        return [rate - spill, spill - rate * (wanted < 0)]

    linear = not (limited | scaled | flowing).any()
    routes = Route(target=rows), Route(target=offered)
    network.terms.append(Term((rows, np.where(limited, yields, rows)), routes, rates, linear))
