"""The flow through each boundary, as weights that make the water balance close exactly."""

from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.parallel import summed
from rtfem.base.petsc import MPI, PETSc
from rtfem.fem.boundaries import Exchange
from rtfem.fem.functionals import Functionals
from rtfem.fem.values import Staged
from rtfem.response.timing import Timing
from rtfem.solvers.system import product

LEAKAGE = "leakage"


@dataclass(frozen=True, eq=False)
class Flow:
    """With u = h∞ − h, the change of flow still to come is

    of_heads(u) + of_rates(∂u/∂t) + Σ supplied[timing] (1 − f(t)).
    """

    of_heads: Functionals
    of_rates: Functionals
    supplied: dict[Timing | None, float]
    #: What a start that is not steady draws from the storage of the held nodes themselves.
    initial_release: float = 0.0


def totals(comm: MPI.Comm, loads: Staged, nodes: Mask | slice = slice(None)) -> dict:
    sums = summed(comm, [load[nodes].sum() for load in loads.values()])
    return dict(zip(loads, sums.tolist(), strict=True))


def exchanged_flow(comm: MPI.Comm, exchange: Exchange) -> Flow:
    nothing = Functionals.of_vector(comm, np.zeros(0))
    weights = exchange.weights
    of_heads = nothing if weights is None else Functionals.of_vector(comm, -weights)
    return Flow(of_heads, nothing, totals(comm, exchange.loads))


def reaction_flow(
    matrix: PETSc.Mat, mass: PETSc.Mat, loads: Staged, nodes: Mask, initial_rise: Floats
) -> Flow:
    """What must flow in to hold these nodes: the residual of their rows of the equations."""
    comm = matrix.comm.tompi4py()
    stored = product(mass, nodes)
    return Flow(
        Functionals.of_vector(comm, product(matrix, nodes)),
        Functionals.of_vector(comm, stored),
        {timing: -total for timing, total in totals(comm, loads, nodes).items()},
        float(summed(comm, stored @ initial_rise)),
    )
