"""Groundwater response times: how long until each place in an aquifer is steady again."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rtfem.base.errors import InputError, ResultWarning, SolverError
from rtfem.base.version import VERSION

if TYPE_CHECKING:
    from rtfem.analyses.capture import capture as capture
    from rtfem.analyses.depletion import depletion as depletion
    from rtfem.analyses.solve import solve as solve
    from rtfem.analyses.verify import verify as verify
    from rtfem.case.read import read_case as read_case
    from rtfem.gis.column import Column as Column
    from rtfem.gis.layer import Layer as Layer
    from rtfem.gis.layered import Stratum as Stratum
    from rtfem.gis.layered import layered_mesh as layered_mesh
    from rtfem.gis.naming import with_boundary as with_boundary
    from rtfem.gis.naming import with_zone as with_zone
    from rtfem.gis.points import read_points as read_points
    from rtfem.gis.raster import Raster as Raster
    from rtfem.gis.regions import with_crs as with_crs
    from rtfem.gis.site import site_mesh as site_mesh
    from rtfem.mesh.adopt import mesh_from_dolfinx as mesh_from_dolfinx
    from rtfem.mesh.box import box_mesh as box_mesh
    from rtfem.mesh.formats.native import write_mesh as write_mesh
    from rtfem.mesh.mesh import Mesh as Mesh
    from rtfem.mesh.places import MeshField as MeshField
    from rtfem.mesh.read import read_mesh as read_mesh
    from rtfem.model.aquifer import Aquifer as Aquifer
    from rtfem.model.aquifer import Evapotranspiration as Evapotranspiration
    from rtfem.model.boundaries import Drain as Drain
    from rtfem.model.boundaries import FixedHead as FixedHead
    from rtfem.model.boundaries import Inflow as Inflow
    from rtfem.model.boundaries import LeakyHead as LeakyHead
    from rtfem.model.boundaries import Recharge as Recharge
    from rtfem.model.boundaries import Robin as Robin
    from rtfem.model.changes import Change as Change
    from rtfem.model.changes import Schedule as Schedule
    from rtfem.model.model import Model as Model
    from rtfem.model.points import Observation as Observation
    from rtfem.model.points import Well as Well
    from rtfem.model.units import Units as Units
    from rtfem.modflow.model import ModflowModel as ModflowModel
    from rtfem.output.depletion_result import DepletionResult as DepletionResult
    from rtfem.output.series_plot import plot_series as plot_series
    from rtfem.response.status import Status as Status
    from rtfem.response.strip import UniformStrip as UniformStrip
    from rtfem.result import Result as Result
    from rtfem.result import load as load
    from rtfem.series import series_response as series_response
    from rtfem.solvers.workspace import Workspace as Workspace

__version__ = VERSION

# Names load on first use, so that `rtfem --help` and `rtfem series` never start MPI.
_HOMES = {
    "Aquifer": "model.aquifer",
    "Change": "model.changes",
    "Column": "gis.column",
    "DepletionResult": "output.depletion_result",
    "Drain": "model.boundaries",
    "Evapotranspiration": "model.aquifer",
    "FixedHead": "model.boundaries",
    "Inflow": "model.boundaries",
    "Layer": "gis.layer",
    "LeakyHead": "model.boundaries",
    "Mesh": "mesh.mesh",
    "MeshField": "mesh.places",
    "Model": "model.model",
    "ModflowModel": "modflow.model",
    "Observation": "model.points",
    "Raster": "gis.raster",
    "Recharge": "model.boundaries",
    "Result": "result",
    "Robin": "model.boundaries",
    "Schedule": "model.changes",
    "Status": "response.status",
    "Stratum": "gis.layered",
    "UniformStrip": "response.strip",
    "Units": "model.units",
    "Well": "model.points",
    "Workspace": "solvers.workspace",
    "box_mesh": "mesh.box",
    "capture": "analyses.capture",
    "depletion": "analyses.depletion",
    "layered_mesh": "gis.layered",
    "load": "result",
    "mesh_from_dolfinx": "mesh.adopt",
    "plot_series": "output.series_plot",
    "read_case": "case.read",
    "read_mesh": "mesh.read",
    "read_points": "gis.points",
    "series_response": "series",
    "site_mesh": "gis.site",
    "solve": "analyses.solve",
    "verify": "analyses.verify",
    "with_boundary": "gis.naming",
    "with_crs": "gis.regions",
    "with_zone": "gis.naming",
    "write_mesh": "mesh.formats.native",
}

__all__ = ["InputError", "ResultWarning", "SolverError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtfem' has no attribute {name!r}")
    return getattr(import_module(f"rtfem.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
