"""What the mapped change stands for, and the words for it."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from rtfem.response.timing import Periodic, Timing, is_record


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


@dataclass(frozen=True)
class Recovery(Subject):
    """After a stress that ends where it began, the time is that of recovery from the peak."""

    maps = ("response_time", "peak_change")

    def summary(self) -> dict[str, Any]:
        return {"record": "ends"}

    def share_reached(self, share: str) -> str:
        return f"The head has recovered by {share} of its peak"


@dataclass(frozen=True)
class Cycle(Subject):
    """Under a stress that repeats, the time is that until each period is like the last."""

    maps = ("response_time", "cycle_range", "cycle_lag")

    def summary(self) -> dict[str, Any]:
        return {"record": "repeats"}

    def share_reached(self, share: str) -> str:
        return f"The head has come {share} of the way to its steady cycle"

    def is_within(self, amount: str) -> str:
        return f"The head is within {amount} of its steady cycle everywhere"


def scenario_subject(timings: list[Timing]) -> Subject:
    if any(isinstance(timing, Periodic) for timing in timings):
        return Cycle()
    return Recovery() if is_record(timings) else Subject()


def subject_of(summary: dict[str, Any]) -> Subject:
    if "record" in summary:
        return Cycle() if summary["record"] == "repeats" else Recovery()
    return Capture(summary["capture"]) if "capture" in summary else Subject()
