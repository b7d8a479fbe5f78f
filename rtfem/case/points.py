"""The wells and observation points of a case, one by one or from layers."""

from dataclasses import replace
from typing import Any

import numpy as np

from rtfem.base.errors import InputError
from rtfem.case.place_keys import ObservationTable, PlaceTable, WellTable
from rtfem.case.point_values import entry_of, measured_series
from rtfem.case.schema import validated
from rtfem.case.values import Reader, about, exactly_one, only_with
from rtfem.fem.points import inside_in_plan
from rtfem.mesh.mesh import Mesh
from rtfem.model.points import Observation, Well
from rtfem.tables.stated_units import Scaling
from rtfem.tables.units import LENGTH, Dimension


def read_wells(tables: dict[str, WellTable], mesh: Mesh, reader: Reader) -> dict[str, Well]:
    # A 1D model is a strip of unit width.
    rate_unit = Dimension(2 if mesh.dim == 1 else 3, -1)
    wells = {}
    for group, table in tables.items():
        key = f"well.{group}"
        places = _Places(group, table, key, mesh, reader)
        rate = places.reader.stress(table.rate, rate_unit, f"{key}.rate")
        extent = {
            name: places.reader.value(getattr(table, name), LENGTH, f"{key}.{name}")
            for name in table.given("screen", "depth")
        }
        for index, (name, at) in enumerate(places.named(in_plan=bool(extent))):
            own = {name: entry_of(value, index) for name, value in extent.items()}
            wells[name] = Well(at, entry_of(rate, index), **own)
    return wells


def read_observations(
    tables: dict[str, Any], mesh: Mesh, reader: Reader, tolerance: float
) -> dict[str, Observation]:
    observations = {}
    for group, given in tables.items():
        key = f"observe.{group}"
        table = validated(
            ObservationTable, given if isinstance(given, dict) else {"at": given}, key
        )
        places = _Places(group, table, key, mesh, reader)
        depth, measured = table.depth, None
        if depth is not None:
            depth = places.reader.value(depth, LENGTH, f"{key}.depth")
        if table.points is not None:
            only_with(table, ("series",), "`at`", key)
        elif table.series is not None:
            measured = measured_series(table.series, f"{key}.series", reader, tolerance)
        for index, (name, at) in enumerate(places.named(in_plan=depth is not None)):
            observations[name] = Observation(at, depth=entry_of(depth, index), measured=measured)
    return observations


class _Places:
    """One point, or those of a layer that lie in the mesh; and a reader of their columns."""

    def __init__(self, name: str, table: PlaceTable, key: str, mesh: Mesh, reader: Reader) -> None:
        self._name, self._points, self.reader = name, None, reader
        if exactly_one(table, ("at", "points"), key) == "at":
            only_with(table, ("names",), "points", key)
            self._at = reader.numbers(table.at, LENGTH, f"{key}.at")
            return
        from rtfem.gis.points import read_points

        layer = reader.layer(table.points, None, f"{key}.points")
        with about(key):
            every = read_points(layer, mesh, names=table.names)
        inside = inside_in_plan(mesh, every.coordinates[:, :2])
        if not inside.any():
            raise InputError(
                f"{key}: no point of {layer} lies in the mesh. Check its coordinates."
                f"{mesh.coordinates_note}"
            )
        if outside := [every.names[index] for index in np.flatnonzero(~inside)]:
            listed = ", ".join(outside[:8]) + ", …" * (len(outside) > 8)
            reader.warnings.append(
                f"{key}: {len(outside)} of the {len(every)} points of {layer} lie outside the "
                f"mesh and are left out: {listed}."
            )
        self._points = points = every.subset(inside)
        file = reader.written(layer.path)
        reader.readings.append(replace(points.reading(f"{key}.points"), file=file))

        def column(name: str, scaling: Scaling) -> Any:
            header, values = points.header(name), points.numbers(name)
            reader.readings.append(scaling.reading(scaling.key, file, header, values))
            return scaling.of_column(header) * values

        self.reader = replace(reader, column=column)
        if points.coordinates.shape[1] == 3:
            points.coordinates[:, 2] = column(
                "z", Scaling(reader.units, LENGTH, key, reader.warnings.append)
            )

    def named(self, in_plan: bool) -> list[tuple[str, Any]]:
        if self._points is None:
            return [(self._name, self._at)]
        self.reader.warnings.extend(self._points.warnings)
        coordinates = self._points.coordinates[:, : 2 if in_plan else 3].tolist()
        names = [f"{self._name}.{name}" for name in self._points.names]
        return list(zip(names, coordinates, strict=True))
