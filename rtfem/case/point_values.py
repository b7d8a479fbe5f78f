"""The values of single wells and observation points, on any kind of grid."""

from dataclasses import replace
from typing import Any

import numpy as np

from rtfem.base.parallel import from_root
from rtfem.case.schema import validated
from rtfem.case.time_keys import SeriesTable
from rtfem.case.values import Reader, about
from rtfem.model.changes import Change


def entry_of(value: Any, index: int) -> Any:
    """One point's own value, out of a value that may hold columns."""
    if isinstance(value, Change):
        return replace(
            value, before=entry_of(value.before, index), after=entry_of(value.after, index)
        )
    if isinstance(value, list):
        return [entry_of(entry, index) for entry in value]
    return float(value[index]) if isinstance(value, np.ndarray) else value


def measured_series(given: Any, key: str, reader: Reader, tolerance: float) -> Any:
    """The `SeriesResponse` of an observation point's key `series`. Collective."""
    from rtfem.series.records import measured_response

    table = validated(SeriesTable, given if isinstance(given, dict) else {"file": given}, key)
    path, units = reader.path(table.file, key), reader.units
    options = {name: getattr(table, name) for name in table.model_fields_set - {"file"}}
    for name in table.given("initial_head", "final_head"):
        options[name] = reader.length(options[name], f"{key}.{name}")
    with about(key):
        measured = from_root(
            reader.comm,
            lambda: measured_response(
                path, to_unit=units.time, length_unit=units.length, tolerance=tolerance, **options
            ),
        )
    if measured.reading is not None:
        reader.readings.append(replace(measured.reading, key=key, file=table.file))
    reader.warnings.extend(f"{key}: {warning}" for warning in measured.warnings)
    if measured.status != "ok":
        reader.warnings.append(f"{key}: {measured.verdict}")
    return measured
