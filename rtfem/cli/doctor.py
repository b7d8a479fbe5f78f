"""rtfem doctor"""

import textwrap
from argparse import ArgumentParser, Namespace
from collections.abc import Callable

from rtfem.base.version import VERSION
from rtfem.cli import checkup

# Each check, and the ones that must pass before it can tell anything new.
CHECKS: dict[str, tuple[Callable[[], str], tuple[str, ...]]] = {
    "Python": (checkup.python, ()),
    "C compiler": (checkup.compiler, ()),
    "Python.h": (checkup.headers, ()),
    "DOLFINx": (checkup.dolfinx, ()),
    "one PETSc": (checkup.one_petsc, ("DOLFINx",)),
    "MUMPS": (checkup.mumps, ("DOLFINx",)),
    "forms": (checkup.forms, ("C compiler", "Python.h", "DOLFINx")),
    "form cache": (checkup.form_cache, ()),
    "gmsh": (checkup.gmsh, ()),
    "GIS": (checkup.gis, ()),
    "mpirun": (checkup.mpirun, ()),
    "two ranks": (checkup.two_ranks, ("DOLFINx",)),
}
_INDENT = " " * 21


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "Exit status: 0 if every check passes, and 1 if not."


def run(arguments: Namespace) -> int:
    print(f"rtfem {VERSION}")
    failed: list[str] = []
    for name, (check, needs) in CHECKS.items():
        if lacking := [need for need in needs if need in failed]:
            _show("skipped", name, f"needs {' and '.join(lacking)}")
            continue
        try:
            _show("ok", name, check())
        except checkup.Fault as fault:
            failed.append(name)
            _show("FAILED", name, str(fault))
            print(_wrapped(_INDENT, f"Cure: {fault.cure}"), flush=True)
    print(f"\nTo mend: {', '.join(failed)}." if failed else "\nAll is well.")
    return 1 if failed else 0


def _show(verdict: str, name: str, finding: str) -> None:
    print(_wrapped(f"{verdict:9}{name}".ljust(len(_INDENT)), finding), flush=True)


def _wrapped(start: str, text: str) -> str:
    return textwrap.fill(
        text,
        width=100,
        initial_indent=start,
        subsequent_indent=_INDENT,
        break_long_words=False,
        break_on_hyphens=False,
    )
