"""The report in a real browser, against the API."""

import re
from dataclasses import replace

import numpy as np
import pytest
from browser import chromium
from models import hard_case, tank
from modflow.small_models import hillside, written

import rtfem
from rtfem import Aquifer, Change, FixedHead, Model, Well

pytestmark = pytest.mark.slow
YEAR = 365.25


@pytest.fixture(scope="module")
def page():
    with chromium() as opened:
        yield opened
        opened.errors()


@pytest.fixture(scope="module")
def valley(tmp_path_factory):
    """A well by a river, whose drawdown dies out long before the far end."""
    result = rtfem.solve(hard_case("valley", degree=2), tolerance=[0.01, 0.1])
    result.write(folder := tmp_path_factory.mktemp("valley"))
    return result, folder / "report.html"


def stated_error(page):
    return float(page.one("#exactness span").get_attribute("data-value"))


def row(page, start):
    """The text and the number in the first row that starts so."""
    return next(cells[0] for name, cells in page.table().items() if name.startswith(start))


@pytest.mark.parametrize("near", [(2005, 605), (1400, 300), (3100, 900)])
def test_a_clicked_place_has_the_values_of_the_api(page, valley, near):
    result, path = valley
    at = page.open(path).click(*near)
    assert at == pytest.approx(near, abs=20)
    exact = result.at(at)
    text, value = row(page, "Response time (years)")
    # A map interpolates the times of the nodes, where `at` times the interpolated head.
    (mapped,) = result._grid.probe(at)(result.values("response_time"))
    assert value == pytest.approx(mapped / YEAR, rel=3e-4)
    assert value == pytest.approx(exact["response_time"] / YEAR, rel=0.01)
    assert text == f"{value:#.3g}"
    assert row(page, "Head change (m)")[1] == pytest.approx(exact["head_change"], rel=3e-4)
    assert row(page, "Mean action")[1] == pytest.approx(exact["mean_action_time"] / YEAR, rel=0.02)
    assert row(page, "Status")[0] == exact["status"]

    allowed = stated_error(page) * abs(exact["head_change"])
    assert stated_error(page) <= 3e-3
    times, changes = page.curves()
    assert changes == pytest.approx(result.head(at, times), abs=allowed)
    made = result.head(at, page.slide(-25))
    assert row(page, "Head change so far")[1] == pytest.approx(made, abs=allowed)
    to_come = 100 * (1 - made / exact["head_change"])
    assert row(page, "Change still to come")[1] == pytest.approx(to_come, abs=0.2)
    assert page.one("#legend").text.startswith("Change still to come after")


def test_the_pointer_reads_the_chosen_field_and_tolerance_at_any_zoom(page, valley):
    result, path = valley
    page.open(path).select("choice", "10 %")
    before = page.one(".scale-bar").text
    page.one(".leaflet-control-zoom-in").click()
    page.one(".leaflet-control-zoom-in").click()
    assert (before, page.one(".scale-bar").text) == ("2000 m across", "500 m across")
    for field, name, factor in (
        ("Response time (years)", "response_time_0.1", 1 / YEAR),
        ("Head change (m)", "head_change", 1),
    ):
        page.select("field", field)
        said = page.point(3300, 520)
        x, y, value = map(float, re.fullmatch(r"x = (.*), y = (.*): (\S+) \w+", said).groups())
        assert (x, y) == pytest.approx((3300, 520), abs=10)
        assert value == pytest.approx(factor * result.at((x, y))[name], rel=0.01)


def test_the_area_that_does_not_count_is_marked(page, valley):
    page.open(valley[1]).click(7000, 500)
    assert row(page, "Counts for the longest time")[0].startswith("no")
    assert page.one("#key-uncounted").is_displayed()
    page.click(2500, 500)
    assert "Counts for the longest time" not in page.table()


@pytest.mark.parametrize("scripts", [True, False])
def test_a_phone_shows_one_map_and_scrolls_only_down(page, valley, scripts):
    page.open(valley[1], width=360, height=700, scripts=scripts)
    assert page.one("#map").is_displayed() == scripts
    assert page.one("figure.replaced").is_displayed() != scripts
    assert page.driver.execute_script("return document.documentElement.scrollWidth") <= 360


def test_paper_gets_the_fixed_map(page, valley):
    page.open(valley[1]).driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    shown = [page.one(selector).is_displayed() for selector in ("#map", "figure.replaced")]
    page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert shown == [False, True]


