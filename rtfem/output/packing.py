"""Arrays as short text, which `templates/unpack.js` reads.

Whole numbers are differenced, folded to positive ones, split into planes of bytes and deflated.
A float is the whole number of its leading bits in single precision.
"""

import zlib
from base64 import b64encode
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints


def packed_integers(values: Ints) -> dict[str, Any]:
    first: Any = np.diff(values.ravel().astype(np.int32), prepend=np.int32(0))
    second: Any = np.diff(first, prepend=np.int32(0))
    bits = [np.log1p(np.abs(each[::37].astype(float))).sum() for each in (first, second)]
    order, differences = (1, first) if bits[0] <= bits[1] else (2, second)
    folded = ((differences << 1) ^ (differences >> 31)).view(np.uint32).astype("<u4", copy=False)
    width = max((int(folded.max(initial=0)).bit_length() + 7) // 8, 1)
    planes = folded.view(np.uint8).reshape(-1, 4).T[:width].tobytes()
    # Differences repeat only in runs, so that a search for longer matches would be wasted.
    deflater = zlib.compressobj(1, strategy=zlib.Z_RLE)
    text = b64encode(deflater.compress(planes) + deflater.flush()).decode()
    return {"bytes": text, "width": width, "order": order}


def packed_floats(values: Floats, digits: int) -> dict[str, Any]:
    """Good to this many significant digits, and a little more."""
    leading, shift = _leading_bits(values, digits)
    return {**packed_integers(leading), "shift": shift}


def as_unpacked(values: Floats, digits: int) -> Floats:
    """What the page will read of `packed_floats`."""
    leading, shift = _leading_bits(values, digits)
    return (leading << shift).view(np.float32).astype(float)


def _leading_bits(values: Floats, digits: int) -> tuple[Ints, int]:
    shift = max(23 - int(3.33 * digits + 3), 1)
    with np.errstate(over="ignore", under="ignore"):
        single = np.where(np.isfinite(values), values + 0.0, np.nan).astype(np.float32)
    return (single.view(np.int32) + (1 << shift - 1)) >> shift, shift
