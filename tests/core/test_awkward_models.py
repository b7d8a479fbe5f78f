"""Models at the edges of what can be stated, against their water balance or a plainer twin."""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from dolfinx import fem

import rtfem
from rtfem import Aquifer, Change, FixedHead, InputError, LeakyHead, Model, Robin, Well

pytestmark = pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")


@pytest.fixture
def model():
    return Model(
        rtfem.box_mesh([[0, 0], [1000, 500]], [20, 10]),
        Aquifer(transmissivity=250, storage=0.1),
        boundaries={"xmin": FixedHead(10)},
        wells={"w": Well((500, 250), Change(0, -1000))},
    )


def slowest(model, **options):
    return rtfem.solve(model, **options).summary["response_time"]["max"]


@pytest.mark.parametrize("method", ["krylov", "moments"])
@pytest.mark.parametrize("initial_head", [None, 10])
def test_a_lake_makes_up_for_its_own_evaporation(model, method, initial_head):
    model = replace(
        model,
        mesh=rtfem.with_zone(model.mesh, "lake", lambda x: x[0] < 200),
        aquifer=replace(model.aquifer, initial_head=initial_head),
        boundaries={"lake": FixedHead(10)},
    )
    drying = replace(model, zones={"lake": Aquifer(recharge=Change(0, -0.005, ramp=3000))})
    summary = rtfem.solve(drying, method=method).summary
    assert summary["boundaries"]["lake"]["flow_change"] == pytest.approx(1500)
    assert summary["response_time"]["max"] == pytest.approx(slowest(model, method=method), 1e-3)
    if method == "krylov":  # 15 of 1500 remain when the ramp of 500 is 97 % done
        assert summary["boundaries"]["lake"]["response_time"] == pytest.approx(2910)


@pytest.mark.parametrize("degree", [1, 2])
def test_a_well_on_a_fixed_head_changes_no_head(model, degree):
    wells = {"w": Well((0, 333.3), Change(0, -1000))}
    with pytest.raises(InputError, match="lies where the head is held"):
        rtfem.solve(replace(model, wells=wells, degree=degree))


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("a", [lambda x: 1 + x[1] / 100, lambda x: np.where(x[1] < 250, 1, 30)])
def test_robin_whose_a_varies_keeps_a_level_start(model, degree, a):
    robin = Robin(a, 20, lambda x: 1000 * a(x))
    model = replace(model, boundaries={"xmin": robin}, observe={"p": (50, 250)}, degree=degree)
    twin = replace(model, boundaries={"xmin": LeakyHead(1000, lambda x: 250 / 20 * a(x))})
    found, expected = (rtfem.solve(m).summary["points"]["p"] for m in (model, twin))
    assert found["steady_head"] - found["head_change"] == pytest.approx(1000, abs=1e-8)
    assert found["response_time"] == pytest.approx(expected["response_time"])
    assert rtfem.capture(model, "xmin").at((50, 250))["capture_fraction"] == pytest.approx(1)


def test_robin_inside_the_mesh_is_refused(model):
    mesh = rtfem.with_boundary(model.mesh, "mid", lambda x: np.isclose(x[0], 300))
    with pytest.raises(InputError, match="needs a side of the mesh"):
        rtfem.solve(replace(model, mesh=mesh, boundaries={"mid": Robin(1, 20, 0)}))


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_a_stiff_bed_acts_as_a_fixed_head(model, solver):
    stage = Change(10, 11)
    stiff, held = (
        rtfem.solve(replace(model, boundaries={"xmin": river}), solver=solver).summary
        for river in (LeakyHead(stage, 1e8), FixedHead(stage))
    )
    assert stiff["boundaries"]["xmin"]["flow_change"] == pytest.approx(1000)
    times = [summary["boundaries"]["xmin"]["response_time"] for summary in (stiff, held)]
    assert times[0] == pytest.approx(times[1], rel=1e-3)


