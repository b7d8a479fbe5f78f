"""Closed forms of the share of a change that has happened, and records made from them."""

from math import factorial

import numpy as np
from scipy.integrate import quad
from scipy.linalg import eigh
from scipy.optimize import brentq
from scipy.signal import lfilter
from scipy.special import exp1, j0, j1, jn_zeros, k0, k0e, k1e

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
    return brentq(lambda t: curve(t) - share, 1e-5, 1e6, xtol=1e-12)


def noise(seed, count, size=0.01, memory=0.0):
    shocks = np.random.default_rng(seed).normal(size=count + 200)
    return size * np.sqrt(1 - memory**2) * lfilter([1], [1, -memory], shocks)[200:]


def disc(radius):
    """Recharge on a round island of unit radius and diffusivity."""
    roots = jn_zeros(0, 200)
    return modes(8 * j0(roots * radius) / (roots**3 * j1(roots) * (1 - radius**2)), roots**2)


def inverted(transform, terms=12):
    """A curve from its Laplace transform, by Stehfest's sum."""
    half = terms // 2
    weights = [
        (-1) ** (n + half)
        * sum(
            k**half
            * factorial(2 * k)
            / np.prod([float(factorial(m)) for m in (half - k, k, k - 1, n - k, 2 * k - n)])
            for k in range((n + 1) // 2, min(n, half) + 1)
        )
        for n in range(1, terms + 1)
    ]

    def happened(t):
        rate = np.log(2) / np.maximum(np.asarray(t, dtype=float), 1e-12)
        return np.where(
            t > 0, rate * (transform(rate[..., None] * np.arange(1, terms + 1)) @ weights), 0
        )

    return happened


def slug(storage, skin=0.0):
    """A slug test, in time T t / r_c², with `storage` = S r_w² / r_c²."""

    def transform(p):
        q = np.sqrt(storage * p)
        resistance = k0e(q) / (q * k1e(q)) + skin
        return 1 / p - 1 / (p + 2 / resistance)

    return inverted(transform)


def delayed_yield(share, delay):
    """A river steps beside a strip in which `share` of the storage drains after a delay."""

    def transform(p):
        q = np.sqrt(p * (1 - share + share / (1 + delay * p)))
        return (np.exp(-0.6 * q) + np.exp(-1.4 * q)) / (1 + np.exp(-2 * q)) / p

    return inverted(transform)


def aquitard_storage(r_over_b):
    """A well below an aquitard that stores as much as the aquifer."""

    def transform(p):
        leakage = np.sqrt(p) / np.tanh(np.sqrt(p))
        return k0(r_over_b * np.sqrt(p + leakage)) / k0(r_over_b) / p

    return inverted(transform)


def recovery(u):
    """After a well has pumped for a unit of time, where Theis's u was `u` at the stop."""

    def happened(t):
        t = np.maximum(t, 1e-12)
        return 1 - (exp1(u / (1 + t)) - exp1(u / t)) / exp1(u)

    return happened


def zoned_strip(seed, event):
    """Ten zones whose transmissivities differ by a factor of three or so, seen in the middle."""
    links = np.repeat(np.exp(np.random.default_rng(seed).normal(size=10)), 6) * 60**2
    matrix = (
        np.diag(links + np.append(links[1:], 0)) - np.diag(links[1:], 1) - np.diag(links[1:], -1)
    )
    rates, shapes = eigh(matrix)
    change = np.ones(60) if event == "river" else np.linalg.solve(matrix, np.ones(60))
    return modes(shapes[30] * (change @ shapes) / change[30], rates)


#: Aquifers that no type curve describes.
OTHER_AQUIFERS = {
    "round island, recharge": disc(0.5),
    "long rectangle, step of two rivers": rectangle(0.5, 0.5, 3.5),
    "short rectangle, step of two rivers": rectangle(0.5, 0.5, 1.5),
    "zoned strip, recharge": zoned_strip(1, "recharge"),
    "zoned strip, river step": zoned_strip(2, "river"),
    "three exponentials": modes(np.array([0.4, 0.35, 0.25]), np.array([1, 3, 12])),
    "delayed yield": delayed_yield(0.5, 0.5),
    "aquitard with storage": aquitard_storage(0.5),
    "slug test with a skin": slug(1e-2, skin=2),
    "draining water table, 1 / (1 + t)": lambda t: t / (1 + t),
}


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
