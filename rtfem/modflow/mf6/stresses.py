"""CHD, WEL, DRN, RIV, GHB, RCH and EVT, given as lists or as arrays."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.modflow import packages
from rtfem.modflow.mf6.arrays import Array, arrays_of
from rtfem.modflow.mf6.blocks import Block, InputFile
from rtfem.modflow.mf6.lists import binary_list, cells_of, counted, names_of, numbers_of
from rtfem.modflow.mf6.model import FlowModel
from rtfem.modflow.mf6.series import SeriesFiles
from rtfem.modflow.periods import averaged

COMMON_OPTIONS = ("auxiliary", "aux", "boundnames", "ts6", "mover")
_AREAL_OPTIONS = ("fixed_cell", "readasarrays", "tas6")

# For each kind: its class, its columns, the column that AUXMULTNAME scales, and its own options.
LISTS: dict[str, tuple[type[packages.Package], tuple[str, ...], str, tuple[str, ...]]] = {
    "chd": (packages.ConstantHeads, ("head",), "head", ()),
    "wel": (packages.Wells, ("rate",), "rate", ("auto_flow_reduce", "flow_reduction_length")),
    "drn": (packages.Drains, ("elevation", "conductance"), "conductance", ("auxdepthname",)),
    "riv": (packages.Rivers, ("stage", "conductance", "bed"), "conductance", ()),
    "ghb": (packages.GeneralHeads, ("head", "conductance"), "conductance", ()),
    "rch": (packages.Recharge, ("rate",), "rate", _AREAL_OPTIONS),
    "evt": (
        packages.Evapotranspiration,
        ("surface", "rate", "depth"),
        "rate",
        (*_AREAL_OPTIONS, "surf_rate_specified"),
    ),
}


def auxiliary_names(file: InputFile) -> list[str]:
    """The names of a package's auxiliary columns."""
    return [name.lower() for name in file.options.get("auxiliary", file.options.get("aux", []))]


def auxiliary_column(file: InputFile, option: str) -> int | None:
    """Which auxiliary column an option such as AUXMULTNAME names; None without the option."""
    if option not in file.options:
        return None
    name, names = file.option_word(option).lower(), auxiliary_names(file)
    if name not in names:
        raise file.block("options").error(f"names '{name}', which is not under AUXILIARY")
    return names.index(name)


def read_stress(file: InputFile, kind: str, model: FlowModel) -> packages.Package:
    """A package of one of the kinds in `LISTS`, averaged over the baseline."""
    file.expect((*COMMON_OPTIONS, "auxmultname", *LISTS[kind][3]), ("period",))
    periods = _from_arrays if "readasarrays" in file.options else _from_lists
    return averaged(zip(model.baseline.shares.values(), periods(file, kind, model), strict=True))


def _from_lists(file: InputFile, kind: str, model: FlowModel) -> Iterator[packages.Package]:
    series, indices, columns = SeriesFiles(file), len(model.grid.shape), LISTS[kind][1]
    widths = dict.fromkeys(columns, 1)
    if kind == "evt":
        segments = max(file.dimension("nseg", 1), 1)
        widths |= {"depth_shares": segments - 1, "rate_shares": segments - 1}
        widths |= {"surface_share": int("surf_rate_specified" in file.options)}
    count = sum(widths.values()) + len(auxiliary_names(file))
    last, package = None, None
    for period in model.baseline.shares:
        block = file.period(period)
        if package is None or block is not last or "ts6" in file.options:
            cells, table, names = np.empty(0, int), np.empty((0, count)), np.empty(0, str)
            if block is not None:
                value = partial(series.number, interval=model.baseline.interval(period))
                table, names = _table(
                    block, indices, count, value if "ts6" in file.options else None
                )
                cells, table = cells_of(block, model.grid, table[:, :indices]), table[:, indices:]
            *parts, auxiliary = np.split(table, np.cumsum(list(widths.values())), axis=1)
            values: dict[str, Any] = {
                name: part if name.endswith("shares") else part[:, 0].copy()
                for (name, width), part in zip(widths.items(), parts, strict=True)
                if width
            }
            values["boundnames"] = names if "boundnames" in file.options else None
            last, package = block, _package(file, kind, model, cells, values, auxiliary)
        yield package


def _table(block: Block, indices: int, count: int, value: Any) -> tuple[Floats, Any]:
    """The numbers and the boundnames of a period's list."""
    table = binary_list(block, indices, count)
    if table is not None:
        return table, np.full(len(table), "")
    lines = block.lines()
    if len(lines) > (most := block.file.dimension("maxbound", len(lines))):
        counted(block, lines, most)
    named = "boundnames" in block.file.options
    names = names_of(block.rows(), indices + count) if named else None
    return numbers_of(block, lines, indices + count, value), names


def _from_arrays(file: InputFile, kind: str, model: FlowModel) -> Iterator[packages.Package]:
    grid, auxiliary = model.grid, auxiliary_names(file)
    layers = grid.shape[0] if len(grid.shape) > 1 else 1
    size = len(grid.top) // layers
    series = SeriesFiles(file, size)
    columns = {"recharge": "rate"} if kind == "rch" else {name: name for name in LISTS[kind][1]}
    multiplier = auxiliary_column(file, "auxmultname")
    needed = [f"i{kind}", *columns, *([] if multiplier is None else [auxiliary[multiplier]])]
    indexed: dict[Block, dict[str, Array]] = {}

    def values(name: str, period: int, default: float) -> Floats:
        """An array holds until a later period gives it again."""
        for block in reversed(file.periods_until(period)):
            if block not in indexed:
                indexed[block] = arrays_of(block, [*needed, *auxiliary])
            if array := indexed[block].get(name):
                if array.series is None:
                    return array.values(size)
                return series.over(array.series, model.baseline.interval(period))
        return np.full(size, default)

    for period in model.baseline.shares:
        layer = values(f"i{kind}", period, 1).astype(int) - 1
        if layer.min() < 0 or layer.max() >= layers:
            raise file.periods_until(period)[-1].error(f"has a layer outside 1 to {layers}")
        cells = grid.cell_of_node[layer * size + np.arange(size)]
        table = np.zeros((size, len(auxiliary)))
        if multiplier is not None:
            table[:, multiplier] = values(auxiliary[multiplier], period, 0)
        arrays = {field: values(name, period, 0) for name, field in columns.items()}
        yield _package(file, kind, model, cells, arrays, table)


def _package(
    file: InputFile,
    kind: str,
    model: FlowModel,
    cells: Ints,
    values: dict[str, Any],
    auxiliary: Floats,
) -> packages.Package:
    """One period's package, from its columns."""
    of_kind, _, scaled, _ = LISTS[kind]
    local = model.local(cells)
    if (column := auxiliary_column(file, "auxmultname")) is not None:
        values[scaled] = values[scaled] * auxiliary[:, column]
    if (column := auxiliary_column(file, "auxdepthname")) is not None:
        values |= {"depth": auxiliary[:, column], "cubic": model.newton}
    if kind in ("rch", "evt"):
        values["rate"] = values["rate"] * model.cells.area[local] * (cells >= 0)
        values["fixed_cell"] = "fixed_cell" in file.options
    if "auto_flow_reduce" in file.options:
        given = file.option_number("auto_flow_reduce", 0)
        given, thickness = (
            given if given > 0 else 0.1,
            (model.cells.top - model.cells.bottom)[local],
        )
        height = given if "flow_reduction_length" in file.options else min(given, 1) * thickness
        values["reduction"] = height * model.cells.convertible[local]
    return of_kind(cells=cells, **values)
