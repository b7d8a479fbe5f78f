"""A depletion in the group `depletion` of `depletion.h5`, and back."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.files import FORMAT, plain
from rtfem.base.hdf5 import Hdf5Writer
from rtfem.base.petsc import MPI
from rtfem.output.saved import description_from, description_header, opened
from rtfem.response.pumping import Record
from rtfem.results.shares import Answers, Depletion, ModeGroup, Question, Shares, Sites
from rtfem.results.solution import Run
from rtfem.solvers.protocols import GridReader

FILE = "depletion.h5"
_OF_GROUPS = ("mixing", "decay_times", "amplitudes")
_OF_SITES = ("finals", "rows", "dry")


def save(file: Hdf5Writer, grid: dict[str, Any], result: Depletion) -> None:
    """Collective. The file must hold the grid already, and `grid` is what writing it returned."""
    shares, records = result.shares, result.records.values()
    answers, lines = shares.answers, result.description.boundary_lines
    header = {
        "format": FORMAT,
        "grid": grid,
        "answers": {name: getattr(answers, name) for name in ("sources", "part_of", "points")},
        "ranks": [len(group.vectors) for group in shares.groups],
        "earliest": shares.earliest,
        "names": {"points": result.points.names, "wells": result.wells.names},
        "records": {name: len(record.times) for name, record in result.records.items()},
        "repeating": [name for name, record in result.records.items() if record.repeats],
        "description": description_header(result.description),
        "boundary_lines": list(lines),
        **{name: asdict(getattr(result, name)) for name in ("question", "run")},
        **{
            name: getattr(result, name)
            for name in ("baseline_rates", "is_linear", "warnings", "nonlinear")
        },
    }
    tables = {
        "header": np.frombuffer(json.dumps(plain(header)).encode(), np.uint8),
        "weights": answers.weights,
        "error_times": shares.error_times,
        "errors": shares.errors,
        "records": np.vstack(
            [np.empty((0, 2)), *(np.column_stack([r.times, r.rates]) for r in records)]
        ),
        **{f"boundary_lines/{index}": segments for index, segments in enumerate(lines.values())},
        **{
            f"{kind}/{name}": getattr(getattr(result, kind), name)
            for kind in ("points", "wells")
            for name in _OF_SITES
        },
        **{
            f"groups/{index}/{name}": getattr(group, name)
            for index, group in enumerate(shares.groups)
            for name in _OF_GROUPS
        },
    }
    for name, values in tables.items():
        file.write(f"depletion/{name}", values if shares.grid.comm.rank == 0 else values[:0])
    file.write("depletion/dry", shares.dry)
    blocks = {f"groups/{index}/vectors": group.vectors for index, group in enumerate(shares.groups)}
    for name, block in {"finals": shares.finals, **blocks}.items():
        for index, vector in enumerate(block):
            file.write(f"depletion/{name}/{index}", vector)


def restore(path: Path, comm: MPI.Comm, reader_of: Callable[[str], GridReader]) -> Depletion:
    """Collective. `reader_of` knows each kind of grid."""
    stack, file, header = opened(path, comm, "depletion")
    with stack:
        saved = file["depletion"]
        grid, share_of = reader_of(header["grid"]["kind"])(file, header["grid"], comm)

        def block(name: str, count: int, kind: type) -> np.ndarray:
            vectors: np.ndarray = np.empty((count, grid.size), kind)
            for index, vector in enumerate(vectors):
                vector[:] = share_of(saved[f"{name}/{index}"])
            return vectors

        def sites(kind: str) -> Sites:
            finals, rows, dry = (saved[f"{kind}/{name}"][:] for name in _OF_SITES)
            return Sites(header["names"][kind], finals, rows, dry.astype(bool))

        answers = Answers(**header["answers"], weights=saved["weights"][:])
        groups = [
            ModeGroup(
                block(f"groups/{index}/vectors", rank, np.float32),
                *(saved[f"groups/{index}/{name}"][:] for name in _OF_GROUPS),
            )
            for index, rank in enumerate(header["ranks"])
        ]
        shares = Shares(
            grid=grid,
            answers=answers,
            finals=block("finals", answers.weights.shape[1], float),
            groups=groups,
            dry=share_of(saved["dry"]).astype(bool),
            earliest=header["earliest"],
            error_times=saved["error_times"][:],
            errors=saved["errors"][:],
        )
        pieces = np.split(
            saved["records"][:], np.cumsum(list(header["records"].values()), dtype=int)
        )
        return Depletion(
            shares=shares,
            question=Question(
                **{**header["question"], "times": tuple(header["question"]["times"])}
            ),
            points=sites("points"),
            wells=sites("wells"),
            records={
                name: Record(rows[:, 0], rows[:, 1], name in header["repeating"])
                for name, rows in zip(header["records"], pieces, strict=False)
            },
            description=description_from(header, saved),
            run=Run(**header["run"]),
            **{
                name: header[name]
                for name in ("baseline_rates", "is_linear", "warnings", "nonlinear")
            },
        )
