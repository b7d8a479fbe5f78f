"""The cells, connections, storage and barriers that a model's layers make."""

from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.errors import InputError
from rtfem.modflow.geometry import Faces, node_name
from rtfem.modflow.mf2005.basic import Basics
from rtfem.modflow.mf2005.layers import Layers
from rtfem.modflow.mf2005.model import ListLayout, Model
from rtfem.modflow.mf2005.parameters import read_in_use, read_parameters
from rtfem.modflow.simulation import (
    Barriers,
    Cells,
    Connections,
    Direction,
    Grid,
    Rewetting,
    Storage,
)


def active_nodes(model: Model, basics: Basics, layers: Layers, rewets: bool) -> Mask:
    """Those that IBOUND makes active or that may be wetted, less those that MODFLOW removes."""
    wettable = rewets & (layers.wetting_threshold != 0) & (layers.top > basics.bottom)
    stated = (basics.ibound != 0) | wettable
    leaks = (layers.vertical_k[:-1] != 0) & (layers.vertical_k[1:] != 0)
    leaks &= np.isfinite(layers.resistance[:-1])
    conducts = layers.k != 0
    conducts[:-1] |= leaks
    conducts[1:] |= leaks
    active, why = stated & conducts, "have no conductivity or no thickness"
    # In the standard formulation a convertible cell without thickness is dry from the start.
    if layers.newton_smoothing is None:
        active &= (layers.top != basics.bottom) | ~layers.convertible[:, None]
    else:
        from scipy import ndimage

        beside = ndimage.generate_binary_structure(3, 1)
        beside[1, 1, 1] = False
        beside[[0, 2]] &= sum(model.shape[1:]) < 7  # only in a column do the layers count
        active &= ndimage.binary_dilation(active.reshape(model.shape), beside).reshape(active.shape)
        why = "have no conductivity or no neighbour in their layer"
    if removed := int((stated & ~active).sum()):
        first = node_name(model.shape, int((stated & ~active).argmax()))
        model.support.note(
            f"As in MODFLOW, cells that {why} are inactive: {removed} of them, the first {first}."
        )
    return active


