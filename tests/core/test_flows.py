"""Flows, storage, heads through time, the horizon and capture."""

from dataclasses import replace

import numpy as np
import pytest
from dense import DenseTransient
from models import hard_case, random_field, tank, values

import rtfem
from rtfem import Aquifer, Change, FixedHead, Inflow, LeakyHead, Model, Robin, Well

TANK_TIME = 50**2 / (68 / 60 * 19 / 0.2)  # L²/D


def mixed(degree=1):
    return Model(
        rtfem.box_mesh([[0, 0], [1000, 800]], [20 // degree, 16 // degree]),
        Aquifer(
            transmissivity=lambda x: 100 * random_field(3, 1000, 1)(x),
            storage=lambda x: 0.05 + 1e-4 * x[1],
            recharge=Change(1e-3, 5e-4),
            leakance=1e-4,
            leakage_head=12,
        ),
        boundaries={
            "xmin": FixedHead(Change(10, 10.5, ramp=40)),
            "ymin": FixedHead(10),
            "xmax": LeakyHead(Change(11, 10), 0.3),
            "ymax": Inflow(Change(0, 0.02, timescale=30)),
        },
        wells={"w": Well((420, 310), Change(0, -300))},
        degree=degree,
    )


@pytest.mark.parametrize("method", ["krylov", "moments"])
@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")
def test_the_water_balance_closes(degree, method):
    summary = rtfem.solve(mixed(degree), method=method).summary
    flows = {name: entry["flow_change"] for name, entry in summary["boundaries"].items()}
    assert list(flows) == ["xmin", "ymin", "xmax", "ymax", "leakage"]
    assert flows["ymax"] == pytest.approx(20)
    assert sum(flows.values()) == pytest.approx(300 + 5e-4 * 8e5, rel=1e-11)
    assert abs(summary["water_balance"]["residual"]) < 1e-8


@pytest.mark.parametrize("degree", [1, 2])
def test_it_closes_at_every_time(degree, tmp_path):
    times = [19.99, 20.01, 99.99, 100.01]
    rtfem.solve(mixed(degree), times=times, accuracy=1e-5).write(tmp_path, report=False)
    table = np.loadtxt(tmp_path / "flows.csv", delimiter=",", skiprows=1)
    rows = table[np.isin(table[:, 0], times)]
    for early, late in (rows[:2], rows[2:]):
        inflow = (early[1:-1].sum() + late[1:-1].sum()) / 2 - 700
        assert (late[-1] - early[-1]) / 0.02 == pytest.approx(inflow, abs=0.02)


@pytest.mark.parametrize("method", ["krylov", "moments"])
@pytest.mark.parametrize("case", ["recharge", "discharge"])
def test_outflow_and_storage_of_the_strip(case, method):
    summary = rtfem.solve(tank(case), method=method).summary
    sign, rain = (1 if case == "recharge" else -1), 1.23 / 60
    river, storage = summary["boundaries"]["xmin"], summary["storage"]
    assert river["flow_change"] == pytest.approx(-sign * rain * 50, rel=1e-10)
    assert storage["volume_change"] == pytest.approx(sign * rain * 50 * TANK_TIME / 3, rel=1e-4)
    for entry, first_mode in ((river, 8 / np.pi**2), (storage, 96 / np.pi**4)):
        exact = 4 / np.pi**2 * TANK_TIME * np.log(100 * first_mode)
        assert entry["response_time"] == pytest.approx(exact, rel=1e-4)


def test_a_flow_that_ends_as_it_began_has_no_time():
    river = rtfem.solve(hard_case("doublet")).summary["boundaries"]["xmin"]
    assert (river["flow_change"], river["response_time"], river["status"]) == (0, None, "no_change")


@pytest.mark.parametrize("degree", [1, 2])
def test_snapshots_match_the_dense_transient(degree):
    model = replace(hard_case("doublet", degree), boundaries={"xmin": FixedHead(Change(20, 21))})
    times = [3, 30, 300]
    result, exact = rtfem.solve(model, times=times), DenseTransient(model)
    heads = 20 + exact.change[:, None] - exact.remaining(times)
    for time, expected in zip(times, heads.T, strict=True):
        assert values(result.snapshot(time))[exact.free] == pytest.approx(expected, abs=1e-3)
    assert values(result.snapshot(0)) == pytest.approx(20)


def test_a_time_that_the_basis_cannot_resolve_gets_a_warning():
    model = replace(
        tank(), aquifer=Aquifer(diffusivity=100), boundaries={"xmin": FixedHead(Change(0, 1))}
    )
    with pytest.warns(rtfem.ResultWarning, match="may be off"):
        rtfem.solve(model).head(1.0, 1e-3)
    assert rtfem.solve(model, times=[0.04]).head(2.0, 0.04) == pytest.approx(0.4795, abs=3e-3)


@pytest.mark.parametrize(("horizon", "enough"), [(20, False), (45, True)])
def test_horizon(horizon, enough):
    result = rtfem.solve(tank(), horizon=horizon)
    exact = 32 / np.pi**3 * np.exp(-(np.pi**2) / 4 * horizon / TANK_TIME)
    found = result.summary["horizon"]
    assert found["remaining_fraction"] == {"max": pytest.approx(exact, rel=2e-4), "at": [50]}
    assert result.at("end")["remaining_fraction"] == pytest.approx(exact, rel=2e-4)
    assert (found["steady_state_is_enough"], found["share_settled"]) == (enough, float(enough))


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("source", ["xmin", "xmax", "ymax", "leakage"])
def test_capture_maps_equal_wells_placed_directly(source, degree):
    rivers = {"xmin": FixedHead(10), "xmax": LeakyHead(11, 0.3), "ymax": Robin(1, 400, 9)}
    model = mixed(degree)
    model = replace(model, aquifer=replace(model.aquifer, recharge=1e-3), boundaries=rivers)
    everywhere = rtfem.capture(model, source, times=[60])
    for site in [(420, 310), (880, 655)]:
        wells = {"w": Well(site, Change(0, -250))}
        placed = rtfem.solve(replace(model, wells=wells), times=[60])
        river, mapped = placed.summary["boundaries"][source], everywhere.at(site)
        assert mapped["capture_fraction"] == pytest.approx(river["flow_change"] / 250, rel=1e-9)
        assert mapped["response_time"] == pytest.approx(river["response_time"], rel=1e-3)
        share = placed.flow_change(source, 60) / 250
        assert everywhere.head(site, 60) == pytest.approx(share, abs=1e-3)
