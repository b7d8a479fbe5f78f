"""The aquifer and its zones, sampled over the cells."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.parallel import collective
from rtfem.fem.material import Material
from rtfem.fem.values import sample_stress
from rtfem.mesh.places import Places
from rtfem.model.aquifer import Aquifer, overridden, zone_key
from rtfem.model.model import Model
from rtfem.solvers.system import ByTiming


class Properties:
    """Every method is collective, and gives one row for each cell."""

    def __init__(self, model: Model, reference: Floats, warn: Callable[[str], None]) -> None:
        self._mesh = mesh = model.mesh
        self._tables = [model.aquifer, *model.zones.values()]
        cells = np.arange(mesh.owned_cells, dtype=np.int32)
        self.everywhere = Places(mesh, cells, reference, warn, averaged=True)
        self._materials = [Material(model.aquifer, {})]
        self._labels = np.zeros(mesh.owned_cells, np.int32)
        with collective(mesh.comm):
            for name, zone in model.zones.items():
                self._overlay(zone_key(name, zone), zone, mesh.zone(name).cells)
            for label in np.flatnonzero(np.bincount(self._labels)):
                for note in self._materials[label].idle_keys():
                    warn(note)
        capped = any(m.water_table and m.has_top for m in self._materials)
        if model.aquifer.confined_storage is not None and not any(mesh.comm.allgather(capped)):
            warn("aquifer.confined_storage has no effect without a water table and a top.")

    def _overlay(self, key: str, zone: Aquifer, cells: Ints) -> None:
        beneath, position = np.unique(self._labels[cells], return_inverse=True)
        self._labels[cells] = len(self._materials) + position
        stated = {name: key for name, value in vars(zone).items() if value is not None}
        for material in [self._materials[label] for label in beneath]:
            merged = overridden(material.aquifer, zone, key)
            self._materials.append(Material(merged, {**material.sources, **stated}))

    def states(self, name: str) -> bool:
        return any(getattr(table, name) is not None for table in self._tables)

    def _groups(self, places: Places) -> Iterator[tuple[Material, Ints | slice, Places]]:
        if len(self._materials) == 1 and len(places.cells):
            yield self._materials[0], slice(None), places
            return
        labels = self._labels[places.cells]
        for label in np.flatnonzero(np.bincount(labels)):
            rows = np.flatnonzero(labels == label)
            yield self._materials[label], rows, replace(places, cells=places.cells[rows])

    def scalar(self, get: Callable[[Material, Places], Floats | float], at: Places) -> Floats:
        """What `get` finds in the material of each of these cells."""
        values = np.empty(at.shape)
        with collective(self._mesh.comm):
            for material, rows, places in self._groups(at):
                values[rows] = get(material, places)
        return values

    def water_table(self) -> Mask:
        """The cells that have one."""
        return np.array([material.water_table for material in self._materials])[self._labels]

    def storage(self) -> Floats:
        return self.scalar(Material.storage, self.everywhere)

    def leakance(self) -> Floats:
        return self.scalar(
            lambda material, at: material.leakance(at) if material.states("leakance") else 0.0,
            self.everywhere,
        )

    def saturated_thickness(self) -> Floats | None:
        """Of each cell; infinite where none is given, and None if nowhere."""
        if not (self.states("thickness") or self.states("top")):
            return None
        return self.scalar(
            lambda material, at: material.thickness(at) if material.has_fixed_thickness else np.inf,
            self.everywhere,
        ).mean(axis=1)

    def initial_head(self, nodes: Floats) -> Floats:
        """At these reference points of each cell."""
        at = replace(self.everywhere, reference=nodes, averaged=False)
        return self.scalar(lambda material, places: material.sample("initial_head", places), at)

    def transmissivity(self, at: Places | None = None) -> Floats:
        """As scalars, principal values or matrices: the simplest form that fits all cells.

        Under a water table it is that of a unit of thickness, which is K.
        """
        at = at or self.everywhere
        with collective(self._mesh.comm):
            pieces = [
                (rows, material.transmissivity(places))
                for material, rows, places in self._groups(at)
            ]
        order = max(self._mesh.comm.allgather(max((p.ndim - 2 for _, p in pieces), default=0)))
        values = np.empty(at.shape + (self._mesh.dim,) * order)
        for rows, piece in pieces:
            values[rows] = as_tensor(piece, order, self._mesh.dim)
        return values

    def stress(self, name: str) -> ByTiming:
        """Recharge or the leakage head."""

        def get(material: Material, places: Places) -> ByTiming:
            stress = getattr(material.aquifer, name)
            return {} if stress is None else sample_stress(stress, places, material.key(name))

        return self.by_timing(get, self.everywhere)

    def by_timing(self, get: Callable[[Material, Places], ByTiming], at: Places) -> ByTiming:
        """As `scalar` for a stress, with the same timings on every rank."""
        by_timing: ByTiming = {}
        with collective(self._mesh.comm):
            for material, rows, places in self._groups(at):
                for timing, values in get(material, places).items():
                    by_timing.setdefault(timing, np.zeros(at.shape))[rows] = values
        timings = [
            timing for local in self._mesh.comm.allgather(list(by_timing)) for timing in local
        ]
        zeros = np.broadcast_to(0.0, at.shape)
        return {timing: by_timing.get(timing, zeros) for timing in [None, *timings]}


def as_tensor(values: Floats, order: int, dim: int) -> Floats:
    """Samples of T as principal values (order 1) or matrices (order 2)."""
    if values.ndim == 2 and order > 0:
        values = np.repeat(values[..., None], dim, axis=2)
    if values.ndim == 3 and order > 1:
        values = values[..., None] * np.eye(dim)
    return values
