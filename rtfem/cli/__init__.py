"""The command line. A command's module has `add_arguments(parser)` and `run(arguments)`."""

import argparse
import sys
from importlib import import_module

from rtfem.base.errors import InputError


def main() -> int:
    name = sys.argv[1]
    command = import_module(f"rtfem.cli.{name}")
    parser = argparse.ArgumentParser(prog=f"rtfem {name}")
    command.add_arguments(parser)
    try:
        command.run(parser.parse_args(sys.argv[2:]))
    except InputError as error:
        print(f"rtfem: {error}", file=sys.stderr)
        return 2
    return 0
