"""The linear problem about a model's steady state, and which of its flows can supply a well."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np

from rtfem.analyses.depletion_modes import Loads
from rtfem.analyses.discretise import discretise
from rtfem.analyses.linear import Progress
from rtfem.analyses.linearised import baseline
from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError, choices
from rtfem.base.parallel import largest
from rtfem.base.petsc import PETSc
from rtfem.results.shares import Answers
from rtfem.solvers.adjoint import can_supply, flow_forcing, point_forcing
from rtfem.solvers.linear import LinearSolver
from rtfem.solvers.newton_matrix import NewtonMatrix
from rtfem.solvers.problem import Problem
from rtfem.solvers.protocols import Discretisation
from rtfem.solvers.tangent import tangent_problem
from rtfem.solvers.workspace import Workspace

#: By the name of a model's class: the module whose `discretise_at_rest` takes its changes out and
#: cuts its sources into reaches. Any other model is discretised as it is.
AT_REST = {"Model": "rtfem.fem.depletion", "ModflowModel": "rtfem.modflow.depletion"}
MOST_PARTS_UNASKED = 60  # of one source, whose boundnames may name every cell

type Warn = Callable[[str], None]


def discretise_at_rest(
    model: Any, reaches: Mapping[str, Any], warn: Warn, but_for: str | None = None
) -> tuple[Discretisation, dict[str, str]]:
    """Also the source of each reach. Only the well `but_for` changes. Collective."""
    for kind in type(model).__mro__:
        if kind.__name__ in AT_REST:
            module = import_module(AT_REST[kind.__name__])
            return module.discretise_at_rest(model, reaches, warn, but_for)
    if reaches:
        raise InputError(f"reaches: the sources of a {type(model).__name__} cannot be divided.")
    discrete = discretise(model, warn)
    return discrete, discrete.description.flow_parts


@dataclass(frozen=True, eq=False)
class Baseline:
    model: Discretisation
    part_of: dict[str, str]
    problem: Problem
    steady: Floats | None  # None if the model is linear, and so needs none
    dry: Mask
    counts: Counter[str]  # of the work on the steady state

    @classmethod
    def of(
        cls, model: Any, reaches: Mapping[str, Any], solver: str, warn: Warn, say: Progress
    ) -> "Baseline":
        """Collective."""
        PETSc.garbage_cleanup(model.comm)
        say("assembling")
        discrete, part_of = discretise_at_rest(model, reaches, warn)
        equations, dry = discrete.equations, np.zeros(discrete.grid.size, bool)
        if isinstance(equations, Problem):
            return cls(discrete, part_of, equations, None, dry, Counter())
        matrix = NewtonMatrix(equations, model.comm, solver, warn)
        state = baseline(discrete, equations, matrix, say)
        problem = tangent_problem(equations, state, np.zeros(len(equations.timings)))
        if equations.linear:
            return cls(discrete, part_of, problem, None, dry, matrix.counts)
        dry = equations.dry(state)[: len(dry)]
        return cls(discrete, part_of, problem, state, dry, matrix.counts)

    def solver(self, workspace: Workspace, kind: str, warn: Warn, say: Progress) -> LinearSolver:
        problem = self.problem
        say(f"preparing the solver for {problem.profile.unknowns:,} unknowns")
        profile = problem.profile
        if kind == "auto" and profile.factor_fits:  # factors serve many loads at once
            profile = replace(profile, stacks=0)
        return workspace._solver_for(problem.system, profile, kind, warn, self.model.grid)

    def parts(self, source: str) -> list[str]:
        return [name for name, whole in self.part_of.items() if whole == source]

    def supplies(self, name: str) -> bool:
        """Collective."""
        flows = self.problem.flows
        return any([can_supply(flows[n]) for n in [name, *self.parts(name)] if n in flows])  # noqa: C419

    def whole_sources(self) -> list[str]:
        """Those that are no part of another, and can supply a well. Collective."""
        names = dict.fromkeys(self.part_of.get(name, name) for name in self.problem.flows)
        return [name for name in names if self.supplies(name)]

    def chosen(self, asked: Sequence[str] | None, divided: Sequence[str], warn: Warn) -> list[str]:
        """The sources to map, each followed by its reaches if they were asked for. Collective."""
        wholes = self.whole_sources()
        known = dict.fromkeys([*self.part_of.values(), *self.problem.flows])
        by_case = {name.casefold(): name for name in known}
        names = []
        for given in asked or wholes:
            name = given if given in known else by_case.get(str(given).casefold())
            if name is None:
                usable = choices(str(given), [*wholes, *self.part_of], "sources")
                raise InputError(f"the model has no source '{given}'. {usable}")
            if asked and not self.supplies(name):
                warn(
                    f"'{name}' gives nothing to a small well: in the steady state, its flow does "
                    "not depend on the head."
                )
            parts = self.parts(name)
            unasked = not asked and 1 < len(parts) <= MOST_PARTS_UNASKED
            names += [name, *parts * (name in divided or unasked)]
        return list(dict.fromkeys(names))

    def loads(self, sources: list[str], points: list[str]) -> Loads:
        """The fewest loads whose sums give these sources, all others, and these drawdowns."""
        from scipy import sparse

        system = self.problem.system
        rows: list[Any] = []
        sums: dict[str | None, list[int]] = {}

        def row_of(name: str) -> Any:
            if name not in self.problem.flows:
                return sum(row_of(part) for part in self.parts(name))
            forcing = flow_forcing(self.problem.flows[name], system.fixed)
            return sparse.csr_array((forcing.load + forcing.heads)[None])

        def add(name: str | None, whole: Any, parts: list[str]) -> None:
            """What the parts leave of the whole is one more load."""
            sums[name] = [load for part in parts for load in sums[part]]
            rest = whole - sum(rows[load] for load in sums[name])
            beyond_rounding = (abs(rest) - 1e-12 * abs(whole)).data.clip(min=0)
            if largest(system.comm, beyond_rounding):
                sums[name].append(len(rows))
                rows.append(rest)

        for name in sorted(sources, key=lambda name: name not in self.part_of):
            add(name, row_of(name), [part for part in self.parts(name) if part in sources])
        named = len(rows)
        outermost = [name for name in sources if self.part_of.get(name) not in sources]
        add(None, sum(row_of(name) for name in self.whole_sources()), outermost)
        chosen = [*(sums[name] for name in sources), range(named, len(rows)), sums[None]]
        for weights in self.model.observed.split()[: len(points)]:
            chosen.append([len(rows)])
            rows.append(sparse.csr_array(point_forcing(weights, system.fixed).load[None]))
        weights_of = np.array([np.isin(np.arange(len(rows)), own) for own in chosen], float)
        part_of = {name: self.part_of[name] for name in sources if name in self.part_of}
        return Loads(sparse.vstack(rows), Answers(sources, part_of, points, weights_of))
