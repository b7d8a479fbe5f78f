"""Conditions on named regions of the mesh: on its edge, or inside it."""

from dataclasses import KW_ONLY, dataclass

from rtfem.model.changes import Stress, Value


@dataclass(frozen=True)
class FixedHead:
    """The head is held (Dirichlet). Where two such boundaries meet, the later one holds.

    Parameters
    ----------
    head
        A value, or a `Change`.
    """

    head: Stress


@dataclass(frozen=True)
class Inflow:
    """Water enters at a given rate for each unit of the region (Neumann): n·T∇h = inflow.

    Parameters
    ----------
    inflow
        A value, or a `Change`: for each unit of the region's length or area, and positive
        inward.
    """

    inflow: Stress


@dataclass(frozen=True)
class Recharge:
    """Water enters the faces of a 3D mesh at a given rate for each unit of area in plan.

    Parameters
    ----------
    recharge
        That rate. The top of a vertical section takes one too.
    specific_yield
        Makes these faces a water table that stores water but hardly moves.
    """

    recharge: Stress = 0
    _: KW_ONLY
    specific_yield: Value = None


@dataclass(frozen=True)
class LeakyHead:
    """A river or lake behind a bed (Robin): n·T∇h = conductance (head − h).

    Parameters
    ----------
    head
        Its stage.
    conductance
        For each unit of the region's length or area.
    bed
        The elevation of the bed's underside. Once h is below it, the river loses no more than
        conductance (head − bed).
    """

    head: Stress
    conductance: Value
    _: KW_ONLY
    bed: Value = None


@dataclass(frozen=True)
class Drain:
    """A spring, ditch or seep: it takes conductance (h − level) above its level, and gives none.

    Parameters
    ----------
    level
        The elevation at which it starts to flow.
    conductance
        For each unit of the region's length or area.
    """

    level: Stress
    conductance: Value


@dataclass(frozen=True)
class Robin:
    """Carr and Simpson's general form a h + b ∂h/∂n = c, with n pointing outward.

    Where T is a tensor, ∂h/∂n stands for n·T∇h / (n·T n).

    Parameters
    ----------
    a, b
        Either may be 0, and a/b is never negative. Unless b = 0, the region must lie on the
        edge of the mesh.
    c
        A value, or a `Change`.
    """

    a: Value
    b: Value
    c: Stress


Boundary = FixedHead | Inflow | Recharge | LeakyHead | Drain | Robin
