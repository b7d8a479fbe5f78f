"""WEL, DRN, RIV, GHB, CHD, RCH, EVT and ETS. Each reader yields one period after another."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import count, pairwise
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.modflow.mf6.blocks import words
from rtfem.modflow.mf2005.basic import Basics
from rtfem.modflow.mf2005.model import Deferred, ListLayout, Model
from rtfem.modflow.mf2005.parameters import (
    parameter_count,
    read_array_parameters,
    read_in_use,
    read_parameters,
    summed_clusters,
)
from rtfem.modflow.mf2005.text import InputFile
from rtfem.modflow.packages import (
    ConstantHeads,
    Drains,
    Evapotranspiration,
    GeneralHeads,
    Package,
    Recharge,
    Rivers,
    Wells,
)
from rtfem.modflow.simulation import Cells, Grid

type Periods = Iterator[Deferred[Package]]

_LISTS: dict[str, tuple[type[Package], tuple[str, ...], slice]] = {
    "wel": (Wells, ("rate",), slice(3, 4)),
    "drn": (Drains, ("elevation", "conductance"), slice(4, 5)),
    "riv": (Rivers, ("stage", "conductance", "bed"), slice(4, 5)),
    "ghb": (GeneralHeads, ("head", "conductance"), slice(4, 5)),
    "chd": (ConstantHeads, ("start", "end"), slice(3, 5)),
}
_LEAST_RAMP = 0.1  # MODFLOW-NWT 1.3 takes no smaller PHIRAMP, and this one by default


@dataclass(frozen=True)
class Domain:
    """What the stresses act on."""

    model: Model
    basics: Basics
    grid: Grid
    cells: Cells
    averages: bool  # whether the baseline has several periods

    def highest_active(self, nodes: Ints) -> Ints:
        """The first active cell at or beneath each node, or -1."""
        columns = self.grid.cell_of_node.reshape(self.model.shape[0], -1).copy()
        for layer in reversed(range(len(columns) - 1)):
            columns[layer] = np.where(columns[layer] < 0, columns[layer + 1], columns[layer])
        return columns.ravel()[nodes]


def read_option_lines(file: InputFile, known: tuple[str, ...]) -> list[list[str]]:
    """The lines of an OPTIONS block, or those that start with a `known` word without one."""
    rows = []
    if file.next_word() == "options":
        rows.append(file.words("OPTIONS")[1:])
        while "end" not in rows[-1]:
            rows.append(file.words("OPTIONS"))
        rows[-1] = rows[-1][: rows[-1].index("end")]
    while file.next_word() in known:
        rows.append(file.words("the options"))
    return [row for row in rows if row]


def list_periods(domain: Domain, kind: str) -> Periods:
    """WEL, DRN, RIV or GHB."""
    file, cells = domain.model.names.package(kind), domain.cells
    options, tables = _tables(domain.model, file, kind)
    package, columns, _ = _LISTS[kind]
    ramp = _well_ramp(domain, options) if kind == "wel" and cells.newton.any() else 0

    def build(rows: Deferred[Floats]) -> Package:
        table = rows()
        at = domain.grid.cell_of_node[domain.model.nodes(file, table[:, :3], kind.upper())]
        values: dict[str, Any] = dict(zip(columns, table[:, 3:].T, strict=True))
        if ramp:
            values["reduction"] = (ramp * cells.convertible * (cells.top - cells.bottom))[at]
        return package(cells=at, **values)

    return (partial(build, rows) for rows in tables)


def constant_head_periods(domain: Domain) -> Periods:
    """The cells with a negative IBOUND and those of CHD, which keep their last head for ever."""
    model, basics = domain.model, domain.basics
    heads = np.where(basics.ibound < 0, basics.starting_head, np.nan).ravel()
    file = model.names.package("chd") if model.names.has("chd") else None
    if file is not None and model.support.wanted("chd", "chd-1"):
        tables = _tables(model, file, "chd")[1]
    else:
        file = None
    for steady in basics.steady:
        now = heads
        if file is not None:
            table = next(tables)()
            nodes, entry = np.unique(model.nodes(file, table[:, :3], "CHD"), return_inverse=True)
            start, end = (np.bincount(entry, column, len(nodes)) for column in table[:, 3:].T)
            heads[nodes] = end  # entries in one cell add up
            if domain.averages and not steady:
                now = heads.copy()
                now[nodes] = (start + end) / 2
        nodes = np.flatnonzero(~np.isnan(now) & (domain.grid.cell_of_node >= 0))
        yield partial(ConstantHeads, cells=domain.grid.cell_of_node[nodes], head=now[nodes])


def areal_periods(domain: Domain, kind: str) -> Periods:
    """RCH, EVT or ETS."""
    model, file, name = domain.model, domain.model.names.package(kind), kind.upper()
    defined = parameter_count(file)
    first = file.record(4 if kind == "ets" else 1, "the first line", model.free).astype(int)
    option, defined, segments = first[[0, 2, 3]] if kind == "ets" else (first[0], defined, 1)
    if option not in (1, 2, 3):
        raise file.error(f"has the layer option {option}, which is not 1, 2 or 3")
    parameters = read_array_parameters(model, file, defined, layered=False)
    flags = ["rate"] if kind == "rch" else ["surface", "rate", "depth"]
    flags += ["layer", "segments"] if segments > 1 else ["layer"] * int(option == 2)
    area = domain.grid.area[: model.shape[1] * model.shape[2]]
    load = lru_cache(8)(lambda array: array())  # many periods may use one array

    def build(arrays: dict[Any, Deferred[Floats]]) -> Package:
        nodes = np.arange(len(area))
        if option == 2:
            layer = load(arrays["layer"]).astype(int)
            if layer.min() < 1 or layer.max() > model.shape[0]:
                raise file.fault(f"names a layer that is not between 1 and {model.shape[0]}")
            nodes += (layer - 1) * len(area)
        cells = domain.highest_active(nodes) if option == 3 else domain.grid.cell_of_node[nodes]
        values: dict[str, Any] = {n: load(arrays[n]) for n in ("surface", "depth") if n in flags}
        values["rate"] = np.where(cells >= 0, load(arrays["rate"]), 0) * area
        if not np.isfinite(values["rate"]).all():
            raise file.fault("has a parameter whose multiplier is not a number")
        for shares in ("depth_shares", "rate_shares") if segments > 1 else ():
            values[shares] = np.column_stack([load(arrays[shares, i]) for i in range(segments - 1)])
        package = Recharge if kind == "rch" else Evapotranspiration
        return package(cells=cells, fixed_cell=bool(option != 3), **values)

    # What the first period says to reuse is zero.
    arrays: dict[Any, Deferred[Floats]] = {"rate": partial(np.zeros, len(area))}
    for period in count(1):
        what = f"{name} in period {period}"
        for flag, value in zip(flags, file.record(len(flags), what, model.free), strict=True):
            if flag == "layer" and option != 2:
                continue
            if value < 0:
                if period == 1 and flag != "rate":
                    raise file.error(f"reuses the {flag} of a period before the first")
            elif flag == "segments":
                for i in range(segments - 1):
                    arrays["depth_shares", i] = model.deferred_array(file, f"PXDP of {what}")
                    arrays["rate_shares", i] = model.deferred_array(file, f"PETM of {what}")
            elif flag == "rate" and parameters:
                used = read_in_use(file, parameters, int(value))
                arrays[flag] = partial(summed_clusters, model, used, 0)
            else:
                integers = flag == "layer"
                arrays[flag] = model.deferred_array(file, f"the {flag} of {what}", None, integers)
        yield partial(build, dict(arrays))


def _tables(
    model: Model, file: InputFile, kind: str
) -> tuple[list[list[str]], Iterator[Deferred[Floats]]]:
    """A list package's options, and its rows in each period."""
    defined, known = parameter_count(file), ("specify", "phiramp", "tabfiles")
    options = read_option_lines(file, known)
    line = file.line("the first line").lower()
    row = words(line if model.free else line[10 if kind == "chd" else 20 :])
    options += read_option_lines(file, known)
    if "specify" in row:
        model.support.note(
            f"{file.path.name} has SPECIFY on the line of MXACTW, where MODFLOW-NWT 1.3 passes it "
            "over. So does rtfem."
        )
    unread = [row[0] for row in options if row[0] not in ("specify", "phiramp")]
    if unread := unread + ["returnflow"] * ("returnflow" in row):
        why = f"rtfem does not simulate the option {unread[0].upper()} of {file.path.name}."
        model.support.refuse(kind, why)
        return options, (partial(np.empty, (0, 3 + len(_LISTS[kind][1]))) for _ in count())
    auxiliary = [b for a, b in pairwise(row) if a in ("aux", "auxiliary")]
    _, columns, scaled = _LISTS[kind]
    layout = ListLayout(f"the list of {kind.upper()}", 3 + len(columns), scaled, tuple(auxiliary))
    parameters = read_parameters(
        model, file, defined, lambda size: model.deferred_list(file, size, layout)
    )
    load = lru_cache(8)(lambda rows: rows())

    def table(used: list[tuple[float, Deferred[Floats]]]) -> Floats:
        parts = [load(rows).copy() for _, rows in used]
        for (value, _), part in zip(used, parts, strict=True):
            part[:, scaled] *= value
        return np.vstack(parts)

    def periods() -> Iterator[Deferred[Floats]]:
        plain = model.deferred_list(file, 0, layout)
        for period in count(1):
            what = f"{kind.upper()} in period {period}"
            size, *in_use = file.record(1 + bool(parameters), what, model.free).astype(int)
            plain = plain if size < 0 else model.deferred_list(file, size, layout)
            yield partial(table, [(1.0, plain), *read_in_use(file, parameters, sum(in_use))])

    return options, periods()


def _well_ramp(domain: Domain, options: list[list[str]]) -> float:
    """PHIRAMP: the share of a cell's thickness within which its wells fade."""
    file, ramp = domain.model.names.package("wel"), _LEAST_RAMP
    for row in options:
        if row[0] in ("specify", "phiramp"):
            ramp = file.number(row, 1, "PHIRAMP")
    if ramp < _LEAST_RAMP:
        domain.model.support.note(
            f"PHIRAMP is raised from {ramp:g} to {_LEAST_RAMP:g}, as in MODFLOW-NWT 1.3."
        )
    return max(ramp, _LEAST_RAMP)
