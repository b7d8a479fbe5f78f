"""What the environment tells of the MPI launcher, before MPI starts."""

import os
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NoReturn

from rtfem.base.errors import InputError

# Slurm's own variables are left out: a batch script has them without being a parallel launch.
_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE")
_RANKS = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK")
_LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "OMPI_COMM_", "OMPI_MCA_ess", "OMPI_MCA_orte", "HYDI_")
_WAIT_FOR_RANK_0 = 5  # seconds
_LAST_WORDS = 0.5  # seconds; at an abort, MPICH drops the output that it has not yet read


def _first_number(names: tuple[str, ...], default: int) -> int:
    values = [os.environ.get(name, "") for name in names]
    return next((int(value) for value in values if value.isdigit()), default)


def launched_ranks() -> int:
    return _first_number(_SIZES, 1)


def launched_rank() -> int:
    return _first_number(_RANKS, 0)


def uses_wheel() -> bool:
    """Whether DOLFINx comes from the wheel, which is built on MPICH."""
    return find_spec("dolfinx_solver") is not None


def own_launcher() -> Path:
    return Path(sys.executable).with_name("mpirun")


def environment_without_launcher() -> dict[str, str]:
    """For a child process, which would otherwise take itself for this rank."""
    return {
        name: value for name, value in os.environ.items() if not name.startswith(_LAUNCHER_PREFIXES)
    }


def reject_launcher() -> NoReturn:
    # A launcher kills all ranks when the first one fails, so the one that speaks must be first.
    if launched_rank() > 0:
        time.sleep(_WAIT_FOR_RANK_0)
    launcher = own_launcher() if own_launcher().exists() else "the one that came with DOLFINx"
    raise InputError(
        f"this mpirun belongs to another MPI than the one that rtfem runs on. Use {launcher}; "
        "in a checkout that is './run mpirun'."
    )


def refuse_foreign_launcher() -> None:
    """Under Open MPI's launcher, MPICH aborts in MPI_Init without a useful word."""
    if "OMPI_COMM_WORLD_SIZE" in os.environ and "PMI_SIZE" not in os.environ and uses_wheel():
        reject_launcher()


def abort(world: Any, status: int) -> None:
    """End all ranks, once the launcher has had time to pass on this one's last words."""
    try:
        sys.stderr.flush()
        time.sleep(_LAST_WORDS)
    finally:
        world.Abort(status)
