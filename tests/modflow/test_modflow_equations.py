"""Derivatives against finite differences, changed stresses, and what is dry or cut off."""

import driver
import numpy as np
import pytest
import random_models
from scipy.sparse.linalg import splu
from small_model import HEADS, with_package, write_strip

from rtfem import InputError
from rtfem.modflow.equations import Equations
from rtfem.modflow.mf6.read import read_mf6
from rtfem.modflow.stresses import SCALED, SHIFTED, Stresses

CONVERTIBLE = "strip.npf", "CONSTANT 0", "CONSTANT 1"
NEWTON = "strip.nam", "END OPTIONS", "NEWTON\nEND OPTIONS"


def strip(folder, *changes, files=None):
    return Equations(read_mf6(write_strip(folder, *changes, files=files)))


@pytest.mark.parametrize(
    "seed", [0, 1, 2, 9, *(pytest.param(s, marks=pytest.mark.slow) for s in range(10, 30))]
)
def test_all_derivatives_match_finite_differences(seed, tmp_path):
    random_models.build(seed, tmp_path)
    simulation, rng = read_mf6(tmp_path), np.random.default_rng(seed)
    equations, packages = Equations(simulation), simulation.packages
    stresses = Stresses(
        {name: 0.9 for name in packages if packages[name].kind in SCALED},
        {name: 0.1 for name in packages if packages[name].kind in SHIFTED},
    )
    start = equations.first_guess()
    # Heads all over the place leave cells, streams and wells full, partly drained and dry.
    u = np.where(
        equations.is_head, rng.uniform(12, 33, equations.size), rng.uniform(1, 400, equations.size)
    )
    jacobian = equations.jacobian(u, stresses)
    np.testing.assert_array_equal(jacobian.indices, equations.jacobian(start).indices)
    pairs = [
        (lambda v: equations.residual(v, stresses), jacobian),
        (equations.volume, equations.volume_jacobian(u)),
    ]
    for name, gradient in equations.flow_gradients(u, stresses).items():
        pairs.append((lambda v, name=name: equations.flows(v, stresses)[name], gradient))
    for function, matrix in pairs:
        direction = rng.normal(size=equations.size)
        differences = (function(u + 1e-6 * direction) - function(u - 1e-6 * direction)) / 2e-6
        allowed = 1e-6 * (abs(matrix) @ np.abs(direction)) + 1e-8 * np.abs(function(u)) + 1e-5
        assert (np.abs(matrix @ direction - differences) <= allowed).all()

    assert not equations.storage(u)[~equations.is_head].any()
    flows = np.flatnonzero(~equations.is_head)
    assert np.abs(splu(jacobian[flows][:, flows].tocsc()).U.diagonal()).min(initial=1) > 1e-6
    assert equations.coordinates.shape == (equations.size, 3)
    assert len({equations.describe(row) for row in range(equations.size)}) == equations.size


def test_flows_into_the_aquifer_balance_under_changed_stresses(tmp_path):
    random_models.build(3, tmp_path)
    equations = Equations(read_mf6(tmp_path))
    stresses = Stresses(
        {"one/rch": 0.5, "sfr": 2}, {"one/chd": 1}, np.array([0, 70]), np.array([-9.0, -31.0])
    )
    u = driver.steady(equations, equations.first_guess(stresses), stresses)
    assert sum(flow.sum() for flow in equations.flows(u, stresses).values()) == pytest.approx(40)


def test_factors_shifts_and_extra_wells(tmp_path):
    equations = strip(tmp_path)
    assert equations.linear
    stresses = Stresses({"rain": 2}, {"ghb-1": 1}, np.array([0, 0]), np.array([-5.0, -3.0]))
    u = driver.steady(equations, equations.first_guess(), stresses)
    assert u == pytest.approx(13 + 2 * (np.array(HEADS) - HEADS[0]))
    with pytest.raises(InputError, match="No package 'rain' takes a shift"):
        equations.residual(u, Stresses(shifts={"rain": 1}))


@pytest.mark.parametrize("formulation", [[], [NEWTON]])
def test_cells_that_drain_leave_the_jacobian_regular(formulation, tmp_path):
    rising = "strip.dis", "CONSTANT 0.0", "INTERNAL\n0 0 14 14.5"
    equations = strip(tmp_path, CONVERTIBLE, rising, *formulation)
    no_rain = Stresses({"rain": 0})
    u = equations.first_guess(heads=np.array([15, 15, 13, 13.0]))
    assert equations.dry(u).tolist() == [False, False, True, True]
    assert np.linalg.cond(equations.jacobian(u).toarray()) < 1e12
    assert driver.steady(equations, u, no_rain)[:2] == pytest.approx(12)


