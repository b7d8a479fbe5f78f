"""The two packages that rtfem may add to a model."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rtfem.base.errors import InputError
from rtfem.modflow.layout import Layout
from rtfem.modflow.packages import ConstantHeads, Recharge, Wells
from rtfem.modflow.scenario import ADDED_RECHARGE, STRANDED
from rtfem.modflow.simulation import Direction, Simulation


def with_added_recharge(simulation: Simulation, layout: Layout, rate: float) -> Simulation:
    """A simulation with more recharge, a length per time, on every cell with none above it."""
    links = simulation.connections
    exposed = np.zeros(layout.count, bool)
    exposed[np.unique(layout.polygon, return_index=True)[1]] = True
    if layout.schematic:  # layers then share no outline, and inactive cells may part them
        for index, grid in enumerate(simulation.grids):
            if len(grid.shape) > 1:
                own = np.flatnonzero(layout.grid == index)
                column = layout.node[own] % np.prod(grid.shape[1:])
                exposed[np.delete(own, np.unique(column, return_index=True)[1])] = False
    exposed[links.second[links.direction == Direction.VERTICAL]] = False
    cells = np.flatnonzero(exposed)
    recharge = Recharge(cells=cells, rate=rate * simulation.cells.area[cells])
    return replace(simulation, packages={**simulation.packages, ADDED_RECHARGE: recharge})


def with_stranded_cells_held(
    simulation: Simulation, layout: Layout
) -> tuple[Simulation, list[str]]:
    """Hold the heads of cells that no path joins to a boundary, since they have no steady state.

    Returns the simulation, and a warning if there are any.
    """
    links, count = simulation.connections, layout.count
    conducts = (links.first_k > 0) & (links.second_k > 0)
    pairs = links.first[conducts], links.second[conducts]
    graph = sparse.coo_array((np.ones(len(pairs[0]), bool), pairs), (count, count))
    island = connected_components(graph, directed=False)[1]
    outlets = [p.cells for p in simulation.packages.values() if not isinstance(p, Recharge | Wells)]
    outlet = np.concatenate([np.empty(0, int), *outlets])
    cells = np.flatnonzero(~np.isin(island, island[outlet[outlet >= 0]]))
    if len(cells) == count:
        raise InputError(
            "the model has no constant head, river, drain, stream, lake or evapotranspiration in "
            "the baseline's period. So nothing makes up for a change, and it never comes to rest."
        )
    if not len(cells):
        return simulation, []
    held = ConstantHeads(cells=cells, head=simulation.cells.starting_head[cells])
    warning = (
        f"{len(cells):,} active cell(s), such as {layout.name(cells[0])}, are cut off from every "
        "boundary and have no steady state. They keep their starting heads and get no time."
    )
    return replace(simulation, packages={**simulation.packages, STRANDED: held}), [warning]
