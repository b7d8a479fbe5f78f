"""Series solutions, rates of convergence, and another program's transient."""

import numpy as np
import pytest
from launch import ROOT
from models import coordinates, values
from scipy import integrate, optimize, special

import rtfem
from rtfem import Aquifer, Change, FixedHead, LeakyHead, Model, Well


def crossing(amplitudes, rates, tolerance=0.01):
    """When a sum of decaying modes has fallen to that share of its start."""
    return optimize.brentq(
        lambda t: np.sum(amplitudes * np.exp(-rates * t)) / amplitudes.sum() - tolerance,
        1e-3 / rates.min(),
        30 / rates.min(),
        xtol=1e-14,
    )


def test_disc():
    radii, zeros = [0, 400, 900], special.jn_zeros(0, 2000)
    model = Model(
        rtfem.read_mesh(ROOT / "meshes/disc.geo", size=60),
        Aquifer(transmissivity=200, storage=0.1, recharge=Change(0, 1e-3)),
        boundaries={"coast": FixedHead(0)},
        degree=2,
    )
    result = rtfem.solve(model)
    for radius in radii:
        amplitudes = special.j0(zeros * radius / 1000) / (zeros**3 * special.j1(zeros))
        rates = 2000 * (zeros / 1000) ** 2
        found = result.at((0.6 * radius, 0.8 * radius))
        assert found["head_change"] == pytest.approx(1e-3 * (1e6 - radius**2) / 800, rel=5e-5)
        assert found["response_time"] == pytest.approx(crossing(amplitudes, rates), rel=5e-5)
        mean = (amplitudes / rates).sum() / amplitudes.sum()
        assert found["mean_action_time"] == pytest.approx(mean, rel=1e-4)


def robin_modes(length, conductivity, conductance, at):
    """Of a slab that is closed at 0 and leaks at its far side: the series of 1, and the rates."""
    biot = conductance * length / conductivity
    roots = np.array(
        [
            optimize.brentq(
                lambda z: z * np.sin(z) - biot * np.cos(z), n * np.pi, (n + 0.5) * np.pi
            )
            for n in range(80)
        ]
    )
    weights = 4 * np.sin(roots) / (2 * roots + np.sin(2 * roots))
    return weights * np.cos(roots * at / length), conductivity * (roots / length) ** 2


@pytest.mark.parametrize("cell_type", ["tetrahedron", "hexahedron"])
@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_anisotropic_box_with_robin_sides(cell_type, solver):
    size, conductivity, conductance = (300, 200, 40), (10, 4, 0.1), (0.05, 0.01, 0.004)
    at = (110, 50, 17)
    model = Model(
        rtfem.box_mesh([[0, 0, 0], size], 6, cell_type=cell_type),
        Aquifer(conductivity=list(conductivity), storage=1e-4, recharge=Change(0, 1e-5)),
        boundaries={f"{a}max": LeakyHead(7, c) for a, c in zip("xyz", conductance, strict=True)},
        degree=2,
    )
    (x, rx), (y, ry), (z, rz) = map(robin_modes, size, conductivity, conductance, at)
    rates = (rx[:, None, None] + ry[:, None] + rz) / 1e-4
    amplitudes = 0.1 * x[:, None, None] * y[:, None] * z / rates
    result = rtfem.solve(model, solver=solver)
    found = result.at(at)
    assert found["steady_head"] - 7 == pytest.approx(amplitudes.sum(), rel=2e-4)
    assert found["response_time"] == pytest.approx(crossing(amplitudes, rates), rel=1e-4)
    counts = result.summary["factorisations"], result.summary["solver"]["preconditioner_setups"]
    assert counts == ((1, 0) if solver == "direct" else (0, 1))


@pytest.mark.parametrize(
    ("cell_type", "dim", "counts"),
    [
        ("interval", 1, [8, 16, 32]),
        ("triangle", 2, [8, 16, 32]),
        ("quadrilateral", 2, [8, 16, 32]),
        ("tetrahedron", 3, [6, 8, 12]),
        ("hexahedron", 3, [6, 8, 12]),
    ],
)
@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")  # of the nodes where g is almost 0
def test_rates_of_convergence(cell_type, dim, counts, degree):
    """With T = S = exp(2x), exp(−x) sin(πx) cos(πy) cos(πz) decays at the rate 1 + dim π²."""
    rate = 1 + dim * np.pi**2

    def mode(x):
        return np.exp(-x[0]) * np.sin(np.pi * x[0]) * np.cos(np.pi * x[1]) * np.cos(np.pi * x[2])

    def weight(x):
        return np.exp(2 * x[0])

    aquifer = Aquifer(
        transmissivity=weight,
        storage=weight,
        recharge=Change(0, lambda x: rate * weight(x) * mode(x)),
    )
    head_errors, time_errors = [], []
    for count in counts:
        cells = count if degree == 1 or dim < 3 else count // 2
        mesh = rtfem.box_mesh([[0] * dim, [1] * dim], cells, cell_type=cell_type)
        ends = {"xmin": FixedHead(0), "xmax": FixedHead(0)}
        result = rtfem.solve(Model(mesh, aquifer, boundaries=ends, degree=degree), method="moments")
        change = result.head_change
        exact = mode(coordinates(change).T)
        head_errors.append(np.sqrt(np.mean((values(change) - exact) ** 2)))
        moment = values(result.mean_action_time) * values(change)
        time_errors.append(np.sqrt(np.nanmean((moment - exact / rate) ** 2)))
    for errors in (head_errors, time_errors):
        order = -np.polyfit(np.log(counts), np.log(errors), 1)[0]
        assert order > degree + 0.8
        assert degree == 2 or order < 2.4  # degree 2 is of higher order still at its nodes


