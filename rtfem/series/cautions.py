"""What a user should know before trusting the time of a record."""

import numpy as np
from scipy.ndimage import median_filter

from rtfem.base.arrays import Floats
from rtfem.series.posterior import Posterior
from rtfem.series.result import SeriesResponse

# The time to 5 % of the change over that to 50 %. At the far end of a strip it is 0.26.
_LATE_ONSET = 0.4
_POOR_FIT = 0.015  # of the change
_NOTABLE_SHARE = 0.05  # of the curves
WIDE_INTERVAL = (
    "The interval spans more than a factor of two. A longer record, or a known final head, "
    "would narrow it."
)


def of_estimate(response: SeriesResponse, missed: float, supported: int) -> list[str]:
    cautions = {
        f"About {missed:.0%} of the change came before the first reading, so the initial head is "
        "extrapolated. Give it if it is known (0 for a drawdown).": missed > 0.1,
        f"The record covers only {response.coverage:.0%} of the change, so the time rests on the "
        "fitted decay.": response.coverage < 0.85,
        f"Moments above order {supported} rest more on the fitted decay than on the readings.": (
            (response.order or 0) > supported
        ),
    }
    found = [text for text, applies in cautions.items() if applies]
    return [*found, *of_interval(*response.interval)]


def of_tail(posterior: Posterior, knows_final_head: bool) -> list[str]:
    """A tail like 1 / t or 1 / √t takes far longer than an exponential that fits as well."""
    if posterior.has_slow_tail:
        return [
            "The record fits best with a slowly decaying tail, as after a slug test or with no "
            "boundary near. Such a curve has no mean action time, and no moments are given."
        ]
    if posterior.slow_share < _NOTABLE_SHARE:
        return []
    advice = "" if knows_final_head else " Give the final head if it is known."
    return [f"A slowly decaying tail fits too, and the interval allows for it.{advice}"]


def of_interval(low: float, high: float) -> list[str]:
    return [WIDE_INTERVAL] if high > 2 * low else []


def of_readings(times: Floats, remaining: Floats, residual: Floats) -> list[str]:
    """Signs that the record is not what the curves assume. Heads are shares of the change."""
    jump = remaining[0] - remaining[1]
    following = remaining[1] - np.interp(times[0] + 4 * (times[1] - times[0]), times, remaining)
    smooth = median_filter(remaining, 5, mode="nearest")
    onset, half = (times[np.flatnonzero(smooth > s).max(initial=0)] for s in (0.95, 0.5))
    lasting = np.sqrt(max(np.mean(residual[1:] * residual[:-1]), 0))
    jitter = np.std(np.diff(residual)) / np.sqrt(2)
    cautions = {
        f"{jump:.0%} of the change lies between the first two readings. If the first is faulty, "
        "as from a logger still in the air, the time is too short: remove it.": (
            jump > max(0.25, 2 * following)
        ),
        "The head stays level at first, and then moves quickly. If the event began later than "
        "the record, the time is wrong: give its start.": (
            onset > _LATE_ONSET * half and np.count_nonzero(times <= onset) > 2
        ),
        f"The readings stray from the curve by {lasting:.1%} of the change, and not at random. "
        "The time may be further off than its interval says.": (
            lasting > max(_POOR_FIT, 1.5 * jitter)
        ),
    }
    return [text for text, applies in cautions.items() if applies]


def of_final_head(given: SeriesResponse, fitted: SeriesResponse) -> list[str]:
    """A final head that is off by 1 % of the change can double the time."""
    low, high = fitted.interval
    if fitted.status != "ok" or low / 1.05 <= given.response_time <= 1.05 * high:
        return []
    return [
        f"The readings alone put the final head {abs(fitted.final_head - given.final_head):.2g} "
        f"from the given one, and the time at {fitted.response_time:.3g}. Check the final head; "
        "if it is right, the approach ends otherwise than the record suggests."
    ]
