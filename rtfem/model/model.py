"""The whole statement of a problem."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral
from types import MappingProxyType
from typing import Any, get_args

from rtfem.base.errors import InputError
from rtfem.base.petsc import MPI
from rtfem.base.readings import Reading
from rtfem.mesh.mesh import Mesh
from rtfem.model.aquifer import Aquifer
from rtfem.model.boundaries import Boundary
from rtfem.model.points import Observation, Well
from rtfem.model.units import Units


@dataclass(frozen=True, eq=False)
class Model:
    """An aquifer and what changes in it. Make variants with `dataclasses.replace`.

    Parameters
    ----------
    mesh
        A `Mesh`, or a DOLFINx mesh; `mesh_from_dolfinx` adds names to the latter.
    aquifer
        Its properties and areal stresses.
    zones
        What differs from `aquifer` in named groups of cells. Later zones win where they overlap.
    boundaries
        Conditions on named regions. The rest of the mesh's edge carries no flow.
    wells
        By name.
    observe
        Named places to report on.
    degree
        Of the finite elements: 1 or 2.
    units
        Those that all its numbers are in; by default metres and days.
    warnings
        Notes on the input, to be passed on to the result.
    readings
        How its files were read, to be passed on too.

    Examples
    --------
    >>> model = rtfem.Model(
    ...     rtfem.box_mesh([[0, 0], [2000, 1000]], [20, 10]),
    ...     rtfem.Aquifer(transmissivity=400, storage=0.12),
    ...     boundaries={"xmin": rtfem.LeakyHead(30, conductance=4)},
    ...     wells={"new": rtfem.Well((800, 500), rtfem.Change(0, -1500))},
    ...     observe={"farm": (1500, 300)},
    ... )
    >>> round(rtfem.solve(model).summary["boundaries"]["xmin"]["flow_change"])
    1500
    """

    mesh: Mesh
    aquifer: Aquifer
    _: KW_ONLY
    zones: Mapping[str, Aquifer] = field(default_factory=dict)
    boundaries: Mapping[str, Boundary] = field(default_factory=dict)
    wells: Mapping[str, Well] = field(default_factory=dict)
    observe: Mapping[str, Observation | Sequence[float] | float] = field(default_factory=dict)
    degree: int = 1
    units: Units = field(default_factory=Units)
    warnings: Sequence[str] = ()
    readings: Sequence[Reading] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.mesh, Mesh):
            from rtfem.mesh.adopt import mesh_from_dolfinx

            object.__setattr__(self, "mesh", mesh_from_dolfinx(self.mesh))
        if not isinstance(self.degree, Integral) or self.degree not in (1, 2):
            raise InputError(f"mesh.degree must be 1 or 2, not {self.degree!r}.")
        _require(self.aquifer, "aquifer", Aquifer)
        _require(self.units, "units", Units)
        for name, key, kinds in (
            ("zones", "zone", (Aquifer,)),
            ("boundaries", "boundary", get_args(Boundary)),
            ("wells", "well", (Well,)),
            ("observe", "observe", (object,)),
        ):
            _require(getattr(self, name), name, Mapping)
            items = {str(label): item for label, item in getattr(self, name).items()}
            for label, item in items.items():
                _require(item, f"{key}.{label}", *kinds)
                if isinstance(item, Well | Observation) and (
                    item.at is None or item.cell is not None or item.layer is not None
                ):
                    raise InputError(
                        f"{key}.{label}: give `at`. Only a MODFLOW model has a `cell` or a `layer`."
                    )
            object.__setattr__(self, name, MappingProxyType(items))

    @property
    def comm(self) -> MPI.Comm:
        """The ranks that share the model."""
        return self.mesh.comm


def observations(model: Model) -> dict[str, Observation]:
    return {
        name: point if isinstance(point, Observation) else Observation(point)
        for name, point in model.observe.items()
    }


def _require(value: Any, key: str, *kinds: type) -> None:
    if not isinstance(value, kinds):
        names = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(f"{key} must be of type {names}, not {type(value).__name__}.")
