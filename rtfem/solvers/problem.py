"""A linear model, or a linearised one, as linear algebra."""

from dataclasses import dataclass

from rtfem.base.arrays import Floats
from rtfem.solvers.cost import MatrixProfile
from rtfem.solvers.flows import Flow
from rtfem.solvers.functionals import Functionals, InsideLimit
from rtfem.solvers.system import System

NOTHING_CHANGES = (
    "nothing changes, so there is no response to time. Give a recharge, a well's rate, an inflow "
    "or a head as { before = …, after = … }, or an initial_head that is not the steady one."
)


@dataclass(frozen=True)
class Sources:
    """What the change of the boundaries' flows must balance."""

    changes: dict[str, float]  # of the total "recharge", and of the total rate of the "wells"
    gross: float  # the same with inflows, where no gain cancels a loss
    starts_steady: bool = True


@dataclass(frozen=True, eq=False)
class Problem:
    """Heads in `system` and `initial_head` count from `datum`, to keep their digits."""

    system: System
    profile: MatrixProfile
    datum: Floats | float
    initial_head: Floats | None
    limit: InsideLimit
    flows: dict[str, Flow]
    sources: Sources
    storage: Functionals
