"""XDMF as meshio, DOLFINx, OpenGeoSys and ParaView write it.

meshio reads no file of several grids.
"""

import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from rtfem.base.errors import InputError
from rtfem.mesh.formats.by_meshio import add_groups, meshio_block
from rtfem.mesh.formats.encoding import as_utf8
from rtfem.mesh.formats.raw import Block, RawMesh, in_space, numeric, spread
from rtfem.mesh.formats.xdmf_items import item_values


def parse_xdmf(path: Path, warnings: list[str] | None = None) -> Element:
    text = as_utf8(path, path.read_bytes(), warnings).decode()
    root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    if root.tag != "Xdmf":
        raise ValueError("it is XML of another kind")
    return root


def read_xdmf(path: Path) -> RawMesh:
    """The first grid is the mesh. Later ones add tags and arrays; the last time step counts."""
    warnings: list[str] = []
    root = parse_xdmf(path, warnings)
    geometry = next(root.iter("Geometry"), None)
    if geometry is None or _kind(geometry, "Geometry", "XYZ") not in ("X", "XY", "XYZ"):
        raise InputError("it holds no unstructured mesh. In ParaView, save the data as VTU.")
    points = _values(path, root, geometry)
    width = len(_kind(geometry, "Geometry", "XYZ"))
    raw = RawMesh(in_space(points.reshape(-1, width)), [], warnings=warnings)
    elements_of: dict[bytes, Any] = {}
    read: list[tuple[bytes, Any]] = []
    for grid in root.iter("Grid"):
        own = grid.find("Geometry")
        shared = own is None or own is geometry or _source(own) == _source(geometry)
        if own is not None and not (shared or np.array_equal(_values(path, root, own), points)):
            raise InputError("it holds several meshes. Write each to a file of its own.")
        topology = grid.find("Topology")
        source = _source(next(root.iter("Topology")) if topology is None else topology)
        if source not in elements_of and topology is not None:
            nodes = _values(path, root, topology)
            # Each time step may hold its own copy of the cells.
            copy = next((known for known, other in read if np.array_equal(nodes, other)), None)
            if copy is None:
                first = raw.element_count
                raw.blocks += _blocks(topology, nodes)
                read.append((source, nodes))
            elements_of[source] = elements_of[copy] if copy else np.arange(first, raw.element_count)
        if grid.find("Attribute") is not None:
            _add_attributes(raw, path, root, grid, elements_of[source])
    return raw


def _add_attributes(raw: RawMesh, path: Path, root: Element, grid: Element, elements: Any) -> None:
    found: dict[str, dict[str, Any]] = {"Node": {}, "Cell": {}}
    for attribute in grid.findall("Attribute"):
        center = attribute.get("Center", "Node")
        if center in found:
            count = len(raw.points if center == "Node" else elements)
            values = _values(path, root, attribute).reshape(count, -1)
            found[center][attribute.get("Name", "")] = values
    raw.point_arrays.update(numeric(found["Node"]))
    on_cells = numeric(found["Cell"])
    for name, values in on_cells.items():
        earlier = raw.element_arrays.get(name)
        raw.element_arrays[name] = spread(values, elements, raw.element_count, earlier)
    whole = [n for n, v in found["Cell"].items() if v.dtype.kind in "iu" and v.shape[1] == 1]
    if not add_groups(raw, on_cells, elements) and len(whole) == 1:
        raw.add_tags(on_cells[whole[0]], elements)


def _blocks(topology: Element, nodes: Any) -> list[Block]:
    from meshio.xdmf.common import translate_mixed_cells, xdmf_to_meshio_type

    kind, first = _kind(topology, "Topology", "").lower(), int(topology.get("BaseOffset", 0))
    if topology.get("Order"):
        raise InputError("its Topology has an Order of nodes. In ParaView, save the data as VTU.")
    if kind == "mixed":
        mixed = translate_mixed_cells(nodes.ravel().astype(np.int64))
        return [meshio_block(cells.type, cells.data - first) for cells in mixed]
    names = {name.lower(): meshio_name for name, meshio_name in xdmf_to_meshio_type.items()}
    if nodes.ndim == 1:
        nodes = nodes.reshape(
            int(topology.get("NumberOfElements") or topology.get("Dimensions", "")), -1
        )
    return [meshio_block(names.get(kind, kind), nodes - first if first else nodes)]


def _kind(element: Element, prefix: str, default: str) -> str:
    return element.get(f"{prefix}Type") or element.get("Type") or default


def _source(element: Element) -> bytes:
    return "".join(element.itertext()).strip().encode()


def _values(path: Path, root: Element, parent: Element) -> Any:
    item = parent.find("DataItem")
    if item is None:
        raise ValueError(f"its {parent.tag} has no data")
    return item_values(path, root, item)
