"""Closed forms of the share of a change that has happened, and records made from them."""

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.signal import lfilter
from scipy.special import j0, j1, jn_zeros

from rtfem.series import series_response

WAVE_NUMBERS = (np.arange(400) + 0.5) * np.pi


def strip_amplitudes(x, event):
    """A strip of unit length and diffusivity, with a river at 0 and no flow at 1."""
    sines = 2 * np.sin(WAVE_NUMBERS * x)
    if event == "river":
        return sines / WAVE_NUMBERS
    return sines / WAVE_NUMBERS**3 / (x - x**2 / 2)


def modes(amplitudes, rates):
    def happened(t):
        t = np.asarray(t, dtype=float)
        return np.where(t > 0, 1 - np.exp(-t[..., None] * rates) @ amplitudes, 0.0)

    return happened


def strip(x=1.0, event="recharge"):
    return modes(strip_amplitudes(x, event), WAVE_NUMBERS**2)


def rectangle(x, y, width):
    """A step of a river along x = 0 and y = 0 of a rectangle 1 by `width`."""
    along, across = strip(x, "river"), strip(y, "river")
    return lambda t: 1 - (1 - along(t)) * (1 - across(np.asarray(t) / width**2))


def hantush(r_over_b):
    """A well in a leaky aquifer, with time in units of S c."""

    def well_function(t):
        def integrand(log_time):
            return np.exp(-np.exp(log_time) - r_over_b**2 / 4 * np.exp(-log_time))

        return quad(integrand, np.log(r_over_b**2 / 200), np.log(t))[0] if t > 0 else 0.0

    return lambda t: np.vectorize(well_function)(t) / well_function(50.0)


def time_of(curve, share):
    return brentq(lambda t: curve(t) - share, 1e-5, 50, xtol=1e-12)


def noise(seed, count, size=0.01, memory=0.0):
    shocks = np.random.default_rng(seed).normal(size=count + 200)
    return size * np.sqrt(1 - memory**2) * lfilter([1], [1, -memory], shocks)[200:]


def disc(radius):
    """Recharge on a round island of unit radius and diffusivity."""
    roots = jn_zeros(0, 200)
    return modes(8 * j0(roots * radius) / (roots**3 * j1(roots) * (1 - radius**2)), roots**2)


def trials(curve, seeds, count=200, cut=0.9, spacing="even", memory=0.0, spikes=0, **options):
    """For each seed, the estimate and the ends of its interval as multiples of the true time.

    The noise is 1 % of the change, and the record ends when `cut` of the change has happened.
    """
    end, truth = time_of(curve, cut), time_of(curve, 0.99)
    times = {
        "even": np.linspace(0, end, count),
        "log": np.geomspace(end / 300, end, count),
        "uneven": end * np.r_[0, np.sort(np.random.default_rng(1).random(count - 2)), 1],
        "late": np.linspace(time_of(curve, 0.3), end, count),
    }[spacing]
    clean, rows = curve(times), []
    for seed in seeds:
        heads = clean + noise(seed, count, memory=memory)
        random = np.random.default_rng([seed, 1])
        heads[random.choice(count, spikes, replace=False)] += random.uniform(-0.5, 0.5, spikes)
        response = series_response(times, heads, **options)
        rows.append([response.response_time, *response.interval])
    return np.array(rows).T / truth
