"""The conductivity of cells: an ellipsoid with the axes K, K22 and K33, turned by three angles."""

from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Conductivity:
    """One value for each cell of a model."""

    k11: Floats
    k22: Floats | None = None  # without it, K holds in every horizontal direction
    k33: Floats
    angle1: Floats | None = None  # radians: about z, anticlockwise
    angle2: Floats | None = None  # the dip of the first axis, upwards
    angle3: Floats | None = None  # about the first axis

    def horizontal(self, cells: Ints, angle: Floats) -> Floats:
        """The conductivity of `cells` for flow towards `angle`, in radians from the x axis."""
        if self.k22 is None:
            return self.k11[cells]
        return self._along(cells, np.column_stack([np.cos(angle), np.sin(angle), 0 * angle]))

    def vertical(self, cells: Ints) -> Floats:
        """The conductivity of `cells` for vertical flow."""
        if self.angle2 is None:
            return self.k33[cells]
        return self._along(cells, np.tile([0.0, 0.0, 1.0], (len(cells), 1)))

    def tensors(self) -> Floats:
        """The conductivity of each cell as a 3 × 3 matrix."""
        cells = np.arange(len(self.k11))
        axes = self._axes(cells)
        return np.einsum("nai,na,naj->nij", axes, self._principal(cells), axes)

    def _along(self, cells: Ints, direction: Floats) -> Floats:
        """1 / K = Σ cos²(angle to the axis a) / K_a."""
        cosines = np.einsum("nai,ni->na", self._axes(cells), direction)
        return 1 / (cosines**2 / self._principal(cells)).sum(axis=1)

    def _principal(self, cells: Ints) -> Floats:
        k22 = self.k11 if self.k22 is None else self.k22
        return np.column_stack([self.k11[cells], k22[cells], self.k33[cells]])

    def _axes(self, cells: Ints) -> Floats:
        """Unit vectors, indexed by cell, axis and component."""
        level = np.zeros(len(cells))
        yaw, pitch, roll = (
            level if angle is None else angle[cells]
            for angle in (self.angle1, self.angle2, self.angle3)
        )
        ahead, left = (
            np.array([np.cos(yaw), np.sin(yaw), level]),
            np.array([-np.sin(yaw), np.cos(yaw), level]),
        )
        up = np.array([level, level, level + 1])
        first = np.cos(pitch) * ahead + np.sin(pitch) * up
        up = np.cos(pitch) * up - np.sin(pitch) * ahead
        second = np.cos(roll) * left - np.sin(roll) * up
        third = np.cos(roll) * up + np.sin(roll) * left
        return np.array([first, second, third]).transpose(2, 0, 1)
