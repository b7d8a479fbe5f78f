"""Runs a gmsh script and meshes its model. A program of its own, which imports nothing of rtfem.

    python geo_child.py SCRIPT FOLDER SIZE MOST_NODES [fits]

It leaves ``mesh.msh`` and ``report.json`` in the folder. A size of 0 leaves the script's sizes.
Where the model's box would hold more than the most nodes (a JSON list, by dimension), it reports
an estimate of their number and no mesh, unless it is told that the mesh fits.
"""

import ctypes
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

# gmsh's nodes in a length, area or volume of size ** dim.
_NODE_DENSITY = {1: 1.0, 2: 1.15, 3: 0.75}


def main(script: str, folder: str, size: str, most_nodes: str, fits: str = "") -> None:
    import gmsh

    def finish(_: object = None) -> None:
        try:
            report = _mesh(gmsh, Path(folder), float(size), json.loads(most_nodes), bool(fits))
        except Exception as error:  # gmsh raises no finer kind
            report = {"error": f"gmsh cannot mesh it: {error}"}
        Path(folder, "report.json").write_text(json.dumps(report))
        os._exit(0)

    gmsh.initialize([], readConfigFiles=False, interruptible=False)
    for name in ("Terminal", "AbortOnError"):
        gmsh.option.setNumber(f"General.{name}", 0)
    gmsh.option.setNumber("General.NumThreads", 1)
    gmsh.logger.start()
    callback = _on_exit(finish)
    gmsh.merge(script)
    callback(None)


def _on_exit(action: Callable[[object], None]) -> Any:
    """Call `action` when a script's Exit ends the process, while the model is still whole.

    A thread's destructors run first, before those of gmsh's and OpenCASCADE's static objects.
    """
    callback = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(action)
    libc = ctypes.CDLL(None)
    names = ("__cxa_thread_atexit_impl", "_tlv_atexit", "__cxa_atexit")  # glibc, macOS, any
    getattr(libc, next(name for name in names if hasattr(libc, name)))(callback, None, callback)
    return callback


def _mesh(
    gmsh: Any, folder: Path, size: float, most_nodes: list[float], fits: bool
) -> dict[str, Any]:
    for line in gmsh.logger.get():
        # A Save that fails, as in a folder that cannot be written, leaves the model as it is.
        if line.startswith("Error") and not _is_failed_save(line, gmsh.logger.get()):
            return {"error": f"gmsh cannot run it: {line.removeprefix('Error: ')}"}
    gmsh.option.setNumber("General.AbortOnError", 2)
    dim = max((dim for dim, _ in gmsh.model.getEntities()), default=0)
    if dim == 0:
        return {"error": "it defines no curve, surface or volume"}
    scale = gmsh.option.getNumber("Mesh.ScalingFactor")  # applied as the mesh is saved
    report = {"dim": dim, "own_size": gmsh.option.getNumber("Mesh.MeshSizeMax") * scale}
    report["own_size"] *= gmsh.option.getNumber("Mesh.MeshSizeFactor")
    if size:
        _set_size(gmsh, size / scale)
    largest = _largest_size(gmsh)
    low, high = np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3))
    sides = np.sort(high - low)[-dim:]
    in_box = _NODE_DENSITY[dim] * np.maximum(sides, min(largest, sides[-1])).prod() / largest**dim
    if not fits and in_box > most_nodes[dim - 1]:
        # A thin model still has a layer of cells.
        measure = _measure(gmsh, dim, sides[-1] / 20) * max(largest / sides[0], 1)
        return {
            **report,
            "nodes": _NODE_DENSITY[dim] * measure / largest**dim,
            "size": largest * scale,
        }

    if not len(gmsh.model.mesh.getElementTypes(dim)):  # or else the script has meshed it
        gmsh.model.mesh.generate(dim)
    if not len(gmsh.model.mesh.getElementTypes(dim)):
        return {"error": f"gmsh made no {dim}D cells of it"}
    if not gmsh.model.getPhysicalGroups(dim):
        gmsh.option.setNumber("Mesh.SaveAll", 1)
    if not gmsh.option.getNumber("Mesh.SaveAll"):
        report["left_out"] = [
            tag
            for _, tag in gmsh.model.getEntities(dim)
            if not len(gmsh.model.getPhysicalGroupsForEntity(dim, tag))
            and len(gmsh.model.mesh.getElementTypes(dim, tag))
        ]
    for name, value in {"MshFileVersion": 4.1, "Binary": 1, "PartitionSplitMeshFiles": 0}.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.option.setNumber("Mesh.Format", 1)
    gmsh.write(str(folder / "mesh.msh"))
    return report


def _is_failed_save(error: str, log: list[str]) -> bool:
    name = error.partition("Unable to open file ")[2] or error.partition("Could not open file ")[2]
    return bool(name) and any(line.startswith(f"Info: Writing {name}") for line in log)


def _set_size(gmsh: Any, size: float) -> None:
    gmsh.model.mesh.clear()
    largest = size / gmsh.option.getNumber("Mesh.MeshSizeFactor")  # applied after the limits
    smallest = min(gmsh.option.getNumber("Mesh.MeshSizeMin"), largest)
    gmsh.option.setNumber("Mesh.MeshSizeMin", smallest)
    gmsh.option.setNumber("Mesh.MeshSizeMax", largest)
    # At points without a size, gmsh would take a tenth of the model even if that is less.
    points = gmsh.model.getEntities(0)
    if not np.any(gmsh.model.mesh.getSizes(points)):
        gmsh.model.mesh.setSize(points, largest)


def _largest_size(gmsh: Any) -> float:
    option = gmsh.option.getNumber
    size = option("Mesh.MeshSizeMax")
    at_points = gmsh.model.mesh.getSizes(gmsh.model.getEntities(0))
    if len(at_points) and at_points.all() and option("Mesh.MeshSizeFromPoints"):
        size = min(size, max(at_points.max(), option("Mesh.MeshSizeMin")))
    return max(size * option("Mesh.MeshSizeFactor"), 1e-50)


def _measure(gmsh: Any, dim: int, size: float) -> float:
    """The model's length, area or volume, from a coarse mesh that spoils its settings."""
    gmsh.model.mesh.clear()
    for name, value in {"Min": size, "Max": size, "Factor": 1}.items():
        gmsh.option.setNumber(f"Mesh.MeshSize{name}", value)
    gmsh.model.mesh.generate(dim)
    cells = np.concatenate(gmsh.model.mesh.getElements(dim)[1])
    return np.abs(gmsh.model.mesh.getElementQualities(cells, "volume")).sum()


if __name__ == "__main__":
    main(*sys.argv[1:])
