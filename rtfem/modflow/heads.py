"""The heads that MODFLOW saved beside a model."""

from pathlib import Path

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.modflow.simulation import Grid, Simulation

_NO_HEAD = 1e29  # dry and inactive cells are saved as ∓1e30


def saved_heads(simulation: Simulation) -> Floats | None:
    """The last heads that were saved in the last period of the baseline.

    Parameters
    ----------
    simulation : Simulation

    Returns
    -------
    array or None
        For each cell; NaN where it is dry or has no saved head. None if no file holds that period
        on this grid: a run may have failed, or the grid may have changed since.
    """
    heads = np.full(len(simulation.cells.node), np.nan)
    for grid in simulation.grids:
        if grid.head_file is not None:
            active = grid.cell_of_node >= 0
            values = _of_nodes(grid.head_file, grid, simulation.baseline[1])
            for mark in grid.no_head_values:
                values[np.isclose(values, mark, rtol=1e-7, atol=0)] = np.nan
            heads[grid.cell_of_node[active]] = values[active]
    heads[np.abs(heads) > _NO_HEAD] = np.nan
    return None if np.isnan(heads).all() else heads


def _of_nodes(path: Path, grid: Grid, period: int) -> Floats:
    layers = grid.shape[0] if len(grid.shape) > 1 else 1
    heads = np.full((layers, len(grid.top) // layers), np.nan)
    for real in ("<f8", "<f4"):
        # Only the headers and the one step are read, so a long or unfinished file does no harm.
        record = np.dtype(
            [
                ("step", "<i4"),
                ("period", "<i4"),
                ("times", real, 2),
                ("text", "S16"),
                ("shape", "<i4", 2),
                ("layer", "<i4"),
                ("values", real, heads.shape[1:]),
            ]
        )
        try:
            records = np.memmap(path, record, "r", shape=path.stat().st_size // record.itemsize)
        except (OSError, ValueError):
            continue
        fits = (np.char.strip(records["text"]) == b"HEAD") & (records["period"] == period)
        fits &= records["shape"].prod(axis=1) == heads.shape[1]
        fits &= (records["layer"] >= 1) & (records["layer"] <= layers)
        if fits.any():
            last = records[fits & (records["step"] == records["step"][fits].max())]
            heads[last["layer"] - 1] = last["values"]
            break
    return heads.ravel()
