"""LAK. Each lake's stage is an unknown, and its row is the lake's water balance.

Through a connection flows conductance × wetted share × (max(stage, bed) − max(h, bed)).

MODFLOW stops a lake at its bottom, and cuts what is drawn from it to what there is. Here the stage
of an empty lake sinks up to `_FILM` below the bottom instead, and the demands fade over that depth.
"""

from collections.abc import Callable

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.modflow.equations import ramps
from rtfem.modflow.equations.network import Fixed, Network
from rtfem.modflow.equations.terms import OUTSIDE, Conditions, Route, Term, Values
from rtfem.modflow.packages import Lakes, LakeTable

_FILM = 1e-5
_GRAVITY = 9.80665
_WEIR_COEFFICIENT = 0.61


def add_lakes(network: Network, name: str, lakes: Lakes) -> None:
    """Add the lakes of a package."""
    count = len(lakes.stage)
    floor, near = np.full(count, np.inf), np.full(count, -1)
    np.minimum.at(floor, lakes.lake, lakes.bottom)
    near[lakes.lake] = lakes.cells
    conductance = np.bincount(lakes.lake, lakes.conductance, count)
    start = np.maximum(lakes.stage, floor)
    rows = network.add_heads(f"lake {{}} of {name}", near, start, conductance, floor - _FILM)
    held = lakes.constant | ~lakes.active
    network.fixed.append(Fixed(name, rows[held], lakes.stage[held]))
    network.inlets[name] = rows
    _add_connections(network, name, lakes, rows)
    _add_outlets(network, name, lakes, rows, floor, near)

    def specified(conditions: Conditions, stage: Values) -> list[Values]:
        rates = conditions.factor(name) * np.array([lakes.runoff, lakes.inflow, -lakes.withdrawal])
        gain, demand = np.maximum(rates, 0).sum(axis=0), np.maximum(-rates, 0).sum(axis=0)
        # This trickle lifts an empty lake that nothing is drawn from back to its bottom.
        trickle = 1e-6 * conductance * np.maximum(floor - stage, 0)
        return [gain - demand * _available(stage, floor) + trickle]

    network.terms.append(Term((rows,), (Route(target=rows),), specified))
    for lake, table in lakes.tables.items():
        _add_table(network, name, lakes, np.array([lake]), table, rows, floor)
    _add_beds(network, name, lakes, rows, floor)


def _available(stage: Values, floor: Floats) -> Values:
    """The share of its demands that a lake meets."""
    return np.minimum(1 + (stage - floor) / _FILM, 1)


def _add_surface(
    network: Network,
    name: str,
    lakes: Lakes,
    lake: Ints,
    rows: Ints,
    floor: Floats,
    areas: Callable[[Values], tuple[Values, Values]],
) -> None:
    """Rain and evaporation on `areas`, each of which belongs to a `lake`."""

    def rates(conditions: Conditions, stage: Values) -> list[Values]:
        catching, evaporating = areas(np.maximum(stage, floor[lake]))
        loss = lakes.evaporation[lake] * evaporating * _available(stage, floor[lake])
        return [conditions.factor(name) * (lakes.rainfall[lake] * catching - loss)]

    network.terms.append(Term((rows[lake],), (Route(target=rows[lake]),), rates))


def _add_beds(network: Network, name: str, lakes: Lakes, rows: Ints, floor: Floats) -> None:
    """The area and volume of lakes without tables, which stand on their vertical connections."""
    beds = (lakes.contact == "vertical") & ~np.isin(lakes.lake, list(lakes.tables))
    lake, area, bottom = lakes.lake[beds], lakes.area[beds], lakes.bottom[beds]

    def covered(stage: Values) -> Values:
        if lakes.surface_depth > 0:
            return area * ramps.rounded((stage - bottom) / lakes.surface_depth)
        return area * ramps.linear(1 + (stage - bottom) / _FILM)

    _add_surface(network, name, lakes, lake, rows, floor, lambda stage: (covered(stage),) * 2)
    network.stores.append((rows[lake], lambda s: covered(s) * np.maximum(s - bottom, 0)))


