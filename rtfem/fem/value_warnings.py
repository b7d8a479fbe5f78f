"""Samples a finite-element model's values once more, to tell whether they are plausible."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import basix
import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError
from rtfem.base.parallel import bounds, collective, summed
from rtfem.base.readings import Reading
from rtfem.fem.values import plain_value, sample
from rtfem.mesh.mesh import Mesh
from rtfem.mesh.places import Places
from rtfem.model.aquifer import way_to_conduct, zone_key
from rtfem.model.boundaries import Recharge
from rtfem.model.changes import Change
from rtfem.model.model import Model
from rtfem.model.plausibility import Samples, implausible_values
from rtfem.model.readings import unit_warnings

_MOST_CELLS = 20_000  # for each key. A wrong unit shows in any of them.


def value_warnings(model: Model, readings: Sequence[Reading]) -> list[str]:
    """Of units that are not converted, and of values that no aquifer has. Collective.

    The model has been found valid, and `readings` are those of its `Description`.
    """
    mesh = model.mesh
    low, high = bounds(mesh.comm, mesh.domain.geometry.x[:, : mesh.dim])
    samples = [*_of_aquifer(model), *_of_rain(model), *_of_wells(model)]
    implausible = implausible_values(samples, model.units, float((high - low).max()), mesh.comm)
    return [*unit_warnings(readings, model.units), *implausible]


def _of_aquifer(model: Model) -> Iterator[Samples]:
    mesh = model.mesh
    in_plan = 2 not in mesh.axes
    quantities = {
        "transmissivity": "transmissivity" if in_plan else "conductivity",
        "conductivity": "conductivity",
        "storage": "storage" if in_plan else "specific storage",
        "confined_storage": "storage",
        **({"recharge": "recharge"} if in_plan else {}),  # or else it is for each unit of volume
    }
    zones = [
        (zone_key(name, zone), zone, mesh.zone(name).cells) for name, zone in model.zones.items()
    ]
    tables = [("aquifer", model.aquifer, np.arange(mesh.owned_cells)), *zones]
    for name, quantity in quantities.items():
        taken = np.zeros(mesh.owned_cells, bool)  # by a later table
        for key, table, cells in reversed(tables):
            value = getattr(table, name)
            if value is not None:
                own = cells[~taken[cells]]
                yield from _samples(mesh, own, quantity, f"{key}.{name}", value, key == "aquifer")
            conducts = name in ("transmissivity", "conductivity") and way_to_conduct(table, key)
            if value is not None or conducts:
                taken[cells] = True


def _of_rain(model: Model) -> Iterator[Samples]:
    for name, condition in model.boundaries.items():
        if isinstance(condition, Recharge):
            cells, key = model.mesh.boundary(name).cells, f"boundary.{name}.recharge"
            yield from _samples(
                model.mesh, cells, "recharge", key, condition.recharge, name == "top"
            )


def _of_wells(model: Model) -> Iterator[Samples]:
    # In 1D and in a section, a rate is for each unit of width.
    for name, well in model.wells.items() if model.mesh.axes[:2] == (0, 1) else ():
        rates = np.array([plain_value(rate) for _, rate in _ends("", well.rate)], float)
        places = np.tile(np.array(well.at, float), (len(rates), 1))
        yield Samples("rate", f"well.{name}.rate", rates, places.__getitem__)


def _ends(key: str, stress: Any) -> list[tuple[str, Any]]:
    if isinstance(stress, Change):
        return [(f"{key}.before", stress.before), (f"{key}.after", stress.after)]
    return [(key, stress)]


def _samples(
    mesh: Mesh, cells: Ints, quantity: str, key: str, stress: Any, everywhere: bool
) -> Iterator[Samples]:
    # An odd step through the cells' original numbers picks the same ones on any number of ranks.
    step = int(summed(mesh.comm, len(cells))) // _MOST_CELLS | 1
    if step > 1:
        cells = cells[np.asarray(mesh.domain.topology.original_cell_index)[cells] % step == 0]
    middle = basix.geometry(mesh.cell_type).mean(axis=0, keepdims=True)
    places = Places(mesh, cells.astype(np.int32), middle, lambda _: None, conducts=True)

    def middles(rows: Ints) -> Floats:
        return mesh.push_forward(cells[rows], middle)[:, 0]

    for own_key, value in _ends(key, stress):
        values = np.empty(0)
        # A value need not exist at the middle of a cell, if it is used elsewhere in it.
        with collective(mesh.comm), suppress(InputError):
            values = sample(value, places, own_key, tensor=True) if len(cells) else values
        yield Samples(quantity, own_key, values, middles, everywhere)
