"""The nonlinear core on hand-built equations, against SciPy's integration of the same."""

import json
from dataclasses import replace

import numpy as np
import pytest
import scipy.integrate
from hillside import ExactHillside, Hillside, discretise
from launch import python

import rtfem
from rtfem import Status
from rtfem.solvers import steady
from rtfem.solvers.stepping import march_nonlinear


@pytest.fixture(scope="module")
def solved():
    model = Hillside(6)
    return rtfem.solve(model, times=[30]), ExactHillside(model)


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(4, 17))]
)
def test_no_place_is_falsely_converged(seed):
    model, accuracy = Hillside(seed), [1e-3, 1e-2, 1e-4][seed % 3]
    tolerance = [0.01, 0.1, 1e-3, 0.01][seed % 4]
    result, exact = rtfem.solve(model, accuracy=accuracy, tolerance=tolerance), ExactHillside(model)
    converged = np.isin(result.values("status"), [Status.OK, Status.NON_MONOTONE]) & exact.free
    assert converged[exact.free].mean() >= 0.99
    expected = exact.response_times(tolerance)[converged]
    assert result.values()[converged] == pytest.approx(expected, rel=accuracy)
    assert result.values("steady_head") == pytest.approx(exact.after, abs=1e-8)


def test_heads_flows_and_storage_through_time(solved):
    (result, exact), times = solved, [30, 300, 1000, 8000]
    model, size = exact.model, np.abs(exact.after - exact.before).max()
    for time in times:
        assert result.snapshot(time) == pytest.approx(exact.at(time), abs=1e-3 * size)
    river = [model.exchanges(heads)[0][0].sum() for heads in (exact.before, *map(exact.at, times))]
    expected = np.subtract(river[1:], river[0])
    assert result.flow_change("river", times) == pytest.approx(
        expected, abs=1e-3 * abs(expected[-1])
    )
    summary = result.summary
    stored = exact.response_times(0.01, lambda heads: model.volume(heads).sum(keepdims=True))
    assert summary["storage"]["response_time"] == pytest.approx(stored[0], rel=1e-3)
    balance = summary["water_balance"]
    assert abs(balance["residual"]) < 1e-9 * abs(balance["boundaries"])
    assert summary["equations"] == "nonlinear"


def test_moments_are_those_of_the_true_transient(solved):
    result, exact = solved
    times = np.geomspace(1e-3, 3e4, 3001)
    shares = np.array([exact.after - exact.at(t) for t in times])[:, exact.free]
    shares /= (exact.after - exact.before)[exact.free]
    for order in (1, 2, 5):
        weighted = order * times[:, None] ** order * shares
        expected = scipy.integrate.simpson(weighted, x=np.log(times), axis=0)
        assert result.moment(order)[exact.free] == pytest.approx(expected, rel=2e-3)


def test_a_saved_result_is_retimed_into_its_tail(solved, tmp_path):
    result, exact = solved
    result.write(tmp_path, report=False)
    loaded = rtfem.load(tmp_path)
    assert loaded.summary == result.summary
    expected = exact.response_times(1e-5)[exact.free]
    retimed = loaded.retimed(tolerance=1e-5)
    assert retimed.values()[exact.free] == pytest.approx(expected, rel=1e-3)


def test_a_small_change_tends_to_the_linearised_answer():
    small = Hillside(6, amount=1e-4)
    tangent = rtfem.solve(small, linearise=True)
    assert tangent.values() == pytest.approx(rtfem.solve(small).values(), rel=1e-3)
    assert tangent.summary["linearisation_error"] < 1e-3


def test_a_large_change_is_measured_as_too_large_to_linearise(solved):
    result, exact = solved
    with pytest.warns(rtfem.ResultWarning, match="too large for linearise"):
        tangent = rtfem.solve(exact.model, linearise=True)
    error = np.median(np.abs(tangent.values()[exact.free] / result.values()[exact.free] - 1))
    assert 0.05 < error < tangent.summary["linearisation_error"] < 10 * error


def test_continuation_finds_the_steady_state_where_newton_fails(solved, monkeypatch):
    solve, tried = steady._Newton.solve, []

    def failing_at_first(newton, start, weight=0.0):
        tried.append(weight)
        return solve(newton, start, weight) if len(tried) > 1 else None

    monkeypatch.setattr(steady._Newton, "solve", failing_at_first)
    result = rtfem.solve(replace(solved[1].model, amount=1e-6), linearise=True)
    assert any(tried)
    assert result.snapshot(0) == pytest.approx(solved[1].before, abs=1e-8)


def test_no_steady_state_is_an_error_with_its_place(monkeypatch):
    model = Hillside(6)
    model.river[:] = model.spring[:] = model.fixed[:] = 0
    monkeypatch.setattr(steady, "_MOST_CONTINUATION_STEPS", 12)
    with pytest.raises(rtfem.SolverError, match=r"head near \(\d+\) keeps rising"):
        rtfem.solve(model)


def test_dry_places_get_their_own_status_and_no_time(monkeypatch):
    monkeypatch.setattr(discretise, "dry", lambda self, state: self.grid.points[:, 0] > 100)
    result = rtfem.solve(Hillside(6), accuracy=0.01)
    dry = result.values("status") == Status.DRY
    assert (np.flatnonzero(dry) == np.arange(101, 112)).all()
    assert (np.isnan(result.values()) == dry).all()
    assert result.at("end")["status"] == result.at(105)["status"] == "dry"
    assert result.summary["response_time"]["at"][0] <= 100


def test_the_independent_stepping_is_of_second_order(solved):
    exact, errors = solved[1], []
    equations, allowed = discretise(exact.model, print), np.full(len(exact.free), 1e-9)
    for steps in (4, 8):
        *_, (_, made) = march_nonlinear(
            equations, exact.model.comm, exact.before, allowed, 200, 900, steps
        )
        errors.append(np.abs(exact.before + made - exact.at(900)).max())
    assert 3 < errors[0] / errors[1] < 5


@pytest.mark.slow
def test_three_ranks_agree():
    script = """
import json, rtfem
from hillside import Hillside
times = rtfem.solve(Hillside(16), accuracy=0.01).values().tolist()
if Hillside(16).comm.rank == 0:
    print(json.dumps(times))
"""
    found = json.loads(python("-c", script, ranks=3).stdout)
    assert found == pytest.approx(rtfem.solve(Hillside(16), accuracy=0.01).values(), rel=1e-4)
