"""How a user's file was read, so that a misreading shows."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Reading:
    """One use of one file. What does not apply to it stays empty."""

    key: str  # of the case, such as "aquifer.recharge"
    file: str  # its name, as the user gave it
    part: str = ""  # such as "column 'Q'", "band 2" or "layer 'rivers'"
    unit: str = ""
    unit_source: str = ""  # such as "the column's name", "the key `unit`" or "assumed"
    sign: str = ""  # such as "depths, counted downward"
    time_zone: str = ""
    crs: str = ""
    low: float | None = None  # the range of its values, in `unit`
    high: float | None = None
