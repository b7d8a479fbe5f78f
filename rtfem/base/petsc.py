"""Starts MPI and PETSc. Import them from here: the wheel must load its own MPI first."""

import sys
from types import TracebackType

from rtfem.base import launcher
from rtfem.base.installation import load_petsc

launcher.refuse_foreign_launcher()
load_petsc()

from mpi4py import MPI  # noqa: E402
from petsc4py import PETSc  # noqa: E402

__all__ = ["MPI", "PETSc"]

# Under another MPI's launcher every process may also take itself for the only one.
if MPI.COMM_WORLD.size == 1 < launcher.launched_ranks():
    launcher.reject_launcher()

_report_exception = sys.excepthook


def _end_all_ranks(
    kind: type[BaseException], error: BaseException, traceback: TracebackType | None
) -> None:
    """Without this, the other ranks would wait for ever for the one that failed."""
    _report_exception(kind, error, traceback)
    launcher.abort(MPI.COMM_WORLD, 1)


if MPI.COMM_WORLD.size > 1:
    sys.excepthook = _end_all_ranks
