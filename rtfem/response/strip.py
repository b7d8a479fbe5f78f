"""Closed forms for the uniform strip: a fixed head at x = 0, no flow at x = L, even recharge."""

from dataclasses import dataclass
from fractions import Fraction
from math import comb, factorial, inf, log, pi

from rtfem.base.errors import InputError


@dataclass(frozen=True)
class UniformStrip:
    """Carr and Simpson's homogeneous aquifer, seen at its closed end x = L.

    Parameters
    ----------
    length
        L, from the fixed head to the water divide.
    diffusivity
        D, the transmissivity divided by the storage coefficient.

    Examples
    --------
    >>> round(rtfem.UniformStrip(length=1, diffusivity=1).response_time(0.01), 4)
    1.8792
    """

    length: float
    diffusivity: float

    def __post_init__(self) -> None:
        if not (0 < self.length < inf and 0 < self.diffusivity < inf):
            raise InputError("a strip's length and diffusivity must be positive and finite.")

    def response_time(self, tolerance: float = 0.01) -> float:
        """RT(δ), the limit of Carr and Simpson's formula for large k: their Table 1.

        Parameters
        ----------
        tolerance
            δ, the share of the change that may remain.

        Returns
        -------
        float
            (4 L² / π² D) ln(32 / π³ δ).
        """
        if not 0 < tolerance < 1:
            raise InputError(f"the tolerance must lie between 0 and 1, not {tolerance}.")
        return 4 / pi**2 * self.length**2 / self.diffusivity * log(32 / (pi**3 * tolerance))

    def moment(self, order: int) -> float:
        """The raw moment M_k(L). Their paper prints its general form four times too small.

        Parameters
        ----------
        order
            k, from 0.

        Returns
        -------
        float
            For k = 1 it is the mean action time, 5 L² / 12 D.
        """
        if order < 0:
            raise InputError(f"the order of a moment is 0 or more, not {order}.")
        weight = Fraction(2 * factorial(order) * _euler_number(order + 1), factorial(2 * order + 2))
        return float(weight * Fraction(self.length**2 / self.diffusivity) ** order)


def _euler_number(index: int) -> int:
    """1, 1, 5, 61, 1385, … for the index 0, 1, 2, …"""
    numbers = [1]
    for n in range(1, index + 1):
        terms = (comb(2 * n, 2 * j) * numbers[n - j] * (-1) ** (j + 1) for j in range(1, n + 1))
        numbers.append(sum(terms))
    return numbers[index]
