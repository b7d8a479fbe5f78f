"""What users state and read: keys, refusals, warnings, and all that a result offers."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wet_models
from launch import cli, python
from wet_models import equations_of, newton

import rtfem
from rtfem import Aquifer, Change, Drain, FixedHead, InputError, Model
from rtfem.fem.discretise import discretise
from rtfem.mesh.select import boundary_where, zone_where
from rtfem.solvers.description import Outcome

pytestmark = pytest.mark.filterwarnings("ignore::rtfem.base.errors.ResultWarning")

STRIP = """
[mesh]
box = [[0], [1000]]
cells = [20]
[aquifer]
water_table = true
conductivity = 10
bottom = 0
storage = 0.1
recharge = { before = 1e-3, after = 5e-4 }
[boundary.xmin]
head = 10
"""


def model_of(tmp_path, text):
    (tmp_path / "case.toml").write_text(text, encoding="utf-8")
    return rtfem.read_case(tmp_path / "case.toml").model


def test_the_keys_and_their_units(tmp_path):
    stated = """
        top = "50 ft"
        confined_storage = "1 %"
        [aquifer.evapotranspiration]
        rate = { before = "2 mm/day", after = 0 }
        surface = 14
        depth = "150 cm"
        [boundary.xmax]
        drain = "1200 cm"
        conductance = "1 m/h"
        [boundary.xmin]
        bed = "900 cm"
        conductance = 2
        """
    model = model_of(tmp_path, STRIP.replace("[boundary.xmin]", stated))
    loss = model.aquifer.evapotranspiration
    assert (loss.rate.before, loss.surface, loss.depth) == pytest.approx((2e-3, 14, 1.5))
    assert (model.aquifer.top, model.aquifer.confined_storage) == pytest.approx((15.24, 0.01))
    spring, river = model.boundaries["xmax"], model.boundaries["xmin"]
    assert (spring.level, spring.conductance, river.bed) == pytest.approx((12, 24, 9))


def test_a_specific_yield_alone_on_a_section(run_case):
    """So thin a section is Dupuit's strip, whose storage is the specific yield."""
    result = run_case("""
        [mesh]
        box = [[0, 0], [1000, 5]]
        cells = [60, 2]
        [aquifer]
        conductivity = 20
        thickness = 1
        storage = 1e-7
        [boundary.xmin]
        head = { before = 0, after = 0.1 }
        [boundary.ymax]
        specific_yield = 0.2
        """)
    exact = 4 / np.pi**2 * 1000**2 * 0.2 / 100 * np.log(400 / np.pi)
    assert result.at((1000, 0))["response_time"] == pytest.approx(exact, rel=1e-3)
    assert result.summary["factorisations"] == 1


LOSS = "evapotranspiration = {{ rate = {}, surface = 12, depth = {} }}\n[boundary.xmin]\n{}"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bottom = 0", "", "water_table needs the elevation of the aquifer's bottom"),
        ("bottom = 0", "bottom = 0\ntop = -1", "top minus aquifer.bottom must be positive"),
        ("bottom = 0", "bottom = 0\ntop = 9\nthickness = 9", "give two of top, bottom and thick"),
        ("bottom = 0", "bottom = 0\ntop = 9\nconfined_storage = 0", "confined_storage must be pos"),
        ("conductivity", "transmissivity", "a conductivity and a bottom in place of aquifer.trans"),
        ("true", '"yes"', "aquifer.water_table must be true or false"),
        (
            "[[0], [1000]]\ncells = [20]",
            "[[0, 0, 0], [1, 1, 1]]\ncells = [1, 1, 1]",
            "specific_yield",
        ),
        ("head = 10", "head = 10\nbed = 9", "bed has no effect without a head and a conductance"),
        ("head = 10", "drain = 10", "conductance is missing"),
        ("head = 10", "drain = 10\nhead = 9\nconductance = 1", "not head and drain"),
        ("head = 10", "drain = 10\nconductance = -1", "conductance must be 0 or more"),
        ("head = 10", "drain = 10\nconductance = 0", "nothing ties its head"),
        ("head = 10", "inflow = 1", "nothing ties its head"),
        ("head = 10", "head = 10\nspecific_yield = 0.2", "goes with a recharge or alone"),
        ("head = 10", "head = 10\n[boundary.xmax]\nspecific_yield = 0.2", "needs the top of a 3D"),
        ("head = 10", "robin = { a = 1, b = 1, c = 10 }", "Give an inflow, or a head and a cond"),
        ("{ before = 1e-3, after = 5e-4 }", "1e-3", "nothing changes"),
        ("[boundary.xmin]", LOSS.format(-1, 2, ""), "rate is a loss, and must be 0 or more"),
        ("[boundary.xmin]", LOSS.format(1, 0, ""), "depth must be positive"),
        ("bottom = 0", "bottom = 0\nevapotranspiration = 2", "evapotranspiration must be a table"),
        (
            "[boundary.xmin]\nhead = 10",
            LOSS.format(8e-4, 2, "inflow = 0"),
            "before the change: 1 m²/day come in, and no more than 0.8 can leave",
        ),
        (
            "head = 10",
            "head = 10\nbed = 9\nconductance = 0.2\n[well.a]\nat = [300]\nrate = -0.9",
            r"after the change: the wells take 0.9 m²/day, but no more than about 0.7 can be "
            r"captured.*well.a at \(300\)",
        ),
        (
            "[20]",
            "[20]\ndegree = 2\n[zone.ridge]\nwhere = 'x > 500'\nbottom = 30\nrecharge = 0",
            "falls dry, which degree 2 cannot follow",
        ),
    ],
)
def test_refusals(run_case, old, new, message):
    assert old in STRIP
    with pytest.raises(InputError, match=message):
        run_case(STRIP.replace(old, new))


