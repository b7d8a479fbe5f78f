"""A small Newton's method for MODFLOW's equations, which owes nothing to rtfem's own solvers."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rtfem.modflow.stresses import BASELINE


def solve(equations, u, stresses=BASELINE, storing=None, most_steps=60, log=None):
    """The state with F(u) + storing(u)[0] = 0, or None. `storing` gives values and a diagonal."""
    free, scale = np.flatnonzero(~equations.fixed), equations.conductance
    storing = storing or (lambda u: (0, np.zeros(len(u))))

    def residual(u):
        return (equations.residual(u, stresses) + storing(u)[0])[free]

    def size(r):
        return np.linalg.norm(r / scale[free])

    u = equations.limited(u, u, stresses)
    r = residual(u)
    recent = [size(r)]
    for _ in range(most_steps):
        jacobian = equations.jacobian(u, stresses) + sparse.diags_array(storing(u)[1])
        matrix = jacobian[free][:, free].tocsc()
        matrix.eliminate_zeros()
        step = np.zeros(len(u))
        options = {"SymmetricMode": True}
        step[free] = -splu(matrix, "MMD_AT_PLUS_A", 0.01, options=options).solve(r)
        # Cells that drain or rewet raise the residual for a while, so it need not always fall.
        for damping in 0.5 ** np.arange(6):
            trial = equations.limited(u, u + damping * step, stresses)
            r = residual(trial)
            if size(r) < max(recent[-5:]):
                break
        recent.append(size(r))
        change = np.abs([step, trial - u])[:, equations.is_head].max()
        if log:
            log(f"{damping=:g} residual={size(r):.3g} {change=:.3g}")
        u = trial
        if change < 1e-8:
            return u
    return None


def steady(equations, u, stresses=BASELINE, log=None):
    """By Newton's method, or where that fails by pseudo-transient continuation."""
    solution = solve(equations, u, stresses, log=log)
    capacity, dt = equations.conductance * equations.is_head, 1.0
    while solution is None and 1e-6 < dt < 1e14:

        def storing(v, start=u, dt=dt):
            return capacity * (v - start) / dt, capacity / dt

        stepped = solve(equations, u, stresses, storing, most_steps=15, log=log)
        u, dt = (u, dt / 7) if stepped is None else (stepped, dt * 4)
        if dt > 1e7:
            solution = solve(equations, u, stresses, log=log)
            break
    assert solution is not None, "no steady state was found"
    return solution


def backward_euler(equations, u, dt, stresses=BASELINE, log=None):
    """The state one time step after `u`."""
    before = equations.volume(u)

    def storing(v):
        return (equations.volume(v) - before) / dt, equations.storage(v) / dt

    solution = solve(equations, u, stresses, storing, log=log)
    assert solution is not None, "the time step did not converge"
    return solution
