"""Each kind of boundary, source and coefficient, against heads worked out by hand."""

from dataclasses import replace

import dolfinx
import numpy as np
import pytest
import ufl
from models import coordinates, hard_case, tank, values
from scipy import optimize

import rtfem
from rtfem import Aquifer, Change, FixedHead, Inflow, LeakyHead, Model, Recharge, Robin, Well

PLAIN = Aquifer(transmissivity=2, storage=0.1)


def square(cells=8, **options):
    return rtfem.box_mesh([[0, 0], [1, 1]], cells, **options)


@pytest.mark.parametrize("cell_type", ["triangle", "quadrilateral"])
def test_four_kinds_of_side_with_values_that_vary(cell_type):
    """h = x² + x y with a full tensor: degree 2 holds it exactly."""

    def head(x):
        return x[0] ** 2 + x[0] * x[1]

    def flux(x):
        return np.array([[3, 1], [1, 2]]) @ [2 * x[0] + x[1], x[0]]

    boundaries = {
        "xmin": FixedHead(Change(0, head)),
        "ymin": Inflow(Change(0, lambda x: -flux(x)[1])),
        "xmax": LeakyHead(Change(0, lambda x: head(x) + flux(x)[0] / 5), 5),
        "ymax": Robin(a=2, b=0.5, c=Change(0, lambda x: 2 * head(x) + 0.5 * flux(x)[1] / 2)),
    }
    aquifer = Aquifer(transmissivity=[[3, 1], [1, 2]], storage=1, recharge=Change(0, -8))
    model = Model(square(4, cell_type=cell_type), aquifer, boundaries=boundaries, degree=2)
    found = rtfem.solve(model).steady_head
    assert values(found) == pytest.approx(head(coordinates(found).T), abs=1e-11)


def test_the_general_form_of_the_paper():
    def solved(left, right):
        aquifer = replace(PLAIN, initial_head=1)
        boundaries = {"xmin": left, "xmax": right}
        return rtfem.solve(
            Model(rtfem.box_mesh([0, 1], 40), aquifer, boundaries=boundaries, degree=2)
        )

    # b = 0 holds the head at c/a; a = 0 gives the slope c/b.
    ends = solved(Robin(2, 0, 6), Robin(0, 4, 2))
    assert [ends.at(x)["steady_head"] for x in (0, 1)] == pytest.approx([3, 3.5])
    # −∂h/∂x is the outward slope at x = 0, as in the paper. The rate solves z tan z = a/b.
    leaky = solved(Robin(3, 2, 6), Inflow(0))
    root = optimize.brentq(lambda z: z * np.tan(z) - 1.5, 0.1, 1.5)
    assert leaky.summary["slowest_decay_rate"] == pytest.approx(20 * root**2, rel=1e-7)
    assert leaky.at(0.5)["steady_head"] == pytest.approx(2)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("conductance", [None, 3])
def test_a_river_inside_the_mesh_acts_as_two_banks(conductance, degree):
    def river(share):
        return FixedHead(5) if conductance is None else LeakyHead(5, share * conductance)

    aquifer = replace(PLAIN, recharge=Change(0, 1))
    whole = rtfem.box_mesh([[-1, 0], [1, 1]], [20, 3], cell_type="quadrilateral")
    whole = rtfem.with_boundary(whole, "river", lambda x: np.isclose(x[0], 0))
    both = rtfem.solve(Model(whole, aquifer, boundaries={"river": river(1)}, degree=degree))
    bank = rtfem.box_mesh([0, 1], 10)
    one = rtfem.solve(Model(bank, aquifer, boundaries={"xmin": river(0.5)}, degree=degree))
    for x in (-1, -0.3, 0.6):
        for name in ("response_time", "steady_head"):
            assert both.at((x, 0.4))[name] == pytest.approx(one.at(abs(x))[name], rel=1e-6)
    assert both.at((1, 0))["steady_head"] == pytest.approx(5.25 + (2 / 3 if conductance else 0))
    assert both.summary["boundaries"]["river"]["flow_change"] == pytest.approx(-2)


