"""Solves the transposed problems, a group at a time, until their error is small on all the map."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtfem.analyses.convergence import SMALL_MESH
from rtfem.analyses.linear import Progress
from rtfem.base.arrays import Complexes, Floats, Ints, Mask, chunks
from rtfem.base.parallel import highest, largest, summed
from rtfem.model.settings import Settings
from rtfem.response.block_modes import BlockModes, decay, mean_decay_until
from rtfem.results.shares import Answers, ModeGroup, Shares
from rtfem.solvers.block_krylov import BlockBasis
from rtfem.solvers.linear import BLOCK, LinearSolver
from rtfem.solvers.protocols import Discretisation
from rtfem.solvers.system import System, add_mass

_BASIS_BYTES = 2e9  # over all ranks, unless one load alone needs more
_MOST_VECTORS = 1000  # beyond these, the eigenvalues cost more than the solves
_USUAL_STEPS = 20
# Without a shift, resolving the time t takes about so many times √(θ/t) steps.
_STEPS_PER_ROOT = 2.2
_MOST_STEPS_UNSHIFTED = 60  # on a large mesh, where a second factorisation is then cheaper
_COMPRESSION = 0.25  # the part of the accuracy that goes to storing fewer vectors
_SAFETY, _NONSYMMETRIC_SAFETY = 2.0, 3.0  # as for one load


@dataclass(frozen=True, eq=False)
class Loads:
    """`rows` is sparse: each load on the free unknowns, and its heads on the fixed ones."""

    rows: Any
    answers: Answers


class ShareSolver:
    """Collective. `counts` has the work that `solver` does not count itself."""

    def __init__(
        self,
        model: Discretisation,
        system: System,
        solver: LinearSolver,
        settings: Settings,
        say: Progress,
    ) -> None:
        self._model, self._settings, self._say = model, settings, say
        self._forward, self._first = system, solver
        self._system, self._solver = system.transposed({}), solver.transposed()
        self._comm, self._places, self._shift = system.comm, model.grid.size, 0.0
        self.counts: Counter[str] = Counter()
        # The longest mean action time, which no decay time exceeds.
        action = self._solver.solve(self._system.water_in(np.where(system.fixed, 0.0, 1.0)))
        self.longest = largest(self._comm, action[: self._places]) or 1.0

    def solve(self, loads: Loads, earliest: float, dry: Mask) -> Shares:
        """The shares, accurate from the time `earliest` on if the solves allow."""
        self._earliest, self._weights = earliest, loads.answers.weights
        self._times = earliest * 10 ** (
            np.arange(-8, 4 * np.log10(self.longest / earliest) + 3) / 4
        )
        finals = self._finals(loads.rows)
        self._scales = self._answer_scales(finals, loads.answers)
        shifted = self._shift_if_slow()
        unknowns = self._system.matrix.getSize()[0]
        self._room = int(min(_BASIS_BYTES / 8 / unknowns, _MOST_VECTORS))
        width = int(np.clip(self._room // _USUAL_STEPS, 1, BLOCK))
        waiting = np.array_split(np.arange(len(finals)), -(-len(finals) // width))
        groups, errors = [], np.zeros((len(self._weights), len(self._times)))
        while waiting:
            members = waiting.pop(0)
            if found := self._group(members, finals):
                groups.append(found[0])
                errors += found[1]
            else:
                waiting[:0] = np.array_split(members, 2)
        if shifted is not None:
            self.counts += shifted.counts
            shifted.release()
        groups = [group for group in groups if len(group.vectors)]
        finals = finals[:, : self._places]
        grid = self._model.grid
        return Shares(grid, loads.answers, finals, groups, dry, earliest, self._times, errors)

    def _finals(self, rows: Any) -> Floats:
        self._say("solving for the final shares")
        finals, fixed = rows.toarray(), self._system.fixed
        for part in chunks(len(finals), BLOCK):
            finals[part] = finals[part] * fixed + self._solver.solve_many(finals[part] * ~fixed)
        return finals

    def _answer_scales(self, finals: Floats, answers: Answers) -> Floats:
        """What an error is measured against: all the pumping, or a point's typical drawdown."""
        scales, volumes = np.ones(len(answers.weights)), self._model.volumes
        loads = answers.weights[answers.drawdowns].argmax(axis=1)
        squares = summed(
            self._comm, [volumes @ finals[load, : self._places] ** 2 for load in loads]
        )
        typical = np.sqrt(squares / summed(self._comm, volumes.sum()))
        scales[answers.drawdowns] = np.where(typical > 0, typical, 1.0)
        return scales

    def reaches(self, time: float) -> bool:
        """Whether the first factorisation will do for so early a time."""
        unknowns, most = self._system.matrix.getSize()[0], self._settings.max_solves
        most = most if unknowns < SMALL_MESH else min(most, _MOST_STEPS_UNSHIFTED)
        steps = min(_STEPS_PER_ROOT * (self.longest / time) ** 0.5, unknowns)
        return self._comm.bcast(steps <= most)

    def _shift_if_slow(self) -> LinearSolver | None:
        """Factorise A + σM, with which the steps grow only as the fourth root of θ/t."""
        if self.reaches(self._earliest):
            return None
        system, ratio = self._forward, self.longest / self._earliest
        self._say("preparing the solver for the early times")
        # Between the earliest and the latest time, where both ends need as many steps.
        self._shift = 1 / (self._earliest * min(0.3 * ratio**0.5, 5000))
        matrix, lumped = system.matrix.copy(), system.mass.getType() == "diagonal"
        add_mass(matrix, self._shift, system.mass if lumped else system.free_mass())
        kind = "direct" if self._first.is_direct else "iterative"
        shifted = LinearSolver(matrix, self._first.profile, kind, self._first.warn)
        self._solver = shifted.transposed()
        return shifted

    def _group(self, members: Ints, finals: Floats) -> tuple[ModeGroup, Floats] | None:
        """Their modes and their part of each error, or None if so many do not fit at once."""
        most = self._settings.max_solves
        room = max(self._room, 3 * len(members)) if len(members) > 1 else most + 1
        basis = BlockBasis(self._system, self._solver, self._shift, finals[members], room)
        rows = np.flatnonzero(self._weights[:, members].any(axis=1))
        weights = self._weights[rows][:, members] / self._scales[rows, None]
        # A sum over several groups may take from each the error of its part of the loads.
        parts = np.count_nonzero(weights, axis=1) / np.count_nonzero(self._weights[rows], axis=1)
        allowed = self._settings.accuracy * parts
        errors = np.zeros((len(self._weights), len(self._times)))
        if not basis.can_grow:  # no water is stored
            return ModeGroup(finals[:0], *np.zeros((3, 0))), errors
        safety = _SAFETY if self._system.self_adjoint else _NONSYMMETRIC_SAFETY
        goal = 5
        while True:
            while basis.can_grow and basis.steps < min(goal, most):
                basis.step()
            modes, envelope = basis.modes(), safety * basis.envelope(self._places)
            bounds = envelope * modes.bounds(self._decisive, weights.T).max(axis=1)
            excess = self._comm.bcast((bounds / allowed).max() / (1 - _COMPRESSION))
            done = f"{members[0] + 1} to {members[-1] + 1} of {len(finals)}"
            self._say(f"sources {done}: error {bounds.max():.1g} after {basis.steps} steps")
            if excess <= 1 or basis.steps >= most or not basis.can_grow:
                break
            goal = basis.steps + 1 + int(basis.steps * min(np.log10(excess), 3) / 8)
        if excess > 1 and basis.steps < most and len(members) > 1:
            return None
        group, dropped = self._compressed(basis.vectors, modes, weights / allowed[:, None], members)
        bounds = envelope * modes.bounds(lambda times: decay(times, self._times), weights.T)
        errors[rows] = bounds + (dropped * allowed)[:, None]
        return group, self._comm.bcast(errors)

    def _decisive(self, decay_times: Complexes) -> Complexes:
        """What must be accurate: the shares from the earliest time on, and their mean until it."""
        times = self._times[self._times >= self._earliest]
        mean = mean_decay_until(decay_times, times[:1])
        return np.hstack([decay(decay_times, times), mean])

    def _compressed(
        self, basis: Floats, modes: BlockModes, weights: Floats, members: Ints
    ) -> tuple[ModeGroup, Floats]:
        """The fewest vectors that miss `_COMPRESSION` of these sums at most, and what they miss."""
        times = np.append(0.0, np.geomspace(self._times[0], self._times[-1], 2 * len(self._times)))
        # The times to full capture rest on the little that remains late.
        emphasis = np.clip(times / self._earliest, 1, 30)
        functions = decay(modes.decay_times, times) * emphasis
        curves = (modes.amplitudes @ weights.T)[:, :, None] * functions[:, None]
        curves = (modes.shapes @ curves.reshape(len(curves), -1)).real
        directions = self._comm.bcast(np.linalg.svd(curves, full_matrices=False)[0])
        curves = directions.T @ curves
        basis = basis[:, : self._places]
        most = np.sqrt(highest(self._comm, np.einsum("ij,ij->j", basis, basis).max(initial=0.0)))
        roughly = most * np.sqrt(_tails(curves**2))
        count = self._comm.bcast(np.count_nonzero(roughly.max(axis=1) > _COMPRESSION / 4))
        vectors = np.empty((count, self._places), np.float32)
        for part in chunks(self._places, 8192):
            vectors[:, part] = directions[:, :count].T @ basis[:, part]
        peaks = highest(self._comm, [np.abs(vector).max(initial=0.0) for vector in vectors])
        missed = roughly[count] + _tails(peaks[:, None] * np.abs(curves[:count]))
        rank = self._comm.bcast(np.count_nonzero(missed.max(axis=1) > _COMPRESSION))
        vectors.resize((rank, self._places), refcheck=False)
        vectors /= peaks[:rank, None]
        mixing = peaks[:rank, None] * directions[:, :rank].T @ modes.shapes
        amplitudes = np.zeros((len(modes.amplitudes), self._weights.shape[1]), mixing.dtype)
        amplitudes[:, members] = modes.amplitudes
        group = ModeGroup(vectors, *self._comm.bcast((mixing, modes.decay_times, amplitudes)))
        return group, (missed[rank].reshape(len(weights), -1) / emphasis).max(axis=1)


def _tails(rows: Floats) -> Floats:
    """The sum of each row and all after it, and then a row of zeros."""
    return np.vstack([rows, np.zeros(rows.shape[1])])[::-1].cumsum(axis=0)[::-1]
