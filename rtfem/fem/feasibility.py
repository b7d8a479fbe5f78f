"""Refuses a model that asks for more water than there is, or gives more than can leave."""

from collections.abc import Callable

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError, place
from rtfem.base.parallel import summed
from rtfem.fem.space import Space
from rtfem.fem.terms import Terms

#: The share of a rate that may be withheld before it counts as not met.
SHORTFALL = 1e-3


def first_place(space: Space, nodes: Mask) -> str | None:
    """One of these owned nodes, the same on any number of ranks. Collective."""
    points = space.points[nodes]
    found = space.comm.allreduce(points[np.lexsort(points.T[::-1])[:1]].tolist())
    return place(np.round(min(found), 2)) if found else None


def rate_unit(terms: Terms) -> str:
    """Of a flow: in 1D and in a section, it is for each unit of width."""
    units, whole = terms.model.units, terms.space.mesh.axes[:2] == (0, 1)
    return f"{units.length}{'³' if whole else '²'}/{units.time}"


def require_balance(terms: Terms, made: Floats) -> None:
    """Without a fixed head, what rivers can give and evapotranspiration can take is bounded."""
    comm, exchanges = terms.space.comm, terms.exchanges
    if any(comm.allgather(terms.fixed.any())):
        return
    law = exchanges.law(made)
    conducts = law.conductance > 0
    moment = "after" if made.any() or not len(made) else "before"
    opening, unit = f"there is no steady state {moment} the change:", rate_unit(terms)

    def extreme(heads: Floats) -> Floats:
        """Each flow with the head at these ends of its ramps."""
        return exchanges.totals(law.flow(np.where(conducts, heads, law.level)))

    least, most = extreme(law.high), extreme(law.low)
    rounding = 1e-12 * float(summed(comm, np.abs(law.supply).sum()))
    if least.sum() > rounding:
        raise InputError(
            f"{opening} {least.clip(min=0).sum():.4g} {unit} come in, and no more than "
            f"{-least.clip(max=0).sum():.4g} can leave, so the head rises without end. Give the "
            "aquifer a river, a drain or a fixed head."
        )
    if most.sum() >= -rounding:
        return
    wells = most[len(terms.names) + 1 :]
    pumped = -wells.clip(max=0).sum()
    if pumped + most.sum() < 0:
        raise InputError(
            f"{opening} {-most.clip(max=0).sum():.4g} {unit} are taken out, and no more than "
            f"{most.clip(min=0).sum():.4g} can come in, so the head falls without end. Check the "
            "signs of the recharge and the inflows."
        )
    largest = int(wells.argmin())
    raise InputError(
        f"{opening} the wells take {pumped:.4g} {unit}, but no more than about "
        f"{pumped + most.sum():.3g} can be captured, even once every river has disconnected and "
        f"every drain has stopped. The largest is well.{list(terms.model.wells)[largest]} at "
        f"{place(terms.well_points[largest])}. Pump less."
    )


def require_water(terms: Terms, heads: Floats, dry: Mask, made: Floats) -> None:
    """`heads` include the ghost nodes, and `dry` marks the free owned ones that are. Collective."""
    space, exchanges = terms.space, terms.exchanges
    if not any(space.comm.allgather(dry.any())):
        return
    if space.degree == 2:
        raise InputError(
            f"mesh.degree: the ground near {first_place(space, dry)} falls dry, which degree 2 "
            "cannot follow. Use degree 1, which also tells how much a well can take."
        )
    first = len(terms.names) + 1
    wanted = -exchanges.totals(exchanges.wanted(heads, made))[first:]
    taken = -exchanges.totals(exchanges.inflows(heads, made))[first:]
    short = np.flatnonzero(wanted - taken > SHORTFALL * np.abs(wanted))
    if not len(short):
        return
    names, unit = list(terms.model.wells), rate_unit(terms)
    worst, *others = short[np.argsort(taken[short] - wanted[short], kind="stable")]
    steady = any((made == moment).all() for moment in terms.steady_moments)
    when = " before the change" * (steady and not made.any() and len(made) > 0)
    also = ", ".join(f"well.{names[n]} (about {max(taken[n], 0):.3g})" for n in others[:5])
    more = f" and {len(others) - 5} more" * (len(others) > 5)
    raise InputError(
        f"well.{names[worst]} at {place(terms.well_points[worst])} runs dry{when}: of its "
        f"{wanted[worst]:.4g} {unit}, the aquifer can give about {max(taken[worst], 0):.3g}"
        f"{'' if steady else ' at that moment, and less later'}. "
        + (f"Also dry: {also}{more}. " if others else "")
        + "Pump less, or spread the rate over more wells."
    )


def warn_of_low_heads(terms: Terms, thin: float, warn: Callable[[str], None]) -> None:
    """A fixed head below the bottom acts as a seep at the bottom. Collective."""
    assert terms.water_table is not None
    lowest = np.min([terms.fixed_heads(made) for made in terms.steady_moments], axis=0)
    for name, nodes in terms.reactions.items():
        if where := first_place(terms.space, nodes & (lowest < terms.water_table.floor - thin)):
            warn(
                f"boundary.{name}.head is below the aquifer's bottom, as at {where}. The water "
                "seeps out at the level of the bottom there."
            )
