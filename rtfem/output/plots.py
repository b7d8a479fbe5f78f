"""Drawing on matplotlib axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps, colors, patheffects, ticker
from matplotlib.collections import LineCollection

from rtfem.output.colours import RIVER_BLUE, UNDEFINED_GREY, WELL_RED
from rtfem.output.drawings import Chart, Map, labels_of, shortened

_HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]


def drawn(drawing: Map | Chart, ax: Any) -> Any:
    """The axes, new ones if `ax` is None, with this on them."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="compressed")[1]
    if isinstance(drawing, Map):
        _draw_map(ax, drawing)
    else:
        _draw_chart(ax, drawing)
    return ax


def literal(text: str) -> str:
    """A user's text, so that matplotlib neither reads it as mathematics nor hides it."""
    return shortened(text).replace("$", r"\$")


def _draw_map(ax: Any, drawing: Map) -> None:
    frame, scale = drawing.frame, drawing.scale
    shown = np.where(drawing.inside, drawing.values, np.nan)
    extent = (frame.low[0], frame.high[0], frame.low[1], frame.high[1])
    options = {"extent": extent, "interpolation": "none"}
    undefined = drawing.inside & np.isnan(shown)
    if undefined.any():
        grey = colors.ListedColormap([UNDEFINED_GREY])
        ax.imshow(np.where(undefined, 1.0, np.nan), cmap=grey, **options)
    norm = (colors.LogNorm if scale.logarithmic else colors.Normalize)(scale.low, scale.high)
    clipped = np.clip(shown, scale.low, scale.high)
    image = ax.imshow(clipped, cmap=colormaps["viridis"], norm=norm, **options)
    if drawing.uncounted.any():
        veil = {"colors": [(1, 1, 1, 0.6)], "hatches": ["///"], "origin": "upper"}
        ax.contourf(drawing.uncounted, [0.5, 1.5], extent=extent, **veil)
    width, height = frame.high - frame.low
    ax.set_aspect("equal" if frame.stretch == 1 else "auto")
    ends = {(False, False): "neither", (True, False): "min", (False, True): "max"}
    extend = ends.get(scale.exceeded_by(shown), "both")
    home = {"ax": ax}
    if ax.figure.get_layout_engine() is None and len(ax.figure.axes) == 1:
        ax.figure.subplots_adjust(right=0.84)
        thickness = 0.035 * (max(height / width, 1) if frame.stretch == 1 else 1)
        home = {"cax": ax.inset_axes((1.03, 0, thickness, 1))}
    ax.figure.colorbar(image, label=literal(drawing.label), extend=extend, **home)
    ax.set(xlabel=literal(frame.axis_labels[0]), ylabel=literal(frame.axis_labels[1]))
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(3 if height > 1.3 * width else 5))
    ax.set_autoscale_on(False)
    # Above the frame, on which a straight side lies.
    river: dict[str, Any] = {"linewidths": 1.8, "capstyle": "round", "clip_on": False, "zorder": 3}
    for segments in drawing.rivers:
        ax.add_collection(LineCollection(list(segments), colors=RIVER_BLUE, **river))
    _draw_places(ax, drawing.points, "o", "white")
    _draw_places(ax, drawing.wells, "v", WELL_RED)


def _draw_places(ax: Any, places: Mapping[str, Any], marker: str, colour: str) -> None:
    if not places:
        return
    x, y = np.array(list(places.values())).T
    ax.plot(x, y, marker, color=colour, mec="black", ms=6, clip_on=False, zorder=5)
    # Wells are named below, other points above.
    offset = {"xytext": (5, -11 if marker == "v" else 5), "textcoords": "offset points"}
    for at, names in labels_of(places).items():
        ax.annotate(literal(names), at, fontsize=8, path_effects=_HALO, zorder=6, **offset)


def _draw_chart(ax: Any, chart: Chart) -> None:
    lines = [ax.plot(chart.x, curve.values, lw=1.6)[0] for curve in chart.curves]
    for curve, line in zip(chart.curves, lines, strict=True):
        if curve.ring:
            ax.plot(*curve.ring, "o", color=line.get_color(), ms=6, mfc="white")
        if curve.readings:
            ax.plot(*curve.readings, "o", color=line.get_color(), ms=3, alpha=0.6, mew=0)
    if lines:
        names = [literal(shortened(curve.name, 40)) for curve in chart.curves]
        ax.legend(lines, names, frameon=False, fontsize=9)
    ax.set(xlabel=literal(chart.axis_labels[0]), ylabel=literal(chart.axis_labels[1]))
    ax.margins(x=0)
    ax.locator_params(nbins=5)
    ax.spines[["top", "right"]].set_visible(False)
