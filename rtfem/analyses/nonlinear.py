"""The true transient of a nonlinear model, stepped again and more finely until its times hold."""

from dataclasses import dataclass, replace

import numpy as np

from rtfem.analyses.convergence import failing_nodes, gauges_pass
from rtfem.analyses.linear import Progress, linear_response
from rtfem.analyses.step_control import StepControl
from rtfem.analyses.tail import Tail
from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError, SolverError
from rtfem.base.parallel import largest, summed
from rtfem.model.settings import Settings
from rtfem.response.expansion import Expansion
from rtfem.response.steps import CHANGE, FIRST_SNAPSHOT, LEVEL, Steps, spline_through
from rtfem.response.timing import Periodic, is_record
from rtfem.results.maps import STRAGGLERS, TimeFields, node_fields, significant
from rtfem.results.solution import Solution
from rtfem.solvers.bdf import Bdf, final_shares
from rtfem.solvers.description import Outcome
from rtfem.solvers.newton_matrix import NewtonMatrix
from rtfem.solvers.problem import NOTHING_CHANGES
from rtfem.solvers.protocols import Discretisation, Equations
from rtfem.solvers.snapshots import SnapshotBasis
from rtfem.solvers.steady import SteadyState, steady_state, worst_place
from rtfem.solvers.system import diagonal_of, product
from rtfem.solvers.tangent import tangent_problem

# As shares of the accuracy: the first run's error in a step, for each e-fold that the change falls
# before it counts as steady; and what the stored vectors may miss.
_FIRST_TOLERANCE, _MISSED = 0.17, 0.1
_REFINEMENT, _MOST_RUNS = 8, 5
# The finer run's error is mostly under a quarter of its difference from the coarser one.
_ERROR_SHARE = 0.6
_FIRST_STEP = 3e-3  # of the shortest time that is known to matter
_NEVER = 1e14  # first steps, after which a transient that has not settled never will


@dataclass(frozen=True, eq=False)
class _Run:
    times: Floats
    weights: list[Floats]  # as long as the basis then was
    missed: Floats
    last: Floats  # the state

    def padded(self, width: int) -> Floats:
        weights = np.zeros((len(self.times), width))
        for row, own in zip(weights, self.weights, strict=True):
            row[FIRST_SNAPSHOT : FIRST_SNAPSHOT + len(own)] = own
        return weights


def starting_state(
    model: Discretisation, equations: Equations, matrix: NewtonMatrix, say: Progress
) -> SteadyState:
    """The steady state before any change. Collective."""
    say("solving for the steady state before the change")
    made = np.zeros(len(equations.timings))
    return steady_state(equations, matrix, equations.guess(), made, model.grid.comm, say)


def nonlinear_response(
    model: Discretisation,
    equations: Equations,
    matrix: NewtonMatrix,
    settings: Settings,
    say: Progress,
) -> tuple[Solution, TimeFields, Outcome]:
    """Collective."""
    comm, made = model.grid.comm, final_shares(equations)
    if not len(made):
        raise InputError(NOTHING_CHANGES)
    if any(isinstance(timing, Periodic) for timing in equations.timings):
        raise InputError(
            "a schedule that repeats needs a linear model. Give linearise = true under [response], "
            "or write out as many periods as matter in a schedule that does not repeat."
        )
    if equations.initial_state is None:
        before = starting_state(model, equations, matrix, say)
    else:
        before = SteadyState(equations.initial_state, 0.0)
    say("solving for the steady state after the change")
    after = steady_state(equations, matrix, before.state, made, comm, say)
    peaks = None
    if is_record(equations.timings):
        peaks = _rough_peaks(model, equations, matrix, after.state)
    control = StepControl(model, equations, before, after, settings, peaks)
    if control.largest_change <= 1e3 * control.noise:
        raise InputError(NOTHING_CHANGES)

    stepper = _Stepper(model, equations, matrix, control, settings, say)
    coarse, failing = stepper.run(), np.inf
    for _ in range(_MOST_RUNS - 1):
        fine = stepper.run()
        solution = stepper.solution(fine, coarse)
        nodes = node_fields(solution, settings)
        counted = significant(solution, settings)
        counts = [
            np.count_nonzero(failing_nodes(solution, nodes, settings) & counted),
            counted.sum(),
        ]
        earlier, (failing, count) = failing, summed(comm, counts)
        gauges_hold = comm.bcast(gauges_pass(solution, settings))
        if gauges_hold and (failing <= STRAGGLERS * count or failing > 0.8 * earlier):
            break
        times = nodes.fields["response_time"][counted]
        stepper.resolve(1 / (largest(comm, 1 / times[times > 0]) or 1e-300))
        coarse = fine
    if settings.method == "moments":
        full = solution.expansion
        solution = replace(
            solution, expansion=Expansion(full.moments, full.scale, full.slowest_decay_time)
        )
        nodes = replace(node_fields(solution, settings), peak_change=nodes.peak_change)
    return solution, nodes, Outcome(before.state, after.state, nodes.peak_change)


def _rough_peaks(
    model: Discretisation, equations: Equations, matrix: NewtonMatrix, state: Floats
) -> Floats:
    """Of what the steps watch, by the tangent at the final state."""
    problem = tangent_problem(equations, state, final_shares(equations))
    solver, rough = matrix.solver_for(problem.system.matrix), Settings(accuracy=0.1, max_solves=40)
    solution, *_ = linear_response(model, problem, solver, rough, lambda _: None)
    matrix.release()
    gauges = (solution.flows, solution.storage, solution.points)[: 3 * (model.grid.comm.rank == 0)]
    return np.concatenate(
        [solution.amplitude, *(solution.amplitudes_of(g.signals) for g in gauges)]
    )


