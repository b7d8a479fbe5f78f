"""The figures of a depletion's `summary.json`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.files import FORMAT, plain
from rtfem.base.parallel import largest, summed
from rtfem.response.block_modes import mean_decay_until
from rtfem.response.pumping import Record, peaks
from rtfem.results.figures_in_words import duration
from rtfem.results.periods import Calendar
from rtfem.results.share_maps import CAPTURE_TIMES, STORAGE, site_times
from rtfem.results.share_tables import OTHERS, by_source, history_at, step_responses
from rtfem.results.shares import Depletion, Sites

SMALL_WELL = (
    "The maps are for a small well: one that does not lower the water table much, dry a drain or "
    "draw the head below a river's bed."
)
_AFTERWARDS = 50  # years after the last change of a rate, at most, that the tables show by default


def summarise(result: Depletion) -> dict[str, Any]:
    """Collective. Plain data, the same on every rank."""
    shares, question, described = result.shares, result.question, result.description
    errors, answers = shares.error_from(shares.earliest), shares.answers
    points, wells = site_entries(result, result.points), site_entries(result, result.wells)
    length, time = described.units["length"], described.units["time"]
    summary: dict[str, Any] = {
        "format": FORMAT,
        "analysis": "depletion",
        "units": described.units,
        "rate_unit": f"{length}{2 if len(shares.grid.axes) == 1 else 3}/{time}",
        "dofs": shares.grid.global_size,
        **vars(result.run),
        "warnings": [*result.warnings, *_warnings(result, errors)],
        "caveat": SMALL_WELL,
        "equations": "linear" if result.is_linear else "linearised",
        **vars(question),
        "error": errors[: answers.total + 1].max(),
        "accurate_from": shares.earliest,
        "slowest_decay_rate": 1 / shares.slowest,
        "sources": {
            name: {"part_of": answers.part_of.get(name), "error": error, **_extremes(result, index)}
            for index, (name, error) in enumerate(zip(answers.sources, errors, strict=False))
        },
        "points": {name: {**described.points[name], **points[name]} for name in points},
        "wells": {name: {"at": described.wells.get(name), **wells[name]} for name in wells},
        "readings": [vars(reading) for reading in described.readings],
    }
    for name, entry in result.nonlinear.items():
        summary["wells"][name]["nonlinear"] = entry
    if result.records:
        records, calendar = list(result.records.values()), calendar_of(result)
        summary["pumping"] = pumping_entry(result, result.pumped(), records, calendar)
    return shares.grid.comm.bcast(plain(summary))


def calendar_of(result: Depletion) -> Calendar:
    return Calendar(result.description.units["time"], result.question.start)


def table_end(result: Depletion, records: Sequence[Record]) -> float:
    """Past the records and the times, and on while depletion that no time asks about lasts."""
    question, calendar = result.question, calendar_of(result)
    if question.until is not None:
        return question.until
    last = max((record.times[-1] for record in records), default=0.0)
    if any(question.times) and not any(record.turns for record in records):
        return max(last, *question.times)
    most = _AFTERWARDS * calendar.length("year") if calendar.is_known else np.inf
    return max((last + min(7 * result.shares.slowest, most), *question.times))


def _extremes(result: Depletion, answer: int) -> dict[str, float]:
    shares = result.shares
    final = shares.final(answer)[~shares.dry]
    return {"largest_share": largest(shares.grid.comm, final)}


def site_entries(result: Depletion, sites: Sites) -> dict[str, Any]:
    """What a well at each site takes from each source, as shares of its rate."""
    shares, times = result.shares, np.array(result.question.times)
    answers, responses = shares.answers, shares.responses(sites)
    values = step_responses(shares, sites, times)
    means = responses.finals[..., None] - responses.weighted(
        mean_decay_until(shares.decay_times, times)
    )
    means[sites.dry] = np.nan
    (names, flows), (_, means) = by_source(answers, values, 1.0), by_source(answers, means, 1.0)
    entries = {}
    for name, *figures, drawdowns, timed in zip(
        sites.names,
        flows,
        means * times,
        values[:, answers.drawdowns],
        site_times(result, sites),
        strict=True,
    ):
        own = {
            source: {"at_times": share[:-1], "final": share[-1], "volume_at_times": volume}
            for source, share, volume in zip(names, *figures, strict=True)
        }
        for source, found in zip(answers.sources, timed, strict=True):
            own[source].update(zip(CAPTURE_TIMES, found, strict=True))
        entries[name] = {"storage": own.pop(STORAGE), "depletion": own}
        if OTHERS in own:
            entries[name]["other_sources"] = own.pop(OTHERS)
        if answers.points:
            entries[name]["drawdown"] = {
                point: {"at_times": drawdown[:-1], "final": drawdown[-1]}
                for point, drawdown in zip(answers.points, drawdowns, strict=True)
            }
    return entries


def pumping_entry(
    result: Depletion, sites: Sites, records: Sequence[Record], calendar: Calendar
) -> dict[str, Any]:
    """The rates of depletion and the drawdowns under all these records together."""
    shares, answers = result.shares, result.shares.answers
    found = history_at(shares, sites, records, np.array(result.question.times))
    responses, last = shares.responses(sites), np.array([record.final for record in records])
    until = table_end(result, records) if any(record.repeats for record in records) else None
    entries = []
    for answer, (size, time) in enumerate(
        zip(*peaks(responses, records, shares.slowest, until), strict=True)
    ):
        entry = {"at_times": found.values[:, answer], "final": last @ responses.finals[:, answer]}
        if answer <= answers.total:
            entry["volume_at_times"] = found.totals[:, answer]
        if np.isfinite(time):
            entry["peak"] = {"change": size, "time": time}
            if calendar.start is not None:
                entry["peak"]["date"] = str(
                    calendar.dates(np.array([time]))[0].astype("datetime64[D]")
                )
        entries.append(entry)
    return {
        "wells": len(records),
        "peaks_until": until,
        "rate": {
            "at_times": found.values[:, -1],
            "final": last.sum(),
            "volume_at_times": found.totals[:, -1],
        },
        "depletion": dict(zip(answers.sources, entries, strict=False)),
        "all_sources": entries[answers.total],
        "drawdown": dict(zip(answers.points, entries[answers.drawdowns], strict=True)),
    }


def _warnings(result: Depletion, errors: Floats) -> list[str]:
    shares, accuracy, found = result.shares, result.question.accuracy, []
    answers, comm = shares.answers, shares.grid.comm
    if errors.max() > 1.001 * accuracy:
        met = shares.error_times[
            [shares.error_from(t).max() <= accuracy for t in shares.error_times]
        ]
        since = f" until {duration(met[0], result.description.units['time'])}" if len(met) else ""
        found.append(
            f"the shares may be off by {errors.max():.2g}{since}, which is more than the accuracy "
            f"of {accuracy:g}. Raise `max_solves`, or ask for later times and a longer period."
        )
    gaps = np.abs(shares.final(answers.total)[~shares.dry] - 1)
    if count := int(summed(comm, np.count_nonzero(gaps > accuracy))):
        found.append(
            f"at {count:,} of the {shares.grid.global_size:,} places, the final shares of all "
            f"sources differ from one, by up to {largest(comm, gaps):.2g}. No source can supply a "
            "well there, or the equations are singular to rounding."
        )
    for name in np.array([*result.points.names, *result.wells.names])[
        np.append(result.points.dry, result.wells.dry)
    ]:
        found.append(f"'{name}' lies where the aquifer is dry, and has no shares.")
    return found
