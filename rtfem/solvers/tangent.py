"""The linear problem of a small change about a state u₀:

M dh/dt + A h = Σ f(t) b,    A = ∂F/∂u,    M = ∂V/∂u,    b = −∂F/∂made
"""

from dataclasses import replace

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.parallel import summed
from rtfem.response.timing import STEP, Timing
from rtfem.solvers.cost import measure_profile
from rtfem.solvers.flows import Flow, reaction_flow
from rtfem.solvers.functionals import Functionals, InsideLimit, Neighbours
from rtfem.solvers.problem import Problem, Sources
from rtfem.solvers.protocols import Equations
from rtfem.solvers.system import ByTiming, Forcing, condense, product, transposed_product

# Of a change. F is linear in most stresses, so this need only stay clear of a switch.
_NUDGE = 1e-4


def tangent_problem(
    equations: Equations, state: Floats, made: Floats, shares: Floats | None = None
) -> Problem:
    """Collective. Its heads count from `state`, which must be steady unless F is linear.

    `shares` says how much of each timing's change it takes: by default all.
    """
    shares = np.ones(len(made)) if shares is None else shares
    fixed, residual = equations.fixed, equations.residual(state, made)
    flowing, sourced = equations.flows(state, made), equations.sources(state, made)
    loads: ByTiming = {}
    forcings: dict[Timing | None, Forcing] = {}
    supplied, sources = {}, dict.fromkeys(sourced, 0.0)
    moving = np.zeros(len(state), bool)
    if equations.initial_state is not None:
        gap = equations.fixed_heads(0 * made) - equations.initial_state
        moving = fixed & (np.abs(gap) > 1e-14 * np.abs(state))
    for timing, unit, share in zip(equations.timings, np.eye(len(made)), shares, strict=True):
        nudge = 1.0 if equations.linear else -_NUDGE if made @ unit > 0.5 else _NUDGE
        nudged, factor = made + nudge * unit, share / nudge
        loads[timing] = factor * (residual - equations.residual(state, nudged))
        heads = np.where(fixed, equations.fixed_heads(unit) - equations.fixed_heads(0 * unit), 0.0)
        forcings[timing] = Forcing(loads[timing], share * heads)
        moving |= heads != 0
        supplied[timing] = factor * (equations.flows(state, nudged) - flowing)
        for name, total in equations.sources(state, nudged).items():
            sources[name] += timing.final * factor * (total - sourced[name])
    if equations.linear:
        forcings[None] = Forcing(-residual, np.zeros(len(state)))

    matrix, mass = equations.jacobian(state, made).copy(), equations.capacity(state).duplicate(True)
    comm = matrix.comm.tompi4py()
    gradients = equations.flow_gradients(state, made)
    nothing = Functionals.of_vector(comm, np.zeros(0))
    flows = {
        name: reaction_flow(matrix, mass, loads, equations.reactions[name])
        if name in equations.reactions
        else Flow(gradient, nothing, {timing: total[index] for timing, total in supplied.items()})
        for index, (name, gradient) in enumerate(
            zip(equations.flow_names, gradients.split(), strict=True)
        )
    }
    limit = InsideLimit(Neighbours(matrix, fixed), ~fixed, fixed & ~moving)
    profile = measure_profile(matrix, equations.points)
    gross = float(summed(comm, sum(np.abs(load).sum() for load in loads.values())))
    storage = Functionals.of_vector(comm, transposed_product(mass, np.ones(len(state))))
    system = condense(matrix, mass, fixed, forcings, kept=equations.timings)
    return Problem(system, profile, state, None, limit, flows, Sources(sources, gross), storage)


def with_gap(problem: Problem, gap: Floats) -> Problem:
    """The problem with one more step, of these steady heads: those that a start lacks."""
    system = problem.system
    free = np.where(system.fixed, 0.0, gap)
    step = system.changes.get(STEP, Forcing(0 * gap, 0 * gap))
    step = Forcing(step.load + product(system.matrix, free), step.heads + gap - free)
    return replace(problem, system=replace(system, changes={**system.changes, STEP: step}))
