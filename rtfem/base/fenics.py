"""Starts MPI and DOLFINx. Import this before anything else of FEniCS or PETSc."""

import sys
from importlib import import_module
from types import TracebackType

from rtfem.base import launcher

launcher.refuse_foreign_launcher()
# The wheel must load its MPI before any compiled module does.
if launcher.uses_wheel():
    import_module("dolfinx_solver")

from mpi4py import MPI  # noqa: E402

# Under another MPI's launcher every process may also take itself for the only one.
if MPI.COMM_WORLD.size == 1 < launcher.launched_ranks():
    raise launcher.foreign_launcher()

_report_exception = sys.excepthook


def _end_all_ranks(
    kind: type[BaseException], error: BaseException, traceback: TracebackType | None
) -> None:
    """Without this, the other ranks would wait for ever for the one that failed."""
    _report_exception(kind, error, traceback)
    sys.stderr.flush()
    MPI.COMM_WORLD.Abort(1)


if MPI.COMM_WORLD.size > 1:
    sys.excepthook = _end_all_ranks
