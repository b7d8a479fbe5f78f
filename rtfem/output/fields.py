"""Fields to XDMF, as one grid: ParaView shows a grid for each field as partial arrays."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base import xdmf
from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.base.files import replacing_file
from rtfem.base.hdf5 import Hdf5Writer
from rtfem.base.parallel import entered_on_root, on_root
from rtfem.base.petsc import MPI
from rtfem.solvers.protocols import Grid


def staged_xdmf(comm: MPI.Comm, path: Path) -> AbstractContextManager[Path]:
    if path.suffix.lower() not in (".xdmf", ".xmf") or ":" in path.name:
        raise InputError(f"{path}: the name of an XDMF file ends in .xdmf and holds no colon.")
    return entered_on_root(comm, replacing_file(path))


@contextmanager
def fields_file(
    path: Path, grid: Grid, fields: Mapping[str, np.ndarray]
) -> Iterator[tuple[Hdf5Writer, dict[str, Any]]]:
    """Write an XDMF file and its data. Collective.

    The block gets the latter, to which it may add, and what `Grid.write` returned.
    """
    with Hdf5Writer(grid.comm, path.with_suffix(".h5")) as file:
        header = grid.write(file)
        shown = grid.write_fields(file, "fields", fields)
        yield file, header
    on_root(grid.comm, lambda: xdmf.write_xml(path, shown))


def write_series(
    path: Path, grid: Grid, times: Floats, snapshots: Iterable[Mapping[str, Floats]]
) -> None:
    """Write a time series, holding one snapshot at a time. Collective."""
    with Hdf5Writer(grid.comm, path.with_suffix(".h5")) as file:
        grid.write(file)
        steps = [grid.write_fields(file, f"step_{n}", heads) for n, heads in enumerate(snapshots)]
    series = xdmf.time_series("snapshots", times.tolist(), steps)
    on_root(grid.comm, lambda: xdmf.write_xml(path, series))
