"""Layered meshes, and regions of an existing mesh by layers."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from gis_files import CORNER, FAR_CORNER, UTM, corners, measure, measures, write_layer
from shapely import LineString, Polygon, box

from rtfem.base.errors import InputError
from rtfem.gis.layered import Stratum, layered_mesh
from rtfem.gis.regions import with_crs, with_layer_boundary, with_layer_zone
from rtfem.gis.site import site_mesh
from rtfem.mesh.box import box_mesh


def assert_conforming(mesh):
    """The faces that only one cell has are just those of the top, the bottom and the sides."""
    faces = Counter(f for cell in mesh.cell_nodes.tolist() for f in combinations(sorted(cell), 3))
    named = [mesh.corners(mesh.boundaries[name]) for name in ("top", "bottom", "outline")]
    assert max(faces.values()) == 2
    assert sorted(face for face, count in faces.items() if count == 1) == sorted(
        map(tuple, np.sort(np.vstack(named), axis=1).tolist())
    )


def test_layers_and_the_regions_of_the_plan_have_their_volumes_and_areas(tmp_path):
    plan = site_mesh(
        write_layer(tmp_path / "outline.shp", box(0, 0, 1000, 600)),
        100,
        zones={"clay": write_layer(tmp_path / "clay.shp", box(0, 0, 300, 200))},
        boundaries={
            "river": write_layer(tmp_path / "river.shp", LineString([(500, 0), (500, 600)])),
            "sea": write_layer(tmp_path / "sea.shp", LineString([(1000, 0), (1000, 600)])),
            "lake": write_layer(tmp_path / "lake.shp", box(600, 200, 800, 400)),
        },
    )
    layers = {"sand": Stratum(lambda x: 20 + (x[0] - CORNER[0]) / 100, divisions=3), "rock": -10}
    mesh = layered_mesh(plan, 50, layers)
    expected = {
        **{"sand": 600_000 * 25, "rock": 600_000 * 35, "clay": 60_000 * 60},
        **{"top": 600_000, "bottom": 600_000, "outline": 3200 * 60},
        **{"river": 600, "sea": 600 * 60, "lake": 40_000},
    }
    assert {name: measure(mesh, name) for name in expected} == pytest.approx(expected)
    assert mesh.owned_cells == 3 * 4 * plan.owned_cells
    for name in ("river", "lake"):
        assert (corners(mesh, mesh.boundaries[name])[..., 2] == 50).all()
    assert (mesh.crs, mesh.warnings) == (plan.crs, ())
    assert_conforming(mesh)

    swapped = layered_mesh(plan, 50, layers, full_depth={"river": True, "sea": False})
    assert [measure(swapped, "river"), measure(swapped, "sea")] == pytest.approx([36_000, 600])


@pytest.mark.parametrize("cell_type", ["triangle", "quadrilateral"])
def test_a_layer_pinches_out_where_its_surfaces_cross(cell_type):
    plan = box_mesh([[0, 0], [100, 40]], [10, 4], cell_type=cell_type)
    wedge = Stratum(lambda x: 10 + (x[0] - 60) / 10, divisions=2)
    mesh = layered_mesh(plan, 20, {"sand": 10, "clay": wedge, "gravel": 0})
    assert measure(mesh, "clay") == pytest.approx(60 * 6 / 2 * 40)
    assert measure(mesh) == pytest.approx(100 * 40 * 20)
    assert measure(mesh, "xmin") == pytest.approx(40 * 20)
    assert measures(mesh).min() == pytest.approx(50 * 0.5 / 3)
    assert "layer clay pinches out" in mesh.warnings[0]
    assert_conforming(mesh)


@pytest.mark.parametrize("seed", range(4))
def test_surfaces_that_cross_at_random_give_a_conforming_mesh(seed):
    random = np.random.default_rng(seed)
    levels = np.arange(5)[:, None, None] * -0.5 + random.integers(-2, 3, (5, 9, 9))
    levels += 1e-9 * random.normal(size=levels.shape)

    def surface(level):
        return lambda x: level[np.rint(x[0]).astype(int), np.rint(x[1]).astype(int)]

    plan = box_mesh([[0, 0], [8, 8]], 8)
    layers = {str(number): surface(level) for number, level in enumerate(levels[1:])}
    mesh = layered_mesh(plan, surface(levels[0]), layers)
    thickness = surface(levels[0] - levels.min(axis=0))(corners(plan).T)
    assert measure(mesh) == pytest.approx(thickness.mean(axis=0).sum() / 2)
    assert measures(mesh).min() > 0.08
    assert_conforming(mesh)


def test_bad_layers_are_refused():
    plan = box_mesh([[0, 0], [1, 1]], 2)
    for message, layers in [
        ("layer b: its bottom .* is nowhere below", {"a": -5, "b": -2}),
        ("not a finite number", {"a": np.nan}),
        ("give a number, a function or a Raster", {"a": "bottom.tif"}),
        ("would need at least", {"a": Stratum(-1, divisions=10**12)}),
        ("at least one layer", {}),
    ]:
        with pytest.raises(InputError, match=message):
            layered_mesh(plan, 0, layers)
    with pytest.raises(InputError, match="Did you mean 'xmin'"):
        layered_mesh(plan, 0, {"a": -1}, full_depth={"xmn": True})


@pytest.mark.parametrize(
    ("cells", "cell_type"), [((10, 6), None), ((10, 60), "quadrilateral"), ((10, 6, 2), None)]
)
def test_layers_name_the_regions_of_an_existing_mesh(tmp_path, cells, cell_type):
    dim = len(cells)
    extent = [[*CORNER, 0][:dim], [*FAR_CORNER, 50][:dim]]
    mesh = with_crs(box_mesh(extent, cells, cell_type=cell_type), UTM)
    area = write_layer(tmp_path / "area.geojson", box(-50, 100, 300, 400), to="EPSG:4326")
    bend = write_layer(tmp_path / "bend.shp", LineString([(-90, 200), (400, 200), (400, 600)]))
    mesh = with_layer_zone(mesh, "clay", area)
    mesh = with_layer_boundary(with_layer_boundary(mesh, "lake", area), "river", bend)
    assert len(mesh.zones["clay"].cells) == 0.15 * mesh.owned_cells
    assert measure(mesh, "river") == pytest.approx(800)
    assert mesh.warnings == ()
    if dim == 3:
        assert measure(mesh, "lake") == pytest.approx(90_000)
        assert (corners(mesh, mesh.boundaries["river"])[..., 2] == 50).all()


def test_a_mesh_that_does_not_follow_a_layer_is_reported(tmp_path):
    mesh = with_crs(box_mesh([CORNER, FAR_CORNER], [10, 6]), UTM)
    wedge = write_layer(tmp_path / "wedge.shp", Polygon([(0, 0), (450, 0), (0, 250)]))
    assert "do not follow the polygons" in with_layer_zone(mesh, "clay", wedge).warnings[0]
    slant = write_layer(tmp_path / "slant.shp", LineString([(0, 400), (1000, 200)]))
    with pytest.raises(InputError, match=r"do not follow \d+% of the lines"):
        with_layer_boundary(mesh, "river", slant)
    between = write_layer(tmp_path / "between.shp", LineString([(0, 250), (1000, 250)]))
    with pytest.raises(InputError, match="no edge of the mesh follows"):
        with_layer_boundary(mesh, "river", between)
