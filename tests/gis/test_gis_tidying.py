"""Untidy geometry gives a sound mesh."""

from itertools import pairwise

import numpy as np
import pyogrio
import pytest
import shapely
from gis_files import corners, edges_and_angles, measure, untidy_site, write_layer

from rtfem.gis.site import site_mesh


def shapes_of(layer):
    return shapely.make_valid(shapely.from_wkb(pyogrio.raw.read(layer.path)[2]), method="structure")


def points_along(lines):
    return shapely.points(shapely.get_coordinates(lines.segmentize(10)))


@pytest.mark.parametrize("seed", range(16))
def test_untidy_layers_give_no_slivers(tmp_path, seed):
    site = untidy_site(tmp_path, seed)
    mesh = site_mesh(**site)
    lengths, angles = edges_and_angles(mesh)
    assert angles.min() > 12
    assert angles.max() < 150
    assert lengths.max() < 1.6 * site["size"]

    # Only a well that almost touches a line or another well makes cells smaller than was asked.
    wells = shapely.multipoints(shapes_of(site["wells"][0]))
    from_wells = shapely.distance(wells, shapely.points(corners(mesh)[..., :2])).min(axis=1)
    assert (lengths.min(axis=1) > 0.3 * np.clip(from_wells / 4, 6 / 64, 25)).all()

    true = shapely.union_all(shapes_of(site["outline"])).difference(shapes_of(site["holes"])[0])
    assert measure(mesh) == pytest.approx(true.area, rel=0.01)
    # Cells that overlapped or left a crack would show in the union or in its edge.
    covered = shapely.coverage_union_all(shapely.polygons(corners(mesh)[..., :2]))
    assert covered.is_valid
    assert covered.area == pytest.approx(measure(mesh), rel=1e-9)
    assert covered.length == pytest.approx(measure(mesh, "outline"), rel=1e-9)

    rivers = shapely.multilinestrings(shapes_of(site["boundaries"]["river"]))
    meshed = shapely.multilinestrings(corners(mesh, mesh.boundaries["river"])[..., :2])
    assert shapely.distance(points_along(meshed), rivers).max() < site["size"] / 2
    inland = points_along(rivers)[shapely.contains(covered.buffer(-10), points_along(rivers))]
    assert shapely.distance(inland, meshed).max() < site["size"]


def test_an_outline_far_finer_than_the_cells_adds_no_cells(tmp_path):
    angle = np.linspace(0, 2 * np.pi, 50_000, endpoint=False)
    radius = 1000 + np.sin(3000 * angle)
    disc = shapely.Polygon(radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]))
    mesh = site_mesh(write_layer(tmp_path / "disc.shp", disc), 100)
    assert mesh.owned_cells == pytest.approx(np.pi * 1000**2 / (np.sqrt(3) / 4 * 100**2), rel=0.25)
    assert measure(mesh) == pytest.approx(np.pi * 1000**2, rel=0.003)
    assert edges_and_angles(mesh)[1].min() > 25
    assert mesh.warnings == ()


@pytest.mark.parametrize("seed", range(3))
def test_reaches_that_almost_meet_form_one_river(tmp_path, seed):
    random = np.random.default_rng(seed)
    x = np.linspace(0, 1000, 401)
    course = np.column_stack([x, 300 + 100 * np.sin(x / 60) + random.normal(size=len(x))])
    cuts = [0, *np.sort(random.choice(np.arange(1, 400), 40, replace=False)), 400]
    reaches = [
        shapely.LineString(course[start : end + 1] + random.normal(size=2) * 0.01)
        for start, end in pairwise(cuts)
    ]
    outline = write_layer(tmp_path / "outline.shp", shapely.box(0, 0, 1000, 600))
    mesh = site_mesh(
        outline, 50, boundaries={"river": write_layer(tmp_path / "river.shp", reaches)}
    )
    meshed = shapely.multilinestrings(corners(mesh, mesh.boundaries["river"])[..., :2])
    assert meshed.buffer(0.001).geom_type == "Polygon"
    assert meshed.bounds[2] - meshed.bounds[0] == pytest.approx(1000)