def test_a_dry_well_says_how_much_it_could_take(run_case):
    """With the head at the bottom, Dupuit gives K h² / 2x from the river, and the rain."""
    with pytest.raises(InputError, match=r"well.a at \(500\) runs dry: of its 3 m²/day") as refusal:
        run_case(STRIP + "[well.a]\nat = [500]\nrate = { before = 0, after = -3 }")
    offered = float(re.search(r"can give about ([\d.]*\d)", str(refusal.value))[1])
    assert offered == pytest.approx(10 * 10**2 / (2 * 500) + 5e-4 * 750, abs=0.006)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("head = 10", "head = -3", "head is below the aquifer's bottom"),
        ("head = 10", "head = 10\nbed = 11\nconductance = 1", "head is below its bed"),
        ("bottom = 0", "bottom = 0\ntop = 11", "there is no confined_storage"),
        ("bottom = 0", "bottom = 0\nconfined_storage = 1e-3", "confined_storage has no effect"),
        ("water_table = true", "top = 10", "With water_table = true and a bottom"),
        (
            "head = 10",
            "head = 10\n[boundary.xmax]\ninflow = -5",
            "xmax.inflow is to take 5 m²/day, but gets only 0.75",
        ),
    ],
)
def test_warnings(run_case, old, new, message):
    assert message in " ".join(run_case(STRIP.replace(old, new)).summary["warnings"])


@pytest.mark.parametrize(
    ("base", "zone", "floor"),
    [
        ({"top": 30, "thickness": 25}, {"thickness": 28}, 2),
        ({"top": 30, "thickness": 25}, {"top": 26}, 1),
        ({"top": 30, "thickness": 25}, {"bottom": 3}, 3),
        ({"top": 30, "bottom": 5}, {"thickness": 26}, 4),
        ({"bottom": 5}, {"transmissivity": 100}, -np.inf),
        ({"bottom": 5, "thickness": 25}, {"water_table": False}, -np.inf),
    ],
)
def test_a_zone_overrides_part_of_the_geometry(base, zone, floor):
    mesh = zone_where(rtfem.box_mesh([[0], [4]], 4), "east", lambda x: x[0] > 2)
    aquifer = Aquifer(water_table=True, conductivity=1, storage=0.1, **base)
    model = Model(mesh, aquifer, zones={"east": Aquifer(**zone)}, boundaries={"xmin": FixedHead(9)})
    equations = equations_of(model)
    assert equations.floor[np.argsort(equations.points[:, 0])] == pytest.approx(
        [5, 5, *[floor] * 3]
    )