class Aquifer:
    """A model's layers on its active cells.

    Parameters
    ----------
    grid : Grid
    basics : Basics
    layers : Layers
    """

    def __init__(self, grid: Grid, basics: Basics, layers: Layers) -> None:
        self._grid, self._basics, self._layers = grid, basics, layers
        self._node = np.flatnonzero(grid.cell_of_node >= 0)
        self._layer = self._node // basics.top.shape[1]
        self._newton = layers.newton_smoothing is not None

    def cells(self) -> Cells:
        """The active cells. Those that IBOUND leaves to be wetted start dry."""
        grid, layers, node, basics = self._grid, self._layers, self._node, self._basics
        saturation = self._checked(layers.saturation, "starting thickness under THICKSTRT")
        start = np.where(basics.ibound != 0, basics.starting_head, basics.bottom)
        return Cells(
            grid=np.zeros(len(node), int),
            node=node,
            layer=self._layer,
            top=grid.top[node],
            bottom=grid.bottom[node],
            area=grid.area[node],
            convertible=layers.convertible[self._layer],
            newton=np.full(len(node), self._newton),
            starting_head=start.ravel()[node],
            saturation=None if (saturation == 1).all() else saturation,
            smoothing=layers.newton_smoothing or Cells.smoothing,
            unconfined=layers.unconfined[self._layer] if layers.unconfined.any() else None,
        )

    def connections(self, faces: Faces) -> Connections:
        """Those through `faces`."""
        layers, vertical = self._layers, faces.direction == Direction.VERTICAL
        k = self._checked(layers.k, "horizontal conductivity")
        across = k * self._checked(layers.anisotropy, "horizontal anisotropy")
        vertical_k = self._checked(layers.vertical_k, "vertical conductivity", endless=True)
        first_k, second_k = (
            np.select([vertical, faces.angle == 0], [vertical_k[side], k[side]], across[side])
            for side in (faces.first, faces.second)
        )
        resistance = np.zeros(len(vertical))
        resistance[vertical] = self._checked(
            layers.resistance, "resistance beneath it", True, faces.first[vertical]
        )
        geometry: dict[str, Any] = {k: v for k, v in vars(faces).items() if k != "angle"}
        return Connections(
            **geometry,
            first_k=first_k,
            second_k=second_k,
            averaging=layers.averaging[self._layer[faces.first]],
            variable_cv=vertical & layers.variable_cv,
            dewatered=vertical & layers.dewatered,
            perched=vertical & layers.perched[self._layer[faces.second]],
            resistance=resistance if resistance.any() else None,
            upstream_thickness=self._newton,
            free_fall=not self._newton,
        )

    def storage(self) -> Storage | None:
        """None if all periods are steady, since the files then hold no storage."""
        if all(self._basics.steady):
            return None
        return Storage(
            specific_storage=self._checked(self._layers.specific_storage, "storage"),
            specific_yield=self._checked(self._layers.specific_yield, "specific yield"),
            convertible=self._layers.stores_as_convertible[self._layer],
            confined_only=np.full(len(self._node), not self._newton),
        )

    def rewetting(self) -> Rewetting:
        """The rule of a model that rewets."""
        layers, count = self._layers, len(self._node)
        return Rewetting(
            threshold=layers.wetting_threshold.ravel()[self._node],
            factor=np.full(count, layers.wetting_factor),
            from_threshold=np.full(count, layers.wets_from_threshold),
        )

    def _checked(
        self, of_nodes: Floats, what: str, endless: bool = False, cells: Ints | None = None
    ) -> Floats:
        """The values at the cells, which must be numbers and not negative."""
        nodes = self._node if cells is None else self._node[cells]
        values = of_nodes.ravel()[nodes]
        wrong = ~(values >= 0) | (np.isinf(values) & (not endless))
        if wrong.any():
            cell = node_name(self._grid.shape, nodes[wrong.argmax()])
            raise InputError(
                f"{self._layers.path} gives the cell {cell} {values[wrong][0]:g} as its {what}."
            )
        return values


def read_barriers(model: Model, grid: Grid, connections: Connections) -> Barriers:
    """HFB. A barrier beside an inactive cell does nothing."""
    file, layout = model.names.package("hfb"), ListLayout("HFB", 6, slice(5, 6), always_free=True)
    row = file.words("the first line")
    count, plain = (int(file.number(row, i, "NPHFB, MXFB and NHFBNP")) for i in (0, 2))
    parameters = read_parameters(model, file, count, lambda n: model.deferred_list(file, n, layout))
    used = [(1.0, model.deferred_list(file, max(plain, 0), layout))]
    if parameters:
        used += read_in_use(file, parameters, int(file.values(1, "NACTHFB")[0]))
    table = np.vstack([rows() * [1, 1, 1, 1, 1, value] for value, rows in used])
    nodes = np.sort([model.nodes(file, table[:, at], "HFB") for at in ([0, 1, 2], [0, 3, 4])], 0)
    apart = np.abs(table[:, 1:3] - table[:, 3:5]).sum(axis=1) != 1
    for wrong, problem in [(apart, "is not between neighbours"), (table[:, 5] < 0, "is negative")]:
        if wrong.any():
            cell = node_name(model.shape, nodes[0, wrong.argmax()])
            raise file.fault(f"has a barrier at the cell {cell} that {problem}")
    first, second = grid.cell_of_node[nodes]
    acts, size = (first >= 0) & (second >= 0), np.int64(len(grid.top))
    keys = connections.first * size + connections.second
    order = np.argsort(keys)
    found = order[np.searchsorted(keys, (first * size + second)[acts], sorter=order)]
    return Barriers(connection=found, characteristic=table[acts, 5])
