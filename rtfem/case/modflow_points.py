"""The wells and observation points of a MODFLOW case: by cell, by place, or from layers."""

from dataclasses import replace
from typing import Any

import numpy as np

from rtfem.base.errors import InputError
from rtfem.base.parallel import from_root
from rtfem.case.modflow_keys import CellObservationTable, CellTable, CellWellTable
from rtfem.case.point_values import entry_of, measured_series
from rtfem.case.schema import validated
from rtfem.case.values import Reader, about, exactly_one, only_with
from rtfem.model.points import Observation, Well
from rtfem.modflow.layout import Layout
from rtfem.modflow.model import ModflowModel, crs_of, simulation_of, units_of
from rtfem.tables.stated_units import Scaling
from rtfem.tables.units import LENGTH, PLAIN, Dimension


def read_wells(
    tables: dict[str, CellWellTable], model: ModflowModel, reader: Reader
) -> dict[str, Well]:
    """The wells of the tables [well.NAME]."""
    wells = {}
    for group, table in tables.items():
        key = f"well.{group}"
        places, own = _places(group, table, key, model, reader)
        rate = own.stress(table.rate, Dimension(3, -1), f"{key}.rate")
        for index, (name, place) in enumerate(places.items()):
            wells[name] = Well(rate=entry_of(rate, index), **place)
    return wells


def read_observations(
    tables: dict[str, Any], model: ModflowModel, reader: Reader, tolerance: float
) -> dict[str, Observation]:
    """The points of the table [observe]."""
    observations = {}
    for group, given in tables.items():
        key, measured = f"observe.{group}", None
        stated = given if isinstance(given, dict) else {"at": given}
        table = validated(CellObservationTable, stated, key)
        if table.points is not None:
            only_with(table, ("series",), "`cell` or `at`", key)
        elif table.series is not None:
            measured = measured_series(table.series, f"{key}.series", reader, tolerance)
        for name, place in _places(group, table, key, model, reader)[0].items():
            observations[name] = Observation(measured=measured, **place)
    return observations


def _places(
    group: str, table: CellTable, key: str, model: ModflowModel, reader: Reader
) -> tuple[dict[str, dict[str, Any]], Reader]:
    """The keywords that place each point, by its name; and a reader of the points' columns."""
    way = exactly_one(table, ("cell", "at", "points"), key)
    places: dict[str, dict[str, Any]]
    if way == "points":
        points, reader = _layer_points(table, key, model, reader)
        named = zip(points.names, points.coordinates.tolist(), strict=True)
        places = {f"{group}.{name}": {"at": at} for name, at in named}
    else:
        only_with(table, ("names",), "points", key)
        given = table.cell if way == "cell" else reader.numbers(table.at, LENGTH, f"{key}.at")
        places = {group: {way: given}}
    for name in table.given("layer", "screen", "depth"):
        dimension = PLAIN if name == "layer" else LENGTH
        values = reader.value(getattr(table, name), dimension, f"{key}.{name}")
        for index, place in enumerate(places.values()):
            place[name] = value = entry_of(values, index)
            if name == "layer" and isinstance(value, float) and value.is_integer():
                place[name] = int(value)
    if way == "points":
        reader.warnings.extend(points.warnings)
    return places, reader


def _layer_points(
    table: CellTable, key: str, model: ModflowModel, reader: Reader
) -> tuple[Any, Reader]:
    """The points of a layer that lie over active cells."""
    from rtfem.gis import systems
    from rtfem.gis.layer import read_features
    from rtfem.gis.points import points_of

    layer, layout = (
        reader.layer(table.points, None, f"{key}.points"),
        Layout.of(simulation_of(model)),
    )
    if layout.schematic:
        raise InputError(f"{key}: the model does not say where its cells lie. Give a `cell`.")

    def read() -> Any:
        crs = systems.parse(crs_of(model, units_of(model)[0])[0], "modflow.crs")
        features = read_features(layer).on_map(crs, reader.units.metres)
        site = np.array([layout.boxes[0].min(axis=0), layout.boxes[1].max(axis=0)])
        features.require_near(site)
        return points_of(features, table.names, 2)

    with about(key):
        every = from_root(reader.comm, read)
    inside = np.isin(np.arange(len(every)), layout.beneath(every.coordinates)[0])
    if not inside.any():
        raise InputError(f"{key}: no point of {layer} lies in an active cell.")
    if outside := [every.names[index] for index in np.flatnonzero(~inside)]:
        listed = ", ".join(outside[:8]) + ", …" * (len(outside) > 8)
        reader.warnings.append(
            f"{key}: {len(outside)} of the {len(every)} points of {layer} lie in no active cell "
            f"and are left out: {listed}."
        )
    points, file = every.subset(inside), reader.written(layer.path)
    reader.readings.append(replace(points.reading(f"{key}.points"), file=file))

    def column(name: str, scaling: Scaling) -> Any:
        header, values = points.header(name), points.numbers(name)
        reader.readings.append(scaling.reading(scaling.key, file, header, values))
        return scaling.of_column(header) * values

    return points, replace(reader, column=column)
