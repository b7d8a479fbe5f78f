"""Pixels are weights that reproduce what the elements can hold."""

import numpy as np
import pytest

import rtfem
from rtfem.fem.grid import NodeGrid
from rtfem.fem.space import Space

SHAPE, STEPS, NORTH_WEST = (14, 23), (5.0, 5.0), (-10.0, 60.0)


def polynomial(x, y, z, degree):
    return 1 + x - 2 * y + 3 * z + (degree - 1) * (x * y - y * z + x * x) / 50


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("cell", ["triangle", "quadrilateral", "tetrahedron", "hexahedron"])
def test_a_polynomial_is_exact_on_every_layer(cell, degree):
    dim = 2 if cell in ("triangle", "quadrilateral") else 3
    mesh = rtfem.box_mesh([[0, 0, -60][:dim], [100, 50, 0][:dim]], [5, 4, 6][:dim], cell_type=cell)
    grid = NodeGrid(Space(mesh, degree))
    values = polynomial(*grid.to_user(grid.points).T, degree)
    rows, columns = np.indices(SHAPE)
    x, y = -7.5 + 5 * columns, 57.5 - 5 * rows
    inside = (abs(x - 50) < 50) & (abs(y - 25) < 25)
    assert grid.layers == ["top", "z = -10", "z = -30", "z = -50"][: 1 if dim == 2 else 4]
    for layer, z in enumerate([0, -10, -30, -50][: len(grid.layers)]):
        expected = polynomial(x, y, z, degree)
        found = grid.pixel_weights(NORTH_WEST, STEPS, SHAPE, layer)(values).reshape(SHAPE)
        assert found == pytest.approx(expected * inside, abs=1e-6)
        image, covered = grid.plan(values, NORTH_WEST, STEPS, SHAPE, layer)
        assert (covered == inside).all()
        assert image[inside] == pytest.approx(expected[inside], abs=1e-4)