def test_each_layer_has_its_own_values_and_names_stay_text(page, tmp_path):
    name = "</script><img src=x onerror=alert(1)><!--data-->"
    model = Model(
        rtfem.box_mesh([[0, 0, -60], [400, 300, 0]], [8, 6, 6]),
        Aquifer(conductivity=[5, 5, 0.05], storage=1e-3),
        boundaries={"zmax": FixedHead(0)},
        wells={name: Well((200, 150, -50), Change(0, -100))},
        observe={name: (100, 100, -30)},
    )
    result = rtfem.solve(model)
    result.write(tmp_path, title=name)
    page.open(tmp_path / "report.html")
    for z in (-10, -50):
        page.select("layer", f"z = {z}")
        exact = result.at([*page.click(150, 200), z])["head_change"]
        assert row(page, "Head change (m)")[1] == pytest.approx(exact, rel=3e-4)
    assert page.one(".case").text.endswith(name)
    assert not page.all("img")


def test_a_strip_is_clicked_at_its_nodes(page, tmp_path):
    result = rtfem.solve(tank())
    result.write(tmp_path)
    at = page.open(tmp_path / "report.html").click(30.1)
    assert at == pytest.approx([30])
    times, changes = page.curves()
    assert np.add(changes, 18.7) == pytest.approx(result.head(at, times), abs=1e-3)


def test_every_field_of_a_capture_map_is_drawn_beside_a_logarithmic_chart(page, tmp_path):
    result = rtfem.capture(hard_case("square"), "xmin")
    result.write(tmp_path)
    at = page.open(tmp_path / "report.html").click(600, 600)
    page.one("#logarithmic").click()
    for option in page.all("#field option"):
        option.click()
        assert page.one("#legend").text.startswith(option.text.partition(" (")[0])
    page.errors()
    times, shares = page.curves()
    assert shares == pytest.approx(result.head(at, times), abs=stated_error(page))


def test_moments_alone_give_a_map_without_a_slider(page, tmp_path):
    result = rtfem.solve(replace(hard_case("square"), observe={"a": (5, 5)}), method="moments")
    result.write(tmp_path)
    at = page.open(tmp_path / "report.html").click(700, 400)
    assert not page.one("#time").is_displayed()
    exact = result.at(at)["response_time"] / YEAR
    assert row(page, "Response time")[1] == pytest.approx(exact, rel=1e-3)


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    """Two reaches of one river, and a lake opposite."""
    model = Model(
        rtfem.box_mesh([[0, 0], [2000, 1200]], [30, 18]),
        Aquifer(transmissivity=200, storage=0.1),
        boundaries={"ymin": rtfem.LeakyHead(0, 2), "ymax": FixedHead(0)},
        wells={"farm": Well((500, 300), Change(0, -800))},
    )
    halves = {"<b>west</b>": lambda x: x[0] < 1000, "east": lambda x: x[0] > 1000}
    result = rtfem.depletion(model, times=[100], reaches={"ymin": halves})
    result.write(folder := tmp_path_factory.mktemp("stream"))
    return result, folder / "report.html"


@pytest.mark.parametrize("near", [(900, 40), (1500, 700)])
def test_a_placed_well_depletes_each_reach_as_in_the_api(page, stream, near):
    result, path = stream
    at = page.open(path).click(*near)
    for box, text in (("#rate", "12.5"), ("#rate-unit", "L/s")):
        page.one(box).clear()
        page.one(box).send_keys(text)
    table = {name.strip(): cells for name, cells in page.table().items()}
    assert [text for text, _ in table["Source"]][::2] == [
        "After 100 days (L/s)",
        "In the end (L/s)",
    ]
    exact, allowed = result.at(at), 12.5 * stated_error(page)
    assert stated_error(page) <= 3e-3
    shares = {**exact["depletion"], "storage": exact["storage"]}
    assert list(table)[1:] == list(shares)
    for name, share in shares.items():
        found = [value for _, value in table[name][::2]]
        assert found == pytest.approx(12.5 * np.r_[share["at_times"], share["final"]], abs=allowed)

    times, *curves = page.curves()
    matrix = result.response_matrix({"new": at}, times)
    for name, curve in zip(shares, curves, strict=True):
        responses = matrix.response[matrix.name == name].to_numpy()[:-1]
        assert curve == pytest.approx(12.5 * responses, abs=allowed)
    assert not page.all("b")


