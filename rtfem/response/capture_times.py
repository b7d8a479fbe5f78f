"""When each of many sums of decays is last at a level: the times to half and to full capture."""

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.response.crossing import cubic_root

#: Beside a straight stream, half the water comes from it after this many times d²S/T:
#: the t at which erfc(√(1/4t)) = 1/2.
HALF_TIME_IN_FACTORS = 1.0990546691588662
_PER_DECADE = 8


def scanned_times(first: float, last: float) -> Floats:
    """Evenly spaced in their logarithm, and at least four."""
    return np.geomspace(first, last, max(int(_PER_DECADE * np.log10(last / first)), 2) + 2)


def last_crossings(sizes: np.ndarray, level: float, times: Floats) -> Floats:
    """The time at which each column of `sizes`, with a row for each of `scanned_times`, is last at
    `level`. It is zero for a column that is below it throughout, and NaN for one that ends above.
    """
    count, columns = len(times), np.arange(sizes.shape[1])
    after = ((sizes > level) * np.arange(1, count + 1, dtype=np.uint8)[:, None]).max(axis=0)
    last = np.clip(after.astype(np.intp) - 1, 0, count - 2)
    first = np.clip(last - 1, 0, count - 4)
    flat = first * sizes.shape[1] + columns
    # A decay is all but straight in its logarithm.
    samples = [
        np.log(np.maximum(sizes.take(flat + i * len(columns)) / level, 1e-6)) for i in range(4)
    ]
    position, _ = cubic_root(samples, (last - first).astype(sizes.dtype))
    found = times[0] * np.exp(np.log(times[1] / times[0]) * (first + position))
    return np.where(after == 0, 0.0, np.where(after == count, np.nan, found))
