"""The data of a live map, on as many pixels as the page has room for. All is collective."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.parallel import on_root
from rtfem.output import colours, compact, pictures, svg
from rtfem.output.compact import Compact, Course
from rtfem.output.drawings import ColourScale, shortened
from rtfem.output.figures import VEILED, places_in_plan
from rtfem.output.packing import packed_floats, packed_integers
from rtfem.output.pictures import Samples
from rtfem.results.figures_in_words import duration, readable_unit
from rtfem.solvers.description import Description
from rtfem.solvers.protocols import Grid

MOST_LAYERS = 60
_SAMPLES_OF_ALL_LAYERS, _PIXELS_OF_ALL_LAYERS = 200_000, 1_500_000
_MOST_NUMBERS = 3_500_000  # which as a rule fit, and are packed in a moment
_ENOUGH_SAMPLES = 20_000  # are tried, however many numbers that makes
_MOST_ROUNDS = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class LiveField:
    """One entry of the map's menu."""

    title: str
    unit: str = ""
    digits: int = 3
    choice: int | None = None  # the tolerance or the source that it belongs to, if to one
    values: Callable[[], np.ndarray] | None = None  # at this rank's places
    #: Without values, the method of the page's `Transient`: "made", "remaining", "share" or "end".
    through_time: str | None = None
    factor: float = 1.0  # of such a one
    scale: ColourScale | None = None
    fitting: Callable[[Floats], ColourScale] = colours.scale_of_most  # if there is no scale
    categories: Sequence[str] = ()  # what the values stand for, if they are codes
    uncounted: str | None = None  # the key of the mask to hatch


@dataclass(frozen=True, eq=False)
class LiveContent:
    fields: Sequence[LiveField]
    masks: Mapping[str, Floats]  # as `figures.uncounted` gives them
    times: Floats
    courses: Sequence[Course]  # one for all choices, or one for each
    first_time: float = 0.0  # where the slider starts
    typical_time: float = 0.0  # which decides the unit of the chart
    extras: Mapping[str, Any] = field(default_factory=dict)  # for the page's own script


@dataclass(frozen=True, eq=False)
class LiveMap:
    """Its text is on rank 0 alone."""

    text: str | None
    pixel: Floats  # its width and height
    of_cells: bool
    checked: int  # the samples at which curves were compared
    error: float  # a round bound on their errors, as a share of a sample's size


def located(grid: Grid, length: str, pixels: float = pictures.PIXELS) -> Samples:
    """The samples of a grid's layers."""
    if len(grid.axes) == 1:
        return pictures.line_samples(grid, length, pixels)
    layers = min(len(grid.layers), MOST_LAYERS)
    # The pixels of one cell share a sample, so that few cells can have many pixels.
    is_cheap = getattr(grid, "noun", "") == "cells" and grid.global_size <= _SAMPLES_OF_ALL_LAYERS
    in_all = _PIXELS_OF_ALL_LAYERS if is_cheap else _SAMPLES_OF_ALL_LAYERS
    frame = pictures.plan_frame(grid, length, min(pixels, in_all / layers))
    return Samples.on(grid, frame, layers)


def round_times(times: Floats, unit: str) -> Floats:
    """Near these, the times that three digits give exactly."""
    factors = [readable_unit(time, unit)[0] for time in times]
    return np.unique([float(f"{t * f:.3g}") / f for t, f in zip(times, factors, strict=True)])


def live_map(
    grid: Grid, described: Description, samples: Samples, content: LiveContent, room: int
) -> LiveMap:
    """Its text has at most `room` characters, so its pixels may be fewer than those given."""
    fits = [compact.fitted(course, samples.weights) for course in content.courses]
    planes = sum(entry.values is not None for entry in content.fields)
    planes += sum(len(shapes) + 2 for shapes, _ in fits)
    most = max(_MOST_NUMBERS / planes, _ENOUGH_SAMPLES)
    for _ in range(_MOST_ROUNDS):
        if samples.weights.count <= most:
            transients = [
                compact.compacted(course, samples.weights, shapes)
                for course, (shapes, _) in zip(content.courses, fits, strict=True)
            ]
            text = _text(grid, described, samples, content, transients, [c for _, c in fits])
            if (length := grid.comm.bcast(len(text or ""))) <= room:
                checked = min((len(each.checked) for each in transients), default=0)
                error = _rounded_up(max((each.error for each in transients), default=0.0))
                return LiveMap(text, samples.frame.steps, samples.of_cells, checked, error)
            most = 0.85 * samples.weights.count * room / length
        fewer = 0.97 * most / np.count_nonzero(samples.of_pixels >= 0) * samples.of_pixels[0].size
        samples = located(grid, described.units["length"], max(fewer, 1))
    return LiveMap(None, samples.frame.steps, samples.of_cells, 0, 0.0)


