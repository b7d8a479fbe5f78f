"""The aquifer and its zones, sampled over the cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError
from rtfem.base.parallel import collective
from rtfem.fem.values import require, sample, sample_stress
from rtfem.mesh.places import Places
from rtfem.model.aquifer import Aquifer, overridden, way_to_conduct, zone_key
from rtfem.model.model import Model
from rtfem.solvers.system import ByTiming


@dataclass(frozen=True, eq=False)
class _Material:
    """What holds in the cells that lie in the same zones, and which table stated each value."""

    aquifer: Aquifer
    sources: dict[str, str]

    def key(self, name: str) -> str:
        return f"{self.sources.get(name, 'aquifer')}.{name}"

    def states(self, name: str) -> bool:
        return getattr(self.aquifer, name) is not None

    def idle_keys(self) -> Iterator[str]:
        """What a zone states to no effect."""
        if "leakage_head" in self.sources and not self.states("leakance"):
            yield f"{self.key('leakage_head')} has no effect where there is no leakance."
        conducts = self.sources.get(way_to_conduct(self.aquifer, "aquifer") or "")
        for name in sorted(self.sources.keys() & {"thickness", "top", "bottom"}):
            is_beside_own_t = self.sources[name] == conducts
            if self.states(name) and not (self.states("conductivity") or is_beside_own_t):
                yield f"{self.key(name)} does not change T, unless T is given as a conductivity."

    def sample(self, name: str, places: Places) -> Floats:
        if not self.states(name):
            raise InputError(
                f"aquifer.{name} is missing. Give it there, or in a zone for every cell."
            )
        return sample(getattr(self.aquifer, name), places, self.key(name))

    def storage(self, places: Places) -> Floats:
        if self.states("diffusivity") and not self.states("storage"):
            return np.ones(places.shape)
        values = self.sample("storage", places)
        require(values > 0, values, places, f"{self.key('storage')} must be positive")
        return values

    def thickness(self, places: Places) -> Floats:
        if self.states("top") or self.states("bottom"):
            values = self.sample("top", places) - self.sample("bottom", places)
            rule = f"{self.key('top')} minus {self.key('bottom')} must be positive"
        elif self.states("thickness"):
            values = self.sample("thickness", places)
            rule = f"{self.key('thickness')} must be positive"
        else:
            raise InputError(
                f"{self.key('conductivity')} needs a thickness on a {places.mesh.dim}D mesh. "
                "Give one (1 for a vertical section), or give the transmissivity."
            )
        require(values > 0, values, places, rule)
        return values

    @property
    def has_thickness(self) -> bool:
        return any(self.states(name) for name in ("thickness", "top", "bottom"))

    def transmissivity(self, places: Places) -> Floats:
        name = way_to_conduct(self.aquifer, "aquifer")
        if name is None:
            raise InputError(
                "aquifer: give a transmissivity, a conductivity or a diffusivity, there or in a "
                "zone for every cell."
            )
        key, given = self.key(name), getattr(self.aquifer, name)
        values = sample(given, replace(places, conducts=True), key, tensor=True)
        _require_positive_definite(values, places, key)
        if places.mesh.dim == 3 and self.has_thickness:
            raise InputError("aquifer: a 3D mesh has its own thickness. Leave that key out.")
        if name == "diffusivity":
            return (values.T * self.storage(places).T).T
        if name == "conductivity" and places.mesh.dim < 3:
            return (values.T * self.thickness(places).T).T
        return values

    def leakance(self, places: Places) -> Floats:
        values = self.sample("leakance", places)
        require(values >= 0, values, places, f"{self.key('leakance')} must be 0 or more")
        return values


class Properties:
    """Every method is collective, and gives one row for each cell."""

    def __init__(self, model: Model, reference: Floats, warn: Callable[[str], None]) -> None:
        self._mesh = mesh = model.mesh
        self._tables = [model.aquifer, *model.zones.values()]
        cells = np.arange(mesh.owned_cells, dtype=np.int32)
        self._everywhere = Places(mesh, cells, reference, warn, averaged=True)
        self._materials = [_Material(model.aquifer, {})]
        self._labels = np.zeros(mesh.owned_cells, np.int32)
        with collective(mesh.comm):
            for name, zone in model.zones.items():
                self._overlay(zone_key(name, zone), zone, mesh.zone(name).cells)
            for label in np.flatnonzero(np.bincount(self._labels)):
                for note in self._materials[label].idle_keys():
                    warn(note)

    def _overlay(self, key: str, zone: Aquifer, cells: Ints) -> None:
        beneath, position = np.unique(self._labels[cells], return_inverse=True)
        self._labels[cells] = len(self._materials) + position
        stated = {name: key for name, value in vars(zone).items() if value is not None}
        for material in [self._materials[label] for label in beneath]:
            merged = overridden(material.aquifer, zone, key)
            self._materials.append(_Material(merged, {**material.sources, **stated}))

    def states(self, name: str) -> bool:
        return any(getattr(table, name) is not None for table in self._tables)

    def _groups(self, places: Places) -> Iterator[tuple[_Material, Ints | slice, Places]]:
        if len(self._materials) == 1 and len(places.cells):
            yield self._materials[0], slice(None), places
            return
        labels = self._labels[places.cells]
        for label in np.flatnonzero(np.bincount(labels)):
            rows = np.flatnonzero(labels == label)
            yield self._materials[label], rows, replace(places, cells=places.cells[rows])

    def _scalar(self, get: Callable[[_Material, Places], Floats | float], at: Places) -> Floats:
        values = np.empty(at.shape)
        with collective(self._mesh.comm):
            for material, rows, places in self._groups(at):
                values[rows] = get(material, places)
        return values

    def storage(self) -> Floats:
        return self._scalar(_Material.storage, self._everywhere)

    def leakance(self) -> Floats:
        return self._scalar(
            lambda material, at: material.leakance(at) if material.states("leakance") else 0.0,
            self._everywhere,
        )

    def saturated_thickness(self) -> Floats | None:
        """Of each cell; infinite where none is given, and None if nowhere."""
        if not (self.states("thickness") or self.states("top")):
            return None
        return self._scalar(
            lambda material, at: material.thickness(at) if material.has_thickness else np.inf,
            self._everywhere,
        ).mean(axis=1)

    def initial_head(self, nodes: Floats) -> Floats:
        """At these reference points of each cell."""
        at = replace(self._everywhere, reference=nodes, averaged=False)
        return self._scalar(lambda material, places: material.sample("initial_head", places), at)

    def transmissivity(self, at: Places | None = None) -> Floats:
        """As scalars, principal values or matrices: the simplest form that fits all cells."""
        at = at or self._everywhere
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
        """Recharge or the leakage head, with the same timings on every rank."""
        by_timing: ByTiming = {}
        with collective(self._mesh.comm):
            for material, rows, places in self._groups(self._everywhere):
                if material.states(name):
                    stress = getattr(material.aquifer, name)
                    for timing, values in sample_stress(stress, places, material.key(name)).items():
                        by_timing.setdefault(timing, np.zeros(self._everywhere.shape))[rows] = (
                            values
                        )
        timings = [
            timing for local in self._mesh.comm.allgather(list(by_timing)) for timing in local
        ]
        zeros = np.broadcast_to(0.0, self._everywhere.shape)
        return {timing: by_timing.get(timing, zeros) for timing in [None, *timings]}


def as_tensor(values: Floats, order: int, dim: int) -> Floats:
    """Samples of T as principal values (order 1) or matrices (order 2)."""
    if values.ndim == 2 and order > 0:
        values = np.repeat(values[..., None], dim, axis=2)
    if values.ndim == 3 and order > 1:
        values = values[..., None] * np.eye(dim)
    return values


def _require_positive_definite(values: Floats, places: Places, key: str) -> None:
    if values.ndim < 4:
        require(values > 0, values, places, f"{key} must be positive")
        return
    size = np.abs(values).max(axis=(2, 3), keepdims=True)
    symmetric = np.abs(values - values.swapaxes(2, 3)) <= 1e-9 * size
    require(symmetric, values, places, f"{key} must be a symmetric matrix")
    for corner in range(1, values.shape[2] + 1):
        minor = np.linalg.det(values[..., :corner, :corner])
        require(minor > 0, values, places, f"{key} must have positive principal values")
