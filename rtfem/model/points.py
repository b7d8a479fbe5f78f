"""Wells and observation points."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

from rtfem.base.errors import InputError

if TYPE_CHECKING:
    from rtfem.series import SeriesResponse

_MOST_READINGS = 500


@dataclass(frozen=True)
class Well:
    """A well. A positive rate adds water, so pumping is negative.

    Parameters
    ----------
    at
        Its coordinates; x and y alone if it has a screen.
    rate
        A number or a `Change`.
    screen
        In 3D, the elevations between which it is open. The rate is shared along the screen in
        proportion to the horizontal conductivity.
    depth
        The same, as two depths below the top of the mesh.
    cell
        In a `ModflowModel`, in place of `at`: such as (layer, row, column), counted from 1 as in
        the model's files. Among several models, the name of one comes first.
    layer
        In a `ModflowModel`, its layer from 1; `at` is then x and y alone.
    """

    at: Any = None
    rate: Any = None
    _: KW_ONLY
    screen: Sequence[float] | None = None
    depth: Sequence[float] | None = None
    cell: Sequence[int | str] | None = None
    layer: int | None = None

    def __post_init__(self) -> None:
        if self.rate is None:
            raise InputError("a well needs a rate.")


@dataclass(frozen=True)
class Observation:
    """A place to report on. Plain coordinates will do where nothing more is needed.

    Parameters
    ----------
    at
        Its coordinates.
    depth
        In 3D, its depth below the top of the mesh; `at` is then x and y alone.
    measured
        From `series_response`, in the model's units: timed at the model's tolerance, and set
        beside the modelled time.
    cell, layer
        As for a `Well`.
    """

    at: Any = None
    _: KW_ONLY
    depth: float | None = None
    measured: "SeriesResponse | None" = None
    cell: Sequence[int | str] | None = None
    layer: int | None = None


def measured_record(measured: "SeriesResponse") -> dict[str, Any]:
    """What a result keeps: readings for the hydrograph, and the times for other tolerances."""
    stride = len(measured.times) // _MOST_READINGS + 1
    return {
        "times": measured.times[::stride],
        "changes": (measured.heads - measured.initial_head)[::stride],
        "times_by_tolerance": measured.times_by_tolerance,
    }
