"""Keeps many snapshots as weights on a few vectors, and adds a vector only when it must."""

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.parallel import largest, summed
from rtfem.base.petsc import MPI


class SnapshotBasis:
    """Orthonormal once each entry is divided by its `scale`. Collective."""

    def __init__(self, comm: MPI.Comm, scale: Floats, most: int) -> None:
        self._comm, self._scale, self._count = comm, scale, 0
        # The operating system gives memory only to the rows that get written.
        self._scaled = np.zeros((most, len(scale)))

    def __len__(self) -> int:
        return self._count

    def fill(self, rows: Floats) -> None:
        """Put the vectors into these rows."""
        np.multiply(self._scaled[: self._count], self._scale, out=rows)

    def weights(self, snapshot: Floats, allowed: Floats) -> tuple[Floats, float]:
        """Its weights, and the most by which they miss it, as a share of what is allowed."""
        basis, rest = self._scaled[: self._count], snapshot / self._scale
        weights = summed(self._comm, basis @ rest)
        rest -= weights @ basis
        missed = largest(self._comm, rest * self._scale / allowed)
        if missed <= 1 or self._count == len(self._scaled):
            return weights, missed
        again = summed(self._comm, basis @ rest)
        rest -= again @ basis
        norm = np.sqrt(summed(self._comm, rest @ rest))
        self._scaled[self._count] = rest / norm
        self._count += 1
        return np.append(weights + again, norm), 0.0
