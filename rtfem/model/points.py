"""Wells and observation points."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

from rtfem.model.changes import Change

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
    screen
        In 3D, the elevations between which it is open. The rate is shared along the screen in
        proportion to the horizontal conductivity.
    depth
        The same, as two depths below the top of the mesh.
    """

    at: float | Sequence[float]
    rate: float | Change
    _: KW_ONLY
    screen: Sequence[float] | None = None
    depth: Sequence[float] | None = None


@dataclass(frozen=True)
class Observation:
    """A place to report on. Plain coordinates will do where nothing more is needed.

    Parameters
    ----------
    depth
        In 3D, its depth below the top of the mesh; `at` is then x and y alone.
    measured
        From `series_response`, in the model's units: timed at the model's tolerance, and set
        beside the modelled time.
    """

    at: float | Sequence[float]
    _: KW_ONLY
    depth: float | None = None
    measured: "SeriesResponse | None" = None


def measured_record(measured: "SeriesResponse") -> dict[str, Any]:
    """What a result keeps: readings for the hydrograph, and the times for other tolerances."""
    stride = len(measured.times) // _MOST_READINGS + 1
    return {
        "times": measured.times[::stride],
        "changes": (measured.heads - measured.initial_head)[::stride],
        "times_by_tolerance": measured.times_by_tolerance,
    }
