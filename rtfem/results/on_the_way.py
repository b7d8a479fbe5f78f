"""What the summary says of a point or a flow before its end: at given times, and at its peak."""

from typing import Any

import numpy as np

from rtfem.model.settings import Settings
from rtfem.response.timing import Timing
from rtfem.results.curves import CURVE_ACCURACY
from rtfem.results.solution import Gauges, Solution
from rtfem.tables.unit_names import SECONDS, time_unit


def entries_on_the_way(
    solution: Solution, gauges: Gauges, settings: Settings
) -> list[dict[str, Any]]:
    """`at_times` and `peak` for each gauge that has them."""
    entries: list[dict[str, Any]] = [{} for _ in gauges.names]
    if not (solution.has_transient and entries):
        return entries
    signals, transient, moves = gauges.signals, solution.transient, ~gauges.signals.constant_head
    if settings.times:
        times = np.array(settings.times)
        made = signals.change[:, None] - signals.curves(transient, times)[0]
        for entry, changes in zip(entries, made * (moves[:, None] & (times > 0)), strict=True):
            entry["at_times"] = changes
    if transient.period:
        return entries
    peaks = solution.transient_expansion.finder(signals).peaks(signals)
    sizes, last = np.abs(peaks.change), np.abs(signals.change)
    sure = peaks.error <= CURVE_ACCURACY * sizes
    beyond = (
        sizes - last > np.where(sure, peaks.error, CURVE_ACCURACY * sizes) + 1e3 * signals.noise
    )
    for index in np.flatnonzero(moves & beyond & (sizes > (1 + settings.accuracy) * last)):
        peak = {"change": peaks.change[index], "time": peaks.time[index]}
        if date := _date(solution.timings, peak["time"], solution.description.units["time"]):
            peak["date"] = date
        # A flow that a sudden head drives has no peak but the first instant, which no mode holds.
        entries[index]["peak"] = peak if sure[index] else {**peak, "at_least": True}
    return entries


def _date(timings: list[Timing], time: float, unit: str) -> str | None:
    start, known = next((timing.start for timing in timings if timing.start), None), time_unit(unit)
    if start is None or known is None:
        return None
    return str(np.datetime64(start, "s") + np.timedelta64(round(time * SECONDS[known]), "s"))[:16]
