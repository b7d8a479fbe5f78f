"""What the live map of a depletion shows. All is collective."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.output.colours import scale_of_times
from rtfem.output.compact import Course, spread
from rtfem.output.drawings import ColourScale, shortened
from rtfem.output.live import LiveContent, LiveField, round_times
from rtfem.output.pictures import Samples, only_rows
from rtfem.response.block_modes import decay
from rtfem.results.figures_in_words import readable_unit
from rtfem.results.shares import Depletion, Shares

MOST_SOURCES = 60
HALF_TIME = "Time to half of the final share"
PERCENT = ColourScale(0, 100)
_TIMES = 70  # evenly spaced, and as many on a logarithmic axis


def offered_sources(shares: Shares, samples: Samples) -> list[str]:
    """Those that take most from wells all over the map, the largest first."""
    some, names = only_rows(samples.weights, spread(samples.weights.count)), shares.answers.sources
    sizes = [np.nansum(np.abs(some(shares.final(answer)))) for answer in range(len(names))]
    return [names[n] for n in np.argsort(-np.round(sizes, 2), kind="stable")[:MOST_SOURCES]]


def live_content(
    result: Depletion, half_times: Mapping[str, Floats], first_time: float
) -> LiveContent:
    """For the sources of `half_times`, and then for all sources together."""
    shares, unit, answers = result.shares, result.description.units["time"], result.shares.answers
    asked = [first_time, *(time for time in result.question.times[:20] if time)]
    end = max(6 * shares.slowest, 10 * shares.earliest, *asked)
    wanted = np.concatenate(
        [np.geomspace(shares.earliest, end, _TIMES), np.linspace(0, end, _TIMES)]
    )
    wanted = round_times(wanted, unit)
    times = np.union1d(wanted[wanted >= shares.earliest], asked)
    times = times[np.diff(times, prepend=0) > 1e-9 * times]

    factor, name = readable_unit(first_time, unit)
    share = partial(LiveField, unit="%", factor=100, scale=PERCENT)
    timed = partial(LiveField, title=HALF_TIME, unit=name, fitting=scale_of_times)
    fields = []
    for choice, halves in enumerate([*half_times.values(), None]):
        fields.append(share(title="Share of the pumping", choice=choice, through_time="made"))
        fields.append(share(title="Final share", choice=choice, through_time="end"))
        if halves is not None:
            fields.append(timed(choice=choice, values=partial(np.multiply, factor, halves)))
    chosen = [*map(answers.sources.index, half_times), answers.total]
    numbers: dict[str | None, int] = {source: n for n, source in enumerate(half_times)}
    sources = [
        {"name": shortened(source, 60), "partOf": numbers.get(answers.part_of.get(source))}
        for source in half_times
    ]
    courses = [_course(shares, answer, times) for answer in chosen]
    return LiveContent(fields, {}, times, courses, first_time, end, {"sources": sources})


def _course(shares: Shares, answer: int, times: Floats) -> Course:
    """Its errors are shares of the pumping."""
    terms = [
        (((group.mixing * amplitudes) @ decay(group.decay_times, times)).real, group.vectors)
        for group in shares.groups
        if (amplitudes := group.amplitudes @ shares.answers.weights[answer]).any()
    ]

    def remaining(over_times: Floats) -> Callable[[Ints], Floats]:
        mixed = [(over_times @ weights.T, vectors) for weights, vectors in terms]
        return lambda places: sum(
            (weights @ vectors[:, places] for weights, vectors in mixed),
            np.zeros((len(over_times), len(places))),
        )

    return Course(shares.final(answer), remaining, len(times), 1.0)
