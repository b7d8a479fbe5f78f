"""The response time of a measured series, from readings to verdict."""

from dataclasses import replace
from math import factorial
from numbers import Integral
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.response.moments import action_variance, formula_time
from rtfem.series import cautions, verdict
from rtfem.series.event import finite, select_event
from rtfem.series.interval import estimates
from rtfem.series.noise import FLOOR, estimate_noise, find_spikes
from rtfem.series.posterior import fit
from rtfem.series.quadrature import HIGHEST_ORDER, scaled_moments
from rtfem.series.result import SeriesResponse

_MOST_FITTED = 3000  # more readings than this are averaged in runs
_MOST_ORDER = 20
_LEAST_TOLERANCE = 1e-9
_TABLED_TOLERANCES = np.append(np.geomspace(1e-10, 0.1, 55), np.linspace(0.12, 1, 45))


def series_response(
    times: Any,
    heads: Any = None,
    *,
    tolerance: float = 0.01,
    start: Any = None,
    end: Any = None,
    initial_head: float | None = None,
    final_head: float | None = None,
    order: int | None = None,
) -> SeriesResponse:
    """The response time of heads that were measured after one sudden change.

    Parameters
    ----------
    times, heads
        Two arrays, or one pandas Series of heads indexed by time. Drawdowns serve as well, and
        NaN is a gap. Results are in the unit of numeric times, and in days for dates or durations.
    tolerance
        The share of the change that may remain at the response time.
    start, end
        When the event began, and the last time to use; of the same kind as the times. By default
        it begins at time zero, or at the first reading if the times are dates.
    initial_head, final_head
        The heads before the event and in the end, where they are known. Else they are fitted.
    order
        The k of the moment formula. By default, the highest that the readings support.

    Returns
    -------
    SeriesResponse
        Its `status` is "ok", or says why the record gives no number.

    Examples
    --------
    >>> import numpy as np
    >>> days = np.linspace(0, 30, 61)
    >>> round(rtfem.series_response(days, 12 - 2 * np.exp(-days / 10)).response_time)
    46
    """
    _check_options(tolerance, initial_head, final_head, order)
    event = select_event(times, heads, start, end)
    response = SeriesResponse(
        status="",
        verdict="",
        tolerance=float(tolerance),
        times=event.times,
        heads=event.heads,
        time_unit=event.time_unit,
        warnings=tuple(event.warnings),
    )
    if len(event.times) < verdict.FEWEST_READINGS:
        return _judged(response, verdict.TOO_FEW)
    cleaned = _without_spikes(response)
    estimate = _estimated(cleaned, initial_head, final_head, order)
    if estimate.status == "ok":
        if final_head is None:
            return estimate
        warnings = cautions.of_final_head(estimate, _estimated(cleaned, initial_head, None, order))
        return replace(estimate, warnings=(*estimate.warnings, *warnings))
    # Without a curve to stand apart from, no reading is a spike.
    return replace(response, status=estimate.status, verdict=estimate.verdict)


def _check_options(tolerance: Any, initial_head: Any, final_head: Any, order: Any) -> None:
    if not _LEAST_TOLERANCE <= finite(tolerance, "tolerance") < 1:
        raise InputError(
            f"tolerance must be at least {_LEAST_TOLERANCE:g} and below 1, not {tolerance}. "
            "For 1 % of the change, give 0.01."
        )
    heads = {"initial_head": initial_head, "final_head": final_head}
    given = [finite(head, name) for name, head in heads.items() if head is not None]
    if len(given) == 2 and given[0] == given[1]:
        raise InputError("initial_head equals final_head, so there is no change to time.")
    if order is not None and not (isinstance(order, Integral) and 1 <= int(order) <= _MOST_ORDER):
        raise InputError(f"order must be a whole number from 1 to {_MOST_ORDER}, not {order!r}.")


def _judged(response: SeriesResponse, found: verdict.Verdict) -> SeriesResponse:
    return replace(response, status=found.status, verdict=found.text)


def _without_spikes(response: SeriesResponse) -> SeriesResponse:
    times, heads = response.times, response.heads
    spikes = find_spikes(times / times[-1], heads)
    if not spikes.any() or np.count_nonzero(~spikes) < verdict.FEWEST_READINGS:
        return response
    return replace(
        response,
        times=times[~spikes],
        heads=heads[~spikes],
        spike_times=times[spikes],
        spike_heads=heads[spikes],
        warnings=(*response.warnings, f"{spikes.sum()} reading(s) are left out as spikes."),
    )


