"""Reaches every value of a model that may vary in space."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from rtfem.model.aquifer import Evapotranspiration
from rtfem.model.boundaries import Drain, LeakyHead
from rtfem.model.changes import Change, Value
from rtfem.model.model import Model


def with_values(model: Model, convert: Callable[[Value], Value]) -> Model:
    """The model with each value of its aquifer, zones and boundaries converted."""

    def value(given: Any) -> Any:
        if isinstance(given, Change):
            return replace(given, before=value(given.before), after=value(given.after))
        if isinstance(given, list | tuple):
            return [value(entry) for entry in given]
        if isinstance(given, Evapotranspiration):
            return table(given)
        return None if given is None else convert(given)

    def table(given: Any) -> Any:
        return replace(given, **{f.name: value(getattr(given, f.name)) for f in fields(given)})

    return replace(
        model,
        aquifer=table(model.aquifer),
        zones={name: table(zone) for name, zone in model.zones.items()},
        boundaries={name: table(condition) for name, condition in model.boundaries.items()},
    )


def values_of(model: Model) -> list[Value]:
    found: list[Value] = []

    def note(value: Value) -> Value:
        found.append(value)
        return value

    with_values(model, note)
    return found


def switches(condition: Any) -> bool:
    """Whether a boundary's flow stops following the head below some level."""
    has_bed = isinstance(condition, LeakyHead) and condition.bed is not None
    return has_bed or isinstance(condition, Drain)


def is_linear(model: Model) -> bool:
    """Whether nothing in the model's equations depends on where the heads are."""
    tables = [model.aquifer, *model.zones.values()]
    moves = any(table.water_table or table.evapotranspiration for table in tables)
    return not (moves or any(map(switches, model.boundaries.values())))
