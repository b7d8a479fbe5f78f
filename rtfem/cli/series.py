"""Response times from a file of measured heads."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtfem.base.files import check_destination, replacing_result, write_summary
from rtfem.base.version import VERSION
from rtfem.cli.progress import Progress

if TYPE_CHECKING:
    from rtfem.series import SeriesResponse

_PANELS = 8  # in one picture
_EITHER_OR = {
    "day_first": {"--day-first": "01/02/2024 is in February", "--month-first": "it is in January"},
    "downward": {"--downward": "the values are depths or drawdowns", "--upward": "they are heads"},
}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a table of times or dates, and heads or drawdowns")
    add("--out", type=Path, metavar="DIR", help="folder for the results (default: FILE_results)")
    add("--tolerance", type=float, default=0.01, help="share of the change that may remain (0.01)")
    add("--order", type=int, metavar="K", help="k of the moment formula (default: from the data)")

    add = parser.add_argument_group("the event").add_argument
    add("--start", metavar="WHEN", help="a date, or a time such as 12.5 or '20 min'")
    add("--end", metavar="WHEN", help="the last date or time to use")
    add("--initial-head", type=float, metavar="H", help="the column's value before the event")
    add("--final-head", type=float, metavar="H", help="its value in the end, if that is known")

    group = parser.add_argument_group("the file")
    add = group.add_argument
    add("--column", action="append", metavar="NAME", help="use only this column; may be repeated")
    add("--sheet", metavar="NAME", help="of a workbook (default: the first with a table)")
    add("--unit", metavar="UNIT", help="of heads whose header names none")
    add("--time-column", metavar="NAME", help="the column of times or dates")
    add("--time-unit", metavar="UNIT", help="of elapsed times whose header names none")
    add("--to-unit", metavar="UNIT", help="of times in the results (default: the file's, or days)")
    add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',', if 1,234 is ambiguous")
    for destination, flags in _EITHER_OR.items():
        add = group.add_mutually_exclusive_group().add_argument
        for (flag, text), value in zip(flags.items(), (True, False), strict=True):
            add(flag, dest=destination, action="store_const", const=value, help=text)


def run(arguments: Namespace) -> None:
    # Imported late, so that --help is instant.
    from rtfem.output.series_plot import save_series_figure
    from rtfem.series.records import read_records
    from rtfem.tables.wording import reading_line

    progress = Progress()
    options = ("time_unit", "to_unit", "day_first", "decimal", "sheet", "time_column", "unit")
    records, file_warnings = read_records(
        arguments.file,
        columns=arguments.column,
        downward=arguments.downward,
        progress=progress,
        **{option: getattr(arguments, option) for option in options},
    )
    folder = arguments.out or Path(f"{arguments.file.stem}_results")
    pages = {
        f"series_{first // _PANELS + 1}.png" if first else "series.png": slice(
            first, first + _PANELS
        )
        for first in range(0, len(records), _PANELS)
    }
    check_destination(folder, pages)
    of_event = ("tolerance", "start", "end", "initial_head", "final_head", "order")
    event = {option: getattr(arguments, option) for option in of_event}
    responses = {}
    for number, record in enumerate(records, 1):
        progress(f"fitting series {number} of {len(records)}")
        responses[record.name] = record.response(**event)

    with replacing_result(folder) as staging:
        for number, (name, panels) in enumerate(pages.items(), 1):
            progress(f"drawing picture {number} of {len(pages)}")
            save_series_figure(dict(list(responses.items())[panels]), staging / name)
        write_summary(staging, _summary(arguments.file, responses, file_warnings))
    for record in records:
        print(f"Read {reading_line(replace(record.reading, key=''))}")
    for warning in file_warnings:
        print(f"Warning: {warning}")
    for name, response in responses.items():
        print(_description(name, response))
    print(f"Results are in {folder}")


def _summary(
    file: Path, responses: dict[str, "SeriesResponse"], file_warnings: tuple[str, ...]
) -> dict[str, Any]:
    first = next(iter(responses.values()))
    times = [response.response_time for response in responses.values() if response.status == "ok"]
    warnings = list(file_warnings)
    for name, response in responses.items():
        verdict = [] if response.status == "ok" else [response.verdict]
        warnings += [f"{name}: {text}" for text in (*response.warnings, *verdict)]
    return {
        "version": VERSION,
        "source": file.name,
        "units": {"length": first.length_unit, "time": first.time_unit},
        **dict.fromkeys(("dofs", "ranks", "factorisations", "solves")),
        "warnings": warnings,
        "readings": [asdict(each.reading) for each in responses.values() if each.reading],
        "response_time": {"max": max(times, default=None), "at": None},
        "points": {name: response.summary() for name, response in responses.items()},
        "boundaries": {},
    }


def _description(name: str, response: "SeriesResponse") -> str:
    from rtfem.output.series_plot import headline, three_digits, time_text

    unit, length = response.time_unit, response.length_unit or ""
    rows = {"readings": str(len(response.times))}
    if response.status == "ok":
        rows["readings"] += f", covering {100 * response.coverage:.0f} % of the change"
        rows["head"] = f"from {response.initial_head:.3f} to {response.final_head:.3f} {length}"
    if response.moments:
        rows |= {
            "mean action time": time_text(response.mean_action_time, unit),
            "its variance": f"{three_digits(response.variance_of_action_time)} {unit}^2",
            f"formula, k = {response.order}": time_text(response.response_time_moments, unit),
        }
    lines = [f"{name}: {headline(response)}"]
    lines += [f"  {label:<18}{text}".rstrip() for label, text in rows.items()]
    return "\n".join([*lines, *(f"  Warning: {warning}" for warning in response.warnings)])
