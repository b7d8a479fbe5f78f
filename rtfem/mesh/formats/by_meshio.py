"""VTU, as OpenGeoSys and FEFLOW write it, and the other formats that meshio reads."""

import io
import re
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError
from rtfem.mesh.formats.encoding import as_utf8
from rtfem.mesh.formats.raw import CORNER_ORDER, Block, RawMesh, block, in_space, numeric

MESHIO_FORMATS = {
    ".vtu": "vtu",
    ".vtk": "vtk",
    ".inp": "abaqus",
    ".mesh": "medit",
    ".meshb": "medit",
    ".med": "med",
    ".avs": "avsucd",
    ".stl": "stl",
    ".obj": "obj",
}
_CELL_TYPES = {
    "vertex": "point",
    "line": "interval",
    "curve": "interval",
    "triangle": "triangle",
    "quad": "quadrilateral",
    "quadrilateral": "quadrilateral",
    "tetra": "tetrahedron",
    "tetrahedron": "tetrahedron",
    "hexahedron": "hexahedron",
    "wedge": "prism",
    "pyramid": "pyramid",
}
# The arrays that number the groups of cells, and whether 0 is a group too.
_TAG_ARRAYS = {
    "materialids": True,
    "gmsh:physical": False,
    "cellentityids": False,
    "medit:ref": False,
    "avsucd:material": True,
    "cell_tags": True,
}
_TRIANGULATE = "In ParaView, apply Merge Blocks and Tetrahedralize, and save the data as VTU."


def read_by_meshio(path: Path) -> RawMesh:
    notes: list[str] = []
    mesh = _read_quietly(path, notes)
    blocks = [meshio_block(cells.type, cells.data) for cells in mesh.cells]
    if not blocks:  # a file of points alone may still mark a boundary
        blocks = [Block("point", np.arange(len(mesh.points))[:, None])]
    raw = RawMesh(
        in_space(mesh.points), blocks, point_arrays=numeric(mesh.point_data), warnings=notes
    )
    raw.element_arrays = numeric(
        {name: np.concatenate(parts) for name, parts in mesh.cell_data.items()}
    )
    starts = np.cumsum([0, *(len(cells.nodes) for cells in blocks)])
    for name, parts in mesh.cell_sets.items():
        for start, members in zip(starts, parts, strict=False):
            if members is not None and len(members):
                raw.add_to_group(name, start + np.asarray(members, np.int64))
    add_groups(raw, raw.element_arrays, np.arange(raw.element_count))
    if not raw.groups:
        for start, cells in zip(starts, blocks, strict=False):
            if cells.dim < raw.dim:
                raw.add_to_group("embedded", start + np.arange(len(cells.nodes)))
    return raw


def meshio_block(name: str, nodes: Any) -> Block:
    """Cells of a type as meshio names it, such as "tetra10"."""
    family = name.removeprefix("VTK_LAGRANGE_").rstrip("0123456789").lower()
    if family == "polygon":
        family = {3: "triangle", 4: "quad"}.get(nodes.shape[1], family)
    if family not in _CELL_TYPES:
        raise InputError(f"it holds {family} cells, which rtfem cannot use. {_TRIANGULATE}")
    cell_type = _CELL_TYPES[family]
    if name == "VTK_LAGRANGE_HEXAHEDRON":  # VTK has changed the order of its further nodes
        return Block(cell_type, nodes[:, CORNER_ORDER[cell_type]], nodes.shape[1] > 8)
    return block(cell_type, nodes)


def add_groups(raw: RawMesh, arrays: Mapping[str, Floats], elements: Ints) -> bool:
    """Take groups and inactive cells from the arrays known to mark them; False if no groups."""
    scalars = {name.lower(): values for name, values in arrays.items() if values.ndim == 1}
    if "p_inactive_ele" in scalars:  # in spite of its name, FEFLOW gives 1 to the active cells
        raw.inactive = elements[scalars["p_inactive_ele"] == 0]
    if "vtkghosttype" in scalars:
        hidden = scalars["vtkghosttype"].astype(int) & 32 > 0
        raw.inactive = np.concatenate([raw.inactive, elements[hidden]])
    for name, zero_counts in _TAG_ARRAYS.items():
        if name in scalars:
            tags = scalars[name]
            tagged = np.isfinite(tags) & (zero_counts | (tags > 0))
            raw.add_tags(tags[tagged], elements[tagged])
            return True
    return False


def _read_quietly(path: Path, notes: list[str]) -> Any:
    """`meshio.read` prints its errors and exits, so call the format's own reader."""
    kind = MESHIO_FORMATS[path.suffix.lower()]
    data = path.read_bytes()
    usable = _usable(path, data, kind, notes)
    printed = io.StringIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        redirect_stdout(printed),
        redirect_stderr(printed),
        warnings.catch_warnings(action="ignore"),
    ):
        if usable != data:
            path = Path(folder, "mesh" + path.suffix)
            path.write_bytes(usable)
        mesh = import_module(f"meshio.{kind}").read(str(path))
    # meshio leaves out cells of types that it does not know, and all pieces but the last.
    pieces = re.findall(rb'<Piece\s[^>]*NumberOfCells="\s*(\d+)', usable) if kind == "vtu" else []
    if sum(map(int, pieces)) > sum(map(len, mesh.cells)) or "cannot" in printed.getvalue():
        raise InputError(
            f"it has several pieces, or cells that rtfem cannot use, like voxels. {_TRIANGULATE}"
        )
    return mesh


def _usable(path: Path, data: bytes, kind: str, notes: list[str]) -> bytes:
    marked = data.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"))
    if marked or kind in ("abaqus", "avsucd", "obj") or (kind == "vtu" and b'"raw"' not in data):
        data = as_utf8(path, data, notes)
    if kind == "vtu":
        data = re.sub(rb"^\s*<\?xml[^>]*encoding[^>]*>", b"", data, count=1)
        # Versions past 1.0, which meshio refuses, differ only in hexahedra of higher order.
        data = re.sub(rb'(<VTKFile[^>]*\sversion=")2\.\d"', rb'\g<1>1.0"', data, count=1)
    return data
