"""Groundwater response times: how long until each place in an aquifer is steady again."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rtfem.base.errors import InputError, SolverError
from rtfem.base.version import VERSION as __version__

if TYPE_CHECKING:
    from rtfem.mesh.box import box_mesh
    from rtfem.mesh.mesh import Mesh

# Names load on first use, so that `rtfem --help` and `rtfem series` never start MPI.
_HOMES = {
    "Mesh": "mesh.mesh",
    "box_mesh": "mesh.box",
}

__all__ = ["InputError", "Mesh", "SolverError", "__version__", "box_mesh"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtfem' has no attribute {name!r}")
    return getattr(import_module(f"rtfem.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
