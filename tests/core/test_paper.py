"""The figures of Carr and Simpson (2018)."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from dense import DenseTransient
from launch import ROOT
from models import TANK_CONDUCTIVITIES, coordinates, tank, values

import rtfem

with (ROOT / "tests/reference/paper_tables.csv").open() as file:
    TABLES = list(csv.DictReader(file))


@pytest.mark.parametrize("method", ["moments", "krylov"])
@pytest.mark.parametrize("case", TANK_CONDUCTIVITIES)
def test_tables_2_and_3(case, method):
    result = rtfem.solve(tank(case), method=method, order=10)
    end = result.at("end")
    found = [end["mean_action_time"], end["mat_plus_sqrt_vat"]]
    found += [result.retimed(order=k).at("end")["response_time_moments"] for k in range(1, 11)]
    assert found == pytest.approx([float(row[case]) for row in TABLES], abs=1.5e-4, rel=0)
    assert result.summary["response_time"]["at"] == [50]


def test_table_1():
    printed = [0.9460, 1.8792, 2.8124, 3.7456, 4.6788, 5.6120]
    tolerances = [0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6]
    strip = rtfem.UniformStrip(length=1, diffusivity=1)
    assert [strip.response_time(delta) for delta in tolerances] == pytest.approx(printed, abs=5e-5)

    model = rtfem.Model(
        rtfem.box_mesh([0, 1], 50),
        rtfem.Aquifer(diffusivity=1, recharge=rtfem.Change(0, 1)),
        boundaries={"xmin": rtfem.FixedHead(0)},
        degree=2,
    )
    summary = rtfem.solve(model, tolerance=tolerances).summary
    names = ["response_time", *(f"response_time_{delta:g}" for delta in tolerances[1:])]
    assert [summary[name]["max"] for name in names] == pytest.approx(printed, abs=5e-5)


def test_euler_number_moments():
    strip = rtfem.UniformStrip(length=50, diffusivity=68 / 60 * 19 / 0.2)
    scale = 50**2 / strip.diffusivity
    by_hand = [1, 5 / 12 * scale, 61 / 180 * scale**2, 1385 / 3360 * scale**3]
    assert [strip.moment(k) for k in range(4)] == pytest.approx(by_hand, rel=1e-14)
    end = rtfem.solve(tank(degree=2), order=8, raw_moments=True).at("end")
    found = [end[f"moment_{k}"] for k in range(1, 9)]
    assert found == pytest.approx([strip.moment(k) for k in range(1, 9)], rel=1e-7)


@pytest.mark.parametrize(
    ("case", "converged"),
    [("recharge", 43.63445), ("case_a", 43.92699), ("case_b", 43.67385), ("case_c", 38.57266)],
)
def test_converged_values(case, converged):
    result = rtfem.solve(tank(case, cells=400, degree=2), method="moments", order=10)
    assert result.at("end")["response_time"] == pytest.approx(converged, abs=1e-5)


def test_what_remains_at_the_formulas_time_falls_as_in_table_2():
    printed = [9.3e-4, 8.5e-5, 6.0e-6, 2.3e-7, 2.4e-8, 8.3e-9, 1.5e-9, 2.4e-10, 3.4e-11, 4.7e-12]
    result, exact = rtfem.solve(tank(), method="moments", order=10), DenseTransient(tank())
    end = coordinates(result.response_time)[exact.free, 0].argmax()
    times = [result.retimed(order=k).at("end")["response_time"] for k in range(1, 11)]
    misses = np.abs(exact.remaining(times)[end] / exact.change[end] - 0.01)
    assert (np.diff(misses) < 0).all()
    assert misses == pytest.approx(printed, rel=0.06)


@pytest.mark.parametrize("method", ["moments", "krylov"])
def test_slowest_decay_rate(method):
    rate = rtfem.solve(tank(), method=method).summary["slowest_decay_rate"]
    assert rate == pytest.approx(np.pi**2 / 4 * (68 / 60 * 19 / 0.2) / 50**2, rel=1e-4)


def test_the_formula_takes_order_plus_one_solves():
    summary = rtfem.solve(tank(), method="moments", order=7).summary
    assert (summary["factorisations"], summary["solves"]) == (1, 8)


@pytest.mark.parametrize("method", ["moments", "krylov"])
@pytest.mark.parametrize("time_scale", [1e-9, 1e12])
def test_order_50_overflows_at_no_time_scale(method, time_scale):
    aquifer = rtfem.Aquifer(diffusivity=50**2 / time_scale, recharge=rtfem.Change(0, 1))
    model = replace(tank(degree=2), aquifer=aquifer)
    result = rtfem.solve(model, method=method, order=50)
    expected = 4 / np.pi**2 * np.log(3200 / np.pi**3) * time_scale
    assert result.at("end")["response_time_moments"] == pytest.approx(expected, rel=1e-8)
    assert np.isfinite(values(result.response_time_moments)).all()


def test_a_raw_moment_beyond_a_float_is_nan_with_a_warning():
    aquifer = rtfem.Aquifer(diffusivity=1e-9, recharge=rtfem.Change(0, 1))
    with pytest.warns(rtfem.ResultWarning, match="moment_50 is out of"):
        end = rtfem.solve(replace(tank(), aquifer=aquifer), order=50, raw_moments=True).at("end")
    assert end["moment_50"] is None
    assert end["moment_3"] == pytest.approx(1385 / 3360 * 2.5e12**3, rel=1e-3)
