"""One orthonormal basis of G, BG, B²G, … for the many columns of G, with B = (A + σM)⁻¹M.

A block of solves reads the factors once. The columns also share their slow modes, so each needs
fewer solves than it would alone.
"""

import numpy as np

from rtfem.base.arrays import Floats, chunks
from rtfem.base.parallel import highest, summed
from rtfem.response.block_modes import BlockModes
from rtfem.solvers.krylov import free_equivalent
from rtfem.solvers.linear import LinearSolver
from rtfem.solvers.storeless import StorelessUnknowns
from rtfem.solvers.system import System, diagonal_of, product

# A direction that is this small a part of its block is rounding, since products square it.
_DEPENDENT = 2e-7
_ENVELOPE_VECTORS = 4  # at least so many show where the error lies, since each has its zeros


class BlockBasis:
    """Collective. `solver` solves with A + `shift` M, and `changes` has a steady state in each row.

    The inner product is M's if the system is self-adjoint, and otherwise that of its diagonal.
    """

    def __init__(
        self, system: System, solver: LinearSolver, shift: float, changes: Floats, room: int
    ) -> None:
        self._system, self._solver, self._shift = system, solver, shift
        self._capacity = np.where(system.fixed, 0.0, np.abs(diagonal_of(system.mass)))
        probe = np.random.default_rng(system.comm.rank).uniform(1, 2, len(system.fixed))
        lumped = np.allclose(
            product(system.mass, probe), diagonal_of(system.mass) * probe, 1e-13, 0
        )
        self._lumped = all(system.comm.allgather(lumped))
        self._storeless = StorelessUnknowns(system, solver.profile)
        # The operating system gives memory only to the rows that get written.
        self._vectors = np.zeros((room, len(system.fixed)))
        self._projection = np.zeros((room, room))
        self._edges = [0, 0]  # of the blocks
        starts = np.array([free_equivalent(system, change) for change in changes])
        self._starts = self._append(starts)

    @property
    def steps(self) -> int:
        return len(self._edges) - 3

    @property
    def vectors(self) -> Floats:
        """Those that `modes` are made of, one in each row."""
        return self._vectors[: self._edges[-2]]

    @property
    def can_grow(self) -> bool:
        newest = self._edges[-1] - self._edges[-2]
        return 0 < newest <= len(self._vectors) - self._edges[-1]

    def step(self) -> None:
        """One block of solves."""
        first, last = self._edges[-2:]
        column = self._append(self._solver.solve_many(self._water_in(self._vectors[first:last])))
        self._projection[: len(column), first:last] = column

    def modes(self) -> BlockModes:
        size, rows = self._edges[-2:]
        projection = self._projection[:rows, :size]
        return BlockModes(projection, self._starts, self._shift, self._system.self_adjoint)

    def envelope(self, places: int) -> float:
        """The largest size that an error of unit norm takes among the first so many unknowns."""
        newest = self._edges[-1] - self._edges[-2]
        count = max(-(-_ENVELOPE_VECTORS // max(newest, 1)), 2)
        edges, most = self._edges[-count - 1 :], 0.0
        for first, last in zip(edges, edges[1:], strict=False):  # noqa: RUF007
            block = self._vectors[first:last, :places]
            most = max(most, np.einsum("ij,ij->j", block, block).max(initial=0.0))
        return float(np.sqrt(highest(self._system.comm, most)))

    def _water_in(self, block: Floats) -> Floats:
        if self._lumped:
            return block * self._capacity
        return np.array([self._system.water_in(row) for row in block]).reshape(block.shape)

    def _products(self, left: Floats, right: Floats) -> Floats:
        if self._system.self_adjoint and not self._lumped:
            return summed(self._system.comm, left @ self._water_in(right).T)
        total = np.zeros((len(left), len(right)))
        for part in chunks(right.shape[1], 8192):
            total += left[:, part] @ (right[:, part] * self._capacity[part]).T
        return summed(self._system.comm, total)

    def _append(self, block: Floats) -> Floats:
        """Add what is new in these rows. Returns them in terms of the basis, as columns."""
        known, comm = self._edges[-1], self._system.comm
        block[:, self._system.fixed] = 0
        column, new = np.zeros((known, len(block))), np.eye(len(block))
        # If B is symmetric, only rounding lies along the earlier blocks, and one pass removes it.
        recent = self._edges[-3:][0] if self._system.self_adjoint else 0
        for first, least in ((recent, _DEPENDENT), (0, 0.1)):
            basis = self._vectors[first:known]
            overlaps = self._products(basis, block)
            for part in chunks(block.shape[1], 8192):
                block[:, part] -= overlaps.T @ basis[:, part]
            column[first:] += overlaps @ new
            gram = self._products(block, block)
            sizes = np.sqrt(gram.diagonal().clip(min=0) + (overlaps**2).sum(axis=0))
            # Rounding differs between machines, and all ranks must keep the same directions.
            mixing, inverse = comm.bcast(
                _orthonormalising(gram, np.where(sizes > 0, sizes, 1), least)
            )
            block, new = mixing @ block, inverse @ new
        for row, vector in zip(self._vectors[known:], block, strict=False):
            # The inner product is blind to unknowns that store nothing.
            row[:] = self._storeless.balanced(vector)
        self._edges.append(known + len(block))
        return np.vstack([column, new])


def _orthonormalising(gram: Floats, scales: Floats, least: float) -> tuple[Floats, Floats]:
    """C such that the rows of C X are orthonormal, and D with X = Dᵀ C X, from the products of X.

    Directions are dropped that are under the `least` share of the rows' `scales`.
    """
    squares, directions = np.linalg.eigh(gram / np.outer(scales, scales))
    kept = squares > least**2
    sizes, directions = np.sqrt(squares[kept])[:, None], directions[:, kept].T
    return directions / scales / sizes, sizes * directions * scales
