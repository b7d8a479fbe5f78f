import json

import numpy as np
import pytest
from dense import DenseTransient
from models import hard_case, tank

import rtfem
from rtfem.fem.discretise import discretise
from rtfem.solvers.stepping import march


@pytest.mark.parametrize("degree", [1, 2])
def test_the_stepper_is_of_second_order(degree):
    model = tank(cells=10, degree=degree)
    problem, exact = discretise(model, print).equations, DenseTransient(model)
    expected = exact.change - exact.remaining([16.0])[:, 0]
    errors = []
    for steps in (4, 8, 16):
        *_, (_, heads) = march(problem.system, problem.profile, 4.0, 16.0, steps)
        errors.append(np.abs(heads[exact.free] - expected).max())
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([2, 2], abs=0.15)


def test_it_gives_the_papers_delta_r():
    found = rtfem.verify(tank(), method="moments", order=1).summary["time_stepping"]
    assert 0.01 - found["delta_r"] == pytest.approx(9.3e-4, abs=1e-5)


def test_it_measures_the_error_of_a_coarse_mesh():
    verification = rtfem.verify(tank(cells=4))
    end = verification.summary["mesh"]["points"]["end"]
    assert end["error"] == pytest.approx(end["coarse"] / 43.63445 - 1, rel=0.05)
    assert "too coarse" in str(verification)
    assert "1 digit holds" in str(verification)


def test_it_points_at_the_well_and_writes_its_maps(tmp_path):
    verification = rtfem.verify(hard_case("valley"))
    assert verification.summary["time_stepping"]["worst_error"] < 1e-3
    worst = verification.summary["mesh"]["too_coarse_near"][0]["at"]
    assert np.hypot(worst[0] - 2000, worst[1] - 600) < 80
    verification.write(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["files"] == ["errors.h5", "errors.xdmf", "summary.json"]


def test_it_catches_the_formula_where_that_is_wrong():
    verification = rtfem.verify(hard_case("aquitard"), method="moments")
    assert verification.summary["time_stepping"]["worst_error"] > 0.05
    assert "Use the method 'krylov'" in str(verification)
