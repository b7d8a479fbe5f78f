"""rtfem capture"""

import re
from argparse import ArgumentParser, Namespace
from functools import partial

import rtfem
from rtfem.cli import solve


def add_arguments(parser: ArgumentParser) -> None:
    solve.add_arguments(parser)
    parser.add_argument("source", metavar="BOUNDARY", help="a boundary with a head, or 'leakage'")


def run(arguments: Namespace) -> None:
    source = arguments.source
    name = f"{solve.case_name(arguments.case)}_capture_{re.sub(r'\W+', '_', source)}"
    method = partial(rtfem.capture, source=source)
    solve.run_case(arguments, name, method, f": capture from {source}")
