"""What the page holds, its size, and its fixed pictures."""

import io
import re
from base64 import b64decode
from dataclasses import replace

import numpy as np
import pytest
from launch import python
from matplotlib.figure import Figure
from models import hard_case
from page_data import centre, image, made, page_data, unpacked
from PIL import Image

import rtfem
from rtfem import Aquifer, Change, FixedHead, Model, Schedule, Well
from rtfem.output import html, svg
from rtfem.output.drawings import ColourScale, Frame
from rtfem.output.packing import packed_floats, packed_integers


def test_packed_arrays_come_back():
    random = np.random.default_rng(0)
    whole = random.integers(-(2**31), 2**31, 500)
    assert (unpacked(packed_integers(whole)) == whole).all()
    values = random.normal(size=500) * 10 ** random.uniform(-30, 30, 500)
    values[:3] = np.nan, 0, -0.0
    for digits in (3, 5):
        back = unpacked(packed_floats(values, digits))
        assert back == pytest.approx(values, rel=0.3 * 10.0**-digits, abs=0, nan_ok=True)


@pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")
def test_the_stated_exactness_holds_at_places_that_were_not_compared(tmp_path):
    """Each well has its own timing, and the weak one shows only close by."""
    seasons = Schedule(np.arange(0, 1500, 100), np.arange(15) % 2 + np.eye(15)[-1], stepwise=True)
    wells = {
        "seasonal": Well((300, 300), Change(0, -500, schedule=seasons)),
        "weak": Well((800, 700), Change(0, 40, ramp=35)),
        "sudden": Well((600, 100), Change(0, -300)),
    }
    result = rtfem.solve(replace(hard_case("doublet"), wells=wells))
    result.write(tmp_path)
    data, page = page_data(tmp_path / "report.html"), (tmp_path / "report.html").read_text()
    stated = float(re.search(r'<span data-value="(.*?)"', page)[1])
    assert stated <= 3e-3
    samples = data["samples"].reshape(data["shape"])
    for x, y in [(301, 301), (801, 701), (601, 101), (20, 900), (777, 333), (990, 990)]:
        row, column = int((1000 - y) / data["steps"][1]), int(x / data["steps"][0])
        exact = result.head(centre(data, row, column), data["times"])
        assert made(data, [samples[row, column]])[0] == pytest.approx(
            exact, abs=stated * np.abs(exact).max()
        )


