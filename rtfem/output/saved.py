"""A solution in the group `solution` of `fields.h5`, and back. docs/results.md has the layout."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.errors import InputError
from rtfem.base.files import FORMAT, plain
from rtfem.base.hdf5 import Hdf5Writer, reading_hdf5
from rtfem.base.parallel import collective
from rtfem.base.petsc import MPI
from rtfem.base.readings import Reading
from rtfem.model.settings import Settings
from rtfem.output import format_1
from rtfem.response.expansion import Expansion, RecordExpansion, TransientExpansion
from rtfem.response.modes import Modes
from rtfem.response.signals import FlowSignals, Signals
from rtfem.response.steps import SteppedTransient, Steps
from rtfem.response.timing import is_record, timing_from
from rtfem.response.transient import Transient
from rtfem.results.solution import Gauges, Run, Solution
from rtfem.results.subject import subject_of
from rtfem.solvers.description import Description, Review, Section
from rtfem.solvers.problem import Sources
from rtfem.solvers.protocols import GridReader

_NODAL = ("constant_head", "initial_head", "volumes")
_GAUGES = {"points": Signals, "flows": FlowSignals, "storage": Signals}


def save(file: Hdf5Writer, grid: dict[str, Any], solution: Solution, settings: Settings) -> None:
    """Collective. The file must hold the grid already, and `grid` is what writing it returned."""
    expansion, lines = solution.expansion, solution.description.boundary_lines
    parts = solution.transient.parts if solution.has_transient else ()
    header = {
        "format": FORMAT,
        "grid": grid,
        "noise": solution.noise,
        "scale": expansion.scale,
        "slowest_decay_time": expansion.slowest_decay_time,
        "timings": [asdict(timing) for timing in solution.timings],
        "modes": [{"timing": asdict(part.timing), "norm": part.norm} for part in parts],
        "names": {group: getattr(solution, group).names for group in _GAUGES},
        "boundary_lines": list(lines),
        "settings": asdict(settings),
        "description": description_header(solution.description),
        "subject": solution.subject.summary(),
        **{name: asdict(getattr(solution, name)) for name in ("sources", "run", "review")},
    }
    tables: dict[str, Any] = {
        "header": np.frombuffer(json.dumps(plain(header)).encode(), np.uint8),
        "moments": expansion.moments,
        **{f"projections/{index}": part.projection for index, part in enumerate(parts)},
        **{f"boundary_lines/{index}": segments for index, segments in enumerate(lines.values())},
    }
    if solution.has_transient and isinstance(solution.transient, SteppedTransient):
        tables |= {f"steps/{name}": rows for name, rows in vars(solution.transient.steps).items()}
    if solution.dry is not None:
        file.write("solution/dry", solution.dry)
        tables["points/dry"] = solution.points.dry
    for group in _GAUGES:
        gauges = getattr(solution, group)
        for name, values in {**vars(gauges.signals), "start": gauges.start}.items():
            tables[f"{group}/{name}"] = values
    for name, values in tables.items():
        file.write(f"solution/{name}", values if solution.grid.comm.rank == 0 else values[:0])
    for name in _NODAL:
        file.write(f"solution/{name}", getattr(solution, name))
    for index, vector in enumerate(row for block in solution.blocks for row in block):
        file.write(f"solution/vectors/{index}", vector)


def restore(
    path: Path, comm: MPI.Comm, reader_of: Callable[[str], GridReader]
) -> tuple[Solution, Settings]:
    """Collective. `reader_of` knows each kind of grid."""
    stack, file, header = opened(path, comm, "solution")
    with stack:
        saved = file["solution"]
        if header["format"] == 1:
            header, saved = format_1.migrated(header, saved)
        grid, share_of = reader_of(header["grid"]["kind"])(file, header["grid"], comm)
        return _solution(saved, header, grid, share_of), Settings(**header["settings"])


def opened(path: Path, comm: MPI.Comm, group: str) -> tuple[ExitStack, Any, dict[str, Any]]:
    """What closes a result's file, the file, and the header in this group. Collective."""
    stack = ExitStack()
    with collective(comm):
        try:
            file = stack.enter_context(reading_hdf5(path))
            header = json.loads(file[f"{group}/header"][:].tobytes())
        except (OSError, KeyError, ValueError):
            raise InputError(
                f"{path} is missing, damaged, or no result of 'rtfem solve' or Result.write."
            ) from None
        if header["format"] > FORMAT:
            raise InputError(
                f"{path} has the format {header['format']}, and this rtfem reads up to {FORMAT}. "
                "Install a newer rtfem."
            )
    return stack, file, header


def description_header(description: Description) -> dict[str, Any]:
    """As plain data, but for its `boundary_lines`, which are saved as tables."""
    described = {**vars(description), "readings": [asdict(r) for r in description.readings]}
    del described["boundary_lines"]
    return described


def description_from(header: dict[str, Any], saved: Any) -> Description:
    described = header["description"]
    readings = [Reading(**reading) for reading in described["readings"]]
    lines = {n: saved[f"boundary_lines/{i}"][:] for i, n in enumerate(header["boundary_lines"])}
    return Description(**{**described, "readings": readings}, boundary_lines=lines)


def _solution(saved: Any, header: dict[str, Any], grid: Any, share_of: Any) -> Solution:
    moments = saved["moments"][:]
    vectors = np.empty((moments.shape[1], grid.size))
    for index, vector in enumerate(vectors):
        vector[:] = share_of(saved[f"vectors/{index}"])
    constant_head, initial_head, volumes = (share_of(saved[name]) for name in _NODAL)
    parts = [
        Modes(timing_from(part["timing"]), part["norm"], saved[f"projections/{index}"][:])
        for index, part in enumerate(header["modes"])
    ]
    expansion = Expansion(moments, header["scale"], header["slowest_decay_time"] or np.nan)
    timings = [timing_from(timing) for timing in header["timings"]]
    if parts:
        transient = Transient(parts)
        if "steps" in saved:
            steps = Steps(**{name: rows[:] for name, rows in saved["steps"].items()})
            transient = SteppedTransient(steps, parts, is_record(timings))
        kind = RecordExpansion if transient.is_record else TransientExpansion
        expansion = kind(**vars(expansion), transient=transient)
    points, flows, storage = (_gauges(saved, group, header["names"][group]) for group in _GAUGES)
    review = header["review"]
    return Solution(
        grid=grid,
        blocks=[vectors],
        expansion=expansion,
        constant_head=constant_head.astype(bool),
        noise=header["noise"],
        initial_head=initial_head,
        volumes=volumes,
        points=points,
        flows=flows,
        storage=storage,
        timings=timings,
        sources=Sources(**header["sources"]),
        description=description_from(header, saved),
        run=Run(**header["run"]),
        review=Review(**{**review, "sections": [Section(**s) for s in review.get("sections", [])]}),
        subject=subject_of(header["subject"]),
        dry=share_of(saved["dry"]).astype(bool) if "dry" in saved else None,
    )


def _gauges(saved: Any, group: str, names: list[str]) -> Gauges:
    kind = _GAUGES[group]
    arrays = {field.name: saved[f"{group}/{field.name}"][:] for field in fields(kind)}
    arrays["constant_head"] = arrays["constant_head"].astype(bool)
    dry = saved[f"{group}/dry"][:].astype(bool) if f"{group}/dry" in saved else None
    return Gauges(names, kind(**arrays), saved[f"{group}/start"][:], dry)
