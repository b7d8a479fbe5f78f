"""An accurate result of rtfem, against which quicker runs of either program are measured."""

from pathlib import Path

import h5py
import numpy as np


def field(result: Path, name: str) -> np.ndarray:
    # Not rtfem.load, which would start MPI in the process that launches mpirun.
    with h5py.File(result / "fields.h5") as file:
        return file[f"fields/{name}"][()]


class Judge:
    """It counts the converged cells that change by over a hundredth of the typical change."""

    def __init__(self, result: Path) -> None:
        times, change = field(result, "response_time"), np.abs(field(result, "head_change"))
        self.typical_change = float(np.median(change[times > 0]))
        self._counted = (times > 0) & (change > 0.01 * self.typical_change)
        self._counted &= field(result, "status") == 0
        self.times = times[self._counted]

    def differences(self, times: np.ndarray) -> dict[str, float]:
        """Relative, at half and at 99 % of the cells. A missing time is wholly wrong."""
        errors = np.abs(times[self._counted] / self.times - 1)
        median, most = np.quantile(np.nan_to_num(errors, nan=1.0), [0.5, 0.99])
        return {"difference_median": median, "difference_99": most}
