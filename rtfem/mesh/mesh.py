"""A distributed DOLFINx mesh with named regions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import basix
import numpy as np

from rtfem.base.arrays import Floats, Ints, chunks
from rtfem.base.errors import InputError, choices, place
from rtfem.base.petsc import MPI
from rtfem.base.readings import Reading

#: Ends the warning that a site is not meshed in the system of its layers.
SWITCHED_SYSTEM = "to keep that system."


@dataclass(frozen=True, eq=False)
class Region:
    """Cells, faces, lines or points, each named as a part of a cell that this rank owns.

    Every entity is listed once over all ranks, whether it is on the edge of the mesh or
    inside. So a region needs neither ghost cells nor a numbering of the mesh's faces, which
    in 3D costs as much as the assembly.
    """

    dim: int
    cells: Ints
    parts: Ints  # the Basix number of the entity within its cell; 0 for whole cells


@dataclass(frozen=True, eq=False)
class MeshArray:
    """An array of the mesh file, by local cell or by local geometry node."""

    values: Floats
    on_cells: bool


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """A mesh and the names of its parts.

    Attributes
    ----------
    domain
        The DOLFINx mesh, in the user's coordinates.
    zones
        Named groups of cells.
    boundaries
        Named groups of faces, lines or points, on the edge of the mesh or inside it.
    arrays
        The point and cell data of the mesh file.
    crs
        The coordinate system as WKT, if it is known.
    readings
        How each file that the mesh comes from was read.
    warnings
        What was assumed or repaired in making it.
    """

    domain: Any
    zones: Mapping[str, Region] = field(default_factory=dict)
    boundaries: Mapping[str, Region] = field(default_factory=dict)
    arrays: Mapping[str, MeshArray] = field(default_factory=dict)
    crs: str | None = None
    # A flat mesh keeps the user's `axes` that it spans; `offset` holds its other coordinates.
    axes: tuple[int, ...] = (0, 1, 2)
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)
    warnings: tuple[str, ...] = ()
    known_connected: bool = False
    metres: float | None = None  # in the unit of the coordinates, where a case file states it
    readings: tuple[Reading, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "axes", self.axes[: self.dim])

    def __repr__(self) -> str:
        cells = self.domain.topology.index_map(self.dim).size_global
        return (
            f"<Mesh of {cells} {self.cell_type.name} cells, zones {list(self.zones)}, "
            f"boundaries {list(self.boundaries)}>"
        )

    @property
    def comm(self) -> MPI.Comm:
        """The ranks that share the mesh."""
        return self.domain.comm

    @property
    def dim(self) -> int:
        """1, 2 or 3."""
        return self.domain.topology.dim

    @property
    def cell_type(self) -> Any:
        """The Basix cell type."""
        return self.domain.basix_cell()

    @property
    def owned_cells(self) -> int:
        """How many cells this rank owns. They come first in every array of cells."""
        return self.domain.topology.index_map(self.dim).size_local

    @cached_property  # DOLFINx makes a copy at each call
    def cell_nodes(self) -> Ints:
        """The geometry nodes of each local cell, corners first."""
        return self.domain.geometry.dofmaps[0]

    @property
    def shape_functions(self) -> Any:
        """The Basix element that maps the reference cell to each cell."""
        return self.domain.ufl_domain().ufl_coordinate_element().basix_element

    @property
    def crs_name(self) -> str | None:
        """The name of the coordinate system, such as "WGS 84 / UTM zone 33N"."""
        name = re.search(r'"([^"]+)"', self.crs or "")  # the first name in WKT is the system's
        return name[1] if name else self.crs

    @property
    def coordinates_note(self) -> str:
        """What follows a message about a place: which system the coordinates are in, and why."""
        switch = [warning for warning in self.warnings if warning.endswith(SWITCHED_SYSTEM)]
        if switch:
            return f" {switch[0]}"
        return f" The mesh's coordinates are in '{self.crs_name}'." if self.crs else ""

    def zone(self, name: str) -> Region:
        if name not in self.zones:
            kind = " It is a boundary." if name in self.boundaries else ""
            known = choices(name, self.zones, "zones in the mesh")
            raise InputError(f"zone.{name}: the mesh has no cells named '{name}'.{kind} {known}")
        return self.zones[name]

    def boundary(self, name: str) -> Region:
        """The region that a boundary condition names: a boundary, or else a zone."""
        regions = {**self.zones, **self.boundaries}
        if name not in regions:
            known = choices(name, dict.fromkeys([*self.boundaries, *self.zones]), "regions")
            raise InputError(f"boundary.{name}: the mesh has no region '{name}'. {known}")
        return regions[name]

    def corners(self, region: Region) -> Ints:
        """The local geometry nodes at the corners of each entity of a region."""
        within_cell = np.array(basix.topology(self.cell_type)[region.dim])
        return self.cell_nodes[region.cells[:, None], within_cell[region.parts]]

    def to_user(self, points: Floats) -> Floats:
        """Points of `domain` as the user's (x, y, z)."""
        user = np.empty((*points.shape[:-1], 3))
        user[:] = self.offset
        user[..., self.axes] = points[..., : self.dim]
        return user

    def from_user(self, point: Any, key: str) -> Floats:
        """One point, given along the mesh's own axes or as (x, y, z), as a point of `domain`."""
        given = np.atleast_1d(np.asarray(point, dtype=float))
        if given.shape == (self.dim,):
            return given
        if given.shape == (3,) and np.allclose(given, self.to_user(given[list(self.axes)])):
            return given[list(self.axes)]
        names = ", ".join("xyz"[axis] for axis in self.axes)
        raise InputError(f"{key}: {place(given.flat)} is no point of this mesh. Give ({names}).")

    def push_forward(self, cells: Ints, reference: Floats) -> Floats:
        """Where the reference points lie in each cell: shape (cells, points, dim)."""
        weights = self.shape_functions.tabulate(0, reference)[0, :, :, 0]
        points = np.empty((len(cells), len(reference), self.dim))
        axes = np.ascontiguousarray(self.domain.geometry.x[:, : self.dim].T)
        for part in chunks(len(cells)):
            nodes = self.cell_nodes[cells[part]].astype(np.intp)
            for axis, coordinate in enumerate(axes):
                points[part, :, axis] = coordinate[nodes] @ weights.T
        return points
