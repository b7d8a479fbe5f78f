"""A stress that changes, and how it does so in time."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtfem.base.errors import InputError
from rtfem.response.timing import STEP, Exponential, Piecewise, Timing

#: A number, a callable on points of shape (3, n), a DOLFINx Function, a UFL expression,
#: or a Raster, Column or MeshField.
type Value = Any

MAX_SCHEDULE_ROWS = 5000
_LONGEST_TIME = 1e30  # in any unit; the moments of longer ones overflow


@dataclass(frozen=True)
class Schedule:
    """The share of a change that has been made at each time.

    The share is 0 before the first time and must end at 1. In between it may fall, or leave
    that range. It is linear between the times, and jumps where a time repeats.

    Parameters
    ----------
    stepwise
        Hold each share until the next time, as stress periods do.
    """

    times: ArrayLike
    fractions: ArrayLike
    _: KW_ONLY
    stepwise: bool = False

    def __post_init__(self) -> None:
        if np.asarray(self.times).dtype.kind not in "iuf":
            raise InputError(
                "a schedule's times are numbers in the model's unit of time, counted from the "
                "start of the change. Convert dates and durations first."
            )
        times, fractions = (np.asarray(values, float) for values in (self.times, self.fractions))
        if times.ndim != 1 or times.shape != fractions.shape or not len(times):
            raise InputError("a schedule needs one or more times, and one value for each.")
        if len(times) > MAX_SCHEDULE_ROWS:
            raise InputError(
                f"the schedule has {len(times)} rows and the limit is {MAX_SCHEDULE_ROWS}. "
                "Average it over longer periods."
            )
        if not (np.abs([times, fractions]) <= _LONGEST_TIME).all():
            raise InputError("the schedule has a gap or a value that is not finite. Fill it in.")
        backwards = np.diff(times, prepend=0.0) < 0
        if backwards.any():
            raise InputError(
                "a schedule's times count from the start of the change and never fall, but "
                f"row {backwards.argmax() + 1} has {times[backwards][0]:g}."
            )
        if abs(fractions[-1] - 1) > 1e-9:
            raise InputError(
                f"a schedule must end with the whole change made, at 1, not {fractions[-1]:g}."
            )
        object.__setattr__(self, "times", tuple(times.tolist()))
        object.__setattr__(self, "fractions", (*fractions[:-1].tolist(), 1.0))

    @cached_property
    def _timing(self) -> Piecewise:
        times, fractions = np.array(self.times), np.array(self.fractions)
        # Rows after the change is complete would only stretch its time scale.
        count = np.flatnonzero(np.append(0.0, fractions) != 1)[-1] + 1
        times, fractions = times[:count], fractions[:count]
        if self.stepwise:
            times, fractions = times.repeat(2)[1:], fractions.repeat(2)[:-1]
        if times[-1] == 0:
            return STEP
        return Piecewise((0.0, times[0], *times), (0.0, 0.0, *fractions))


@dataclass(frozen=True)
class Change:
    """A stress that goes from one value to another, starting at time zero.

    It changes at once, unless one of the keywords says otherwise.

    Parameters
    ----------
    ramp
        The time over which it changes linearly.
    timescale
        The time constant with which it approaches `after` exponentially.
    schedule
        The share of the change that has been made at each time.
    """

    before: Value
    after: Value
    _: KW_ONLY
    ramp: float | None = None
    timescale: float | None = None
    schedule: Schedule | None = None

    def __post_init__(self) -> None:
        if sum(way is not None for way in (self.ramp, self.timescale, self.schedule)) > 1:
            raise InputError("give a change only one of ramp, timescale and schedule.")
        for name, time in (("ramp", self.ramp), ("timescale", self.timescale)):
            is_number = isinstance(time, Real) and not isinstance(time, np.timedelta64)
            if time is not None and not (is_number and 0 <= time <= _LONGEST_TIME):
                raise InputError(
                    f"a change's {name} must be a time of 0 or more, as a number up to "
                    f"{_LONGEST_TIME:g}, not {time!r}."
                )
        if self.schedule is not None and not isinstance(self.schedule, Schedule):
            raise InputError("a change's schedule must be a Schedule(times, fractions).")


#: A value that stays, or a Change.
type Stress = Value | Change


def timing_of(change: Change) -> Timing:
    if change.schedule is not None:
        return change.schedule._timing
    if change.timescale:
        return Exponential(float(change.timescale))
    return Piecewise((0.0, float(change.ramp or 0)), (0.0, 1.0))
