"""Models with a water table or with switches, and SciPy's own view of their discrete equations."""

from itertools import pairwise

import numpy as np
from scipy import integrate, sparse
from scipy.sparse.linalg import spsolve

import rtfem
from rtfem import Aquifer, Change, Drain, Evapotranspiration, FixedHead, LeakyHead, Model, Well
from rtfem.fem.discretise import discretise


def box(width, height, size, **options):
    return rtfem.box_mesh([[0, 0], [width, height]], [width // size, height // size], **options)


def hillslope(size=50, after=2e-4, degree=1, **options):
    aquifer = Aquifer(
        water_table=True,
        conductivity=8,
        storage=0.15,
        bottom=lambda x: 0.004 * x[0],
        recharge=Change(4e-4, after),
    )
    mesh = box(4000, 2000, size, **options)
    return Model(mesh, aquifer, boundaries={"xmin": FixedHead(6)}, degree=degree)


def river(size=50, rate=-2800, degree=1, **options):
    aquifer = Aquifer(water_table=True, conductivity=15, storage=0.12, bottom=0, recharge=1e-4)
    stream = LeakyHead(lambda x: 30 - x[0] / 2000, 0.4, bed=lambda x: 29 - x[0] / 2000)
    return Model(
        box(6000, 2000, size, **options),
        aquifer,
        boundaries={"ymin": stream},
        wells={"supply": Well((3000, 300), Change(0, rate))},
        degree=degree,
    )


def wetland(size=50, degree=1, **options):
    loss = Evapotranspiration(2e-3, lambda x: 20 + x[0] / 800 + x[1] / 1000, 2)
    aquifer = Aquifer(
        water_table=True,
        conductivity=10,
        storage=0.15,
        bottom=0,
        recharge=4e-4,
        evapotranspiration=loss,
    )
    wells = {
        "east": Well((2500, 1000), Change(0, -1600)),
        "west": Well((1500, 600), Change(0, -700)),
    }
    mesh = box(4000, 2000, size, **options)
    return Model(mesh, aquifer, boundaries={"xmin": FixedHead(18)}, wells=wells, degree=degree)


def random_model(seed, cells=8):
    """Any mixture of the physics, the boundaries and the ways of changing, on 1 km²."""
    rng = np.random.default_rng(seed)

    def chance(share):
        return rng.random() < share

    def waves(mean, height):
        numbers, phases = rng.uniform(-7e-3, 7e-3, (3, 3)), rng.uniform(0, 6.3, (3, 1))
        return lambda x: mean + height * np.sin(numbers @ x + phases).mean(axis=0)

    def changing(before, after):
        time = 10 ** rng.uniform(1, 3)
        schedule = rtfem.Schedule([0, time, 2 * time], [1.3, 0.4, 1], stepwise=chance(0.5))
        ways = [{}, {}, {"ramp": time}, {"timescale": time}, {"schedule": schedule}]
        return Change(before, after, **ways[rng.integers(len(ways))])

    shape = rng.choice(["interval", "triangle", "triangle", "quadrilateral"])
    flat = shape == "interval"
    corners = [[0], [1000]] if flat else [[0, 0], [1000, 1000]]
    mesh = rtfem.box_mesh(corners, 4 * cells if flat else cells, cell_type=str(shape))
    slope, bumps = rng.choice([0, 0.005, 0.03]), waves(0, rng.choice([0, 2, 6]))
    log_k, rain = waves(np.log(8), 1.5), 10 ** rng.uniform(-4, -3)

    def bottom(x):
        return slope * x[0] + bumps(x)

    stated = {"conductivity": lambda x: np.exp(log_k(x)), "storage": rng.uniform(0.05, 0.25)}
    stated["recharge"] = changing(rain, rain * rng.choice([0.2, 0.5, 2, 4]))
    if moves := chance(0.8):
        stated |= {"water_table": True, "bottom": bottom}
        if chance(0.3):
            stated |= {
                "thickness": rng.uniform(9, 13),
                "confined_storage": 10 ** rng.uniform(-3, -2),
            }
    else:
        stated["thickness"] = 12
    if chance(0.4):
        rate = changing(1e-3, 3e-3) if chance(0.3) else 2e-3
        stated["evapotranspiration"] = Evapotranspiration(rate, waves(14, 2), rng.uniform(1, 3))
    if chance(0.15):
        stated |= {"leakance": 2e-5, "leakage_head": changing(8, 5) if chance(0.5) else 8}
    if chance(0.15):
        stated["initial_head"] = lambda x: np.maximum(bottom(x) + 1, 13)
    stage = changing(12, rng.uniform(9, 14)) if chance(0.4) else 12
    held = moves and chance(0.4)
    boundaries = {"xmin": FixedHead(stage) if held else LeakyHead(stage, 0.3, bed=8.5)}
    if chance(0.5):
        level = rng.uniform(12, 15)
        level = changing(level, level - 1) if chance(0.3) else level
        boundaries["xmax" if flat else "ymin"] = Drain(level, 0.5)
    if chance(0.2) and not flat:
        boundaries["ymax"] = rtfem.Inflow(changing(0.05, 0.01))
    wells = {}
    if chance(0.5):
        place = rng.uniform(100, 250, mesh.dim)
        wells["well"] = Well(place, changing(0, -0.1 if flat else -40))
    return Model(mesh, Aquifer(**stated), boundaries=boundaries, wells=wells)


def equations_of(model):
    return discretise(model, lambda _: None, at_rest=True).equations


def as_scipy(matrix):
    if matrix.getType() == "diagonal":
        return sparse.diags_array(matrix.getDiagonal().array.copy()).tocsr()
    return sparse.csr_array(tuple(matrix.getValuesCSR()[::-1]), shape=matrix.getSize())


def newton(equations, share, start=None, most=60):
    """A steady state by plain Newton steps within the model's limits, and how many it took."""
    made, free = np.full(len(equations.timings), float(share)), ~equations.fixed
    state = np.where(
        free, equations.guess() if start is None else start, equations.fixed_heads(made)
    )
    for count in range(1, most + 1):
        step = np.zeros(len(state))
        jacobian = as_scipy(equations.jacobian(state, made))[free][:, free]
        step[free] = -spsolve(jacobian.tocsc(), equations.residual(state, made)[free])
        state = equations.limited(state, state + step)
        if np.abs(step).max() < 1e-9:
            return state, count
    raise AssertionError(f"Newton's last step was {np.abs(step).max():g}")


def integrated(equations, start, end):
    """The heads as a function of times up to `end`, by SciPy's BDF on dV/dt = −F.

    The water held must be lumped, and linear in the head below and above one top at each node.
    """
    free, table = ~equations.fixed, equations.terms.water_table
    top = np.where(np.isfinite(table.ceiling), table.ceiling, start) if table else start
    at_top = equations.volume(top)
    below, above = (np.abs(equations.volume(top + rise) - at_top)[free] for rise in (-1, 1))
    first = (equations.volume(start) - at_top)[free]

    def heads_of(gained):
        """The unknowns are the water gained, over the capacity below the top."""
        water = first + gained.T * below
        return (top[free] + water / np.where(water > 0, above, below)).T

    def whole(time, gained):
        made = np.array([1 - timing.pending(np.array([time]))[0] for timing in equations.timings])
        state = equations.fixed_heads(made)
        state[free] = heads_of(gained)
        return state, made

    def rise(time, gained, last):
        return -equations.residual(*whole(min(time, last), gained))[free] / below

    def jacobian(time, gained, last):
        state, made = whole(min(time, last), gained)
        matrix = as_scipy(equations.jacobian(state, made)).toarray()[free][:, free]
        return -matrix / below[:, None] * np.where((state > top)[free], below / above, 1)

    knots = sorted(
        {0.0, end, *(t for timing in equations.timings for t in timing.times if t < end)}
    )
    pieces, heads = [], np.zeros(free.sum())
    for span in pairwise(knots):
        last = (np.nextafter(span[1], 0),)  # a jump of the stresses belongs to the next piece
        run = integrate.solve_ivp(
            rise,
            span,
            heads,
            "BDF",
            dense_output=True,
            jac=jacobian,
            rtol=1e-9,
            atol=1e-10,
            args=last,
        )
        assert run.success, run.message
        pieces.append(run.sol)
        heads = run.y[:, -1]
    steps = np.concatenate([[0.0], *(piece.ts[1:] for piece in pieces)])
    parts = [part for piece in pieces for part in piece.interpolants]
    change = integrate.OdeSolution(steps, parts)
    return steps, lambda times: heads_of(change(np.atleast_1d(times)))
