"""gmsh's .msh files.

Versions 2.2 and 4.1 are read here, straight into arrays. meshio fails on `Mesh.SaveAll`,
parametric nodes and overlapping groups. gmsh gives each element of a 2.2 file all the groups
of its entity, which mixes up the groups of files that other programs wrote.
"""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.arrays import Ints
from rtfem.base.errors import InputError
from rtfem.mesh.faces import dimension
from rtfem.mesh.formats.encoding import as_utf8, decoded
from rtfem.mesh.formats.msh_stream import MshStream
from rtfem.mesh.formats.raw import Numbering, RawMesh, block, numeric, spread
from rtfem.mesh.gmsh_session import gmsh_session

_NODE_COUNTS = {
    "point": {15: 1},
    "interval": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    "quadrilateral": {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20},
    "tetrahedron": {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 32: 22, 137: 16},
    "hexahedron": {5: 8, 12: 27, 17: 20, 92: 64, 93: 125, 94: 216, 99: 32, 100: 44},
    "prism": {6: 6, 13: 18, 18: 15, 90: 40, 91: 75, 111: 24, 112: 33},
    "pyramid": {7: 5, 14: 14, 19: 13, 118: 30, 119: 55, 125: 21, 126: 29},
}
ELEMENT_TYPES = {
    number: (cell_type, count)
    for cell_type, counts in _NODE_COUNTS.items()
    for number, count in counts.items()
}
_HEADER = re.compile(rb"\s*(?:\$Comments.*?\$EndComments\s*)?(\$MeshFormat\s+(\S+)\s+(\d))", re.S)


def read_msh(path: Path) -> RawMesh:
    data = path.read_bytes()
    header = _HEADER.match(data)
    is_binary = header and header[3] == b"1"
    warnings: list[str] = []
    raw = _parsed(data if is_binary else as_utf8(path, data, warnings))
    raw.warnings += warnings
    return raw


def _parsed(data: bytes) -> RawMesh:
    header = _HEADER.match(data)
    if not header:
        if data.startswith(b"$NOD"):
            return _converted_by_gmsh(data)
        raise InputError(
            "it is no gmsh mesh, which would start with $MeshFormat. Save the mesh from gmsh "
            "as version 4.1. If it is a gmsh script, give it the ending .geo."
        )
    version = float(header[2])
    if version == 4.1 or (2 <= version < 3 and b"\n$ParametricNodes" not in data):
        return _Reader(data, version).mesh()
    return _converted_by_gmsh(data[header.start(1) :])


def _converted_by_gmsh(data: bytes) -> RawMesh:
    """Older versions. gmsh gets a lone copy, since it runs any .opt script beside a file."""
    with tempfile.TemporaryDirectory() as folder, gmsh_session() as gmsh:
        old, new = Path(folder, "old.msh"), Path(folder, "new.msh")
        old.write_bytes(data)
        gmsh.merge(str(old))
        gmsh.option.setNumber("Mesh.SaveAll", 1)
        return saved_by(gmsh, new)


def saved_by(gmsh: Any, scratch: Path) -> RawMesh:
    """The mesh of gmsh's current model, by way of a scratch file."""
    for name, value in {"MshFileVersion": 4.1, "Binary": 1, "PartitionSplitMeshFiles": 0}.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(str(scratch))
    return _Reader(scratch.read_bytes(), 4.1).mesh()


