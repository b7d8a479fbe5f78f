from itertools import permutations

import numpy as np
import pytest
from mesh_samples import HALVES, SQUARE, exterior_count, facet_uses, save, sizes, whole
from pytest import approx

from rtfem import InputError
from rtfem.mesh.faces import exterior_facets, set_keys
from rtfem.mesh.read import read_mesh
from rtfem.mesh.simplices import split_cells

CUBE = np.vstack([SQUARE, np.add(SQUARE, [0, 0, 1])])


@pytest.fixture
def read(tmp_path):
    return lambda points, **cells: read_mesh(save(tmp_path / "a.vtu", points, cells))


def test_a_prism_is_filled_and_cut_through_lowest_corners_in_any_numbering():
    corners = CUBE[[0, 1, 3, 4, 5, 7]]
    prisms = np.array(list(permutations(range(6))))
    tetrahedra, parents = split_cells(prisms, "prism")
    assert parents.tolist() == np.repeat(np.arange(720), 3).tolist()
    for prism, pieces in zip(prisms, tetrahedra.reshape(-1, 3, 4), strict=True):
        points = corners[np.argsort(prism)][pieces]
        assert abs(np.linalg.det(points[:, 1:] - points[:, :1])) == approx([1, 1, 1])
        outer = [facet for facet, uses in facet_uses(pieces).items() if uses == 1]
        for side in ([0, 1, 3, 4], [1, 2, 4, 5], [0, 2, 3, 5]):
            halves = [facet for facet in outer if facet <= set(prism[side])]
            assert [prism[side].min() in half for half in halves] == [True, True]


def test_keys_tell_rows_apart_with_huge_point_numbers():
    rows = np.array([[1, 2, 3, 4], [4, 3, 1, 2], [1, 2, 3, 5], [0, 2, 3, 4]]) * 2**30
    keys = set_keys(rows)
    assert keys[0] == keys[1]
    assert len(set(keys.tolist())) == 3


def test_exterior_facets_of_two_triangles():
    edge = exterior_facets(HALVES, "triangle")
    assert list(zip(edge.cells, edge.parts, strict=True)) == [(0, 0), (0, 2), (1, 0), (1, 1)]


def test_hexahedron_prism_and_pyramid_fit_in_any_numbering(read):
    points = np.vstack([CUBE, [[2, 0, 0], [2, 0, 1], [0.5, 0.5, 2]]])
    cells = {"hexahedron": [range(8)], "wedge": [[1, 8, 2, 5, 9, 6]], "pyramid": [[4, 5, 6, 7, 10]]}
    random = np.random.default_rng(1)
    for _ in range(8):
        order, turn = random.permutation(11), np.linalg.qr(random.normal(size=(3, 3)))[0]
        renumbered = {kind: np.argsort(order)[np.array(rows)] for kind, rows in cells.items()}
        mesh = read(points[order] @ turn, **renumbered)
        assert (whole(mesh), exterior_count(mesh)) == approx((1 + 1 / 2 + 1 / 3, 8 + 6 + 4))


def test_collapsed_cells_lose_their_empty_pieces(read):
    assert whole(read(CUBE, hexahedron=[[0, 1, 2, 3, 4, 5, 2, 3]])) == approx(0.5)
    assert whole(read(CUBE, wedge=[[0, 1, 3, 4, 1, 3]])) == approx(1 / 6)
    assert whole(read(SQUARE, quad=[[0, 1, 2, 2]])) == approx(0.5)


def test_a_dart_among_triangles_is_cut_along_its_inner_diagonal(read):
    points = [[0, 0, 0], [2, 0, 0], [0.5, 0.5, 0], [0, 2, 0]]
    for start in range(4):
        mesh = read(points, quad=[np.roll(range(4), start)], triangle=[[1, 3, 2]])
        assert whole(mesh) == approx(2)


@pytest.mark.parametrize(("axes", "level"), [((0, 1), 2), ((0, 2), 1), ((1, 2), 0)])
def test_a_flat_mesh_is_2d_in_the_users_axes(read, axes, level):
    points = np.full((5, 3), 70.0)
    points[:4, axes] = SQUARE[:, :2] * [3, 2]
    points[4] = np.nan  # no cell uses it
    mesh = read(points, triangle=HALVES)
    first, second = ("xyz"[axis] for axis in axes)
    expected = {f"{first}min": 2, f"{first}max": 2, f"{second}min": 3, f"{second}max": 3}
    assert sizes(mesh, mesh.boundaries) == approx({"outline": 10, **expected})
    assert sorted(mesh.to_user(mesh.domain.geometry.x).tolist()) == sorted(points[:4].tolist())
    assert mesh.offset[level] == 70


