from dataclasses import FrozenInstanceError
from math import factorial

import numpy as np
import pandas as pd
import pytest
from scipy.special import exp1
from series_curves import (
    WAVE_NUMBERS,
    disc,
    hantush,
    noise,
    strip,
    strip_amplitudes,
    time_of,
    trials,
)

from rtfem import InputError
from rtfem.series import series_response

DAYS = np.linspace(0, 30, 61)
HEADS = 12 - 2 * np.exp(-DAYS / 10)
TRUTH = 10 * np.log(100)


@pytest.mark.parametrize(("count", "cut"), [(50, 0.999), (200, 0.9), (2000, 0.99999)])
@pytest.mark.parametrize("event", ["recharge", "river"])
@pytest.mark.parametrize("x", [1.0, 0.55, 0.2])
def test_clean_strip_within_half_a_percent(x, event, count, cut):
    curve = strip(x, event)
    times = np.linspace(0, time_of(curve, cut), count)
    response = series_response(times, 18.7 + 3 * curve(times))
    k = response.order
    amplitudes, rates = strip_amplitudes(x, event), WAVE_NUMBERS**2
    moments = [1, *(factorial(n) * amplitudes @ rates**-n for n in range(1, k + 1))]
    decay = moments[k] / (k * moments[k - 1])
    formula = decay * np.log(moments[k] / (factorial(k) * decay**k * 0.01))

    assert response.response_time == pytest.approx(time_of(curve, 0.99), rel=5e-3)
    assert response.response_time_moments == pytest.approx(formula, rel=5e-3)
    assert response.mean_action_time == pytest.approx(moments[1], rel=5e-3)
    variance = moments[2] - moments[1] ** 2
    assert response.variance_of_action_time == pytest.approx(variance, rel=5e-3)
    assert response.moments == pytest.approx(moments, rel=5e-3 * k)
    assert response.coverage == pytest.approx(cut, abs=1e-3)
    assert (response.initial_head, response.final_head) == pytest.approx((18.7, 21.7), abs=5e-3)


@pytest.mark.parametrize("curve", [hantush(0.1), hantush(1), disc(0.5)])
def test_other_clean_aquifers(curve):
    times = np.geomspace(1e-3, 1, 80) * time_of(curve, 0.97)
    response = series_response(times, -curve(times), initial_head=0)
    assert response.response_time == pytest.approx(time_of(curve, 0.99), rel=5e-3)


@pytest.mark.slow
def test_noisy_records_cut_at_nine_tenths():
    best, low, high = trials(strip(), range(200))
    assert np.mean(abs(best - 1) < 0.1) >= 0.9
    assert np.mean((low <= 1) & (high >= 1)) >= 0.85
    assert np.median(high / low) < 1.2


@pytest.mark.parametrize(
    ("curve", "options"),
    [
        (strip(0.2), {"spacing": "uneven"}),
        (strip(0.5, "river"), {"initial_head": 0}),
        (strip(0.5), {"spacing": "late"}),
        (strip(), {"spikes": 6}),
        (strip(), {"memory": 0.5}),
    ],
)
def test_untidy_noisy_records(curve, options):
    best = trials(curve, range(10), **options)[0]
    assert np.count_nonzero(abs(best - 1) < 0.1) >= 9


def test_the_order_follows_the_quality_of_the_record():
    times = np.linspace(0, 120, 240)
    heads = -np.exp(-times / 10)
    clean, noisy = (series_response(times, heads + noise(0, 240, size)) for size in (0, 0.02))
    assert clean.order > noisy.order >= 2
    forced = series_response(times, heads + noise(0, 240, 0.02), order=10)
    assert forced.order == 10
    assert "rest more on the fitted decay" in forced.warnings[-1]


TIMES = np.linspace(0, 1, 150)[1:]


@pytest.mark.parametrize(
    ("heads", "status"),
    [
        (exp1(1e-3 / TIMES), "no_steady_state"),
        (exp1(0.1 / TIMES), "no_steady_state"),
        (TIMES, "no_steady_state"),
        (np.sqrt(TIMES), "no_steady_state"),
        (np.sin(15 * TIMES), "no_steady_state"),
        (np.sin(2.5 * TIMES), "no_steady_state"),
        (-np.exp(-0.4 * TIMES), "no_steady_state"),
        (np.exp(-15 * TIMES) + np.exp(-15 * np.maximum(TIMES - 0.5, 0)), "no_steady_state"),
        (noise(7, 149).cumsum(), "no_steady_state"),
        (noise(7, 149), "no_change"),
        (np.full(149, 3.3), "no_change"),
    ],
)
@pytest.mark.parametrize("size", [0, 0.01])
def test_no_number_without_an_approach_to_a_steady_state(heads, status, size):
    response = series_response(TIMES, heads + np.ptp(heads) * noise(1, 149, size))
    entry = response.summary()
    assert (entry["status"], entry["readings"]) == (status, 149)
    assert entry["response_time"] is entry["mean_action_time"] is entry["interval"] is None


