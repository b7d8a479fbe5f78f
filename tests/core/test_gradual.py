"""Ramps, exponentials and schedules, against an ODE solver on a system built by hand."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import coordinates, hard_case, tank, values
from scipy import integrate

import rtfem
from rtfem import Aquifer, Change, FixedHead, LeakyHead, Model, Schedule, Well
from rtfem.response.timing import Exponential, Piecewise

CELLS = 20
RISE = ([0, 0.2, 0.5, 0.9], [0, 0.8, 0.4, 1])
PERIODS = ([0.1, 0.3, 0.7], [0.5, 1.6, 1])
WAYS = {
    "step": ({}, lambda t: 1.0),
    "ramp": ({"ramp": 0.6}, lambda t: min(t / 0.6, 1)),
    "long ramp": ({"ramp": 5}, lambda t: min(t / 5, 1)),
    "exponential": ({"timescale": 0.4}, lambda t: 1 - np.exp(-t / 0.4)),
    "schedule": ({"schedule": Schedule(*RISE)}, lambda t: np.interp(t, *RISE)),
    "periods": (
        {"schedule": Schedule(*PERIODS, stepwise=True)},
        lambda t: [0, *PERIODS[1]][np.searchsorted(PERIODS[0], t)],
    ),
}
MIXES = [
    *((way,) * 4 for way in WAYS),
    ("schedule", "periods", "step", "step"),
    ("periods", "ramp", "exponential", "schedule"),
]


def strip(ways):
    head, rain, well, lake = (WAYS[way][0] for way in ways)
    return Model(
        rtfem.box_mesh([0, 1], CELLS),
        Aquifer(transmissivity=1, storage=1, recharge=Change(1, 3, **rain)),
        boundaries={
            "xmin": FixedHead(Change(5, 6, **head)),
            "xmax": LeakyHead(Change(5, 5.5, **lake), 2),
        },
        wells={"w": Well(0.75, Change(0, 0.7, **well))},
    )


def stepped_by_hand(ways):
    """The change so far at the free nodes, by finite volumes: times, and heads at each."""
    head, rain, well, lake = (WAYS[way][1] for way in ways)
    widths = np.append(np.ones(CELLS - 1), 0.5) / CELLS

    def slope(t, h):
        flows = np.diff(h, prepend=head(t)) * CELLS
        gain = np.diff(flows, append=2 * (0.5 * lake(t) - h[-1])) + 2 * rain(t) * widths
        gain[14] += 0.7 * well(t)
        return gain / widths

    times, heads = [[0.0]], [np.zeros((CELLS, 1))]
    for start, end in pairwise([0, 0.1, 0.2, 0.3, 0.5, 0.6, 0.7, 0.9, 2, 5, 15]):
        at = start + (end - start) * np.linspace(0, 1, 1501)[1:] ** 2
        span = start + 1e-12, at[-1]
        run = integrate.solve_ivp(slope, span, heads[-1][:, -1], "LSODA", at, rtol=1e-9, atol=1e-11)
        times.append(at)
        heads.append(run.y)
    return np.concatenate(times), np.hstack(heads)


def free_nodes(function):
    return values(function)[np.argsort(coordinates(function)[:, 0])][1:]


@pytest.mark.parametrize("ways", MIXES, ids="-".join)
@pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")
def test_against_time_stepping(ways):
    times, heads = stepped_by_hand(ways)
    remaining = 1 - heads / heads[:, -1:]
    last = [np.flatnonzero(np.abs(row) > 0.01)[-1] for row in remaining]
    expected = [
        np.interp(0.01, np.abs(row[[i + 1, i]]), times[[i + 1, i]])
        for row, i in zip(remaining, last, strict=True)
    ]
    result = rtfem.solve(strip(ways), times=[0.45])
    assert free_nodes(result.response_time) == pytest.approx(expected, rel=1e-3)
    then = [np.interp(0.45, times, row) for row in heads]
    made = free_nodes(result.snapshot(0.45)) - free_nodes(result.snapshot(0))
    assert made == pytest.approx(then, abs=1e-3)

    recursion = rtfem.solve(strip(ways), method="moments")
    for order in (1, 2, 3):
        moments = order * np.trapezoid(times ** (order - 1) * remaining, times)
        for solved in (result, recursion):
            assert free_nodes(solved.moment(order)) == pytest.approx(moments, rel=1e-3, abs=1e-6)
    assert recursion.summary["factorisations"] == result.summary["factorisations"] == 1
    assert recursion.summary["solves"] == 1 + len(set(ways)) + 5


def test_degree_2_in_2d_against_the_stepper():
    wells = {"w": Well((400, 300), Change(0, -500, schedule=Schedule([0, 200, 900], [0, 1.5, 1])))}
    river = {"xmin": FixedHead(Change(0, -1, ramp=700))}
    model = replace(hard_case("doublet", 2), wells=wells, boundaries=river)
    model = replace(model, mesh=rtfem.box_mesh([[0, 0], [1000, 1000]], 8))
    assert rtfem.verify(model).summary["time_stepping"]["worst_error"] < 1e-3


@pytest.mark.parametrize("method", ["krylov", "moments"])
@pytest.mark.parametrize(
    "way", [{"ramp": 0}, {"timescale": 0}, {"schedule": Schedule([0, 9], [1, 1])}]
)
def test_no_duration_is_a_step(way, method):
    def times(**way):
        model = tank("discharge")
        aquifer = replace(model.aquifer, recharge=Change(0.02, 0, **way))
        return values(rtfem.solve(replace(model, aquifer=aquifer), method=method).response_time)

    assert (times(**way) == times()).all()


def test_a_held_head_follows_its_own_timing():
    result = rtfem.solve(strip(("exponential", "step", "step", "step")))
    assert result.at(0)["response_time"] == pytest.approx(0.4 * np.log(100), rel=1e-6)
    assert rtfem.solve(strip(("periods",) * 4)).at(0)["response_time"] == pytest.approx(0.7)


@given(
    gaps=st.lists(st.floats(0.01, 3), min_size=1, max_size=4),
    decay_time=st.floats(0.01, 100),
    time=st.floats(0.01, 15),
)
def test_convolutions_equal_their_integrals(gaps, decay_time, time):
    times = np.cumsum([0, *gaps])
    fractions = [0, *np.cos(times[1:-1]), 1]
    for timing in (
        Piecewise(tuple(times), tuple(fractions)),
        Exponential(decay_time),
        Exponential(2),
    ):

        def integrand(s, timing=timing):
            return timing.rate(np.array([s]))[0] * np.exp((s - time) / decay_time)

        expected = integrate.quad(integrand, 0, time, points=times[times < time], limit=200)[0]
        found = timing.convolution(np.array([decay_time]))(np.array([time]))
        assert found[0, 0] == pytest.approx(expected, abs=1e-7)
