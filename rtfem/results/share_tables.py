"""Tidy tables for other tools: one row for each well, source or point, and time.

Depletion and drawdown are positive where wells pump.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.response.block_modes import decay, mean_decay_until
from rtfem.response.pumping import History, Record, history
from rtfem.results.periods import Calendar
from rtfem.results.share_maps import STORAGE
from rtfem.results.shares import Answers, Shares, Sites

if TYPE_CHECKING:
    from pandas import DataFrame

OTHERS = "other sources"
MOST_ROWS = 50_000_000


def by_source(answers: Answers, values: Floats, whole: Any) -> tuple[list[str], Floats]:
    """The sources of a table and their values, along the second axis. Storage makes up `whole`."""
    others = [answers.others] * answers.has_others
    names = [*answers.sources, *[OTHERS] * len(others), STORAGE]
    storage = (whole - values[:, answers.total])[:, None]
    return names, np.concatenate([values[:, [*range(answers.others), *others]], storage], axis=1)


def unit_responses(shares: Shares, sites: Sites, length: float, count: int) -> "DataFrame":
    """Of the water pumped evenly in the first period, the share that comes in each period."""
    _require_room(len(sites.names) * (shares.answers.total + 1) * count)
    responses, decay_times = shares.responses(sites), shares.decay_times
    mean = mean_decay_until(decay_times, np.array([length]))
    elapsed = np.linspace(0, length * (count - 1), count)[:-1]
    later = mean**2 * length / decay_times[:, None] * decay(decay_times, elapsed)
    values = responses.weighted(np.hstack([-mean, later]))
    values[..., 0] += responses.finals
    values[sites.dry] = np.nan
    names, values = by_source(shares.answers, values, np.arange(count) == 0)
    levels = {"well": sites.names, "source": names, "period": np.arange(1, count + 1)}
    return _tidy(levels, {"end": length * np.arange(1, count + 1), "share": values})


def step_responses(shares: Shares, sites: Sites, times: Floats) -> Floats:
    """Shape (sites, answers, times and then the end)."""
    responses = shares.responses(sites)
    remaining = responses.weighted(decay(shares.decay_times, times))
    values = responses.finals[..., None] - np.pad(remaining, ((0, 0), (0, 0), (0, 1)))
    values[sites.dry] = np.nan
    return values


def response_matrix(shares: Shares, sites: Sites, times: Floats) -> "DataFrame":
    """For a unit rate of pumping from time zero: each source's share, and each drawdown."""
    answers = shares.answers
    _require_room(len(sites.names) * len(answers.weights) * (len(times) + 1))
    values = step_responses(shares, sites, times)
    names, flows = by_source(answers, values, 1.0)
    kinds = ["depletion"] * len(names) + ["drawdown"] * len(answers.points)
    levels = {"well": sites.names, "name": [*names, *answers.points], "time": [*times, np.inf]}
    values = np.concatenate([flows, values[:, answers.drawdowns]], axis=1)
    table = _tidy(levels, {"kind": np.array(kinds, object)[:, None], "response": values})
    return table[["well", "kind", "name", "time", "response"]]


def by_period(
    shares: Shares, sites: Sites, records: Sequence[Record], calendar: Calendar, edges: Floats
) -> tuple["DataFrame", "DataFrame"]:
    """The depletion of each source, and the drawdown at each point, under all these records."""
    answers, lengths = shares.answers, np.diff(edges)
    found = history_at(shares, sites, records, edges)
    gained = np.diff(found.totals, axis=0)
    names, volumes = by_source(answers, gained, gained[:, -1])
    periods = np.arange(1, len(edges))
    ends = edges if calendar.start is None else calendar.dates(edges)
    when = {"start": ends[:-1], "end": ends[1:]}
    columns = {"pumped": gained[:, -1], "volume": volumes.T, "rate": volumes.T / lengths}
    flows = _tidy(
        {"source": names, "period": periods},
        {**when, **columns, "cumulative": volumes.T.cumsum(axis=1)},
    )
    drawdowns = {
        "mean": gained[:, answers.drawdowns].T / lengths,
        "drawdown": found.values[1:, answers.drawdowns].T,
    }
    return flows, _tidy({"point": answers.points, "period": periods}, {**when, **drawdowns})


def history_at(shares: Shares, sites: Sites, records: Sequence[Record], times: Floats) -> History:
    require_wet(sites)
    return history(shares.responses(sites), records, times).at(times)


def require_wet(sites: Sites) -> None:
    if sites.dry.any():
        raise InputError(
            f"the well '{sites.names[sites.dry.argmax()]}' stands where the aquifer is dry in the "
            "steady state. Move it, or give it a deeper layer."
        )


def _require_room(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"the table would have {rows:,} rows, and the limit is {MOST_ROWS:,}. Ask for fewer "
            "wells at a time, or for fewer periods."
        )


def _tidy(levels: Mapping[str, Any], columns: Mapping[str, Any]) -> "DataFrame":
    """A row for each combination of the levels, to whose shape the columns broadcast."""
    import pandas as pd

    shape = tuple(len(level) for level in levels.values())
    table = {}
    for (name, level), index in zip(levels.items(), np.indices(shape, sparse=True), strict=True):
        table[name] = pd.Index(level).take(np.broadcast_to(index, shape).ravel())
    table.update({name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()})
    return pd.DataFrame(table)
