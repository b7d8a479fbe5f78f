"""The .node and .ele files of Triangle and TetGen, with the markers in .edge, .poly or .face."""

import re
from pathlib import Path

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.mesh.formats.encoding import as_utf8
from rtfem.mesh.formats.raw import Block, Numbering, RawMesh, in_space
from rtfem.mesh.simplices import SIMPLICES


def read_triangle(path: Path) -> RawMesh:
    files = {ending: _companion(path, ending) for ending in (".node", ".ele")}
    for file in files.values():
        if not file.is_file():
            raise InputError(f"{file} is missing. A mesh needs both its .node and its .ele file.")
    (count, dim, attributes, markers), rest = _header(_text(files[".node"]), [0, 2, 0, 0])
    nodes = _table(rest, count, 1 + dim + attributes + markers, files[".node"])
    positions = Numbering(nodes[:, 0], "node")
    (count, width, extra), rest = _header(_text(files[".ele"]), [0, dim + 1, 0])
    cells = _table(rest, count, 1 + width + extra, files[".ele"])

    # The further nodes of second-order cells lie on straight edges, so corners lose nothing.
    corners = Block(SIMPLICES[dim], positions(cells[:, 1 : dim + 2]))
    raw = RawMesh(in_space(nodes[:, 1 : 1 + dim]), [corners])
    for index in range(attributes):
        raw.point_arrays[f"node_attribute_{index + 1}"] = nodes[:, 1 + dim + index]
    if markers:
        raw.point_arrays["node_marker"] = nodes[:, -1]
    for index in range(extra):
        raw.element_arrays[f"attribute_{index + 1}"] = cells[:, 1 + width + index]
    if extra and (cells[:, -1] % 1 == 0).all():  # the regional attribute comes last
        raw.add_tags(cells[:, -1], np.arange(count))

    facets = _marked_facets(path, dim)
    raw.add_tags(facets[:, -1], raw.element_count + np.arange(len(facets)))
    raw.blocks.append(Block(SIMPLICES[dim - 1], positions(facets[:, :-1])))
    return raw


def _marked_facets(path: Path, dim: int) -> Floats:
    """Rows of corners and a marker other than 0."""
    for ending in (".edge", ".poly") if dim == 2 else (".face",):
        file = _companion(path, ending)
        if not file.is_file():
            continue
        text = _text(file)
        if ending == ".poly":
            (own_points,), text = _header(text, [0])
            if own_points:  # Triangle's input, whose numbers are not the mesh's
                continue
        (count, markers), rest = _header(text, [0, 0])
        if markers and count:
            rows = rest.split(b"\n", count)[:count]  # holes follow in a .poly
            width = len(rows[0].split())
            table = _table(b"\n".join(rows), count, width, file)
            # TetGen puts the further nodes of a second-order face before its marker.
            marker = 7 if dim == 3 and width >= 8 else dim + 1
            return table[table[:, marker] != 0][:, [*range(1, dim + 1), marker]]
    return np.empty((0, dim + 1))


def _companion(path: Path, ending: str) -> Path:
    return path.with_suffix(ending.upper() if path.suffix.isupper() else ending)


def _text(file: Path) -> bytes:
    """Without comments and blank lines. Triangle also takes commas between numbers."""
    text = re.sub(rb"#[^\n]*", b"", as_utf8(file, file.read_bytes())).replace(b",", b" ")
    return re.sub(rb"\n\s+", b"\n", text).strip()


def _header(text: bytes, defaults: list[int]) -> tuple[list[int], bytes]:
    line, _, rest = text.partition(b"\n")
    given = [int(word) for word in line.split()[: len(defaults)]]
    return given + defaults[len(given) :], rest


def _table(text: bytes, count: int, width: int, file: Path) -> Floats:
    numbers = np.fromstring(text, sep=" ") if text else np.empty(0)
    if count == 0 or len(numbers) != count * width:
        raise InputError(
            f"{file.name} announces {count} rows of {width} numbers and holds {len(numbers)} "
            "numbers. Copy or save it again."
        )
    return numbers.reshape(count, width)
