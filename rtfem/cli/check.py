"""rtfem check"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import rtfem
from rtfem.cli.ending import interrupted_at_once


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE.toml")


def run(arguments: Namespace) -> None:
    from rtfem.case.values import about
    from rtfem.fem.discretise import discretise
    from rtfem.mesh.quality import describe
    from rtfem.tables.wording import reading_line

    with interrupted_at_once(), about(str(arguments.case)):
        case = rtfem.read_case(arguments.case)
        model = case.model
        notes: list[str] = []
        discrete = discretise(model, notes.append)
    profile = discrete.equations.profile
    choice = case.options.get("solver", "auto")
    direct = choice == "direct" or (choice == "auto" and profile.prefers_direct)
    needed = profile.direct_bytes if direct else profile.iterative_bytes
    lines = [
        describe(model.mesh),
        "",
        f"{len(model.zones)} zone(s), {len(model.boundaries)} boundary condition(s), "
        f"{len(model.wells)} well(s) and {len(model.observe)} observation point(s) are in use.",
        f"A run has {profile.unknowns:,} unknowns of degree {model.degree}, uses "
        f"{'a Cholesky factorisation' if direct else 'multigrid'}, and needs about "
        f"{needed / 1e9:.2g} GB of the {profile.memory / 1e9:.3g} GB of memory here.",
        *map(reading_line, discrete.description.readings),
        *(f"Warning: {note}" for note in dict.fromkeys(model.mesh.comm.allreduce(notes))),
        f"{arguments.case} is ready to solve.",
    ]
    if model.mesh.comm.rank == 0:
        print("\n".join(lines))
