"""A model as finite elements. A linear one becomes matrices and loads, any other `Equations`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from rtfem.base.arrays import Floats
from rtfem.base.memory import require_memory_if_nonlinear
from rtfem.base.parallel import from_root
from rtfem.base.petsc import MPI
from rtfem.fem.assembly import LEAKAGE as LEAKAGE
from rtfem.fem.assembly import Assembly
from rtfem.fem.description import thickness_warnings
from rtfem.fem.equations import NonlinearEquations
from rtfem.fem.grid import NodeGrid
from rtfem.fem.linear import linear_problem
from rtfem.fem.points import well_weights
from rtfem.fem.properties import Properties
from rtfem.fem.switched import review_switches
from rtfem.model.model import Model
from rtfem.model.points import Well
from rtfem.model.values import is_linear
from rtfem.solvers.description import Description, Outcome, Review
from rtfem.solvers.functionals import Functionals
from rtfem.solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class FiniteElements:
    """The `Discretisation` of a `Model`."""

    grid: NodeGrid
    equations: Problem | NonlinearEquations
    volumes: Floats
    observed: Functionals
    description: Description
    thickness: Floats | None  # of each cell, where it is taken to stay
    properties: Properties

    def well_weights(self, wells: Mapping[str, Well]) -> Functionals:
        """For each of any wells, its shares of the nodes. They sum to 1."""
        return well_weights(self.grid.space, wells, self.properties.transmissivity())[0]

    def review(self, outcome: Outcome) -> Review:
        warnings = thickness_warnings(self.grid.space, self.thickness, outcome.peak_change)
        if isinstance(self.equations, Problem):
            return Review(warnings)
        switched = review_switches(self.equations, self.volumes, outcome)
        return Review([*warnings, *switched.warnings], switched.summary, switched.sections)


def discretise(model: Model, warn: Callable[[str], None], at_rest: bool = False) -> FiniteElements:
    """Collective. Whatever is wrong with the model is found here, before any solve.

    Unless it may be `at_rest`, a model in which no head changes is refused.
    """
    assembly = Assembly(model, warn)
    equations: Problem | NonlinearEquations
    if is_linear(model):
        equations = linear_problem(assembly, at_rest)
        described = assembly.describe(assembly.capacity())
    else:
        nodes, comm = assembly.space.global_size, model.comm
        machines = len(set(comm.allgather(MPI.Get_processor_name())))
        from_root(comm, lambda: require_memory_if_nonlinear(nodes, model.mesh.dim, machines))
        equations = NonlinearEquations(assembly, at_rest)
        described = assembly.describe(equations.typical_capacity(), equations.typical_thickness)
    properties = assembly.properties
    return FiniteElements(
        NodeGrid(assembly.space),
        equations,
        assembly.cells.node_volumes,
        assembly.observed,
        described,
        properties.saturated_thickness(),
        properties,
    )
