"""The curves that a record is compared with.

A shape is a set of functions of u = t / τ. The first is the remaining fraction of the change,
which starts at 1. The others start at 0 and bend it; their amplitudes have normal priors. Given τ,
a fit is therefore linear.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise, product

import numpy as np
from scipy.special import exp1

from rtfem.base.arrays import Floats
from rtfem.series import slow_tails, type_curves
from rtfem.series.type_curves import LOG_TIMES

# Decay rates as multiples of the slowest among them; between them they mimic any faster decay.
_FASTER = np.array([1, 1.8, 3.3, 6.5, 14, 35, 100, 400, 2500])
_PLACES = np.log([1.0, 0.65, 0.42, 0.25, 0.13, 0.06])  # along a strip, from its river
_LOG_DELAYS = np.array([2, 0.8, -0.4, -1.6, -3, -4.5, -6.5, -8.5, -11, -14])
_SLOW_SHARES = (0.12, 0.25, 0.45, 0.75)
_RATE_RATIOS = (1.7, 2.7, 5, 10, 25)
_LOG_STORAGES = np.log([1, 0.1, 1e-2, 1e-3, 1e-5, 1e-8])
_LOG_US = np.array([-2, -4, -7, -12])
_LOG_RATIOS = np.array([0.2, 1, 2, 3.5, 5.5])


@dataclass(frozen=True)
class CurveFamily:
    name: str
    functions: Callable[[Floats], Floats]  # adds a last axis to u
    spreads: Floats  # a row of the bends' standard deviations, as shares of the change, per prior
    odds: float
    settles: bool = True
    # Bounds on τ, in lengths of the record.
    shortest: float | None = None
    longest: float = 30.0
    has_slow_tail: bool = False  # a power of time, and no exponential


@cache
def shapes() -> tuple[CurveFamily, ...]:
    """Shapes that settle, with odds that sum to 1; then their rivals, which never do."""
    settling = (
        *_family("a strip under recharge", 0.4, _along(type_curves.strip_under_recharge, _PLACES)),
        *_family("a strip beside a river", 0.25, _along(type_curves.strip_beside_river, _PLACES)),
        *_family("a leaky aquifer", 0.15, _along(type_curves.leaky_aquifer, _LOG_DELAYS)),
        *_family("a basin under recharge", 0.07, _basins(type_curves.rectangle_under_recharge)),
        *_family("a basin between rivers", 0.05, _basins(type_curves.rectangle_beside_rivers)),
        *_free_modes(0.08),
        *_two_stores(0.1),
        *_slow("a slug test", 0.1, _along(slow_tails.slug_test, _LOG_STORAGES)),
        *_slow("a recovery", 0.04, _along(slow_tails.recovery, _LOG_US)),
        *_slow("a well beside a river", 0.015, _along(slow_tails.well_beside_river, _LOG_RATIOS)),
        *_slow("no boundary", 0.003, [np.tile(slow_tails.unbounded_beside_river(), (5, 1))]),
    )
    total = sum(shape.odds for shape in settling)
    return (*(replace(shape, odds=shape.odds / total) for shape in settling), *_rivals())


def _along(curve: Callable[[float], Floats], edges: Floats) -> list[Floats]:
    """A group of curves for each interval of their parameter."""
    return [np.array([curve(value) for value in np.linspace(*ends, 9)]) for ends in pairwise(edges)]


def _basins(curve: Callable[[Floats, float], Floats]) -> list[Floats]:
    """Curves at many places in rectangles of many proportions, in groups of similar ones."""
    samples = np.random.default_rng(0).uniform([0.15, 0.15, 0.5], [1, 1, 0.9], (90, 3))
    curves = sorted((curve(sample[:2], sample[2]) for sample in samples), key=type_curves.mean_time)
    return np.split(np.array(curves), 3)


def _two_stores(odds: float) -> list[CurveFamily]:
    """A group for each range of the slow store's share and of the ratio of the decay times."""
    random = np.random.default_rng(0)
    groups = []
    for shares, ratios in product(pairwise(_SLOW_SHARES), pairwise(_RATE_RATIOS)):
        low, high = np.log([shares, ratios, (0.08, 1)]).T
        samples = np.exp(random.uniform(low, high, (24, 3)))
        groups.append(np.array([type_curves.two_stores(*sample) for sample in samples]))
    return [replace(shape, longest=2) for shape in _family("two stores", odds, groups)]


