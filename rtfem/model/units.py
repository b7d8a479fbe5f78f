"""The units of a model."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Units:
    """The units that all numbers of a model are in. They label results and convert nothing."""

    length: str = "m"
    time: str = "day"