def _add_table(
    network: Network,
    name: str,
    lakes: Lakes,
    lake: Ints,
    table: LakeTable,
    rows: Ints,
    floor: Floats,
) -> None:
    embedded = str(lakes.contact[lakes.lake == lake][0]).startswith("embedded")

    def areas(stage: Values) -> tuple[Values, Values]:
        area = ramps.interpolated(stage, table.stage, table.surface_area)
        return table.surface_area[-1:] if embedded else area, area

    def volume(stage: Values) -> Values:
        above = table.surface_area[-1] * np.maximum(stage - table.stage[-1], 0)
        return ramps.interpolated(stage, table.stage, table.volume) + above

    _add_surface(network, name, lakes, lake, rows, floor, areas)
    network.stores.append((rows[lake], volume))


def _add_connections(network: Network, name: str, lakes: Lakes, rows: Ints) -> None:
    link, cells = network.drying.beneath(lakes.cells, lakes.contact == "vertical")
    link, cells = link[network.free(cells)], cells[network.free(cells)]
    lake, given, top, bottom = (
        lakes.lake[link],
        lakes.cells[link],
        lakes.top[link],
        lakes.bottom[link],
    )
    vertical, conductance = (
        lakes.contact[link] == "vertical",
        lakes.conductance[link] * lakes.active[lake],
    )
    always_full = np.where(vertical, top == bottom, ~network.cells.convertible[cells])
    newton = network.cells.newton[cells]
    embedded = np.flatnonzero(np.char.startswith(lakes.contact[link], "embedded"))

    def rates(conditions: Conditions, stage: Values, head: Values) -> list[Values]:
        levels = np.minimum(stage, top), np.minimum(head, top)
        level = np.where(newton, np.maximum(*levels), (levels[0] + levels[1]) / 2)
        level = np.where(always_full, top, level)
        wetted = ramps.rounded(ramps.share(level - bottom, top - bottom))
        for i in embedded:
            table = lakes.tables[lake[i]]
            assert table.wetted_area is not None
            wetted[i : i + 1] = ramps.interpolated(level[i : i + 1], table.stage, table.wetted_area)
        acts = conditions.wet[cells] & (~vertical | (conditions.highest_wet[given] == cells))
        return [
            acts * conductance * wetted * (np.maximum(stage, bottom) - np.maximum(head, bottom))
        ]

    network.terms.append(Term((rows[lake], cells), (Route(rows[lake], cells, name, lake),), rates))
    network.floods.append(
        lambda u: given[vertical & ((u[rows[lake]] > bottom) | ~lakes.active[lake])]
    )


def _add_outlets(
    network: Network, name: str, lakes: Lakes, rows: Ints, floor: Floats, near: Ints
) -> None:
    if not lakes.outlets:
        return
    lake, to, law, invert, width, roughness, slope, rate = (
        np.array([getattr(outlet, key) for outlet in lakes.outlets])
        for key in ("lake", "to", "law", "invert", "width", "roughness", "slope", "rate")
    )
    length, time, active = lakes.length_conversion, lakes.time_conversion, lakes.active[lake]
    manning = (
        length ** (1 / 3)
        * time
        * np.sqrt(np.maximum(slope, 0))
        / np.where(roughness > 0, roughness, np.inf)
    )
    weir = 2 / 3 * _WEIR_COEFFICIENT * np.sqrt(2 * _GRAVITY * length) * time
    coefficient = width * np.select([law == "manning", law == "weir"], [manning, weir])
    exponent, demand = np.where(law == "manning", 5 / 3, 3 / 2), -rate * (law == "specified")

    def rates(conditions: Conditions, stage: Values) -> list[Values]:
        depth = stage - invert - conditions.shift(name)
        over = depth.real > 0
        spill = over * coefficient * np.where(over, depth, 1) ** exponent
        met = np.where((demand > 0) & ~lakes.constant[lake], _available(stage, floor[lake]), 1)
        return [active * (spill + demand * met)]

    receiver = np.where(to >= 0, rows[to], OUTSIDE)
    offered, left = network.offer(name, near[lake])
    network.add_pipes(left, receiver)
    route = Route(rows[lake], np.where(offered == OUTSIDE, receiver, offered))
    network.terms.append(Term((rows[lake],), (route,), rates))
