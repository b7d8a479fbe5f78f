"""`rtfem depletion`: its case keys, its tables of rates, and the files that it writes."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import h5py
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from launch import cli
from streams import three_rivers

import rtfem
from rtfem import Change, Well

CASE = """
[mesh]
box = [[500000, 5000000], [501000, 5000800]]
cells = [20, 16]
crs = "EPSG:32633"
[aquifer]
transmissivity = 150
storage = 0.1
[boundary.river]
lines = "river.gpkg"
head = 0
conductance = 2
[boundary.xmax]
head = 1
[well.farms]
points = { file = "wells.csv", crs = "EPSG:32633" }
rate = 0
[observe]
spring = [500600, 5000400]
[response]
times = ["1 year", 30]
[depletion]
reaches.river = "name"
"""
MONTHS = pd.date_range("2020-01-01", periods=14, freq="MS")
RATES = pd.DataFrame({"W1": -100.0 * (MONTHS.month % 3), "007": -50.0 * (MONTHS.month > 6)}, MONTHS)
RATES.iloc[-1] = 0
VOLUMES = (RATES.T * MONTHS.days_in_month.to_numpy()).T[:-1]


def long(table, name):
    return table.rename_axis(index="date", columns="well").stack().rename(name).reset_index()


@pytest.fixture
def folder(tmp_path):
    ends = [(500_000, 5_000_000 + y) for y in (0, 400, 800)]
    lines = shapely.to_wkb([shapely.LineString(ends[:2]), shapely.LineString(ends[1:])])
    names = [np.array(["=south/1", "nörth"], object)]
    path = tmp_path / "river.gpkg"
    pyogrio.raw.write(path, lines, names, ["name"], geometry_type="LineString", crs="EPSG:32633")
    (tmp_path / "wells.csv").write_text("name,x,y\nW1,500200,5000200\n007,500500,5000650\n")
    return tmp_path


@pytest.fixture(scope="module")
def two_wells():
    wells = {"farms.W1": Well((200, 200), 0), "farms.007": Well((500, 650), 0)}
    return rtfem.depletion(replace(three_rivers(), wells=wells), times=[2])


def test_the_command_writes_maps_and_tables_that_agree(folder):
    long(-VOLUMES, "volume (m3)").to_csv(folder / "pumped.csv", index=False)
    (folder / "site.toml").write_text(
        CASE + 'rates = { file = "pumped.csv", factor = -1 }', "utf-8"
    )
    printed = cli("depletion", "site.toml", "river", cwd=folder).stdout
    assert "small well" in printed
    out = folder / "site_depletion_results"
    summary, saved = json.loads((out / "summary.json").read_text("utf-8")), rtfem.load(out)
    assert (summary["warnings"], summary["start"], summary["factorisations"]) == (
        [],
        "2020-01-01",
        1,
    )
    spring = summary["points"]["spring"]["depletion"]
    assert list(spring) == ["river", "river.=south/1", "river.nörth"]
    assert spring["river"]["at_times"][0] > spring["river"]["at_times"][1]  # in the case's order

    table = pd.read_csv(out / "depletion.csv", parse_dates=["start", "end"])
    assert set(table.source) == {*spring, "other sources", "storage"}
    expected = saved.by_period(rates=RATES)
    assert table["volume (m3)"].to_numpy() == pytest.approx(expected.volume.to_numpy(), abs=1e-3)
    whole = table[table.source.isin(["river", "other sources", "storage"])]
    assert whole["volume (m3)"].sum() == pytest.approx(-VOLUMES.to_numpy().sum())
    assert len(pd.read_csv(out / "drawdown.csv")) == table.period.max()
    matrix = pd.read_csv(out / "response_matrix.csv").set_index(["well", "name", "time (day)"])
    assert matrix.response["spring", "river", np.inf] == pytest.approx(spring["river"]["final"])
    assert set(pd.read_csv(out / "unit_responses.csv").well) == {"farms.W1", "farms.007", "spring"}

    label = summary["map_names"]["river.=south/1"]
    with rasterio.open(out / f"{label}.tif") as raster:
        band = raster.descriptions.index("share_30") + 1
        row, column = raster.index(500_130, 5_000_270)
        expected = saved.at(raster.xy(row, column))["depletion"]["river.=south/1"]["at_times"][1]
        assert raster.read(band)[row, column] == pytest.approx(expected, abs=1e-5)
    shown = {
        a.get("Name"): a[0].text
        for a in ElementTree.parse(out / "depletion.xdmf").iter("Attribute")
    }
    with h5py.File(out / "depletion.h5") as file:
        x = file["mesh/geometry"][:, 0] - 500_000
        found = file[shown["river.final"].partition(":")[2]][:]
    assert found == pytest.approx((1000 - x) / (1000 + 150 / 2), abs=1e-6)
    with pytest.raises(rtfem.InputError, match="holds maps of depletion"):
        rtfem.solve(replace(three_rivers(), wells={"w": Well((99, 99), Change(0, -9))})).write(out)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: RATES.to_csv(path, index_label="date"),
        lambda path: (
            (RATES / 86.4)
            .add_suffix(" (L/s)")
            .to_csv(path, sep=";", decimal=",", index_label="Datum")
        ),
        lambda path: VOLUMES.add_suffix(" [m3]").to_csv(path, index_label="date"),
        lambda path: long(RATES, "Q").to_csv(path, index=False),
        lambda path: (
            long(RATES, "Q").sort_values("well", kind="stable")[::-1].to_csv(path, index=False)
        ),
        lambda path: long(VOLUMES, "value").assign(unit="m3").to_csv(path, index=False),
        lambda path: long(RATES.rename(columns={"007": "7", "W1": "w1"}), "Q").to_csv(
            path, index=False
        ),
        lambda path: RATES.resample("D").ffill().to_csv(path, index_label="date"),
        lambda path: (
            VOLUMES.set_axis(MONTHS[1:] - pd.Timedelta(days=1))
            .add_suffix(" (m3)")
            .to_csv(path, index_label="date")
        ),
    ],
)
def test_every_way_to_write_a_record_gives_one_table(two_wells, tmp_path, write):
    write(path := tmp_path / "rates.csv")
    found, expected = (two_wells.by_period(rates=rates, until=600) for rates in (path, RATES))
    pd.testing.assert_frame_equal(found, expected, atol=1e-6)
    assert expected.pumped[:13].to_numpy() == pytest.approx(-VOLUMES.sum(axis=1).to_numpy())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,W1,007\n0,-1,-2\n9,,-3\n", "line 3, column 'W1' has no value"),
        ("time,W1,007\n0,-1,-2\n9,-1,-3\n9,-2,-3\n", "line 4.*no later than"),
        ("time,W8,W9\n0,-1,-2\n9,-1,-3\n", "no column named after a well"),
        ("time,well,Q\n0,A,-1\n9,A,-2\n0,B,-1\n9,B,-2\n", "names no well of the model, but 'A'"),
        ("time,W1,farms.W1\n0,-1,-2\n9,-1,-3\n", "both 'W1' and 'farms.W1' name"),
        ("time,W1\n-5,-1\n9,0\n", "begin before time zero"),
        ("time,W1 (m)\n0,-1\n9,0\n", "wrong unit"),
    ],
)
def test_bad_records(two_wells, tmp_path, text, message):
    (path := tmp_path / "rates.csv").write_text(text)
    with pytest.raises(rtfem.InputError, match=message):
        two_wells.by_period(rates=path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,W1\n0,5\n9,0\n", "factor = -1"),
        ("time,W1,W9\n0,-5,-1\n9,0,0\n", "left out: W9"),
        ("time,W1,007\n0,,-1\n9,-2,0\n", "keeps its steady rate"),
    ],
)
def test_doubtful_records(two_wells, tmp_path, text, message):
    (path := tmp_path / "rates.csv").write_text(text)
    with pytest.warns(rtfem.ResultWarning, match=message):
        two_wells.by_period(rates=path)


def test_calendar_periods(two_wells):
    table = two_wells.by_period(rates=RATES, period="water year", start="2019-12-15", until=400)
    edges = pd.to_datetime(["2019-12-15", "2020-10-01", "2021-10-01"])
    assert (list(table.start[:2]), list(table.end[:2])) == (list(edges[:-1]), list(edges[1:]))
    assert table.pumped[0] == pytest.approx(-VOLUMES[:"2020-09"].to_numpy().sum())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('sources = ["rivr"]', "no source 'rivr'. Did you mean 'river'"),
        ('period = "fortnight"', "depletion.period: give a time, or one of day"),
        ("period = -3", "no name of a period, nor a time above 0"),
        ('start = "soon"', "must be a date"),
        ("until = 0", "until must be a time above 0"),
        ('reaches.xmax = "name"', "alone will do only for a boundary that has `lines`"),
        (
            'reaches.xmax = { file = "river.gpkg", column = "name" }',
            "none of the reaches lies on it",
        ),
        ('nonlinear = ["farms.W1"]', "no well 'farms.W1' has a `rate` that changes"),
        ('rates = "missing.csv"', "missing.csv"),
        ("peroid = 1", "Did you mean 'period'"),
    ],
)
def test_bad_keys(folder, line, message):
    (folder / "site.toml").write_text(CASE + line)
    with pytest.raises(rtfem.InputError, match=message):
        case = rtfem.read_case(folder / "site.toml")
        rtfem.depletion(case.model, **case.options, **case.depletion)


@pytest.mark.slow
def test_the_solves_do_not_grow_with_the_wells():
    random, days = np.random.default_rng(0), pd.date_range("1990-01-01", "2019-12-31")
    runs = []
    for count in (1, 200):
        wells = {f"w{n}": Well(random.uniform(50, 750, 2), 0) for n in range(count)}
        rates = pd.DataFrame(-random.uniform(0, 9, (len(days), count)), days, list(wells))
        runs.append(
            rtfem.depletion(replace(three_rivers(), wells=wells), "xmin", rates=rates).summary
        )
    assert runs[0]["solves"] == runs[1]["solves"]
    finals = [well["depletion"]["xmin"]["final"] for well in runs[1]["wells"].values()]
    assert runs[1]["pumping"]["depletion"]["xmin"]["final"] == pytest.approx(
        -rates.iloc[-1] @ finals
    )
