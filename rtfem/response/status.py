"""What to make of the response time at a place."""

from enum import IntEnum


class Status(IntEnum):
    """The codes of the `status` field. The summary spells them in lower case.

    Attributes
    ----------
    OK
        0: the time is within the accuracy.
    NO_CHANGE
        1: the head ends where it began, so no share of its change exists. The time is NaN.
    NON_MONOTONE
        2: the head overshoots or turns back on its way. The time is the last crossing.
    NOT_CONVERGED
        3: the estimated error of the time exceeds the accuracy that was asked for.
    UNDEFINED
        4: with ``method="moments"``, Carr and Simpson's formula has no value. The time is
        NaN.
    DRY
        5: the ground is dry, or nearly, before the change or after it. The time is NaN.
    """

    OK = 0
    NO_CHANGE = 1
    NON_MONOTONE = 2
    NOT_CONVERGED = 3
    UNDEFINED = 4
    DRY = 5
