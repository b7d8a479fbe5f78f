"""Terms that depend on the head at one site only. All of them are ramps:

    q = supply − conductance · (clip(h, low, high) − level)

is the flow of a river above and below its bed, of a drain, of evapotranspiration, of leakage, of
recharge and of a well. With the other sign it is the water that is stored below or above a top.
The sites are the nodes for degree 1, which lumps, and quadrature points for degree 2.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.fem.regions import Patch
from rtfem.response.timing import Timing
from rtfem.solvers.system import ByTiming

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True, eq=False)
class Ramps:
    """One entry for each site on this rank. Nothing here communicates."""

    dofs: Ints  # shape (sites, nodes): the nodes around each site, which may be ghosts
    basis: Floats  # their shares of its head
    measure: Floats  # the length or area that it stands for
    supply: ByTiming
    conductance: ByTiming
    level: ByTiming  # no lower than `low` counts
    low: Floats  # NaN where it is the level itself
    high: Floats

    @classmethod
    def on(
        cls,
        patch: Patch,
        conductance: ByTiming,
        level: ByTiming,
        low: Floats | float,
        high: Floats | float = np.inf,
        in_plan: Floats | float = 1.0,
    ) -> "Ramps":
        """From values at `patch.sites`. Sites that never conduct are left out."""
        shape = patch.sites.shape
        kept = np.logical_or.reduce([np.broadcast_to(c, shape) != 0 for c in conductance.values()])
        entities, sites = np.nonzero(kept)

        def picked(values: Floats | float) -> Floats:
            return np.broadcast_to(values, shape)[kept]

        ramps = cls(
            patch.dofs[kept][:, None] if patch.lumped else patch.dofs[entities],
            np.ones((len(sites), 1)) if patch.lumped else patch.basis[sites],
            picked(patch.site_weights(in_plan)),
            {},
            {timing: picked(values) for timing, values in conductance.items()},
            {timing: picked(values) for timing, values in level.items()},
            picked(low),
            picked(high),
        )
        return ramps._merged() if patch.lumped else ramps

    @classmethod
    def at_nodes(
        cls, nodes: Ints, supply: ByTiming, conductance: Floats | None = None, level: float = 0.0
    ) -> "Ramps":
        """A linear flow of supply − conductance · (h − level), from values at these nodes."""
        ones = np.ones(len(nodes))
        conducts: ByTiming = {} if conductance is None else {None: conductance}
        levels: ByTiming = {None: level * ones}
        return cls(
            nodes[:, None],
            ones[:, None],
            ones,
            supply,
            conducts,
            levels,
            -np.inf * ones,
            np.inf * ones,
        )

    @classmethod
    def joined(cls, pieces: Sequence["Ramps"]) -> "Ramps":
        """The sites of all, in their order."""
        width = max(piece.dofs.shape[1] for piece in pieces)
        widened = [((0, 0), (0, width - piece.dofs.shape[1])) for piece in pieces]

        def by_timing(name: str) -> ByTiming:
            tables = [(getattr(piece, name), np.zeros(len(piece.low))) for piece in pieces]
            timings = dict.fromkeys(timing for table, _ in tables for timing in table)
            return {
                t: np.concatenate([table.get(t, none) for table, none in tables]) for t in timings
            }

        return cls(
            np.vstack([np.pad(p.dofs, w, "edge") for p, w in zip(pieces, widened, strict=True)]),
            np.vstack([np.pad(p.basis, w) for p, w in zip(pieces, widened, strict=True)]),
            np.concatenate([piece.measure for piece in pieces]),
            by_timing("supply"),
            by_timing("conductance"),
            by_timing("level"),
            np.concatenate([piece.low for piece in pieces]),
            np.concatenate([piece.high for piece in pieces]),
        )

    def _merged(self) -> "Ramps":
        """The cells around a node mostly agree on its levels, and then one site serves them all."""
        keys = np.nan_to_num([*self.level.values(), self.low, self.high, self.dofs[:, 0]])
        order = np.lexsort(keys)
        new = np.ones(len(order), bool)
        new[1:] = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)
        first, groups = order[new], np.cumsum(new) - 1

        def total(values: Floats) -> Floats:
            return np.bincount(groups, values[order]).astype(float)

        return Ramps(
            self.dofs[first],
            self.basis[first],
            total(self.measure),
            {},
            {timing: total(values) for timing, values in self.conductance.items()},
            {timing: values[first] for timing, values in self.level.items()},
            self.low[first],
            self.high[first],
        )

    @property
    def timings(self) -> list[Timing]:
        return [t for t in {**self.supply, **self.conductance, **self.level} if t is not None]

    def interpolation(self, nodes: int) -> "sparse.csr_array":
        """From the heads at owned and ghost nodes to those at the sites."""
        from scipy import sparse

        starts = self.dofs.shape[1] * np.arange(len(self.dofs) + 1)
        entries = self.basis.ravel().copy(), self.dofs.ravel().copy(), starts
        matrix = sparse.csr_array(entries, shape=(len(self.dofs), nodes))
        matrix.eliminate_zeros()
        return matrix

    def at(self, made: dict[Timing, float]) -> "Ramp":
        """The law at the moment when these shares of the changes have been made."""

        def now(values: ByTiming) -> Floats:
            total = np.zeros(len(self.low))
            for timing, part in values.items():
                total += part if timing is None else made[timing] * part
            return total

        level = now(self.level)
        low = np.where(np.isnan(self.low), level, self.low)
        return Ramp(now(self.supply), now(self.conductance), np.maximum(level, low), low, self.high)


@dataclass(frozen=True, eq=False)
class Ramp:
    """`Ramps` at one moment. Its methods take the heads at the sites."""

    supply: Floats
    conductance: Floats
    level: Floats
    low: Floats
    high: Floats

    def flow(self, heads: Floats) -> Floats:
        return self.supply - self.conductance * (heads.clip(self.low, self.high) - self.level)

    def slope(self, heads: Floats) -> Floats:
        """−∂q/∂h. A spring that ends at its level, give or take rounding, still ties the head."""
        rounding = 1e-11 * (np.abs(heads) + np.abs(heads).max(initial=0.0))
        follows = (heads + rounding >= self.low) & (heads - rounding <= self.high)
        return self.conductance * follows
