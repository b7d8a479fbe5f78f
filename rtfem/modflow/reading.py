"""A model of any version of MODFLOW, and the storage that a user gives it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.modflow.mf6.read import read_mf6
from rtfem.modflow.mf2005.read import is_mf2005, read_mf2005
from rtfem.modflow.periods import Period
from rtfem.modflow.simulation import Simulation, Storage

_KINDS = {"specific_yield": "a share, such as 0.2", "specific_storage": "per length, such as 1e-5"}


def read_simulation(source: Any, period: Period, ignore: Iterable[str]) -> Simulation:
    """Read a model with the reader of its version. The arguments are those of `read_mf6`."""
    if any(kind.__module__ == "flopy.mf6.mfmodel" for kind in type(source).__mro__):
        source = source.simulation
    reader = read_mf2005 if is_mf2005(source) else read_mf6
    return reader(source, period, ignore)


def with_storage(simulation: Simulation, specific_yield: Any, specific_storage: Any) -> Simulation:
    """A simulation with storage in every model, or an error that says what to give.

    Parameters
    ----------
    simulation : Simulation
    specific_yield, specific_storage : float, sequence or array
        One value, one for each layer, or an array in the model's shape. None keeps the model's.
    """
    cells, own = simulation.cells, simulation.storage
    zeros = np.zeros(len(cells.node))
    own = own or Storage(
        specific_storage=zeros,
        specific_yield=zeros,
        convertible=cells.convertible,
        confined_only=np.full(len(zeros), simulation.program != "MODFLOW 6"),
    )
    given = {"specific_yield": specific_yield, "specific_storage": specific_storage}
    values: dict[str, Any] = {
        k: _of_cells(simulation, v, k) for k, v in given.items() if v is not None
    }
    # Where a model has no storage, a cell is convertible for storage where it is for flow.
    stated = np.bincount(cells.grid, own.specific_storage + own.specific_yield) > 0
    convertible = own.convertible | (cells.convertible & ~stated[cells.grid])
    storage = replace(own, convertible=convertible, **values)
    for index, grid in enumerate(simulation.grids):
        here = cells.grid == index
        drains, confined = here & convertible, here & ~convertible
        lacking = []
        if drains.any() and not storage.specific_yield[drains].any():
            lacking.append("specific_yield")
        if not storage.specific_storage[here].any() and (lacking or confined.any()):
            lacking.append("specific_storage")
        if lacking:
            model = f"the model '{grid.name}'" if len(simulation.grids) > 1 else "the model"
            what = " or ".join(lacking).replace("_", " ")
            keys = " and ".join(f"`{key}` ({_KINDS[key]})" for key in lacking)
            flags = " and ".join(f"--{key.replace('_', '-')}" for key in lacking)
            raise InputError(
                f"{model} has no {what} above zero, and a response time grows with the storage. "
                f"Give {keys} under [modflow], or {flags} on the command line."
            )
    return replace(simulation, storage=storage)


def _of_cells(simulation: Simulation, given: Any, key: str) -> Floats:
    cells, shape = simulation.cells, simulation.grids[0].shape
    layers = max(
        g.shape[0] if len(g.shape) > 1 else cells.layer.max() + 1 for g in simulation.grids
    )
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(f"modflow.{key} must be a number, not {given!r:.60}.") from None
    if values.ndim == 0:
        values = np.full(len(cells.node), values)
    elif values.shape == (layers,):
        values = values[cells.layer]
    elif values.shape == shape and len(simulation.grids) == 1:
        values = values.ravel()[cells.node]
    else:
        raise InputError(f"modflow.{key} takes one number, or one for each of {layers} layer(s).")
    if len(wrong := values[~((values >= 0) & (values <= 1))]):
        raise InputError(f"modflow.{key} is {_KINDS[key]}, from 0 to 1; not {wrong[0]:g}.")
    return values
