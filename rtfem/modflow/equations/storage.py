"""The water that cells hold.

With the saturation S, the thickness b and the area A, a convertible cell holds

    V = A b S [Sy + Ss (h − bottom − b S / 2)],

and any other cell V = A b Ss (h − top). Only differences of V matter.
"""

import numpy as np

from rtfem.base.arrays import Ints, chunks
from rtfem.modflow.equations import ramps
from rtfem.modflow.equations.network import Network
from rtfem.modflow.equations.terms import Values
from rtfem.modflow.geometry import selected
from rtfem.modflow.simulation import Storage


def add_storage(network: Network, storage: Storage) -> None:
    """Add the stores of the cells."""
    for kind, add in [
        (storage.convertible, _add_convertible),
        (~storage.convertible, _add_confined),
    ]:
        rows = np.flatnonzero(kind)
        for chunk in chunks(len(rows), 16_384) if len(rows) else []:
            add(network, selected(storage, rows[chunk]), rows[chunk])


def _add_confined(network: Network, storage: Storage, rows: Ints) -> None:
    top, bottom = network.cells.top[rows], network.cells.bottom[rows]
    capacity = storage.specific_storage * network.cells.area[rows] * (top - bottom)
    lowest = np.where(network.drying.can_dry[rows], bottom, -np.inf)
    network.stores.append((rows, lambda head: capacity * (np.maximum(head, lowest) - top)))


def _add_convertible(network: Network, storage: Storage, rows: Ints) -> None:
    cells = network.cells
    bottom, newton = cells.bottom[rows], cells.newton[rows]
    thickness = cells.top[rows] - bottom
    drainable = storage.specific_yield * cells.area[rows] * thickness
    elastic = storage.specific_storage * cells.area[rows] * thickness**2

    def volume(head: Values) -> Values:
        height = (head - bottom) / thickness
        saturation = np.where(newton, ramps.rounded(height, cells.smoothing), ramps.linear(height))
        pressure = np.where(
            storage.confined_only, np.maximum(height - 1, 0), saturation * (height - saturation / 2)
        )
        return drainable * saturation + elastic * pressure

    network.stores.append((rows, volume))
