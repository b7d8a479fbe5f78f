"""Heads and flows against MODFLOW 6 itself, whose answers `freeze_answers.py` saves."""

import shutil

import comparing
import driver
import freeze_answers
import numpy as np
import pytest
import random_models

from rtfem.modflow.equations import Equations
from rtfem.modflow.heads import saved_heads
from rtfem.modflow.mf6.read import read_mf6

FROZEN = np.load(freeze_answers.ANSWERS)
SEEDS = [int(key.split()[1]) for key in FROZEN if key.startswith("heads")]


def slow_after(count, values):
    return [*values[:count], *(pytest.param(v, marks=pytest.mark.slow) for v in values[count:])]


def assert_agrees(folder, heads, flows):
    for period, (equations, u) in enumerate(comparing.states_of(folder)):
        assert comparing.head_error(equations, u, heads[period]) < 1e-5
        assert comparing.flow_error(equations, u, flows[period]) < 1e-5


@pytest.mark.parametrize("seed", slow_after(8, SEEDS))
def test_a_steady_period_and_two_time_steps_of_a_seeded_model(seed, tmp_path):
    random_models.build(seed, tmp_path)
    assert_agrees(tmp_path, FROZEN[f"heads {seed}"], FROZEN[f"flows {seed}"])


@pytest.mark.slow
@pytest.mark.skipif(shutil.which("mf6") is None, reason="mf6 is not on the PATH")
@pytest.mark.parametrize("seed", SEEDS[:3])
def test_the_installed_modflow_agrees_too(seed, tmp_path):
    models = random_models.build(seed, tmp_path).model_names
    assert freeze_answers.run_modflow(tmp_path)
    assert_agrees(tmp_path, *freeze_answers.answers_of(tmp_path, models))


@pytest.mark.parametrize("name", slow_after(7, freeze_answers.PUBLIC_MODELS))
def test_the_steady_state_of_a_public_model(name, public_data):
    equations = Equations(read_mf6(public_data / "modflow" / name))
    u = driver.steady(equations, equations.first_guess())
    frozen = np.load(freeze_answers.PUBLIC_ANSWERS)
    heads = frozen[f"heads {name}"]
    assert comparing.head_error(equations, u, heads, freeze_answers.sampled) < 1e-4
    assert comparing.flow_error(equations, u, frozen[f"flows {name}"]) < 1e-4


def test_saved_heads_satisfy_the_equations_of_their_run(public_data):
    simulation = read_mf6(public_data / "modflow" / "disvmesh_xt3d")
    equations = Equations(simulation)
    assert np.abs(equations.residual(saved_heads(simulation)) / equations.conductance).max() < 1e-7
