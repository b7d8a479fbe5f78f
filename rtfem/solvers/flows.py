"""The flow through each boundary, as weights that make the water balance close exactly."""

from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.parallel import summed
from rtfem.base.petsc import MPI, PETSc
from rtfem.response.timing import Timing
from rtfem.solvers.functionals import Functionals
from rtfem.solvers.system import ByTiming, transposed_product


@dataclass(frozen=True, eq=False)
class Flow:
    """With u = h∞ − h, the change of flow still to come is

    of_heads(u) + of_rates(∂u/∂t) + Σ supplied[timing] (1 − f(t)).
    """

    of_heads: Functionals
    of_rates: Functionals
    supplied: dict[Timing | None, float]
    #: What a start that is not steady draws from the storage of the fixed nodes themselves.
    initial_release: float = 0.0
    holds: Mask | None = None  # the fixed heads, if it is what fixes them


def totals(comm: MPI.Comm, loads: ByTiming, nodes: Mask | slice = slice(None)) -> dict:
    sums = summed(comm, [load[nodes].sum() for load in loads.values()])
    return dict(zip(loads, sums.tolist(), strict=True))


def exchanged_flow(comm: MPI.Comm, loads: ByTiming, conductances: Floats | None) -> Flow:
    """A flow into the aquifer of sum(loads) − conductances · h."""
    nothing = Functionals.of_vector(comm, np.zeros(0))
    of_heads = nothing if conductances is None else Functionals.of_vector(comm, -conductances)
    return Flow(of_heads, nothing, totals(comm, loads))


def reaction_flow(
    matrix: PETSc.Mat,
    mass: PETSc.Mat,
    loads: ByTiming,
    nodes: Mask,
    initial_rise: Floats | float = 0.0,
) -> Flow:
    """What must flow in to fix these heads: the residual of their rows of the equations."""
    comm = matrix.comm.tompi4py()
    capacity = transposed_product(mass, nodes)
    return Flow(
        Functionals.of_vector(comm, transposed_product(matrix, nodes)),
        Functionals.of_vector(comm, capacity),
        {timing: -total for timing, total in totals(comm, loads, nodes).items()},
        float(summed(comm, np.sum(capacity * initial_rise))),
        nodes,
    )
