"""The end of a nonlinear transient, where the modes of the final state take over from the steps."""

from dataclasses import replace

import numpy as np

from rtfem.analyses.step_control import StepControl
from rtfem.base.arrays import Floats
from rtfem.base.parallel import summed
from rtfem.model.settings import Settings
from rtfem.response.expansion import TransientExpansion
from rtfem.response.signals import FlowSignals, Signals
from rtfem.response.steps import CHANGE, SteppedTransient, Steps
from rtfem.response.timing import STEP, is_record
from rtfem.response.transient import Transient
from rtfem.results.recorder import Recorder
from rtfem.results.solution import Gauges, Solution, point_probe
from rtfem.solvers.bdf import final_shares, shares_made
from rtfem.solvers.krylov import KrylovBasis, krylov_basis
from rtfem.solvers.newton_matrix import NewtonMatrix
from rtfem.solvers.problem import Sources
from rtfem.solvers.protocols import Discretisation, Equations
from rtfem.solvers.system import product
from rtfem.solvers.tangent import tangent_problem, with_gap

_MOST_MODES = 40


class Tail:
    """Collective."""

    def __init__(
        self,
        model: Discretisation,
        equations: Equations,
        control: StepControl,
        matrix: NewtonMatrix,
        settings: Settings,
    ) -> None:
        self._model, self._equations, self._control = model, equations, control
        self._matrix, self._settings = matrix, settings
        self._comm, self._made = model.grid.comm, final_shares(equations)

    def nonlinearity(self, state: Floats) -> Floats:
        """Twice the share by which the final tangent misses the flows and the storage here."""
        equations, final = self._equations, self._control.final
        gap = np.where(equations.fixed, 0.0, state - final.state)
        flowing = [equations.residual(at, self._made) for at in (final.state + gap, final.state)]
        pairs = (
            (flowing[0] - flowing[1], equations.jacobian(final.state, self._made)),
            (equations.volume(final.state + gap) - final.volume, equations.capacity(final.state)),
        )
        sums = [[np.abs(true - product(m, gap)).sum(), np.abs(true).sum()] for true, m in pairs]
        missed, whole = summed(self._comm, sums).T
        return np.array([min(2 * np.sum(missed / np.maximum(whole, 1e-300)), 1.0)])

    def _modes(self, time: float, state: Floats) -> Solution:
        """The linear response to what is left at this time, which then counts as zero."""
        equations, final, settings = self._equations, self._control.final.state, self._settings
        pending = self._made - shares_made(equations, time)
        problem = tangent_problem(equations, final, self._made, pending)
        solver = self._matrix.solver_for(problem.system.matrix)
        gradual = [
            timing for timing, share in zip(equations.timings, pending, strict=True) if share
        ]
        changes = {timing: solver.steady(problem.system.changes[timing]) for timing in gradual}
        changes[STEP] = np.where(equations.fixed, 0.0, final - state - sum(changes.values()))
        problem = with_gap(problem, changes[STEP])
        most = max(_MOST_MODES, settings.moment_order)
        bases = [krylov_basis(problem.system, solver, *item, most) for item in changes.items()]
        for basis in bases:
            while basis.can_grow and not self._suffices(basis):
                basis.step()
        expansion = TransientExpansion.of(Transient([basis.modes() for basis in bases]), 2)
        recorder = Recorder(self._model, problem, np.zeros(len(final)), changes, 0.0)
        self._limit = problem.limit
        self._matrix.release()
        return recorder.solution([basis.vectors for basis in bases], expansion)

    def _suffices(self, basis: KrylovBasis) -> bool:
        if basis.steps < max(self._settings.moment_order, 4):
            return False
        modes = basis.modes()
        times = Transient([modes]).slowest * np.geomspace(0.1, 10, 12)
        remaining = np.linalg.norm(modes.coefficients(times)[1:], axis=0)
        return self._comm.bcast(
            (modes.bounds(times) <= 0.1 * self._settings.accuracy * remaining).all()
        )

    def joined(self, steps: Steps, vectors: Floats, state: Floats) -> Solution:
        """The whole solution. `vectors` hold what the control watches, and `state` is the last."""
        model, equations, control = self._model, self._equations, self._control
        tail, size, count = (
            self._modes(steps.times[-1], state),
            model.grid.size,
            len(equations.flow_names),
        )
        rows, noise = self._comm.bcast((vectors[:, size:].T, control.watched_noise[size:]))
        heads, padded = vectors[:, :size], np.zeros(len(equations.fixed))
        probe, _ = point_probe(model.observed, tail.constant_head)
        for vector in heads:
            padded[:size] = vector
            self._limit.fill(padded)
            vector[:] = padded[:size]

        def joined(gauges: Gauges, own: Floats, noise: Floats) -> Gauges:
            late = gauges.signals
            signals = Signals(
                np.hstack([own, late.rows]), own[:, CHANGE], noise, late.constant_head
            )
            if isinstance(late, FlowSignals):
                signals = FlowSignals(**vars(signals), rates=np.hstack([0 * own, late.rates]))
            return replace(gauges, signals=signals)

        start = control.start.state
        at_points = np.column_stack([probe(vector) for vector in heads])
        points = joined(tail.points, at_points, np.full(len(at_points), control.noise))
        first, last = (
            equations.sources(end.state, self._made * made)
            for made, end in enumerate((control.start, control.final))
        )
        changes = {name: last[name] - first[name] for name in last}
        transient = SteppedTransient(steps, tail.transient.parts, is_record(equations.timings))
        return replace(
            tail,
            blocks=[heads, *tail.blocks],
            expansion=TransientExpansion.of(transient, self._settings.moment_order),
            noise=control.noise,
            initial_head=start[:size],
            points=replace(points, start=model.observed(start)),
            flows=joined(tail.flows, rows[:count], noise[:count]),
            storage=joined(tail.storage, rows[count : count + 1], noise[count : count + 1]),
            timings=list(equations.timings),
            sources=Sources(
                changes, sum(map(abs, changes.values())), equations.initial_state is None
            ),
        ).with_dry(control.dry, model.observed)
