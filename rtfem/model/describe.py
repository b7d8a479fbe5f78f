"""A model in words, for the report."""

from dataclasses import MISSING, fields, is_dataclass
from numbers import Real
from pathlib import PurePath
from typing import Any

import numpy as np

from rtfem.model.changes import Change, Schedule
from rtfem.model.model import Model


def describe(model: Model) -> list[tuple[str, str]]:
    """One row for each table of the model, named as in a case file."""
    tables: dict[str, Any] = {"aquifer": model.aquifer}
    for kind, named in (
        ("zone", model.zones),
        ("boundary", model.boundaries),
        ("well", model.wells),
    ):
        tables |= {f"{kind}.{name}": item for name, item in named.items()}
    return [(key, _stated(table)) for key, table in tables.items()]


def _stated(table: Any) -> str:
    words = {field: _words(getattr(table, field.name)) for field in fields(table)}
    return "; ".join(
        f"{f.name} = {text}"
        for f, text in words.items()
        if f.default is MISSING or text != _words(f.default)
    )


def _words(value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case Real():
            return f"{float(value):.8g}"
        case str() | dict():
            return str(value)
        case PurePath():
            return value.name
        case list() | tuple() | np.ndarray():
            return "[" + ", ".join(map(_words, np.atleast_1d(np.array(value, object)))) + "]"
        case Change(ramp=ramp, timescale=timescale, schedule=schedule):
            ways = {" over ": ramp, " with timescale ": timescale, " by ": schedule}
            how = "".join(word + _words(way) for word, way in ways.items() if way is not None)
            return f"{_words(value.before)} → {_words(value.after)}{how}"
        case Schedule():
            return f"a schedule of {np.size(value.times)} rows"
    if hasattr(value, "text"):
        return value.text
    if is_dataclass(value):
        return f"{type(value).__name__}({_stated(value)})"
    return "a function of place"
