"""A model before its changes, about whose steady state depletion is reckoned."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from rtfem.model.changes import Change


def at_rest(model: Any, parts: tuple[str, ...], but_for: str | None = None) -> Any:
    """The model with each change in these fields at its `before`, except that of one well.

    It has no given start, and no measured series.
    """
    resting = {name: _before(getattr(model, name)) for name in (*parts, "wells", "observe")}
    if but_for is not None:
        resting["wells"][but_for] = model.wells[but_for]
    return replace(model, **resting)


def _before(value: Any) -> Any:
    if isinstance(value, Change):
        return value.before
    if isinstance(value, Mapping):
        return {name: _before(item) for name, item in value.items()}
    # A raster or a column holds no change.
    if not is_dataclass(value) or not type(value).__module__.startswith(__package__):
        return value
    stated = {field.name: _before(getattr(value, field.name)) for field in fields(value)}
    stated |= {name: None for name in ("initial_head", "measured") if name in stated}
    return replace(value, **stated)  # type: ignore[type-var]
