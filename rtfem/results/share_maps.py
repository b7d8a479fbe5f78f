"""The maps of one source, and the same figures at any site."""

import numpy as np

from rtfem.base.arrays import Complexes, Floats, chunks
from rtfem.response.block_modes import decay, mean_decay_until
from rtfem.response.capture_times import HALF_TIME_IN_FACTORS, last_crossings, scanned_times
from rtfem.results.shares import Depletion, Sites

CAPTURE_TIMES = ("half_time", "full_time", "stream_depletion_factor")
STORAGE = "storage"
#: A final share below this many times the accuracy is too small to be timed.
LEAST_TIMED = 10
# An error of this part of the final share puts the time to half capture off by about 5 %.
_TIMING_ERROR = 0.01


def _time_maps(
    result: Depletion, answer: int, final: Floats, weights: np.ndarray, vectors: np.ndarray
) -> dict[str, Floats]:
    """The `CAPTURE_TIMES` at each place, from what remains at the scanned times."""
    found = np.full((len(CAPTURE_TIMES), len(final)), np.nan)
    timed = np.flatnonzero(np.abs(final) >= LEAST_TIMED * result.question.accuracy)
    for part in chunks(len(timed), 4096):
        own = timed[part]
        found[:, own] = _capture_times(result, answer, weights @ vectors.take(own, 1), final[own])
    return dict(zip(CAPTURE_TIMES, found, strict=True))


def site_times(result: Depletion, sites: Sites) -> Floats:
    """The `CAPTURE_TIMES`: shape (sites, sources, 3)."""
    shares = result.shares
    responses, count = shares.responses(sites), len(shares.answers.sources)
    remaining = responses.weighted(decay(shares.decay_times, _scanned(result)))
    found = np.full((len(sites.names), count, len(CAPTURE_TIMES)), np.nan)
    for answer, final in enumerate(responses.finals.T[:count]):
        own = (np.abs(final) >= LEAST_TIMED * result.question.accuracy) & ~sites.dry
        found[own, answer] = _capture_times(result, answer, remaining[own, answer].T, final[own]).T
    return found


def _scanned(result: Depletion) -> Floats:
    shares, tolerance = result.shares, result.question.tolerance
    return scanned_times(shares.error_times[0], (12 - np.log(tolerance)) * shares.slowest)


def _capture_times(result: Depletion, answer: int, remaining: np.ndarray, final: Floats) -> Floats:
    """NaN where they come too early for the modes at hand; zero where nothing ever remains."""
    shares, times = result.shares, _scanned(result)
    sizes = np.abs(np.ascontiguousarray(remaining) / final.astype(remaining.dtype))
    found = np.array([last_crossings(sizes, at, times) for at in (0.5, result.question.tolerance)])
    later = np.maximum.accumulate(shares.errors[answer, ::-1])[::-1]
    early = (found < shares.earliest) & (sizes[0] > 1e-6)
    errors = np.interp(found, shares.error_times, later)
    found[early & ((errors > _TIMING_ERROR * np.abs(final)) | (found == 0))] = np.nan
    return np.vstack([found, found[0] / HALF_TIME_IN_FACTORS])


def map_names(times: Floats, *, timed: bool = True) -> list[str]:
    """The maps that a source has."""
    at_times = [f"{kind}_{time:.10g}" for kind in ("share", "volume") for time in times]
    return ["final", *at_times, *CAPTURE_TIMES * timed]


def source_maps(
    result: Depletion, source: str, times: Floats, *, timed: bool = True
) -> dict[str, Floats]:
    """Those of `map_names`. The volume is for a unit rate of pumping."""
    shares, is_storage = result.shares, source not in result.shares.answers.sources
    answer = shares.answers.total if is_storage else shares.answers.sources.index(source)

    scanned = _scanned(result) if timed and not is_storage else np.zeros(0)

    def functions(decay_times: Complexes) -> Complexes:
        asked = [decay(decay_times, times), mean_decay_until(decay_times, times)]
        return np.hstack([*asked, decay(decay_times, scanned)])

    weights, vectors = shares.remaining(answer, functions)
    final, count = shares.final(answer), 2 * len(times)
    maps = np.vstack([final, final - weights[:count] @ vectors])
    maps = 1 - maps if is_storage else maps
    maps[1 + len(times) :] *= times[:, None]
    found = dict(zip(map_names(times, timed=False), maps, strict=True))
    if len(scanned):
        found |= _time_maps(result, answer, final, weights[count:], vectors)
    return found