def test_the_depletion_map_follows_the_source(page, stream):
    result, path = stream
    page.open(path).select("choice", "ymin.east")
    for field, key, factor in (
        ("Final share (%)", "final", 100),
        ("Time to half of the final share (days)", "half_time", 1),
    ):
        page.select("field", field)
        said = page.point(1300, 500)
        x, y, value = map(float, re.fullmatch(r"x = (.*), y = (.*): (\S+) \S+", said).groups())
        exact = result.at((x, y))["depletion"]["ymin.east"][key]
        assert value == pytest.approx(factor * exact, rel=0.01)


def test_a_seasonal_well_has_its_cycle_on_the_map(page, tmp_path):
    season = rtfem.Schedule([0, 150], [1, 0], stepwise=True, repeat=YEAR)
    wells = {"w": Well((400, 300), Change(0, -500, schedule=season))}
    result = rtfem.solve(replace(hard_case("doublet"), wells=wells))
    result.write(tmp_path)
    at = page.open(tmp_path / "report.html").click(600, 500)
    exact = result.at(at)
    assert row(page, "Range of the cycle (m)")[1] == pytest.approx(exact["cycle_range"], rel=3e-3)
    assert row(page, "Lag of the cycle (days)")[1] == pytest.approx(exact["cycle_lag"], rel=0.01)
    times, changes = page.curves()
    heads = result.head(at, times)
    assert changes == pytest.approx(heads, abs=stated_error(page) * np.abs(heads).max())
    last = np.array(changes)[np.array(times) > times[-1] - YEAR]
    assert np.ptp(last) == pytest.approx(exact["cycle_range"], rel=0.05)


def test_a_modflow_model_is_read_by_cell_and_layer(page, tmp_path):
    model = hillside(tmp_path / "model")
    result = rtfem.solve(rtfem.ModflowModel(written(model), crs=25832))
    result.write(tmp_path / "out")
    page.open(tmp_path / "out/report.html")
    assert "ETRS89 / UTM zone 32N (EPSG:25832)" in page.one("body").text
    assert "The model is not linear, and this is its answer to a small" in page.one("body").text
    x, y, _ = model.modelgrid.xyzcellcenters
    slowest = ", ".join(map(str, result.summary["response_time"]["cell"]))
    assert f"in cell ({slowest})" in page.one("body").text
    page.select("layer", "layer 3")
    page.click(x[4, 6], y[4, 6])
    cell = rtfem.Observation(cell=(3, 5, 7))
    exact = result.at(cell)
    assert row(page, "Head change (m)")[1] == pytest.approx(exact["head_change"], rel=3e-4)
    times, changes = page.curves()
    made = result.head(cell, times) - result.head(cell, 0)
    assert changes == pytest.approx(made, abs=stated_error(page) * abs(exact["head_change"]))


def test_a_water_table_has_its_true_hydrograph(page, tmp_path):
    aquifer = Aquifer(
        water_table=True, conductivity=8, storage=0.15, bottom=0, recharge=Change(8e-4, 1e-4)
    )
    mesh = rtfem.box_mesh([[0, 0], [2000, 1000]], [12, 6])
    result = rtfem.solve(Model(mesh, aquifer, boundaries={"xmin": FixedHead(5)}))
    result.write(tmp_path)
    at = page.open(tmp_path / "report.html").click(1700, 400)
    assert "The model is not linear, and was followed" in page.one("body").text
    times, changes = page.curves()
    made = result.head(at, times) - result.head(at, 0)
    assert changes == pytest.approx(made, abs=stated_error(page) * np.abs(made).max())


@pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")
def test_dry_ground_has_no_time_and_no_hydrograph(page, tmp_path):
    aquifer = Aquifer(water_table=True, conductivity=8, storage=0.15, bottom=lambda x: x[0] / 50)
    mesh = rtfem.box_mesh([[0, 0], [1000, 400]], [10, 2])
    model = Model(mesh, aquifer, boundaries={"xmin": FixedHead(Change(9, 9.2))})
    rtfem.solve(model, linearise=True).write(tmp_path)
    page.open(tmp_path / "report.html").click(900, 200)
    assert (row(page, "Status")[0], row(page, "Response time")[0]) == ("dry", "–")
    assert not page.all("#chart canvas")
    page.click(150, 200)
    assert page.all("#chart canvas")
