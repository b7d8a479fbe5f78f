"""How the files of a model were read, and whether they state other units than the model's."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass
from math import isclose
from typing import Any

from rtfem.base.errors import InputError
from rtfem.base.readings import Reading
from rtfem.mesh.places import NOT_CONVERTED, Sampled, keyed_reading
from rtfem.model.changes import Change
from rtfem.model.model import Model
from rtfem.model.units import Units
from rtfem.tables.units import LENGTH, Converter, dimension_of

_LENGTH_KEY = re.compile(r"(head|top|bottom|thickness|surface|bed|level|depth)(\.before|\.after)?$")


def model_readings(model: Model) -> list[Reading]:
    """One reading for each use of a file: by the mesh, by a value, or stated with the model.

    Collective.
    """
    tables = {
        "aquifer": model.aquifer,
        **{f"zone.{name}": zone for name, zone in model.zones.items()},
        **{f"boundary.{name}": condition for name, condition in model.boundaries.items()},
    }
    readings = list(model.mesh.readings)
    for table_key, table in tables.items():
        for key, value in _sampled(table_key, table):
            if reading := keyed_reading(value, model.mesh, key):
                readings.append(reading)
    return list(dict.fromkeys([*readings, *model.readings]))


def _sampled(key: str, value: Any) -> Iterator[tuple[str, Sampled]]:
    if isinstance(value, Change):
        yield from _sampled(f"{key}.before", value.before)
        yield from _sampled(f"{key}.after", value.after)
    elif isinstance(value, list | tuple):
        for entry in value:
            yield from _sampled(key, entry)
    elif isinstance(value, Sampled):
        yield key, value
    elif is_dataclass(value):
        for field in fields(value):
            yield from _sampled(f"{key}.{field.name}", getattr(value, field.name))


def unit_warnings(readings: Iterable[Reading], units: Units) -> Iterator[str]:
    """Python converts no unit, so name each file that states another one and has no factor."""
    for reading in readings:
        if not reading.unit_source.endswith(NOT_CONVERTED) or "multiplied" in reading.sign:
            continue
        dimension = dimension_of(reading.unit)
        # A raster's vertical datum gives its unit to values of any kind.
        if dimension is None or (dimension == LENGTH and not _LENGTH_KEY.search(reading.key)):
            continue
        with suppress(InputError):  # the model's units may be mere labels
            converter = Converter(units.length, units.time)
            factor = converter.factor(reading.unit, dimension, reading.key)
            if not isclose(factor, 1, rel_tol=1e-5):
                yield (
                    f"{reading.key}: {reading.file} states the unit '{reading.unit}', but its "
                    f"values are taken to be in {converter.spelled(dimension)}. To convert them, "
                    f"give factor={factor:.8g}."
                )
