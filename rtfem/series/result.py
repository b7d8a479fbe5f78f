"""What a measured series says about its response time."""

from dataclasses import dataclass, field, fields
from math import nan
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.files import plain
from rtfem.base.readings import Reading


def _none() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False, kw_only=True)
class SeriesResponse:
    """The response time of a measured series. A number that does not exist is NaN.

    Attributes
    ----------
    status
        "ok", or why there is no number: "no_steady_state", "no_change", "too_fast" or
        "too_few_readings".
    verdict
        The same in a sentence, with the reason.
    response_time, interval
        The best estimate of the time until `tolerance` of the change remains, and a 90 % interval
        for it, calibrated on simulated records of aquifers that are not among the type curves.
    times_by_tolerance
        Rows of another tolerance, and its interval's start, best estimate and interval's end.
    response_time_moments, order
        The formula of Carr and Simpson, RT(k, δ), and its k.
    moments
        The raw moments M_0 = 1, M_1, ... M_k. A curve with a slowly decaying tail has none.
    mean_action_time, variance_of_action_time
        M_1 and M_2 − M_1².
    initial_head, final_head
        As given, or else as fitted.
    coverage
        The share of the change that has happened by the last reading.
    scatter
        The root mean square of the readings about the fit.
    times, heads
        The readings of the event, with times since its start. Spikes are not among them.
    spike_times, spike_heads
        Readings that were left out as spikes.
    fit_times, fit_heads
        The fitted curve, from the start to beyond the response time.
    time_unit, length_unit
        Of all times and heads here; None where they are those of the numbers given.
    warnings
        What was assumed or left out, and what weakens the result.
    reading
        How the file was read, if the heads came from one.
    """

    status: str
    verdict: str
    tolerance: float
    response_time: float = nan
    interval: tuple[float, float] = (nan, nan)
    times_by_tolerance: Floats = field(default_factory=_none, repr=False)
    response_time_moments: float = nan
    order: int | None = None
    moments: tuple[float, ...] = ()
    mean_action_time: float = nan
    variance_of_action_time: float = nan
    initial_head: float = nan
    final_head: float = nan
    coverage: float = nan
    scatter: float = nan
    times: Floats = field(default_factory=_none, repr=False)
    heads: Floats = field(default_factory=_none, repr=False)
    spike_times: Floats = field(default_factory=_none, repr=False)
    spike_heads: Floats = field(default_factory=_none, repr=False)
    fit_times: Floats = field(default_factory=_none, repr=False)
    fit_heads: Floats = field(default_factory=_none, repr=False)
    time_unit: str | None = None
    length_unit: str | None = None
    warnings: tuple[str, ...] = ()
    reading: Reading | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for attribute in fields(self):
            if isinstance(value := getattr(self, attribute.name), np.ndarray):
                value.flags.writeable = False

    @property
    def head_change(self) -> float:
        """The final head less the initial head."""
        return self.final_head - self.initial_head

    def summary(self) -> dict[str, Any]:
        """The figures, as `rtfem series` writes them to summary.json.

        Returns
        -------
        dict
            With None for a number that does not exist.
        """
        return plain(
            {
                "response_time": self.response_time,
                "response_time_moments": self.response_time_moments,
                "mean_action_time": self.mean_action_time,
                "variance_of_action_time": self.variance_of_action_time,
                "steady_head": self.final_head,
                "head_change": self.head_change,
                "status": self.status,
                "verdict": self.verdict,
                "tolerance": self.tolerance,
                "interval": self.interval if self.status == "ok" else None,
                "coverage": self.coverage,
                "order": self.order,
                "moments": self.moments,
                "initial_head": self.initial_head,
                "scatter": self.scatter,
                "readings": len(self.times),
                "spikes": len(self.spike_times),
                "warnings": self.warnings,
            }
        )
