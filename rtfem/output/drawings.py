"""What a figure shows, as plain arrays. The report draws it as SVG, and `plots` with matplotlib."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Mask

MOST_LABELS = 12
MOST_CURVES = 10


@dataclass(frozen=True, eq=False)
class Frame:
    """A box in the plane, and its pixels with the top row first."""

    low: Floats
    high: Floats
    shape: tuple[int, int]
    axis_labels: tuple[str, str]

    @property
    def steps(self) -> Floats:
        """A pixel's width and height."""
        return (self.high - self.low) / self.shape[::-1]

    @property
    def north_west(self) -> tuple[float, float]:
        return self.low[0], self.high[1]

    @property
    def stretch(self) -> float:
        """How many times the height is exaggerated, since pixels are shown square."""
        ratio = float(self.steps[0] / self.steps[1])
        return 1.0 if abs(ratio - 1) < 0.05 else ratio

    def in_pixels(self, points: Any) -> Floats:
        """Columns and rows, from the top left corner."""
        return (np.asarray(points)[..., :2] - self.north_west) / (self.steps * [1, -1])


@dataclass(frozen=True)
class ColourScale:
    low: float
    high: float
    logarithmic: bool = False

    def position(self, values: Any) -> Floats:
        """From 0 at the low end to 1 at the high one."""
        values = np.clip(values, self.low, self.high)
        if self.logarithmic:
            return np.log(values / self.low) / np.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)

    def exceeded_by(self, values: Floats) -> tuple[bool, bool]:
        """Whether some values are clearly below it, and whether some are above."""
        below, above = self.low - 0.01 * abs(self.low), self.high + 0.01 * abs(self.high)
        return bool((values < below).any()), bool((values > above).any())


@dataclass(frozen=True, eq=False)
class Map:
    """A field on pixels. NaN inside the model is undefined."""

    frame: Frame
    values: Floats
    inside: Mask
    uncounted: Mask  # where the head changes too little to count for the longest time
    label: str
    scale: ColourScale
    rivers: Sequence[Floats] = ()  # segments of shape (n, 2, 2); those of no length are points
    points: Mapping[str, Any] = field(default_factory=dict)
    wells: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    values: Floats
    ring: tuple[float, float] | None = None  # at its response time
    readings: tuple[Floats, Floats] | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    x: Floats
    curves: Sequence[Curve]
    axis_labels: tuple[str, str]


def labels_of(places: Mapping[str, Any]) -> dict[tuple[float, ...], str]:
    """Places above one another share a label, and a crowd gets none."""
    labels: dict[tuple[float, ...], list[str]] = {}
    for name, at in places.items() if len(places) <= MOST_LABELS else ():
        labels.setdefault(tuple(at), []).append(shortened(name, 40))
    return {at: ", ".join(names) for at, names in labels.items()}


def shortened(text: str, most: int = 100) -> str:
    """A user's text on one line of bounded length."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text[: most + 1])
    return printable if len(printable) <= most else printable[: most - 1] + "…"
