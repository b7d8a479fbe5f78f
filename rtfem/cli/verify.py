"""rtfem verify"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import rtfem
from rtfem.base.files import check_destination
from rtfem.cli.ending import interrupted_at_once, interrupted_tidily
from rtfem.cli.progress import Progress
from rtfem.cli.solve import add_case_arguments, stated_case


def add_arguments(parser: ArgumentParser) -> None:
    add_case_arguments(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="save the figures and error maps")


def run(arguments: Namespace) -> None:
    from rtfem.analyses.verify import FILES
    from rtfem.base.parallel import on_root
    from rtfem.case.values import about

    with interrupted_at_once():
        case = stated_case(arguments)
        comm = case.model.comm
        if arguments.out:
            on_root(comm, lambda: check_destination(arguments.out, FILES))
        with about(str(arguments.case)):
            verification = rtfem.verify(case.model, **case.options, progress=Progress())
    if comm.rank == 0:
        print(verification)
    if arguments.out:
        with interrupted_tidily():
            verification.write(arguments.out)