def _rounded_up(error: float) -> float:
    """To one digit, with room for the samples that were not compared."""
    error = max(1.25 * error, 1e-4)
    decade = 10 ** np.floor(np.log10(error))
    return float(np.ceil(error / decade) * decade)


def _text(
    grid: Grid,
    described: Description,
    samples: Samples,
    content: LiveContent,
    transients: Sequence[Compact],
    curves: Sequence[compact.Curves],
) -> str | None:
    """JSON that may stand in a script element."""
    comm, weights = grid.comm, samples.weights
    fields: list[Any] = []
    for entry in content.fields:
        sampled = samples.codes if entry.categories else weights
        values = sampled(entry.values()) if entry.values else None
        fields.append(on_root(comm, partial(_field, entry, values, curves)))
    masks = {key: (weights(mask) > VEILED).astype(int) for key, mask in content.masks.items()}
    along = weights(grid.points[:, 0]) if len(grid.axes) == 1 else None

    def text() -> str:
        unit = described.units["time"]
        factor, name = readable_unit(content.typical_time, unit)
        everything = {
            **_geometry(grid, described, samples),
            "along": None if along is None else along.tolist(),
            "fields": fields,
            "masks": {key: packed_integers(mask) for key, mask in masks.items()},
            "times": content.times.tolist(),
            "timeLabels": [duration(time, unit) for time in content.times],
            "firstStep": int(np.searchsorted(content.times, content.first_time * (1 - 1e-9))),
            "timeUnit": {"factor": factor, "name": shortened(name)},
            "transients": [
                {**each.packed(), "leastSize": course.least_size}
                for each, course in zip(transients, content.courses, strict=True)
            ],
            "palette": list(colours.palette()),
            "colours": {
                "distinct": colours.DISTINCT,
                "river": colours.RIVER_BLUE,
                "well": colours.WELL_RED,
            },
            **content.extras,
        }
        return json.dumps(everything, separators=(",", ":")).replace("<", r"\u003c")

    return on_root(comm, text)


def _field(entry: LiveField, values: Any, curves: Sequence[compact.Curves]) -> dict[str, Any]:
    scale = entry.scale
    if scale is None and values is None:
        own = curves[entry.choice or 0]
        shown = own.remaining if entry.through_time == "remaining" else own.final - own.remaining.T
        scale = colours.scale_of_most(entry.factor * np.ravel(shown))
    scale = scale or entry.fitting(values)
    packed = None
    if values is not None:
        packed = (
            packed_integers(values) if entry.categories else packed_floats(values, entry.digits)
        )
    return {
        "title": entry.title,
        "unit": shortened(entry.unit),
        "digits": entry.digits,
        "choice": entry.choice,
        "values": packed,
        "throughTime": entry.through_time,
        "factor": entry.factor,
        "scale": asdict(scale),
        "ticks": svg.ticks(scale),
        "categories": entry.categories,
        "uncounted": entry.uncounted,
    }


def _geometry(grid: Grid, described: Description, samples: Samples) -> dict[str, Any]:
    frame, places = samples.frame, places_in_plan(grid, described)
    return {
        "shape": frame.shape,
        "northWest": frame.north_west,
        "steps": frame.steps.tolist(),
        "axes": ["xyz"[axis] for axis in grid.axes[:2]],
        "length": shortened(described.units["length"]),
        "schematic": getattr(grid, "schematic", False),
        "count": samples.weights.count,
        "samples": packed_integers(samples.of_pixels),
        "rivers": svg.river_path(frame, places["rivers"] if len(grid.axes) > 1 else ()),
        "points": svg.markers(frame, places["points"]),
        "wells": svg.markers(frame, places["wells"]),
    }