class _Reader:
    def __init__(self, data: bytes, version: float) -> None:
        self._stream = MshStream(data)
        self._modern = version > 4
        self._names: dict[int, dict[int, str]] = {dim: {} for dim in range(4)}
        self._groups_of_entity: dict[tuple[int, int], Ints] = {}
        self._nodes: list[tuple[Any, Any]] = []
        # The gmsh type, the elements' numbers, their nodes, and arrays of their group tags.
        self._elements: list[tuple[int, Ints, Ints, list[Ints]]] = []
        self._data: list[tuple[str, str, Any, Any]] = []

    def mesh(self) -> RawMesh:
        readers = {
            "MeshFormat": self._read_format,
            "PhysicalNames": self._read_names,
            "Entities": lambda: self._read_entities(partitioned=False),
            "PartitionedEntities": lambda: self._read_entities(partitioned=True),
            "Nodes": self._read_nodes_41 if self._modern else self._read_nodes_22,
            "Elements": self._read_elements_41 if self._modern else self._read_elements_22,
            "NodeData": lambda: self._read_data("node"),
            "ElementData": lambda: self._read_data("element"),
        }
        for section in self._stream.sections():
            readers.get(section, lambda: None)()
        if not (self._nodes and self._elements):
            raise InputError(
                "it holds no elements. Mesh the model in gmsh before saving it; if that was "
                "done, the file was cut short."
            )
        numbers, points = (np.concatenate(column) for column in zip(*self._nodes, strict=True))
        positions = Numbering(numbers, "node")
        raw = RawMesh(points.astype(float), [])
        self._add_elements(raw, positions)
        self._add_data(raw, positions)
        return raw

    def _add_elements(self, raw: RawMesh, positions: Numbering) -> None:
        tagged: dict[int, list[tuple[Ints, Ints]]] = {dim: [] for dim in range(4)}
        first = 0
        for kind, _, nodes, tag_arrays in self._elements:
            cell_type = ELEMENT_TYPES[kind][0]
            raw.blocks.append(block(cell_type, positions(nodes), "gmsh"))
            for tags in tag_arrays:
                members = np.flatnonzero(tags)
                tagged[dimension(cell_type)].append((np.abs(tags[members]), first + members))
            first += len(nodes)
        for dim, pairs in tagged.items():
            if pairs:
                tags, members = (np.concatenate(column) for column in zip(*pairs, strict=True))
                raw.add_tags(tags, members, self._names[dim])
        named = [name for names in self._names.values() for name in names.values()]
        if empty := [name for name in named if name not in raw.groups]:
            cure = "" if self._modern else " Version 2.2 loses all groups with Mesh.SaveAll = 1."
            raw.warnings.append(f"the groups {', '.join(empty)} hold no elements.{cure}")

    def _add_data(self, raw: RawMesh, nodes: Numbering) -> None:
        if not self._data:
            return
        elements = Numbering(np.concatenate([entry[1] for entry in self._elements]), "element")
        targets = {
            "node": (raw.point_arrays, nodes, len(raw.points)),
            "element": (raw.element_arrays, elements, raw.element_count),
        }
        for place, name, numbers, table in self._data:
            arrays, numbering, count = targets[place]
            rows, known = numbering.find(numbers)
            for values in numeric({name: table[known]}).values():
                arrays[name] = spread(values, rows[known], count, arrays.get(name))

    def _read_format(self) -> None:
        _, binary, size_bytes = self._stream.line().split()
        if binary == b"1":
            self._stream.start_binary(int(size_bytes))

    def _read_names(self) -> None:
        for _ in range(int(self._stream.line())):
            dim, tag, *name = self._stream.line().split(maxsplit=2)
            if text := decoded(b"".join(name)).strip('" '):
                self._names[int(dim)][int(tag)] = text

    def _read_entities(self, partitioned: bool) -> None:
        take, one = self._stream.take, self._stream.one
        if partitioned:
            one("size")
            take("int", 2 * one("size"))
        for dim, count in enumerate(take("size", 4)):
            for _ in range(count):
                tag, parent_dim = one("int"), dim
                if partitioned:
                    parent_dim = take("int", 2)[0]
                    take("int", one("size"))
                take("float", 6 if dim else 3)
                groups = take("int", one("size"))
                if dim:
                    take("int", one("size"))
                # The cuts between partitions carry the tags of the entity that they cut.
                if parent_dim == dim:
                    self._groups_of_entity[dim, tag] = groups

    def _read_nodes_41(self) -> None:
        take = self._stream.take
        for _ in range(take("size", 4)[0]):
            dim, _, parametric = take("int", 3).tolist()
            count, width = self._stream.one("size"), 3 + dim * parametric
            numbers = take("size", count)
            self._nodes.append((numbers, take("float", count * width).reshape(-1, width)[:, :3]))
        self._stream.require_end()

    def _read_elements_41(self) -> None:
        take = self._stream.take
        self._stream.whole_numbers_follow()
        for _ in range(take("size", 4)[0]):
            dim, entity, kind = take("int", 3).tolist()
            count, width = self._stream.one("size"), 1 + _node_count(kind)
            rows = take("size", count * width).reshape(-1, width)
            tags = [np.full(count, tag) for tag in self._groups_of_entity.get((dim, entity), ())]
            self._elements.append((kind, rows[:, 0], rows[:, 1:], tags))
        self._stream.require_end()

    def _read_nodes_22(self) -> None:
        self._nodes.append(self._stream.numbered_rows(int(self._stream.line()), 3))
        self._stream.require_end()

    def _read_elements_22(self) -> None:
        count = int(self._stream.line())
        for kind, rows in self._binary_rows_22() if self._stream.binary else self._text_rows_22():
            first_node = rows.shape[1] - _node_count(kind)
            tags = [rows[:, 1]] if first_node > 1 else []
            self._elements.append((kind, rows[:, 0], rows[:, first_node:], tags))
            count -= len(rows)
        if count:
            raise ValueError("it holds another number of elements than it announces")

    def _text_rows_22(self) -> Iterator[tuple[int, Ints]]:
        """Each type, with rows of an element's number, its tags and its nodes."""
        numbers, starts, lengths = self._stream.remaining_lines()
        kinds, tag_counts = numbers[starts + 1], numbers[starts + 2]
        for kind in np.unique(kinds).tolist():
            for tags in np.unique(tag_counts[kinds == kind]):
                chosen, width = (kinds == kind) & (tag_counts == tags), 3 + tags + _node_count(kind)
                if (lengths[chosen] != width).any():
                    raise ValueError("an element has the wrong number of nodes")
                yield kind, numbers[starts[chosen, None] + np.r_[0, 3:width]]

    def _binary_rows_22(self) -> Iterator[tuple[int, Ints]]:
        rest, window = self._stream.remaining_ints(), 16
        while len(rest) > 3:
            kind, count, tags = rest[:3].tolist()
            width = 1 + tags + _node_count(kind)
            stride = 3 + count * width
            # gmsh repeats the header for every element: take a run of equal ones at once.
            runs = rest[: min(window, len(rest) // stride) * stride].reshape(-1, stride)
            same = int(np.argmin(np.append((runs[:, :3] == rest[:3]).all(axis=1), False)))
            if same == 0:
                raise ValueError("a section holds fewer numbers than it announces")
            yield kind, runs[:same, 3:].reshape(-1, width)
            rest, window = rest[same * stride :], 4 * same

    def _read_data(self, place: str) -> None:
        line = self._stream.line
        texts, _, integers = ([line() for _ in range(int(line()))] for _ in range(3))
        name = decoded(texts[0]).strip('" ') if texts else ""
        numbers, values = self._stream.numbered_rows(int(integers[2]), int(integers[1]))
        self._data.append((place, name or f"{place}_data", numbers, values))


def _node_count(kind: int) -> int:
    if kind not in ELEMENT_TYPES:
        raise InputError(
            f"it holds elements of gmsh's type {kind}, which rtfem cannot use. "
            "Mesh it with elements of order 1 or 2."
        )
    return ELEMENT_TYPES[kind][1]
