"""rtfem's own mesh file: XDMF that ParaView opens, and that all ranks read at once."""

import json
from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base import xdmf
from rtfem.base.arrays import Ints
from rtfem.base.errors import InputError
from rtfem.base.files import replacing_file
from rtfem.base.hdf5 import Dataset, Hdf5Writer, reading_hdf5
from rtfem.base.parallel import collective, entered_on_root, exchange, on_root, slab
from rtfem.base.petsc import MPI
from rtfem.mesh.distribute import MeshData, distribute
from rtfem.mesh.faces import part_corners, set_keys
from rtfem.mesh.formats.foreign_xdmf import parse_xdmf
from rtfem.mesh.formats.xdmf_items import hdf5_location
from rtfem.mesh.mesh import Mesh, MeshArray, Region
from rtfem.mesh.node_order import mirror_order, mirrored_cells, node_order, topology_rows

FORMAT = 1
_GRID_NAME = "rtfem mesh"
_MOST_ZONE_MASKS = 12
_PLAIN_KEYS = ("cell_type", "degree", "crs", "metres", "known_connected")


def write_mesh(mesh: Mesh, path: str | PathLike[str]) -> None:
    """Save a mesh with its regions and arrays, as XDMF with an HDF5 file beside it.

    ParaView opens the file, and `read_mesh` reads it in parallel. Collective.

    Parameters
    ----------
    mesh
        What to save.
    path
        Ends in ``.xdmf``. The data go to the same name with ``.h5``.
    """
    path = Path(path)
    if path.suffix.lower() != ".xdmf":
        raise InputError(f"{path}: a mesh is saved as XDMF. Give a name that ends in .xdmf.")
    with entered_on_root(mesh.comm, replacing_file(path)) as staged:
        # XDMF ends the name of a data file at its first colon.
        data = staged.with_name(staged.stem.replace(":", "_") + ".h5")
        with Hdf5Writer(mesh.comm, data) as writer:
            grid = _write_data(mesh, writer)
        on_root(mesh.comm, lambda: xdmf.write_xml(staged, grid))


def _write_data(mesh: Mesh, writer: Hdf5Writer) -> Any:
    def stored(name: str, rows: Any) -> Dataset:
        writer.write(name, rows)
        return writer.datasets[name]

    cell_type, degree = mesh.cell_type.name, mesh.shape_functions.degree
    numbering = mesh.domain.geometry.index_map()
    numbers = numbering.local_to_global(np.arange(len(mesh.domain.geometry.x), dtype=np.int32))
    cells = topology_rows(mesh, numbers[mesh.cell_nodes[: mesh.owned_cells]], degree)
    topology = stored("cells", cells)
    geometry = stored("points", mesh.to_user(mesh.domain.geometry.x[: numbering.size_local]))

    first_cell = mesh.domain.topology.index_map(mesh.dim).local_range[0]
    mirrored = mirrored_cells(mesh)
    for kind, regions in (("zones", mesh.zones), ("boundaries", mesh.boundaries)):
        for index, region in enumerate(regions.values()):
            opposite = _mirrored_parts(cell_type, region.dim)[region.parts]
            parts = np.where(mirrored[region.cells], opposite, region.parts)
            rows = np.column_stack([first_cell + region.cells.astype(np.int64), parts])
            stored(f"{kind}/{index}", rows)

    point_data: list[tuple[str, Dataset]] = []
    cell_data: list[tuple[str, Dataset]] = []
    for index, (name, array) in enumerate(mesh.arrays.items()):
        owned = mesh.owned_cells if array.on_cells else numbering.size_local
        dataset = stored(f"arrays/{index}", array.values[:owned])
        (cell_data if array.on_cells else point_data).append((name, dataset))
    for index, (name, values) in enumerate(_zones_to_view(mesh)):
        if name not in mesh.arrays:
            cell_data.append((name, stored(f"view/{index}", values)))

    description = {
        "format": FORMAT,
        "cell_type": cell_type,
        "degree": degree,
        "zones": {name: region.dim for name, region in mesh.zones.items()},
        "boundaries": {name: region.dim for name, region in mesh.boundaries.items()},
        "arrays": {name: array.on_cells for name, array in mesh.arrays.items()},
        "crs": mesh.crs,
        "metres": mesh.metres,
        "axes": [int(axis) for axis in mesh.axes],
        "offset": [float(coordinate) for coordinate in mesh.offset],
        "warnings": mesh.warnings,
        "known_connected": bool(mesh.known_connected),
    }
    text = json.dumps(description).encode() if mesh.comm.rank == 0 else b""
    stored("description", np.frombuffer(text, np.uint8))
    return xdmf.grid(_GRID_NAME, cell_type, degree, topology, geometry, point_data, cell_data)


