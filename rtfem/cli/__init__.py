"""The command line. A command's module has `add_arguments(parser)` and `run(arguments)`."""

import argparse
import gc
import os
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module

from rtfem.base import launcher
from rtfem.base.errors import InputError, ResultWarning, SolverError
from rtfem.base.threads import THREAD_VARIABLES, threads_are_chosen
from rtfem.base.version import VERSION
from rtfem.cli.ending import end_all_ranks, fail_together

COMMANDS = {
    "solve": "map the response time of a case",
    "depletion": "map where a well's water comes from, by source, reach and time",
    "capture": "map the share of a well that one river supplies, and how soon",
    "series": "find the response time in measured heads",
    "check": "validate a case without solving it",
    "verify": "check a case's result against time stepping and a finer mesh",
    "mesh": "build or convert a mesh, and list its regions",
    "new": "write a working case to start from",
    "doctor": "check the installation",
}
_USING_PETSC = ("solve", "depletion", "capture", "verify")
_SERIAL = ("series", "new", "doctor")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 when done, 2 for bad input and 1 for anything else."""
    words = list(sys.argv[1:] if argv is None else argv)
    name = words[0] if words else ""
    if launcher.launched_rank() > 0 and name in _SERIAL:
        return 0
    if launcher.launched_ranks() > 1 and not threads_are_chosen():
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ResultWarning)  # the summary prints them
            arguments = _parse(name, words)
            return arguments.run(arguments) or 0
    except InputError as error:
        return fail_together(str(error), 2)
    except SolverError as error:
        return fail_together(str(error), 1)
    except BrokenPipeError:
        return 1
    except OSError as error:
        where = f" ({error.filename})" if error.filename else ""
        return fail_together(f"{error.strerror or error}{where}. No earlier result was touched.", 1)
    except MemoryError:
        return end_all_ranks("out of memory. 'rtfem check' tells what a case needs.", 1)
    except KeyboardInterrupt:
        return end_all_ranks("interrupted.", 130)


def program() -> int:
    """`main` for a process that ends with it."""
    # On a small case, sweeps over the objects of the imports would take a fifth of the time.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status


def _parse(name: str, words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="rtfem",
        description="How long until each place in an aquifer is steady again?",
        epilog="Exit status: 0 done, 2 bad input, 1 anything else.",
    )
    parser.add_argument("--version", action="version", version=f"rtfem {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    petsc_options: list[str] = []
    for command, purpose in COMMANDS.items():
        own = commands.add_parser(
            command,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            allow_abbrev=False,
        )
        if command == name:
            module = import_module(f"rtfem.cli.{command}")
            module.add_arguments(own)
            own.set_defaults(run=module.run)
            if command in _USING_PETSC:
                own.epilog = "PETSc options such as -ksp_view may follow."
                words, petsc_options = _split_petsc_options(words)
    # PETSc reads this when it starts, which is in time even for -log_view. Its own handler
    # would answer a scheduler's polite kill with a page on debugging.
    given = [f'"{word}"' if " " in word else word for word in petsc_options]
    earlier = os.environ.get("PETSC_OPTIONS", "")
    os.environ["PETSC_OPTIONS"] = " ".join([earlier, "-no_signal_handler", *given])
    if launcher.launched_rank() == 0:
        return parser.parse_args(words)
    with open(os.devnull, "w") as quiet, redirect_stdout(quiet), redirect_stderr(quiet):  # noqa: PTH123
        return parser.parse_args(words)


def _split_petsc_options(words: list[str]) -> tuple[list[str], list[str]]:
    """rtfem's words, and PETSc's options with their values. Those have one dash and a _."""
    own: list[str] = []
    petsc: list[str] = []
    takes_value = False
    for word in words:
        is_option = bool(re.fullmatch(r"-([a-z]+_\w+|info)", word))
        is_value = takes_value and not re.match(r"--|-[a-z]|.*\.toml$", word, re.IGNORECASE)
        (petsc if is_option or is_value else own).append(word)
        takes_value = is_option
    return own, petsc