def _slow(name: str, odds: float, groups: list[Floats]) -> list[CurveFamily]:
    family = _family(name, odds, groups, slow_tails.LOG_TIMES)
    return [replace(shape, has_slow_tail=True) for shape in family]


def _family(
    name: str, odds: float, groups: list[Floats], log_times: Floats = LOG_TIMES
) -> list[CurveFamily]:
    """A shape for each group of curves: their mean, bent by their principal components. Further
    bends, tiny under one prior and small under the other, allow for an aquifer of no pure type."""
    departures = _modes(np.array([3.0, 8, 25, 100]), np.exp(log_times))[:, 1:]
    spreads = np.array([[*np.ones(5), *np.full(4, size)] for size in (1e-4, 0.03)])
    found = []
    for curves in groups:
        mean = curves.mean(axis=0)
        deviations = (curves - mean) / np.sqrt(len(curves))
        mixtures = np.linalg.eigh(deviations @ deviations.T)[1][:, -5:]
        functions = partial(
            _interpolated, log_times, np.column_stack([mean, deviations.T @ mixtures, departures])
        )
        found.append(CurveFamily(name, functions, spreads, odds / len(groups)))
    return found


def _free_modes(odds: float) -> list[CurveFamily]:
    """Any bounded aquifer. A mode much slower than the record could hide in any, so none may."""
    spreads = np.array([0.05 / _FASTER, 0.25 / _FASTER, 0.5 / _FASTER**0.25])
    gaps = (2.0, 4.0, 8.0)  # how much faster the second mode is than the first
    return [
        CurveFamily(
            "decay modes", partial(_modes, gap * _FASTER), spreads, odds / len(gaps), longest=1
        )
        for gap in gaps
    ]


def _modes(rates: Floats, u: Floats) -> Floats:
    values = np.exp(-np.minimum(u[..., None] * np.append(1, rates), 200))
    values[..., 1:] -= values[..., :1]
    return values


def _interpolated(log_times: Floats, table: Floats, u: Floats) -> Floats:
    place = (np.log(np.maximum(u, 1e-300)) - log_times[0]) / (log_times[1] - log_times[0])
    place = np.clip(place, 0, len(log_times) - 1.000001)
    row = place.astype(int)
    share = (place - row)[..., None]
    before = table.take(row, axis=0)
    return before + share * (table.take(row + 1, axis=0) - before)


def _rivals() -> list[CurveFamily]:
    """Heads that move for ever. Their bends die out early, or they would mimic any decay."""
    early = np.array([0.003 * np.ones(len(_FASTER)), 0.15 * np.ones(len(_FASTER))])
    trend = np.array([[0.01, 0.01], [1.0, 1.0]])
    return [
        CurveFamily("the logarithm of time", _theis, early[:1, :0], 0.3, False, 1e-7, 2),
        CurveFamily("the logarithm of time", _logarithm, early, 0.3, False, 0.005, 0.06),
        CurveFamily("a trend", _trend, trend, 0.2, False, 0.005, 0.06),
        CurveFamily("a cycle", _cycle, np.array([[1.0]]), 0.2, False, 0.1, 2),
    ]


def _theis(u: Floats) -> Floats:
    drawdown = exp1(1 / np.maximum(u, 1e-3))
    return (1 - drawdown / drawdown[..., -1:])[..., None]


def _logarithm(u: Floats) -> Floats:
    values = np.exp(-np.minimum(u[..., None] * np.append(1, _FASTER), 200)) - 1
    values[..., 0] = 1 - np.log1p(30 * u) / np.log1p(30 * u[..., -1:])
    return values


def _trend(u: Floats) -> Floats:
    share = u / u[..., -1:]
    return np.stack([1 - share, np.sqrt(share) - share, np.expm1(-u)], axis=-1)


def _cycle(u: Floats) -> Floats:
    return np.stack([np.cos(u), np.sin(u)], axis=-1)
