"""Weighs every shape and time scale against a record, and draws curves that fit it.

Times are in lengths of the record, and heads in units of their range. Amplitudes and the size of
the noise integrate out in closed form; the time scale is summed on a grid that closes in on it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from rtfem.base.arrays import Floats, Ints
from rtfem.series.noise import FLOOR, Noise
from rtfem.series.shapes import CurveFamily, shapes

_DRAWS = 1000
_LEVEL_SPREAD = 3.0  # of the priors on the final head and on the change
_EXACT = 100.0  # the weight of a head that the user gives
_NEGLIGIBLE = 9.0  # in log probability
_LARGE_SHARE, _CLEAR_SHARE = 0.1, 0.8  # of the curves
_BOUNDED = np.append(0, np.geomspace(1e-9, 60, 700))  # times by which an exponential is over
_U = np.append(_BOUNDED, np.geomspace(60, 1e20, 300)[1:])


@dataclass(frozen=True)
class Posterior:
    """Equally likely curves that settle, and how they compare with those that do not."""

    shape: str  # the likeliest that settles
    rival: str  # the likeliest that does not
    log_odds: float  # of settling
    slow_share: float  # of the curves, with a tail that falls as a power of time
    scales: Floats
    final_heads: Floats
    changes: Floats
    remaining: Floats  # a row for each curve, at the times `scale * _U`
    bounded: "Posterior | None" = None  # the same without slow tails, if they take a large share

    def times_to(self, tolerances: Floats) -> Floats:
        """When each curve last leaves each tolerance: a row for each curve."""
        sizes, levels = np.log(np.maximum(np.abs(self.remaining), 1e-300)), np.log(tolerances)
        # The most that is still to come never rises, so the last exit can be found by bisection.
        to_come = np.maximum.accumulate(sizes[:, ::-1], axis=1)
        within = np.array([np.searchsorted(row, levels, side="right") for row in to_come])
        last = np.clip(len(_U) - 1 - within, 0, len(_U) - 2)
        before, after = (np.take_along_axis(sizes, last + step, 1) - levels for step in (0, 1))
        share = np.clip(before / np.maximum(before - after, 1e-300), 0, 1)
        return self.scales[:, None] * (_U[last] + share * (_U[last + 1] - _U[last]))

    @property
    def has_slow_tail(self) -> bool:
        """Whether the record clearly prefers a tail that falls as a power of time."""
        return self.slow_share > _CLEAR_SHARE

    @property
    def likeliest(self) -> "Posterior":
        """The curves of the best estimate. In doubt they are those of bounded aquifers."""
        return self if self.has_slow_tail or self.bounded is None else self.bounded

    def median_curve(self) -> tuple[Floats, Floats]:
        """Times until nothing remains, and the median remaining fraction at each."""
        times = (_U if self.has_slow_tail else _BOUNDED) * np.median(self.scales)
        some = slice(None, None, 4)
        pairs = zip(self.scales[some], self.remaining[some], strict=True)
        return times, np.median([np.interp(times / s, _U, curve) for s, curve in pairs], axis=0)


@dataclass(frozen=True)
class _Scan:
    """One shape on a grid of time scales (first axis), under each of its priors (second axis)."""

    shape: CurveFamily
    log_scales: Floats
    log_density: Floats
    factors: Floats  # Cholesky factors of the normal equations, with the heads as last column

    def merged(self, other: "_Scan") -> "_Scan":
        order = np.argsort(np.append(self.log_scales, other.log_scales))
        return _Scan(
            self.shape,
            np.concatenate([self.log_scales, other.log_scales])[order],
            np.concatenate([self.log_density, other.log_density])[order],
            np.concatenate([self.factors, other.factors])[order],
        )

    @property
    def edges(self) -> Floats:
        """Of the cells about the grid's points."""
        points = self.log_scales
        return np.concatenate([points[:1], (points[1:] + points[:-1]) / 2, points[-1:]])

    @property
    def log_weights(self) -> Floats:
        return self.log_density + np.log(np.diff(self.edges))[:, None]

    @cached_property
    def evidence(self) -> float:
        return float(np.logaddexp.reduce(self.log_weights, axis=None))


