"""The moments M_k = k ∫ t^(k−1) r dt of a measured remaining fraction r."""

from math import factorial

import numpy as np
from scipy.integrate import simpson

from rtfem.base.arrays import Floats

HIGHEST_ORDER = 10


def scaled_moments(
    times: Floats, remaining: Floats, fit_times: Floats, fit: Floats, noise: float, highest: int
) -> tuple[Floats, int]:
    """M_k / k! for k up to `highest`, and the highest order that rests mostly on the readings.

    The fit is integrated on its own fine grid, and the readings' departure from it by the
    trapezoidal rule. So coarse sampling costs no accuracy, and the fit closes both the time before
    the first reading and the tail. The tail begins where the readings end or sink into their
    noise, which t^(k−1) would blow up.
    """
    clear = times <= fit_times[np.abs(fit) >= min(noise, 0.5)][-1]
    times = times[clear]
    departure = remaining[clear] - np.interp(times, fit_times, fit)
    measured = fit_times <= times.max(initial=0)
    moments, order = [1.0], 2
    for k in range(1, highest + 1):
        integrand = fit_times ** (k - 1) * fit
        whole = simpson(integrand, x=fit_times)
        correction = np.trapezoid(times ** (k - 1) * departure, times)
        moments.append((whole + correction) / factorial(k - 1))
        if k > order and np.trapezoid(integrand[measured], fit_times[measured]) >= whole / 2:
            order = k
    return np.array(moments), min(order, HIGHEST_ORDER)
