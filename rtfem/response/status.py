"""What to make of the response time at a place."""

from enum import IntEnum


class Status(IntEnum):
    """The codes of the `status` field. The summary spells them in lower case."""

    OK = 0
    #: The head ends where it began, so no share of its change exists. The time is NaN.
    NO_CHANGE = 1
    #: The head overshoots or turns back on its way. The time is the last crossing.
    NON_MONOTONE = 2
    #: The estimated error of the time exceeds the accuracy that was asked for.
    NOT_CONVERGED = 3
    #: With ``method="moments"``: Carr and Simpson's formula has no value. The time is NaN.
    UNDEFINED = 4
    #: The ground is dry, or nearly, before the change or after it. The time is NaN.
    DRY = 5