def test_water_that_cannot_leave_is_trapped(tmp_path):
    split = "strip.dis", "END GRIDDATA", "IDOMAIN\nINTERNAL\n1 0 1 1\nEND GRIDDATA"
    equations = strip(tmp_path, split)
    assert equations.trapped(equations.first_guess()).tolist() == [False, True, True]
    assert equations.describe(1) == "cell (1, 1, 3)"


def test_a_dry_cell_is_rewetted_only_if_the_model_says_so(tmp_path):
    dry_end = "strip.ic", "CONSTANT 15.0", "INTERNAL\n15 15 -1 -1"
    rewet = [
        ("strip.npf", "END OPTIONS", "REWET WETFCT 1 IWETIT 1 IHDWET 0\nEND OPTIONS"),
        ("strip.npf", "END GRIDDATA", "WETDRY\nCONSTANT 0.5\nEND GRIDDATA"),
    ]
    for changes, recharge in [([], 2), (rewet, 4)]:
        equations = strip(tmp_path, CONVERTIBLE, dry_end, *changes)
        u = driver.steady(equations, equations.first_guess())
        assert u[0] == pytest.approx(12 + recharge / 8)


def test_water_is_routed_all_the_way_down_a_long_dry_stream(tmp_path):
    count = 200  # each loses 0.01 through its bed, and next to nothing more for its depth
    reaches = "\n".join(f"{n} 1 1 1 1 1 1 100 50 0.01 0.01 2 1 0" for n in range(1, count + 1))
    links = "\n".join(
        f"{n} {n - 1 or ''} {-n - 1 if n < count else ''}" for n in range(1, count + 1)
    )
    sfr = (
        f"BEGIN OPTIONS\nTIME_CONVERSION 86400\nEND OPTIONS\n"
        f"BEGIN DIMENSIONS\nNREACHES {count}\nEND DIMENSIONS\n"
        f"BEGIN PACKAGEDATA\n{reaches}\nEND PACKAGEDATA\n"
        f"BEGIN CONNECTIONDATA\n{links}\nEND CONNECTIONDATA\n"
        "BEGIN PERIOD 1\n1 INFLOW 1.505\nEND PERIOD\n"
    )
    equations = strip(tmp_path, with_package("SFR6 strip.sfr sfr"), files={"strip.sfr": sfr})
    leakage = equations.flows(equations.first_guess())["sfr"]
    assert leakage == pytest.approx([0.01] * 150 + [0.005] + [0] * 49, abs=1e-5)


def test_an_empty_lake_gives_only_what_it_gets(tmp_path):
    lak = (
        "BEGIN DIMENSIONS\nNLAKES 1\nEND DIMENSIONS\nBEGIN PACKAGEDATA\n1 22 1\nEND PACKAGEDATA\n"
        "BEGIN CONNECTIONDATA\n1 1 1 1 4 VERTICAL 0.01 0 0 0 0\nEND CONNECTIONDATA\n"
        "BEGIN PERIOD 1\n1 INFLOW 3\n1 WITHDRAWAL 5\nEND PERIOD\n"
    )
    equations = strip(tmp_path, with_package("LAK6 strip.lak lak"), files={"strip.lak": lak})
    u = driver.steady(equations, equations.first_guess())
    assert u == pytest.approx([*HEADS, 20], abs=1e-4)


def test_a_falling_water_table_dries_the_upper_layers_and_recharge_falls_through(tmp_path):
    layers = [
        ("strip.dis", "NLAY 1", "NLAY 3"),
        ("strip.dis", "CONSTANT 20.0", "CONSTANT 40"),
        ("strip.dis", "BOTM\n", "BOTM LAYERED\nCONSTANT 30\nCONSTANT 20\n"),
        ("strip.npf", "OPEN/CLOSE arrays/k.txt FACTOR 2.0", "CONSTANT 5"),
        ("strip.ic", "15.0", "40"),
        ("strip.ghb", "1 1 1", "3 1 1"),
    ]
    equations = strip(tmp_path, CONVERTIBLE, *layers)
    u = driver.solve(equations, equations.first_guess())
    assert equations.dry(u).tolist() == [True] * 8 + [False] * 4
    h = u[8:]  # the harmonic mean of two transmissivities carries the recharge from beyond them
    assert h[0] == pytest.approx(12.5)
    assert np.diff(h) * h[1:] * h[:-1] / (h[1:] + h[:-1]) == pytest.approx([3, 2, 1])
