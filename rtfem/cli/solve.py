"""rtfem solve"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import rtfem
from rtfem.base.files import check_destination
from rtfem.cli.ending import interrupted_at_once, interrupted_tidily
from rtfem.cli.progress import Progress

_STORAGE = ("specific_yield", "specific_storage")


def add_arguments(parser: ArgumentParser, folder: str = "CASE_results") -> None:
    add_case_arguments(parser)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help=f"the folder for the result (default: {folder})"
    )
    parser.add_argument("--no-report", action="store_true", help="leave out report.html")


def add_case_arguments(parser: ArgumentParser) -> None:
    """Those of every command that reads a case."""
    parser.add_argument(
        "case", type=Path, metavar="CASE", help="a TOML file, or a MODFLOW name file or its folder"
    )
    for key in _STORAGE:
        parser.add_argument(
            f"--{key.replace('_', '-')}",
            metavar="VALUE",
            help=f"the {key.replace('_', ' ')} of a MODFLOW model, in place of its own",
        )


def stated_case(arguments: Namespace) -> Any:
    """The `Case` that those arguments state. Collective."""
    from rtfem.case.read import read_case_with

    given = {key: value for key in _STORAGE if (value := vars(arguments).get(key)) is not None}
    return read_case_with(arguments.case, given)


def run(arguments: Namespace) -> None:
    run_case(arguments, case_name(arguments.case), rtfem.solve)


def case_name(path: Path) -> str:
    """Many folders hold a case.toml, and their results must not replace one another."""
    folder = path.resolve().parent
    if path.is_dir() or path.name.lower() == "mfsim.nam":
        return (path.resolve() if path.is_dir() else folder).name or "model"
    return folder.name if path.stem == "case" and folder != Path.cwd() else path.stem


def run_case(arguments: Namespace, name: str, method: Callable[..., Any], title: str = "") -> None:
    """Read the case, make a result of it by `method`, and write that."""
    from rtfem.base.parallel import on_root
    from rtfem.case.values import about
    from rtfem.output.folder import file_names

    folder, progress = arguments.out or Path(f"{name}_results"), Progress()
    report = not arguments.no_report
    with interrupted_at_once():
        case = stated_case(arguments)
        comm = case.model.comm
        names = file_names(case.model, case.options, report)
        on_root(comm, lambda: check_destination(folder, names))
        with about(str(arguments.case)):
            result = method(case.model, **case.options, progress=progress)
    with suppress(BrokenPipeError):  # a reader that has seen enough must not cost the result
        result.print_summary()
    on_root(comm, lambda: progress("writing"))
    with interrupted_tidily():
        result.write(folder, title=case.title + title, report=report)
    if comm.rank == 0:
        print(f"\nWritten to {folder}: open {'report.html, or ' * report}fields.xdmf in ParaView.")
