"""The units of a model."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Units:
    """The units that all numbers of a model are in. They label results and convert nothing.

    Parameters
    ----------
    length
        Such as "m" or "ft".
    time
        Such as "day" or "s".
    """

    length: str = "m"
    time: str = "day"
