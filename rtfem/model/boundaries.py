"""Conditions on named regions of the mesh: on its edge, or inside it."""

from dataclasses import dataclass

from rtfem.model.changes import Stress, Value


@dataclass(frozen=True)
class FixedHead:
    """The head is held (Dirichlet). Where two such boundaries meet, the later one holds."""

    head: Stress


@dataclass(frozen=True)
class Inflow:
    """Water enters at a given rate for each unit of the region (Neumann): n·T∇h = inflow."""

    inflow: Stress


@dataclass(frozen=True)
class Recharge:
    """Water enters the faces of a 3D mesh at a given rate for each unit of area in plan."""

    recharge: Stress


@dataclass(frozen=True)
class LeakyHead:
    """A river or lake behind a bed (Robin): n·T∇h = conductance (head − h)."""

    head: Stress
    conductance: Value


@dataclass(frozen=True)
class Robin:
    """Carr and Simpson's general form a h + b ∂h/∂n = c, with n pointing outward.

    Where T is a tensor, ∂h/∂n stands for n·T∇h / (n·T n).
    """

    a: Value
    b: Value
    c: Stress


Boundary = FixedHead | Inflow | Recharge | LeakyHead | Robin