@pytest.mark.parametrize("method", ["krylov", "moments"])
@pytest.mark.parametrize("degree", [1, 2])
def test_a_river_leaves_no_hole(method, degree):
    """At x = 0 the share is that of the slope, whose first mode has the weight 8/π²."""
    result = rtfem.solve(tank(cells=400, degree=degree), method=method)
    exact = 4 / np.pi**2 * 50**2 / (68 / 60 * 19 / 0.2) * np.log(800 / np.pi**2)
    assert result.at(0)["response_time"] == pytest.approx(exact, rel=5e-4)
    assert (result.at(0)["head_change"], result.at(0)["status"]) == (0, "ok")


def test_corners_between_held_sides_are_filled_too():
    sides = dict.fromkeys(["xmin", "xmax", "ymin", "ymax"], FixedHead(0))
    result = rtfem.solve(Model(square(), replace(PLAIN, recharge=Change(0, 1)), boundaries=sides))
    times = values(result.response_time)
    assert 0.8 * times.max() < times.min()


def test_points_come_from_interpolated_moments():
    result = rtfem.solve(tank(cells=4), method="moments")
    near, far, between = (result.at(x) for x in (0, 12.5, 5))
    # Next to a held node g and the moments are linear, so their ratios do not change at all.
    assert between["response_time"] == pytest.approx(far["response_time"], rel=1e-12)
    assert between["head_change"] == pytest.approx(0.4 * far["head_change"] + near["head_change"])
    left, right, middle = (result.at(x) for x in (12.5, 25, 18.75))
    weights = np.array([left["head_change"], right["head_change"]])
    means = [left["mean_action_time"], right["mean_action_time"]]
    assert middle["mean_action_time"] == pytest.approx(np.average(means, weights=weights))


@pytest.mark.parametrize("start", [None, 1000.0])
def test_a_millimetre_on_a_kilometre_loses_no_digit(start):
    def times(datum, rise):
        aquifer = replace(PLAIN, initial_head=None if start is None else datum)
        river = {"xmin": LeakyHead(Change(datum, datum + rise), 30)}
        return values(rtfem.solve(Model(square(), aquifer, boundaries=river)).response_time)

    assert times(1000.0, 1e-3) == pytest.approx(times(0.0, 1.0), rel=1e-12)


def test_zones_override_and_later_ones_win():
    mesh = rtfem.with_zone(rtfem.box_mesh([0, 3], 30), "right", lambda x: x[0] > 1)
    mesh = rtfem.with_zone(mesh, "end", lambda x: x[0] > 2)
    zones = {"right": Aquifer(conductivity=2, thickness=40), "end": Aquifer(thickness=100)}
    boundaries = {"xmin": FixedHead(0), "xmax": Inflow(Change(0, 1))}
    result = rtfem.solve(Model(mesh, PLAIN, zones=zones, boundaries=boundaries))
    heads = [result.at(x)["steady_head"] for x in (1, 2, 3)]
    assert heads == pytest.approx(np.cumsum([1 / 2, 1 / 80, 1 / 200]))


def test_leakage_to_a_head_that_changes():
    aquifer = replace(PLAIN, leakance=0.02, leakage_head=Change(4, 6), recharge=0.01)
    found = rtfem.solve(Model(square(), aquifer)).at((0.3, 0.3))
    assert found["steady_head"] == pytest.approx(6.5)
    assert found["response_time"] == pytest.approx(5 * np.log(100), rel=1e-6)


def test_a_water_table_that_moves_far_gets_a_warning():
    model = tank()
    assert rtfem.solve(model).summary["warnings"] == []
    wet = replace(model, aquifer=replace(model.aquifer, recharge=2 * 1.23 / 60))
    with pytest.warns(rtfem.ResultWarning, match="13 % of the thickness"):
        rtfem.solve(wet)


