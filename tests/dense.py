"""The exact transient of a small discrete system, by a dense eigendecomposition."""

import numpy as np
import scipy.linalg
import scipy.sparse

from rtfem.fem.discretise import discretise
from rtfem.response.timing import STEP


def dense_matrix(matrix):
    if matrix.getType() == "diagonal":
        return np.diag(matrix.getDiagonal().array)
    starts, columns, values = matrix.getValuesCSR()
    return scipy.sparse.csr_array((values, columns, starts), shape=matrix.getSize()).toarray()


class DenseTransient:
    """For a model whose stresses all step. Rows are the free nodes, in the result's order."""

    def __init__(self, model):
        system = discretise(model, print).equations.system
        self.free = free = ~system.fixed
        step = system.changes[STEP]
        matrix, full_mass = dense_matrix(system.matrix)[free][:, free], dense_matrix(system.mass)
        mass = full_mass[free][:, free]
        change = step.heads.copy()
        change[free] = self.change = scipy.linalg.solve(matrix, step.load[free], assume_a="pos")
        # Of the inverse problem, since the slow modes are the ones that need every digit.
        decay_times, modes = scipy.linalg.eigh(mass, matrix)
        self.decay_times = np.maximum(decay_times, 1e-17 * decay_times[-1])
        start = np.linalg.solve(mass, (full_mass @ change)[free])
        self.amplitudes = modes * (modes.T @ (matrix @ start))

    def remaining(self, times):
        return self.amplitudes @ np.exp(-np.asarray(times) / self.decay_times[:, None])

    def response_times(self, level):
        """The last crossings, by a fine scan and bisection."""
        level = np.broadcast_to(level, self.change.shape)
        fastest, slowest = self.decay_times[[0, -1]]
        times = np.geomspace(max(1e-4 * fastest, 1e-14 * slowest), 50 * slowest, 1500)
        above = np.abs(self.remaining(times)) > level[:, None]
        last = np.minimum(len(times) - 1 - above[:, ::-1].argmax(axis=1), len(times) - 2)
        early, late = times[last], times[last + 1]
        for _ in range(16):
            middle = (early + late) / 2
            values = (self.amplitudes * np.exp(-middle[:, None] / self.decay_times)).sum(axis=1)
            still = np.abs(values) > level
            early, late = np.where(still, middle, early), np.where(still, late, middle)
        return np.where(above.any(axis=1), (early + late) / 2, 0.0)