def test_modflow_6():
    table = np.loadtxt(ROOT / "tests/reference/modflow6_well.csv", delimiter=",", skiprows=1)
    model = Model(
        rtfem.box_mesh([[0, 0], [10_000, 10_000]], 100),
        Aquifer(
            transmissivity=lambda x: 100 * np.exp(2 * np.sin(x[0] / 900) * np.cos(x[1] / 1100)),
            storage=lambda x: 0.02 + 0.08 * x[1] / 10_000,
        ),
        boundaries={"xmin": FixedHead(0), "xmax": LeakyHead(0, 0.05)},
        wells={"well": Well((2100, 3300), Change(0, -1000))},
    )
    result = rtfem.solve(model, tolerance=[0.1, 0.01])
    for x, y, *expected in table:
        found = result.at((x, y))
        names = ("head_change", "response_time", "response_time_0.01")
        assert [found[name] for name in names] == pytest.approx(expected, rel=5e-3)


def test_hantush():
    transmissivity, storage, leakance, rate = 500, 1e-3, 2e-3, 1000
    reach = np.sqrt(transmissivity / leakance)

    def drawdown(radius, time):
        start = radius**2 * storage / (4 * transmissivity * time)
        kernel = lambda u: np.exp(-u - (radius / reach) ** 2 / (4 * u)) / u  # noqa: E731
        return rate / (4 * np.pi * transmissivity) * integrate.quad(kernel, start, np.inf)[0]

    model = Model(
        rtfem.box_mesh([[0, 0], [4000, 4000]], 50),  # a quarter, with a quarter of the rate
        Aquifer(transmissivity=transmissivity, storage=storage, leakance=leakance),
        wells={"well": Well((0, 0), Change(0, -rate / 4))},
        degree=2,
    )
    result = rtfem.solve(model, times=[0.1, 0.5])
    for radius in (400, 800, 1200):
        final = rate / (2 * np.pi * transmissivity) * special.k0(radius / reach)
        time = optimize.brentq(lambda t, r=radius, s=final: drawdown(r, t) - 0.99 * s, 0.1, 20)
        assert result.at((radius, 0))["response_time"] == pytest.approx(time, rel=1e-3)
        expected = [-drawdown(radius, t) for t in (0.1, 0.5)]
        assert result.head((radius, 0), [0.1, 0.5]) == pytest.approx(expected, abs=2e-3 * final)
    # The leakage as a whole has the one decay time S / leakance.
    leakage = result.summary["boundaries"]["leakage"]
    assert leakage["flow_change"] == pytest.approx(rate / 4)
    assert leakage["response_time"] == pytest.approx(storage / leakance * np.log(100), rel=1e-4)


@pytest.mark.parametrize(("degree", "accuracy"), [(1, 1e-3), (2, 1e-5)])
def test_stream_depletion(degree, accuracy):
    odd = np.arange(1, 40_000, 2)
    amplitudes = 4 / (np.pi * odd) * np.sin(odd * np.pi * 310 / 2000)
    rates = 1000 * (odd * np.pi / 2000) ** 2
    model = Model(
        rtfem.box_mesh([[0, 0], [1000, 1500]], [50, 30]),
        Aquifer(transmissivity=100, storage=0.1),
        boundaries={"xmin": FixedHead(25)},
        wells={"well": Well((310, 420), Change(0, -800))},
        degree=degree,
    )
    times = np.array([50, 200, 1000])
    result = rtfem.solve(model, times=times, accuracy=1e-5)
    river = result.summary["boundaries"]["xmin"]
    assert river["flow_change"] == pytest.approx(800, rel=1e-10)
    exact = optimize.brentq(lambda t: amplitudes @ np.exp(-rates * t) - 0.01, 10, 1e4)
    assert river["response_time"] == pytest.approx(exact, rel=accuracy)
    shares = 1 - amplitudes @ np.exp(-rates[:, None] * times)
    assert result.flow_change("xmin", times) / 800 == pytest.approx(shares, abs=2 * accuracy)
