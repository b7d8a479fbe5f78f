"""The stress periods of a baseline, and the average of a package over them."""

from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError
from rtfem.modflow.packages import Lakes, MultiAquiferWells, Package, Streams, UnsaturatedZone

type Period = int | Sequence[int] | str

# These are zero in a period that lacks the entry. Levels have no value in such a period.
_AMOUNTS = ("rate", "conductance")


def baseline_periods(period: Period, lengths: Floats) -> dict[int, float]:
    """The periods of a baseline.

    Parameters
    ----------
    period : int, pair of int or "mean"
        One period, the first and last of a range, or all. They count from 1.
    lengths : array
        Of all the model's periods.

    Returns
    -------
    dict
        The share of the time that each period takes, in their order.

    Examples
    --------
    >>> baseline_periods((2, 3), np.array([1.0, 10.0, 30.0]))
    {2: 0.25, 3: 0.75}
    """
    span: Any = (period, period) if isinstance(period, Integral) else period
    if isinstance(period, str):
        span = (1, len(lengths)) if period.strip().lower() == "mean" else ()
    if np.shape(span) != (2,) or not all(
        isinstance(end, Integral) and not isinstance(end, bool) for end in span
    ):
        raise InputError(
            f'`period` must be a number, a range such as [3, 14] or "mean", not {period!r}.'
        )
    first, last = int(span[0]), int(span[1])
    if not 1 <= first <= last <= len(lengths):
        raise InputError(
            f"`period` is {period!r}, but the model's periods run from 1 to {len(lengths)}."
        )
    chosen = np.asarray(lengths[first - 1 : last], float)
    chosen = chosen if chosen.sum() > 0 else np.ones(len(chosen))
    return {first + i: float(length / chosen.sum()) for i, length in enumerate(chosen)}


def averaged[P: Package](periods: Iterable[tuple[float, P]]) -> P:
    """A package's average over time.

    Entries of lists are matched by their cells. A rate or conductance counts as zero where its
    entry is absent, and the levels that go with it are weighted by it. Whatever is not a number,
    such as the status of a reach, is that of the last period.

    Parameters
    ----------
    periods : iterable of (float, Package)
        The share of the time, and the package in that period. Only two are held at once.

    Returns
    -------
    Package
    """
    remaining = iter(periods)
    total, mean = next(remaining)
    presence = np.full(len(mean.cells), total)
    for weight, package in remaining:
        if weight == 0:
            continue
        share = weight / (total + weight)
        if isinstance(mean, Streams | Lakes | MultiAquiferWells | UnsaturatedZone):
            mean = blended(mean, package, share)
        else:
            mean, presence = _merged(mean, presence, package, weight, share)
        total += weight
    return mean


def blended(old: Any, new: Any, share: float) -> Any:
    """`old` moved by `share` of the way to `new`, through dataclasses and tuples of numbers."""
    if is_dataclass(new) and not isinstance(new, type):
        names = [field.name for field in fields(new)]
        return replace(new, **{n: blended(getattr(old, n), getattr(new, n), share) for n in names})
    if isinstance(new, tuple) and len(old) == len(new):
        return tuple(blended(a, b, share) for a, b in zip(old, new, strict=True))
    if isinstance(new, float):
        return old + share * (new - old)
    if isinstance(new, np.ndarray) and new.dtype.kind == "f" and new.shape == old.shape:
        return np.where(np.isnan(old), new, old + share * (new - old))
    return new


def _merged[P: Package](
    old: P, presence: Floats, new: P, weight: float, share: float
) -> tuple[P, Floats]:
    """Two lists as one, and the time for which each of its entries has been present."""
    places = _places(old.cells, new.cells)
    count = max(len(old.cells), places.max(initial=-1) + 1)

    def spread(values: Any, at: Any) -> Any:
        result = np.zeros((count, *values.shape[1:]), values.dtype)
        result[at] = values
        return result

    kept = slice(len(old.cells))
    old_weight, new_weight = spread(presence, kept), spread(np.full(len(places), weight), places)
    presence = old_weight + new_weight
    for name in _AMOUNTS:
        if hasattr(new, name):
            before = (1 - share) * np.abs(spread(getattr(old, name), kept))
            after = share * np.abs(spread(getattr(new, name), places))
            old_weight = np.where(before + after > 0, before, old_weight)
            new_weight = np.where(before + after > 0, after, new_weight)
    level_share = new_weight / np.maximum(old_weight + new_weight, np.finfo(float).tiny)

    values = {}
    for field in fields(new):
        a, b = getattr(old, field.name), getattr(new, field.name)
        if not isinstance(a, np.ndarray) or not isinstance(b, np.ndarray):
            continue
        if b.dtype.kind == "f":
            a, b = spread(a, kept), spread(b, places)
            values[field.name] = (
                a + ((b - a).T * (share if field.name in _AMOUNTS else level_share)).T
            )
        else:
            values[field.name] = spread(a.astype(np.result_type(a, b)), kept)
            values[field.name][places] = b
    return replace(new, **values), presence


def _places(old: Ints, new: Ints) -> Ints:
    """Where each new entry goes: the nth in a cell joins the nth old one there, or the end."""
    if np.array_equal(old, new):
        return np.arange(len(new))
    span = max(len(old), len(new))
    keys = [cells.astype(np.int64) * span + _repeats(cells) for cells in (old, new)]
    _, in_old, in_new = np.intersect1d(keys[0], keys[1], assume_unique=True, return_indices=True)
    places = np.full(len(new), -1)
    places[in_new] = in_old
    places[places < 0] = len(old) + np.arange(len(new) - len(in_new))
    return places


def _repeats(cells: Ints) -> Ints:
    """How often each entry's cell has come before."""
    order = np.argsort(cells, kind="stable")
    repeats = np.empty(len(cells), int)
    repeats[order] = np.arange(len(cells)) - np.searchsorted(cells[order], cells[order])
    return repeats