def test_functions_ufl_and_callables_are_the_same_value():
    mesh = square()
    x = ufl.SpatialCoordinate(mesh.domain)
    function = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh.domain, ("Lagrange", 1)))
    function.interpolate(lambda x: 1 + x[0] + 2 * x[1])

    def times(value):
        aquifer = Aquifer(transmissivity=value, storage=value, recharge=Change(0, value))
        model = Model(mesh, aquifer, boundaries={"xmin": LeakyHead(value, value)})
        return values(rtfem.solve(model).response_time)

    expected = times(lambda x: 1 + x[0] + 2 * x[1])
    for value in (function, 1 + x[0] + 2 * x[1]):
        assert times(value) == pytest.approx(expected, rel=1e-10)


def test_a_screen_shares_its_rate_by_conductivity():
    """Both layers then draw down alike, so nothing flows between them."""
    mesh = rtfem.box_mesh([[0, 0, -20], [100, 100, 0]], [10, 10, 4], cell_type="hexahedron")
    layers = Aquifer(conductivity=lambda x: np.where(x[2] > -5, 9, 1), storage=1e-4)
    flat = Model(
        rtfem.box_mesh([[0, 0], [100, 100]], 10, cell_type="quadrilateral"),
        Aquifer(transmissivity=60, storage=2e-3),
        boundaries={"xmin": FixedHead(0)},
        wells={"w": Well((50, 33), Change(0, -10))},
    )
    expected = rtfem.solve(flat).at((60, 40))["head_change"]
    for extent in ({"screen": (-20, 0)}, {"depth": (0, 20)}):
        wells = {"w": Well((50, 33), Change(0, -10), **extent)}
        deep = {"deep": rtfem.Observation((60, 40), depth=17)}
        result = rtfem.solve(replace(flat, mesh=mesh, aquifer=layers, wells=wells, observe=deep))
        assert result.at("deep")["at"] == [60, 40, -17]
        found = [result.at(place)["head_change"] for place in ("deep", (60, 40, -1))]
        assert found == pytest.approx([expected] * 2, rel=1e-10)


def test_rain_on_a_sloping_top_counts_by_its_area_in_plan():
    mesh = rtfem.layered_mesh(square(), lambda x: 1 + x[0], {"sand": 0})
    boundaries = {"top": Recharge(Change(0, 3)), "bottom": FixedHead(0)}
    summary = rtfem.solve(Model(mesh, PLAIN, boundaries=boundaries)).summary
    assert summary["boundaries"]["bottom"]["flow_change"] == pytest.approx(-3)


def test_map_coordinates_change_nothing():
    def times(corner):
        corner = np.array(corner)
        mesh = rtfem.box_mesh([corner, corner + 16], 16, cell_type="quadrilateral")
        wells = {"w": Well(corner + np.array([5.25, 7.5]), Change(0, -1))}
        result = rtfem.solve(Model(mesh, PLAIN, boundaries={"xmin": FixedHead(0)}, wells=wells))
        return [result.at(corner + at)["response_time"] for at in np.array([[16, 16], [3.5, 2.25]])]

    assert times([654_321.0, 9_876_543.0]) == pytest.approx(times([0.0, 0.0]), rel=1e-7)


def test_a_workspace_keeps_the_factorisation_only_for_the_same_matrix():
    workspace, model = rtfem.Workspace(), hard_case("doublet")
    wells = {"other": Well((800, 200), Change(0, -50))}
    scenario = replace(model, wells=wells, aquifer=replace(model.aquifer, storage=0.2))
    tighter = replace(scenario, aquifer=replace(model.aquifer, transmissivity=100.001))
    for variant, factorisations in ((model, 1), (scenario, 0), (tighter, 1), (tank(), 1)):
        result = rtfem.solve(variant, workspace=workspace)
        assert result.summary["factorisations"] == factorisations
        alone = rtfem.solve(variant).response_time
        assert values(result.response_time) == pytest.approx(values(alone), rel=1e-10)
