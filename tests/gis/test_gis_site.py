"""Meshes from layers: areas, lengths, sizes, coordinate systems and refusals."""

import json
import time

import numpy as np
import pytest
import shapely
from gis_files import CORNER, UTM, corners, edges_and_angles, measure, write_layer
from pyproj import CRS, Geod, Transformer
from shapely import LineString, Point, box

from rtfem.base.errors import InputError
from rtfem.gis.layer import Layer
from rtfem.gis.points import read_points
from rtfem.gis.site import site_mesh

SITE = box(0, 0, 1000, 600)
FEET = "EPSG:2226"  # California zone 2, in survey feet
IN_FEET = np.array([6_700_000.0, 2_000_000.0])
SURVEY_FOOT = 1200 / 3937


@pytest.fixture
def outline(tmp_path):
    return write_layer(tmp_path / "outline.shp", SITE)


def nodes(mesh):
    return mesh.domain.geometry.x[:, :2] - CORNER


def test_regions_have_the_areas_and_lengths_of_their_layers(tmp_path):
    parts = [SITE.difference(box(100, 100, 200, 200)), box(1200, 0, 1500, 300)]
    mesh = site_mesh(
        write_layer(tmp_path / "outline.gpkg", parts),
        50,
        holes=write_layer(tmp_path / "rock.shp", box(900, 500, 1100, 700)),
        zones={
            "clay": write_layer(tmp_path / "clay.geojson", box(300, -50, 500, 300), to="EPSG:4326")
        },
        boundaries={
            "river": write_layer(tmp_path / "river.shp", LineString([(600, -70), (600, 603)])),
            "sea": write_layer(tmp_path / "sea.shp", LineString([(-2, 0), (-2, 600)])),
            "lake": write_layer(tmp_path / "lake.gpkg", box(700, 100, 900, 250), to="EPSG:32632"),
        },
    )
    assert measure(mesh) == pytest.approx(600_000 - 10_000 - 10_000 + 90_000)
    assert measure(mesh, "outline") == pytest.approx(3200 + 400 + 1200)
    assert measure(mesh, "clay") == pytest.approx(60_000, rel=1e-4)
    assert measure(mesh, "lake") == pytest.approx(30_000, rel=1e-4)
    assert measure(mesh, "river") == pytest.approx(600)
    assert measure(mesh, "sea") == pytest.approx(600)
    assert (mesh.boundaries["lake"].dim, mesh.boundaries["river"].dim) == (2, 1)
    assert CRS(mesh.crs).to_epsg() == 32633
    assert not mesh.known_connected
    assert mesh.warnings == ()


def test_cells_take_local_sizes_and_grow_away_from_them(tmp_path, outline):
    river = write_layer(tmp_path / "river.shp", LineString([(100, 0), (100, 600)]))
    clay = write_layer(tmp_path / "clay.shp", box(800, 0, 1000, 200))
    mesh = site_mesh(
        outline,
        60,
        boundaries={"river": Layer(river, size=10)},
        zones={"clay": Layer(clay, size=20)},
        wells=[CORNER + np.array([555.5, 444.4]), (CORNER + np.array([850, 480]), 1)],
    )
    lengths = edges_and_angles(mesh)[0].mean(axis=1)
    centres = corners(mesh).mean(axis=1)[:, :2] - CORNER

    def size_near(*point):
        return lengths[np.argsort(np.linalg.norm(centres - point, axis=1))[:6]].mean()

    assert size_near(100, 300) == pytest.approx(10, rel=0.25)
    assert size_near(200, 300) == pytest.approx(10 + 0.25 * 100, rel=0.25)
    assert size_near(480, 100) == pytest.approx(60, rel=0.25)
    assert size_near(900, 100) == pytest.approx(20, rel=0.25)
    assert size_near(555.5, 444.4) == pytest.approx(6, rel=0.25)
    assert size_near(850, 480) == pytest.approx(1, rel=0.25)
    assert np.linalg.norm(nodes(mesh) - [555.5, 444.4], axis=1).min() < 1e-8


def test_a_well_beside_a_river_stays_out_of_it_and_one_on_it_is_reported(tmp_path, outline):
    river = write_layer(tmp_path / "river.shp", LineString([(500, 0), (500, 600)]))
    wells = write_layer(tmp_path / "wells.shp", [Point(500.5, 150), Point(500, 450), Point(-9, 0)])
    mesh = site_mesh(outline, 100, boundaries={"river": river}, wells=wells)
    assert corners(mesh, mesh.boundaries["river"])[..., 0] == pytest.approx(
        CORNER[0] + 500, abs=1e-6
    )
    assert np.linalg.norm(nodes(mesh) - [500.5, 150], axis=1).min() < 1e-8
    (warning,) = mesh.warnings
    assert "(452500, 5330450) lies on boundary.river" in warning