def _zones_to_view(mesh: Mesh) -> Iterator[tuple[str, Ints]]:
    """Each cell's last zone, counted from 1; and a mask for each zone, as they may overlap."""
    numbers = np.zeros(mesh.owned_cells, np.int32)
    for number, (name, zone) in enumerate(mesh.zones.items(), start=1):
        numbers[zone.cells] = number
        if len(mesh.zones) <= _MOST_ZONE_MASKS:
            yield f"zone {name}", (numbers == number).astype(np.int32)
    yield "zone", numbers


def _mirrored_parts(cell_type: str, dim: int) -> Ints:
    """The number that each part of a cell has once the cell is mirrored."""
    parts = part_corners(cell_type, dim)
    before, after = set_keys(np.vstack([parts, mirror_order(cell_type, 1)[parts]])).reshape(2, -1)
    return (before[:, None] == after).argmax(axis=1)


def native_data_file(path: Path) -> Path | None:
    """The HDF5 file of a mesh that `write_mesh` saved; None for any other file."""
    if path.suffix.lower() != ".xdmf":
        return None
    item = parse_xdmf(path).find(f"Domain/Grid[@Name='{_GRID_NAME}']/Geometry/DataItem")
    return None if item is None else hdf5_location(path, item)[0]


def read_native(comm: MPI.Comm, file: Path) -> Mesh:
    """Each rank reads a slab of every dataset, so none holds the whole mesh."""
    with collective(comm):
        try:
            data, regions = _read_slabs(comm, file)
        except InputError:
            raise
        except (OSError, KeyError, ValueError, RuntimeError) as error:
            raise InputError(f"{file} is damaged ({error}). Copy or save it again.") from None
    starts = np.cumsum([0, *comm.allgather(len(data["cells"]))])
    for kind, name, dim, rows in regions:
        holders = np.searchsorted(starts, rows[:, 0], side="right") - 1
        cells, parts = exchange(comm, rows, holders).T
        data[kind][name] = Region(dim, cells - starts[comm.rank], parts)
    metres = data.pop("metres")
    return replace(distribute(comm, MeshData(**data)), metres=metres)


def _read_slabs(comm: MPI.Comm, file: Path) -> tuple[dict[str, Any], list[Any]]:
    with reading_hdf5(file) as datasets:

        def share(name: str) -> Any:
            return datasets[name][slab(comm, len(datasets[name]))]

        about = json.loads(datasets["description"][()].tobytes())
        if about["format"] > FORMAT:
            raise InputError(
                f"{file} has format {about['format']}, from a newer rtfem. Upgrade rtfem, or "
                "convert the original mesh again."
            )
        order = np.argsort(node_order(about["cell_type"], about["degree"]))
        data = {key: about[key] for key in _PLAIN_KEYS}
        data |= {key: tuple(about[key]) for key in ("axes", "offset", "warnings")}
        data |= {"zones": {}, "boundaries": {}}
        data["points"] = share("points").take(about["axes"], axis=1)
        data["cells"] = share("cells").take(order, axis=1)
        data["arrays"] = {
            name: MeshArray(share(f"arrays/{index}"), on_cells)
            for index, (name, on_cells) in enumerate(about["arrays"].items())
        }
        regions = [
            (kind, name, dim, share(f"{kind}/{index}"))
            for kind in ("zones", "boundaries")
            for index, (name, dim) in enumerate(about[kind].items())
        ]
    return data, regions
