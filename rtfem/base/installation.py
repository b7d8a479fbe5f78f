"""Loads PETSc and DOLFINx, and says in plain words why what is installed will not do."""

import os
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from rtfem.base import launcher
from rtfem.base.errors import SolverError

DOLFINX_SERIES = "0.11"
_HOW_TO_INSTALL = (
    f"On Linux x86-64: pip install 'dolfinx-solver-real=={DOLFINX_SERIES}.*'. "
    f"With conda: conda install -c conda-forge fenics-dolfinx={DOLFINX_SERIES} petsc4py"
)


class InstallationError(SolverError, ImportError):
    """Nothing can be solved with the libraries that are installed."""


def form_cache_home() -> Path:
    # Unlike Path.home(), this does not raise for a container's user who has no home.
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "rtfem")  # noqa: PTH111


def _imported(name: str) -> ModuleType:
    try:
        # The wheel must load its MPI before any compiled module does.
        if launcher.uses_wheel():
            import_module("dolfinx_solver")
        import_module("mpi4py.MPI")
        return import_module(name)
    except Exception as error:
        reason = " ".join(str(error).split()).rstrip(".")
        raise InstallationError(
            f"DOLFINx cannot be loaded: {reason}. 'rtfem doctor' checks the installation."
        ) from error


def load_dolfinx() -> None:
    """Import DOLFINx, which must be of the right version."""
    version = getattr(_imported("dolfinx"), "__version__", "of no known version")
    if version.split(".")[:2] != DOLFINX_SERIES.split("."):
        raise InstallationError(
            f"DOLFINx {version} is installed, but rtfem needs {DOLFINX_SERIES}. {_HOW_TO_INSTALL}"
        )


def load_petsc() -> None:
    """Start MPI and import the PETSc that came with DOLFINx, which must be on real numbers."""
    if find_spec("dolfinx") is None:
        raise InstallationError(f"DOLFINx is not installed. {_HOW_TO_INSTALL}")
    petsc = _imported("petsc4py.PETSc")
    if (scalar := petsc.ScalarType.__name__) != "float64":
        raise InstallationError(
            f"PETSc is built for {scalar} numbers, but rtfem needs real ones in double precision. "
            "With pip, replace dolfinx-solver-complex by dolfinx-solver-real. With conda, install "
            "'petsc=*=real*'. In DOLFINx's own image, run 'source dolfinx-real-mode'."
        )
