"""Cells that go dry in MODFLOW's standard formulation, and their rewetting.

A convertible cell whose head is at or below its bottom is dry: it exchanges no water, and what
would reach it from above goes to the highest wet cell beneath. Its row holds its head just below
its bottom. So the state alone says which cells are dry, and a cell stays dry until it is rewetted.
"""

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.modflow.simulation import Direction, Simulation

_DRY_DEPTH = 1e-3  # of a dry cell's head below its bottom, as a share of its thickness
_THIN = 1e-3  # a cell that holds a larger share of its thickness is not dried by one step
_KEPT = 0.1  # the share of its saturated thickness that such a cell keeps


class Drying:
    """Which cells are dry in a state, and which become dry or wet in a step."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        cells, connections = simulation.cells, simulation.connections
        self.can_dry: Mask = cells.convertible & ~cells.newton
        self.dry_head: Floats = cells.bottom - _DRY_DEPTH * (cells.top - cells.bottom)
        vertical = connections.direction == Direction.VERTICAL
        vertical &= cells.grid[connections.first] == cells.grid[connections.second]
        self._itself = np.arange(len(cells.node))
        self.below: Ints = np.full(len(cells.node), len(cells.node))
        np.minimum.at(self.below, connections.first[vertical], connections.second[vertical])
        self.below[self.below == len(cells.node)] = -1

    def wet(self, u: Floats) -> Mask:
        """For each cell."""
        return ~self.can_dry | (u[: len(self.can_dry)] > self._simulation.cells.bottom)

    def highest_wet(self, wet: Mask) -> Ints:
        """For each cell the first wet one at or below it, or else the lowest."""
        falling = np.flatnonzero(~wet)
        highest = self._itself.copy() if len(falling) else self._itself
        while len(falling := falling[self.below[highest[falling]] >= 0]):
            highest[falling] = self.below[highest[falling]]
            falling = falling[~wet[highest[falling]]]
        return highest

    def beneath(self, cells: Ints, falls: Mask | bool = True) -> tuple[Ints, Ints]:
        """Every cell that may be the highest wet one for entries in `cells`, and its entry."""
        entries, found = [np.arange(len(cells))], [cells]
        going = falls & (cells >= 0)
        while (going := going & self.can_dry[found[-1]] & (self.below[found[-1]] >= 0)).any():
            entries.append(entries[-1][going])
            found.append(self.below[found[-1][going]])
            going = np.ones(len(found[-1]), bool)
        return np.concatenate(entries), np.concatenate(found)

    def stepped(self, old: Floats, new: Floats, free: Mask) -> Floats:
        """The heads `new`, with cells dried and rewetted on the way from `old`."""
        cells = self._simulation.cells
        was_wet, saturated = self.wet(old), old - cells.bottom
        holds = self.can_dry & (saturated > _THIN * (cells.top - cells.bottom))
        new = np.where(holds, np.maximum(new, cells.bottom + _KEPT * saturated), new)
        # A cell that has just dried may stand a little off its level while its last water leaves.
        settling = ~was_wet & (np.abs(new - self.dry_head) < cells.bottom - self.dry_head)
        new = np.where(settling | (was_wet & self.wet(new)), new, self.dry_head)
        if self._simulation.rewetting is not None and not was_wet.all():
            self._rewet(new, ~was_wet, free & self.wet(new))
        return new

    def _rewet(self, heads: Floats, dry: Mask, wetting: Mask) -> None:
        """Give a head to each `dry` cell that has a `wetting` neighbour above its threshold."""
        simulation, rule = self._simulation, self._simulation.rewetting
        assert rule is not None
        links, bottom, highest = (
            simulation.connections,
            simulation.cells.bottom,
            np.full(len(heads), -np.inf),
        )
        for cell, neighbour in [(links.first, links.second), (links.second, links.first)]:
            counts = (links.direction == Direction.VERTICAL) | (rule.threshold[cell] > 0)
            counts &= dry[cell] & wetting[neighbour]
            np.maximum.at(highest, cell[counts], heads[neighbour[counts]])
        threshold = np.abs(rule.threshold)
        wetted = np.flatnonzero((threshold > 0) & (highest >= bottom + threshold))
        depth = np.where(rule.from_threshold, threshold, highest - bottom)
        heads[wetted] = bottom[wetted] + rule.factor[wetted] * depth[wetted]
