"""The baselines solve the same problem as rtfem. Times belong in the benchmark."""

from importlib import import_module

import numpy as np
import pytest
from launch import ROOT


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return import_module


@pytest.fixture
def reference(script, run_case, tmp_path):
    """Solves a benchmark case with rtfem, and gives these fields in the order of its grid."""

    def fields(case, *names, accuracy=1e-5):
        result = run_case(script("cases").case_text(case, accuracy=accuracy))
        result.write_xdmf(tmp_path / "fields.xdmf")
        return [script("accuracy").read_field(case, tmp_path, name) for name in names]

    return fields


@pytest.mark.parametrize(("name", "gap"), [("plan_1000", 1e-10), ("block_400", 1e-6)])
def test_plain_steady_finds_the_same_heads(script, reference, tmp_path, name, gap):
    case = script("cases").named(name)
    script("plain_steady").main(name, tmp_path / "steady")
    found = script("accuracy").read_field(case, tmp_path / "steady", "steady_head")
    (heads,) = reference(case, "steady_head", accuracy=1e-2)
    assert np.abs(found - heads).max() < gap * np.abs(heads).max()


def test_the_stored_schedule_is_within_one_per_cent(script, reference, tmp_path):
    case, accuracy = script("cases").plan(10_000), script("accuracy")
    script("best_transient").main(case.name, tmp_path / "transient")
    times = accuracy.read_field(case, tmp_path / "transient", "response_time")
    errors = accuracy.time_errors(times, *reference(case, "response_time", "head_change"))
    assert errors["error_99"] < 0.01


def test_the_reference_agrees_with_very_fine_steps(script, reference):
    case = script("cases").plan(1000)
    exact, change = reference(case, "response_time", "head_change")
    problem = script("best_transient").Problem(case)
    schedule = script("stepping").Schedule("sdirk2", ((np.nanmax(exact) / 3000, 3001),))
    nodes = case.node_numbers(problem.points)
    times = problem.response_times(schedule)
    assert script("accuracy").time_errors(times, exact[nodes], change[nodes])["error_max"] < 1e-5
