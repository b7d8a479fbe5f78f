"""rtfem's answers for a seeded model, and how far they are from MODFLOW's."""

import driver
import numpy as np

from rtfem.modflow.equations import Equations
from rtfem.modflow.mf6.read import read_mf6


def states_of(folder):
    """The equations and their solution for each period."""
    periods, u = len(read_mf6(folder).period_lengths), None
    for period in range(periods):
        simulation = read_mf6(folder, period + 1)
        equations = Equations(simulation)
        u = equations.first_guess() if u is None else u
        if simulation.steady[period]:
            u = driver.steady(equations, u)
        else:
            u = driver.backward_euler(equations, u, simulation.period_lengths[period])
        yield equations, u


def head_error(equations, u, heads, sampled=np.asarray):
    """Over the range of `heads`, MODFLOW's at the `sampled` nodes. Dry cells must agree."""
    simulation = equations.simulation
    cells = sampled(np.concatenate([grid.cell_of_node for grid in simulation.grids]))
    heads, cells = heads[cells >= 0], cells[cells >= 0]
    cut_off = (equations.dry(u) & ~simulation.cells.newton)[cells]
    if not np.array_equal(cut_off, np.abs(heads) > 1e29):
        return np.inf
    return np.abs(u[cells] - heads)[~cut_off].max() / max(np.ptp(heads[~cut_off]), 1e-3)


def flow_error(equations, u, flows):
    """As a share of the largest inflow. `flows` are in the order of models and then of names."""
    simulation = equations.simulation

    def place(name):
        return simulation.cells.grid[simulation.packages[name].cells.max(initial=0)], name.split(
            "/"
        )[-1]

    own = equations.flows(u)
    totals = np.array([own[name].sum() for name in sorted(own, key=place)])
    inflow = max(np.maximum(entries, 0).sum() for entries in own.values())
    return np.abs(totals - flows).max() / max(inflow, 1e-3)
