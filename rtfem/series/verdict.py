"""Whether a record earns a number. Times are in its lengths, and heads in units of their range."""

from typing import NamedTuple

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.series.interval import is_undecided
from rtfem.series.posterior import Posterior

FEWEST_READINGS = 8

_LEAST_LOG_ODDS = np.log(10)  # of settling against moving for ever
_LEAST_COVERAGE = 0.6
_MOST_SCATTER = 0.15  # of the change
_MOST_WANDER = 0.05  # the same, for departures from the fit that last
_MOST_REVERSAL = 0.15


class Verdict(NamedTuple):
    status: str
    text: str


TOO_FEW = Verdict(
    "too_few_readings", f"The event has fewer than {FEWEST_READINGS} readings, too few to judge."
)
NO_CHANGE = Verdict("no_change", "The head does not change by more than its noise.")


def is_flat(heads: Floats, initial: float | None) -> bool:
    """Whether readings differ from all others about as little as from their neighbours."""
    jitter = np.std(np.diff(heads)) / np.sqrt(2)
    ends = heads[0] if initial is None else initial, np.median(heads[len(heads) // 2 :])
    return bool(np.std(heads) <= 1.3 * jitter and abs(ends[1] - ends[0]) <= 4 * jitter)


def judge(
    posterior: Posterior, times: Floats, fit: Floats, residual: Floats, known: bool
) -> Verdict:
    """`fit` and `residual` are shares of the change; `known` says that the final head was given."""
    seen = abs(np.ptp(np.append(fit, 1)))
    scatter = np.sqrt(np.mean(residual**2))
    lasting = np.sqrt(max(np.mean(residual[1:] * residual[:-1]), 0))
    reversal = np.max(fit - np.minimum.accumulate(np.append(1, fit))[1:])
    if not scatter <= _MOST_SCATTER * seen or lasting > _MOST_WANDER * seen:
        return _unsteady(
            "the head wanders, or follows more than one event. If the record holds an event, give "
            "its start and end" + (", and check the final head" if known else "")
        )
    if reversal > _MOST_REVERSAL or fit.min() < -_MOST_REVERSAL:
        return _unsteady("the head turns back, as with seasons or a second event")
    if np.count_nonzero(np.abs(fit[times > 0]) > max(2 * scatter, 0.002)) < 3 and (
        np.median(posterior.scales) < 0.1
    ):
        return Verdict(
            "too_fast", "The change is over within the first readings, which cannot time it."
        )
    if posterior.log_odds < _LEAST_LOG_ODDS:
        return _unsteady(f"to its end, the record could follow {posterior.rival}")
    if 1 - fit[-1] < _LEAST_COVERAGE or (not known and np.median(posterior.scales) > 1):
        return _unsteady("the record ends too early to tell where the head will settle")
    if is_undecided(posterior):
        return Verdict(
            "no_steady_state",
            "The record cannot tell a head that settles soon from one that creeps on many times "
            "as long: a slowly decaying tail fits too. It needs to be longer"
            + ("." if known else ", or to be given the final head."),
        )
    return Verdict("ok", "The head approaches a steady state.")


def _unsteady(reason: str) -> Verdict:
    return Verdict("no_steady_state", f"No approach to a steady state is seen: {reason}.")