def test_the_fixed_map_hatches_what_does_not_count(tmp_path):
    result = rtfem.solve(hard_case("valley"))
    result.write(tmp_path)
    found = re.search(r'<mask .*?base64,(.*?)"', (tmp_path / "report.html").read_text())
    hatched = np.array(Image.open(io.BytesIO(b64decode(found[1]))))
    counted = result.summary["response_time"]["share_counted"]
    # The summary counts the river's own nodes, which the map hatches like their neighbours.
    assert hatched.mean() == pytest.approx(1 - counted, abs=0.03)
    middle = hatched[len(hatched) // 2]
    assert middle[-1]
    assert not middle[len(middle) // 4]
    assert result.plot(ax=Figure().subplots()).collections[0].hatches == ["///"]


def test_the_coordinate_system_is_named():
    from pyproj import CRS

    assert html.crs_name(CRS(25833).to_wkt()) == "ETRS89 / UTM zone 33N (EPSG:25833)"


def test_ticks_are_round():
    assert [text for _, text in svg.ticks(ColourScale(-0.13, 0.31))] == [
        *("-0.1", "0", "0.1", "0.2", "0.3")
    ]
    assert svg.ticks(ColourScale(1, 1e4, True))[1] == (25, "10")


def test_a_river_of_any_length_has_a_short_path():
    frame = Frame(np.zeros(2), np.ones(2), (300, 300), ("x", "y"))
    x = np.linspace(0, 1, 200_001)
    river = np.column_stack([x, 0.5 + 0.3 * np.sin(9 * x)])
    drains = np.random.default_rng(0).random((50_000, 2, 2))
    found = svg.river_path(frame, [drains, np.stack([river[:-1], river[1:]], axis=1)])
    assert found["left_out"] == 1
    assert 300 < found["path"].count("M") < 3000


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")
def test_a_crowded_rough_model_stays_under_6_mb(tmp_path):
    random = np.random.default_rng(0)
    model = Model(
        rtfem.box_mesh([[0, 0], [1000, 1000]], [200, 200]),
        Aquifer(
            transmissivity=lambda x: 10 ** random.uniform(-2, 3, x.shape[1]),
            storage=0.1,
            recharge=Change(0, lambda x: random.normal(size=x.shape[1])),
        ),
        boundaries={"xmin": FixedHead(0)},
        observe={f"{n}{'<&>' * 2000}": random.uniform(0, 1000, 2) for n in range(1000)},
        warnings=[f"{n}{'&' * 5000}" for n in range(1000)],
    )
    rtfem.solve(model, tolerance=np.geomspace(0.01, 0.3, 10), max_solves=30).write(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 6e6
    assert page_data(tmp_path / "report.html")["count"] > 40_000


def test_a_page_with_little_room_gets_fewer_pixels(tmp_path, monkeypatch):
    monkeypatch.setattr(html, "MOST_BYTES", 400_000)
    rtfem.solve(hard_case("square")).write(tmp_path)
    assert 300_000 < (tmp_path / "report.html").stat().st_size <= 400_000
    data = page_data(tmp_path / "report.html")
    x = (np.arange(data["shape"][1]) + 0.5) * data["steps"][0]
    change = image(data, data["fields"][1]["values"])[5]
    assert change == pytest.approx(1e-3 * x * (2000 - x) / 200, abs=5e-3)


WRITE = """
import sys, rtfem, models
rtfem.solve(models.hard_case("valley")).write(sys.argv[1])
rtfem.depletion(models.hard_case("square"), times=[100]).write(sys.argv[1] + "_depletion")
assert "matplotlib" not in sys.modules
"""


@pytest.mark.slow
def test_three_ranks_make_the_page_of_one_and_none_loads_matplotlib(tmp_path):
    for ranks in (1, 3):
        python("-c", WRITE, tmp_path / str(ranks), ranks=ranks)
    one, three = (page_data(tmp_path / f"{ranks}/report.html") for ranks in (1, 3))
    assert (one["samples"] == three["samples"]).all()
    assert (one["masks"]["share"] == three["masks"]["share"]).all()
    for field, other in zip(one["fields"][:3], three["fields"], strict=False):
        assert np.allclose(field["values"], other["values"], 2e-3, 1e-9, equal_nan=True)
    some = np.arange(0, one["count"], 97)
    assert np.allclose(made(one, some), made(three, some), 0, 1e-3)
    one, three = (page_data(tmp_path / f"{ranks}_depletion/report.html") for ranks in (1, 3))
    shares = [made(data, some[:1000])[:, data["firstStep"]] for data in (one, three)]
    assert np.allclose(*shares, 0, 2e-3)


@pytest.mark.slow
def test_a_depletion_of_many_reaches_stays_under_6_mb(tmp_path):
    model = replace(hard_case("valley"), mesh=rtfem.box_mesh([[0, 0], [8000, 2000]], [80, 20]))
    reaches = {f"r{n}": lambda x, n=n: x[0] // 100 == n for n in range(80)}
    model = replace(model, boundaries={"ymin": rtfem.LeakyHead(0, 1)})
    result = rtfem.depletion(model, times=[200], reaches={"ymin": reaches})
    result.write(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 6e6
    data = page_data(tmp_path / "report.html")
    names = [source["name"] for source in data["sources"]]
    assert len(names) == 60
    row, column = data["shape"][0] - 3, data["shape"][1] // 2
    exact = result.at(centre(data, row, column))["depletion"]["ymin.r40"]["at_times"][0]
    found = made(
        data, [data["samples"].reshape(data["shape"])[row, column]], names.index("ymin.r40")
    )
    assert found[0, data["firstStep"]] == pytest.approx(exact, abs=1e-3)
