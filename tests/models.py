"""Models that several test files use."""

import numpy as np

import rtfem
from rtfem import Aquifer, Change, FixedHead, Inflow, LeakyHead, Model, Well


def values(function):
    """A Function's values at the owned nodes."""
    return function.x.array[: function.function_space.dofmap.index_map.size_local]


def coordinates(function):
    return function.function_space.tabulate_dof_coordinates()[: len(values(function))]


def bump(x, centre):
    return 64 * np.exp(-0.1 * (x[0] - centre) ** 2)


TANK_CONDUCTIVITIES = {  # cm/min
    "recharge": lambda x: 68.0,
    "discharge": lambda x: 68.0,
    "case_a": lambda x: 83.4879 - bump(x, 25),
    "case_b": lambda x: 63.3598 + bump(x, 25),
    "case_c": lambda x: 81.0707 + bump(x, 50 / 3) - bump(x, 100 / 3),
}


def tank(case="recharge", cells=100, degree=1):
    """The paper's laboratory tank, in cm and s."""
    rain = 1.23 / 60
    return Model(
        rtfem.box_mesh([0, 50], cells),
        Aquifer(
            conductivity=lambda x: TANK_CONDUCTIVITIES[case](x) / 60,
            thickness=19,
            storage=0.2,
            recharge=Change(rain, 0) if case == "discharge" else rain,
            initial_head=None if case == "discharge" else 18.7,
        ),
        boundaries={"xmin": FixedHead(18.7)},
        observe={"end": 50},
        degree=degree,
        units=rtfem.Units("cm", "s"),
    )


def random_field(seed, size, spread):
    """A smooth log-normal field with a correlation length of about a tenth of `size`."""
    random = np.random.default_rng(seed)
    waves, phases = random.normal(size=(40, 3)) * 10 / size, random.uniform(0, 7, (40, 1))
    return lambda x: np.exp(spread * np.cos(waves @ x + phases).sum(axis=0) / np.sqrt(20))


def hard_case(name, degree=1):
    """The five kinds of case on which the paper's formula was measured; about 1,000 nodes."""
    n = 30 // degree
    square = rtfem.box_mesh([[0, 0], [1000, 1000]], [n, n])
    plain, river = Aquifer(transmissivity=100, storage=0.1), {"xmin": FixedHead(0)}
    pump = Change(0, -500)
    match name:
        case "square":
            aquifer = Aquifer(transmissivity=100, storage=0.1, recharge=Change(0, 1e-3))
            return Model(square, aquifer, boundaries=river, degree=degree)
        case "valley":
            mesh = rtfem.box_mesh([[0, 0], [8000, 1000]], [80 // degree, 10 // degree])
            wells, river = {"w": Well((2000, 600), pump)}, {"ymin": FixedHead(0)}
            return Model(mesh, plain, boundaries=river, wells=wells, degree=degree)
        case "lognormal":
            aquifer = Aquifer(transmissivity=random_field(1, 1000, 1.5), storage=1e-3)
            wells = {"w": Well((60, 430), pump)}
            return Model(square, aquifer, boundaries=river, wells=wells, degree=degree)
        case "doublet":
            wells = {"out": Well((400, 300), pump), "in": Well((600, 700), Change(0, 500))}
            return Model(square, plain, boundaries=river, wells=wells, degree=degree)
    layered = Aquifer(
        transmissivity=lambda x: np.where(abs(x[1] - 500) < 100, 1e-2, 100), storage=0.1
    )
    wells = {"w": Well((600, 200), pump)}
    return Model(square, layered, boundaries=river, wells=wells, degree=degree)


HARD_CASES = ["square", "valley", "lognormal", "doublet", "aquitard"]


def random_model(seed):
    """Blocks with contrasts to 1e6, mixed boundaries and several wells."""
    random = np.random.default_rng(seed)
    dim, degree = random.choice([1, 2, 2, 2, 2, 3]), random.choice([1, 1, 2])
    size = 1000 * 10 ** random.uniform(-0.7, 0.3, dim)
    cells = [{1: 200, 2: 24, 3: 8}[dim] // degree] * dim

    def blocks(low, high):
        centres, levels = random.uniform(0, size, (7, dim)), 10 ** random.uniform(low, high, 7)
        levels[:2] = 10.0**low, 10.0**high
        return lambda x: levels[((x[:dim].T[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)]

    def sometimes_changing(amount):
        return Change(0, amount * random.normal()) if random.random() < 0.3 else 0.0

    kinds = [
        lambda: FixedHead(sometimes_changing(1)),
        lambda: LeakyHead(sometimes_changing(1), 10 ** random.uniform(-3, 1)),
        lambda: Inflow(sometimes_changing(0.01)),
    ]
    sides = random.permutation([axis + end for axis in "xyz"[:dim] for end in ("min", "max")])
    boundaries = {str(sides[0]): kinds[random.integers(2)]()}
    boundaries |= {
        str(side): kinds[random.integers(3)]() for side in sides[1 : random.integers(1, 4)]
    }
    aquifer = Aquifer(
        transmissivity=blocks(3 - random.choice([1, 3, 6, 6]), 3),
        storage=blocks(-random.uniform(1, 4), -1),
        recharge=sometimes_changing(1e-5),
        leakance=10 ** random.uniform(-6, -3) if random.random() < 0.25 else None,
    )
    wells = {
        f"w{index}": Well(random.uniform(0, size), Change(0, 100 * random.normal()))
        for index in range(random.integers(1, 5))
    }
    mesh = rtfem.box_mesh([np.zeros(dim), size], cells)
    return Model(mesh, aquifer, boundaries=boundaries, wells=wells, degree=int(degree))


def two_banks(pit):
    """A river at 0 parts a slow bank with a pit from a quick one with a supply well."""
    mesh = rtfem.with_boundary(rtfem.box_mesh([-1, 1], 400), "river", lambda x: abs(x[0]) < 1e-9)
    return Model(
        mesh,
        Aquifer(transmissivity=1, storage=lambda x: np.where(x[0] > 0, 1, 1e-3)),
        boundaries={"river": FixedHead(0)},
        wells={"supply": Well(-1, Change(0, -5))} | {f"pit{n}": Well(1, q) for n, q in pit.items()},
    )
