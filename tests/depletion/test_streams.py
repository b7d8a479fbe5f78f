"""Depletion by finite elements: against Glover, Hunt, and wells that are placed directly."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from launch import python
from scipy.optimize import brentq
from scipy.special import erfc, erfcx
from streams import S, T, glover, glover_volume, straight_stream, three_rivers

import rtfem
from rtfem import Change, Well

TIMES = [30.0, 365.0, 1500.0]


@pytest.fixture(scope="module")
def beside_a_stream():
    return rtfem.depletion(straight_stream(), times=TIMES)


@pytest.mark.parametrize("distance", [150, 400, 900])
def test_glover_s_stream(beside_a_stream, distance):
    site = beside_a_stream.at((distance, 50))
    found, times = site["depletion"]["xmin"], np.array(TIMES)
    assert found["at_times"] == pytest.approx(glover(distance, times), abs=1e-3)
    means = found["volume_at_times"] / times
    assert means == pytest.approx(glover_volume(distance, times) / times, abs=1e-3)
    half = brentq(lambda time: glover(distance, time) - 0.5, 1, 1e5)
    assert found["half_time"] == pytest.approx(half, rel=0.01)
    assert found["stream_depletion_factor"] == pytest.approx(distance**2 * S / T, rel=0.01)
    assert found["final"] == pytest.approx(1)
    assert np.add(found["at_times"], site["storage"]["at_times"]) == pytest.approx(1, abs=1e-12)


def test_the_map_of_the_depletion_factor_has_no_wrong_value(beside_a_stream):
    x = beside_a_stream.coordinates[:, 0]
    found = beside_a_stream.values("xmin", "stream_depletion_factor")
    assert (found[x == 0] == 0).all()
    assert np.isfinite(found[x >= 200]).all()
    known = np.isfinite(found) & (x <= 2000)
    assert found[known] == pytest.approx(x[known] ** 2 * S / T, rel=0.02)
    assert beside_a_stream.summary["factorisations"] == 1


@pytest.mark.parametrize("bed", [0.1, 2.0])
def test_hunt_s_stream_with_a_bed_and_aquifer_on_both_sides(bed):
    mesh = rtfem.with_boundary(rtfem.box_mesh([-8000, 8000], 800), "stream", lambda x: x[0] == 0)
    aquifer = rtfem.Aquifer(transmissivity=T, storage=S)
    model = rtfem.Model(mesh, aquifer, boundaries={"stream": rtfem.LeakyHead(0, bed)})
    result, times = rtfem.depletion(model, times=TIMES), np.array(TIMES)
    for distance in (100, 600):
        near, tight = (
            np.sqrt(S * distance**2 / (4 * T * times)),
            np.sqrt(bed**2 * times / (4 * S * T)),
        )
        hunt = erfc(near) - np.exp(-(near**2)) * erfcx(near + tight)
        found = result.at(-distance)["depletion"]["stream"]["at_times"]
        assert found == pytest.approx(hunt, abs=1e-3)


@pytest.mark.parametrize("degree", [1, 2])
def test_the_maps_equal_wells_placed_directly(degree):
    model, times = three_rivers(degree), [5.0, 60.0]
    result = rtfem.depletion(model, times=times, drawdown=True)
    assert result.sources == ["xmin", "xmax", "ymax", "leakage"]
    for site in [(420, 310), (30, 655)]:
        pumped = replace(model, wells={"w": Well(site, Change(0, -250))})
        placed, mapped = rtfem.solve(pumped, times=times, accuracy=1e-5), result.at(site)
        for name, found in mapped["depletion"].items():
            river = placed.summary["boundaries"][name]
            assert found["final"] == pytest.approx(river["flow_change"] / 250, rel=1e-8)
            assert found["at_times"] == pytest.approx(
                placed.flow_change(name, times) / 250, abs=1e-3
            )
            if found["final"] > 0.05:
                assert found["full_time"] == pytest.approx(river["response_time"], rel=0.01)
        fall = placed.head("p", 0) - placed.head("p", times)
        assert mapped["drawdown"]["p"]["at_times"] == pytest.approx(fall / 250, abs=2e-6)


def test_reaches_are_their_own_boundaries_and_sum_to_their_river():
    model = three_rivers()
    tenths = {f"r{n}": lambda x, n=n: x[1] // 100 == n for n in range(7)}
    with pytest.warns(rtfem.ResultWarning, match="lies in no reach, and is 'xmax.rest'"):
        result = rtfem.depletion(model, "xmax", times=[40], reaches={"xmax": tenths})
    assert result.sources == ["xmax", *(f"xmax.r{n}" for n in range(7)), "xmax.rest"]
    whole, *parts = (result.values(name, time=40) for name in result.sources)
    assert sum(parts) == pytest.approx(whole, abs=1e-5)
    undivided = rtfem.depletion(model, times=[40])
    assert whole == pytest.approx(undivided.values("xmax", time=40), abs=1e-3)
    storage = result.values("storage", time=40)
    assert storage == pytest.approx(undivided.values("storage", time=40), abs=1e-3)

    mesh = rtfem.with_boundary(model.mesh, "one", lambda x: (x[0] == 1000) & (abs(x[1] - 350) < 51))
    mesh = rtfem.with_boundary(mesh, "xmax", lambda x: (x[0] == 1000) & (abs(x[1] - 350) > 49))
    rivers = {**model.boundaries, "one": model.boundaries["xmax"]}
    pumped = replace(
        model, mesh=mesh, boundaries=rivers, wells={"w": Well((900, 380), Change(0, -1))}
    )
    site = result.at((900, 380))
    found = site["depletion"]["xmax.r3"]["at_times"][0]
    assert found == pytest.approx(rtfem.solve(pumped, times=[40]).flow_change("one", 40), abs=1e-3)
    closing = (site["depletion"]["xmax"], site["other_sources"], site["storage"])
    assert sum(entry["at_times"][0] for entry in closing) == pytest.approx(1, abs=1e-12)


@pytest.mark.slow
def test_groups_that_do_not_fit_are_halved(monkeypatch):
    model = three_rivers()
    reaches = {"xmin": {str(n): lambda x, n=n: x[1] // 100 == n for n in range(8)}}
    together = rtfem.depletion(model, times=[2], reaches=reaches)
    monkeypatch.setattr("rtfem.analyses.depletion_modes._MOST_VECTORS", 40)
    monkeypatch.setattr("rtfem.analyses.depletion_modes._USUAL_STEPS", 5)
    apart = rtfem.depletion(model, times=[2], reaches=reaches)
    assert len(apart._shares.groups) > 2
    for name in [*together.sources, "storage"]:
        assert apart.values(name, time=2) == pytest.approx(together.values(name, time=2), abs=1e-3)


def test_a_screen_takes_from_each_layer_as_in_a_direct_run():
    mesh = rtfem.box_mesh([[0, 0, 0], [600, 400, 30]], [8, 5, 3])
    aquifer = rtfem.Aquifer(conductivity=lambda x: np.where(x[2] > 10, 1.0, 20.0), storage=1e-3)
    rivers = {"xmin": rtfem.FixedHead(0), "zmax": rtfem.LeakyHead(0, 1e-3)}
    wells = {"w": Well((310, 170), Change(0, -40), screen=(5, 25))}
    model = rtfem.Model(mesh, aquifer, boundaries=rivers, wells=wells)
    result, placed = rtfem.depletion(model, times=[9]), rtfem.solve(model, times=[9])
    for name in rivers:
        found = result.summary["wells"]["w"]["depletion"][name]["at_times"][0]
        assert found == pytest.approx(placed.flow_change(name, 9) / 40, abs=1e-3)
    with pytest.raises(rtfem.InputError, match="State that well in the model"):
        result.at(wells["w"])


def test_a_record_is_the_sum_of_glover_s_steps():
    beside_a_stream = rtfem.depletion(straight_stream(), times=[3])
    random = np.random.default_rng(0)
    sites = {f"w{n}": (distance, 50) for n, distance in enumerate(random.uniform(100, 1200, 40))}
    months = pd.date_range("2001-01-01", "2004-01-01", freq="MS")
    rates = pd.DataFrame(-random.uniform(0, 100, (len(months), 40)), months, list(sites))
    rates[~months.month.isin([5, 6, 7, 8])] = 0
    starts = (months - months[0]).days.to_numpy()

    def exact(form, times):
        since = np.maximum(times[:, None] - starts, 1e-9)
        steps = -np.diff(rates, axis=0, prepend=0)
        return sum(form(sites[name][0], since) @ steps[:, n] for n, name in enumerate(sites))

    table = beside_a_stream.by_period(sites, rates, until=1461)
    stream, storage = (table[table.source == name] for name in ("xmin", "storage"))
    assert list(stream.start) == list(pd.date_range("2001-01-01", "2004-12-01", freq="MS"))
    edges = np.append(0.0, (stream.end - months[0]).dt.days)
    expected, most = np.diff(exact(glover_volume, edges)) / np.diff(edges), -rates.sum(axis=1).min()
    assert stream.rate.to_numpy() == pytest.approx(expected, abs=1e-3 * most)
    assert stream.volume.to_numpy() + storage.volume.to_numpy() == pytest.approx(stream.pumped)
    assert stream.pumped.sum() == pytest.approx(-rates.sum(axis=1)[:-1] @ np.diff(starts))

    days = np.arange(1, 1461, 0.25)
    daily, peak = (
        exact(glover, days),
        beside_a_stream.pumping(sites, rates)["depletion"]["xmin"]["peak"],
    )
    assert peak["change"] == pytest.approx(daily.max(), abs=1e-3 * most)
    assert peak["time"] == pytest.approx(days[daily.argmax()], abs=1.5)
    assert peak["date"] == str((months[0] + pd.Timedelta(days=peak["time"])).date())


def test_unit_responses_are_differences_of_glover_s_volumes(beside_a_stream):
    table = beside_a_stream.unit_responses({"w": (300, 50)}, period=40, until=1200)
    volumes = glover_volume(300, np.maximum(40.0 * np.arange(-1, 31), 1e-9))
    assert table[table.source == "xmin"].share.to_numpy() == pytest.approx(
        np.diff(volumes, 2) / 40, abs=5e-4
    )
    assert table.groupby("period").share.sum().to_numpy() == pytest.approx(np.eye(30)[0], abs=1e-12)


@pytest.mark.parametrize(
    "timing",
    [{"ramp": 50}, {"timescale": 30}, {"schedule": rtfem.Schedule([3, 20, 40], [2, 4, 1])}],
)
def test_a_gradual_rate_is_that_of_a_direct_run(timing):
    wells = {
        "a": Well((420, 310), Change(-20, -120, **timing)),
        "b": Well((700, 90), Change(0, 30)),
    }
    model, times = replace(three_rivers(), wells=wells), [10.0, 35.0, 200.0]
    found = rtfem.depletion(model, times=times, period=10).summary["pumping"]
    placed = rtfem.solve(model, times=times, accuracy=1e-5)
    for name, entry in found["depletion"].items():
        assert entry["at_times"] == pytest.approx(placed.flow_change(name, times), abs=0.1)
    fall = placed.head("p", 0) - placed.head("p", times)
    assert found["drawdown"]["p"]["at_times"] == pytest.approx(fall, abs=3e-4)


@pytest.mark.parametrize("repeat", [None, 100])
def test_a_season_once_or_for_ever(repeat, tmp_path):
    season = rtfem.Schedule([10, 40], [1, 0], stepwise=True, repeat=repeat, start="2030-03-01")
    wells = {"w": Well((200, 50), Change(0, -1, schedule=season))}
    model = replace(straight_stream(), wells=wells)
    rtfem.depletion(model, times=[35, 1450], until=1450).write(tmp_path, report=False)
    found = rtfem.load(tmp_path).pumping()["depletion"]["xmin"]

    def exact(times):
        since = np.subtract.outer(times, np.arange(0, 1500, repeat or 1500))
        return sum(
            sign * glover(200, (since - t).clip(min=1e-9)).sum(axis=1)
            for sign, t in ((1, 10), (-1, 40))
        )

    assert found["at_times"] == pytest.approx(exact([35.0, 1450.0]), abs=1e-3)
    assert found["final"] == pytest.approx(0.3 if repeat else 0)
    days = np.arange(0, 1450, 0.1)
    assert found["peak"]["change"] == pytest.approx(exact(days).max(), abs=1e-3)
    assert found["peak"]["time"] == pytest.approx(days[exact(days).argmax()], abs=0.3)
    assert found["peak"]["date"][:7] == ("2034-02" if repeat else "2030-04")


def test_an_early_time_that_was_not_asked_for_gives_a_warning(beside_a_stream):
    with pytest.warns(rtfem.ResultWarning, match="as short as 1,"):
        beside_a_stream.unit_responses({"w": (300, 50)}, period="day", until=10)


@pytest.mark.slow
def test_three_ranks_agree_and_one_opens_their_result(tmp_path):
    script = """
from dataclasses import replace
import rtfem
from streams import three_rivers
wells = {"w": rtfem.Well((420, 310), rtfem.Change(0, -9, ramp=20))}
model = replace(three_rivers(2), wells=wells)
halves = {"low": lambda x: x[1] < 400, "high": lambda x: x[1] > 400}
result = rtfem.depletion(model, times=[5, 60], reaches={"xmin": halves, "xmax": halves})
"""
    python("-c", f"{script}result.write({str(tmp_path)!r})", ranks=3, cwd=Path(__file__).parent)
    exec(script, alone := {})
    alone, saved = alone["result"], rtfem.load(tmp_path)
    assert saved.summary["ranks"] == 3
    assert saved.summary["points"] == json.loads((tmp_path / "summary.json").read_text())["points"]
    for method in (
        lambda r: r.response_matrix({"new": (555, 123)}).response,
        lambda r: r.by_period().rate,
    ):
        assert method(saved).to_numpy() == pytest.approx(method(alone).to_numpy(), abs=2e-5)
