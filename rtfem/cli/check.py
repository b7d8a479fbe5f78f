"""rtfem check"""

from argparse import ArgumentParser, Namespace
from typing import Any

from rtfem.cli.ending import interrupted_at_once
from rtfem.cli.solve import add_case_arguments, stated_case


def add_arguments(parser: ArgumentParser) -> None:
    add_case_arguments(parser)


def run(arguments: Namespace) -> None:
    import numpy as np

    from rtfem.analyses.discretise import discretise
    from rtfem.case.values import about
    from rtfem.solvers.cost import measure_profile
    from rtfem.solvers.problem import Problem
    from rtfem.tables.wording import reading_line

    with interrupted_at_once(), about(str(arguments.case)):
        case = stated_case(arguments)
        model, notes = case.model, list[str]()
        discrete = discretise(model, notes.append)
        equations = discrete.equations
        if isinstance(equations, Problem):
            profile, symmetric = equations.profile, True
        else:
            jacobian = equations.jacobian(equations.guess(), np.zeros(len(equations.timings)))
            profile, symmetric = measure_profile(jacobian, equations.points), False
    choice = case.options.get("solver", "auto")
    direct = choice == "direct" or (choice == "auto" and profile.prefers_direct)
    needed = profile.direct_bytes if direct else profile.iterative_bytes
    factors = "a Cholesky factorisation" if symmetric else "a factorisation"
    has_mesh = hasattr(model, "mesh")
    degree = f" of degree {model.degree}" if has_mesh else ""
    lines = [
        *(_of_mesh(model) if has_mesh else _of_modflow(discrete, case.options)),
        f"A run has {profile.unknowns:,} unknowns{degree}, "
        f"uses {factors if direct else 'multigrid'}, and needs about "
        f"{needed / 1e9:.2g} GB of the {profile.memory / 1e9:.3g} GB of memory here.",
        *map(reading_line, discrete.description.readings),
        *(f"Warning: {note}" for note in dict.fromkeys(model.comm.allreduce(notes))),
        f"{arguments.case} is ready to solve.",
    ]
    if model.comm.rank == 0:
        print("\n".join(lines))


def _of_mesh(model: Any) -> list[str]:
    from rtfem.mesh.quality import describe

    return [
        describe(model.mesh),
        "",
        f"{len(model.zones)} zone(s), {len(model.boundaries)} boundary condition(s), "
        f"{len(model.wells)} well(s) and {len(model.observe)} observation point(s) are in use.",
    ]


def _of_modflow(discrete: Any, options: Any) -> list[str]:
    from rtfem.modflow import wording
    from rtfem.modflow.model import simulation_of

    model, units, equations = discrete.model, discrete.units, discrete.equations
    changed = {name.lower() for name in (*model.factors, *model.shifts)}
    if equations.small_change:
        question = wording.SMALL_CHANGE
    elif equations.linear:
        question = "The equations are linear."
    elif options.get("linearise"):
        question = "The equations are nonlinear, and will be linearised about the baseline."
    else:
        question = "The equations are nonlinear, and will be followed through time."
    saved = "No heads are" if discrete.saved_heads is None else "Heads are"
    return [
        *wording.overview(simulation_of(model)),
        f"Lengths are in {units.length} and times in {units.time}. {saved} saved for the baseline.",
        "",
        f"{len(model.wells)} new well(s), {len(changed)} altered package(s) and "
        f"{len(model.observe)} observation point(s) are in use.",
        question,
    ]
