"""Flows between the rows of the equations, and their derivatives.

Every equation is a water balance. A term gives flows, each of which depends on a few unknowns,
leaves one row and enters another. It is written once, for real or complex values, since the
complex step

    ∂f/∂x = Im f(x + iε) / ε

is exact to rounding. So a term must not use `abs` or drop an imaginary part, except to choose
between branches. At a kink `numpy.maximum` and `numpy.minimum` give the derivative from the right.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.modflow.stresses import Stresses

type Values = NDArray[Any]  # real, or complex while they are differentiated

STEP = 1e-100
OUTSIDE = -1  # the row of whatever is not in the model; arrays by row have a spare last entry


@dataclass(frozen=True)
class Conditions:
    """What the terms need beside their unknowns. A small change of those does not change it."""

    stresses: Stresses
    wet: Mask  # False for the cells that the standard formulation has let go dry
    highest_wet: Ints  # for each cell the first wet one at or below it, or else the lowest
    flooded: Mask  # cells under a lake, which get no recharge and lose no evapotranspiration

    def factor(self, package: str) -> float:
        """On the rates of a package."""
        return self.stresses.factors.get(package, 1.0)

    def shift(self, package: str) -> float:
        """Of the levels of a package."""
        return self.stresses.shifts.get(package, 0.0)


@dataclass(frozen=True)
class Route:
    """The rows that flows leave and enter; None for outside the model."""

    source: Ints | None = None
    target: Ints | None = None
    package: str | None = None  # if they count as this package's flow into the aquifer
    entry: Ints | None = None  # and then for which of its entries

    def ends(self) -> Iterator[tuple[Ints, int]]:
        """The rows, with the sign that the flows have in their net outflow."""
        for rows, sign in [(self.source, 1), (self.target, -1)]:
            if rows is not None:
                yield rows, sign


@dataclass(frozen=True)
class Term:
    """Flows along `routes`, as `rates(conditions, *values)` of the unknowns `inputs`."""

    inputs: tuple[Ints, ...]
    routes: tuple[Route, ...]
    rates: Callable[..., Sequence[Values]]
    linear: bool = False

    def flows(self, conditions: Conditions, u: Floats) -> Sequence[Floats]:
        """For each route."""
        return self.rates(conditions, *(u[index] for index in self.inputs))

    def slopes(self, conditions: Conditions, u: Floats) -> Iterator[tuple[Route, Ints, Floats]]:
        """For each input and each route, the derivatives of the flows."""
        values = [u[index] for index in self.inputs]
        for i, index in enumerate(self.inputs):
            stepped = [*values[:i], values[i] + 1j * STEP, *values[i + 1 :]]
            for route, flow in zip(self.routes, self.rates(conditions, *stepped), strict=True):
                yield route, index, flow.imag / STEP


def net_outflow(terms: Sequence[Term], conditions: Conditions, u: Floats) -> Floats:
    """Of each row, through `terms`."""
    outflow = np.zeros(len(u) + 1)
    for term in terms:
        for route, flow in zip(term.routes, term.flows(conditions, u), strict=True):
            for rows, sign in route.ends():
                (np.add if sign > 0 else np.subtract).at(outflow, rows, flow)
    return outflow[:-1]


class Assembler:
    """The Jacobian of some terms, in a pattern that never changes and holds the whole diagonal."""

    def __init__(self, terms: Sequence[Term], size: int) -> None:
        self._terms, self._size = terms, size
        pairs = [(np.arange(size), np.arange(size))] + [
            (rows, index)
            for term in terms
            for index in term.inputs
            for route in term.routes
            for rows, _ in route.ends()
        ]
        rows, columns = (np.concatenate(part, dtype=np.int32) for part in zip(*pairs, strict=True))
        inside = rows != OUTSIDE
        pattern = sparse.csr_array((inside[inside], (rows[inside], columns[inside])), (size, size))
        del rows, columns
        self._indices, self._indptr = pattern.indices, pattern.indptr
        keys = np.repeat(np.arange(size) * size, np.diff(self._indptr)) + self._indices
        self.diagonal, *self._places = (
            np.where(
                rows == OUTSIDE, -1, np.searchsorted(keys, rows * np.int64(size) + columns)
            ).astype(self._indptr.dtype)
            for rows, columns in pairs
        )

    def __call__(self, conditions: Conditions, u: Floats) -> sparse.csr_array:
        data, places = np.zeros(len(self._indices) + 1), iter(self._places)
        for term in self._terms:
            for route, _, slope in term.slopes(conditions, u):
                for _, sign in route.ends():
                    (np.add if sign > 0 else np.subtract).at(data, next(places), slope)
        structure = self._indices.copy(), self._indptr.copy()
        return sparse.csr_array((data[:-1], *structure), shape=(self._size, self._size))
