"""Response times of MODFLOW models, against MODFLOW 6's own transients and a series."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from freeze_times import FROZEN, TOLERANCE
from small_models import QUESTIONS, hillside, strip, written

import rtfem
from rtfem import Change, ModflowModel, Observation, Well

needs_modflow = pytest.mark.skipif(not shutil.which("mf6"), reason="mf6 is not on the PATH")


@pytest.mark.parametrize("solver", ["auto", "iterative"])
@pytest.mark.parametrize("name", QUESTIONS)
def test_times_are_those_of_modflow(name, solver, tmp_path):
    build, question, _ = QUESTIONS[name]
    model = ModflowModel(written(build(tmp_path)), **question)
    result = rtfem.solve(model, tolerance=TOLERANCE, solver=solver)
    frozen, summary = json.loads(FROZEN.read_text())[name], result.summary
    flows = [summary["boundaries"][flow] for flow in frozen["flows"]]
    times = np.append(result.values(), [flow["response_time"] for flow in flows]).astype(float)
    changes = np.append(result.values("head_change"), [flow["flow_change"] for flow in flows])
    timed = times > 0
    assert timed.sum() > 0.6 * len(times)
    assert times[timed] == pytest.approx(np.array(frozen["time"], float)[timed], rel=3e-3)
    assert changes[timed] == pytest.approx(np.array(frozen["change"])[timed], rel=1e-4)
    assert (summary["equations"], summary["warnings"]) == ("nonlinear", [])
    assert abs(summary["water_balance"]["residual"]) < 1e-4


def test_a_model_without_recharge_answers_a_small_change_of_it(tmp_path):
    result = rtfem.solve(ModflowModel(written(strip(tmp_path))))
    length, summary = 1975, result.summary
    # The first term of the series, at the divide.
    expected = 4 * length**2 * 1e-3 / (np.pi**2 * 100) * np.log(32 / np.pi**3 / 0.01)
    assert summary["response_time"]["max"] == pytest.approx(expected, rel=1e-3)
    rate = 1e-3 / 365.25
    assert summary["largest_head_change"] == pytest.approx(rate * length**2 / 200, rel=1e-3)
    assert summary["boundaries"]["sea"]["flow_change"] == pytest.approx(-rate * 1950 * 100)
    assert summary["warnings"] == []
    assert "small change of recharge everywhere" in str(result)


def test_that_answer_is_the_limit_of_the_true_one(tmp_path):
    model = ModflowModel(written(hillside(tmp_path)))
    small = rtfem.solve(model)
    true = rtfem.solve(replace(model, factors={"RAIN": Change(1, 1.0001)}))
    assert (small.summary["equations"], small.summary["warnings"]) == ("linearised", [])
    assert small.values() == pytest.approx(true.values(), rel=2e-3, nan_ok=True)


def test_a_ramp_adds_half_its_length_to_the_mean_action_time(tmp_path):
    model = ModflowModel(written(strip(tmp_path)))
    sudden, gradual = (
        rtfem.solve(replace(model, shifts={"sea": Change(0, 1, ramp=ramp)})) for ramp in (0, 30)
    )
    means = [result.values("mean_action_time")[0, 0, -1] for result in (sudden, gradual)]
    assert means == pytest.approx(1975**2 * 1e-5 / 2 + np.array([0, 15]), rel=1e-3)


def test_given_storage_scales_the_times(tmp_path):
    model = ModflowModel(written(strip(tmp_path / "with")))
    bare = ModflowModel(written(strip(tmp_path / "without", storage=False)), specific_storage=3e-4)
    times = [
        rtfem.solve(m).values() for m in (model, replace(model, specific_storage=[3e-4]), bare)
    ]
    assert times[1] == pytest.approx(3 * times[0])
    assert times[2] == pytest.approx(3 * times[0])


def test_a_screen_shares_its_rate_by_transmissivity(tmp_path):
    flopy_model = hillside(tmp_path)
    model = ModflowModel(written(flopy_model))
    at = [centres[3, 4] for centres in flopy_model.modelgrid.xyzcellcenters[:2]]
    # 5 m with K = 3, and 15 m with K = 9.
    screened = {"one": Well(at, Change(0, -150), screen=(-10, 10))}
    parted = {
        "upper": Well(at, Change(0, -15), layer=2),
        "lower": Well(cell=(3, 4, 5), rate=Change(0, -135)),
    }
    with pytest.warns(rtfem.ResultWarning, match="too large for linearise"):
        one, two = [
            rtfem.solve(replace(model, wells=w), linearise=True) for w in (screened, parted)
        ]
    assert one.values("head_change") == pytest.approx(two.values("head_change"), nan_ok=True)


@pytest.mark.slow
def test_verify_steps_through_time_without_modflow(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    build, question, _ = QUESTIONS["bay"]
    found = rtfem.verify(ModflowModel(written(build(tmp_path)), **question))
    assert found.summary["time_stepping"]["worst_error"] < 2e-3
    assert "mf6 is not on the PATH" in str(found)


def test_verify_gives_modflow_a_stronger_solver_after_a_trap(tmp_path, monkeypatch):
    program, log = tmp_path / "bin/mf6", tmp_path / "bin/log"
    program.parent.mkdir()
    program.write_text(f"#!/bin/sh\ngrep complexity solver >> '{log}'\nkill -FPE $$\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(program.parent), prepend=":")
    build, question, _ = QUESTIONS["bay"]
    found = rtfem.verify(ModflowModel(written(build(tmp_path)), **question))
    assert log.read_text().split()[1::2] == ["moderate", "complex", "complex"]
    assert "mf6 failed on a copy of it" in str(found)


@needs_modflow
@pytest.mark.parametrize("name", QUESTIONS)
@pytest.mark.parametrize("asked", [True, False])
def test_verify_runs_modflow_on_a_copy(name, asked, tmp_path):
    build, question, _ = QUESTIONS[name]
    model = ModflowModel(written(build(tmp_path)), **(question if asked else {}))
    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    found = rtfem.verify(model).summary["modflow"]
    assert found["worst_error"] < 3e-3
    assert found["baseline_difference"] < 1e-5
    assert max(flow["error"] for flow in found["boundaries"].values()) < 3e-3
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == files


@pytest.mark.slow
def test_shellmound(public_data):
    cells = {"well": (5, 15, 18), "near": (5, 12, 14), "far": (5, 20, 22)}
    model = ModflowModel(
        public_data / "modflow/shellmound",
        wells={"new": Well(cell=cells["well"], rate=Change(0, -20_000))},
        observe={name: Observation(cell=cell) for name, cell in cells.items()},
    )
    result = rtfem.solve(model, tolerance=0.1, times=[30, 365])
    points, stream = result.summary["points"].values(), result.summary["boundaries"]["sfr_0"]
    times = [entry["response_time"] for entry in (*points, stream)]
    assert times == pytest.approx([89.5, 356.3, 389.7, 330.1], rel=0.01)
    changes = [entry["head_change"] for entry in points]
    assert changes == pytest.approx([-0.8728, -0.02097, -0.05356], rel=1e-3)
    assert result.flow_change("sfr_0", [30, 365]) == pytest.approx([6369, 18311], rel=5e-3)
    assert result.summary["modflow"]["saved_heads"]["agree"]


@pytest.mark.slow
def test_hillslope(public_data):
    model = ModflowModel(
        public_data / "modflow/hillslope_modelmuse",
        specific_yield=0.15,
        specific_storage=1e-5,
        wells={"new": Well(cell=(3, 90, 27), rate=Change(0, -0.001))},
        observe={"a": Observation(cell=(3, 80, 20)), "b": Observation(cell=(3, 100, 35))},
    )
    with pytest.warns(rtfem.ResultWarning, match="below the bottom of its cell"):
        summary = rtfem.solve(model, tolerance=0.1, accuracy=0.01).summary
    entries = [*summary["points"].values(), *map(summary["boundaries"].get, ("drn-1", "evt-1"))]
    times = [entry["response_time"] for entry in entries]
    assert times == pytest.approx([1.266e9, 1.516e9, 2.04e9, 2.32e9], rel=0.01)
    changes = [entry.get("head_change") or entry["flow_change"] for entry in entries]
    assert changes == pytest.approx([-0.1566, -0.1346, 1.822e-4, 1.204e-4], rel=2e-3)
