"""The discrete equations themselves: their derivatives, and how they treat dry ground."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import optimize
from wet_models import as_scipy, equations_of, integrated, newton, random_model

import rtfem
from rtfem import Aquifer, Change, Drain, Evapotranspiration, FixedHead, LeakyHead, Model, Status
from rtfem.mesh.select import zone_where

pytestmark = pytest.mark.filterwarnings("ignore::rtfem.base.errors.ResultWarning")

SLOW_SEEDS = (0, 4, 5, 8, 9, 10, 12, 14, 15, 16, 17)
DIMENSIONS = {"interval": 1, "triangle": 2, "quadrilateral": 2, "tetrahedron": 3, "hexahedron": 3}


def shaken_box(cell_type, cells, shake=0.25):
    """100 wide, with obtuse angles."""
    dim = DIMENSIONS[cell_type]
    mesh = rtfem.box_mesh([[0] * dim, [100] * dim], cells, cell_type=cell_type)
    points = mesh.domain.geometry.x[:, :dim]
    inner = ((points > 1) & (points < 99)).all(axis=1)
    points[inner] += (
        np.random.default_rng(0).uniform(-1, 1, points[inner].shape) * shake * 100 / cells
    )
    return mesh


def everything(cell_type, degree):
    dim = DIMENSIONS[cell_type]
    mesh = shaken_box(cell_type, {1: 12, 2: 5, 3: 2}[dim])
    mesh = zone_where(zone_where(mesh, "fixed", lambda x: x[0] > 68), "step", lambda x: x[0] < 30)
    aquifer = Aquifer(
        conductivity=[[3, 1], [1, 2]] if dim == 2 else 3,
        storage=0.1,
        recharge=Change(1e-3, -2e-3, ramp=5),
        leakance=1e-3,
        leakage_head=3,
        evapotranspiration=Evapotranspiration(Change(0.01, 0.02), lambda x: 8 + x[0] / 50, 3),
    )
    zones = {}
    if dim < 3:
        aquifer = replace(
            aquifer,
            water_table=True,
            bottom=lambda x: np.sin(x[0] / 9),
            top=9,
            confined_storage=0.01,
        )
        zones = {"fixed": Aquifer(transmissivity=20), "step": Aquifer(bottom=2)}
    boundaries = {
        "xmin": LeakyHead(Change(7, 6, timescale=3), 2, bed=5),
        "xmax": FixedHead(Change(6, 7)),
        "step": Drain(6, 0.01),
    }
    if dim > 1:
        boundaries |= {"ymin": LeakyHead(4, 0.5), "ymax": rtfem.Inflow(-0.01)}
    wells = {"well": rtfem.Well([47] * dim, Change(0, -1))}
    return Model(mesh, aquifer, zones=zones, boundaries=boundaries, wells=wells, degree=degree)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("cell_type", DIMENSIONS)
def test_derivatives_and_the_balance_in_any_state(cell_type, degree):
    equations, rng = equations_of(everything(cell_type, degree)), np.random.default_rng(1)
    size = len(equations.fixed)
    for _ in range(4):
        state, made = rng.uniform(-1.5, 12, size), rng.uniform(0, 1, len(equations.timings))
        thin = np.isfinite(equations.floor) & (rng.random(size) < 0.3)
        state[thin] = (equations.floor + rng.uniform(-1, 2, size) * equations.thin)[thin]
        step = 1e-7 * rng.normal(size=size)
        for function, derivative in (
            (
                partial(equations.residual, made=made),
                as_scipy(equations.jacobian(state, made)) @ step,
            ),
            (equations.volume, as_scipy(equations.capacity(state)) @ step),
            (partial(equations.flows, made=made), equations.flow_gradients(state, made)(step)),
        ):
            difference = (function(state + step) - function(state - step)) / 2
            assert derivative == pytest.approx(
                difference, rel=1e-5, abs=1e-6 * np.abs(difference).max()
            )
        coming_in = equations.flows(state, made).sum() + sum(
            equations.sources(state, made).values()
        )
        assert -equations.residual(state, made).sum() == pytest.approx(coming_in, rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("degree", [1, 2])
def test_switches_that_never_switch_give_the_linear_answer(degree):
    """With every linear kind of term beside them."""
    aquifer = Aquifer(
        conductivity=5,
        bottom=-30,
        top=-10,
        storage=0.01,
        recharge=Change(0, 1e-2, ramp=1),
        leakance=1e-3,
        leakage_head=Change(0, 1),
    )
    boundaries = {
        "xmin": LeakyHead(Change(0, 1, timescale=0.5), 2),
        "xmax": rtfem.Robin(1, 0, Change(0, 0.5)),
        "ymin": rtfem.Inflow(Change(0, 0.3)),
    }
    wells = {"well": rtfem.Well((40, 60), Change(0, 20))}
    mesh = rtfem.box_mesh([[0, 0], [100, 100]], 5)
    linear = Model(mesh, aquifer, boundaries=boundaries, wells=wells, degree=degree)
    capped = replace(
        linear,
        aquifer=replace(aquifer, water_table=True, storage=0.3, confined_storage=0.01),
        boundaries=boundaries | {"xmin": replace(boundaries["xmin"], bed=-5)},
    )
    expected, found = rtfem.solve(linear), rtfem.solve(capped)
    assert found.values("head_change") == pytest.approx(expected.values("head_change"), rel=1e-5)
    assert found.values("response_time") == pytest.approx(
        expected.values("response_time"), rel=2e-3
    )
    for name, entry in expected.summary["boundaries"].items():
        flow = found.summary["boundaries"][name]["flow_change"]
        assert flow == pytest.approx(entry["flow_change"], rel=1e-5)


def hills(x):
    return 12 * np.sin(x[0] / 11) * np.cos(x[1] / 14) + 0.3 * x[0]


def steep(cell_type, conductivity=5, shake=0.25, **stated):
    aquifer = Aquifer(
        water_table=True, conductivity=conductivity, storage=0.1, bottom=hills, **stated
    )
    return Model(shaken_box(cell_type, 14, shake), aquifer, boundaries={"xmin": LeakyHead(8, 1)})


@pytest.mark.parametrize("cell_type", ["triangle", "quadrilateral"])
@pytest.mark.parametrize("conductivity", [5, [[5, -3], [-3, 3]]])
def test_dry_ground_gives_no_water(cell_type, conductivity):
    loss = Evapotranspiration(0.01, 0, 5)
    equations = equations_of(
        steep(cell_type, conductivity, recharge=-1e-3, evapotranspiration=loss)
    )
    rng = np.random.default_rng(2)
    dry = rng.random(len(equations.fixed)) < 0.4
    state = equations.floor + np.where(dry, 0, 10 ** rng.uniform(-4, 1, len(dry)))
    assert equations.residual(state, np.zeros(0))[dry].max() < 1e-9


def test_a_higher_neighbour_never_takes_more_water():
    """The Jacobian is an M-matrix however thin the water is, if no angle is obtuse."""
    equations, rng = equations_of(steep("triangle", shake=0)), np.random.default_rng(3)
    for _ in range(5):
        state = equations.floor + 10 ** rng.uniform(-6, 1.5, len(equations.fixed))
        jacobian = as_scipy(equations.jacobian(state, np.zeros(0))).toarray()
        assert (jacobian - np.diag(jacobian.diagonal())).max() < 1e-10
        assert np.linalg.inv(jacobian).min() > -1e-9


def test_a_lake_between_dry_hills_is_at_rest():
    equations = equations_of(steep("triangle"))
    state = np.maximum(equations.floor, 8)
    assert 0.3 < equations.dry(state).mean() < 0.9
    assert np.abs(equations.residual(state, np.zeros(0))).max() < 1e-3  # beside K b² = 300


@pytest.mark.parametrize("cell_type", ["triangle", "quadrilateral"])
@pytest.mark.parametrize("conductivity", [5, [[5, -3], [-3, 3]]])
@pytest.mark.parametrize("recharge", [1e-5, 1e-2])
def test_newton_alone_finds_thin_water_on_steep_ground(cell_type, conductivity, recharge):
    equations = equations_of(steep(cell_type, conductivity, recharge=recharge))
    state, _ = newton(equations, 0, most=40)
    assert (state > equations.floor).all()
    assert equations.flows(state, np.zeros(0)) == pytest.approx([-1e4 * recharge])


def times_by_scipy(model, result):
    """The last time at which 1 % of each free node's change remains."""
    equations = equations_of(model)
    start = equations.initial_state
    start = newton(equations, 0)[0] if start is None else start
    free = ~equations.fixed
    final = newton(equations, 1, start)[0][free]
    steps, heads = integrated(equations, start, 4 * np.nanmax(result.values("response_time")))
    level = 0.01 * np.abs(final - start[free])
    beyond = np.abs(heads(steps) - final[:, None]) > level[:, None]
    times = np.full(len(free), np.nan)
    for row, node in enumerate(np.flatnonzero(free)):
        if beyond[row].any() and not beyond[row, -1]:
            last = np.flatnonzero(beyond[row])[-1]
            times[node] = optimize.brentq(
                lambda t, row=row: abs(heads(t)[row, 0] - final[row]) - level[row],
                *steps[last : last + 2],
            )
    return times, free


def compare_with_scipy(seed):
    """How many free wet nodes there are, how many converged, and the worst error among those."""
    model = random_model(seed)
    result = rtfem.solve(model)
    exact, free = times_by_scipy(model, result)
    status = result.values("status")
    converged = free & np.isin(status, [Status.OK, Status.NON_MONOTONE])
    errors = np.abs(result.values("response_time") / exact - 1)[converged]
    timed = free & ~np.isin(status, [Status.DRY, Status.NO_CHANGE])
    return timed.sum(), converged.sum(), errors.max(initial=0)


@pytest.mark.parametrize(
    "seed", [6, *(pytest.param(seed, marks=pytest.mark.slow) for seed in SLOW_SEEDS)]
)
def test_random_models_against_scipy(seed):
    timed, converged, error = compare_with_scipy(seed)
    assert error < 1e-3
    assert converged > 0.9 * timed
