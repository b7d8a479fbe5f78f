"""Stresses that pass or repeat, against series."""

from dataclasses import replace

import numpy as np
import pytest
from hillside import ExactHillside, Hillside
from launch import python

import rtfem
from rtfem import Aquifer, Change, FixedHead, Model, Schedule
from rtfem.response.timing import Piecewise

ODD = np.arange(1, 2000, 2)[:, None]
RATES = (ODD * np.pi / 2) ** 2


def strip(schedule):
    """Of unit length, T and S, from a river to a divide."""
    aquifer = Aquifer(transmissivity=1, storage=1, recharge=Change(0, 1, schedule=schedule))
    boundaries, points = {"xmin": FixedHead(0)}, {"middle": 0.5, "divide": 1}
    return Model(
        rtfem.box_mesh([0, 1], 60), aquifer, boundaries=boundaries, observe=points, degree=2
    )


def rise(x, t):
    """After recharge starts: the head at x, or for x = None the flow into the aquifer."""
    shapes = -2 / RATES if x is None else 2 * RATES**-1.5 * np.sin(np.sqrt(RATES) * x)
    total = -1 if x is None else x - x**2 / 2
    return (total - (shapes * np.exp(-RATES * np.maximum(t, 0))).sum(axis=0)) * (t > 0)


def last_above(t, values, level):
    last = np.flatnonzero(np.abs(values) > level)[-1]
    return np.interp(level, np.abs(values[[last + 1, last]]), t[[last + 1, last]])


def test_a_pulse_has_its_peak_its_date_and_its_recovery(tmp_path):
    pulse = Schedule([0, 0.3], [1, 0], stepwise=True, start="2024-03-01")
    rtfem.solve(strip(pulse), times=[0.5, 0.1]).write(tmp_path)
    result, t = rtfem.load(tmp_path), np.linspace(0, 3, 3001)
    entries = {**result.summary["points"], **result.summary["boundaries"]}
    for name, x in (("middle", 0.5), ("divide", 1), ("xmin", None)):
        exact, entry = rise(x, t) - rise(x, t - 0.3), entries[name]
        peak = exact[np.abs(exact).argmax()]
        assert entry["peak"]["change"] == pytest.approx(peak, rel=1e-3)
        assert entry["peak"]["time"] == pytest.approx(0.3, rel=2e-3)
        assert entry["peak"]["date"].startswith("2024-03-01T07:1")
        assert entry["recovery_time"] == pytest.approx(
            last_above(t, exact, 0.01 * abs(peak)), rel=1e-3
        )
        assert entry["at_times"] == pytest.approx(exact[[500, 100]], rel=1e-3)
    assert result.summary["status"]["ok"] == result.summary["dofs"]
    assert result.summary["water_balance"]["recharge"] == 0
    assert "The head has recovered by 99 % of its peak everywhere" in str(result)


def test_far_from_a_well_the_peak_comes_long_after_it_stops():
    well = rtfem.Well(0.1, Change(0, -1, schedule=Schedule([0, 0.02], [1, 0], stepwise=True)))
    model = replace(strip(None), aquifer=Aquifer(transmissivity=1, storage=1), wells={"w": well})
    result, t = rtfem.solve(model), np.linspace(0.021, 0.6, 5000)
    shapes = -2 / RATES * np.sin(np.sqrt(RATES) * 0.1) * np.sin(np.sqrt(RATES))
    exact = (shapes * (np.exp(-RATES * (t - 0.02)) - np.exp(-RATES * t))).sum(axis=0)
    assert result.at("divide")["peak_change"] == pytest.approx(exact.min(), rel=1e-3)
    assert result.at("divide")["peak_time"] == pytest.approx(t[exact.argmin()], rel=5e-3)
    assert rtfem.verify(model).summary["time_stepping"]["error_95"] < 1e-3


def test_a_change_that_only_grows_has_no_peak():
    summary = rtfem.solve(strip(None)).summary
    assert not any(
        "peak" in e for e in (*summary["points"].values(), summary["boundaries"]["xmin"])
    )


@pytest.mark.parametrize("mean", [0, 2])
def test_townleys_strip_under_periodic_recharge(mean, tmp_path):
    period, phases = 0.8, np.linspace(0, 1, 360, endpoint=False)
    wave = Schedule(period * phases, mean + np.cos(2 * np.pi * phases), repeat=period)
    rtfem.solve(strip(wave)).write(tmp_path)
    result, omega = rtfem.load(tmp_path), 2 * np.pi / period
    x = result.coordinates[:, 0]
    inside, root = x > 0, np.sqrt(1j * omega)
    exact = (1 - np.cosh(root * (1 - x)) / np.cosh(root)) / (1j * omega)
    assert result.values("cycle_mean") == pytest.approx(mean * (x - x**2 / 2), abs=1e-9)
    assert result.values("cycle_range") == pytest.approx(2 * np.abs(exact), rel=1e-3)
    lags = -np.angle(exact[inside]) / omega
    assert result.values("cycle_lag")[inside] == pytest.approx(lags, abs=1e-3 * period)

    t = np.linspace(0, 4, 4001)
    left = 2 * RATES**-0.5 * np.sin(np.sqrt(RATES)) * (mean / RATES + RATES / (RATES**2 + omega**2))
    left = (left * np.exp(-RATES * t)).sum(axis=0)
    divide = exact[x.argmax()]
    level = 0.01 * (mean / 2 + abs(divide))
    assert result.at("divide")["response_time"] == pytest.approx(
        last_above(t, left, level), rel=1e-3
    )
    heads = mean / 2 + (divide * np.exp(1j * omega * t)).real - left
    assert result.head("divide", t[200:]) == pytest.approx(heads[200:], abs=1e-4)


