"""The longest time, the horizon and the warnings where a head goes far and comes back."""

from dataclasses import replace

import numpy as np
import pytest
from models import two_banks
from scipy import optimize

import rtfem
from rtfem import Aquifer, Change, FixedHead, Inflow, Model, Schedule, Well
from rtfem.output.words import duration

pytestmark = pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")

ODD = np.arange(1, 2001, 2)
DEWATERING = Change(0, -0.01, schedule=Schedule([0, 0.5], [100, 1], stepwise=True))


def left_at_the_well(time):
    """After a unit rate starts at the closed end of a unit strip whose other end is held."""
    return (8 / (np.pi * ODD) ** 2 * np.exp(-((ODD * np.pi / 2) ** 2) * time)).sum()


def left_after_dewatering(time):
    return abs(left_at_the_well(time) - 0.99 * left_at_the_well(time - 0.5))


def strip(**wells):
    return Model(
        rtfem.box_mesh([0, 1], 200),
        Aquifer(transmissivity=1, storage=1),
        boundaries={"xmin": FixedHead(0)},
        wells={name: Well(1, rate) for name, rate in wells.items()},
    )


@pytest.mark.parametrize(
    "model", [lambda: strip(pit=DEWATERING), lambda: two_banks({1: DEWATERING})]
)
def test_a_schedule_that_falls_back_sets_the_longest_time(model):
    # Beside the river, the slowest mode has π/2 times the share that it has at the well.
    expected = optimize.brentq(lambda t: np.pi / 2 * left_after_dewatering(t) - 1e-4, 1, 9)
    result = rtfem.solve(model(), horizon=1)
    assert result.summary["response_time"]["max"] == pytest.approx(expected, rel=2e-3)
    assert result.summary["response_time"]["share_counted"] > 0.95
    assert result.summary["horizon"]["remaining_head"] == pytest.approx(
        left_after_dewatering(1), rel=2e-3
    )
    assert "is not good enough" in str(result)
    assert result.summary["warnings"] == []


def test_a_schedule_that_falls_back_can_be_verified():
    assert rtfem.verify(strip(pit=DEWATERING)).summary["time_stepping"]["worst_error"] < 1e-3


def test_a_change_that_passes_is_warned_of_and_decides_the_horizon():
    stopped = Change(0, 1, schedule=Schedule([0, 0.5], [0, 1], stepwise=True))
    result = rtfem.solve(two_banks({1: Change(0, -1), 2: stopped}), horizon=1)
    slowest, level = result.summary["response_time"], 0.01 * 5 / np.sqrt(6)
    expected = optimize.brentq(
        lambda t: left_at_the_well(t - 0.5) - left_at_the_well(t) - level, 0.6, 9
    )
    assert slowest["max"] < 0.01
    assert slowest["share_counted"] == pytest.approx(0.5, abs=0.01)
    assert slowest["passing"]["head"] == pytest.approx(level, rel=1e-3)
    assert slowest["passing"]["max"] == pytest.approx(expected, rel=2e-3)
    assert "ends almost where it began" in result.summary["warnings"][0]
    assert result.summary["horizon"]["steady_state_is_enough"] is False
    assert result.retimed(horizon=1.1 * expected).summary["horizon"]["steady_state_is_enough"]


def test_an_absolute_tolerance_judges_the_horizon_by_heads():
    result = rtfem.solve(strip(pit=DEWATERING), absolute_tolerance=0.05, horizon=2)
    left = f"{left_after_dewatering(2):.2g}"
    assert f"up to {left} m from steady: a steady-state model is good enough" in str(result)


def test_the_peak_counts_against_the_thickness(tmp_path):
    unconfined = Aquifer(conductivity=0.5, thickness=2, storage=1)
    result = rtfem.solve(replace(strip(pit=DEWATERING), aquifer=unconfined))
    peak = 1 - left_at_the_well(0.5)
    assert result.summary["peak_head_change"] == pytest.approx(peak, rel=5e-3)
    assert f"{50 * peak:.0f} % of the thickness" in result.summary["warnings"][0]
    result.write(tmp_path)
    assert f"by up to {peak:.2g} m on the way" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("way", "warned"), [({"ramp": 5}, True), ({"ramp": 0.1}, False), ({"timescale": 5}, False)]
)
def test_the_formula_warns_of_a_change_too_gradual_for_it(way, warned):
    model = strip(well=Change(0, -1, **way))
    formula, true = (rtfem.solve(model, method=m).summary for m in ("moments", "krylov"))
    error = abs(formula["response_time"]["max"] / true["response_time"]["max"] - 1)
    assert (error > 0.01) == warned
    assert any("gradual change" in text for text in formula["warnings"]) == warned


@pytest.mark.parametrize("kind", ["wells", "inflow"])
def test_sources_that_cancel_drown_no_flow(kind):
    wells = {"old": Well((410, 130), Change(-700, 0)), "new": Well((730, 370), Change(0, -700))}
    tilted = Inflow(Change(0, lambda x: (x[1] - 250) / 300))
    model = Model(
        rtfem.box_mesh([[0, 0], [1000, 500]], [20, 10]),
        Aquifer(transmissivity=250, storage=0.1),
        boundaries={"xmin": FixedHead(10)} | ({"xmax": tilted} if kind == "inflow" else {}),
        wells=wells if kind == "wells" else {},
    )
    summary = rtfem.solve(model).summary
    assert summary["boundaries"]["xmin"]["flow_change"] == 0
    assert summary["warnings"] == []


def test_a_negative_time_gets_a_readable_unit():
    assert duration(-13400, "day") == "-36.7 years"
