"""A transient on the samples of a map, in as few numbers as a page needs.

However many vectors a run has stored, its curves have few shapes. With those as the orthonormal
rows of B, taken from the curves of some samples, what remains at a sample is about

    r(t) ≈ Σ_k a_k B_k(t),    a_k = Σ_t r(t) B_k(t)

and the page gets B, and each a_k in 16 bits. All is collective.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints, chunks
from rtfem.base.parallel import from_root, summed
from rtfem.output.packing import as_unpacked, packed_floats, packed_integers
from rtfem.output.pictures import only_rows
from rtfem.solvers.functionals import Functionals

_AIM = 4e-4  # of a sample's size
_MOST_SHAPES = 48
_SPREAD, _EXTREME = 800, 100  # how many samples are chosen evenly, and how many for a reason
_PROBES = 2
_BITS = 15
_DIGITS = 4


@dataclass(frozen=True, eq=False)
class Course:
    """How some quantity changes at this rank's places, up to each of some times."""

    final: Floats
    #: From sums over the times, shape (k, times), to a function of places. That gives those sums
    #: of what remains there: shape (k, places).
    remaining: Callable[[Floats], Callable[[Ints], Floats]]
    times: int
    least_size: float  # errors are judged against this where the quantity is smaller

    def sums(self, over_times: Floats, samples: Functionals) -> Floats:
        """Shape (k, samples)."""
        is_used = np.zeros(len(self.final), bool)
        is_used[samples.nodes] = True
        places, columns = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[samples.nodes]
        at = self.remaining(over_times)
        at_places = np.hstack([at(places[part]) for part in chunks(len(places), 4096)])
        found = np.empty((len(over_times), samples.count))
        for row, values in zip(found, np.nan_to_num(at_places), strict=True):
            row[:] = np.bincount(samples.rows, samples.weights * values[columns], samples.count)
        return summed(samples.comm, found)


@dataclass(frozen=True, eq=False)
class Curves:
    """Of some samples: what remains at each time, the final change, and the size of each."""

    remaining: Floats  # (samples, times)
    final: Floats
    sizes: Floats

    @classmethod
    def of(cls, course: Course, samples: Functionals, chosen: Ints) -> "Curves":
        some = only_rows(samples, chosen)
        remaining, final = course.sums(np.eye(course.times), some).T, some(course.final)
        final = np.nan_to_num(final)
        made = np.abs(final[:, None] - remaining).max(axis=1, initial=course.least_size)
        return cls(remaining, final, np.maximum(made, np.abs(final)).clip(min=1e-300))


def spread(count: int, offset: float = 0.0) -> Ints:
    """Some samples from all over a map, by steps that fall in with no rows of it."""
    golden = (np.arange(_SPREAD) * (np.sqrt(5) - 1) / 2 + offset) % 1
    return np.arange(count) if count <= _SPREAD else np.unique((golden * count).astype(int))


def _largest(values: Floats) -> Ints:
    first = max(len(values) - _EXTREME, 0)
    return np.argpartition(np.nan_to_num(values), first)[first:] if len(values) else spread(0)


def fitted(course: Course, samples: Functionals, also: Any = ()) -> tuple[Floats, Curves]:
    """The shapes B, and the curves from which they come."""
    extreme = _largest(np.abs(samples(course.final)))
    chosen = np.unique(np.concatenate([spread(samples.count), extreme, also]).astype(int))
    curves = Curves.of(course, samples, chosen)

    def shapes() -> Floats:
        left = curves.remaining / curves.sizes[:, None]
        directions = np.linalg.eigh(left.T @ left)[1].T[::-1][:_MOST_SHAPES]
        for count, direction in enumerate(directions):
            if np.abs(left).max(initial=0.0) <= _AIM:
                return directions[:count]
            left = left - np.outer(left @ direction, direction)
        return directions

    return from_root(samples.comm, shapes), curves


@dataclass(frozen=True, eq=False)
class Compact:
    """What the page gets, and how far that was found to be off."""

    shapes: Floats
    final: Floats
    exponents: Ints
    amplitudes: Ints  # a_k in units of 2^exponent: shape (k, samples)
    checked: Ints  # the samples that were compared
    error: float  # the largest there, as a share of the sample's size

    def packed(self) -> dict[str, Any]:
        return {
            "shapes": packed_floats(self.shapes.ravel(), 6),
            "final": packed_floats(self.final, _DIGITS),
            "exponents": packed_integers(self.exponents),
            "amplitudes": [packed_integers(row) for row in self.amplitudes],
        }


def compacted(course: Course, samples: Functionals, shapes: Floats) -> Compact:
    """With further shapes, if some samples turn out to need them."""
    first = _projected(course, samples, shapes)
    if first.error <= 5 * _AIM or len(shapes) == _MOST_SHAPES:
        return first
    return _projected(course, samples, fitted(course, samples, first.checked)[0])


def _projected(course: Course, samples: Functionals, shapes: Floats) -> Compact:
    # Random sums of what the shapes leave out show, among all samples, those that fit worst.
    probes = np.random.default_rng(0).normal(size=(_PROBES, course.times))
    probes -= probes @ shapes.T @ shapes
    left_out, exact = np.split(course.sums(np.vstack([probes, shapes]), samples), [_PROBES])
    least = max(course.least_size * np.sqrt(course.times), 1e-300)
    norms = np.sqrt(np.einsum("ks,ks->s", exact, exact)).clip(min=least)
    exponents = np.frexp(norms)[1] - _BITS
    amplitudes = np.rint(exact * np.ldexp(1.0, -exponents)).astype(np.int32)
    final = samples(course.final)

    checked = np.union1d(spread(samples.count, 0.5), _largest(np.abs(left_out).sum(axis=0) / norms))
    curves = Curves.of(course, samples, checked)
    remaining = np.ldexp(amplitudes[:, checked], exponents[checked]).T @ shapes
    off = np.abs(remaining - curves.remaining).max(axis=1, initial=0.0)
    off += np.nan_to_num(np.abs(as_unpacked(final[checked], _DIGITS) - curves.final))
    error = float((off / curves.sizes).max(initial=0.0))
    return Compact(shapes, final, exponents, amplitudes, checked, error)
