"""The figures of a result, as plain arrays. All is collective."""

from dataclasses import replace
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.output import pictures
from rtfem.output.colours import colour_limits
from rtfem.output.drawings import MOST_CURVES, Chart, ColourScale, Curve, Map
from rtfem.output.entry_tables import time_name
from rtfem.output.pictures import Samples
from rtfem.response.signals import Tolerance
from rtfem.results import curves
from rtfem.results.data import ResultData
from rtfem.results.figures_in_words import readable_unit
from rtfem.results.headline import headline_nodes
from rtfem.results.maps import suffixes
from rtfem.solvers.description import Description
from rtfem.solvers.protocols import Grid

#: Above this, a value between those of `uncounted` is hatched.
VEILED = 1e-6
# These fields mean little where the change is small.
_OF_SHARES = (
    "mean_action_time",
    "mat_plus_sqrt_vat",
    "remaining_fraction",
    "peak_time",
    "cycle_lag",
)
_LABELS = {
    "response_time_moments": "Carr and Simpson's formula",
    "mat_plus_sqrt_vat": "MAT + √VAT",
    "capture_fraction": "Share of a well's water",
    "peak_time": "Time of the peak",
    "cycle_mean": "Mean change in the cycle",
    "cycle_range": "Range of the cycle",
    "cycle_lag": "Lag of the cycle",
}


def title(data: ResultData, name: str) -> str:
    """Of a field."""
    name = time_name(data.summary) if name == "response_time" else name
    return _LABELS.get(name, name.replace("_", " ").capitalize())


def shown_unit(data: ResultData, name: str) -> tuple[float, str]:
    """The factor to the unit in which a field is shown, and that unit."""
    unit = data.unit(name)
    if unit != data.summary["units"]["time"]:
        return 1.0, unit
    longest = data.solution.transient.period if name == "cycle_lag" else None
    return readable_unit(longest or data.summary["response_time"]["max"] or 0, unit)


def with_unit(words: str, unit: str) -> str:
    return f"{words} ({unit})" if unit else words


def colour_scale(data: ResultData, name: str) -> ColourScale:
    """In the unit in which the field is shown."""
    factor = shown_unit(data, name)[0]
    low, high, logarithmic = colour_limits(data, name, data.trusted(name))
    return ColourScale(factor * low, factor * high, logarithmic)


def uncounted(data: ResultData, tolerance: Tolerance) -> Floats:
    """1 where the head changes too little to count for the longest time, and −1 where it counts.

    A constant head has 0, so that on a map its neighbours decide.
    """
    solution = data.solution
    counts = headline_nodes(solution, data.nodes, tolerance) | ~solution.wet
    return np.where(solution.constant_head, 0.0, np.where(counts, -1.0, 1.0))


def tolerance_of(data: ResultData, name: str) -> Tolerance | None:
    """The one that says where a field counts. None for one that is no time."""
    tolerances = data.settings.tolerances
    for tolerance, suffix in zip(tolerances, suffixes(tolerances), strict=True):
        if name in (f"response_time{suffix}", f"response_time_moments{suffix}"):
            return tolerance
    return data.settings.share_tolerances[0] if name in _OF_SHARES else None


def _uncounted_in(data: ResultData, name: str) -> Floats:
    tolerance = tolerance_of(data, name)
    return uncounted(data, tolerance) if tolerance else np.zeros(data.solution.grid.size)


def places_in_plan(grid: Grid, described: Description) -> dict[str, Any]:
    """The `rivers`, `points` and `wells` of a `Map`."""
    return {
        "rivers": [lines[..., list(grid.axes[:2])] for lines in described.boundary_lines.values()],
        "points": {name: entry["at"][:2] for name, entry in described.points.items()},
        "wells": {name: at[:2] for name, at in described.wells.items()},
    }


def first_layer(data: ResultData) -> Samples:
    grid, length = data.solution.grid, data.summary["units"]["length"]
    if len(grid.axes) == 1:
        return pictures.line_samples(grid, length)
    return Samples.on(grid, pictures.plan_frame(grid, length))


