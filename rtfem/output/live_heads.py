"""What the live map of a response shows. All is collective."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.parallel import summed
from rtfem.output import figures
from rtfem.output.compact import Course, spread
from rtfem.output.drawings import ColourScale
from rtfem.output.entry_tables import spelled
from rtfem.output.live import LiveContent, LiveField, round_times
from rtfem.output.pictures import Samples, only_rows
from rtfem.response.signals import Tolerance
from rtfem.response.status import Status
from rtfem.results import curves
from rtfem.results.data import ResultData
from rtfem.results.figures_in_words import number
from rtfem.results.maps import STRAGGLERS, suffixes
from rtfem.results.solution import Gauges, Solution

MOST_TOLERANCES = 8
_OF_RECORDS = ("peak_change", "peak_time", "cycle_mean", "cycle_range", "cycle_lag")
_MOST_EVENTS, _MOST_EVEN_TIMES, _TIMES_IN_A_PERIOD = 200, 960, 16
_EARLY_TIMES = 80  # in the four decades before the end
_LEAST_SIZE = 0.01  # of the typical change, as for the curves of the API


def tolerance_names(data: ResultData) -> list[str]:
    """For the menu."""
    amount, length = data.solution.subject.amount, data.summary["units"]["length"]
    return [
        amount(number(each.value), length) if each.absolute else f"{100 * each.value:.10g} %"
        for each in data.settings.tolerances[:MOST_TOLERANCES]
    ]


def live_content(data: ResultData, samples: Samples) -> LiveContent:
    solution, settings = data.solution, data.settings
    times = _known_times(data, samples) if solution.has_transient else np.empty(0)
    # One mask serves all shares of the change, and none is needed for a head.
    masks = {"share": figures.uncounted(data, settings.share_tolerances[0])}
    fields = _fields(data)
    if len(times) < 2:
        return LiveContent(fields, masks, times[:0], [])
    first = min(settings.horizon or times[-1] / 5, times[-1])
    courses = [_course(solution, times)]
    typical = data.summary["response_time"]["max"] or times[-1]
    return LiveContent([*fields, *_through_time(data)], masks, times, courses, first, typical)


def _mask_of(tolerance: Tolerance | None) -> str | None:
    return "share" if tolerance and not tolerance.absolute else None


def _fields(data: ResultData) -> list[LiveField]:
    def of(name: str, suffix: str = "", choice: int | None = None, digits: int = 3) -> LiveField:
        factor, unit = figures.shown_unit(data, name)
        tolerance = figures.tolerance_of(data, name + suffix)
        is_fixed = tolerance or name == "capture_fraction"
        return LiveField(
            title=figures.title(data, name),
            unit=unit,
            digits=digits,
            choice=choice,
            values=lambda: factor * data.trusted(name + suffix),
            scale=figures.colour_scale(data, name + suffix) if is_fixed else None,
            uncounted=_mask_of(tolerance),
        )

    ends = list(enumerate(suffixes(data.settings.tolerances)[:MOST_TOLERANCES]))
    fields = [of("response_time", suffix, choice) for choice, suffix in ends]
    if data.solution.is_record:
        fields += [of(name) for name in _OF_RECORDS if name in data.fields]
    elif data.solution.subject.is_scenario:
        fields += [of("head_change"), of("steady_head", digits=5), of("mean_action_time")]
    else:
        fields += [of("capture_fraction"), of("mean_action_time")]
    if data.solution.has_transient and not data.solution.is_record:
        fields += [of("response_time_moments", suffix, choice) for choice, suffix in ends]
    codes = [spelled(status.name.lower()) for status in Status]
    return [
        *fields,
        LiveField(title="Status", values=lambda: data.fields["status"], categories=codes),
    ]


def _through_time(data: ResultData) -> list[LiveField]:
    subject = data.solution.subject
    length = data.summary["units"]["length"] if subject.is_scenario else ""
    noun = subject.noun.capitalize()
    fields = [
        LiveField(
            title="Change still to come",
            unit="%",
            through_time="share",
            factor=100,
            scale=ColourScale(0.5, 100, logarithmic=True),
            uncounted="share",
        ),
        LiveField(title=f"{noun} change so far", unit=length, through_time="made"),
        LiveField(title=f"{noun} change to come", unit=length, through_time="remaining"),
    ]
    if data.solution.is_record:
        return fields[1:2]
    # The slider shows the first. A head that ends where it began has no share to come.
    slowest = data.summary["response_time"]
    lasts = slowest["max"] is not None and "tolerance" in slowest and "passing" not in slowest
    return fields if lasts else [*fields[1:], fields[0]]


def _course(solution: Solution, times: Floats) -> Course:
    coefficients = solution.transient.coefficients(times)

    def at(mixed: Floats, nodes: Ints) -> Floats:
        signals = solution.at_nodes(nodes)
        return mixed @ signals.weights.T * ~signals.constant_head

    def remaining(over_times: Floats) -> Callable[[Ints], Floats]:
        return partial(at, over_times @ coefficients.T)

    final = np.where(solution.wet, solution.change, np.nan)
    return Course(final, remaining, len(times), _LEAST_SIZE * solution.typical_change)


def _known_times(data: ResultData, samples: Samples) -> Floats:
    """Those of the slider: up to past the longest time, where the solution resolves the heads."""
    solution, settings, summary = data.solution, data.settings, data.summary
    headlines = [summary[f"response_time{suffix}"] for suffix in suffixes(settings.tolerances)]
    longest = max(each.get("passing", each)["max"] or 0.0 for each in headlines[:MOST_TOLERANCES])
    end = 1.25 * longest or curves.settling_time(solution)
    events, period = solution.transient.events, solution.transient.period
    count = 80 + 4 * len(events[(events > 0) & (events < end)])
    if period:
        end = period * min(end / period + 2, _MOST_EVEN_TIMES / _TIMES_IN_A_PERIOD)
        count = max(count, int(end / period * _TIMES_IN_A_PERIOD))
    events = events[(events > 0) & (events < end)]
    even = np.linspace(0, end, min(count, _MOST_EVEN_TIMES) + 1)[1:]
    early = round_times(np.geomspace(end / 1e4, end, _EARLY_TIMES), summary["units"]["time"])
    # Many times would fall together if they were rounded.
    wanted = np.append(early, even if count > 120 else round_times(even, summary["units"]["time"]))
    asked = [*settings.snapshot_times[:20], settings.horizon or 0.0]
    exact = np.concatenate([events[:: len(events) // _MOST_EVENTS + 1], asked])
    times = np.union1d(wanted, exact[exact > 0])
    times = times[np.diff(times, prepend=0) > 1e-9 * times]

    nodes = only_rows(samples.weights, spread(samples.weights.count)).nodes
    nodes = nodes[solution.wet[nodes]]
    signals = solution.at_nodes(nodes)
    gauges = Gauges([""] * len(nodes), signals, np.zeros(len(nodes)))
    known = curves.head_curves(solution, gauges, times).known
    *unknown, count = summed(solution.grid.comm, [*(~known).sum(axis=0), len(nodes)])
    return times[np.array(unknown) <= STRAGGLERS * count]
