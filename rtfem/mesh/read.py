"""A mesh from a file of any kind."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from math import inf
from numbers import Real
from os import PathLike
from pathlib import Path

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.base.files import require_file
from rtfem.base.parallel import from_root, on_root, summed
from rtfem.base.petsc import MPI
from rtfem.base.readings import Reading
from rtfem.mesh.distribute import MeshData, distribute
from rtfem.mesh.faces import PLURALS
from rtfem.mesh.formats.boundary_files import add_boundary
from rtfem.mesh.formats.by_meshio import MESHIO_FORMATS, read_by_meshio
from rtfem.mesh.formats.foreign_xdmf import read_xdmf
from rtfem.mesh.formats.geo import read_geo
from rtfem.mesh.formats.msh import read_msh
from rtfem.mesh.formats.native import native_data_file, read_native
from rtfem.mesh.formats.raw import RawMesh
from rtfem.mesh.formats.triangle import read_triangle
from rtfem.mesh.mesh import Mesh
from rtfem.mesh.outline import OUTLINE, with_outline
from rtfem.mesh.select import extent
from rtfem.mesh.tidy import tidy

READERS: dict[str, Callable[[Path], RawMesh]] = {
    ".msh": read_msh,
    ".geo": read_geo,
    ".xdmf": read_xdmf,
    ".xmf": read_xdmf,
    ".node": read_triangle,
    ".ele": read_triangle,
    **dict.fromkeys(MESHIO_FORMATS, read_by_meshio),
}
_FEFLOW = "rtfem cannot read FEFLOW's own files. Export the mesh from FEFLOW as VTU (.vtu)."
_LAYER = "it is a GIS layer, not a mesh. Give it as mesh.outline, with a mesh.size."
_DEGREES = (
    "its coordinates look like longitude and latitude, and are taken as lengths. If they are "
    "degrees, project the mesh first."
)
_ADVICE = {
    ".fem": _FEFLOW,
    ".dac": _FEFLOW,
    ".h5": "it holds only the data of a mesh. Name the .xdmf file beside it.",
    ".poly": "it is Triangle's input. Run `triangle -pqAe` on it, and name the .node file.",
    ".pvtu": "it lists the pieces of a mesh. In ParaView, apply Clean to Grid and save as VTU.",
    **dict.fromkeys((".shp", ".gpkg", ".geojson", ".kml", ".kmz", ".dxf", ".fgb"), _LAYER),
}


def read_mesh(
    path: str | PathLike[str],
    *,
    boundaries: Mapping[str, str | PathLike[str]] | None = None,
    size: float | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Mesh:
    """Read a mesh with its named regions and its arrays, and spread it over the ranks.

    Groups of cells become zones, and groups of faces, lines or points become boundaries. A
    group without a name is named by its number. Unless the file uses these names, the mesh's
    edge is the boundary ``outline``, and its parts on the sides of the bounding box are
    ``xmin``, ``xmax`` and so on.

    Parameters
    ----------
    path
        gmsh (``.msh``, ``.geo``), VTK (``.vtu``, ``.vtk``), XDMF, Triangle or TetGen
        (``.node``, ``.ele``), or another format that docs/meshes.md lists.
    boundaries
        Names for boundaries that are mesh files of their own, as in OpenGeoSys.
    size
        The largest cell size, for a ``.geo`` file.
    comm
        The ranks that share the mesh. All of them must make the call.

    Returns
    -------
    Mesh
        With the zones, boundaries and arrays of the file.

    Raises
    ------
    InputError
        On every rank, if a file cannot be read or its cells are unusable.

    Examples
    --------
    >>> mesh = rtfem.read_mesh("meshes/valley.geo")
    >>> "clay" in mesh.zones, "river" in mesh.boundaries
    (True, True)
    """
    file = Path(path)
    files = {name: Path(other) for name, other in (boundaries or {}).items()}
    if size is not None:
        if not (isinstance(size, Real) and 0 < float(size) < inf):
            raise InputError(f"mesh.size: give a length above zero, not {size!r}.")
        if file.suffix.lower() != ".geo" and file.suffix.lower() not in _ADVICE:
            raise InputError(f"mesh.size: {file} is meshed already. Leave out the size.")

    def find_native_data() -> Path | None:
        with _reading(file):
            return native_data_file(file)

    native = from_root(comm, find_native_data)
    if native is None:
        mesh = distribute(comm, on_root(comm, lambda: _read_whole(file, files, size)))
        return _with_readings(mesh, file, files)
    if files:
        raise InputError(
            f"boundary.{next(iter(files))}: {file} was saved by rtfem and holds its boundaries "
            "itself. Give boundary files with the original mesh, when you convert it."
        )
    mesh = read_native(comm, native)
    return _with_readings(mesh if OUTLINE in mesh.boundaries else with_outline(mesh), file, {})


def _with_readings(mesh: Mesh, file: Path, boundaries: Mapping[str, Path]) -> Mesh:
    cells = mesh.domain.topology.index_map(mesh.dim).size_global
    part = f"{cells:,} {mesh.cell_type.name} cells, {extent(mesh)}"
    readings = [Reading(key="mesh.file", file=str(file), part=part, crs=mesh.crs_name or "")]
    for name, other in boundaries.items():
        region = mesh.boundary(name)
        kind = "cells" if region.dim == mesh.dim else PLURALS[region.dim]
        part = f"{int(summed(mesh.comm, len(region.cells))):,} {kind}"
        readings.append(Reading(key=f"boundary.{name}.file", file=str(other), part=part))
    return replace(mesh, readings=tuple(readings))


def _read_whole(file: Path, boundaries: Mapping[str, Path], size: float | None) -> MeshData:
    with _reading(file):
        raw = (
            _read_raw(file)
            if size is None or file.suffix.lower() in _ADVICE
            else read_geo(file, size)
        )
    for name, other in boundaries.items():
        try:
            with _reading(other):
                add_boundary(raw, name, _read_raw(other))
        except InputError as error:
            raise InputError(f"boundary.{name}: {error}") from None
    try:
        data = tidy(raw)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    for name, other in boundaries.items():
        if name not in data.boundaries and name not in data.zones:
            raise InputError(
                f"boundary.{name}: no element of {other} is a face, edge or corner of the cells "
                f"of {file}. Extract the boundary from this very mesh."
            )
    warnings = (*data.warnings, *[_DEGREES] * _looks_like_degrees(raw.points))
    return replace(data, warnings=tuple(f"{file.name}: {warning}" for warning in warnings))


def _looks_like_degrees(points: Floats) -> bool:
    """Small, and away from both axes, as no tank or unit square is."""
    low, high = np.array([[axis.min(), axis.max()] for axis in points.T[:2]]).T
    if len(low) < 2 or not (low < high).all() or (np.abs([low, high]) > [360, 90]).any():
        return False
    return bool(2 * (high - low).max() < min(np.abs([low, high]).min(), 6))


def _read_raw(file: Path) -> RawMesh:
    ending = file.suffix.lower()
    if ending not in READERS:
        known = f"its ending is that of no mesh that rtfem reads. Use one of {', '.join(READERS)}."
        raise InputError(_ADVICE.get(ending, known))
    raw = READERS[ending](file)
    for block in raw.blocks:
        if block.nodes.size and not 0 <= block.nodes.min() <= block.nodes.max() < len(raw.points):
            raise ValueError("an element uses a point that the file does not list")
    return raw


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    """Whatever a parser raises on a file that it cannot follow becomes one plain message."""
    require_file(file)
    if file.stat().st_size == 0:
        raise InputError(f"{file} is empty. Copy or save the mesh again.")
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(file)):
            raise
        raise InputError(f"{file}: {error}") from None
    except MemoryError:
        raise InputError(f"{file} is too large for this machine's memory, or damaged.") from None
    except (Exception, SystemExit) as error:
        plain = type(error) in (ValueError, OSError, Exception) and str(error)
        raise InputError(
            f"{file} is damaged, cut short or no {file.suffix} file"
            f"{f' ({error})' if plain else ''}. Copy or save the mesh again."
        ) from error
