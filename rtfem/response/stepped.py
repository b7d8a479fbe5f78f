"""Response times from a transient that arrives one step at a time."""

from collections.abc import Iterable

import numpy as np

from rtfem.base.arrays import Floats


def stepped_times(
    steps: Iterable[tuple[float, Floats]], change: Floats, level: Floats, claimed: Floats
) -> tuple[Floats, Floats]:
    """The last crossing of `level`, and what remains at each row of `claimed` times.

    `steps` gives times and the change made by then. The crossing is NaN where the steps end
    before it. What remains at a response time, as a share of the change, is Carr and Simpson's δ_r.
    """
    times = np.zeros(len(change))
    left = np.where(claimed == 0, np.abs(change), np.nan)
    earlier, before = 0.0, np.abs(change)
    for time, made in steps:
        now = np.abs(change - made)
        # Between steps the decay is taken as exponential, which late in a transient it is.
        with np.errstate(divide="ignore", invalid="ignore"):
            decay = np.log(np.maximum(now, 1e-300) / before)
            falls = np.flatnonzero((before > level) & (now <= level))
            times[falls] = earlier + (time - earlier) * np.log(level / before)[falls] / decay[falls]
            rows, within = np.nonzero((claimed > earlier) & (claimed <= time))
            share = (claimed[rows, within] - earlier) / (time - earlier)
            left[rows, within] = before[within] * np.exp(share * decay[within])
        earlier, before = time, now
    return np.where(before > level, np.nan, times), left