@pytest.mark.parametrize("falls", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_what_switched(falls):
    """A lake floods a slope, or leaves it, and a spring at its shore runs or stops."""
    aquifer = Aquifer(water_table=True, conductivity=50, storage=0.1, bottom=lambda x: x[0] / 10)
    stages = (7.2, 3.2) if falls else (3.2, 7.2)
    boundaries = {"xmin": FixedHead(Change(*stages)), "spring": Drain(5, 1e-3)}
    mesh = boundary_where(
        rtfem.box_mesh([[0], [100]], 10), "spring", lambda x: abs(x[0] - 20) < 1, True
    )
    result = rtfem.solve(Model(mesh, aquifer, boundaries=boundaries), accuracy=0.02)
    switched = result.summary["switched"]
    assert switched["ground"]["falls_dry" if falls else "wets"] == pytest.approx(40)
    assert switched["ground"]["wets" if falls else "falls_dry"] == 0
    assert switched["boundaries"]["spring"]["stops" if falls else "starts"] == pytest.approx(1)
    dry = result.coordinates[:, 0] > 32
    assert ((result.values("status") == rtfem.Status.DRY) == dry).all()
    assert np.isnan(result.values("response_time")[dry]).all()


def test_a_river_is_called_one_whatever_its_name(run_case):
    river = "[boundary.river]\nwhere = 'x < 1'\nhead = { before = 10, after = 12 }\nbed = 9"
    rest = "\nconductance = 0.01\n[boundary.xmax]\nhead = 1\n[response]\nlinearise = true"
    text = STRIP.replace("[boundary.xmin]\nhead = 10", river + rest).replace("5e-4", "1e-4")
    sections = run_case(text)._solution.review.sections
    assert "The river 'river' disconnects altogether." in sections[0].sentences


@pytest.mark.parametrize(("depth", "warnings"), [(6, 1), (1, 0)])
def test_a_pond_that_is_left_behind(depth, warnings):
    def bottom(x):
        return x[0] / 40 - depth * np.exp(-(((x[0] - 750) / 80) ** 2))

    stated = {"conductivity": 10, "storage": 0.1, "recharge": Change(1e-3, 0)}
    aquifer = Aquifer(water_table=True, bottom=bottom, **stated)
    model = Model(rtfem.box_mesh([[0], [1000]], 25), aquifer, boundaries={"xmin": FixedHead(5)})
    discrete = discretise(model, print)
    before = newton(discrete.equations, 0)[0]
    after = newton(discrete.equations, 1, before)[0]
    found = discrete.review(Outcome(before, after, before - after)).warnings
    assert ["closed hollow" in text for text in found] == [True] * warnings


def test_all_that_a_result_offers(tmp_path):
    model = replace(wet_models.hillslope(500), observe={"farm": (2000, 1000)})
    result = rtfem.solve(model, times=[3000])
    equations = equations_of(model)
    start, final = (newton(equations, share)[0] for share in (0, 1))
    _, heads = wet_models.integrated(equations, start, 1e5)
    free = ~equations.fixed
    farm = np.argmin(np.abs(equations.points[free] - (2000, 1000)).sum(axis=1))
    times = np.append(0, np.geomspace(1, 1e5, 2000))
    exact = heads(times)
    left = (exact[farm] - final[free][farm]) / (start - final)[free][farm]
    assert result.head("farm", times) == pytest.approx(exact[farm], abs=3e-3)
    assert result.snapshot(3000).x.array[free] == pytest.approx(heads(3000)[:, 0], abs=3e-3)

    found, mean = result.at("farm"), np.trapezoid(left, times)
    assert found["mean_action_time"] == pytest.approx(mean, rel=1e-3)
    variance = 2 * np.trapezoid(left * times, times) - mean**2
    assert found["variance_of_action_time"] == pytest.approx(variance, rel=2e-3)
    assert found["response_time_moments"] == pytest.approx(found["response_time"], rel=5e-3)

    # The river lacks what the rain does, less what storage has made up for.
    drained = result.flow_change("xmin", times) - 1600
    assert np.trapezoid(drained, times) == pytest.approx(
        result.summary["storage"]["volume_change"], rel=1e-3
    )
    assert abs(result.summary["water_balance"]["residual"]) < 1e-6

    result.write(tmp_path, report=False)
    loaded = rtfem.load(tmp_path)
    assert loaded.summary["switched"] == result.summary["switched"]
    half = loaded.retimed(tolerance=0.5).at("farm")["response_time"]
    assert half == pytest.approx(np.interp(-0.5, -left, times), rel=1e-3)


@pytest.mark.slow
def test_check_solve_and_verify_from_the_command_line(tmp_path):
    spring = "[boundary.xmax]\ndrain = 13\nconductance = 1"
    (tmp_path / "case.toml").write_text(STRIP + spring, encoding="utf-8")
    assert "ready to solve" in cli("check", "case.toml", cwd=tmp_path).stdout
    assert "The drain 'xmax' stops altogether." in cli("solve", "case.toml", cwd=tmp_path).stdout
    assert "stops altogether" in (tmp_path / "case_results/report.html").read_text(encoding="utf-8")
    found = rtfem.verify(rtfem.read_case(tmp_path / "case.toml").model).summary
    assert found["time_stepping"]["worst_error"] < 1e-3
    assert found["mesh"]["response_time"]["error"] < 0.01


@pytest.mark.slow
def test_one_and_three_ranks_agree(tmp_path):
    for ranks in (1, 3):
        script = Path(__file__).with_name("wet_on_ranks.py")
        python(script, tmp_path / f"{ranks}.json", ranks=ranks)
    one, three = (json.loads((tmp_path / f"{ranks}.json").read_text()) for ranks in (1, 3))
    assert "runs dry" in one["refusal"]
    assert one.pop("refusal") == three.pop("refusal")
    ground = one["in_plan"]["switched"]["ground"]
    assert 0 < ground["wet_after"] < ground["total"]
    for name, expected in one.items():
        found = three[name]
        assert found["steady_head"] == pytest.approx(expected["steady_head"], rel=1e-7)
        assert found["response_time"] == pytest.approx(
            expected["response_time"], rel=1e-3, nan_ok=True
        )
        assert found["warnings"] == expected["warnings"]
        for flow, entry in expected["boundaries"].items():
            assert found["boundaries"][flow]["flow_change"] == pytest.approx(entry["flow_change"])
        for flow, entry in expected["switched"]["boundaries"].items():
            assert found["switched"]["boundaries"][flow] == pytest.approx(entry)
