"""The cells that a well or an observation point stands for. Nothing here communicates."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError, choices, place
from rtfem.model.points import Observation, Well
from rtfem.modflow.layout import Layout

_INDICES = {3: "layer, row, column", 2: "layer, cell", 1: "node"}


def cells_of(layout: Layout, point: Well | Observation, key: str) -> tuple[Ints, Floats]:
    """The cells of a point, or those along a well's screen.

    Parameters
    ----------
    layout : Layout
    point : Well or Observation
    key : str
        Names it in an error.

    Returns
    -------
    cells, lengths : array
        The length of the screen in each cell, or 1 for a point.
    """
    ways = [w for w in ("cell", "layer", "screen", "depth") if getattr(point, w, None) is not None]
    if (point.at is None) == (point.cell is None):
        raise InputError(f"{key}: give either `cell` or `at`.")
    if len(ways) > 1:
        raise InputError(f"{key}: give only one of {' and '.join(ways)}.")
    if point.cell is not None:
        return np.array([_numbered(layout, point.cell, f"{key}.cell")]), np.ones(1)
    if layout.schematic:
        raise InputError(f"{key}: the model does not say where its cells lie. Give a `cell`.")
    at = _numbers(point.at, (2,) if ways else (2, 3), f"{key}.at")
    column = _column(layout, at, key)
    top, bottom = layout.top[column], layout.bottom[column]
    span = f"its active cells reach from {bottom.min():.7g} to {top.max():.7g}"
    if ways == ["layer"]:
        if not _is_whole(point.layer):
            raise InputError(f"{key}.layer must be a whole number from 1, not {point.layer!r}.")
        chosen = layout.layer[column] + 1 == point.layer
        span = f"the active layers are {', '.join(map(str, np.unique(layout.layer[column]) + 1))}"
    elif isinstance(point, Well) and ways:
        ends = _numbers(getattr(point, ways[0]), (2,), f"{key}.{ways[0]}")
        low, high = np.sort(ends if ways == ["screen"] else top.max() - ends)
        lengths = np.minimum(top, high) - np.maximum(bottom, low)
        if not (lengths > 0).any():
            raise InputError(f"{key}: the screen misses the model. At {place(at)} {span}.")
        return column[lengths > 0], lengths[lengths > 0]
    elif ways or len(at) == 3:
        z = top.max() - _numbers(point.depth, (1,), f"{key}.depth")[0] if ways else at[2]
        chosen = (bottom <= z) & (z <= top)
    elif len(column) > 1:
        raise InputError(f"{key}: there are {len(column)} layers at {place(at)}. Give a `layer`.")
    else:
        chosen = np.ones(1, bool)
    if not chosen.any():
        raise InputError(f"{key} lies in no active cell. At {place(at[:2])} {span}.")
    return column[chosen][:1], np.ones(1)


def as_point(layout: Layout, given: Any, key: str) -> Well | Observation:
    """A place as a user may give it. Plain numbers are coordinates, unless that is in doubt."""
    if isinstance(given, Well | Observation):
        return given
    if isinstance(given, Sequence) and given and all(map(_is_whole, given)):
        for shape in layout.shapes.values():
            if len(shape) == len(given) and all(map(lambda i, n: 1 <= i <= n, given, shape)):
                raise InputError(
                    f"{key}: {place(given)} may be a cell or coordinates. Write "
                    f"Observation(cell={tuple(given)}) or Observation(at={tuple(given)})."
                )
    return Observation(given)


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _numbers(given: Any, counts: tuple[int, ...], key: str) -> Floats:
    try:
        numbers = np.atleast_1d(np.asarray(given, float))
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.ndim != 1 or len(numbers) not in counts or not np.isfinite(numbers).all():
        wanted = " or ".join(map(str, counts))
        raise InputError(f"{key} takes {wanted} number(s) here, not {given!r:.60}.")
    return numbers


def _column(layout: Layout, at: Floats, key: str) -> Ints:
    """The cells at a place. On the edge between two, that with the lower number."""
    cells = layout.beneath(at[None, :2])[1]
    if not len(cells):
        low, high = (corner[layout.polygon] for corner in layout.boxes)
        raise InputError(
            f"{key}: {place(at[:2])} lies in no active cell. In world coordinates, with the grid's "
            f"origin and rotation, those lie between {place(low.min(axis=0).round(2))} and "
            f"{place(high.max(axis=0).round(2))}."
        )
    top, bottom, kept = layout.top, layout.bottom, list[int]()
    for cell in cells:
        shared = np.minimum(top[kept], top[cell]) - np.maximum(bottom[kept], bottom[cell])
        beside = (shared > 0) | (
            (layout.layer[kept] == layout.layer[cell]) & (layout.grid[kept] == layout.grid[cell])
        )
        if not beside.any():
            kept.append(cell)
    return np.array(kept)


def _numbered(layout: Layout, given: Any, key: str) -> int:
    words = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
    models = list(layout.shapes)
    if words and isinstance(words[0], str) and words[1:]:
        model = words.pop(0).lower()
        if model not in models:
            raise InputError(f"{key}: no model '{model}'. {choices(model, models, 'models')}")
    elif len(models) > 1:
        raise InputError(
            f"{key}: the simulation has the models {', '.join(models)}. Put the name of one "
            f'before the numbers: ["{models[0]}", …].'
        )
    else:
        model = models[0]
    shape = layout.shapes[model]
    if len(words) != len(shape) or not all(map(_is_whole, words)):
        raise InputError(
            f"{key} must be [{_INDICES[len(shape)]}] in whole numbers, not {given!r:.60}."
        )
    if not all(1 <= index <= size for index, size in zip(words, shape, strict=True)):
        raise InputError(
            f"{key}: {place(words)} is outside the grid, whose cells run from "
            f"{place([1] * len(shape))} to {place(shape)}."
        )
    node = np.ravel_multi_index([index - 1 for index in words], shape)
    found = np.flatnonzero((layout.node == node) & (layout.grid == models.index(model)))
    if not len(found):
        raise InputError(f"{key}: the cell {place(words)} is inactive.")
    return int(found[0])
