"""A second discretisation: hand-built matrices on a list of points, with no DOLFINx."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import scipy.linalg
import scipy.sparse

from rtfem.analyses.discretise import DISCRETISERS
from rtfem.base import xdmf
from rtfem.base.parallel import bounds, slab
from rtfem.base.petsc import MPI, PETSc
from rtfem.response.timing import STEP
from rtfem.result import GRID_MODULES
from rtfem.solvers.cost import measure_profile
from rtfem.solvers.description import Description, Review
from rtfem.solvers.flows import reaction_flow
from rtfem.solvers.functionals import Functionals, InsideLimit, Neighbours
from rtfem.solvers.problem import Problem, Sources
from rtfem.solvers.system import Forcing, condense

DISCRETISERS["Network"] = GRID_MODULES["points"] = __name__


@dataclass
class Network:
    """M dh/dt + A h = f(t) load from rest, with the heads at `river` fixed at zero."""

    x: np.ndarray
    matrix: np.ndarray
    capacity: np.ndarray
    load: np.ndarray
    river: np.ndarray
    timing: object = STEP
    comm: MPI.Comm = field(default_factory=lambda: MPI.COMM_WORLD)


class PointGrid:
    axes, crs, label = (0,), None, "points on a line"

    def __init__(self, x, comm):
        self.comm, self.global_size, self._x, self.own = comm, len(x), x, slab(comm, len(x))
        self.points = x[self.own, None]
        self.size = len(self.points)

    def extent(self):
        return bounds(self.comm, self.points)

    def to_user(self, points):
        return points * [1, 0, 0]

    def probe(self, place):
        nearest = np.arange(self.global_size) == np.abs(self._x - place).argmin()
        return Functionals.of_vector(self.comm, 1.0 * nearest[self.own])

    def array(self, values):
        return np.concatenate(self.comm.allgather(values))

    def field(self, values, name):
        return self.array(values)

    def write(self, file):
        file.write("points", self.to_user(self.points))
        first = np.arange(self.global_size - 1)[self.own]
        file.write("links", np.column_stack([first, first + 1]))
        return {"kind": "points"}

    def write_fields(self, file, group, fields):
        for name, values in fields.items():
            file.write(f"{group}/{name}", values)
        shown = [(name, file.datasets[f"{group}/{name}"]) for name in fields]
        return xdmf.grid("line", "interval", 1, *map(file.datasets.get, ("links", "points")), shown)


def read_grid(file, header, comm):
    grid = PointGrid(file["points"][:, 0], comm)
    return grid, lambda dataset: dataset[grid.own]


def distributed(comm, dense):
    rows = scipy.sparse.csr_array(dense + 1e-300 * np.eye(len(dense)))[slab(comm, len(dense))]
    rows.data[rows.data == 1e-300] = 0
    sizes = (rows.shape[0], len(dense))
    return PETSc.Mat().createAIJ(
        (sizes, sizes), csr=(rows.indptr, rows.indices, rows.data), comm=comm
    )


class discretise:
    def __init__(self, network, warn):
        comm = network.comm
        self.grid = grid = PointGrid(network.x, comm)
        self.volumes, self.observed = np.ones(grid.size), grid.probe(network.x[-1])
        self.description = Description(
            units={"length": "m", "time": "day"},
            length_squared_over_diffusivity=1.0,
            points={"end": {"at": [network.x[-1]]}},
        )
        matrix, mass = map(partial(distributed, comm), (network.matrix, np.diag(network.capacity)))
        river, load = network.river[grid.own], network.load[grid.own]
        flows = {"river": reaction_flow(matrix, mass, {network.timing: load}, river)}
        limit = InsideLimit(Neighbours(matrix, river), ~river, river)
        profile = measure_profile(matrix, grid.points)
        system = condense(matrix, mass, river, {network.timing: Forcing(load, 0 * load)})
        sources = Sources({"recharge": 0, "wells": network.load.sum()}, np.abs(network.load).sum())
        storage = Functionals.of_vector(comm, network.capacity[grid.own])
        self.equations = Problem(system, profile, 0.0, None, limit, flows, sources, storage)

    def review(self, outcome):
        return Review()


def random_network(seed, kind, size=(14, 10)):
    """Cells in a rectangle that conserve water, with a river along one side.

    "advection" carries water along a whirl and a drift, "unconfined" is the Jacobian of
    Dupuit's equation over an uneven bottom, and "storeless" is that with a fifth of the cells
    storing nothing.
    """
    random = np.random.default_rng(seed)
    index = np.arange(np.prod(size)).reshape(size)
    one = np.concatenate([index[:-1].ravel(), index[:, :-1].ravel()])
    other = np.concatenate([index[1:].ravel(), index[:, 1:].ravel()])
    x, y = np.indices(size).reshape(2, -1) / size[0]
    conductance = 10 ** random.uniform(0, random.choice([0.3, 1, 2]), len(one))
    # The flow from one to other is forward · h[one] − backward · h[other].
    if kind == "symmetric":
        forward = backward = conductance
    elif kind == "advection":
        along, whirl, drift = one + 1 == other, *random.normal(size=2)
        speed = np.where(
            along, 2 * whirl * (x[one] - 0.5), -2 * whirl * (y[one] - 0.3) - abs(drift)
        )
        speed *= 10 ** random.uniform(-0.5, 1)
        forward, backward = conductance + speed.clip(min=0), conductance - speed.clip(max=0)
    else:
        thickness = 10 ** random.uniform(0, 1) * (1.05 + np.sin(9 * x + 5 * y * random.normal()))
        fall = random.uniform(5, 40) * (np.sqrt(x[one] + 0.01) - np.sqrt(x[other] + 0.01))
        upstream = np.where(fall > 0, thickness[one], thickness[other])
        forward = conductance * (upstream + fall.clip(min=0))
        backward = conductance * (upstream - fall.clip(max=0))
    matrix = np.zeros((index.size, index.size))
    for row, sign in ((one, 1), (other, -1)):
        np.add.at(matrix, (row, one), sign * forward)
        np.add.at(matrix, (row, other), -sign * backward)
    capacity = 10 ** random.uniform(0, random.choice([0.3, 3]), index.size)
    if kind == "storeless":
        capacity[random.random(index.size) < 0.2] = 0
    load = np.zeros(index.size)
    load[random.integers(size[1], index.size, 2)] = random.normal(size=2)
    return Network(index.ravel() * 1.0, matrix, capacity, load, x == 0)


class ExactNetwork:
    """The transient after a step, by dense elimination and matrix exponentials."""

    def __init__(self, network):
        free = ~network.river
        matrix, capacity = network.matrix[free][:, free], network.capacity[free]
        self.free, self.change = free, np.linalg.solve(matrix, network.load[free])
        stores = capacity > 0
        self._spread = np.eye(len(matrix))[:, stores]
        self._spread[~stores] = -np.linalg.solve(
            matrix[~stores][:, ~stores], matrix[~stores][:, stores]
        )
        self._rates = matrix[stores] @ self._spread / capacity[stores, None]
        self._start = self.change[stores]

    def remaining(self, time):
        return self._spread @ scipy.linalg.expm(-time * self._rates) @ self._start

    def response_times(self, tolerance, steps=300):
        """By exact steps that double every `steps`, and interpolation between them."""
        rates = np.linalg.eigvals(self._rates).real
        step, times, states = 1e-4 / rates.max(), [0.0], [self._start]
        while times[-1] < 80 / rates.min():
            advance = scipy.linalg.expm(-step * self._rates)
            for _ in range(steps):
                times.append(times[-1] + step)
                states.append(advance @ states[-1])
            step *= 2
        excess = np.abs(np.array(states) @ self._spread.T) - tolerance * np.abs(self.change)
        last = len(times) - 1 - (excess[::-1] > 0).argmax(axis=0)
        last, each = np.minimum(last, len(times) - 2), np.arange(len(self.change))
        share = excess[last, each] / (excess[last, each] - excess[last + 1, each])
        found = np.take(times, last) + share * np.diff(times)[last]
        return np.where((excess > 0).any(axis=0), found, 0.0)
