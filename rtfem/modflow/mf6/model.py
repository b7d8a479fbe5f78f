"""What the readers of a flow model's packages need to know of that model."""

from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.modflow.conductivity import Conductivity
from rtfem.modflow.mf6.blocks import InputFile
from rtfem.modflow.mf6.series import Interval
from rtfem.modflow.simulation import Cells, Grid
from rtfem.modflow.support import Support


@dataclass(frozen=True)
class Baseline:
    """The periods whose stresses are wanted."""

    shares: dict[int, float]  # of the time, by period from 1
    lengths: Floats  # of all periods

    @property
    def last(self) -> int:
        """The last period of the baseline."""
        return max(self.shares)

    def interval(self, period: int) -> Interval:
        """When a period starts and ends."""
        start = float(self.lengths[: period - 1].sum())
        return start, start + float(self.lengths[period - 1])

    def note_changes(self, file: InputFile) -> None:
        """Warn if a package that cannot be averaged changes within the baseline."""
        blocks = {file.period(period) for period in self.shares}
        if len({tuple(block.lines() if block else ()) for block in blocks}) > 1:
            file.support.approximate(
                f"{file.path.name} changes within the baseline. Period {self.last} is used."
            )


@dataclass(frozen=True)
class FlowModel:
    """One model of a simulation. Its `cells` and `conductivity` are indexed by `local`."""

    grid: Grid
    first_cell: int
    cells: Cells
    conductivity: Conductivity
    newton: bool
    baseline: Baseline
    support: Support

    def local(self, cells: Ints) -> Ints:
        """Cells of the simulation as indices among this model's; -1 gives 0."""
        return np.maximum(cells - self.first_cell, 0)
