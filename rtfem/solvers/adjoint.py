"""What a well at any place takes from one flow, as one transposed problem.

A flow into the aquifer is a·h + c·dh/dt. If a well at x pumps at a unit rate from time zero, the
flow grows by w(x, t), where

    Mᵀ dw/dt + Aᵀ w = −a

from rest, with w = 1 on the heads that the flow holds, which accounts for c. With the weights of
a point in place of −a, w is the drawdown at that point.
"""

from dataclasses import replace

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.parallel import summed
from rtfem.response.timing import STEP
from rtfem.solvers.flows import Flow, exchanged_flow
from rtfem.solvers.functionals import Functionals
from rtfem.solvers.problem import Problem, Sources
from rtfem.solvers.system import Forcing, System, product


def point_forcing(weights: Functionals, fixed: Mask) -> Forcing:
    """The forcing whose response is the drawdown at one point."""
    return Forcing(np.where(fixed, 0.0, _dense(weights, fixed)), np.zeros(len(fixed)))


def flow_forcing(flow: Flow, fixed: Mask) -> Forcing:
    """The forcing whose response is this flow's share."""
    heads = np.zeros(len(fixed))
    if flow.holds is not None:
        heads[flow.holds] = 1
    return Forcing(-point_forcing(flow.of_heads, fixed).load, heads)


def can_supply(flow: Flow) -> bool:
    """Whether a flow follows the heads, as a river's does and recharge does not. Collective."""
    own = flow.holds is not None or flow.of_heads.weights.any()
    return any(flow.of_heads.comm.allgather(own))


def reciprocal_problem(problem: Problem, source: str) -> Problem:
    """The problem whose change of head is the share of this source. Collective.

    If the matrices are symmetric, that is a unit step in the source's head, and has its flows.
    """
    system, comm, flow = problem.system, problem.system.comm, problem.flows[source]
    forcing = flow_forcing(flow, system.fixed)
    adjoint = system.transposed({STEP: forcing})
    if adjoint.matrix is system.matrix:
        supply = -_dense(flow.of_heads, system.fixed) * (flow.holds is None)
        flows = {
            name: replace(other, supplied={STEP: _supplied(system, supply, other, name == source)})
            for name, other in problem.flows.items()
        }
    else:
        # Only the sum of all flows has a counterpart here.
        outflow = product(system.matrix, ~system.fixed)
        flows = {"all sources": exchanged_flow(comm, {STEP: forcing.load}, outflow)}
    gross = float(summed(comm, np.abs(forcing.load).sum())) * (source not in flows)
    return replace(
        problem,
        system=adjoint,
        datum=0.0,
        initial_head=None,
        limit=problem.limit.but_for(forcing.heads != 0),
        flows=flows,
        sources=Sources({"recharge": 0.0, "wells": 0.0}, gross),
    )


def _supplied(system: System, supply: Floats, flow: Flow, is_source: bool) -> float:
    """What a step of the source's head adds to a flow before any head has moved."""
    own = is_source * supply.sum() if flow.holds is None else -supply[flow.holds].sum()
    return float(summed(system.comm, own))


def _dense(weights: Functionals, fixed: Mask) -> Floats:
    return np.bincount(weights.nodes, weights.weights, minlength=len(fixed)).astype(float)
