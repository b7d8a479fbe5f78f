"""Nonlinear equations by hand: Dupuit's on a rectangle of cells, with a river and springs."""

from dataclasses import dataclass, field

import numpy as np
import scipy.integrate
import scipy.sparse
from network import PointGrid

from rtfem.analyses.discretise import DISCRETISERS
from rtfem.base.parallel import slab
from rtfem.base.petsc import MPI, PETSc
from rtfem.response.timing import STEP, Exponential, Piecewise
from rtfem.solvers.description import Description, Review
from rtfem.solvers.functionals import Functionals

DISCRETISERS["Hillside"] = __name__


@dataclass
class Hillside:
    """A lake holds the first column, a river with a bed runs along the first row."""

    seed: int
    size: tuple = (14, 8)
    amount: float = 1.0  # of the changes
    comm: MPI.Comm = field(default_factory=lambda: MPI.COMM_WORLD)

    def __post_init__(self):
        random, index = np.random.default_rng(self.seed), np.arange(np.prod(self.size))
        cells, count = index.reshape(self.size), index.size
        self.one = np.concatenate([cells[:-1].ravel(), cells[:, :-1].ravel()])
        self.other = np.concatenate([cells[1:].ravel(), cells[:, 1:].ravel()])
        x, y = np.indices(self.size).reshape(2, -1) / self.size[0]
        self.area, self.fixed = (2000 / self.size[0]) ** 2, x == 0
        self.conductivity = 8 * 10 ** random.uniform(-0.5, 0.5, len(self.one))
        self.bottom, self.top = 5 * x, 16 + random.choice([3, 99]) * x
        self.river = 3e3 / self.size[0] * (y == 0) * ~self.fixed * random.uniform(0.1, 1)
        self.stage = 13 + 4 * x
        self.spring = 300.0 * (random.random(count) < 4 / count) * ~self.fixed
        self.outlet = 12 + 6 * x
        ways = [STEP, Exponential(300.0), Piecewise((0.0, 200.0), (0.0, 1.0))]
        ways.append(Piecewise((0.0, 0.0, 100.0, 100.0, 400.0), (0.0, 1.6, 1.6, 0.3, 1.0)))
        self.timings = [ways[n] for n in random.permutation(4)[: random.integers(1, 3)]]
        # For each timing: a change of recharge, of a well's rate, and of the lake's level.
        self.changes = random.uniform([-3e-4, -200, -2], [5e-4, 100, 2], (len(self.timings), 3))
        self.changes *= self.amount * (random.random(self.changes.shape) < [1, 0.7, 0.3])
        self.well = index == cells[self.size[0] // 2, self.size[1] // 2]

    def lake(self, made):
        return 12 + made @ self.changes[:, 2]

    def sources(self, made):
        recharge, rate, _ = made @ self.changes
        return self.area * (7e-4 + recharge) + 0 * self.well, rate * self.well

    def exchanges(self, h):
        """The river's and the springs' inflows, and their derivatives."""
        flows = (
            self.river * np.minimum(self.stage - h, 0.5),
            self.spring * (self.outlet - h).clip(max=0),
        )
        return flows, (-self.river * (h > self.stage - 0.5), -self.spring * (h > self.outlet))

    def residual(self, h, made):
        thickness = (np.minimum(h, self.top) - self.bottom).clip(min=1e-3)
        mean = (thickness[self.one] + thickness[self.other]) / 2
        flow = self.conductivity * mean * (h[self.one] - h[self.other])
        out = np.bincount(self.one, flow, len(h)) - np.bincount(self.other, flow, len(h))
        return out - sum(self.exchanges(h)[0]) - sum(self.sources(made))

    def jacobian(self, h):
        one, other, index = self.one, self.other, np.arange(len(h))
        thickness = (np.minimum(h, self.top) - self.bottom).clip(min=1e-3)
        slope, mean = (
            (h < self.top) * (thickness > 1e-3) / 2,
            (thickness[one] + thickness[other]) / 2,
        )
        fall = h[one] - h[other]
        a, b = self.conductivity * (slope[[one, other]] * fall + [mean, -mean])
        values = np.concatenate([a, b, -a, -b, -sum(self.exchanges(h)[1])])
        where = (
            np.hstack([one, one, other, other, index]),
            np.hstack([one, other, one, other, index]),
        )
        return scipy.sparse.csr_array((values, where))

    def volume(self, h):
        return self.area * (0.15 * np.minimum(h, self.top) + 0.003 * (h - self.top).clip(min=0))

    def capacity(self, h):
        return self.area * np.where(h < self.top, 0.15, 0.003)


class discretise:
    """Every rank computes all rows, and keeps its own."""

    linear, small_change, initial_state = False, False, None
    flow_names = ("lake", "river", "springs")

    def __init__(self, model, warn):
        count = len(model.fixed)
        self.model, self.own, self.timings = model, slab(model.comm, count), model.timings
        self.grid = grid = PointGrid(np.arange(count) * 1.0, model.comm)
        self.volumes, self.observed, self.equations = np.ones(grid.size), grid.probe(count), self
        self.fixed, self.points = model.fixed[self.own], grid.points
        self.reactions = {"lake": self.fixed}
        self.description = Description(
            units={"length": "m", "time": "day"},
            length_squared_over_diffusivity=1.0,
            points={"end": {"at": [count - 1]}},
        )

    def guess(self):
        return np.full(self.grid.size, 30.0)

    def fixed_heads(self, made):
        return np.full(self.grid.size, self.model.lake(made))

    def residual(self, state, made):
        return self.model.residual(self.grid.array(state), made)[self.own]

    def _distributed(self, matrix):
        rows, sizes = matrix[self.own], (self.grid.size, self.grid.global_size)
        csr = rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data
        return PETSc.Mat().createAIJ((sizes, sizes), csr=csr, comm=self.grid.comm)

    def jacobian(self, state, made):
        return self._distributed(self.model.jacobian(self.grid.array(state)))

    def volume(self, state):
        return self.model.volume(self.grid.array(state))[self.own]

    def capacity(self, state):
        capacity = self.model.capacity(self.grid.array(state))
        return self._distributed(scipy.sparse.diags_array(capacity).tocsr())

    def flows(self, state, made):
        return np.append(0, np.sum(self.model.exchanges(self.grid.array(state))[0], axis=1))

    def flow_gradients(self, state, made):
        slopes = [0 * self.model.river, *self.model.exchanges(self.grid.array(state))[1]]
        rows = [Functionals.of_vector(self.grid.comm, slope[self.own]) for slope in slopes]
        return Functionals.stacked(self.grid.comm, rows)

    def sources(self, state, made):
        return dict(zip(("recharge", "wells"), map(np.sum, self.model.sources(made)), strict=True))

    def limited(self, state, proposal):
        return np.maximum(proposal, (state + self.model.bottom[self.own]) / 2)

    def dry(self, state):
        return state < self.model.bottom[self.own] + 0.01

    def check(self, state, made):
        pass

    def review(self, outcome):
        return Review()


class ExactHillside:
    """SciPy's integration of the stored volumes, to nine digits."""

    def __init__(self, model):
        self.model, self.free = model, ~model.fixed
        none = np.zeros(len(model.timings))
        start = model.volume(np.full(len(self.free), 20.0))[self.free]
        before = self._run(start, 0, 1e7, lambda t: none).y[:, -1]
        final = np.array([timing.final for timing in model.timings])
        after = self._run(before, 0, 1e7, lambda t: final).y[:, -1]
        self.before, self.after = self.heads(before, none), self.heads(after, final)
        self.events = [*np.unique([t for timing in model.timings for t in timing.times]), 3e4]
        self.pieces = []
        for begin, end in zip(self.events, self.events[1:], strict=False):
            run = self._run(before, begin, end, lambda t, end=end: self.made(min(t, end - 1e-9)))
            before = run.y[:, -1]
            self.pieces.append(run.sol)

    def made(self, t):
        return np.array([way.final - way.pending(np.array([t]))[0] for way in self.model.timings])

    def heads(self, volumes, made):
        model, heads = self.model, np.full(len(self.free), self.model.lake(made))
        top, stored = model.top[self.free], volumes / model.area
        heads[self.free] = np.maximum(stored / 0.15, top + (stored - 0.15 * top) / 0.003)
        return heads

    def _run(self, volumes, begin, end, made):
        def filling(t, volumes):
            return -self.model.residual(self.heads(volumes, made(t)), made(t))[self.free]

        def slope(t, volumes):
            heads = self.heads(volumes, made(t))
            matrix = self.model.jacobian(heads).toarray() / self.model.capacity(heads)
            return -matrix[self.free][:, self.free]

        return scipy.integrate.solve_ivp(
            filling,
            (begin, end),
            volumes,
            "LSODA",
            jac=slope,
            rtol=1e-11,
            atol=0,
            dense_output=True,
        )

    def at(self, time):
        piece = self.pieces[min(np.searchsorted(self.events, time, "right"), len(self.pieces)) - 1]
        return self.heads(piece(time), self.made(time))

    def response_times(self, tolerance, of=lambda heads: heads):
        times = np.union1d(np.geomspace(0.1, 3e4, 4000), np.outer(self.events[1:], [1 - 1e-9, 1]))
        change = of(self.after) - of(self.before)
        excess = np.abs([of(self.after) - of(self.at(t)) for t in times]) - tolerance * np.abs(
            change
        )
        last = np.minimum(len(times) - 1 - (excess[::-1] > 0).argmax(axis=0), len(times) - 2)
        early, late = np.take_along_axis(excess, np.array([last, last + 1]), axis=0)
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where(
                early > 0, times[last] + early / (early - late) * np.diff(times)[last], 0
            )
