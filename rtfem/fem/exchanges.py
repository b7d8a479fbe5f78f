"""All the water that enters or leaves at sites, as one table of ramps.

Dry ground has nothing to give. So where the saturated thickness b is below a thin layer's, every
outflow is throttled by s (2 − s), with s = b / thin. A steady state then exists even if a well
asks for too much, and it shows how much the well could have.
"""

from collections.abc import Sequence

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.base.parallel import summed
from rtfem.fem.ramps import Ramp, Ramps
from rtfem.fem.space import Space
from rtfem.response.timing import Timing


class Exchanges:
    """Heads are those of the owned and the ghost nodes. Only `totals` communicates.

    Attributes
    ----------
    groups
        For each site, its flow's number.
    """

    def __init__(
        self, space: Space, ramps: Ramps, groups: Ints, count: int, timings: Sequence[Timing]
    ) -> None:
        self._comm, self._timings, self._count = space.comm, timings, count
        self.ramps, self.groups = ramps, groups
        self.to_sites = ramps.interpolation(space.ghosted_size)
        self.to_nodes = self.to_sites.T.tocsr()
        self._law: tuple[bytes, Ramp] | None = None
        self._floor: Floats | None = None

    def throttle(self, floor: Floats, thin: float) -> None:
        """From now on, give no water from below the `floor` of each owned or ghost node."""
        self._floor, self._thin = floor[self.ramps.dofs[:, 0]], thin

    def law(self, made: Floats) -> Ramp:
        key = np.asarray(made, float).tobytes()
        if self._law is None or self._law[0] != key:
            self._law = key, self.ramps.at(dict(zip(self._timings, made, strict=True)))
        return self._law[1]

    def _throttled(self, heads: Floats, flows: Floats) -> tuple[Ints, Floats]:
        """The sites that are, and their s."""
        if self._floor is None:
            return np.zeros(0, np.intp), np.zeros(0)
        sites = np.flatnonzero(heads - self._floor < self._thin)
        sites = sites[flows[sites] < 0]
        return sites, (heads[sites] - self._floor[sites]) / self._thin

    def wanted(self, heads: Floats, made: Floats) -> Floats:
        """`inflows` if the ground had all the water that is asked of it."""
        return self.law(made).flow(self.to_sites @ heads)

    def inflows(self, heads: Floats, made: Floats) -> Floats:
        """At each site."""
        at_sites = self.to_sites @ heads
        flows = self.law(made).flow(at_sites)
        sites, share = self._throttled(at_sites, flows)
        flows[sites] *= share * (2 - share.clip(min=0))
        return flows

    def slopes(self, heads: Floats, made: Floats) -> Floats:
        """Minus the derivative of each of `inflows` by the head at its site."""
        at_sites, law = self.to_sites @ heads, self.law(made)
        flows, slopes = law.flow(at_sites), law.slope(at_sites)
        sites, share = self._throttled(at_sites, flows)
        if len(sites):
            slopes[sites] *= share.clip(min=0) * (2 - share)
            slopes[sites] -= flows[sites] * 2 * (1 - share.clip(min=0)) / self._thin
        return slopes

    def totals(self, values: Floats) -> Floats:
        """The sum over each flow's sites. Collective."""
        return summed(self._comm, np.bincount(self.groups, values, self._count).astype(float))
