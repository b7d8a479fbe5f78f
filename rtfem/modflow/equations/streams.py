"""SFR. The unknowns are the flows into and out of each reach.

A reach's depth d is the one at which Manning's formula carries the flow at its middle:

    Q(d) = inflow + (rain + runoff − evaporation − leakage(d)) / 2,
    leakage(d) = K × length × perimeter(d) / thickness × (bed top + d − max(h, bed bottom)).

It loses no more than it has, and the rest flows out.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.modflow.equations.channels import Channels, Ratings, Rectangles, Sections
from rtfem.modflow.equations.movers import Take, add_takes
from rtfem.modflow.equations.network import Network
from rtfem.modflow.equations.terms import OUTSIDE, STEP, Conditions, Route, Term, Values
from rtfem.modflow.packages import Streams


def add_streams(network: Network, name: str, streams: Streams) -> None:
    """Add the reaches of a package, and the way from each to the next."""
    inlets = network.add_junctions(f"the inflow of reach {{}} of {name}", streams.cells)
    outlets = network.add_junctions(f"the outflow of reach {{}} of {name}", streams.cells)
    network.inlets[name] = inlets
    reach, cells = network.drying.beneath(streams.cells)
    shaped, rated = (np.isin(reach, list(d)) for d in (streams.cross_sections, streams.ratings))
    for part in streams.active[reach] & [shaped, rated, ~shaped & ~rated]:
        if part.any():
            network.terms.append(_reaches(name, streams, reach[part], cells[part], inlets, outlets))

    onward = _after_diversions(network, name, streams, inlets, outlets)
    offered, left = network.offer(name, streams.cells)
    network.add_pipes(onward, offered)
    onward = np.where(left == OUTSIDE, onward, left)
    network.add_pipes(onward[streams.upstream], inlets[streams.downstream], streams.share)


def _after_diversions(
    network: Network, name: str, streams: Streams, inlets: Ints, outlets: Ints
) -> Ints:
    """Add the diversions, and return the junction of each reach that they leave the rest in."""
    onward, seen, turns = outlets, Counter[int](), list[dict[int, Take]]()
    for diversion in streams.diversions:
        if seen[diversion.reach] == len(turns):
            turns.append({})
        take = diversion.rule, diversion.value, int(inlets[diversion.to])
        turns[seen[diversion.reach]][diversion.reach] = take
        seen[diversion.reach] += 1
    for number, turn in enumerate(turns, 1):
        label = f"the flow past diversion {number} from reach {{}} of {name}"
        rests = network.add_junctions(label, streams.cells, np.array(list(turn)))
        add_takes(network, {(onward[reach], rests[reach]): [take] for reach, take in turn.items()})
        onward = np.where(rests == OUTSIDE, onward, rests)
    return onward


def _reaches(
    name: str, streams: Streams, reach: Ints, cells: Ints, inlets: Ints, outlets: Ints
) -> Term:
    """Leakage and outflow. A reach comes once for each cell that may be the highest wet one."""
    channels: Channels = Rectangles(streams.width[reach])
    if reach[0] in streams.cross_sections:
        channels = Sections([streams.cross_sections[r] for r in reach])
    elif reach[0] in streams.ratings:
        channels = Ratings([streams.ratings[r] for r in reach])
    length, given, linked = streams.length[reach], streams.cells[reach], cells >= 0
    bed_top, thickness = streams.bed_top[reach], np.where(linked, streams.bed_thickness[reach], 1)
    leakance = linked * streams.bed_k[reach] * length / thickness
    manning = streams.manning_constant * np.sqrt(streams.slope[reach]) / streams.roughness[reach]
    lateral = streams.rainfall[reach] * channels.width * length + streams.runoff[reach]
    specified, evaporation = streams.inflow[reach], streams.evaporation[reach] * length
    fixed = ~np.isnan(streams.fixed_stage[reach])
    fixed_depth = np.where(fixed, np.maximum(streams.fixed_stage[reach] - bed_top, 0), 0)
    leakance = leakance * (~fixed | (fixed_depth > 0))

    def rates(conditions: Conditions, upstream: Values, head: Values) -> list[Values]:
        factor, bed = conditions.factor(name), leakance * conditions.wet[cells]
        inflow = upstream + factor * specified
        rise = np.maximum(head - conditions.shift(name) - bed_top, -thickness)

        def balance(depth: Values, inflow: Values, rise: Values) -> tuple[Values, Values, Values]:
            """By how much Manning's flow exceeds that at the middle; the supply; the leakage."""
            conveyance, perimeter, top_width = channels.wetted(depth)
            supply = np.maximum(inflow + factor * (lateral - evaporation * top_width), 0)
            leakage = bed * perimeter * (depth - rise)
            return manning * conveyance - (inflow + supply - leakage) / 2, supply, leakage

        flow = np.maximum(inflow.real + factor * lateral, 0) + np.maximum(inflow.real, 0)
        gain = bed * channels.width * np.maximum(rise.real, 0)
        guess = ((flow + gain) / (2 * manning * channels.width)) ** 0.6
        depth, slope = _root(lambda d: balance(d, inflow.real, rise.real)[0], guess)
        # One more step of Newton's method carries the derivatives through the root.
        depth = depth - balance(depth, inflow, rise)[0] / np.where(slope > 0, slope, np.inf)
        _, supply, leakage = balance(np.where(fixed, fixed_depth, depth), inflow, rise)
        leakage = np.minimum(leakage, supply)
        chosen = ~linked | (conditions.highest_wet[given] == cells)
        return [chosen * leakage, chosen * (supply - leakage)]

    inputs = inlets[reach], np.where(linked, cells, inlets[reach])
    routes = Route(target=cells, package=name, entry=reach), Route(target=outlets[reach])
    return Term(inputs, routes, rates)


def _root(function: Callable[[Values], Values], guess: Floats) -> tuple[Floats, Floats]:
    """The depths at which a rising function is zero, and its slopes there; both 0 if it is dry."""
    dry = (guess <= 0) | (function(1e-9 * guess) >= 0)
    depth, low, high = np.where(dry, 0, guess), np.zeros(len(guess)), np.full(len(guess), np.inf)
    for _ in range(100):
        stepped = function(depth + 1j * STEP)
        value, slope = stepped.real, stepped.imag / STEP
        low, high = np.where(value < 0, depth, low), np.where(value < 0, high, depth)
        newton = depth - value / np.where(slope > 0, slope, np.nan)
        between = np.where(high < np.inf, (low + high) / 2, 2 * depth)
        usable = (newton >= low) & (newton <= np.minimum(high, 10 * depth))
        new = np.where(dry, 0, np.where(usable, newton, between))
        if not (np.abs(new - depth) > 1e-11 * depth).any():
            break
        depth = new
    # Where a flat bench floods, the perimeter jumps, and the root may be at the jump.
    return depth, slope * (~dry & (np.abs(newton - depth) <= 1e-6 * depth))
