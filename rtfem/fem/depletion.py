"""A finite-element model at rest, with its rivers cut into reaches."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rtfem.base.errors import InputError, choices
from rtfem.base.parallel import collective
from rtfem.fem.discretise import discretise
from rtfem.mesh.mesh import Mesh, Region
from rtfem.model.at_rest import at_rest
from rtfem.model.describe import describe
from rtfem.model.model import Model
from rtfem.model.reaches import UNNAMED, reach_order
from rtfem.model.typed import AS_TYPED


def discretise_at_rest(
    model: Model, reaches: Mapping[str, Any], warn: Callable[[str], None], but_for: str | None
) -> tuple[Any, dict[str, str]]:
    """Each reach becomes a boundary "SOURCE.REACH". Also returns the source of each. Collective."""
    resting = at_rest(model, ("aquifer", "zones", "boundaries"), but_for)
    for source in reaches:
        if source not in model.boundaries:
            known = choices(source, model.boundaries, "boundaries")
            raise InputError(f"reaches: the model has no boundary '{source}'. {known}")
    mesh, regions, boundaries, part_of = model.mesh, {}, {}, {}
    for source, condition in resting.boundaries.items():
        if source not in reaches:
            boundaries[source] = condition
            continue
        region = mesh.boundary(source)
        names = _names(mesh, region, reaches[source], f"reaches.{source}", warn)
        for name in reach_order(mesh.comm.allreduce(np.unique(names).tolist()), source, warn):
            reach, own = f"{source}.{name or UNNAMED}", names == name
            if reach in model.boundaries or reach in part_of:
                raise InputError(f"reaches.{source}: the name '{reach}' is taken. Rename one.")
            regions[reach] = Region(region.dim, region.cells[own], region.parts[own])
            boundaries[reach], part_of[reach] = condition, source
    if regions:
        mesh = replace(mesh, boundaries={**mesh.boundaries, **regions})
        resting = replace(resting, mesh=mesh, boundaries=boundaries)
    AS_TYPED[resting] = AS_TYPED.get(model) or describe(model)  # results show what the user stated
    return discretise(resting, warn, at_rest=True), part_of


def _names(mesh: Mesh, region: Region, given: Any, key: str, warn: Callable[[str], None]) -> Any:
    """The reach of each of the region's entities on this rank."""
    corners = mesh.to_user(mesh.domain.geometry.x[mesh.corners(region)])
    middles = corners.mean(axis=1)
    with collective(mesh.comm):
        if isinstance(given, Mapping) and all(map(callable, given.values())):
            names = np.full(len(middles), "", object)
            for name, holds in given.items():
                names[np.broadcast_to(holds(middles.T), names.shape).astype(bool)] = str(name)
            return names.astype(str)
        from rtfem.gis.column import Column
        from rtfem.gis.reaches import reach_names

        if not isinstance(given, Column):
            raise InputError(f"{key}: give a Column, or a condition on the coordinates for each.")
        cells = mesh.to_user(mesh.domain.geometry.x[mesh.cell_nodes[region.cells]])
        sizes = np.ptp(cells[..., :2], axis=1).max(axis=1)
        return reach_names(given._features(mesh), given.name, middles[:, :2], sizes, warn)
