"""Finding the cell that holds a point."""

import dolfinx
import numpy as np
import pytest

import rtfem
from rtfem.mesh.locate import locate


@pytest.fixture
def guarded_search(monkeypatch):
    """Fails every time that DOLFINx would read beyond its tree, which crashes only at times."""
    search = dolfinx.geometry.compute_collisions_points

    def guarded(tree, points):
        if tree.num_bboxes == 1:
            low, high = tree.get_bbox(0)
            assert ((points >= low) & (points <= high)).all()
        return search(tree, points)

    monkeypatch.setattr(dolfinx.geometry, "compute_collisions_points", guarded)


@pytest.mark.parametrize(
    ("dim", "cell_type"), [(1, "interval"), (2, "quadrilateral"), (3, "hexahedron")]
)
def test_points_that_miss_the_only_cell_near_any_of_them(guarded_search, dim, cell_type):
    """On several ranks, the points of the other ranks miss it in the same way."""
    mesh = rtfem.box_mesh([np.zeros(dim), np.full(dim, 10)], [10] * dim, cell_type=cell_type)
    place = np.array([7.5, 2.5, 4.5])[:dim]
    found = locate(mesh, np.array([place - 20, place, place + 20]))
    assert found.inside.tolist() == [False, True, False]
    assert found.indices.tolist() == [1]
    corners = mesh.domain.geometry.x[mesh.cell_nodes[found.cells[0]], :dim]
    assert corners.mean(axis=0) == pytest.approx(place)


def test_points_that_all_miss_it(guarded_search):
    """One shares its column and the other its row."""
    mesh = rtfem.box_mesh([[0, 0], [10, 10]], [10, 10], cell_type="quadrilateral")
    found = locate(mesh, np.array([[7.5, -3], [12, 2.5]]))
    assert found.inside.tolist() == [False, False]
    assert not len(found.cells)
