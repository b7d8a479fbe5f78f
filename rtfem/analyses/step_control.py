"""How exact the time steps of a nonlinear model must be, and when they may end.

A response time is right to a share ε if what remains, r, is right to about ε near its level.
So each step's error is measured against |r| + level, as a root mean square over the places,
and again over the flows and the storage.
"""

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.parallel import largest, summed
from rtfem.base.petsc import MPI
from rtfem.model.settings import Settings
from rtfem.results.maps import least_significant
from rtfem.solvers.bdf import Step, final_shares
from rtfem.solvers.functionals import Functionals
from rtfem.solvers.protocols import Discretisation, Equations
from rtfem.solvers.steady import SteadyState

# The most that one place adds to the mean, so that a few which switch cannot set the step.
_CLIP = 8
_SOLVE_SHARE = 0.2  # of the tolerance, left to the solve within a step
_DRY_SLACK = 100


class StepControl:
    """An `ErrorControl`. It watches the places' heads, and on rank 0 the gauges after them."""

    def __init__(
        self,
        model: Discretisation,
        equations: Equations,
        before: SteadyState,
        after: SteadyState,
        settings: Settings,
        peaks: Floats | None = None,
    ) -> None:
        """`peaks` are about those of what is watched, where its final change is no measure."""
        self._model, self._equations, self._accuracy = model, equations, settings.accuracy
        self._comm: MPI.Comm = model.grid.comm
        comm, count = self._comm, model.grid.size
        self._places, self._gauges = slice(count), slice(count, None)
        self._flows = slice(count, count + len(equations.flow_names))
        self.tolerance, self.noise = 0.0, before.noise + after.noise
        nowhere = np.zeros(len(equations.fixed))
        holders = [equations.reactions.get(name, nowhere) for name in equations.flow_names]
        self._holders = Functionals.stacked(
            comm, [Functionals.of_vector(comm, h.astype(float)) for h in holders]
        )

        made = final_shares(equations)
        self.start, self.final = (
            self._at_rest(before.state, 0 * made),
            self._at_rest(after.state, made),
        )
        self.change = self.final.watched - self.start.watched
        self.sizes = np.maximum(np.abs(self.change), 0.0 if peaks is None else peaks)
        self.dry = (equations.dry(before.state) | equations.dry(after.state))[self._places]
        self._timed = ~self.dry if any(comm.allgather((~self.dry).any())) else self.dry
        heads = np.where(self._timed, self.sizes[self._places], 0.0)
        self.largest_change = largest(comm, heads)
        squares, volume = summed(comm, [model.volumes @ heads**2, model.volumes @ self._timed])
        self._typical = np.sqrt(squares / volume)
        least = least_significant(self.largest_change, self._typical)

        share = min(tolerance.value for tolerance in settings.tolerances_of_shares)
        most = min((t.value for t in settings.tolerances if t.absolute), default=np.inf)
        self.watched_noise = self._noise_of(after.state)
        # Before any step, what remains is this many times the level.
        self._share = min(share, most / (self.largest_change or 1.0))
        floor = np.full(len(self.change), least)
        floor[self._flows] = 1e-4 * self.sizes[self._flows].max(initial=0.0)
        floor[self._places][~self._timed] = self._typical
        #: What may remain of each watched value when it counts as steady.
        self.level = share * np.maximum(self.sizes, floor)
        np.minimum(self.level[self._places], most, out=self.level[self._places])
        self.level = np.maximum(self.level, np.maximum(100 * self.watched_noise, 1e-100))
        self._significant = self.sizes > floor
        self._significant[self._places] &= self._timed

    def _at_rest(self, state: Floats, made: Floats) -> Step:
        volume = self._equations.volume(state)
        return Step(0.0, state, volume, self.watch(state, made, volume, np.zeros(len(state))))

    def _noise_of(self, state: Floats) -> Floats:
        """Of each watched value, from that of the heads."""
        noise = np.full(len(self.change), self.noise)
        made = final_shares(self._equations)
        shaken = state + self.noise * np.random.default_rng(0).choice([0.0, 2.0], len(state))
        shaken = self._at_rest(np.where(self._equations.fixed, state, shaken), made).watched
        sizes = np.abs(self.start.watched) + np.abs(self.final.watched)
        noise[self._gauges] = (np.abs(shaken - self.final.watched) + 1e-14 * sizes)[self._gauges]
        return noise

    def watch(self, state: Floats, made: Floats, volume: Floats, filling: Floats) -> Floats:
        equations = self._equations
        flows = equations.flows(state, made)
        if equations.reactions:
            flows = flows + self._holders(equations.residual(state, made) + filling)
        gauges = [flows, [summed(self._comm, volume.sum())], self._model.observed(state)]
        return np.concatenate([state[self._places], *gauges[: 3 * (self._comm.rank == 0)]])

    def remaining(self, step: Step) -> Floats:
        return self.final.watched - step.watched

    def spread(self, remaining: Floats) -> float:
        """The root mean square of what remains at the places, in units of their levels."""
        return self._mean_size((remaining / self.level)[self._places], self._timed)

    def _mean_size(self, values: Floats, counted: np.ndarray) -> float:
        squares, count = summed(self._comm, [np.sum(values[counted] ** 2), counted.sum()])
        return float(np.sqrt(squares / count)) if count else 0.0

    def floor(self, remaining: Floats) -> float:
        """The share of the levels that counts as small. It falls with the tail, for the moments."""
        return float(np.clip(self.spread(remaining), 1e-3, 1.0))

    def focus(self, step: Step) -> Floats:
        remaining = self.remaining(step)
        sizes = np.abs(remaining) + self.floor(remaining) * self.level
        self._allowed = self.tolerance * sizes + 10 * self.watched_noise
        self._wet = ~self._equations.dry(step.state)[self._places]
        if not any(self._comm.allgather(self._wet.any())):
            self._wet = ~self._wet
        allowed = np.full(len(step.state), np.inf)
        allowed[self._places] = self._allowed[self._places] * np.where(self._wet, 1, _DRY_SLACK)
        return _SOLVE_SHARE * allowed

    def size(self, error: Floats) -> float:
        shares = np.minimum(np.abs(error) / self._allowed, _CLIP)
        gauges = shares[self._gauges][: len(self._equations.flow_names) + 1]
        of_gauges = self._mean_size(gauges, np.ones(len(gauges), bool))
        return max(self._mean_size(shares[self._places], self._wet), of_gauges)

    def has_settled(self, step: Step) -> bool:
        """Whether all that is timed has been, and what remains is as good as linear."""
        remaining = self.remaining(step)
        worst = largest(self._comm, (remaining / self.level)[self._significant])
        return worst <= 0.5 and self.spread(remaining) * self._share <= max(
            self._accuracy, 1e3 * self.noise / self._typical
        )