class _Stepper:
    """Makes ever finer runs, which share one basis and one end."""

    def __init__(
        self,
        model: Discretisation,
        equations: Equations,
        matrix: NewtonMatrix,
        control: StepControl,
        settings: Settings,
        say: Progress,
    ) -> None:
        self._model, self._equations, self._matrix = model, equations, matrix
        self._control, self._settings, self._say = control, settings, say
        self._comm, self._places = model.grid.comm, slice(model.grid.size)
        self._runs, self._end = 0, np.inf
        asked = [time for time in (*settings.snapshot_times, settings.horizon) if time]
        self._first = _FIRST_STEP * min([self._quickest_time(), *(10 * time for time in asked)])
        self._last_event = max(timing.times[-1] for timing in equations.timings)
        self._longest = max(timing.duration for timing in equations.timings)
        self._instant = self._instant_entries()
        # Dry ground has no time, and its kinks would each take a vector.
        self._level = control.level.copy()
        if not all(self._comm.allgather(control.dry.all())):
            rough = control.sizes[self._places].clip(min=0.1 * control.largest_change)
            self._level[self._places][control.dry] = rough[control.dry] / _MISSED
        self._basis = SnapshotBasis(self._comm, self._level, max(settings.max_solves, 20))

    def _quickest_time(self) -> float:
        """gᵀM g / gᵀA g at either end, which is below the slowest decay time."""
        equations, control, times = self._equations, self._control, []
        change = np.zeros(len(equations.fixed))
        change[self._places] = np.copysign(control.sizes, control.change + control.watched_noise)[
            self._places
        ]
        for made, end in enumerate((control.start, control.final)):
            jacobian = equations.jacobian(end.state, made * final_shares(equations))
            terms = [change @ product(m, change) for m in (equations.capacity(end.state), jacobian)]
            stored, conducted = np.abs(summed(self._comm, terms))
            times.append(stored / conducted if stored and conducted else np.inf)
        return min(times) if min(times) < np.inf else 1.0

    def _instant_entries(self) -> Mask:
        """The watched values that may jump with a stress: flows, and heads that store nothing."""
        equations, places = self._equations, self._places
        instant = np.ones(len(self._control.change), bool)
        storeless = diagonal_of(equations.capacity(self._control.start.state)) == 0
        instant[places] = (equations.fixed | storeless)[places]
        return instant

    def resolve(self, time: float) -> None:
        """Start later runs with steps that are short beside this time."""
        self._first = min(self._first, 10 * _FIRST_STEP * time)

    def run(self) -> _Run:
        control = self._control
        e_folds = max(-np.log(max(t.value for t in self._settings.tolerances_of_shares)), 0.5)
        control.tolerance = _FIRST_TOLERANCE * e_folds * self._settings.accuracy
        control.tolerance /= _REFINEMENT**self._runs
        first = self._first * (self._settings.accuracy / 1e-3) ** 0.5 / 3**self._runs
        self._runs += 1
        times: list[float] = []
        kept: list[tuple[Floats, Floats]] = []
        bdf = Bdf(self._equations, self._matrix, control, self._comm)
        for stretch in bdf.stretches(control.start, first, self._end):
            waiting: list[Floats] = []
            for count, step in enumerate(stretch):
                times.append(step.time)
                waiting.append(control.remaining(step))
                if count == 2:
                    # What jumps is taken back from the first two steps to just after the jump.
                    share = (times[-2] - times[-3]) / (times[-1] - times[-2])
                    jumped = waiting[1] + share * (waiting[1] - waiting[2])
                    waiting[0] = np.where(self._instant, jumped, waiting[0])
                if count >= 2:
                    kept += map(self._stored, waiting)
                    waiting.clear()
                self._say(f"run {self._runs}, step {len(times)}, at the time {step.time:.3g}")
                if self._end == np.inf and step.time > self._last_event and count > 4:
                    if control.has_settled(step):
                        self._end = step.time
                        break
                    if step.time > max(_NEVER * first, 100 * self._longest):
                        raise self._never_settles(control.remaining(step))
        weights, missed = zip(*kept, strict=True)
        return _Run(np.array(times), list(weights), np.array(missed), step.state)

    def _stored(self, remaining: Floats) -> tuple[Floats, Floats]:
        share, floor = _MISSED * self._settings.accuracy, self._control.floor(remaining)
        allowed = (
            share * (np.abs(remaining) + floor * self._level) + 10 * self._control.watched_noise
        )
        weights, missed = self._basis.weights(remaining, allowed)
        return weights, missed * share * np.array([1, floor])

    def _never_settles(self, remaining: Floats) -> SolverError:
        shares = (remaining / self._level)[self._places]
        where, _ = worst_place(self._comm, self._model.grid.points, shares)
        return SolverError(
            f"the head near {where} does not approach the steady state that was found: the model "
            "has more than one. Look there for ground that is cut off once it falls dry."
        )

    def solution(self, fine: _Run, coarse: _Run) -> Solution:
        control, width = self._control, FIRST_SNAPSHOT + len(self._basis)
        vectors = np.empty((width, len(control.change)))
        vectors[CHANGE], vectors[LEVEL] = control.change, self._level
        self._basis.fill(vectors[FIRST_SNAPSHOT:])
        weights = fine.padded(width)
        # Just before a jump, the coarser run must be read on the same side of it.
        times = fine.times * (1 - 1e-14 * np.append(np.diff(fine.times) == 0, False))
        errors = _ERROR_SHARE * (
            weights - spline_through(coarse.times, coarse.padded(width))(times)
        )
        self._matrix.release()
        tail = Tail(self._model, self._equations, control, self._matrix, self._settings)
        steps = Steps(fine.times, weights, errors, fine.missed, tail.nonlinearity(fine.last))
        return tail.joined(steps, vectors, fine.last)
