"""rtfem depletion"""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

import rtfem
from rtfem.base.files import check_destination
from rtfem.cli import solve
from rtfem.cli.ending import interrupted_at_once, interrupted_tidily
from rtfem.cli.progress import Progress


def add_arguments(parser: ArgumentParser) -> None:
    solve.add_arguments(parser, "CASE_depletion_results")
    parser.add_argument(
        "sources", nargs="*", metavar="SOURCE", help="a boundary, package or reach (default: all)"
    )
    parser.add_argument(
        "--times", nargs="+", metavar="TIME", help="in place of the case's, such as '50 years'"
    )


def run(arguments: Namespace) -> None:
    from rtfem.base.parallel import on_root
    from rtfem.case.read import units_of_model
    from rtfem.case.values import about
    from rtfem.output.depletion_folder import FILE_NAMES
    from rtfem.tables.units import TIME

    folder = arguments.out or Path(f"{solve.case_name(arguments.case)}_depletion_results")
    progress, report = Progress(), not arguments.no_report
    with interrupted_at_once():
        case = solve.stated_case(arguments)
        comm, options = case.model.comm, {**case.options, **case.depletion}
        on_root(comm, lambda: check_destination(folder, [*FILE_NAMES, *["report.html"] * report]))
        if arguments.sources:
            options["sources"] = arguments.sources
        if arguments.times:
            units = units_of_model(case.model)
            options["times"] = [units.number(time, TIME, "--times") for time in arguments.times]
        with about(str(arguments.case)):
            result = rtfem.depletion(case.model, **options, progress=progress)
    with suppress(BrokenPipeError):  # a reader that has seen enough must not cost the result
        result.print_summary()
    on_root(comm, lambda: progress("writing"))
    with interrupted_tidily():
        left_out = result.write(folder, title=f"{case.title}: depletion", report=report)
    if comm.rank == 0:
        print(*(f"\nWarning: {text}" for text in left_out), sep="", end="\n" * bool(left_out))
        print(
            f"\nWritten to {folder}: open {'report.html, or ' * report}depletion.xdmf in ParaView."
        )
