"""The packages that describe the aquifer: NPF, IC, STO and HFB."""

from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.errors import InputError
from rtfem.modflow.conductivity import Conductivity
from rtfem.modflow.geometry import Faces, node_name
from rtfem.modflow.mf6.arrays import arrays_of, required
from rtfem.modflow.mf6.blocks import Block, InputFile
from rtfem.modflow.mf6.lists import cells_of, numbers_of
from rtfem.modflow.mf6.model import FlowModel
from rtfem.modflow.simulation import (
    Averaging,
    Barriers,
    Cells,
    Connections,
    Direction,
    Grid,
    Rewetting,
    Storage,
)

_NPF_OPTIONS = (
    *("alternative_cell_averaging", "thickstrt", "variablecv", "perched", "rewet", "xt3d"),
    *("k22overk", "k33overk"),
)
_NPF_ARRAYS = ("icelltype", "k", "k22", "k33", "angle1", "angle2", "angle3", "wetdry")
_AVERAGING = {
    "harmonic": Averaging.HARMONIC,
    "logarithmic": Averaging.LOGARITHMIC,
    "amt-lmk": Averaging.ARITHMETIC_THICKNESS_LOGARITHMIC_K,
    "amt-hmk": Averaging.ARITHMETIC_THICKNESS_HARMONIC_K,
}


@dataclass(frozen=True)
class GridData:
    """The arrays of a block GRIDDATA, at the active cells."""

    block: Block
    grid: Grid
    arrays: dict[str, Floats]

    @classmethod
    def read(cls, file: InputFile, grid: Grid, known: tuple[str, ...], needed: str) -> "GridData":
        """Read the `known` arrays, of which one is `needed`."""
        block = file.block("griddata")
        arrays = arrays_of(block, known)
        required(arrays, needed, block)
        size, layers = len(grid.top), grid.shape[0] if len(grid.shape) > 1 else 1
        active = grid.cell_of_node >= 0
        values = {n: a.values(size, layers)[active] for n, a in arrays.items() if n in known}
        return cls(block, grid, values)

    def get(self, name: str) -> Floats:
        """An array, or zeros if it is not given."""
        return self.arrays.get(name, np.zeros((self.grid.cell_of_node >= 0).sum()))

    def reject(self, wrong: Mask, problem: str) -> None:
        """Raise an error that names the first cell of `wrong`, if it has any."""
        if wrong.any():
            node = np.flatnonzero(self.grid.cell_of_node >= 0)[wrong.argmax()]
            raise self.block.error(f"has {problem} in the cell {node_name(self.grid.shape, node)}")


def read_npf(file: InputFile, grid: Grid) -> GridData:
    """The arrays of NPF."""
    file.expect(_NPF_OPTIONS, ("griddata",))
    return GridData.read(file, grid, _NPF_ARRAYS, "k")


def conductivity_of(npf: GridData) -> Conductivity:
    """The conductivity that NPF gives."""
    k, axes = npf.arrays["k"], {}
    for name in ("k", "k22", "k33"):
        if name in npf.arrays:
            axes[name] = npf.arrays[name] * (k if f"{name}overk" in npf.block.file.options else 1)
            npf.reject(axes[name] <= 0, f"a {name.upper()} that is not positive")
    angles = {name: np.radians(a) for name, a in npf.arrays.items() if name.startswith("angle")}
    return Conductivity(k11=k, k22=axes.get("k22"), k33=axes.get("k33", k), **angles)


def read_cells(npf: GridData, ic: InputFile, faces: Faces, index: int, newton: bool) -> Cells:
    """The cells of the grid number `index`."""
    grid = npf.grid
    ic.expect(blocks=("griddata",))
    initial = GridData.read(ic, grid, ("strt",), "strt")
    node = np.flatnonzero(grid.cell_of_node >= 0)
    top, bottom, start = grid.top[node], grid.bottom[node], initial.arrays["strt"]
    from_start = (npf.get("icelltype") < 0) & ("thickstrt" in npf.block.file.options)
    initial.reject(from_start & (start <= bottom), "under THICKSTRT a head below the bottom")
    return Cells(
        grid=np.full(len(node), index, np.int16),
        node=node,
        layer=_layers(grid, node, faces),
        top=top,
        bottom=bottom,
        area=grid.area[node],
        convertible=(npf.get("icelltype") != 0) & ~from_start,
        newton=np.full(len(node), newton),
        starting_head=start,
        saturation=np.where(from_start, np.minimum((start - bottom) / (top - bottom), 1), 1.0),
    )


def _layers(grid: Grid, node: Ints, faces: Faces) -> Ints:
    if len(grid.shape) > 1:
        return node // (len(grid.top) // grid.shape[0])
    vertical, first_cell = faces.direction == Direction.VERTICAL, grid.cell_of_node[node[0]]
    above, below = faces.first[vertical] - first_cell, faces.second[vertical] - first_cell
    layer = np.zeros(len(node), int)
    while (layer[below] <= layer[above]).any():
        np.maximum.at(layer, below, layer[above] + 1)
    return layer


