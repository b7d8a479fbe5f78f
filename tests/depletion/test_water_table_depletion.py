"""Depletion under a water table, where the matrix is not symmetric and a well's size matters."""

from dataclasses import replace

import numpy as np
import pytest

import rtfem
from rtfem import Change, Well

TIMES = [100.0, 1000.0]
HALVES = {"xmin": {"south": lambda x: x[1] < 500, "north": lambda x: x[1] > 500}}


def wetland(rate):
    plants = rtfem.Evapotranspiration(1e-3, lambda x: 21 + x[0] / 800, 4)
    aquifer = rtfem.Aquifer(
        water_table=True,
        conductivity=10,
        bottom=lambda x: x[0] / 400,
        storage=0.15,
        recharge=Change(6e-4, 6e-4),
        evapotranspiration=plants,
    )
    boundaries = {"xmin": rtfem.FixedHead(18), "ymax": rtfem.Drain(19.5, 0.3)}
    wells = {"w": Well((1200, 500), Change(0, rate))}
    mesh = rtfem.box_mesh([[0, 0], [2000, 1000]], [12, 6])
    return rtfem.Model(mesh, aquifer, boundaries=boundaries, wells=wells)


def test_the_maps_equal_a_small_well_placed_directly():
    model = wetland(-0.1)
    result = rtfem.depletion(model, times=TIMES, reaches=HALVES, nonlinear=False)
    assert result.summary["equations"] == "linearised"
    placed, found = rtfem.solve(model, times=TIMES, linearise=True), result.at("w")["depletion"]
    for name in ("xmin", "ymax", "evapotranspiration"):
        assert found[name]["final"] > 0.05
        assert found[name]["at_times"] == pytest.approx(
            placed.flow_change(name, TIMES) / 0.1, abs=1e-3
        )
    captured = rtfem.capture(model, "ymax", times=TIMES)
    assert captured.head((1200, 500), TIMES) == pytest.approx(found["ymax"]["at_times"], abs=1e-3)
    assert "small well" in str(captured)


@pytest.mark.slow
def test_the_true_depletion_of_a_large_well_by_reach():
    model = wetland(-700)
    with pytest.warns(rtfem.ResultWarning, match="too large for the maps"):
        result = rtfem.depletion(model, times=TIMES, reaches=HALVES)
    true = result.summary["wells"]["w"]["nonlinear"]["depletion"]
    expected = rtfem.solve(model, times=TIMES).flow_change("xmin", TIMES) / 700
    assert true["xmin"]["at_times"] == pytest.approx(expected, abs=2e-3)
    parts = np.add(true["xmin.south"]["at_times"], true["xmin.north"]["at_times"])
    assert parts == pytest.approx(expected, abs=2e-3)


@pytest.mark.slow
def test_a_well_that_runs_dry_still_gets_its_maps_and_a_warning():
    with pytest.warns(rtfem.ResultWarning, match="the maps may not hold for the well 'w'"):
        assert rtfem.depletion(wetland(-1e5)).summary["wells"]["w"]["nonlinear"] is None


def test_many_wells_are_said_to_be_taken_as_small():
    wells = {f"w{n}": Well((300 * n + 200, 500), Change(0, -50)) for n in range(4)}
    with pytest.warns(rtfem.ResultWarning, match="the tables take each well to be small"):
        rtfem.depletion(replace(wetland(0), wells=wells))
