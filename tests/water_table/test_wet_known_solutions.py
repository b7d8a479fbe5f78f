"""Water tables and switches against other codes, closed forms and series."""

import csv
from math import factorial

import numpy as np
import pytest
import ufl
import wet_models
from launch import ROOT
from scipy import optimize, special
from wet_models import equations_of, newton

import rtfem
from rtfem import Aquifer, Change, Drain, FixedHead, LeakyHead, Model, Recharge, Well
from rtfem.mesh.select import zone_where
from rtfem.solvers.problem import Problem

pytestmark = pytest.mark.filterwarnings("ignore::rtfem.base.errors.ResultWarning")


def strip(cells=100, length=1000):
    return rtfem.box_mesh([[0], [length]], cells)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("hillslope", {"size": 100}),
        ("hillslope", {"size": 200, "degree": 2}),
        pytest.param(
            "wetland", {"size": 100, "cell_type": "quadrilateral"}, marks=pytest.mark.slow
        ),
        pytest.param("river", {}, marks=pytest.mark.slow),
        pytest.param("wetland", {}, marks=pytest.mark.slow),
        pytest.param("river", {"size": 100, "degree": 2}, marks=pytest.mark.slow),
    ],
)
def test_three_aquifers_against_finite_volumes(case, options):
    result = rtfem.solve(getattr(wet_models, case)(**options), tolerance=[0.01, 0.1])
    with (ROOT / "tests/reference/water_table.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["case"] == case]
    assert len(rows) == 3
    for row in rows:
        found = result.at((float(row["x"]), float(row["y"])))
        found["initial_head"] = found["steady_head"] - found["head_change"]
        found["response_time_0.01"] = found["response_time"]
        for name in ("initial_head", "head_change", "response_time_0.1", "response_time_0.01"):
            assert found[name] == pytest.approx(float(row[name]), rel=5e-3), (row, name)


def test_boussinesqs_separable_recession():
    """h = H X(x) / (1 + a t) towards a ditch at the bottom, with X³ an inverse beta function."""
    beta, height = special.beta(2 / 3, 1 / 2), 10.0

    def shape(x):
        return special.betaincinv(2 / 3, 1 / 2, np.clip(x / 1000, 0, 1)) ** (1 / 3)

    aquifer = Aquifer(
        water_table=True,
        conductivity=20,
        storage=0.1,
        bottom=0,
        initial_head=lambda x: height * shape(x[0]),
    )
    rate = beta**2 / 6 * 20 * height / (0.1 * 1000**2)  # his 1.115 K H / (Sy L²)
    times = np.array([0.1, 1, 9, 99]) / rate
    result = rtfem.solve(Model(strip(200), aquifer, boundaries={"xmin": FixedHead(0)}), times=times)
    for x in (100, 1000):
        assert result.head(x, times) == pytest.approx(
            height * shape(x) / (1 + rate * times), rel=2e-3
        )
    # His discharge, 0.862 K H² / L at first, falls as the square and ends at zero.
    outflow = beta / 3 * 20 * height**2 / 1000 / (1 + rate * times) ** 2
    final = result.summary["boundaries"]["xmin"]["flow_change"]
    assert final - result.flow_change("xmin", times[:3]) == pytest.approx(outflow[:3], rel=5e-3)
    assert result.summary["storage"]["response_time"] == pytest.approx(99 / rate, rel=5e-3)
    assert result.summary["status"]["dry"] == 201


def neuman_drawdown(radius, height, time, *, rate, thickness, radial, vertical, elastic, drained):
    """Neuman's (1972) problem in Laplace's variable, inverted by Stehfest's sum."""

    def transform(p):
        ratio = drained * thickness * p / vertical
        roots = np.array(
            [
                optimize.brentq(
                    lambda e: e * np.sin(e) - ratio * np.cos(e), a, a + np.pi / 2, xtol=1e-15
                )
                for a in np.pi * np.arange(40)
            ]
        )
        decay = np.sqrt((vertical * (roots / thickness) ** 2 + elastic * p) / radial)
        weights = 2 * np.sin(roots) / (roots + np.sin(2 * roots) / 2)
        modes = weights * special.k0(decay * radius) * np.cos(roots * height / thickness)
        return rate / (2 * np.pi * radial * thickness * p) * modes.sum()

    def weight(i, half=6):
        return (-1) ** (half + i) * sum(
            k**half
            * factorial(2 * k)
            / np.prod([*map(factorial, (half - k, k, k - 1, i - k, 2 * k - i))])
            for k in range((i + 1) // 2, min(i, half) + 1)
        )

    step = np.log(2) / time
    return step * sum(weight(i) * transform(i * step) for i in range(1, 13))


@pytest.mark.parametrize(
    ("degree", "cells", "error"),
    [(1, [26, 26, 8], 0.02), pytest.param(2, [13, 13, 4], 0.005, marks=pytest.mark.slow)],
)
def test_neumans_well_under_a_water_table(degree, cells, error):
    """A quarter of the aquifer, through the early, the delayed and the late drawdown."""
    mesh = rtfem.box_mesh([[0, 0, 0], [1, 1, 20]], cells, cell_type="hexahedron")
    plan = mesh.domain.geometry.x[:, :2]
    plan[:] = 1000 * np.sinh(5.5 * plan) / np.sinh(5.5)
    model = Model(
        mesh,
        Aquifer(conductivity=[10, 10, 2], storage=1e-4),
        boundaries={
            "xmax": FixedHead(0),
            "ymax": FixedHead(0),
            "zmax": Recharge(specific_yield=0.2),
        },
        wells={"pumped": Well((0, 0), Change(0, -250), screen=(0, 20))},
        degree=degree,
    )
    assert isinstance(equations_of(model), Problem)
    times = [0.01, 0.1, 1, 10, 50]
    result = rtfem.solve(model, times=times)
    aquifer = {"thickness": 20, "radial": 10, "vertical": 2, "elastic": 1e-4, "drained": 0.2}
    for height in (0, 10):
        exact = [neuman_drawdown(25, height, time, rate=1000, **aquifer) for time in times]
        assert -result.head((20, 15, height), times) == pytest.approx(exact, rel=error)


@pytest.mark.parametrize("cell_type", ["triangle", "quadrilateral"])
@pytest.mark.parametrize(("degree", "order"), [(1, 2), (2, 3)])
def test_the_order_over_an_uneven_bottom(cell_type, degree, order):
    """A made-up head, with the recharge that keeps it, under a K with oblique axes."""
    errors = []
    for cells in (12, 24):
        mesh = rtfem.box_mesh([[0, 0], [1, 1]], cells, cell_type=cell_type)
        x, y = ufl.SpatialCoordinate(mesh.domain)
        head, bottom = 3 + ufl.sin(2 * x + y), ufl.cos(3 * y - x)
        conductivity = [[2, 0.7], [0.7, 1]]
        recharge = -ufl.div((head - bottom) * ufl.as_matrix(conductivity) * ufl.grad(head))
        aquifer = Aquifer(
            water_table=True,
            conductivity=conductivity,
            storage=0.1,
            bottom=lambda p: np.cos(3 * p[1] - p[0]),
            recharge=recharge,
        )

        def exact(p):
            return 3 + np.sin(2 * p[0] + p[1])

        sides = dict.fromkeys(["xmin", "xmax", "ymin", "ymax"], FixedHead(exact))
        equations = equations_of(Model(mesh, aquifer, boundaries=sides, degree=degree))
        errors.append(np.abs(newton(equations, 0)[0] - exact(equations.points.T)).max())
    assert np.log2(errors[0] / errors[1]) > order - 0.15
    assert errors[1] < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("degree", [1, 2])
def test_an_aquifer_that_is_confined_in_part(degree):
    """Girinskii's potential is linear in x, and the water that drains follows from the heads."""
    aquifer = Aquifer(
        water_table=True, conductivity=10, storage=0.2, confined_storage=1e-3, bottom=5, top=15
    )
    boundaries = {"xmin": FixedHead(Change(20, 9)), "xmax": FixedHead(20)}
    result = rtfem.solve(Model(strip(60), aquifer, boundaries=boundaries, degree=degree))
    x = np.linspace(0, 1000, 100_001)
    potential = 4**2 / 2 + (10 * 15 - 10**2 / 2 - 4**2 / 2) * x / 1000
    heads = 5 + np.where(potential < 50, np.sqrt(2 * potential), (potential + 50) / 10)
    drained = 0.2 * (15 - heads).clip(min=0) + 1e-3 * (20 - heads.clip(min=15))
    found = result.summary
    assert result.values("steady_head") == pytest.approx(
        np.interp(result.coordinates[:, 0], x, heads), abs=2e-3
    )
    assert found["boundaries"]["xmax"]["flow_change"] == pytest.approx(0.92, rel=2e-4)
    assert found["storage"]["volume_change"] == pytest.approx(-1000 * drained.mean(), rel=2e-3)
    opened = found["switched"]["confinement"]["becomes_unconfined"]
    assert opened == pytest.approx(1000 * 42 / 92, abs=1000 / 60)


def test_a_waterfall_over_a_step_of_the_bottom():
    """Each terrace has its own Dupuit parabola, and the upper one spills at its edge."""
    mesh = zone_where(strip(20), "terrace", lambda x: x[0] > 500)
    aquifer = Aquifer(water_table=True, conductivity=10, storage=0.1, bottom=0, recharge=1e-3)
    model = Model(
        mesh, aquifer, zones={"terrace": Aquifer(bottom=40)}, boundaries={"xmin": FixedHead(5)}
    )
    equations = equations_of(model)
    x = equations.points[:, 0]
    lower = np.sqrt(25 + 1e-4 * x * (2000 - x))
    upper = 40 + np.sqrt((1e-4 * (x - 500) * (1500 - x)).clip(min=0))
    assert newton(equations, 0)[0] == pytest.approx(np.where(x > 501, upper, lower), abs=1e-4)


def test_a_thin_sheet_runs_down_a_steep_slope():
    """It is as thick as the rain above it needs, although each cell drops by many times that."""
    aquifer = Aquifer(
        water_table=True, conductivity=20, storage=0.1, bottom=lambda x: 0.5 * x[0], recharge=1e-3
    )
    equations = equations_of(Model(strip(50), aquifer, boundaries={"xmin": FixedHead(0.1)}))
    x = equations.points[:, 0]
    thickness = newton(equations, 0)[0] - 0.5 * x
    assert thickness == pytest.approx(1e-3 * (1000 - x) / (20 * 0.5), abs=1.5e-3)
    assert thickness.min() > 0


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_tank_that_empties_through_a_drain_after_a_river_disconnects(dim):
    """With a level head the ramps alone set the time, which is then a sum of logarithms."""
    mesh = rtfem.box_mesh([[0] * dim, [1] * dim], 2)
    aquifer = Aquifer(transmissivity=1e6, storage=1, initial_head=5)
    boundaries = {"xmin": LeakyHead(4, 1, bed=3), "xmax": Drain(0, 2)}
    result = rtfem.solve(Model(mesh, aquifer, boundaries=boundaries))
    # dh/dt = 4 − 3 h down to the bed, and 1 − 2 h below it.
    exact = np.log((5 - 4 / 3) / (3 - 4 / 3)) / 3 + np.log(2.5 / 0.045) / 2
    assert result.values("response_time") == pytest.approx(exact, rel=1e-3)
    assert result.values("steady_head") == pytest.approx(0.5, rel=1e-5)
    assert result.summary["switched"]["boundaries"]["xmin"]["disconnects"] == pytest.approx(1)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("cell_type", ["triangle", "tetrahedron", "hexahedron"])
def test_evapotranspiration_from_a_level_water_table(cell_type, degree):
    """In 3D the rates are for each unit of area in plan, although the top slopes."""
    solid = cell_type != "triangle"
    mesh = rtfem.box_mesh([[0] * (2 + solid), [1] * (2 + solid)], 2, cell_type=cell_type)
    loss = rtfem.Evapotranspiration(rate=4, surface=10, depth=2)
    stated = {"transmissivity": 1e6, "evapotranspiration": loss, "initial_head": 11}
    if solid:
        points = mesh.domain.geometry.x
        points[:, 2] *= 1 + points[:, 0]
        top = {"zmax": Recharge(1, specific_yield=0.2)}
        model = Model(mesh, Aquifer(storage=0.2, **stated), boundaries=top, degree=degree)
    else:
        model = Model(mesh, Aquifer(storage=0.5, recharge=1, **stated), degree=degree)
    result = rtfem.solve(model)
    # 0.5 dh/dt = −3 down to the surface, and 2 (8.5 − h) below it.
    assert result.values("steady_head") == pytest.approx(8.5, rel=1e-5)
    assert result.values("response_time") == pytest.approx(
        1 / 6 + np.log(1.5 / 0.025) / 4, rel=1e-3
    )


def test_a_spring_that_recedes_to_its_own_level():
    """It never quite stops, so it is the linear leaky boundary all the way."""
    aquifer = Aquifer(transmissivity=200, storage=0.1, recharge=Change(1e-3, 0))
    spring, leaky = (
        rtfem.solve(Model(strip(30), aquifer, boundaries={"xmin": kind(31.7, 2)}))
        for kind in (Drain, LeakyHead)
    )
    assert spring.values("response_time") == pytest.approx(leaky.values("response_time"), rel=1e-3)


def test_a_small_change_tends_to_the_linearised_answer():
    gaps = []
    for after in (3.6e-4, 3.96e-4):
        model = wet_models.hillslope(500, after)
        true, small = (rtfem.solve(model, linearise=way, accuracy=1e-4) for way in (False, True))
        gaps.append(np.abs(small.values("response_time") / true.values("response_time") - 1).max())
    assert gaps[0] > 0.03
    assert gaps[1] == pytest.approx(gaps[0] / 10, rel=0.15)
