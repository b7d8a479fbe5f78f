"""Remaining fractions in aquifers with no far boundary, which fall as a power of time.

Time is in units of that at which the curve bends into its tail.
"""

import numpy as np
from scipy.special import erf, exp1, j0, j1, y0, y1

from rtfem.base.arrays import Floats

LOG_TIMES = np.linspace(-22, 48, 3501)

_TIMES = np.exp(LOG_TIMES)


def slug_test(log_storage: float) -> Floats:
    """Cooper, Bredehoeft and Papadopulos's well. With α = S r_w² / r_c² and β = T t / r_c²,

        r = 8α/π² ∫ exp(−β u²/α) / (u Δ) du,    Δ = (u J₀ − 2α J₁)² + (u Y₀ − 2α Y₁)²

    which tends to 1 / 4β.
    """
    storage = np.exp(log_storage)
    u = np.sqrt(storage) * np.exp(np.arange(-12, 9, 0.02))
    weights = 1 / ((u * j0(u) - 2 * storage * j1(u)) ** 2 + (u * y0(u) - 2 * storage * y1(u)) ** 2)
    log_times = np.arange(-14, 14, 0.05)
    decays = np.exp(-np.minimum(np.outer(np.exp(log_times), u**2 / storage), 200))
    logs = np.log(decays @ weights / weights.sum())
    wanted = LOG_TIMES + np.interp(1, -logs, log_times)
    beyond = np.maximum(wanted - log_times[-1], 0)
    return np.exp(np.interp(wanted, log_times, logs, left=0) - beyond)


def well_beside_river(log_ratio: float) -> Floats:
    """Theis's well and its image. With ρ the ratio of their distances, and u = 1 / ρ² t,

    r = 1 − (W(u) − W(ρ² u)) / ln ρ²
    """
    near, far = np.exp(-2 * log_ratio) / _TIMES, 1 / _TIMES
    early = 1 - (exp1(near) - exp1(far)) / (2 * log_ratio)
    return np.where(far > 1e-6, early, (far - near) / (2 * log_ratio))


def recovery(log_u: float) -> Floats:
    """Theis's well after it has pumped for a unit of time, with u at the stop:

    r = (W(u / (1 + t)) − W(u / t)) / W(u)
    """
    u = np.exp(log_u)
    residual = np.where(_TIMES < 1e6, exp1(u / (1 + _TIMES)) - exp1(u / _TIMES), 1 / _TIMES)
    return residual / exp1(u)


def unbounded_beside_river() -> Floats:
    """A step of a river, or a point source in three dimensions: r = erf(x / √4Dt)."""
    return erf(0.34 / np.sqrt(_TIMES))
