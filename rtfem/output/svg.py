"""Figures laid out for `templates/figures.html`, in percent, so that text keeps its size."""

import io
from base64 import b64encode
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.output.colours import DISTINCT, SHADES, palette
from rtfem.output.drawings import Chart, ColourScale, Frame, Map, labels_of, shortened
from rtfem.results.figures_in_words import number

MOST_MARKERS = 300
_MOST_SEGMENTS = 20_000
_LINE_STEPS = 4  # to a pixel, at which rivers are drawn
_CHART_STEPS = 1000
_MOST_READINGS = 300

type Ticks = list[tuple[float, str]]


def round_length(most: float) -> float:
    """The longest of 1, 2 or 5 times a power of ten that is no longer than this."""
    decade = 10.0 ** np.floor(np.log10(most) + 1e-9)
    return float(decade * max(step for step in (1, 2, 5) if step * decade <= most * (1 + 1e-8)))


def ticks(scale: ColourScale, most: int = 6) -> Ticks:
    """Round values along a scale: the percent of its way, and the text, of each."""
    step = round_length((scale.high - scale.low) * 2.5 / most)
    values = step * np.arange(np.ceil(scale.low / step - 1e-6), scale.high / step + 1e-6)
    if scale.logarithmic:
        decades = 10.0 ** np.arange(np.floor(np.log10(scale.low)), np.log10(scale.high) + 1)
        choices = [np.outer(decades, steps).ravel() for steps in ((1, 2, 5), (1, 3), (1,))]
        choices = [each[(each >= scale.low) & (each <= scale.high)] for each in choices]
        values = next((each for each in choices if len(each) <= most), choices[-1][::2])
    return [(round(100 * float(scale.position(value)), 2), number(value, 9)) for value in values]


def map_layout(drawing: Map) -> dict[str, Any]:
    frame, (rows, columns) = drawing.frame, drawing.frame.shape
    shades = np.nan_to_num(drawing.scale.position(drawing.values) * (SHADES - 1), nan=SHADES)
    along, up = (ColourScale(*ends) for ends in zip(frame.low, frame.high, strict=True))
    bar = round_length((along.high - along.low) / 4)
    return {
        "tallness": rows / columns,
        "image": _png(np.where(drawing.inside, shades.round(), SHADES + 1)),
        "uncounted": _png(drawing.uncounted) if drawing.uncounted.any() else None,
        "has_undefined": bool((drawing.inside & np.isnan(drawing.values)).any()),
        "rivers": river_path(frame, drawing.rivers),
        "box": f"0 0 {columns * _LINE_STEPS} {rows * _LINE_STEPS}",
        "points": markers(frame, drawing.points),
        "wells": markers(frame, drawing.wells),
        "markers_left_out": max(len(drawing.points), len(drawing.wells)) > MOST_MARKERS,
        "x_ticks": ticks(along, 3 if rows > 1.3 * columns else 5),
        "y_ticks": ticks(up, 3 if rows < 0.8 * columns else 4),
        "axis_labels": frame.axis_labels,
        "stretch": frame.stretch,
        "scale_bar": (100 * bar / (along.high - along.low), number(bar)),
        "label": drawing.label,
        "ticks": ticks(drawing.scale),
        "exceeded": drawing.scale.exceeded_by(drawing.values),
    }


def markers(frame: Frame, places: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The first few: each one's name, its percent across and down, and any label to draw."""
    labels, found = labels_of(places), []
    for name, at in list(places.items())[:MOST_MARKERS]:
        x, y = (100 * frame.in_pixels([*at, 0.0]) / frame.shape[::-1]).round(3).tolist()
        label = labels.pop(tuple(at), "")
        found.append({"name": shortened(name, 40), "x": x, "y": y, "label": label})
    return found


def river_path(frame: Frame, rivers: Sequence[Floats]) -> dict[str, Any]:
    """An SVG path of bounded length, its `steps` to a pixel, and how many rivers it leaves out.

    Those are the densest, which would hide the map.
    """
    for coarseness in (1, _LINE_STEPS):
        snapped = [_distinct(frame.in_pixels(lines) * _LINE_STEPS / coarseness) for lines in rivers]
        if sum(map(len, snapped)) <= _MOST_SEGMENTS:
            break
    snapped.sort(key=len)
    kept = np.searchsorted(np.cumsum([len(each) for each in snapped]), _MOST_SEGMENTS, "right")
    segments = coarseness * np.concatenate([np.empty((0, 4), int), *snapped[:kept]])
    segments[:, 2:] -= segments[:, :2]
    path = "M%d %dl%d %d" * len(segments) % tuple(segments.ravel().tolist())
    return {"path": path, "steps": _LINE_STEPS, "left_out": len(snapped) - int(kept)}


def _distinct(segments: Floats) -> np.ndarray:
    """Rounded to whole numbers: shape (n, 4)."""
    whole = np.ascontiguousarray(segments.reshape(-1, 4).round().clip(-3e4, 3e4), np.int16)
    return np.unique(whole.view(np.int64)).view(np.int16).reshape(-1, 4).astype(int)


def _png(pixels: np.ndarray) -> str:
    """Flags as black and white, or the numbers of colours of the palette."""
    from PIL import Image

    content, options = io.BytesIO(), {}
    image = Image.fromarray(pixels if pixels.dtype == bool else pixels.astype(np.uint8))
    if pixels.dtype != bool:
        image.putpalette(palette() + b"\xff\xff\xff")
        options["transparency"] = SHADES + 1
    image.save(content, "PNG", compress_level=3, **options)
    return f"data:image/png;base64,{b64encode(content.getvalue()).decode()}"


def chart_layout(chart: Chart) -> dict[str, Any]:
    readings = [curve.readings for curve in chart.curves if curve.readings]
    along = _span([chart.x, *(times for times, _ in readings)], 0.0)
    up = _span([*(c.values for c in chart.curves), *(values for _, values in readings)], 0.04)

    def placed(x: Any, y: Any) -> Floats:
        return np.column_stack([along.position(x), 1 - up.position(y)])

    lines = []
    for curve, colour in zip(chart.curves, DISTINCT, strict=False):
        dots = placed(*curve.readings) if curve.readings else np.empty((0, 2))
        dots = dots[np.isfinite(dots).all(axis=1)][:: len(dots) // _MOST_READINGS + 1]
        lines.append(
            {
                "name": shortened(curve.name, 40),
                "colour": colour,
                "path": _path(placed(chart.x, curve.values)),
                "ring": (100 * placed(*curve.ring)[0]).round(2).tolist() if curve.ring else None,
                "dots": (100 * dots).round(2).tolist(),
            }
        )
    return {
        "curves": lines,
        "box": f"0 0 {_CHART_STEPS} {_CHART_STEPS}",
        "x_ticks": ticks(along),
        "y_ticks": ticks(up),
        "axis_labels": chart.axis_labels,
    }


def _span(arrays: list[Floats], margin: float) -> ColourScale:
    values = np.concatenate([[np.nan], *arrays])
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    room = margin * (high - low) if high - low > 1e-9 * abs(high) else abs(high) / 2 or 0.5
    return ColourScale(float(low - room), float(high + room))


def _path(points: Floats) -> str:
    """With a gap at each NaN."""
    known = np.isfinite(points).all(axis=1)
    joined = np.concatenate([[False], known[:-1]])[known]
    steps = (_CHART_STEPS * points[known]).round(1).tolist()
    return "".join(
        f"{'ML'[j]}{x:g} {y:g}" for j, (x, y) in zip(joined.tolist(), steps, strict=True)
    )