def test_cells_follow_the_borders_between_a_zones_polygons(tmp_path, outline):
    units = write_layer(tmp_path / "units.shp", [box(0, 0, 333, 600), box(333.01, 0, 1000, 600)])
    mesh = site_mesh(outline, 100, zones={"units": units})
    x = corners(mesh)[..., 0] - CORNER[0]
    assert not ((x.min(axis=1) < 332.9) & (x.max(axis=1) > 333.1)).any()
    assert measure(mesh, "units") == pytest.approx(600_000)
    assert mesh.warnings == ()


def test_layers_in_degrees_are_meshed_in_their_utm_zone(tmp_path):
    shape = box(151.20, -33.87, 151.21, -33.86)
    mesh = site_mesh(write_layer(tmp_path / "site.geojson", shape, "EPSG:4326", shift=0), 200)
    assert CRS(mesh.crs).to_epsg() == 32756
    true_area = Geod(ellps="WGS84").geometry_area_perimeter(shape)[0]
    assert measure(mesh) == pytest.approx(true_area, rel=1e-3)


def test_web_mercator_is_not_used_for_lengths_unless_asked_for(tmp_path):
    outline = write_layer(tmp_path / "site.shp", SITE, to="EPSG:3857")
    mesh = site_mesh(outline, 200)
    assert measure(mesh) == pytest.approx(600_000)
    assert "distorts lengths" in mesh.warnings[0]
    assert "distorts lengths at the site by 50" in site_mesh(outline, 200, crs=3857).warnings[0]


@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("km", 1000), (0.3048, SURVEY_FOOT)])
def test_a_site_in_feet_is_meshed_in_the_length_unit(tmp_path, unit, metres):
    scale = SURVEY_FOOT / metres
    outline = write_layer(tmp_path / "site.shp", SITE, FEET, shift=IN_FEET)
    (tmp_path / "wells.csv").write_text("x,y\n6700400,2000300\n")
    mesh = site_mesh(outline, 200 * scale, length_unit=unit)
    assert measure(mesh) == pytest.approx(600_000 * scale**2)
    corner = mesh.domain.geometry.x.min(axis=0)[:2]
    assert Transformer.from_crs(mesh.crs, FEET, always_xy=True).transform(*corner) == pytest.approx(
        IN_FEET, abs=1e-4
    )
    assert any("any that you type" in warning for warning in mesh.warnings) == (scale != 1)
    # A file without a system comes from the same map, so it is in feet.
    wells = read_points(tmp_path / "wells.csv", mesh)
    assert wells.coordinates[0] == pytest.approx(
        (IN_FEET + np.array([400, 300])) * scale, rel=1e-12
    )


def test_a_point_typed_in_the_maps_feet_is_refused_on_a_mesh_in_metres(tmp_path):
    outline = write_layer(tmp_path / "site.shp", SITE, FEET, shift=IN_FEET)
    with pytest.raises(InputError, match=r"outside the outline.*length unit"):
        site_mesh(outline, 50, wells=[IN_FEET + 100])


def test_a_missing_system_is_assumed_unless_the_extents_rule_it_out(tmp_path, outline):
    line = LineString([(500, 0), (500, 600)])
    bare = write_layer(tmp_path / "bare.shp", line)
    bare.with_suffix(".prj").write_text("")
    mesh = site_mesh(outline, 200, boundaries={"river": bare})
    assert measure(mesh, "river") == pytest.approx(600)
    assert "bare.shp states no coordinate system" in mesh.warnings[0]

    degrees = write_layer(tmp_path / "degrees.shp", line, to="EPSG:4326")
    degrees.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match=r"degrees\.shp lies outside.*EPSG:4326"):
        site_mesh(outline, 200, boundaries={"river": degrees})
    mesh = site_mesh(outline, 200, boundaries={"river": Layer(degrees, crs="EPSG:4326")})
    assert measure(mesh, "river") == pytest.approx(600)


def test_faulty_features_are_repaired(tmp_path):
    def feature(kind, coordinates):
        shape = {"type": kind, "coordinates": coordinates} if kind else None
        return {"type": "Feature", "properties": {}, "geometry": shape}

    bow_tie = [[0, 0, 5], [800, 400, 5], [800, 400, 5], [800, 0, 6], [0, 400, 7], [0, 0, 5]]
    open_ring = [[800, 0], [1000, 0], [1000, 400], [800, 400]]
    features = [
        feature("Polygon", [bow_tie]),
        feature(None, None),
        feature("MultiPolygon", [[open_ring]]),
    ]
    path = tmp_path / "local grid é.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-16")
    mesh = site_mesh(path, 50)
    assert measure(mesh) == pytest.approx(160_000 + 80_000)
    assert mesh.crs is None
    assert "1 feature(s) have no shape" in mesh.warnings[0]


