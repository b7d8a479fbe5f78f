"""Predicts the time and memory of each solver from a few products with the matrix.

A factorisation's cost is set by the cuts that split the unknowns in two, not by the dimension:
a thin layered aquifer is nearly as cheap as its plan. Multigrid's is set by how much stronger
the coupling is across one cut than across another, unless thin cells stand in stacks, which make
a coarse level that suits them. The constants are fitted to the cases in `benchmarks/`; only their
ratios matter.
"""

from dataclasses import dataclass, field

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.memory import least_memory, machine_memory
from rtfem.base.parallel import summed
from rtfem.base.petsc import MPI, PETSc
from rtfem.solvers.stacks import stacks_of
from rtfem.solvers.system import is_symmetric, product

_TYPICAL_SOLVES = 25
_STACKED_CYCLES = 12  # of a solve, at the most on the cases tried
_GMRES_CYCLES = 4  # for one of CG, since its aggregates are not smoothed
_LEAST_STACK = 4  # unknowns on average, for the coarse level to be cheap


@dataclass(frozen=True)
class MatrixProfile:
    """What the cost of solving depends on."""

    unknowns: int
    nonzeros: float
    cuts: tuple[float, ...]  # unknowns on the cut across each axis, fewest first
    anisotropy: float
    ranks: int
    memory: float  # bytes on all the machines in use
    symmetric: bool = True
    exact: bool = False  # whether the solves must be, unlike those of Newton's steps
    stacks: int = 0  # of thin cells, if they are few enough to serve as a coarse level
    points: Floats | None = field(default=None, compare=False, repr=False)  # of this rank

    @property
    def is_stacked(self) -> bool:
        return self.symmetric and self.stacks > 0

    @property
    def _coarse_entries(self) -> float:
        """Of the factor of the stacks, which lie in a few planes."""
        return 6 * self.stacks * np.log2(self.stacks) if self.is_stacked else 0.0

    @property
    def _front(self) -> tuple[float, float]:
        return self.cuts[0], self.cuts[:2][-1]

    @property
    def factor_entries(self) -> float:
        least, second = self._front
        levels = np.log2(max(least * self.unknowns / max(second, 1), 4)) / 2
        if len(self.cuts) < 3:
            return self.nonzeros + 5.5 * self.unknowns * levels
        return self.nonzeros + 4 * self.unknowns * levels + 14 * least * second

    @property
    def is_solid(self) -> bool:
        """Whether a dissection saves more work in the factorisation than it takes to find."""
        least, second = self._front
        return len(self.cuts) == 3 and least**2 * second > 3000 * self.unknowns

    @property
    def direct_bytes(self) -> float:
        return self._least_bytes + (14 if self.symmetric else 24) * self.factor_entries

    @property
    def iterative_bytes(self) -> float:
        return self._least_bytes + 14 * self._coarse_entries

    @property
    def _least_bytes(self) -> float:
        return least_memory(self.unknowns, len(self.cuts)) + 150e6 * (self.ranks - 1)

    @property
    def direct_seconds(self) -> float:
        least, second = self._front
        return 1.7e-9 * least**2 * second + self.factor_entries * (4e-8 + 4e-9 * _TYPICAL_SOLVES)

    @property
    def iterative_seconds(self) -> float:
        if self.is_stacked:
            cycle = 1e-7 * self.unknowns + 4e-9 * self._coarse_entries
            return 1 + cycle * _STACKED_CYCLES * _TYPICAL_SOLVES
        cycles = 16 * min(max(self.anisotropy, 1), 1e4) ** 0.25
        if self.exact and not self.symmetric:
            cycles *= _GMRES_CYCLES
        return 0.2 + self.nonzeros * (5e-7 + 6e-9 * cycles * _TYPICAL_SOLVES)

    @property
    def factor_fits(self) -> bool:
        return self.direct_bytes < 0.8 * self.memory

    @property
    def prefers_direct(self) -> bool:
        # A factorisation cannot stall and is exact to rounding, which is worth some time.
        return self.factor_fits and self.direct_seconds <= 1.5 * self.iterative_seconds


def measure_profile(matrix: PETSc.Mat, points: Floats) -> MatrixProfile:
    """Collective. `points` holds the coordinates of this rank's unknowns."""
    comm = matrix.comm.tompi4py()
    unknowns = matrix.getSize()[0]
    cuts, couplings = [], []
    for coordinate in points.T:
        # Off the centre, where a regular mesh has nodes and rounding would pick their side.
        mean = summed(comm, coordinate.sum()) / unknowns
        spread = np.sqrt(summed(comm, ((coordinate - mean) ** 2).sum()) / unknowns)
        beyond = coordinate > mean + 1e-3 * spread
        pull = np.abs(product(matrix, beyond)[~beyond])
        count, logarithm = summed(comm, [np.count_nonzero(pull), np.log(pull[pull > 0]).sum()])
        cuts.append(max(float(count), 1.0))
        couplings.append(logarithm / cuts[-1])
    machines = dict(comm.allgather((MPI.Get_processor_name(), machine_memory())))
    symmetric, stacks = is_symmetric(matrix), 0
    if symmetric and len(cuts) == 3 and PETSc.Sys.hasExternalPackage("mumps"):
        stacks = comm.allreduce(int(stacks_of(matrix, points).max(initial=-1)) + 1)
    return MatrixProfile(
        unknowns=unknowns,
        nonzeros=matrix.getInfo()["nz_used"],
        cuts=tuple(sorted(cuts)),
        anisotropy=float(np.exp(np.ptp(couplings))),
        ranks=comm.size,
        memory=sum(machines.values()),
        symmetric=symmetric,
        stacks=stacks if _LEAST_STACK * stacks <= unknowns else 0,
        points=points,
    )
