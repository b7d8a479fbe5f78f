"""Drawing on matplotlib axes, from plain arrays."""

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps, colors, patheffects, rc_context, ticker
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from rtfem.base.arrays import Floats

UNDEFINED_GREY = "#b8b8b8"
_RIVER_BLUE = "#18a5f0"
_MOST_LABELS = 12
_HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]


@dataclass(frozen=True, eq=False)
class Picture:
    """A field on pixels, the top row first. NaN inside the mesh is undefined."""

    values: Floats
    inside: Any
    extent: tuple[float, float, float, float]
    axis_labels: tuple[str, str]


def literal(text: str) -> str:
    """A user's text, so that matplotlib neither reads it as mathematics nor hides it."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    shortened = printable if len(printable) <= 40 else printable[:39] + "…"
    return shortened.replace("$", r"\$")


def new_axes() -> Any:
    from matplotlib import pyplot

    return pyplot.subplots(layout="compressed")[1]


def as_svg(draw: Callable[[Any], Any], height: float) -> bytes:
    """Fixed margins, since fitting them would draw everything twice."""
    figure = Figure(figsize=(8, height))
    figure.subplots_adjust(0.12, 0.55 / height, 0.95, 1 - 0.2 / height)
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "rtfem", "text.usetex": False}
    with rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets the text
        draw(figure.add_subplot())
        content = io.BytesIO()
        figure.savefig(content, format="svg", dpi=130, metadata={"Date": None, "Creator": None})
    return content.getvalue()


def draw_picture(ax: Any, picture: Picture, label: str, limits: tuple[float, float, bool]) -> None:
    """`limits` are the ends of the colour scale, and whether it is logarithmic."""
    low, high, logarithmic = limits
    shown = np.where(picture.inside, picture.values, np.nan)
    options = {"extent": picture.extent, "interpolation": "none"}
    undefined = picture.inside & np.isnan(shown)
    if undefined.any():
        grey = colors.ListedColormap([UNDEFINED_GREY])
        ax.imshow(np.where(undefined, 1.0, np.nan), cmap=grey, **options)
    norm = (colors.LogNorm if logarithmic else colors.Normalize)(low, high)
    image = ax.imshow(np.clip(shown, low, high), cmap=colormaps["viridis"], norm=norm, **options)
    width, height = np.ptp(picture.extent[:2]), np.ptp(picture.extent[2:])
    stretched = not 1 / 5 < height / width < 5
    ax.set_aspect("auto" if stretched else "equal")
    ends = {(False, False): "neither", (True, False): "min", (False, True): "max"}
    cut = bool((shown < low - 0.01 * abs(low)).any()), bool((shown > high + 0.01 * abs(high)).any())
    home = {"ax": ax}
    if ax.figure.get_layout_engine() is None and len(ax.figure.axes) == 1:
        ax.figure.subplots_adjust(right=0.84)
        thickness = 0.035 * (1 if stretched else max(height / width, 1))
        home = {"cax": ax.inset_axes((1.03, 0, thickness, 1))}
    ax.figure.colorbar(image, label=label, extend=ends.get(cut, "both"), **home)
    ax.set(xlabel=picture.axis_labels[0], ylabel=picture.axis_labels[1])
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(3 if height > 1.3 * width else 5))
    ax.set_autoscale_on(False)


def draw_rivers(ax: Any, segments: Floats) -> None:
    """Segments of shape (n, 2, 2); those of no length are points."""
    ax.add_collection(
        LineCollection(
            list(segments),
            colors=_RIVER_BLUE,
            linewidths=1.8,
            capstyle="round",
            clip_on=False,
            zorder=3,  # above the frame, on which a straight side lies
        )
    )


def draw_places(ax: Any, places: Mapping[str, Any], marker: str, colour: str) -> None:
    if not places:
        return
    x, y = np.array(list(places.values())).T
    ax.plot(x, y, marker, color=colour, mec="black", ms=6, clip_on=False, zorder=5)
    if len(places) <= _MOST_LABELS:
        # Points above one another share a label. Wells are named below, other points above.
        offset = {"xytext": (5, -11 if marker == "v" else 5), "textcoords": "offset points"}
        for at in dict.fromkeys(map(tuple, places.values())):
            names = ", ".join(literal(name) for name in places if tuple(places[name]) == at)
            ax.annotate(names, at, fontsize=8, path_effects=_HALO, zorder=6, **offset)


def draw_lines(
    ax: Any, x: Floats, lines: Mapping[str, Floats], labels: tuple[str, str]
) -> dict[str, Any]:
    """The first few lines, with a legend. Returns the colour of each."""
    drawn = {name: ax.plot(x, y, lw=1.6)[0] for name, y in list(lines.items())[:10]}
    if drawn:
        ax.legend(drawn.values(), [literal(name) for name in drawn], frameon=False, fontsize=9)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.margins(x=0)
    ax.locator_params(nbins=5)
    ax.spines[["top", "right"]].set_visible(False)
    return {name: line.get_color() for name, line in drawn.items()}


def draw_dots(ax: Any, x: Sequence[float] | Floats, y: Any, colour: Any, readings: bool) -> None:
    """Response times as rings; measured readings as small dots."""
    style = {"ms": 3, "alpha": 0.6, "mew": 0} if readings else {"ms": 6, "mfc": "white"}
    ax.plot(x, y, "o", color=colour, **style)
