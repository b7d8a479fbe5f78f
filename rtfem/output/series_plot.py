"""Pictures of measured series."""

import textwrap
from collections.abc import Mapping
from math import ceil, isfinite
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtfem.base.arrays import Floats
from rtfem.series import SeriesResponse

_READINGS, _FIT, _TIME, _OTHER = "#2b6c9e", "#222222", "#c8501e", "#6b6b6b"
_MOST_DRAWN = 200_000  # readings


def plot_series(response: SeriesResponse, ax: Axes | None = None, *, title: str = "") -> Axes:
    """Draw a measured series with its fitted curve and its times, or with its verdict.

    Parameters
    ----------
    response
        What `series_response` returned.
    ax
        The axes to draw on; by default those of a new pyplot figure.
    title
        Such as the name of the well.

    Returns
    -------
    matplotlib.axes.Axes
        Those that were drawn on.
    """
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    size = 4 if len(response.times) < 300 else 1.5
    shown = slice(None, None, len(response.times) // _MOST_DRAWN + 1)
    ax.plot(
        response.times[shown],
        response.heads[shown],
        "o",
        ms=size,
        mew=0,
        color=_READINGS,
        label="readings",
    )
    if response.status == "ok":
        _draw_fit(response, ax)
    if len(response.spike_times):
        limits = ax.get_ylim()  # a spike far outside is marked at the edge
        heads = np.clip(response.spike_heads, *limits)
        style: dict[str, Any] = {"color": _OTHER, "ms": 4, "clip_on": False}
        ax.plot(response.spike_times, heads, "x", label="spikes, left out", **style)
        ax.set_ylim(limits)
    if _crowds_early(response.times):
        ax.set_xscale("log", nonpositive="mask")
        first = response.times[response.times > 0][0]
        ax.set_xlim(first / 1.5, max(response.times[-1], response.fit_times.max(initial=0)) * 1.1)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_xlabel(_with_unit("time since the start", response.time_unit), parse_math=False)
    ax.set_ylabel(_with_unit("head", response.length_unit), parse_math=False)
    lines = [textwrap.shorten(title, 70), *textwrap.wrap(headline(response), 72)]
    ax.set_title("\n".join(filter(None, lines)), loc="left", fontsize=10, parse_math=False)
    if response.status == "ok":
        rises = response.head_change > 0
        ax.legend(loc="lower right" if rises else "upper right", fontsize=8, framealpha=0.9)
    ax.grid(alpha=0.2)
    return ax


def save_series_figure(responses: Mapping[str, SeriesResponse], path: Path) -> None:
    """Write a panel for each series."""
    across = 1 if len(responses) == 1 else 2
    down = ceil(len(responses) / across)
    figure = Figure(figsize=(6.6 * across, 4.2 * down), layout="constrained")
    for place, (name, response) in enumerate(responses.items(), 1):
        plot_series(response, figure.add_subplot(down, across, place), title=name)
    figure.savefig(path, dpi=130)


def headline(response: SeriesResponse) -> str:
    """The answer in a sentence."""
    if response.status != "ok":
        return response.verdict
    low, high = (three_digits(end) for end in response.interval)
    time = time_text(response.response_time, response.time_unit)
    share = f"{100 * (1 - response.tolerance):.10g} %"
    return f"{share} of the change after {time} (90 % interval: {low} to {high})."


def time_text(time: float, unit: str | None) -> str:
    if unit is None or not isfinite(time):
        return three_digits(time)
    return f"{three_digits(time)} {unit}{'' if unit in ('ms', 's', 'min') else 's'}"


def three_digits(value: float) -> str:
    if not isfinite(value):
        return "undefined"
    return f"{value:.0f}" if 99.95 <= abs(value) < 1e7 else f"{value:#.3g}"


def _draw_fit(response: SeriesResponse, ax: Axes) -> None:
    times, heads = response.fit_times, response.fit_heads
    # An interval that reaches far beyond must not squeeze the readings into a corner.
    end = min(times[-1], 3 * max(response.response_time, response.times[-1]))
    inside = (times >= response.times[0]) & (times <= response.times[-1])
    shown = times <= end
    ax.plot(times[shown], heads[shown], "--", color=_FIT, lw=0.9)
    ax.plot(times[inside], heads[inside], color=_FIT, lw=1.1, label="fit (dashed: extrapolated)")
    ax.axhline(response.final_head, color=_OTHER, lw=0.8, label="final head")
    low, high = response.interval
    ax.axvspan(low, min(high, end), color=_TIME, alpha=0.15, lw=0, label="90 % interval")
    ax.axvline(response.response_time, color=_TIME, label="response time")
    if not response.moments:
        return
    formula = f"moment formula, k = {response.order}"
    ax.axvline(response.response_time_moments, color=_TIME, ls=":", label=formula)
    ax.axvline(response.mean_action_time, color=_OTHER, ls="-.", lw=0.9, label="mean action time")


def _crowds_early(times: Floats) -> bool:
    """Whether readings were taken ever more rarely, as in a pumping test."""
    return len(times) > 4 and bool(np.median(times) < 0.2 * times[-1]) and times[-1] > 0


def _with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({unit})" if unit else label