def test_records_too_coarse_to_time():
    assert series_response(DAYS, (DAYS > 0) + noise(0, 61)).status == "too_fast"
    assert series_response(DAYS[:7], HEADS[:7]).status == "too_few_readings"
    assert series_response(DAYS, HEADS * np.nan).status == "too_few_readings"


def test_units_signs_and_order_of_readings_do_not_matter():
    heads = HEADS + noise(3, 61, 0.02)
    plain = series_response(DAYS, heads)
    other = series_response(86400 * DAYS[::-1], 500 - 100 * heads[::-1])
    assert np.divide(other.interval, 86400) == pytest.approx(plain.interval, rel=1e-6)
    assert series_response(DAYS, heads).summary() == plain.summary()


def test_gaps_repeats_and_spikes_are_told():
    times, heads = np.append(DAYS, [5, np.nan]), np.append(HEADS, [HEADS[10], 1])
    heads[[20, 30]] = np.nan, -9999
    response = series_response(times, heads)
    assert response.response_time == pytest.approx(TRUTH, rel=5e-3)
    assert response.spike_times.tolist() == [15]
    for word in ("without a time", "sorted", "averaged", "spikes"):
        assert word in " ".join(response.warnings)


def test_a_long_logger_record():
    times = np.linspace(0, 200, 50_000)
    response = series_response(times, np.round(-np.exp(-times / 10) + noise(0, 50_000), 2))
    assert response.response_time == pytest.approx(TRUTH, rel=0.03)


@pytest.mark.parametrize(
    ("index", "start", "unit"),
    [
        (DAYS + 1000, 1000, None),
        (pd.to_timedelta(DAYS + 1, "D"), "24h", "day"),
        (pd.date_range("2024-03-20", periods=61, freq="12h"), None, "day"),
        (pd.date_range("2024-03-20", periods=61, freq="12h", tz="Etc/GMT-2"), "2024-03-20", "day"),
    ],
)
def test_pandas_series(index, start, unit):
    response = series_response(pd.Series(HEADS, index), start=start, tolerance=0.05)
    assert response.response_time == pytest.approx(10 * np.log(20), rel=5e-3)
    assert response.time_unit == unit


def test_the_result_is_immutable_and_the_input_untouched():
    response = series_response(DAYS, HEADS)
    with pytest.raises(FrozenInstanceError):
        response.response_time = 1
    assert HEADS.flags.writeable and not response.heads.flags.writeable


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((DAYS,), {}, "times and heads"),
        ((DAYS, HEADS[1:]), {}, "61 times and 60 heads"),
        ((DAYS, ["dry"] * 61), {}, "must be numbers"),
        ((DAYS + 2000, HEADS), {}, "Give its start"),
        ((DAYS, HEADS), {"tolerance": 1}, "give 0.01"),
        ((DAYS, HEADS), {"order": 0}, "from 1 to 20"),
        ((DAYS, HEADS), {"start": 5, "end": 2}, "after its start"),
        ((DAYS, HEADS), {"start": 50}, "no reading lies"),
        ((DAYS, HEADS), {"final_head": np.nan}, "finite"),
        ((DAYS, HEADS), {"initial_head": 1, "final_head": 1}, "no change"),
    ],
)
def test_bad_arguments(arguments, options, message):
    with pytest.raises(InputError, match=message):
        series_response(*arguments, **options)


def cautioned(response, words):
    return any(words in warning for warning in response.warnings)


def test_records_that_mislead_get_a_warning():
    days = np.arange(80.0)
    scatter = noise(3, len(days), 0.005)
    heads = 12 - 2 * np.exp(-days / 10) + scatter
    assert not series_response(days, heads).warnings
    assert not series_response(days, heads, final_head=12).warnings
    assert cautioned(series_response(days, np.r_[0, heads[1:]]), "first two readings")
    for final_head in (11.9, 12.03):
        assert cautioned(series_response(days, heads, final_head=final_head), "final head")
    late = 12 - 2 * np.exp(-np.maximum(days - 10, 0) / 10) + scatter
    assert cautioned(series_response(days, late), "give its start")
    assert series_response(days, late, start=10).response_time == pytest.approx(TRUTH, rel=0.02)


@pytest.mark.parametrize("curve", [strip(1, "river"), strip(0.2), hantush(1)])
def test_a_slow_or_a_quick_onset_alone_gets_no_warning(curve):
    times = np.linspace(0, time_of(curve, 0.995), 100)
    assert not series_response(times, curve(times) + noise(0, 100)).warnings
