"""The properties of the aquifer, and of the zones that differ from it."""

from dataclasses import dataclass, fields, replace

import numpy as np

from rtfem.base.errors import InputError
from rtfem.model.changes import Stress, Value

_WAYS_TO_CONDUCT = ("transmissivity", "conductivity", "diffusivity")
_GEOMETRY = ("thickness", "bottom", "top")  # any two give the third


@dataclass(frozen=True)
class Evapotranspiration:
    """A loss from a shallow water table, which falls linearly to zero with its depth.

    Parameters
    ----------
    rate
        The loss for each unit of area in plan while the head is at or above `surface`.
    surface
        The elevation of the land.
    depth
        The extinction depth: with the head this far below `surface`, nothing is lost.
    """

    rate: Stress
    surface: Value
    depth: Value


@dataclass(frozen=True, kw_only=True)
class Aquifer:
    """The aquifer's properties and areal stresses. As a zone, only what differs there.

    Each value is a number, a callable on points of shape (3, n), a DOLFINx Function, a UFL
    expression, or a `Raster`, `Column` or `MeshField`. The first three may also be a list of
    principal values along the axes, or a full symmetric matrix.

    Parameters
    ----------
    transmissivity
        T. In 3D it stands for the conductivity.
    conductivity
        K. In 1D and 2D, T is K times the saturated thickness.
    diffusivity
        D, which makes T = D S. The storage is then 1 unless it is given.
    thickness
        The saturated thickness, or else its `top` and `bottom`.
    top, bottom
        The elevations of the aquifer.
    storage
        The storage coefficient or specific yield; in 3D the specific storage.
    recharge
        Water added for each unit of area; in 3D, of volume. See `Recharge` for a 3D top.
    leakance
        An aquitard's conductivity divided by its thickness.
    leakage_head
        The head beyond that aquitard; 0 by default.
    initial_head
        Left out, the run starts from the steady state of the `before` values.
    water_table
        T is K times the head's height above `bottom`, up to `top` if there is one, and
        `storage` is the specific yield. Any two of `top`, `bottom` and `thickness` will do.
    confined_storage
        With `water_table`, the storage coefficient while the head is above `top`.
    evapotranspiration
        In 3D it acts on the top of the mesh.

    Examples
    --------
    >>> confined = rtfem.Aquifer(transmissivity=[400, 100], storage=2e-4)
    >>> hillslope = rtfem.Aquifer(
    ...     water_table=True, conductivity=8, bottom=lambda x: 0.004 * x[0], storage=0.15
    ... )
    """

    transmissivity: Value = None
    conductivity: Value = None
    diffusivity: Value = None
    thickness: Value = None
    top: Value = None
    bottom: Value = None
    storage: Value = None
    recharge: Stress = None
    leakance: Value = None
    leakage_head: Stress = None
    initial_head: Value = None
    water_table: bool | None = None
    confined_storage: Value = None
    evapotranspiration: Evapotranspiration | None = None

    def __post_init__(self) -> None:
        if self.water_table is not None and not isinstance(self.water_table, bool | np.bool_):
            raise InputError(
                f"water_table is True or False, not {self.water_table!r}. Use zones to vary it."
            )
        if not isinstance(self.evapotranspiration, Evapotranspiration | None):
            raise InputError(
                "evapotranspiration takes an Evapotranspiration(rate, surface, depth). "
                "A loss that does not depend on the head is a negative recharge."
            )


class LayerAquifer(Aquifer):
    """A zone that a case file states as a layer, and that messages must call one."""


def zone_key(name: str, zone: Aquifer) -> str:
    return f"{'layer' if isinstance(zone, LayerAquifer) else 'zone'}.{name}"


def way_to_conduct(aquifer: Aquifer, key: str) -> str | None:
    """Which of transmissivity, conductivity and diffusivity is given."""
    given = [name for name in _WAYS_TO_CONDUCT if getattr(aquifer, name) is not None]
    if len(given) > 1:
        raise InputError(f"{key}: {' and '.join(given)} say the same thing. Keep one of them.")
    return given[0] if given else None


def overridden(base: Aquifer, zone: Aquifer, key: str) -> Aquifer:
    """`base`, with what the zone states in place of its own."""
    stated = {field.name: getattr(zone, field.name) for field in fields(zone)}
    stated = {name: value for name, value in stated.items() if value is not None}
    displaced: list[str] = []
    if way_to_conduct(zone, key):
        displaced += _WAYS_TO_CONDUCT
    if zone.transmissivity is not None or zone.diffusivity is not None:
        displaced.append("water_table")
    if stated.get("water_table", base.water_table and "water_table" not in displaced):
        given = [name for name in _GEOMETRY if name in stated or getattr(base, name) is not None]
        displaced += [name for name in given if name not in stated][: max(len(given) - 2, 0)]
    elif "thickness" in stated:
        if "top" in stated or "bottom" in stated:
            raise InputError(f"{key}: give a thickness, or a top and a bottom, but not both.")
        displaced += ["top", "bottom"]
    elif "top" in stated or "bottom" in stated:
        displaced.append("thickness")
    elif base.water_table and base.thickness is not None:
        displaced += ["top", "bottom"]
    return replace(base, **{**dict.fromkeys(displaced), **stated})