class _Record:
    """A record reduced to a few dozen equations for a smooth curve's values at `nodes`."""

    def __init__(
        self, times: Floats, heads: Floats, noise: Noise, initial: float | None, final: float | None
    ) -> None:
        self.first = max(times[times > 0][0], 1e-7)
        log_nodes = np.linspace(np.log(self.first), 0, max(int(-5 * np.log(self.first)), 12))
        self.nodes = np.append(0, np.exp(log_nodes))
        spline = CubicSpline(log_nodes, np.eye(len(log_nodes)))
        later = spline(np.log(np.maximum(times, self.first))) * (times > 0)[:, None]
        columns = noise.whiten(np.column_stack([times == 0, later, heads]))[0]
        rows = np.linalg.qr(columns, mode="r")
        if initial is not None:
            rows = np.vstack([rows, _EXACT * np.r_[1, np.zeros(len(log_nodes)), initial]])
        self._matrix, self._heads = rows[:, :-1], rows[:, -1]
        self._final = final
        self.noise = noise.size
        self.count = len(times) + (initial is not None) + (final is not None) - 2

    def scan(self, shape: CurveFamily, log_scales: Floats, prior_width: float) -> _Scan:
        functions = shape.functions(self.nodes / np.exp(log_scales)[:, None])
        size = functions.shape[-1] + 2
        design = np.empty((len(log_scales), len(self._heads), size))
        design[..., 0] = self._matrix.sum(axis=1)
        design[..., 1:-1] = -(self._matrix @ functions)
        design[..., -1] = self._heads
        gram = design.mT @ design
        if self._final is not None:
            known = _EXACT * np.r_[1, np.zeros(size - 2), self._final]
            gram += np.outer(known, known)
        spreads = np.hstack([np.full((len(shape.spreads), 2), _LEVEL_SPREAD), shape.spreads])
        ridge = self.noise / spreads
        diagonal = np.column_stack([ridge**2, np.full(len(ridge), self.count * FLOOR**2)])
        rounding = 1 + 1e-14 * np.eye(size)
        factors = np.linalg.cholesky(
            (gram * rounding)[:, None] + diagonal[..., None] * np.eye(size)
        )
        logs = np.log(np.diagonal(factors, axis1=-2, axis2=-1))
        fit = np.log(ridge).sum(axis=1) - logs[..., :-1].sum(axis=-1) - self.count * logs[..., -1]
        # Flat in log τ, and falling once τ outlasts the record.
        prior = shape.odds / len(ridge) / prior_width / (1 + np.exp(log_scales))
        return _Scan(shape, log_scales, fit + np.log(prior)[:, None], factors)


def fit(
    times: Floats, heads: Floats, noise: Noise, initial: float | None, final: float | None
) -> Posterior:
    record = _Record(times, heads, noise, initial, final)
    settling = _scan_all(record, [shape for shape in shapes() if shape.settles])
    total = float(np.logaddexp.reduce([scan.evidence for scan in settling]))
    rival, log_odds = "", np.inf
    if final is None:  # whoever gives a final head knows that there is one
        rivals = _scan_all(record, [shape for shape in shapes() if not shape.settles])
        rival = max(rivals, key=lambda scan: scan.evidence).shape.name
        log_odds = total - float(np.logaddexp.reduce([scan.evidence for scan in rivals]))

    posterior = _drawn(settling, record.count, rival, log_odds)
    if posterior.slow_share > _LARGE_SHARE:
        bounded = [scan for scan in settling if not scan.shape.has_slow_tail]
        return replace(posterior, bounded=_drawn(bounded, record.count, rival, log_odds))
    return posterior