def test_a_column_is_1d(read):
    mesh = read([[5, 6, 0], [5, 6, -3], [5, 6, -1]], line=[[0, 2], [1, 2]])
    assert (mesh.axes, mesh.offset, whole(mesh)) == ((2,), (5, 6, 0), 3)
    assert list(mesh.boundaries) == ["outline", "zmin", "zmax"]


def test_a_terrain_is_taken_in_plan_and_a_steep_surface_is_refused(read):
    heights = np.outer(SQUARE[:, 0], [0, 0, 1])
    mesh = read(SQUARE + 0.1 * heights, triangle=HALVES)
    assert whole(mesh) == approx(1)
    assert mesh.arrays["elevation"].values == approx(0.1 * mesh.domain.geometry.x[:, 0])
    assert "in plan" in mesh.warnings[0]
    with pytest.raises(InputError, match="no coordinate plane"):
        read(SQUARE + heights, triangle=HALVES)


def test_repeated_cells_count_once_and_orientation_is_free(read):
    mesh = read(SQUARE, triangle=[[0, 1, 2], [3, 2, 0], [2, 1, 0]])
    assert (mesh.owned_cells, whole(mesh), mesh.warnings) == (2, 1, ())


def test_separate_parts_that_touch_are_joined(read):
    mesh = read(SQUARE[HALVES.ravel()], triangle=[[0, 1, 2], [3, 4, 5]])
    assert exterior_count(mesh) == 4
    assert ["merging 2 repeated points" in warning for warning in mesh.warnings] == [True]


def test_a_cut_stays_open_with_a_warning(read):
    fan = np.vstack([SQUARE, [[0.5, 0.5, 0], [0, 0, 0]]])
    mesh = read(fan, triangle=[[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 5, 4]])
    assert exterior_count(mesh) == 6
    assert "(0.25, 0.25), and no water crosses" in mesh.warnings[0]


def test_hanging_nodes_get_a_warning(read):
    points = np.vstack([SQUARE, [[1, 0.4, 0], [2, 0, 0], [2, 0.4, 0], [2, 1, 0]]])
    mesh = read(points, quad=[[0, 1, 2, 3], [1, 5, 6, 4], [4, 6, 7, 2]])
    assert "no water crosses" in mesh.warnings[0]


@pytest.mark.parametrize("cells", [{"hexahedron": [range(8)]}, {"wedge": [[0, 1, 2, 4, 5, 6]]}])
def test_thin_warped_cells_at_map_coordinates_are_fine(read, cells):
    points = CUBE * [1000, 1000, 0.1] + [654_321.5, 7_654_321.25, 300]
    points[[2, 6], 2] += 25
    mesh = read(points, **cells)
    assert whole(mesh) == approx(1e5 if "hexahedron" in cells else 5e4, rel=1e-9)
    assert mesh.warnings == ()


@pytest.mark.parametrize(
    ("extra", "cells", "words"),
    [
        ([2, 0, 0], {"triangle": [*HALVES, [0, 1, 4]]}, r"\(1, 0\) has no area"),
        ([0, 0, 0], {"triangle": [*HALVES, [1, 1, 2]]}, "has no area"),
        ([0.5, 0.5, 0], {"tetra": [[0, 1, 2, 3]]}, r"\(0.5, 0.5, 0\) has no volume"),
        ([0, 0, 0], {"line": [[0, 1], [1, 1]]}, r"\(1\) has no length"),
        ([0, 0, 0], {"quad": [[0, 1, 3, 2]]}, r"\(0.5, 0.5\) is tangled"),
        ([0.2, 0.2, 0], {"quad": [[0, 1, 4, 3]]}, "is tangled"),
        ([2, 0.5, 0], {"triangle": [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]]}, "overlaps"),
        ([0.5, 0, 0], {"line": [[0, 1], [1, 4]]}, "overlaps"),
        ([np.inf, 0, 0], {"triangle": [[0, 4, 2]]}, r"point 5 .* \(inf, 0, 0\)"),
        ([0, 0, 0], {"triangle": [[0, 1, 5]]}, "does not list"),
        ([0, 0, 0], {"vertex": [[0]]}, "no cells"),
    ],
)
def test_unusable_cells_are_refused_with_their_place(read, extra, cells, words):
    with pytest.raises(InputError, match=rf"a\.vtu.*{words}"):
        read(np.vstack([SQUARE, extra]), **cells)


def test_a_cell_flat_within_the_rounding_of_map_coordinates_is_refused(read):
    points = np.array([[0, 0, 0], [0.1, 0.3, 0], [0.3, 0.9, 0], [1, 0, 0]]) + 5_000_000.0
    with pytest.raises(InputError, match="has no area"):
        read(points, triangle=[[0, 1, 2], [0, 3, 2]])
