"""LAK."""

from typing import Any

import numpy as np

from rtfem.base.errors import InputError
from rtfem.modflow.mf6.advanced import Settings, Table, over_baseline, read_table_file
from rtfem.modflow.mf6.blocks import InputFile
from rtfem.modflow.mf6.lists import counted
from rtfem.modflow.mf6.model import FlowModel
from rtfem.modflow.mf6.series import SeriesFiles
from rtfem.modflow.mf6.stresses import COMMON_OPTIONS
from rtfem.modflow.packages import Lakes, LakeTable, Outlet

_OPTIONS = (
    "surfdep",
    "length_conversion",
    "time_conversion",
    "maximum_iterations",
    "maximum_stage_change",
)
_BLOCKS = ("packagedata", "connectiondata", "tables", "outlets", "period")
_RATES = ("rainfall", "evaporation", "runoff", "inflow", "withdrawal")
_OUTLET_COLUMNS = ("invert", "width", "rough", "slope")
_CONTACTS = ("vertical", "horizontal", "embeddedh", "embeddedv")
_NO_BED = 3e30


def read_lakes(file: InputFile, model: FlowModel) -> Lakes:
    """LAK, averaged over the baseline."""
    file.expect((*COMMON_OPTIONS, *_OPTIONS), _BLOCKS)
    count, series = file.dimension("nlakes"), SeriesFiles(file)
    lakes = Table.numbered(file.block("packagedata"), count, series)
    surface_depth = max(file.option_number("surfdep", 0), 0.0)
    connections = _connections(file, model, lakes, surface_depth)
    tables = _tables(file, count)
    for i in np.flatnonzero(np.char.startswith(connections["contact"], "embedded")):
        table = tables.get(lake := connections["lake"][i])
        if table is None or table.wetted_area is None:
            raise InputError(
                f"The embedded lake {lake + 1} of {file.path} needs a table of 4 columns."
            )
        empty = table.volume * table.surface_area * table.wetted_area <= 0
        if empty[0]:
            connections["bottom"][i] = table.stage[empty].max()
    outlets = Table(lakes.block, [], series)
    if outlet_count := file.dimension("noutlets", 0):
        outlets = Table.numbered(file.block("outlets"), outlet_count, series)
    settings = Settings(file, (*_RATES, *_OUTLET_COLUMNS, "status", "stage", "rate"), series)

    def in_period() -> Lakes:
        status, start = settings.status(count, "constant"), lakes.numbers(1)
        rates: dict[str, Any] = {name: settings.values(name, np.zeros(count)) for name in _RATES}
        return Lakes(
            boundnames=lakes.boundnames(3),
            stage=np.where(status == "constant", settings.values("stage", start), start),
            active=status != "inactive",
            constant=status == "constant",
            tables=tables,
            outlets=_outlets(outlets, settings, count),
            surface_depth=surface_depth,
            length_conversion=file.option_number("length_conversion", 1.0) or 1.0,
            time_conversion=file.option_number("time_conversion", 1.0) or 1.0,
            **rates,
            **connections,
        )

    return over_baseline(file, model, settings, in_period)


def _connections(
    file: InputFile, model: FlowModel, lakes: Table, surface_depth: float
) -> dict[str, Any]:
    """The fields of `Lakes` that have a value for each connection."""
    block, at = file.block("connectiondata"), len(model.grid.shape) + 2
    table = Table(block, block.rows(), lakes.series)
    counted(block, table.rows, int(lakes.positive(2, "number of connections").sum()))
    for row in table.rows:
        if block.word(row, at + 1).lower() == "none":
            row[at + 1] = str(_NO_BED)
    cells, contact = table.cells(2, model), table.words(at, _CONTACTS)
    leakance, bottom, top, length, width = (table.numbers(at + i) for i in range(1, 6))
    local, vertical, horizontal = model.local(cells), contact == "vertical", contact == "horizontal"
    cell_top, cell_bottom = model.cells.top[local], model.cells.bottom[local]

    as_given = horizontal & (bottom != top)
    bottom = np.where(as_given, bottom, np.where(vertical, cell_top, cell_bottom))
    top = np.where(as_given, top, cell_top + vertical * surface_depth)
    length = np.where(vertical, (cell_top - cell_bottom) / 2, length)
    if (length <= 0).any() or (leakance < 0).any() or (top < bottom).any():
        raise block.error(
            "has a connection with no length, a negative leakance or its top below its bottom"
        )
    saturation = 1 if model.cells.saturation is None else model.cells.saturation[local]
    height = (top - bottom) * np.where((top == cell_top) & (bottom == cell_bottom), saturation, 1)
    area = np.select([vertical, horizontal], [model.cells.area[local], height * width], 1.0)
    upright = vertical | (contact == "embeddedv")
    k = np.where(upright, model.conductivity.k33[local], model.conductivity.k11[local])
    return {
        "cells": cells,
        "lake": table.indices(0, len(lakes.rows)),
        "contact": contact,
        "bottom": bottom,
        "top": top,
        "area": area,
        "conductance": area * leakance / (1 + leakance * length / k),
    }


def _tables(file: InputFile, count: int) -> dict[int, LakeTable]:
    tables = {}
    for row in file.rows("tables"):
        block = file.block("tables")
        columns = read_table_file(file, block.word(row, 3)).T
        if len(columns) < 3 or (np.diff(columns[0]) <= 0).any():
            raise InputError(f"The lake table {row[3]} needs 3 columns, and stages that increase.")
        tables[block.index(row, 0, count)] = LakeTable(
            stage=columns[0],
            volume=columns[1],
            surface_area=columns[2],
            wetted_area=columns[3] if len(columns) > 3 else None,
        )
    return tables


def _outlets(table: Table, settings: Settings, lakes: int) -> tuple[Outlet, ...]:
    invert, width, roughness, slope = (
        settings.values(name, table.numbers(4 + i, settings.interval)).tolist()
        for i, name in enumerate(_OUTLET_COLUMNS)
    )
    rate = settings.values("rate", np.zeros(len(table.rows))).tolist()
    laws = table.words(3, ("specified", "manning", "weir")).tolist()
    return tuple(
        Outlet(
            lake=table.block.index(row, 1, lakes),
            to=table.block.index(row, 2, lakes) if table.block.number(row, 2) > 0 else -1,
            law=laws[i],
            invert=invert[i],
            width=width[i],
            roughness=roughness[i],
            slope=slope[i],
            rate=rate[i],
        )
        for i, row in enumerate(table.rows)
    )