def _drawn(scans: list[_Scan], freedom: int, rival: str, log_odds: float) -> Posterior:
    random = np.random.default_rng(0)  # the same record always gives the same answer
    evidence = np.array([scan.evidence for scan in scans])
    weights = np.exp(evidence - np.logaddexp.reduce(evidence))
    counts = np.bincount(_evenly(weights, _DRAWS), minlength=len(scans)).tolist()
    pairs = [(scan, count) for scan, count in zip(scans, counts, strict=True) if count]
    drawn = [_draw(scan, count, freedom, random) for scan, count in pairs]
    scales, final_heads, changes, remaining = map(np.concatenate, zip(*drawn, strict=True))
    shape = scans[evidence.argmax()].shape.name
    slow_share = sum(count for scan, count in pairs if scan.shape.has_slow_tail) / _DRAWS
    return Posterior(shape, rival, log_odds, slow_share, scales, final_heads, changes, remaining)


def _scan_all(record: _Record, candidates: list[CurveFamily]) -> list[_Scan]:
    density = 3.5 if record.noise > 3e-3 else 14  # a precise record makes narrow peaks
    ranges = [np.log([shape.shortest or record.first / 5, shape.longest]) for shape in candidates]
    scans = [
        record.scan(shape, np.linspace(low, high, int(density * (high - low)) + 8), high - low)
        for shape, (low, high) in zip(candidates, ranges, strict=True)
    ]
    unresolved = list(range(len(scans)))
    for _ in range(8):
        best = max(scan.log_density.max() for scan in scans)
        finer = {n: _finer_points(scans[n], best) for n in unresolved}
        unresolved = [n for n, points in finer.items() if len(points)]
        for n in unresolved:
            width = ranges[n][1] - ranges[n][0]
            scans[n] = scans[n].merged(record.scan(scans[n].shape, finer[n], width))
    return scans


def _finer_points(scan: _Scan, best: float) -> Floats:
    """Points inside the steep cells that are likely, or that lie beside a peak which may be."""
    density = scan.log_density
    rise = np.diff(density, axis=0, prepend=density[:1], append=density[-1:])
    steep = np.abs(rise[1:-1]) > 1.5
    # Between grid points, a rounded peak rises by less than it falls to its neighbours.
    fall = np.maximum(rise[:-1], -rise[1:])
    is_peak = (rise[:-1] >= 0) & (rise[1:] <= 0)
    promising = is_peak & ((fall > 20) | (density + fall > best - _NEGLIGIBLE))
    wanted = promising | (density > best - _NEGLIGIBLE / 2)
    cells = np.flatnonzero((steep & (wanted[1:] | wanted[:-1])).any(axis=1))
    widths = np.diff(scan.log_scales)[cells]
    return (scan.log_scales[cells, None] + widths[:, None] * [0.25, 0.5, 0.75]).ravel()


def _evenly(weights: Floats, count: int) -> Ints:
    """`count` indices, each as often as its weight asks."""
    edges = np.cumsum(weights)
    return np.searchsorted(edges, (np.arange(count) + 0.5) / count * edges[-1])


def _draw(
    scan: _Scan, count: int, freedom: int, random: np.random.Generator
) -> tuple[Floats, Floats, Floats, Floats]:
    picks = _evenly(np.exp(scan.log_weights - scan.log_weights.max()).ravel(), count)
    places, priors = np.unravel_index(picks, scan.log_weights.shape)
    factors = scan.factors[places, priors]
    noise = factors[:, -1, -1] / np.sqrt(random.chisquare(freedom, count))
    sides = factors[:, -1, :-1] + noise[:, None] * random.normal(size=(count, factors.shape[1] - 1))
    amplitudes = np.linalg.solve(factors[:, :-1, :-1].mT, sides[..., None])[..., 0]
    changes = amplitudes[:, 1]
    remaining = amplitudes[:, 1:] / changes[:, None] @ scan.shape.functions(_U).T
    scales = np.exp(random.uniform(scan.edges[places], scan.edges[places + 1]))
    return scales, amplitudes[:, 0], changes, remaining
