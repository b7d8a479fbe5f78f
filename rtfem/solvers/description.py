"""What a result says of its model, apart from the times. All of it is saved as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from rtfem.base.arrays import Floats
from rtfem.base.readings import Reading


@dataclass(frozen=True, kw_only=True)
class Description:
    """The same on every rank."""

    units: dict[str, str]  # of "length" and "time"
    length_squared_over_diffusivity: float
    versions: dict[str, str] = field(default_factory=dict)  # of the discretisation's libraries
    #: The observation points: the place `at` of each, and the summary of any `measured` series.
    points: dict[str, dict[str, Any]] = field(default_factory=dict)
    records: dict[str, dict[str, Any]] = field(default_factory=dict)  # those series themselves
    wells: dict[str, list[float]] = field(default_factory=dict)  # a point of each
    inputs: Sequence[Sequence[str]] = ()  # each table's name, and what it states in words
    readings: Sequence[Reading] = ()
    #: The flows that are part of another, as a reach is of its river, and the name of that one.
    flow_parts: dict[str, str] = field(default_factory=dict)
    #: Line segments, shape (n, 2, 3), that draw each boundary with a head.
    boundary_lines: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What became of this rank's unknowns."""

    before: Floats
    after: Floats
    peak_change: Floats  # the largest on the way, at the places of the grid
    linearised: bool = False  # `after` is then only what the tangent at `before` gives


@dataclass(frozen=True)
class Section:
    """A part of the report. The terminal shows its sentences too."""

    title: str
    sentences: Sequence[str] = ()
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[str | float | None]] = ()


@dataclass(frozen=True)
class Review:
    """What a discretisation has to say of an outcome. The same on every rank."""

    warnings: Sequence[str] = ()
    summary: dict[str, Any] = field(default_factory=dict)  # further entries of `summary.json`
    sections: Sequence[Section] = ()