def test_a_season_that_repeats_is_the_limit_of_many_written_out(run_case, tmp_path):
    (tmp_path / "season.csv").write_text("date,Q\n2021-04-01,-500\n2021-10-01,0\n")
    rows = "".join(f"{365.25 * n},-500\n{365.25 * n + 183},0\n" for n in range(12))
    (tmp_path / "years.csv").write_text(f"time,Q\n{rows}")
    case = """
    [mesh]
    box = [[0, 0], [1000, 500]]
    cells = [10, 5]
    [aquifer]
    transmissivity = 200
    storage = 0.1
    [boundary.xmin]
    head = 0
    [well.irrigation]
    at = [400, 300]
    rate = { before = 0, schedule = { file = "%s", stepwise = true%s } }
    [observe]
    farm = [900, 100]
    """
    cycle = run_case(case % ("season.csv", ', repeat = "1 year"'))
    written, t = run_case(case % ("years.csv", "")), 365.25 * np.linspace(10, 11, 400)
    for name, curve in (
        ("farm", written.head("farm", t)),
        ("xmin", written.flow_change("xmin", t)),
    ):
        entry = {**cycle.summary["points"], **cycle.summary["boundaries"]}[name]
        assert entry["cycle_range"] == pytest.approx(np.ptp(curve), rel=5e-3)
        assert entry["cycle_mean"] == pytest.approx(curve[1:].mean(), rel=2e-3)
    assert cycle.head("farm", t) == pytest.approx(written.head("farm", t), rel=2e-3)
    assert cycle.summary["water_balance"]["wells"] == pytest.approx(-500 * 183 / 365.25)


def test_a_drought_on_a_water_table():
    model = Hillside(6)
    model.timings, model.changes = (
        [Piecewise((0, 0, 300, 300), (0, 1, 1, 0))],
        np.array([[-6e-4, -150, 0]]),
    )
    result, exact = rtfem.solve(model), ExactHillside(model)
    t = np.union1d(np.linspace(1, 6000, 3000), [300 - 1e-6])
    changes = np.transpose([exact.at(time) - exact.before for time in t])[exact.free]
    peaks = changes.min(axis=1)
    assert result.values("peak_change")[exact.free] == pytest.approx(peaks, rel=1e-3)
    times = [last_above(t, row, -0.01 * peak) for row, peak in zip(changes, peaks, strict=True)]
    assert result.values("recovery_time")[exact.free] == pytest.approx(times, rel=1e-3)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Schedule([0, 5], [1, 0], repeat=4), "repeats every 4"),
        (lambda: Schedule([0, 5], [1, 0.5]), "or come back to 0"),
        (lambda: rtfem.solve(strip(Schedule([0, 5], [1, 0])), method="moments"), "lasting change"),
        (lambda: rtfem.verify(strip(Schedule([0, 5], [1, 0], repeat=9))), "repeat"),
    ],
)
def test_what_cannot_be_timed_is_refused(make, words):
    with pytest.raises(rtfem.InputError, match=words):
        make()


def test_three_ranks_agree():
    script = """
import rtfem
from core.test_records import Schedule, strip
for repeat in (None, 1):
    result = rtfem.solve(strip(Schedule([0, 0.3], [1, 0], stepwise=True, repeat=repeat)))
    if result.mesh.comm.rank == 0:
        print(result.summary["response_time"]["max"])
"""
    alone, three = (list(map(float, python("-c", script, ranks=n).stdout.split())) for n in (1, 3))
    assert len(alone) == 2
    assert three == pytest.approx(alone, rel=1e-6)


def test_a_drought_passes_over_a_water_table_of_finite_elements():
    drought = Change(1e-3, 2e-4, schedule=Schedule([0, 200], [1, 0], stepwise=True))
    aquifer = Aquifer(water_table=True, conductivity=10, bottom=0, storage=0.1, recharge=drought)
    model = Model(rtfem.box_mesh([0, 1000], 20), aquifer, boundaries={"xmin": FixedHead(10)})
    summary = rtfem.solve(replace(model, observe={"divide": 1000}), accuracy=0.01).summary
    divide = summary["points"]["divide"]
    assert divide["steady_head"] == pytest.approx(np.sqrt(200), rel=1e-6)  # Dupuit's
    assert divide["peak"]["time"] == pytest.approx(200, rel=0.01)
    assert -1.6 < divide["peak"]["change"] < -1  # less than the missing water alone would give
    assert summary["water_balance"]["recharge"] == pytest.approx(0, abs=1e-12)
