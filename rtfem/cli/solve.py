"""rtfem solve"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rtfem
from rtfem.base.files import check_destination
from rtfem.cli.ending import interrupted_at_once, interrupted_tidily
from rtfem.cli.progress import Progress


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE.toml")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="the folder for the result (default: CASE_results)"
    )
    parser.add_argument("--no-report", action="store_true", help="leave out report.html")


def run(arguments: Namespace) -> None:
    run_case(arguments, case_name(arguments.case), rtfem.solve)


def case_name(path: Path) -> str:
    """Many folders hold a case.toml, and their results must not replace one another."""
    folder = path.resolve().parent
    return folder.name if path.stem == "case" and folder != Path.cwd() else path.stem


def run_case(arguments: Namespace, name: str, method: Callable[..., Any], title: str = "") -> None:
    """Read the case, make a result of it by `method`, and write that."""
    from rtfem.base.parallel import on_root
    from rtfem.case.values import about
    from rtfem.output.folder import file_names

    folder, progress = arguments.out or Path(f"{name}_results"), Progress()
    report = not arguments.no_report
    with interrupted_at_once():
        case = rtfem.read_case(arguments.case)
        comm = case.model.mesh.comm
        names = file_names(case.model, case.options, report)
        on_root(comm, lambda: check_destination(folder, names))
        with about(str(arguments.case)):
            result = method(case.model, **case.options, progress=progress)
    result.print_summary()
    on_root(comm, lambda: progress("writing"))
    with interrupted_tidily():
        result.write(folder, title=case.title + title, report=report)
    if comm.rank == 0:
        print(f"\nWritten to {folder}: open {'report.html, or ' * report}fields.xdmf in ParaView.")
