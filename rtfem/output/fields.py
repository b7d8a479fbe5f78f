"""Fields to XDMF, as one grid: ParaView shows a grid for each field as partial arrays."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from rtfem.base import xdmf
from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.base.files import replacing_file
from rtfem.base.hdf5 import Hdf5Writer
from rtfem.base.parallel import entered_on_root, on_root
from rtfem.base.petsc import MPI
from rtfem.fem.space import Space
from rtfem.mesh.node_order import topology_rows

GEOMETRY, TOPOLOGY = "mesh/geometry", "mesh/topology"


def staged_xdmf(comm: MPI.Comm, path: Path) -> AbstractContextManager[Path]:
    if path.suffix.lower() not in (".xdmf", ".xmf") or ":" in path.name:
        raise InputError(f"{path}: the name of an XDMF file ends in .xdmf and holds no colon.")
    return entered_on_root(comm, replacing_file(path))


def write_mesh(data: Hdf5Writer, space: Space) -> None:
    """The nodes of the space are the points of the grid, so degree 2 keeps all its values."""
    numbers = space.global_numbers
    if space.global_size < 2**31:
        numbers = numbers.astype(np.int32)
    data.write(GEOMETRY, space.mesh.to_user(space.points))
    data.write(TOPOLOGY, topology_rows(space.mesh, numbers[space.cell_dofs], space.degree))


def write_grid(
    data: Hdf5Writer, space: Space, group: str, fields: Mapping[str, np.ndarray]
) -> Element:
    for name, values in fields.items():
        data.write(f"{group}/{name}", values)
    return xdmf.grid(
        "aquifer",
        space.mesh.cell_type.name,
        space.degree,
        data.datasets[TOPOLOGY],
        data.datasets[GEOMETRY],
        [(name, data.datasets[f"{group}/{name}"]) for name in fields],
    )


@contextmanager
def fields_file(path: Path, space: Space, fields: Mapping[str, np.ndarray]) -> Iterator[Hdf5Writer]:
    """Write an XDMF file and its data. The block may add more to the latter. Collective."""
    with Hdf5Writer(space.comm, path.with_suffix(".h5")) as data:
        write_mesh(data, space)
        grid = write_grid(data, space, "fields", fields)
        yield data
    on_root(space.comm, lambda: xdmf.write_xml(path, grid))


def write_series(
    path: Path, space: Space, times: Floats, snapshots: Iterable[Mapping[str, Floats]]
) -> None:
    """Write a time series, holding one snapshot at a time. Collective."""
    with Hdf5Writer(space.comm, path.with_suffix(".h5")) as data:
        write_mesh(data, space)
        grids = [
            write_grid(data, space, f"step_{step}", fields) for step, fields in enumerate(snapshots)
        ]
    series = xdmf.time_series("snapshots", times.tolist(), grids)
    on_root(space.comm, lambda: xdmf.write_xml(path, series))
