"""Carr and Simpson's recursion, one solve for each moment."""

from collections.abc import Callable

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.parallel import largest
from rtfem.response.expansion import Expansion
from rtfem.response.timing import Timing
from rtfem.solvers.linear import LinearSolver
from rtfem.solvers.system import System


def moment_recursion(
    system: System,
    solver: LinearSolver,
    changes: dict[Timing, Floats],
    order: int,
    progress: Callable[[str], None],
) -> tuple[Floats, Expansion]:
    """The stored vectors, first each timing's steady change, and the moments in terms of them.

    With n_k = M̄_k / k!, the recursion is A n_k = M n_(k−1); a gradual change adds its own
    k-th moment times its steady change. Each solve is of a vector of unit size, and the growth
    is kept in a time scale, so nothing overflows.
    """
    first = len(changes)
    vectors = np.zeros((first + order, len(system.fixed)))
    vectors[:first] = list(changes.values())
    weights = np.zeros((order + 1, len(vectors)))
    weights[0, :first] = 1
    scale = max(timing.duration for timing in changes)
    slowest = np.nan
    for k in range(1, order + 1):
        progress(f"moment {k} of {order}")
        previous = weights[k - 1] @ vectors
        size = largest(system.comm, previous) or 1.0
        water = system.water_in(previous / size)
        solution = solver.solve(water)
        growth = largest(system.comm, solution)
        if growth > 0:
            vectors[first + k - 1] = unit = solution / growth
            slowest = growth * system.dot(unit, system.water_in(unit)) / system.dot(unit, water)
        if growth > scale:
            weights[1:k] *= (scale / growth) ** np.arange(1, k)[:, None]
            size *= (scale / growth) ** (k - 1)
            scale = growth
        scale = scale or 1.0
        weights[k, first + k - 1] = size * growth / scale
        weights[k, :first] = [timing.scaled_moments(k, scale)[k] for timing in changes]
    return vectors, Expansion(weights, scale, slowest)
