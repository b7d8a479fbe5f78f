"""What holds in one part of the aquifer, where the same zones overlap."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.fem.values import require, sample, sample_stress
from rtfem.mesh.places import Places
from rtfem.model.aquifer import Aquifer, way_to_conduct
from rtfem.solvers.system import ByTiming


@dataclass(frozen=True, eq=False)
class Material:
    """What holds in the cells that lie in the same zones, and which table stated each value."""

    aquifer: Aquifer
    sources: dict[str, str]

    def key(self, name: str) -> str:
        return f"{self.sources.get(name, 'aquifer')}.{name}"

    def states(self, name: str) -> bool:
        return getattr(self.aquifer, name) is not None

    @property
    def water_table(self) -> bool:
        return bool(self.aquifer.water_table)

    def idle_keys(self) -> Iterator[str]:
        """What a zone states to no effect."""
        if "leakage_head" in self.sources and not self.states("leakance"):
            yield f"{self.key('leakage_head')} has no effect where there is no leakance."
        capped = self.water_table and self.has_top
        if "confined_storage" in self.sources and not capped:
            yield f"{self.key('confined_storage')} has no effect without a water table and a top."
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

    @property
    def has_fixed_thickness(self) -> bool:
        return self.has_thickness and not self.water_table

    @property
    def has_top(self) -> bool:
        return self.states("top") or self.states("thickness")

    def bottom(self, places: Places) -> Floats:
        """Under a water table."""
        given = [name for name in ("top", "bottom", "thickness") if self.states(name)]
        if len(given) == 3:
            raise InputError(f"{self.key('thickness')}: give two of top, bottom and thickness.")
        if "bottom" in given:
            return self.sample("bottom", places)
        if len(given) < 2:
            raise InputError(
                f"{self.key('water_table')} needs the elevation of the aquifer's bottom. Give "
                "`bottom`, or `top` and `thickness`."
            )
        return self.sample("top", places) - self.full_thickness(places)

    def full_thickness(self, places: Places) -> Floats:
        """The most that a water table can saturate."""
        if not self.has_top:
            return np.full(places.shape, np.inf)
        if not self.states("thickness"):
            return self.thickness(places)
        values = self.sample("thickness", places)
        require(values > 0, values, places, f"{self.key('thickness')} must be positive")
        return values

    def confined_storage(self, places: Places) -> Floats:
        if not self.states("confined_storage"):
            return self.storage(places)
        values = self.sample("confined_storage", places)
        require(values > 0, values, places, f"{self.key('confined_storage')} must be positive")
        return values

    def evapotranspiration_rate(self, places: Places) -> ByTiming:
        if self.aquifer.evapotranspiration is None:
            return {}
        key = f"{self.key('evapotranspiration')}.rate"
        rates = sample_stress(self.aquifer.evapotranspiration.rate, places, key)
        for rate in (rates[None], np.sum(list(rates.values()), axis=0)):
            require(rate >= 0, rate, places, f"{key} is a loss, and must be 0 or more")
        return rates

    def evapotranspiration(self, name: str, places: Places) -> Floats:
        """Its "surface" or its "depth"; 1 where there is none."""
        if self.aquifer.evapotranspiration is None:
            return np.ones(places.shape)
        key = f"{self.key('evapotranspiration')}.{name}"
        values = sample(getattr(self.aquifer.evapotranspiration, name), places, key)
        if name == "depth":
            require(values > 0, values, places, f"{key} must be positive")
        return values

    def _require_fit_for_water_table(self, way: str, places: Places) -> None:
        key = self.key("water_table")
        if places.mesh.dim == 3 or 2 in places.mesh.axes:
            raise InputError(
                f"{key} is for a 1D or 2D model in plan. In 3D or a vertical section, give the "
                "top boundary a specific_yield."
            )
        if way != "conductivity":
            raise InputError(
                f"{key} makes T the conductivity times the saturated thickness. Give a "
                f"conductivity and a bottom in place of {self.key(way)}."
            )

    def transmissivity(self, places: Places) -> Floats:
        name = way_to_conduct(self.aquifer, "aquifer")
        if name is None:
            raise InputError(
                "aquifer: give a transmissivity, a conductivity or a diffusivity, there or in a "
                "zone for every cell."
            )
        if self.water_table:
            self._require_fit_for_water_table(name, places)
        key, given = self.key(name), getattr(self.aquifer, name)
        values = sample(given, replace(places, conducts=True), key, tensor=True)
        _require_positive_definite(values, places, key)
        if places.mesh.dim == 3 and self.has_thickness:
            raise InputError("aquifer: a 3D mesh has its own thickness. Leave that key out.")
        if name == "diffusivity":
            return (values.T * self.storage(places).T).T
        if name == "conductivity" and places.mesh.dim < 3 and not self.water_table:
            return (values.T * self.thickness(places).T).T
        return values

    def leakance(self, places: Places) -> Floats:
        values = self.sample("leakance", places)
        require(values >= 0, values, places, f"{self.key('leakance')} must be 0 or more")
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
