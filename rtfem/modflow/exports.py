"""Fields in the files that MODFLOW's users open: head files and a GeoPackage."""

import io
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rtfem.base.arrays import Ints
from rtfem.modflow.layout import Layout

GEOPACKAGE = "cells.gpkg"
_INACTIVE, _DRY = 1e30, -1e30  # as MODFLOW 6 marks them
_INDICES = {3: ("layer", "row", "column"), 2: ("layer", "cell"), 1: ("node",)}


def head_file_names(field: str, models: list[str]) -> list[str]:
    """The name of a field's head file for each model."""
    endings = [f".{model}" for model in models] if len(models) > 1 else [""]
    return [re.sub(r"[^\w.-]", "_", f"{field}{ending}.hds") for ending in endings]


def write_head_files(folder: Path, field: str, layout: Layout, values: np.ndarray) -> None:
    """Write a field as MODFLOW 6 writes heads. A cell without a value is marked as dry."""
    arrays = layout.in_model_shapes(np.where(np.isnan(values), _DRY, values))
    for name, array in zip(head_file_names(field, list(arrays)), arrays.values(), strict=True):
        rows, columns = array.shape[1:] if array.ndim == 3 else (1, array.shape[-1])
        layers = array.filled(_INACTIVE).reshape(-1, rows * columns)
        records = np.empty(
            len(layers),
            [
                ("step_and_period", "<i4", 2),
                ("times", "<f8", 2),
                ("text", "S16"),
                ("shape", "<i4", 2),
                ("layer", "<i4"),
                ("values", "<f8", (rows * columns,)),
            ],
        )
        records["step_and_period"], records["times"], records["text"] = 1, 1, b"HEAD".ljust(16)
        records["shape"], records["layer"] = (columns, rows), np.arange(len(layers)) + 1
        records["values"] = layers
        (folder / name).write_bytes(records.tobytes())


def write_geopackage(
    folder: Path, layout: Layout, fields: Mapping[str, np.ndarray], surface: Ints, crs: str
) -> None:
    """Write each cell as a polygon with its values. `surface` lists those at the water table."""
    import shapely
    from pyogrio import raw

    columns: dict[str, np.ndarray] = {}
    if len(layout.shapes) > 1:
        columns["model"] = np.array(list(layout.shapes), object)[layout.grid]
    for index, shape in enumerate(layout.shapes.values()):
        own = layout.grid == index
        numbers = np.unravel_index(layout.node[own], shape)
        for name, number in zip(_INDICES[len(shape)], numbers, strict=True):
            columns.setdefault(name, np.zeros(layout.count, np.int32))[own] = number + 1
    columns |= {"top": layout.top, "bottom": layout.bottom, **fields}
    columns["at_water_table"] = np.isin(np.arange(layout.count), surface)
    # Through memory, so that a full disk is an OSError and GDAL leaves no side files.
    memory = io.BytesIO()
    # A GIS draws the last feature on top, so the water table comes last.
    order = np.lexsort((layout.top, columns["at_water_table"]))
    raw.write(
        memory,
        shapely.to_wkb(layout.polygons)[layout.polygon[order]],
        [values[order] for values in columns.values()],
        list(columns),
        layer="cells",
        driver="GPKG",
        geometry_type="Polygon",
        crs=crs,
    )
    (folder / GEOPACKAGE).write_bytes(memory.getbuffer())
