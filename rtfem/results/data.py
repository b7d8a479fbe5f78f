"""Everything that the files and figures of a result are made from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.model.settings import Settings
from rtfem.response.status import Status
from rtfem.results import curves
from rtfem.results.maps import TimeFields, suffixes
from rtfem.results.solution import Solution

_DECADES = 4


@dataclass(frozen=True, eq=False)
class ResultData:
    solution: Solution
    settings: Settings
    fields: dict[str, np.ndarray]
    summary: dict[str, Any]
    nodes: TimeFields

    def _times(self, entries: list[dict[str, Any]]) -> Floats:
        """From zero to past the last of these response times."""
        transient = self.solution.transient
        known = [entry["response_time"] or 0.0 for entry in entries]
        end = 1.25 * max(known, default=0.0) or curves.settling_time(self.solution)
        end += 2 * transient.period
        asked = [0.0, *self.settings.snapshot_times, self.settings.horizon or 0.0]
        return np.union1d(curves.spread_times(transient, end, _DECADES), asked)

    @cached_property
    def hydrographs(self) -> curves.Curves:
        """Collective."""
        times = self._times(list(self.summary["points"].values()))
        return _where_known(curves.head_curves(self.solution, self.solution.points, times))

    @cached_property
    def flows(self) -> curves.Curves:
        times = self._times([*self.summary["boundaries"].values(), self.summary["storage"]])
        return _where_known(curves.flow_curves(self.solution, times))

    def trusted(self, name: str) -> Floats:
        """A field for pictures and rasters, which have no status: NaN where a time is in doubt."""
        values = self.fields[name].astype(float)
        suffix = name.removeprefix("response_time")
        if suffix in suffixes(self.settings.tolerances) and self.solution.has_transient:
            doubtful = self.fields["status"] == Status.NOT_CONVERGED
            values[doubtful & (self.fields[f"response_time_error{suffix}"] > 0.01)] = np.nan
        return values

    @property
    def flow_unit(self) -> str:
        """A 1D model is a strip of unit width."""
        units = self.summary["units"]
        return (
            f"{units['length']}{'²' if len(self.solution.grid.axes) == 1 else '³'}/{units['time']}"
        )

    def unit(self, name: str) -> str:
        """Of a field."""
        time, length = self.summary["units"]["time"], self.summary["units"]["length"]
        if name.startswith(("response_time_error", "status")) or name.endswith("_fraction"):
            return ""
        if name.startswith("moment_"):
            return f"{time}^{name.removeprefix('moment_')}"
        is_head = "head" in name or name in ("peak_change", "cycle_mean", "cycle_range")
        return {"variance_of_action_time": f"{time}²"}.get(name, length if is_head else time)


def _where_known(found: curves.Curves) -> curves.Curves:
    """Without the times, mostly the earliest, that the modes at hand do not resolve."""
    keep = found.known.all(axis=0)
    return curves.Curves(
        found.names, found.times[keep], found.values[:, keep], found.known[:, keep]
    )
