"""The parts of an XDMF file: its HDF5 data, written from all ranks, and its XML."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import dolfinx
import numpy as np
from numpy.typing import NDArray

from rtfem.base.arrays import Ints, Mask
from rtfem.base.fenics import MPI
from rtfem.base.parallel import collective, on_root
from rtfem.mesh.jacobian import lagrange, middle_determinants
from rtfem.mesh.mesh import Mesh

TOPOLOGY_NAMES = {
    ("interval", 1): "Polyline",
    ("interval", 2): "Edge_3",
    ("triangle", 1): "Triangle",
    ("triangle", 2): "Triangle_6",
    ("quadrilateral", 1): "Quadrilateral",
    ("quadrilateral", 2): "Quadrilateral_9",
    ("tetrahedron", 1): "Tetrahedron",
    ("tetrahedron", 2): "Tetrahedron_10",
    ("hexahedron", 1): "Hexahedron",
    ("hexahedron", 2): "Hexahedron_27",
}
_ATTRIBUTE_TYPES = {1: "Scalar", 3: "Vector", 6: "Tensor6", 9: "Tensor"}


@dataclass(frozen=True)
class Dataset:
    """An array in an HDF5 file that lies beside the XML."""

    file: str
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]


class Hdf5Writer:
    """Writes arrays whose rows are spread over the ranks. Every method is collective.

    Rank 0 receives one rank's rows at a time, so it never holds a whole array; only its `path`
    counts. A failure to write raises `OSError` on every rank.
    """

    def __init__(self, comm: MPI.Comm, path: Path | None) -> None:
        self._comm = comm
        self._path: Path = comm.bcast(path)
        self.datasets: dict[str, Dataset] = {}

    def __enter__(self) -> Self:
        on_root(self._comm, self._open)
        self._comm = self._comm.Dup()  # so that no message of the caller's is taken for rows
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._comm.rank == 0:
            self._file.close()
            self._stream.close()
        if kind is None:
            try:
                on_root(self._comm, self._raise_failure)
            finally:
                self._comm.Free()

    def write(self, name: str, local_rows: NDArray[Any]) -> tuple[int, ...]:
        """Write the ranks' rows one after another. Returns the shape; see also `datasets`."""
        comm = self._comm
        counts = comm.allgather(len(local_rows))
        dtype, row = comm.bcast((local_rows.dtype, local_rows.shape[1:]), int(np.argmax(counts)))
        dtype = np.dtype(np.int32) if dtype.kind in "bi" and dtype.itemsize < 4 else dtype
        rows = np.ascontiguousarray(local_rows, dtype)
        shape = (sum(counts), *row)
        dataset = on_root(comm, lambda: self._file.create_dataset(name, shape, dtype))
        if dataset is None:
            comm.Send(rows, dest=0)
        else:
            for rank, end in enumerate(np.cumsum(counts)):
                if rank > 0:
                    rows = np.empty((counts[rank], *row), dtype)
                    comm.Recv(rows, source=rank)
                if len(rows) and self._stream.failure is None:
                    dataset[end - len(rows) : end] = rows
        with collective(comm):
            if comm.rank == 0:
                self._raise_failure()
        self.datasets[name] = Dataset(self._path.name, name, shape, dtype)
        return shape

    def _open(self) -> None:
        import h5py

        self._stream = _PatientFile(self._path, "w+")
        self._file = h5py.File(self._stream, "w")

    def _raise_failure(self) -> None:
        if (failure := self._stream.failure) is not None:
            raise OSError(failure.errno, failure.strerror, str(self._path))


class _PatientFile(io.FileIO):
    """Keeps a write error for later: HDF5 cannot close a file after one, and crashes at exit."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while len(rest) and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def close(self) -> None:
        try:
            super().close()
        except OSError as error:  # network file systems report a full disk only now
            self.failure = self.failure or error


def node_order(cell_type: str, degree: int) -> Ints:
    """`cells[:, node_order(...)]` turns Basix order into that of XDMF and VTK."""
    count = lagrange(cell_type, degree).dim
    return np.argsort(dolfinx.cpp.io.perm_vtk(dolfinx.mesh.CellType[cell_type], count))


def mirror_order(cell_type: str, degree: int) -> Ints:
    """The Basix nodes of a cell in the order that gives it the other orientation."""
    nodes = lagrange(cell_type, degree).points
    mirrored = 1 - nodes if cell_type == "interval" else nodes[:, ::-1]
    return np.abs(mirrored[:, None] - nodes).sum(axis=2).argmin(axis=1)


def mirrored_cells(mesh: Mesh) -> Mask:
    """The owned cells whose volume ParaView would count as negative."""
    points, cells = mesh.domain.geometry.x[:, : mesh.dim], mesh.cell_nodes[: mesh.owned_cells]
    return middle_determinants(points, cells, mesh.shape_functions) < 0


def topology_rows(mesh: Mesh, nodes: Ints, degree: int) -> Ints:
    """The Basix-ordered `nodes` of the owned cells as XDMF wants them, with positive volumes."""
    order = node_order(mesh.cell_type.name, degree)
    rows, mirrored = nodes[:, order], mirrored_cells(mesh)
    rows[mirrored] = nodes[mirrored][:, mirror_order(mesh.cell_type.name, degree)[order]]
    return rows


def grid(
    name: str,
    cell_type: str,
    degree: int,
    topology: Dataset,
    geometry: Dataset,
    point_data: Iterable[tuple[str, Dataset]] = (),
    cell_data: Iterable[tuple[str, Dataset]] = (),
) -> Element:
    """One grid with all its attributes. `geometry` has three columns."""
    element = Element("Grid", Name=_printable(name), GridType="Uniform")
    cells = SubElement(
        element,
        "Topology",
        TopologyType=TOPOLOGY_NAMES[cell_type, degree],
        NumberOfElements=str(topology.shape[0]),
        NodesPerElement=str(topology.shape[1]),
    )
    cells.append(_data_item(topology))
    SubElement(element, "Geometry", GeometryType="XYZ").append(_data_item(geometry))
    for center, attributes in (("Node", point_data), ("Cell", cell_data)):
        for label, data in attributes:
            kind = _ATTRIBUTE_TYPES.get(int(np.prod(data.shape[1:])), "Matrix")
            attribute = SubElement(
                element, "Attribute", Name=_printable(label), AttributeType=kind, Center=center
            )
            attribute.append(_data_item(data))
    return element


def time_series(name: str, times: Sequence[float], grids: Sequence[Element]) -> Element:
    """A temporal collection of grids, which may share their topology and geometry datasets."""
    series = Element(
        "Grid", Name=_printable(name), GridType="Collection", CollectionType="Temporal"
    )
    for time, step in zip(times, grids, strict=True):
        step.insert(0, Element("Time", Value=repr(float(time))))
        series.append(step)
    return series


def write_xml(path: Path, content: Element) -> None:
    """Write an XDMF file around a grid or a collection. Call it on one rank."""
    root = Element("Xdmf", Version="3.0")
    SubElement(root, "Domain").append(content)
    ElementTree.indent(root)
    path.write_bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _data_item(data: Dataset) -> Element:
    kind = {"f": "Float", "i": "Int", "u": "UInt"}[data.dtype.kind]
    item = Element(
        "DataItem",
        Dimensions=" ".join(map(str, data.shape)),
        NumberType=kind,
        Precision=str(data.dtype.itemsize),
        Format="HDF",
    )
    item.text = f"{data.file}:/{data.name.lstrip('/')}"
    return item


def _printable(name: str) -> str:
    """XML has no way to write most control characters."""
    return "".join(letter if letter.isprintable() else " " for letter in name)
