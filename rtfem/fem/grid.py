"""The nodes of a finite-element space as the grid of a result. `Grid` describes the methods."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from rtfem.base import xdmf
from rtfem.base.arrays import Floats, Mask
from rtfem.base.hdf5 import Hdf5Writer
from rtfem.base.parallel import Fetch, bounds, slab, summed
from rtfem.base.petsc import MPI
from rtfem.fem.pixels import paint, pixel_weights
from rtfem.fem.points import checked_point, interpolation
from rtfem.fem.space import Space
from rtfem.fem.surfaces import Triangles, level_triangles, top_triangles
from rtfem.mesh.distribute import MeshData, distribute
from rtfem.mesh.locate import Located, locate
from rtfem.mesh.node_order import node_order, topology_rows
from rtfem.solvers.functionals import Functionals

_GEOMETRY, _TOPOLOGY = "mesh/geometry", "mesh/topology"


class NodeGrid:
    def __init__(self, space: Space) -> None:
        self.space, self.mesh, self.comm = space, space.mesh, space.comm
        self.size, self.global_size = space.size, space.global_size
        self.axes, self.crs = self.mesh.axes, self.mesh.crs
        self.label = f"{self.mesh.dim}D, degree {space.degree}"
        self._levels = _levels(*self.extent()) if self.mesh.dim == 3 else []
        self.layers: Sequence[str] = ["top", *(f"z = {level:.12g}" for level in self._levels)]
        self._sampled: tuple[Floats, Located] | None = None

    @property
    def points(self) -> Floats:
        return self.space.points

    def extent(self) -> tuple[Floats, Floats]:
        return bounds(self.comm, self.mesh.domain.geometry.x[:, : self.mesh.dim])

    def to_user(self, points: Floats) -> Floats:
        return self.mesh.to_user(points)

    def probe(self, place: Any) -> Functionals:
        return interpolation(self.space, checked_point(self.mesh, place, "at")[None], ["at"])

    def array(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate(self.comm.allgather(values))

    def field(self, values: np.ndarray, name: str) -> Any:
        return self.space.function(values, name)

    def plan(
        self, values: Floats, north_west: Any, steps: Any, shape: tuple[int, int], layer: int = 0
    ) -> tuple[Floats, Mask]:
        return paint(self.space, self._surface(layer, north_west, steps), values, shape)

    def pixel_weights(
        self, north_west: Any, steps: Any, shape: tuple[int, int], layer: int = 0
    ) -> Functionals:
        return pixel_weights(self.space, self._surface(layer, north_west, steps), shape)

    def _surface(self, layer: int, north_west: Any, steps: Any) -> Triangles:
        if layer:
            return level_triangles(self.mesh, self._levels[layer - 1], north_west, steps)
        return top_triangles(self.mesh, north_west, steps)

    def sample(self, values: Floats, points: Floats) -> tuple[Floats, Mask]:
        # A picture samples several fields at the same points, which are costly to find.
        if self._sampled is None or not np.array_equal(points, self._sampled[0]):
            self._sampled = points.copy(), locate(self.mesh, points)
        space, found = self.space, self._sampled[1]
        nodal = space.ghosted(values)[space.cell_dofs[found.cells]]
        sampled = np.zeros(len(points))
        sampled[found.indices] = (nodal * space.basis(found.reference)).sum(axis=1)
        return summed(self.comm, sampled), found.inside

    def write(self, file: Hdf5Writer) -> dict[str, Any]:
        # The nodes of the space are the points of the file, so degree 2 keeps all its values.
        space, mesh, numbers = self.space, self.mesh, self.space.global_numbers
        if space.global_size < 2**31:
            numbers = numbers.astype(np.int32)
        file.write(_GEOMETRY, mesh.to_user(space.points))
        file.write(_TOPOLOGY, topology_rows(mesh, numbers[space.cell_dofs], space.degree))
        return {
            "kind": "nodes",
            "cell_type": mesh.cell_type.name,
            "degree": space.degree,
            "axes": mesh.axes,
            "offset": mesh.offset,
            "crs": mesh.crs,
        }

    def write_fields(
        self, file: Hdf5Writer, group: str, fields: Mapping[str, np.ndarray]
    ) -> Element:
        for name, values in fields.items():
            file.write(f"{group}/{name}", values)
        return xdmf.grid(
            "aquifer",
            self.mesh.cell_type.name,
            self.space.degree,
            file.datasets[_TOPOLOGY],
            file.datasets[_GEOMETRY],
            [(name, file.datasets[f"{group}/{name}"]) for name in fields],
        )


def _levels(low: Floats, high: Floats) -> list[float]:
    """Round elevations near the middle of each third of a box, from above."""
    height = high[2] - low[2]
    decimals = 1 - int(np.floor(np.log10(height)))
    return [round(float(high[2] - sixths * height / 6), decimals) + 0.0 for sixths in (1, 3, 5)]


def read_grid(
    file: Any, header: dict[str, Any], comm: MPI.Comm
) -> tuple[NodeGrid, Callable[[Any], Any]]:
    """Each rank reads its own slab, so any number of them can open any result."""
    nodes, cells = (slab(comm, len(file[name])) for name in (_GEOMETRY, _TOPOLOGY))
    cell_type, degree, axes = header["cell_type"], header["degree"], tuple(header["axes"])
    data = MeshData(
        points=file[_GEOMETRY][nodes][:, axes],
        cells=file[_TOPOLOGY][cells][:, np.argsort(node_order(cell_type, degree))],
        cell_type=cell_type,
        degree=degree,
        crs=header["crs"],
        axes=axes,
        offset=tuple(header["offset"]),
    )
    space = Space(distribute(comm, data), degree)
    saved_numbers = np.empty(space.ghosted_size, np.int64)
    geometry = space.mesh.domain.geometry
    every_cell = space.functions.dofmap.list  # ghost cells too
    saved_numbers[every_cell] = geometry.input_global_indices[space.mesh.cell_nodes]
    fetch = Fetch(comm, len(data.points), saved_numbers[: space.size])
    return NodeGrid(space), lambda dataset: fetch(dataset[nodes])
