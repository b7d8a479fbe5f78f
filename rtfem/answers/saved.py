"""A solution in the group `solution` of `fields.h5`, and back. docs/results.md has the layout."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.answers.solution import Named, Solution
from rtfem.base.errors import InputError
from rtfem.base.files import FORMAT, plain
from rtfem.base.hdf5 import Hdf5Writer
from rtfem.base.parallel import Fetch, collective, slab
from rtfem.base.petsc import MPI
from rtfem.fem.space import Space
from rtfem.mesh.distribute import MeshData, distribute
from rtfem.mesh.node_order import node_order
from rtfem.model.settings import Settings
from rtfem.output.fields import GEOMETRY, TOPOLOGY
from rtfem.response.expansion import Expansion, Signals
from rtfem.response.timing import timing_from
from rtfem.response.transient import Modes, Transient

_NODAL = ("held", "initial_head", "volumes")
_NAMED = ("points", "flows", "storage")


def save(data: Hdf5Writer, solution: Solution, settings: Settings) -> None:
    """Collective. The file must hold the mesh already."""
    mesh, expansion = solution.space.mesh, solution.expansion

    def write_once(name: str, values: np.ndarray) -> None:
        data.write(f"solution/{name}", values if mesh.comm.rank == 0 else values[:0])

    for name in _NODAL:
        data.write(f"solution/{name}", getattr(solution, name))
    for index, vector in enumerate(row for block in solution.blocks for row in block):
        data.write(f"solution/vectors/{index}", vector)
    write_once("moments", expansion.moments)
    for group in _NAMED:
        named = getattr(solution, group)
        for name, values in {**vars(named.signals), "start": named.start}.items():
            write_once(f"{group}/{name}", values)
    for index, segments in enumerate(solution.marks.values()):
        write_once(f"marks/{index}", segments)
    parts = expansion.transient.parts if expansion.transient else []
    header = {
        "format": FORMAT,
        "cell_type": mesh.cell_type.name,
        "degree": solution.space.degree,
        "axes": mesh.axes,
        "offset": mesh.offset,
        "crs": mesh.crs,
        "noise": solution.noise,
        "scale": expansion.scale,
        "slowest_decay_time": expansion.slowest_decay_time,
        "modes": [asdict(part) for part in parts],
        "names": {group: getattr(solution, group).names for group in _NAMED},
        "marks": list(solution.marks),
        "settings": asdict(settings),
        "facts": solution.facts,
    }
    write_once("header", np.frombuffer(json.dumps(plain(header)).encode(), np.uint8))


def restore(path: Path, comm: MPI.Comm) -> tuple[Solution, Settings]:
    """Collective. Each rank reads its own slab, so any number of them can open any result."""
    import h5py

    with collective(comm):
        try:
            file = h5py.File(path, "r", locking=False)
            header = json.loads(file["solution/header"][:].tobytes())
        except (OSError, KeyError, ValueError):
            raise InputError(
                f"{path} is missing, damaged, or no result of 'rtfem solve' or Result.write."
            ) from None
        if header["format"] > FORMAT:
            raise InputError(
                f"{path} has the format {header['format']}, and this rtfem reads up to {FORMAT}. "
                "Install a newer rtfem."
            )
    with file:
        return _solution(file, header, comm), Settings(**header["settings"])


def _solution(file: Any, header: dict[str, Any], comm: MPI.Comm) -> Solution:
    nodes, cells = (slab(comm, len(file[name])) for name in (GEOMETRY, TOPOLOGY))
    cell_type, degree, axes = header["cell_type"], header["degree"], tuple(header["axes"])
    data = MeshData(
        points=file[GEOMETRY][nodes][:, axes],
        cells=file[TOPOLOGY][cells][:, np.argsort(node_order(cell_type, degree))],
        cell_type=cell_type,
        degree=degree,
        crs=header["crs"],
        axes=axes,
        offset=tuple(header["offset"]),
    )
    space = Space(distribute(comm, data), degree)
    saved_numbers = np.empty(space.ghosted_size, np.int64)
    geometry = space.mesh.domain.geometry
    saved_numbers[space.cell_dofs] = geometry.input_global_indices[space.mesh.cell_nodes]
    fetch = Fetch(comm, len(data.points), saved_numbers[: space.size])

    group = file["solution"]
    moments = group["moments"][:]
    vectors = np.empty((moments.shape[1], space.size))
    for index, vector in enumerate(vectors):
        vector[:] = fetch(group[f"vectors/{index}"][nodes])
    held, initial_head, volumes = (fetch(group[name][nodes]) for name in _NODAL)
    parts = [_modes(**part) for part in header["modes"]]
    slowest = header["slowest_decay_time"] or np.nan
    points, flows, storage = (_named(group[name], header["names"][name]) for name in _NAMED)
    return Solution(
        space=space,
        blocks=[vectors],
        expansion=Expansion(moments, header["scale"], slowest, Transient(parts) if parts else None),
        held=held.astype(bool),
        noise=header["noise"],
        initial_head=initial_head,
        volumes=volumes,
        points=points,
        flows=flows,
        storage=storage,
        marks={name: group[f"marks/{index}"][:] for index, name in enumerate(header["marks"])},
        facts=header["facts"],
    )


def _modes(timing: dict[str, Any], norm: float, diagonal: list, off_diagonal: list) -> Modes:
    way = timing_from(timing)
    return Modes(way, norm, np.array(diagonal, float), np.array(off_diagonal, float))


def _named(group: Any, names: list[str]) -> Named:
    rows, change, noise, held = (group[name][:] for name in ("rows", "change", "noise", "held"))
    return Named(names, Signals(rows, change, noise, held.astype(bool)), group["start"][:])