def test_a_flow_that_is_lost_in_rounding_is_named(model):
    river = LeakyHead(Change(10, 11), 1e12)
    warnings = rtfem.solve(replace(model, boundaries={"xmin": river})).summary["warnings"]
    assert any("at xmin is lost in rounding" in warning for warning in warnings)


@pytest.mark.parametrize("name", ["outline", "zmax", "zmin", "inside"])
def test_rain_falls_once_on_the_plan(name):
    mesh = rtfem.box_mesh([[0, 0, 0], [100, 50, 10]], [4, 2, 2])
    mesh = rtfem.with_boundary(mesh, "inside", lambda x: np.isclose(x[2], 5))
    mesh = rtfem.with_boundary(mesh, "outline", lambda x: x[0] > -1)
    boundaries = {name: rtfem.Recharge(Change(0, 0.002)), "xmin": FixedHead(0)}
    result = rtfem.solve(Model(mesh, Aquifer(conductivity=5, storage=1e-3), boundaries=boundaries))
    assert result.summary["boundaries"]["xmin"]["flow_change"] == pytest.approx(-10)


def test_ufl_and_constants_of_numbers_alone(model):
    plain = replace(model, aquifer=Aquifer(transmissivity=[250, 25], storage=0.1))
    aquifer = Aquifer(transmissivity=25 * ufl.as_matrix([[10, 0], [0, 1]]), storage=ufl.as_ufl(0.1))
    rate = Change(np.array(0.0), fem.Constant(model.mesh.domain, -1000.0))
    given = replace(model, aquifer=aquifer, wells={"w": Well((500, 250), rate)})
    assert slowest(given) == pytest.approx(slowest(plain))


def test_verify_takes_functions_and_ufl_to_the_finer_mesh(model):
    def conducting(x):
        return 100 + x[0] / 5 + x[1]

    function = fem.Function(fem.functionspace(model.mesh.domain, ("Lagrange", 1)))
    function.interpolate(conducting)
    found, expected = (
        rtfem.verify(replace(model, aquifer=Aquifer(transmissivity=t, storage=0.1))).summary["mesh"]
        for t in (function, conducting)
    )
    assert found["response_time"] == pytest.approx(expected["response_time"])


def test_what_a_zone_states_to_no_effect_is_named(model):
    mesh = rtfem.with_zone(model.mesh, "deep", lambda x: x[0] > 700)
    mesh = rtfem.with_zone(mesh, "leaky", lambda x: x[0] < 300)
    zones = {"deep": Aquifer(thickness=500, leakage_head=3), "leaky": Aquifer(leakance=1e-4)}
    warnings = " ".join(rtfem.solve(replace(model, mesh=mesh, zones=zones)).summary["warnings"])
    assert "zone.deep.thickness does not change T" in warnings
    assert "zone.deep.leakage_head has no effect" in warnings
    zones = {"deep": Aquifer(transmissivity=50, thickness=500)}
    assert not rtfem.solve(replace(model, mesh=mesh, zones=zones)).summary["warnings"]


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda _: rtfem.Schedule(np.array([0, 30], "timedelta64[D]"), [0, 1]), "durations"),
        (lambda _: Change(0, 1, ramp=np.timedelta64(30, "D")), "as a number"),
        (lambda _: Change(0, 1, ramp=1e300), "up to 1e"),
        (lambda m: rtfem.solve(m, times=np.array([30], "timedelta64[D]")), "times must be"),
        (lambda m: rtfem.solve(m, accuracy=None), "accuracy must be"),
        (lambda m: replace(m, degree=2.0), "1 or 2"),
        (lambda m: replace(m, units=("m", "s")), "Units"),
        (
            lambda m: rtfem.solve(
                replace(
                    m, aquifer=replace(m.aquifer, recharge=lambda x: np.ma.masked_less(x[0], 99))
                )
            ),
            "must be finite",
        ),
    ],
)
def test_what_would_be_misread_is_refused(model, attempt, words):
    with pytest.raises(InputError, match=words):
        attempt(model)
