"""DIS and BAS6, and where Output Control saves the heads."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError
from rtfem.base.memory import require_memory_for_cells
from rtfem.modflow.mf6.blocks import words
from rtfem.modflow.mf2005.model import Model
from rtfem.modflow.mf2005.names import NameFile
from rtfem.modflow.mf2005.text import in_columns
from rtfem.modflow.support import Support

_TIME_UNITS = {1: "s", 2: "min", 3: "h", 4: "day", 5: "year"}
_LENGTH_UNITS = {1: "ft", 2: "m", 3: "cm"}
_MOST_NODES = 2**31 - 1  # MODFLOW counts in 32 bits


@dataclass(frozen=True, kw_only=True)
class Basics:
    """The contents of DIS and BAS6. Arrays of nodes have a row for each layer."""

    column_widths: Floats
    row_widths: Floats
    top: Floats
    bottom: Floats
    has_bed: Mask  # whether a confining bed lies under each layer
    ibound: Floats
    starting_head: Floats
    no_flow_head: float
    period_lengths: Floats
    steady: tuple[bool, ...]
    length_unit: str | None
    time_unit: str | None


def read_basics(names: NameFile, support: Support) -> tuple[Model, Basics]:
    """The model, ready for its other packages, and its DIS and BAS6."""
    if names.has("disu"):
        raise InputError(f"{names.path} is a model of MODFLOW-USG, which rtfem does not read.")
    dis, bas = names.package("dis"), names.package("bas")
    row = dis.words("the dimensions")
    layers, rows, columns, periods, time = (
        int(dis.number(row, i, "NLAY, NROW, NCOL, NPER and ITMUNI")) for i in range(5)
    )
    if min(layers, rows, columns, periods) < 1 or layers * rows * columns > _MOST_NODES:
        raise dis.error(f"has {layers} × {rows} × {columns} cells and {periods} periods")
    require_memory_for_cells(layers * rows * columns)
    length = int(row[5]) if row[5:] and row[5].isdigit() else 0
    options = words(bas.line("the options").lower())
    model = Model(names, support, (layers, rows, columns), free="free" in options)

    has_bed = dis.values(layers, "LAYCBD") != 0
    has_bed[-1] = False
    column_widths = model.array(dis, "DELR", (1, columns))
    row_widths = model.array(dis, "DELC", (1, rows))
    tops, bottoms = [model.array(dis, "TOP")], []
    for layer in range(layers):
        bottoms.append(model.array(dis, f"BOTM of layer {layer + 1}"))
        what = f"BOTM of the confining bed under layer {layer + 1}"
        tops.append(model.array(dis, what) if has_bed[layer] else bottoms[-1])
    lengths, steady = [], []
    for period in range(1, periods + 1):
        row = dis.words(f"period {period}")
        lengths.append(dis.number(row, 0, "PERLEN"))
        if row[3:4] not in (["ss"], ["tr"]):
            raise dis.lacks(f"period {period}, which is SS or TR")
        if lengths[-1] < 0:
            raise dis.error("has a period of negative length")
        steady.append(row[3] == "ss")

    def of_nodes(what: str, integers: bool) -> Floats:
        if "xsection" in options:
            arrays = [model.deferred_array(bas, what, (layers, rows * columns), integers)]
        else:
            arrays = [
                model.deferred_array(bas, f"{what} of layer {layer + 1}", None, integers)
                for layer in range(layers)
            ]
        return np.concatenate([array() for array in arrays]).reshape(layers, -1)

    return model, Basics(
        column_widths=column_widths,
        row_widths=row_widths,
        top=np.array(tops[:-1]),
        bottom=np.array(bottoms),
        has_bed=has_bed,
        ibound=of_nodes("IBOUND", True),
        no_flow_head=float(bas.record(1, "HNOFLO", model.free)[0]),
        starting_head=of_nodes("STRT", False),
        period_lengths=np.array(lengths),
        steady=tuple(steady),
        length_unit=_LENGTH_UNITS.get(length),
        time_unit=_TIME_UNITS.get(time),
    )


def head_file(model: Model) -> Path | None:
    """The binary file in which the model saves its heads, if it is there."""
    if not model.names.has("oc"):
        return None
    try:
        file, unit = model.names.package("oc"), 0
        if file.next_word().lstrip("-").isdigit():
            line = file.line("IHEDUN")
            row = words(line) if model.free else in_columns(line, 3)
            return model.names.output(int(file.number(row, 2, "IHEDUN")))
        while not file.ended and (row := words(file.line("the options").lower()))[:1] != ["period"]:
            if row[:3] == ["head", "save", "format"]:
                model.support.note("The model saves its heads as text, which is not read.")
                return None
            if row[:3] == ["head", "save", "unit"]:
                unit = int(file.number(row, 3, "HEAD SAVE UNIT"))
        return model.names.output(unit)
    except InputError as error:  # Output Control changes no flow
        model.support.note(f"No saved heads were looked for. {error}")
        return None
