"""A MODFLOW model's cells as the grid of a result. `Grid` describes the methods.

Each rank holds the values of one slab of the cells, in the order of the model's files.
"""

from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from rtfem.base import xdmf
from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.hdf5 import Hdf5Writer
from rtfem.base.parallel import on_root, slab
from rtfem.base.petsc import MPI
from rtfem.modflow import exports
from rtfem.modflow.layout import Layout, spread
from rtfem.modflow.places import as_point, cells_of
from rtfem.modflow.simulation import Outlines
from rtfem.solvers.functionals import Functionals

_GEOMETRY, _TOPOLOGY = "mesh/geometry", "mesh/topology"
_OF_CELLS = ("grid", "node", "layer", "polygon", "top", "bottom")
_OF_OUTLINES = ("vertices", "corners", "starts", "centres")


class CellGrid:
    """The active cells of all the models of a simulation.

    Attributes
    ----------
    own : slice
        This rank's cells.
    dry : array of bool
        For all cells. Sections leave them blank, and the map of the water table shows the highest
        of the others.
    """

    noun = "cells"

    def __init__(self, layout: Layout, crs: str | None, comm: MPI.Comm) -> None:
        self.layout, self.crs, self.comm = layout, crs, comm
        self.global_size, self.own = layout.count, slab(comm, layout.count)
        self.size = self.own.stop - self.own.start
        self.schematic = layout.schematic
        self.dry: Mask = np.zeros(layout.count, bool)
        count = layout.layer_count
        self.axes = (0, 1, 2) if count > 1 else (0, 1)
        self.layers = ("water table", *(f"layer {n + 1}" for n in range(count * (count > 1))))
        self.label = "MODFLOW, " + " and ".join(
            " × ".join(map(str, shape)) for shape in layout.shapes.values()
        )
        self._under_pixels = lru_cache(maxsize=1)(layout.under_pixels)

    @property
    def points(self) -> Floats:
        return self.layout.centres[self.own, : len(self.axes)]

    def extent(self) -> tuple[Floats, Floats]:
        layout, count = self.layout, len(self.axes)
        low, high = (corner[layout.polygon] for corner in layout.boxes)
        return (
            np.append(low.min(axis=0), layout.bottom.min())[:count],
            np.append(high.max(axis=0), layout.top.max())[:count],
        )

    def to_user(self, points: Floats) -> Floats:
        flat = np.zeros((*points.shape[:-1], 3 - len(self.axes)))
        return np.concatenate([points, flat], axis=-1)

    def probe(self, place: Any) -> Functionals:
        cells, lengths = cells_of(self.layout, as_point(self.layout, place, "at"), "the place")
        return self.functionals(1, 0 * cells, cells, lengths / lengths.sum())

    def cell_at(self, centre: Any) -> list[str | int]:
        """The numbers of the cell at one of the `points`. It does not communicate."""
        centres = self.layout.centres[:, : len(self.axes)]
        return self.layout.numbers(int((centres == centre).all(axis=1).argmax()))

    def functionals(self, count: int, rows: Ints, cells: Ints, weights: Floats) -> Functionals:
        """This rank's part of `count` rows of weights on any of the cells."""
        own = (self.own.start <= cells) & (cells < self.own.stop)
        return Functionals(self.comm, count, rows[own], cells[own] - self.own.start, weights[own])

    def array(self, values: np.ndarray) -> np.ndarray:
        arrays = [a.data for a in self.layout.in_model_shapes(self._whole(values)).values()]
        if len(arrays) == 1:
            return arrays[0]
        return np.concatenate([array.reshape(-1, *values.shape[1:]) for array in arrays])

    def field(self, values: np.ndarray, name: str) -> Any:
        arrays = self.layout.in_model_shapes(self._whole(values))
        return arrays if len(arrays) > 1 else next(iter(arrays.values()))

    def pixel_weights(
        self, north_west: Any, steps: Any, shape: tuple[int, int], layer: int = 0
    ) -> Functionals:
        pixels, cells = self._cells_of_pixels(north_west, steps, shape, layer)
        return self.functionals(shape[0] * shape[1], pixels, cells, np.ones(len(cells)))

    def plan(
        self, values: Floats, north_west: Any, steps: Any, shape: tuple[int, int], layer: int = 0
    ) -> tuple[Floats, Mask]:
        pixels, cells = self._cells_of_pixels(north_west, steps, shape, layer)
        image, covered = np.full(shape, np.nan), np.zeros(shape, bool)
        image.flat[pixels], covered.flat[pixels] = self._whole(values)[cells], True
        return image, covered

    def sample(self, values: Floats, points: Floats) -> tuple[Floats, Mask]:
        layout = self.layout
        places, place_of = np.unique(points[:, :2], axis=0, return_inverse=True)
        place, cells = layout.beneath(places)
        starts = np.searchsorted(place, np.arange(len(places) + 1))
        point, within = spread(np.diff(starts)[place_of])
        cells = cells[starts[place_of[point]] + within]
        if len(self.axes) == 3:
            z = points[point, 2]
            holds = (layout.bottom[cells] <= z) & (z <= layout.top[cells])
            point, cells = point[holds], cells[holds]
        point, first = np.unique(point, return_index=True)
        sampled, inside = np.zeros(len(points)), np.zeros(len(points), bool)
        sampled[point] = np.where(self.dry, np.nan, self._whole(values))[cells[first]]
        inside[point] = True
        return sampled, inside

    def write(self, file: Hdf5Writer) -> dict[str, Any]:
        layout = self.layout
        for name in _OF_CELLS:
            file.write(f"cells/{name}", getattr(layout, name)[self.own])
        file.write("cells/dry", self.dry[self.own])
        for name in _OF_OUTLINES:
            values = getattr(layout.outlines, name)
            file.write(f"outlines/{name}", values if self.comm.rank == 0 else values[:0])
        self._write_solids(file)
        shapes = list(layout.shapes.items())
        return {"kind": "cells", "shapes": shapes, "schematic": layout.schematic, "crs": self.crs}

    def write_fields(
        self, file: Hdf5Writer, group: str, fields: Mapping[str, np.ndarray]
    ) -> Element:
        cells, shown = self._pieces[0], []
        in_pieces = any(self.comm.allgather(len(cells) != self.size))
        for name, values in fields.items():
            file.write(dataset := f"{group}/{name}", values)
            if in_pieces:
                file.write(dataset := f"pieces/{group}/{name}", values[cells])
            shown.append((name, file.datasets[dataset]))
        kind = "hexahedron" if len(self.axes) == 3 else "quadrilateral"
        mesh = file.datasets[_TOPOLOGY], file.datasets[_GEOMETRY]
        return xdmf.grid("aquifer", kind, 1, *mesh, cell_data=shown)

    def export(self, folder: Path, fields: Mapping[str, np.ndarray]) -> None:
        """Write the fields as head files and, given a `crs`, as a GeoPackage."""
        parts = {name: self.comm.gather(values) for name, values in fields.items()}

        def write() -> None:
            whole = {name: np.concatenate(part or []) for name, part in parts.items()}
            for name, values in whole.items():
                exports.write_head_files(folder, name, self.layout, values)
            if self.crs is not None:
                surface = self._uppermost(self.layout.polygon, np.arange(self.global_size))[1]
                exports.write_geopackage(folder, self.layout, whole, surface, self.crs)

        on_root(self.comm, write)

    def _whole(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate(self.comm.allgather(values))

    def _uppermost(self, places: Ints, cells: Ints) -> tuple[Ints, Ints]:
        """Of pairs of a place and a cell: each place, and its highest cell that is not dry."""
        order = np.lexsort((cells, -self.layout.top[cells], self.dry[cells], places))
        first = order[np.diff(places[order], prepend=-1) > 0]
        return places[first], cells[first]

    def _cells_of_pixels(
        self, north_west: Any, steps: Any, shape: tuple[int, int], layer: int
    ) -> tuple[Ints, Ints]:
        layout = self.layout
        chosen = np.flatnonzero((layout.layer == layer - 1) | (layer == 0))
        polygons, cells = self._uppermost(layout.polygon[chosen], chosen)
        shown = np.full(len(layout.outlines.centres), -1)
        shown[polygons] = cells
        pixels, polygons = self._under_pixels(tuple(north_west), tuple(steps), tuple(shape))
        covered = shown[polygons] >= 0
        return self._uppermost(pixels[covered], shown[polygons[covered]])

    @cached_property
    def _pieces(self) -> tuple[Ints, Ints]:
        """This rank's outlines cut into quadrilaterals: the cell and the vertices of each.

        Not every reader of XDMF takes polyhedra. A triangle that is left over repeats a corner.
        """
        plan, polygon = self.layout.outlines, self.layout.polygon[self.own]
        sides = np.diff(plan.starts)[polygon]
        cells, piece = spread((sides - 1) // 2)
        # The outlines run clockwise, and a cell of XDMF the other way.
        corners = np.minimum(2 * piece[:, None] + [0, 3, 2, 1], sides[cells, None] - 1)
        corners[:, 0] = 0
        return cells, plan.corners[plan.starts[polygon[cells], None] + corners]

    def _write_solids(self, file: Hdf5Writer) -> None:
        layout, (cells, vertices) = self.layout, self._pieces
        levels = [layout.bottom, layout.top] if len(self.axes) == 3 else [0 * layout.top]
        points = np.empty((len(cells), len(levels), 4, 3))
        points[..., :2] = layout.outlines.vertices[vertices][:, None]
        points[..., 2] = np.column_stack(levels)[self.own][cells, :, None]
        counts = self.comm.allgather(points.size // 3)
        numbers = sum(counts[: self.comm.rank]) + np.arange(points.size // 3)
        numbers = numbers.astype(np.int32 if sum(counts) < 2**31 else np.int64)
        file.write(_GEOMETRY, points.reshape(-1, 3))
        file.write(_TOPOLOGY, numbers.reshape(-1, 4 * len(levels)))


def read_grid(
    file: Any, header: dict[str, Any], comm: MPI.Comm
) -> tuple[CellGrid, Callable[[Any], Any]]:
    """The grid that `CellGrid.write` saved, on any number of ranks. See `GridReader`."""
    layout = Layout(
        shapes={name: tuple(shape) for name, shape in header["shapes"]},
        schematic=header["schematic"],
        outlines=Outlines(**{name: file[f"outlines/{name}"][:] for name in _OF_OUTLINES}),
        **{name: file[f"cells/{name}"][:] for name in _OF_CELLS},
    )
    grid = CellGrid(layout, header["crs"], comm)
    grid.dry = file["cells/dry"][:].astype(bool)
    return grid, lambda dataset: dataset[grid.own]
