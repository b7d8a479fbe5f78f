"""Groundwater response times: how long until each place in an aquifer is steady again."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rtfem.base.errors import InputError, ResultWarning, SolverError
from rtfem.base.version import VERSION

if TYPE_CHECKING:
    from rtfem.analysis import solve as solve
    from rtfem.reciprocity import capture as capture
    from rtfem.result import load as load
    from rtfem.result import Result as Result
    from rtfem.solvers.workspace import Workspace as Workspace
    from rtfem.response.status import Status as Status
    from rtfem.response.strip import UniformStrip as UniformStrip
    from rtfem.model.model import Model as Model
    from rtfem.model.model import Units as Units
    from rtfem.model.aquifer import Aquifer as Aquifer
    from rtfem.model.changes import Change as Change
    from rtfem.model.changes import Schedule as Schedule
    from rtfem.model.points import Well as Well
    from rtfem.model.points import Observation as Observation
    from rtfem.model.boundaries import FixedHead as FixedHead
    from rtfem.model.boundaries import Inflow as Inflow
    from rtfem.model.boundaries import Recharge as Recharge
    from rtfem.model.boundaries import LeakyHead as LeakyHead
    from rtfem.model.boundaries import Robin as Robin
    from rtfem.mesh.mesh import Mesh as Mesh
    from rtfem.mesh.box import box_mesh as box_mesh
    from rtfem.mesh.places import MeshField as MeshField

__version__ = VERSION

# Names load on first use, so that `rtfem --help` and `rtfem series` never start MPI.
_HOMES = {
    "Aquifer": "model.aquifer",
    "Change": "model.changes",
    "FixedHead": "model.boundaries",
    "Inflow": "model.boundaries",
    "LeakyHead": "model.boundaries",
    "Mesh": "mesh.mesh",
    "MeshField": "mesh.places",
    "Model": "model.model",
    "Observation": "model.points",
    "Recharge": "model.boundaries",
    "Result": "result",
    "Robin": "model.boundaries",
    "Schedule": "model.changes",
    "Status": "response.status",
    "UniformStrip": "response.strip",
    "Units": "model.model",
    "Well": "model.points",
    "Workspace": "solvers.workspace",
    "box_mesh": "mesh.box",
    "capture": "reciprocity",
    "load": "result",
    "solve": "analysis",
}

__all__ = ["InputError", "ResultWarning", "SolverError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtfem' has no attribute {name!r}")
    return getattr(import_module(f"rtfem.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
