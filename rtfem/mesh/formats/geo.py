"""gmsh's .geo scripts, meshed as they are read."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.errors import InputError
from rtfem.base.memory import require_memory
from rtfem.mesh.formats.encoding import as_utf8
from rtfem.mesh.formats.msh import saved_by
from rtfem.mesh.formats.raw import RawMesh
from rtfem.mesh.gmsh_session import gmsh_session

_TROUBLE = re.compile(
    rb"""(?P<quoted>"[^"\n]*"|//[^\n]*|/\*.*?\*/)"""
    # In a script written for the command line, these would end the process or write files.
    rb"""|\b(?:Exit\s*\d*|Save\s+(?:"[^"\n]*"|[^;"\n])+)\s*;"""
    rb"|(?P<foreign>[\xc0-\xff][\x80-\xbf]*)",
    re.S,
)
_RELATIVE_PATH = re.compile(rb'\b((?:Include|Merge|ShapeFromFile)\s*\(?\s*")(?!/)')
# gmsh's nodes in a length, area or volume of size ** dim.
_NODE_DENSITY = {1: 1.0, 2: 1.15, 3: 0.75}


def read_geo(path: Path, size: float | None = None) -> RawMesh:
    warnings: list[str] = []
    with tempfile.TemporaryDirectory() as folder:
        script = _runnable(path, Path(folder), warnings)
        try:
            raw = _mesh_script(script, size, Path(folder, "mesh.msh"))
        except Exception as error:
            if type(error) is not Exception:  # gmsh raises no other kind
                raise
            raise InputError(f"gmsh cannot mesh it: {error}. Correct the script.") from None
    raw.warnings += warnings
    return raw


def _mesh_script(script: Path, size: float | None, scratch: Path) -> RawMesh:
    with gmsh_session() as gmsh:
        dim = _load(gmsh, script, size)
        if not _needed_trial_mesh(gmsh, dim):
            return _meshed(gmsh, dim, scratch)
    with gmsh_session() as gmsh:
        return _meshed(gmsh, _load(gmsh, script, size), scratch)


def _runnable(path: Path, folder: Path, warnings: list[str]) -> Path:
    """The script itself if gmsh can run it as it is, or else a copy that it can."""
    original = path.read_bytes()
    text = _TROUBLE.sub(_repaired, as_utf8(path, original, warnings))
    # gmsh silently skips all but the first statement of a last line that has no line end.
    if text == original and text.rpartition(b"\n")[2].count(b";") < 2:
        return path.absolute()
    home = bytes(path.absolute().parent) + b"/"
    copy = folder / "script.geo"
    copy.write_bytes(_RELATIVE_PATH.sub(lambda found: found[1] + home, text) + b"\n")
    return copy


def _repaired(found: re.Match[bytes]) -> bytes:
    letter = (found["foreign"] or b" ").decode()
    if not letter.isspace():
        line = found.string.count(b"\n", 0, found.start()) + 1
        raise InputError(
            f"line {line} has '{letter}', which gmsh takes only within quotes and comments. "
            "Type it in plain ASCII."
        )
    return found["quoted"] or b" "


def _run(gmsh: Any, script: Path) -> None:
    """An error raised from within gmsh's parser would spoil the next script that it reads."""
    gmsh.logger.write(f"Running {script.name}")
    earlier = len(gmsh.logger.get())  # none, unless the caller keeps a log of their own
    if not earlier:
        gmsh.logger.start()
    gmsh.option.setNumber("General.AbortOnError", 0)
    try:
        gmsh.merge(str(script))
        log = gmsh.logger.get()[earlier:]
    finally:
        if not earlier:
            gmsh.logger.stop()
        gmsh.option.setNumber("General.AbortOnError", 2)
        gmsh.option.setNumber("General.Terminal", 0)
    if errors := [line for line in log if line.startswith("Error")]:
        reason = errors[0].removeprefix("Error: ").replace(f"'{script}', ", "")
        raise InputError(f"gmsh cannot run it: {reason}. Correct the script.")


def _load(gmsh: Any, script: Path, size: float | None) -> int:
    """Run the script. Returns the dimension of its model."""
    _run(gmsh, script)
    dim = max((dim for dim, _ in gmsh.model.getEntities()), default=0)
    if dim == 0:
        raise InputError("it defines no curve, surface or volume. Open it in gmsh to check it.")
    if size is not None:
        gmsh.model.mesh.clear()
        largest = size / gmsh.option.getNumber("Mesh.MeshSizeFactor")  # applied after the limits
        smallest = min(gmsh.option.getNumber("Mesh.MeshSizeMin"), largest)
        gmsh.option.setNumber("Mesh.MeshSizeMin", smallest)
        gmsh.option.setNumber("Mesh.MeshSizeMax", largest)
        # At points without a size, gmsh would take a tenth of the model even if that is less.
        points = gmsh.model.getEntities(0)
        if not np.any(gmsh.model.mesh.getSizes(points)):
            gmsh.model.mesh.setSize(points, largest)
    return dim


def _meshed(gmsh: Any, dim: int, scratch: Path) -> RawMesh:
    if not len(gmsh.model.mesh.getElementTypes(dim)):  # or else the script has meshed it
        gmsh.model.mesh.generate(dim)
    if not len(gmsh.model.mesh.getElementTypes(dim)):
        raise InputError(f"gmsh made no {dim}D cells of it. Open it in gmsh to see why.")
    if not gmsh.model.getPhysicalGroups(dim):
        gmsh.option.setNumber("Mesh.SaveAll", 1)
    return saved_by(gmsh, scratch)


def _needed_trial_mesh(gmsh: Any, dim: int) -> bool:
    """Refuse a mesh too large for the memory, judged by the model's box or else a coarse mesh."""
    option = gmsh.option.getNumber
    size = option("Mesh.MeshSizeMax")
    at_points = gmsh.model.mesh.getSizes(gmsh.model.getEntities(0))
    if len(at_points) and at_points.all() and option("Mesh.MeshSizeFromPoints"):
        size = min(size, max(at_points.max(), option("Mesh.MeshSizeMin")))
    size = max(size * option("Mesh.MeshSizeFactor"), 1e-50)
    low, high = np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3))
    sides = np.sort(high - low)[-dim:]

    def require(measure: float) -> None:
        cure = f"Make the cells larger than {size:g}, in mesh.size or in the script."
        require_memory(_NODE_DENSITY[dim] * measure / size**dim, dim, cure)

    try:
        require(np.maximum(sides, min(size, sides[-1])).prod())
    except InputError:
        gmsh.model.mesh.clear()
        for name, value in {"Min": sides[-1] / 20, "Max": sides[-1] / 20, "Factor": 1}.items():
            gmsh.option.setNumber(f"Mesh.MeshSize{name}", value)
        gmsh.model.mesh.generate(dim)
        cells = np.concatenate(gmsh.model.mesh.getElements(dim)[1])
        measure = np.abs(gmsh.model.mesh.getElementQualities(cells, "volume")).sum()
        require(measure * max(size / sides[0], 1))  # a thin model still has a layer of cells
        return True
    return False
