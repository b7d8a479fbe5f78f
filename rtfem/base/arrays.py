"""Array types, and slices that bound the memory of vectorised work."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Complexes = NDArray[np.inexact[Any]]  # real where they can be
Mask = NDArray[np.bool_]


def chunks(count: int, size: int = 65_536) -> Iterator[slice]:
    """Slices that cover `range(count)`; one empty slice if `count` is zero."""
    for start in range(0, max(count, 1), size):
        yield slice(start, min(start + size, count))