def _estimated(
    response: SeriesResponse,
    initial_head: float | None,
    final_head: float | None,
    order: int | None,
) -> SeriesResponse:
    length, level = response.times[-1], float(np.mean(response.heads))
    times, heads = _averaged(response.times / length), _averaged(response.heads)
    span = np.ptp(heads if initial_head is None else np.append(heads, initial_head))
    if span <= 1e-12 * abs(level) or verdict.is_flat(heads, initial_head):
        return _judged(response, verdict.NO_CHANGE)
    # Every record is made to rise, so that drawdown and head give the very same times.
    span *= 1 if np.mean(heads[len(heads) // 2 :]) >= level else -1
    heads = (heads - level) / span
    initial, final = (None if h is None else (h - level) / span for h in (initial_head, final_head))

    posterior = fit(times, heads, estimate_noise(times, heads), initial, final)
    likeliest = posterior.likeliest
    fit_times, curve = likeliest.median_curve()
    at_readings = np.interp(times, fit_times, curve)
    if final is None:
        final = float(np.median(likeliest.final_heads))
    if initial is None:
        initial = float(np.median(likeliest.final_heads - likeliest.changes))
    change = final - initial
    remaining = (final - heads) / change
    residual = remaining - at_readings
    found = verdict.judge(posterior, times, at_readings, residual, final_head is not None)
    if found.status != "ok":
        return _judged(response, found)

    quantiles = estimates(posterior, np.append(response.tolerance, _TABLED_TOLERANCES))
    (low, best, high), tabled = quantiles[:, 0], quantiles[:, 1:]
    scatter = float(np.sqrt(np.mean(residual**2)))
    supported = HIGHEST_ORDER
    if not posterior.has_slow_tail:
        highest = max(order or 0, HIGHEST_ORDER)
        moments, supported = scaled_moments(
            times, remaining, fit_times, curve, max(scatter, FLOOR), highest
        )
        response = _with_moments(response, moments, int(order or supported), length)
    shown = fit_times <= 1.5 * max(min(high, 3 * best), 1)
    response = replace(
        _judged(response, found),
        response_time=float(best * length),
        interval=(float(low * length), float(high * length)),
        times_by_tolerance=np.column_stack([_TABLED_TOLERANCES, *(tabled * length)]),
        initial_head=float(level + span * initial if initial_head is None else initial_head),
        final_head=float(level + span * final if final_head is None else final_head),
        coverage=float(np.clip(1 - at_readings[-1], 0, 1)),
        scatter=scatter * abs(float(change * span)),
        fit_times=fit_times[shown] * length,
        fit_heads=level + span * (final - change * curve[shown]),
    )
    missed = 0.0 if initial_head is not None else 1 - at_readings[0]
    warnings = cautions.of_readings(times, remaining, residual)
    warnings += cautions.of_tail(posterior, final_head is not None)
    warnings += cautions.of_estimate(response, missed, supported)
    return replace(response, warnings=(*response.warnings, *warnings))


def _with_moments(
    response: SeriesResponse, moments: Floats, k: int, length: float
) -> SeriesResponse:
    """`moments` are M_n / n!, in the record's `length`."""
    raw = [float(moments[n] * factorial(n) * length**n) for n in range(max(k, 2) + 1)]
    by_formula = formula_time(1.0, moments[k - 1], moments[k], k, response.tolerance, length)
    return replace(
        response,
        response_time_moments=float(by_formula),
        order=k,
        moments=tuple(raw),
        mean_action_time=raw[1],
        variance_of_action_time=float(action_variance(np.array(raw[1]), np.array(raw[2]))),
    )


def _averaged(values: Floats) -> Floats:
    """Means of runs of readings. The first ones, where the head moves fastest, stay single."""
    if len(values) <= _MOST_FITTED:
        return values
    run = len(values) / _MOST_FITTED
    growing = np.unique(np.geomspace(1, len(values), int(50 * np.log(len(values)))).astype(int))
    growing = growing[growing < 50 * run]
    starts = np.r_[0, growing, np.arange(50 * run, len(values) - 1, run).astype(int)]
    starts = np.unique(starts)
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
