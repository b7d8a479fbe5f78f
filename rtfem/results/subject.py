"""What the mapped change stands for, and the words for it."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np


@dataclass(frozen=True)
class Subject:
    """A change of head, unless a subclass says otherwise."""

    noun: ClassVar[str] = "head"
    #: The fields that get a picture and a raster.
    maps: ClassVar[tuple[str, ...]] = ("response_time",)
    #: Whether heads and flows are the model's own, and worth telling.
    is_scenario: ClassVar[bool] = True

    def fields(self, fields: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return fields

    def summary(self) -> dict[str, Any]:
        """Its entries of `summary.json`, from which `subject_of` knows it again."""
        return {}

    def amount(self, number: str, length: str) -> str:
        return f"{number} {length}"

    def label(self, length: str) -> str:
        return f"head change ({length})"

    def share_reached(self, share: str) -> str:
        return f"{share} of the change has happened"

    def is_within(self, amount: str) -> str:
        return f"The head is within {amount} of steady everywhere"


@dataclass(frozen=True)
class Capture(Subject):
    """After a unit step in the head of `source`, a head is the share that it gives to a well."""

    source: str

    noun = "share"
    maps = ("response_time", "capture_fraction")
    is_scenario = False

    def fields(self, fields: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {**fields, "capture_fraction": fields["head_change"]}

    def summary(self) -> dict[str, Any]:
        return {"capture": self.source}

    def amount(self, number: str, length: str) -> str:
        return number

    def label(self, length: str) -> str:
        return "share"

    def share_reached(self, share: str) -> str:
        return f"{share} of the final capture from {self.source} is reached"

    def is_within(self, amount: str) -> str:
        return f"The share from {self.source} is within {amount} of final"


def subject_of(summary: dict[str, Any]) -> Subject:
    return Capture(summary["capture"]) if "capture" in summary else Subject()
