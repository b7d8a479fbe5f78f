"""gmsh's .geo scripts, run as they are in a child process, which they may end or crash."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import basix
import numpy as np

from rtfem.base.errors import InputError
from rtfem.base.memory import most_nodes, require_memory
from rtfem.mesh.formats.encoding import as_utf8
from rtfem.mesh.formats.msh import read_msh
from rtfem.mesh.formats.raw import RawMesh
from rtfem.mesh.gmsh_session import import_gmsh

_CHILD = Path(__file__).with_name("geo_child.py")
# gmsh takes a letter beyond ASCII for the end of the file, except in quotes and comments.
_FOREIGN = re.compile(
    rb"""(?P<kept>"[^"\n]*"|'[^'\n]*'|//[^\n]*|/\*.*?\*/|^(?:Exit|Abort)\s*;.*)"""
    rb"|(?P<foreign>[\xc0-\xff][\x80-\xbf]*)",
    re.S | re.M,
)
# The longest edge that gmsh may make at a size of 1, by dimension.
_LONGEST_EDGE = {1: 1.5, 2: 1.9, 3: 3.0}
_ENTITIES = {1: "Curve", 2: "Surface", 3: "Volume"}


def read_geo(path: Path, size: float | None = None) -> RawMesh:
    """The mesh of a script. `size` is the largest cell size, in the mesh's own coordinates."""
    warnings: list[str] = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        script = _legible(path.absolute(), folder / "mirror", warnings)
        report = _run(script, folder, size)
        if "nodes" in report:
            cure = f"Make the cells larger than {report['size']:g}, in mesh.size or in the script."
            require_memory(report["nodes"], report["dim"], cure)
            report = _run(script, folder, size, "fits")
        raw = read_msh(folder / "mesh.msh")
    raw.warnings += [*warnings, *_cautions(raw, report, size)]
    return raw


def _run(script: Path, folder: Path, size: float | None, *more: str) -> dict[str, Any]:
    limits = json.dumps([most_nodes(dim) for dim in (1, 2, 3)])
    report = folder / "report.json"
    report.unlink(missing_ok=True)
    ended = subprocess.run(
        [sys.executable, "-P", _CHILD, script, folder, str(size or 0), limits, *more],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    if not report.exists():
        import_gmsh()  # which says so, if it is gmsh that cannot start
        last = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        raise InputError(
            f"gmsh stopped with status {ended.returncode} and no mesh{f' ({last})' * bool(last)}. "
            "It may have run out of memory. Open the script in gmsh to see why."
        )
    found = json.loads(report.read_text())
    if "error" in found:
        reason = found["error"].replace(f"'{script}', ", "").replace(str(folder / "mirror"), "")
        raise InputError(f"{reason}. Correct the script.")
    return found


def _legible(path: Path, mirror: Path, warnings: list[str]) -> Path:
    """The script itself, unless gmsh cannot read its text as an editor saved it.

    The same text in plain UTF-8 then stands in a mirror of the script's folders, made of links,
    so that every path in it leads where it did.
    """
    original = path.read_bytes()
    text = _FOREIGN.sub(_plain_space, as_utf8(path, original, warnings))
    # gmsh silently skips all but the first statement of a last line that has no line end.
    if text == original and text.rpartition(b"\n")[2].count(b";") < 2:
        return path
    path = path.parent.resolve() / path.name
    for real, following in zip(path.parents[::-1], path.parts[1:], strict=True):
        mirror.mkdir()
        for entry in real.iterdir() if os.access(real, os.R_OK) else ():
            if entry.name != following:
                (mirror / entry.name).symlink_to(entry)
        mirror /= following
    mirror.write_bytes(text + b"\n")
    return mirror


def _plain_space(found: re.Match[bytes]) -> bytes:
    letter = (found["foreign"] or b" ").decode()
    if not letter.isspace():
        line = found.string.count(b"\n", 0, found.start()) + 1
        raise InputError(
            f"line {line} has '{letter}', which gmsh takes only within quotes and comments. "
            "Type it in plain ASCII."
        )
    return found["kept"] or b" "


def _cautions(raw: RawMesh, report: dict[str, Any], size: float | None) -> Iterator[str]:
    dim = report["dim"]
    if tags := report.get("left_out"):
        kind, listed = _ENTITIES[dim], ", ".join(map(str, tags[:8])) + ", …" * (len(tags) > 8)
        yield (
            f"{kind} {listed} of the script {'are' if tags[1:] else 'is'} in no Physical {kind}, "
            f"and so left out of the mesh. Add a Physical {kind} to keep that part, or Delete it."
        )
    if size is None:
        return
    if (longest := _longest_edge(raw)) > _LONGEST_EDGE[dim] * size:
        yield (
            f"the size {size:g} did not hold: cells are up to {longest:.3g} long. Transfinite "
            "curves and the Layers of an extrusion keep the numbers that the script gives them."
        )
    if report["own_size"] < size * (1 - 1e-9):
        yield (
            f"the size {size:g} takes the place of the script's smaller Mesh.MeshSizeMax, "
            f"{report['own_size']:g}. Leave out one of the two."
        )


def _longest_edge(raw: RawMesh) -> float:
    longest = 0.0
    for block in raw.blocks:
        if block.dim == raw.dim:
            for first, second in basix.topology(basix.CellType[block.cell_type])[1]:
                edges = raw.points[block.nodes[:, first]] - raw.points[block.nodes[:, second]]
                longest = np.einsum("ij,ij->i", edges, edges).max(initial=longest)
    return float(np.sqrt(longest))