def field(data: ResultData, name: str, samples: Samples | None = None) -> Map | Chart:
    """A map of the first layer, or of a 1D model a curve."""
    solution, samples = data.solution, samples or first_layer(data)
    if len(solution.grid.axes) == 1:
        return _profile(data, name, samples)
    factor, unit = shown_unit(data, name)
    values = samples.image(factor * samples.weights(data.trusted(name)), np.nan)
    veiled = samples.image(samples.weights(_uncounted_in(data, name)) > VEILED, False)
    return Map(
        samples.frame,
        values,
        samples.of_pixels[0] >= 0,
        veiled & np.isfinite(values),
        with_unit(title(data, name), unit),
        colour_scale(data, name),
        **places_in_plan(solution.grid, solution.description),
    )


def section(data: ResultData, name: str) -> Map:
    """Upright, through a 3D model."""
    grid, described, plane = data.solution.grid, data.solution.description, pictures.cut(data)
    frame, centres = plane.frame(grid, data.summary["units"]["length"]), plane.centres()
    factor, unit = shown_unit(data, name)
    sampled, found = grid.sample(data.trusted(name), centres)
    values, inside = sampled.reshape(frame.shape), found.reshape(frame.shape)
    veiled, nodes = np.zeros(frame.shape, bool), _uncounted_in(data, name)
    if any(grid.comm.allgather((nodes > 0).any())):
        # Locating points in 3D is slow, and hatching needs only every other pixel.
        some = centres.reshape(*frame.shape, 3)[::2, ::2]
        coarse = grid.sample(nodes, some.reshape(-1, 3))[0].reshape(some.shape[:2]) > VEILED
        veiled = coarse.repeat(2, axis=0).repeat(2, axis=1)
    return Map(
        frame,
        np.where(inside, factor * values, np.nan),
        inside,
        veiled & inside & np.isfinite(values),
        with_unit(title(data, name), unit),
        colour_scale(data, name),
        points=plane.places({name: entry["at"] for name, entry in described.points.items()}),
        wells=plane.places(described.wells),
    )


def _profile(data: ResultData, name: str, samples: Samples) -> Chart:
    is_of_a_step = name == "response_time" and not data.solution.is_record
    beside = ["mat_plus_sqrt_vat", "mean_action_time"] if is_of_a_step else []
    factor, unit = shown_unit(data, name)
    lines = [
        Curve(title(data, n), factor * samples.weights(data.trusted(n))) for n in [name, *beside]
    ]
    x = samples.weights(data.solution.grid.points[:, 0])
    return Chart(x, lines, (samples.frame.axis_labels[0], with_unit(title(data, name), unit)))


def _through_time(
    data: ResultData, found: curves.Curves, entries: dict[str, Any], records: Any, label: str
) -> Chart:
    """Each curve with a ring at its response time, and any readings as dots."""
    longest = max((entry["response_time"] or 0.0 for entry in entries.values()), default=0.0)
    factor, unit = readable_unit(longest or found.times[-1], data.summary["units"]["time"])
    moving = [(name, row) for name, row in zip(found.names, found.values, strict=True) if row.any()]
    lines = []
    for name, row in moving[:MOST_CURVES]:
        ring, readings = None, None
        if time := entries[name]["response_time"]:
            ring = factor * time, float(np.interp(time, found.times, row))
        if name in records:
            times, measured = (np.array(records[name][k], float) for k in ("times", "changes"))
            readings = factor * times, measured
        lines.append(Curve(name, row, ring, readings))
    return Chart(factor * found.times, lines, (f"Time ({unit})", label))


def hydrographs(data: ResultData) -> Chart:
    solution, found = data.solution, data.hydrographs
    changes = replace(found, values=found.values - solution.points.start[:, None])
    label = solution.subject.label(data.summary["units"]["length"])
    label = label[0].upper() + label[1:]
    return _through_time(data, changes, data.summary["points"], solution.description.records, label)


def flows(data: ResultData) -> Chart:
    label = f"Change of inflow ({data.flow_unit})"
    return _through_time(data, data.flows, data.summary["boundaries"], {}, label)
