"""Warns of values far outside what aquifers have, which betray a wrong unit, band or column.

Nearly every site has a clay, a dry corner or an idle well, so a value is too small only if the
model has no greater one of its kind. One that is too large is so anywhere.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError, place
from rtfem.base.parallel import highest, lowest
from rtfem.base.petsc import MPI
from rtfem.model.units import Units
from rtfem.tables.units import Converter, Dimension

# A narrower model is a tank, a column or a problem without dimensions, where anything goes.
_FIELD_SCALE = 150.0  # m
_DAY = 86400.0  # s


@dataclass(frozen=True)
class _Limits:
    """In metres and days."""

    dimension: Dimension
    least: float
    most: float
    usual: tuple[float, float]
    most_everywhere: float = np.inf


_LIMITS = {
    "transmissivity": _Limits(Dimension(2, -1), 0.05, 2e6, (1, 1e5)),
    "conductivity": _Limits(Dimension(1, -1), 1e-3, 1e5, (0.01, 1e3)),
    "storage": _Limits(Dimension(), 1e-8, 1, (1e-5, 0.35)),
    "specific storage": _Limits(Dimension(-1, 0), 1e-9, 1, (1e-7, 1e-2)),
    # A basin may take metres a day, but no whole site does.
    "recharge": _Limits(Dimension(1, -1), 1e-7, 50, (1e-6, 0.01), most_everywhere=0.1),
    "rate": _Limits(Dimension(3, -1), 0.05, 1e6, (0.5, 5e4)),
}
_CONDUCTING = {"transmissivity", "conductivity"}


@dataclass(frozen=True, eq=False)
class Samples:
    """This rank's values for one key of a model, in the model's units.

    Attributes
    ----------
    quantity
        "transmissivity", "conductivity", "storage" (a specific yield too), "specific storage",
        "recharge" (a length per time) or "rate" (of one well).
    key
        Where the user gave the values.
    values
        One row for each place, of any further shape and any sign. There may be no rows.
    places
        The coordinates, or the layer, row and column, of some rows: shape (rows, n).
    everywhere
        Whether the values are for the whole site, and not for a part such as a basin.
    """

    quantity: str
    key: str
    values: Floats
    places: Callable[[Ints], Floats]
    everywhere: bool = False


def implausible_values(
    samples: Sequence[Samples], units: Units, width: float, comm: MPI.Comm = MPI.COMM_SELF
) -> list[str]:
    """A warning for each quantity whose values no aquifer has. Collective.

    Parameters
    ----------
    samples
        The same keys in the same order on every rank.
    units
        The model's. If they are no known units, nothing is implausible.
    width
        The model's greatest extent.

    Returns
    -------
    The same on every rank.

    Examples
    --------
    >>> storage = Samples("storage", "aquifer.storage", np.array([15.0]), lambda _: np.ones((1, 2)))
    >>> implausible_values([storage], Units("m", "day"), width=2000)[0][:50]
    'aquifer.storage is 15 at (1, 1), far above the usu'
    """
    try:
        converter = Converter(units.length, units.time)
    except InputError:
        return []
    if width * converter.metres < _FIELD_SCALE or not samples:
        return []
    greatest = highest(comm, [np.abs(s.values).max(initial=0.0) for s in samples])
    least = lowest(comm, [np.abs(s.values).min(initial=np.inf) for s in samples])
    too_large, too_small, conducts = [], [], False
    for quantity, limits in _LIMITS.items():
        own = [n for n, s in enumerate(samples) if s.quantity == quantity and greatest[n] > 0]
        if not own:
            continue
        unit, top = _one_unit(limits, converter), max(own, key=lambda n: greatest[n])
        flooded = [
            n for n in own if samples[n].everywhere and least[n] > limits.most_everywhere * unit
        ]
        if greatest[top] > limits.most * unit:
            too_large.append(top)
        elif flooded:
            too_large.append(flooded[0])
        if greatest[top] < limits.least * unit:
            too_small.append(top)
        else:
            conducts |= quantity in _CONDUCTING
    too_small = [n for n in too_small if not (conducts and samples[n].quantity in _CONDUCTING)]
    return [
        _warning(samples[n], greatest[n], verdict, converter, comm)
        for found, verdict in (
            (too_large, "far above"),
            (too_small, "and nowhere greater: far below"),
        )
        for n in found
    ]


def _one_unit(limits: _Limits, units: Converter) -> float:
    """What turns a limit in metres and days into the model's units."""
    length, time = limits.dimension
    return units.metres**-length * (_DAY / units.seconds) ** time


def _warning(samples: Samples, size: float, verdict: str, units: Converter, comm: MPI.Comm) -> str:
    """Of equal values it names the first by its place, so that the ranks do not matter."""
    found, limits = [], _LIMITS[samples.quantity]
    equal = np.nonzero(np.abs(samples.values) >= size * (1 - 1e-9))
    if len(equal[0]):
        places = np.asarray(samples.places(equal[0]), float).round(2)
        first = np.lexsort(places.T[::-1])[0]
        found.append((places[first].tolist(), float(samples.values[equal][first])))
    where, value = min(comm.allreduce(found))
    unit = f" {units.spelled(limits.dimension)}" * any(limits.dimension)
    low, high = (float(f"{end * _one_unit(limits, units):.2g}") for end in limits.usual)
    return (
        f"{samples.key} is {value:.4g}{unit} at {place(where)}, {verdict} the usual "
        f"{samples.quantity} of {low:g} to {high:g}{unit}. "
        "Check its unit, and how any file was read."
    )