def test_a_layer_of_a_geopackage_and_its_features_are_chosen_by_name(tmp_path):
    path = write_layer(tmp_path / "site.gpkg", SITE, layer="Outline")
    lakes = [box(100, 100, 300, 300), box(500, 100, 800, 300), box(100, 400, 200, 500)]
    write_layer(path, lakes, layer="lakes", Name=["Wood", "Pleasant", "Pond"], code=[1, 2, 3])

    def lake_area(**where):
        lake = Layer(path, layer="lakes", where=where)
        return measure(site_mesh(Layer(path, layer="outline"), 100, zones={"a": lake}), "a")

    assert lake_area(name="pleasant") == pytest.approx(60_000)
    assert lake_area(CODE=[1, 3.0]) == pytest.approx(50_000)
    with pytest.raises(InputError, match="Did you mean 'Pleasant'"):
        lake_area(name=["Wood", "Plesant"])
    with pytest.raises(InputError, match="holds 2 layers: Outline, lakes"):
        site_mesh(path, 100)


def test_detail_that_the_cells_cannot_hold_is_reported(tmp_path, outline):
    wall = shapely.union(box(0, 0, 300, 600), box(300, 300, 900, 301))
    wall = write_layer(tmp_path / "wall.shp", wall)
    assert "narrow part" in site_mesh(outline, 100, zones={"wall": wall}).warnings[0]

    slit = write_layer(tmp_path / "slit.shp", SITE.difference(box(500, 0, 502, 500)))
    assert "narrow part or gap" in site_mesh(slit, 100).warnings[0]
    assert site_mesh(Layer(slit, size=4), 100).warnings == ()

    coast = LineString([(0, 0), (0, 100), (-70, 120), (-70, 600)])
    coast = write_layer(tmp_path / "coast.shp", coast)
    assert (
        "70 outside the outline" in site_mesh(outline, 100, boundaries={"sea": coast}).warnings[0]
    )

    lines = {
        name: write_layer(tmp_path / f"{name}.shp", LineString([(x, 0), (x, 600)]))
        for name, x in (("river", 500), ("canal", 510))
    }
    assert "share 6 edges" in site_mesh(outline, 100, boundaries=lines).warnings[0]


def test_sizes_beyond_the_memory_are_refused_at_once(tmp_path, outline):
    river = write_layer(tmp_path / "river.shp", LineString([(0, 300), (1000, 300)]))
    start = time.process_time()
    with pytest.raises(InputError, match=r"about 6\.96e\+11 nodes.*Raise mesh\.size"):
        site_mesh(outline, 0.001)
    with pytest.raises(InputError, match=r"GB.*Raise boundary\.river\.size"):
        site_mesh(outline, 100, boundaries={"river": Layer(river, size=1e-6)})
    with pytest.raises(InputError, match="Raise the size at the wells"):
        site_mesh(outline, 100, wells=[(CORNER + 100, 1e-9)])
    assert time.process_time() - start < 2


def test_bad_layers_are_refused_with_their_cause(tmp_path, outline):
    line = write_layer(tmp_path / "line.shp", LineString([(0, 0), (9, 9)]))
    speck = write_layer(tmp_path / "speck.shp", box(500, 300, 501, 301))
    (tmp_path / "text.gpkg").write_text("<OGRVRTDataSource/>")
    (tmp_path / "other.json").write_text('{"type": "gdal_streamed_alg"}')
    link = {"type": "FeatureCollection", "features": [], "crs": {"type": "link", "properties": {}}}
    (tmp_path / "link.geojson").write_text(json.dumps(link))
    typo = {"type": "Feature", "geometry": {"type": "Poligon", "coordinates": [[[0, 0]]]}}
    typos = {"type": "FeatureCollection", "features": [typo]}
    (tmp_path / "typo.geojson").write_text(json.dumps(typos))
    (tmp_path / "alone.shp").write_bytes(outline.read_bytes())
    for message, layer, options in [
        ("does not exist", tmp_path / "none.shp", {}),
        ("no .gpkg file inside", tmp_path / "text.gpkg", {}),
        ("not GeoJSON", tmp_path / "other.json", {}),
        ("not valid GeoJSON", tmp_path / "typo.geojson", {}),
        ("as a link", tmp_path / "link.geojson", {}),
        (".shx and .dbf", tmp_path / "alone.shp", {}),
        ("holds lines, and a zone must be polygons", outline, {"zones": {"a": line}}),
        ("zone.a: nothing of it is left", outline, {"zones": {"a": speck}}),
        ("covers the whole outline", outline, {"holes": outline}),
        ("not a projected system", outline, {"crs": "EPSG:4326"}),
        ("no known coordinate system", outline, {"crs": "EPSG:1"}),
        ("should be in degrees", Layer(outline, crs=4326), {"crs": UTM}),
        ("more than the width", speck, {}),
        ("is none of a layer", outline, {"wells": [1, 2]}),
    ]:
        with pytest.raises(InputError, match=message):
            site_mesh(layer, 100, **options)
