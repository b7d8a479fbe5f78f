"""Colours, and a scale of them that fits a field."""

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.parallel import bounds, summed
from rtfem.output.drawings import ColourScale
from rtfem.results.data import ResultData

UNDEFINED_GREY, RIVER_BLUE, WELL_RED = "#b8b8b8", "#18a5f0", "#f0503c"
#: Even steps along viridis, by van der Walt and Smith (CC0).
RAMP = (
    *("#440154", "#48186a", "#472d7b", "#424086", "#3b528b", "#33638d", "#2c728e", "#26828e"),
    *("#21918c", "#1fa088", "#28ae80", "#3fbc73", "#5ec962", "#84d44b", "#addc30", "#d8e219"),
    "#fde725",
)
#: Of curves, and of the codes of a status.
DISTINCT = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd"),
    *("#8c564b", "#e377c2", "#7f7f7f", "#bcbd22", "#17becf"),
)
SHADES = 254


def palette() -> bytes:
    """Red, green and blue of each of the `SHADES`, and then of the grey of what is undefined."""
    steps = np.array([list(bytes.fromhex(colour[1:])) for colour in RAMP])
    at = np.linspace(0, len(RAMP) - 1, SHADES)
    shades = np.column_stack([np.interp(at, np.arange(len(RAMP)), part) for part in steps.T])
    return shades.round().astype(np.uint8).tobytes() + bytes.fromhex(UNDEFINED_GREY[1:])


def scale_of_most(values: Floats) -> ColourScale:
    """For all but the outermost of these values, such as those at a well."""
    known = values[np.isfinite(values)]
    some = known[:: len(known) // 20_000 + 1]
    low, high = np.quantile(some, [0.002, 0.998]) if len(some) else (0.0, 1.0)
    return ColourScale(*_widened(float(low), float(high)))


def scale_of_times(times: Floats) -> ColourScale:
    """As `scale_of_most`, but logarithmic where they span much."""
    times = times[times > 0]
    scale = scale_of_most(times)
    is_wide = bool(len(times) and np.quantile(times, 0.25) < scale.high / 20)
    return ColourScale(max(scale.low, 1e-4 * scale.high), scale.high, is_wide)


def _widened(low: float, high: float) -> tuple[float, float, bool]:
    is_level = high - low <= 1e-9 * abs(high)
    return (low - 0.5, high + 0.5, False) if is_level else (low, high, False)


def colour_limits(data: ResultData, name: str, values: Floats) -> tuple[float, float, bool]:
    """The ends of a colour scale, and whether it should be logarithmic. Collective."""
    solution = data.solution
    finite = np.isfinite(values)
    low, high = (float(end[0]) for end in bounds(solution.grid.comm, values[finite, None]))
    if not low <= high:
        return 0.0, 1.0, False
    headline = data.summary.get(name)
    if not (isinstance(headline, dict) and (headline.get("max") or 0) > 0):
        if name == "capture_fraction":
            return 0.0, 1.0, False
        return _widened(low, high)
    # Positive times: the few nodes at a well, and where nothing changes, must not take the scale.
    high = headline["max"]
    finite &= values > 0  # within an absolute tolerance from the start
    edges = high * np.geomspace(1e-6, 1, 601)
    bins = np.minimum(np.searchsorted(edges, values[finite]), 600)
    weights = np.bincount(bins, solution.volumes[finite], 601).astype(float)
    below = np.cumsum(summed(solution.grid.comm, weights))
    low, quartile = (float(edges[np.argmax(below >= share * below[-1])]) for share in (0.002, 0.25))
    return min(low / 1.03, 0.98 * high), high, quartile < high / 20
