"""A stress that changes, and how it does so in time."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.response.timing import STEP, Exponential, Periodic, Piecewise, Timing

#: A number, a callable on points of shape (3, n), a DOLFINx Function, a UFL expression,
#: or a Raster, Column or MeshField.
type Value = Any

MAX_SCHEDULE_ROWS = 5000
_LONGEST_TIME = 1e30  # in any unit; the moments of longer ones overflow


@dataclass(frozen=True)
class Schedule:
    """The share of a change that has been made at each time.

    The share is 0 before the first time and must end at 1, or at 0 again for a stress that
    passes. In between it may fall, or leave that range. It is linear between the times, and jumps
    where a time repeats.

    Parameters
    ----------
    times
        Counted from the start of the change, and never falling.
    fractions
        The share at each of them: 0 stands for `before`, and 1 for `after`.
    stepwise
        Hold each share until the next time, as stress periods do.
    repeat
        The period with which the shares repeat for ever, from time zero. They may then end
        anywhere: the last leads on to the first.
    start
        The date of time zero, such as "2024-04-01", by which peaks get their dates.

    Examples
    --------
    A well that pumps for 90 days once, and one that does so every year:

    >>> once = rtfem.Schedule([0, 90], [1, 0], stepwise=True)
    >>> yearly = rtfem.Schedule([0, 90], [1, 0], stepwise=True, repeat=365.25)
    >>> rate = rtfem.Change(0, -500, schedule=yearly)
    """

    times: ArrayLike
    fractions: ArrayLike
    _: KW_ONLY
    stepwise: bool = False
    repeat: float | None = None
    start: Any = None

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
        if self.repeat is not None:
            _check_period(self.repeat, times)
        elif min(abs(fractions[-1] - 1), abs(fractions[-1])) > 1e-9 or not fractions.any():
            raise InputError(
                "a schedule must end with the whole change made, at 1, or come back to 0. "
                f"This one ends at {fractions[-1]:g}."
            )
        else:
            fractions = np.append(fractions[:-1], abs(fractions[-1].round()))
        if self.start is not None:
            try:
                object.__setattr__(self, "start", str(np.datetime64(self.start, "s")))
            except ValueError:
                raise InputError(
                    f"a schedule's start must be a date, not {self.start!r}."
                ) from None
        object.__setattr__(self, "times", tuple(times.tolist()))
        object.__setattr__(self, "fractions", tuple(fractions.tolist()))

    @cached_property
    def _timing(self) -> Timing:
        times, fractions = np.array(self.times), np.array(self.fractions)
        if self.repeat is not None:
            return _periodic(times, fractions, self.repeat, self.stepwise, self.start)
        # Rows after the change is complete would only stretch its time scale.
        count = np.flatnonzero(np.append(0.0, fractions) != fractions[-1])[-1] + 1
        times, fractions = times[:count], fractions[:count]
        if self.stepwise:
            times, fractions = times.repeat(2)[1:], fractions.repeat(2)[:-1]
        if times[-1] == 0:
            return STEP if fractions[-1] else Piecewise((0.0, 0.0), (0.0, 0.0))
        return Piecewise((0.0, times[0], *times), (0.0, 0.0, *fractions), self.start)


def _check_period(period: Any, times: Floats) -> None:
    if not (isinstance(period, Real) and 0 < float(period) <= _LONGEST_TIME):
        raise InputError(f"a schedule's repeat must be a time above 0, not {period!r}.")
    if times[0] >= period or times[-1] - times[0] > float(period) * (1 + 1e-9):
        raise InputError(
            f"the schedule runs from {times[0]:g} to {times[-1]:g}, but repeats every {period:g}. "
            "Give the rows of one period, starting within the first."
        )


def _periodic(times: Floats, shares: Floats, period: float, stepwise: bool, start: Any) -> Periodic:
    """One period from time zero, cut out of three in a row."""
    times = np.maximum.accumulate(np.concatenate([times - period, times, times + period]))
    shares = np.tile(shares, 3)
    if stepwise:
        times, shares = times.repeat(2)[1:], shares.repeat(2)[:-1]
    first, last = np.searchsorted(times, [0.0, period])
    # The share just before a period ends, and so just before the next begins.
    last = min(last, len(times) - 1)
    closing = float(np.interp(period, times[last - 1 : last + 1], shares[last - 1 : last + 1]))
    phases = (0.0, *times[first:last].tolist(), float(period))
    return Periodic(phases, (closing, *shares[first:last].tolist(), closing), start)


@dataclass(frozen=True)
class Change:
    """A stress that goes from one value to another, starting at time zero.

    It changes at once, unless one of the keywords says otherwise.

    Parameters
    ----------
    before
        Its value until time zero, which sets the steady state at the start.
    after
        Its value in the end; or where the `schedule` has a share of 1.
    ramp
        The time over which it changes linearly.
    timescale
        The time constant with which it approaches `after` exponentially.
    schedule
        The share of the change that has been made at each time.

    Examples
    --------
    >>> pump_starts = rtfem.Change(0, -1500)
    >>> recharge_fades = rtfem.Change(4e-4, 3e-4, timescale=730)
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
