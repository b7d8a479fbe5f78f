"""Whether the 90 % interval holds the time of aquifers that the type curves do not describe."""

import numpy as np
import pytest
from series_curves import OTHER_AQUIFERS, noise, recovery, slug, time_of, trials

from rtfem.series import series_response

# A well of radius 0.076 m, in an aquifer with T = 38 m2/day and S = 0.0015.
SLUG, SECONDS = slug(1.5e-3), 0.076**2 / 38 * 86400
TIMES = np.arange(0, 70, 3)


def slug_test(seed, times=TIMES, **options):
    heads = 0.6 * (1 - SLUG(times / SECONDS)) + noise(seed, len(times), 0.002)
    return series_response(times, heads, **options)


@pytest.mark.parametrize("seed", range(4))
def test_a_short_slug_test_allows_for_its_tail(seed):
    truth = SECONDS * time_of(SLUG, 0.99)
    assert truth == pytest.approx(396, rel=0.01)
    alone, told = slug_test(seed), slug_test(seed, final_head=0)
    for response in (alone, told):
        assert response.interval[0] < truth < response.interval[1]
        assert "slowly decaying tail" in " ".join(response.warnings)
    assert "Check the final head" not in " ".join(told.warnings)


def test_a_long_slug_test_is_timed_and_has_no_moments():
    response = slug_test(0, np.arange(0, 400, 3), final_head=0)
    assert response.response_time == pytest.approx(396, rel=0.05)
    assert response.summary()["mean_action_time"] is None


def test_a_clean_recovery_after_pumping():
    curve = recovery(1e-3)
    times = np.geomspace(1e-4, 1, 60) * time_of(curve, 0.97)
    response = series_response(times, curve(times), initial_head=0)
    assert response.response_time == pytest.approx(time_of(curve, 0.99), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHER_AQUIFERS)
def test_the_interval_holds_the_truth(name):
    plans = [(200, 0.9), (100, 0.98), (40, 0.995)]  # readings, and the share of the change seen
    found = [
        trials(OTHER_AQUIFERS[name], range(2000 + count, 2010 + count), count, cut)
        for count, cut in plans
    ]
    best, low, high = np.hstack(found)
    timed = np.isfinite(best)
    assert timed.sum() >= 8
    assert np.mean(((low <= 1) & (high >= 1))[timed]) >= 0.85
