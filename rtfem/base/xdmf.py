"""The XML of an XDMF file, which points to arrays in an HDF5 file beside it."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from rtfem.base.hdf5 import Dataset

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