def connections_of(
    file: InputFile, faces: Faces, first_k: Floats, second_k: Floats, newton: bool
) -> Connections:
    """`faces` under the options of an NPF package or an exchange."""
    averaging = Averaging.HARMONIC
    for option in {"alternative_cell_averaging", "cell_averaging"} & set(file.options):
        if (word := file.option_word(option).lower()) not in _AVERAGING:
            raise file.block("options").error(f"has the unknown averaging '{word}'")
        averaging = _AVERAGING[word]
    count = len(faces.first)
    return Connections(
        **{name: values for name, values in vars(faces).items() if name != "angle"},
        first_k=first_k,
        second_k=second_k,
        averaging=np.full(count, averaging, np.int8),
        variable_cv=np.full(count, "variablecv" in file.options),
        dewatered=np.full(count, file.option_has("variablecv", "dewatered")),
        perched=np.full(count, "perched" in file.options),
        newton=np.full(count, newton),
    )


def k_across(model: FlowModel, cells: Ints, faces: Faces) -> Floats:
    """The conductivity of `cells`, which lie on one side of `faces`, across those."""
    vertical, local = faces.direction == Direction.VERTICAL, model.local(cells)
    k = model.conductivity.horizontal(local, faces.angle)
    k[vertical] = model.conductivity.vertical(local[vertical])
    if np.isnan(k).any():
        raise InputError(f"The model '{model.grid.name}' has K22, so its faces need ANGLDEGX.")
    return k


def rewetting_of(npf: GridData) -> Rewetting:
    """The rewetting of NPF; without it, thresholds of zero."""
    file, zeros = npf.block.file, npf.get("")
    if "rewet" not in file.options or not file.support.wanted("rewet"):
        return Rewetting(threshold=zeros, factor=zeros, from_threshold=zeros > 0)
    block, row = file.block("options"), [word.lower() for word in file.options["rewet"]]
    factor, rule = (
        block.number(row, row.index(key) + 1) if key in row else default
        for key, default in [("wetfct", 1), ("ihdwet", 0)]
    )
    return Rewetting(
        threshold=npf.get("wetdry"), factor=zeros + factor, from_threshold=zeros != rule
    )


def read_storage(file: InputFile | None, model: FlowModel) -> Storage:
    """STO; without it, zeros."""
    cells = model.cells
    zeros = np.zeros(len(cells.node))
    if file is None:
        return Storage(
            specific_storage=zeros,
            specific_yield=zeros,
            convertible=cells.convertible,
            confined_only=zeros > 0,
        )
    file.expect(("storagecoefficient", "ss_confined_only"), ("griddata", "period"))
    data = GridData.read(file, model.grid, ("iconvert", "ss", "sy"), "ss")
    for name in ("ss", "sy"):
        data.reject(data.get(name) < 0, f"a negative {name.upper()}")
    thickness = cells.top - cells.bottom if "storagecoefficient" in file.options else 1
    return Storage(
        specific_storage=data.get("ss") / thickness,
        specific_yield=data.get("sy"),
        convertible=data.get("iconvert") != 0,
        confined_only=np.full(len(zeros), "ss_confined_only" in file.options),
    )


def steady_periods(file: InputFile | None, count: int) -> Mask:
    """Which periods STO makes steady."""
    steady = np.full(count, file is None)
    for block in file.periods_until(count) if file else []:
        for row in block.rows():
            steady[int(float(block.label)) - 1 :] = row[0].lower() == "steady-state"
    return steady


def read_barriers(file: InputFile, model: FlowModel, connections: Connections) -> Barriers:
    """HFB in the last period of the baseline."""
    file.expect(blocks=("period",))
    model.baseline.note_changes(file)
    block, width = file.period(model.baseline.last), len(model.grid.shape)
    if block is None:
        return Barriers(connection=np.empty(0, int), characteristic=np.empty(0))
    table = numbers_of(block, block.lines(), 2 * width + 1)
    first, second = (cells_of(block, model.grid, table[:, i : i + width]) for i in (0, width))
    return Barriers(
        connection=connections_between(block, connections, first, second),
        characteristic=table[:, -1],
    )


def connections_between(block: Block, connections: Connections, first: Ints, second: Ints) -> Ints:
    """The connection between each pair of cells that a block lists."""
    known, wanted = (
        np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)
        for a, b in [(connections.first, connections.second), (first, second)]
    )
    lacking = np.flatnonzero(~np.isin(wanted, known))
    if len(lacking):
        raise block.error(f"has cells that are not neighbours in its entry {lacking[0] + 1}")
    order = np.argsort(known, kind="stable")
    return order[np.searchsorted(known[order], wanted)]
