"""Rasters, columns and points against values known in closed form."""

import numpy as np
import pytest
import rasterio
from gis_files import CORNER, FAR_CORNER, UTM, pixel_centres, sampled, write_layer, write_raster
from pyproj import CRS, Transformer
from shapely import LineString, MultiPoint, Point, box

from rtfem.base.errors import InputError
from rtfem.gis.column import Column
from rtfem.gis.layer import Layer
from rtfem.gis.points import read_points
from rtfem.gis.raster import Raster
from rtfem.gis.regions import with_crs
from rtfem.mesh.box import box_mesh


def box_on_map(cells=(10, 6), cell_type=None):
    low, high = [*CORNER, 0][: len(cells)], [*FAR_CORNER, 50][: len(cells)]
    return with_crs(box_mesh([low, high], cells, cell_type=cell_type), UTM)


@pytest.fixture(scope="module")
def mesh():
    return box_on_map()


def plane(x, y):
    return 100 + 0.02 * x - 0.05 * y


def plane_at(points):
    return plane(*(points[:, :2] - CORNER).T)


@pytest.mark.parametrize("suffix", ["tif", "img", "asc"])
def test_a_surface_is_interpolated_exactly_where_it_is_plane(tmp_path, mesh, suffix):
    x, y = pixel_centres(40, 30, 37.0)
    path = write_raster(tmp_path / f"dem.{suffix}", plane(x - 99, y - 99), 37, corner=CORNER - 99)
    values, points, warnings = sampled(Raster(path, factor=2), mesh, at_corners=True)
    assert values == pytest.approx(2 * plane_at(points), rel=1e-12)
    assert warnings == []


def test_a_raster_in_degrees_serves_a_mesh_in_kilometres(tmp_path):
    lon, lat = pixel_centres(100, 100, 0.0005)
    x, y = Transformer.from_crs(4326, UTM, always_xy=True).transform(lon + 14.34, lat + 48.1)
    values = plane(x - CORNER[0], y - CORNER[1])
    path = write_raster(tmp_path / "dem.tif", values, 0.0005, "EPSG:4326", (14.34, 48.1))
    mesh = with_crs(box_mesh([CORNER / 1e3, CORNER / 1e3 + 0.6], 4), UTM, length_unit="km")
    values, points, _ = sampled(Raster(path), mesh, at_corners=True)
    assert values == pytest.approx(plane_at(1000 * points), abs=1e-4)


@pytest.mark.parametrize(
    ("cells", "cell_type"), [((10, 6), None), ((10, 6), "quadrilateral"), ((10, 6, 2), None)]
)
def test_fine_pixels_are_averaged_over_each_cell(tmp_path, cells, cell_type):
    mesh = box_on_map(cells, cell_type)
    x, y = pixel_centres(1000, 600, 1.0)  # more than one window
    slope = Raster(write_raster(tmp_path / "slope.tif", plane(x, y), 1))
    values, points, warnings = sampled(slope, mesh, averaged=True)
    assert values == pytest.approx(plane_at(points), abs=0.005)
    assert warnings == []

    board = Raster(write_raster(tmp_path / "k.tif", np.where((x // 5 + y // 5) % 2, 1.0, 100), 1))
    assert sampled(board, mesh, averaged=True)[0] == pytest.approx(50.5, rel=0.1)
    assert sampled(board, mesh, averaged=True, conducts=True)[0] == pytest.approx(10, rel=0.25)


def test_classes_are_not_blended_and_scale_and_offset_apply(tmp_path, mesh):
    path = write_raster(tmp_path / "k.tif", np.array([[2, 40]], np.int16), 600)
    with rasterio.open(path, "r+") as raster:
        raster.scales, raster.offsets = (0.5,), (1.0,)
    values, points, _ = sampled(Raster(path), mesh, averaged=True, conducts=True)
    assert values.tolist() == np.where(points[:, 0] < CORNER[0] + 600, 2, 21).tolist()


@pytest.mark.parametrize(("mark", "declared"), [(-1, -1), (np.nan, None), (-9999, None)])
def test_gaps_are_filled_from_the_nearest_pixel_within_the_distance(tmp_path, mesh, mark, declared):
    x = pixel_centres(100, 60, 10.0)[0]
    path = write_raster(tmp_path / "k.tif", np.where(x > 920, mark, x), 10, nodata=declared)
    values, points, warnings = sampled(Raster(path, fill_distance=80), mesh, at_corners=True)
    assert values == pytest.approx(np.clip(points[:, 0] - CORNER[0], 5, 915))
    assert warnings == [
        f"{path} has no data under parts of the model. They take the value of the nearest "
        "pixel, which is at most 80 away."
    ]
    for raster in (Raster(path, fill_distance=79), Raster(path)):
        with pytest.raises(InputError, match=r"no data at \(453000, .*fill_distance"):
            sampled(raster, mesh, at_corners=True)


def test_places_just_outside_a_raster_are_filled_and_far_ones_refused(tmp_path, mesh):
    path = write_raster(tmp_path / "k.tif", np.full((60, 98), 7.0), 10)
    values, _, warnings = sampled(Raster(path), mesh, averaged=True)
    assert (values == 7).all()
    assert len(warnings) == 1
    elsewhere = write_raster(tmp_path / "far.tif", np.ones((9, 9)), 10, None, (5, 5))
    with pytest.raises(InputError, match=r"spans \(5, 5\) to \(95, 95\).*was assumed"):
        sampled(Raster(elsewhere), mesh)


def test_a_gap_in_a_coarse_raster_takes_the_nearer_side(tmp_path, mesh):
    path = write_raster(tmp_path / "rain.tif", np.array([[1, np.nan, 3]] * 2), 400)
    values, points, _ = sampled(Raster(path, fill_distance=200), mesh)
    assert values == pytest.approx(np.where(points[:, 0] < CORNER[0] + 600, 1, 3))


GRID = "NCOLS 2\nNROWS 1\nXLLCENTER 452300.\nYLLCENTER 5330300.\nCELLSIZE 600.\n1.5 0.25E+01\n"


@pytest.mark.parametrize(
    "content",
    [GRID.encode("utf-8-sig"), GRID.lower().encode("utf-16"), GRID.replace(".", ",").encode()],
)
def test_ascii_grids_as_people_save_them(tmp_path, mesh, content):
    (tmp_path / "k.asc").write_bytes(content)
    values, points, warnings = sampled(Raster(tmp_path / "k.asc"), mesh, averaged=True)
    assert values.tolist() == np.where(points[:, 0] < CORNER[0] + 600, 1.5, 2.5).tolist()
    assert "states no coordinate system" in warnings[0]


def test_bad_rasters_are_refused(tmp_path, mesh):
    good = write_raster(tmp_path / "k.tif", np.ones((60, 100)), 10)
    for message, content in [
        ("'O.5' is not a number", GRID.replace("1.5", "O.5")),
        ("holds 3 values", GRID + "4"),
        ("lacks 'cellsize'", GRID.replace("CELLSIZE 600.\n", "")),
        ("no raster that rtfem reads", '<VRTDataset rasterXSize="9" rasterYSize="9"/>'),
    ]:
        (tmp_path / "bad.tif").write_text(content)
        with pytest.raises(InputError, match=message):
            sampled(Raster(tmp_path / "bad.tif"), mesh)
    (tmp_path / "bad.tif").write_bytes(good.read_bytes()[:9000])
    with pytest.raises(InputError, match="damaged"):
        sampled(Raster(tmp_path / "bad.tif"), mesh)
    with pytest.raises(InputError, match="no band 2"):
        sampled(Raster(good, band=2), mesh)
    with pytest.raises(InputError, match="does not exist"):
        sampled(Raster(f"/vsizip/{good}"), mesh)
    with pytest.raises(InputError, match="spans x and y"):
        sampled(Raster(good), box_mesh([0, 1], 4))
    (tmp_path / "k.tif.msk").write_text("<VRTDataset/>")
    with pytest.raises(InputError, match="not a TIFF mask"):
        sampled(Raster(good), mesh)


def test_a_column_gives_the_value_of_the_nearest_or_holding_feature(tmp_path, mesh):
    reaches = [LineString([(x, 300), (x + 500, 300)]) for x in (0, 500, 5000)]
    river = write_layer(tmp_path / "river.shp", reaches, to="EPSG:4326", Stage=["12,5", " 9 ", ""])
    values, points, _ = sampled(Column(river, "STAGE", factor=2), mesh)
    assert values.tolist() == np.where(points[:, 0] < CORNER[0] + 500, 25, 18).tolist()

    units = write_layer(tmp_path / "k.gpkg", [box(0, 0, 300, 600), box(0, 0, 800, 600)], k=[1, 2])
    values, points, warnings = sampled(Column(units, "k"), mesh)
    assert values.tolist() == np.where(points[:, 0] < CORNER[0] + 300, 1, 2).tolist()
    assert "do not cover" in warnings[0]


def test_bad_columns_are_refused_with_the_feature(tmp_path, mesh):
    halves = [box(0, 0, 500, 600), box(500, 0, 1000, 600)]
    columns = {"gap": [1, np.nan], "text": ["1", "high"], "vague": ["1,200", "3"]}
    path = write_layer(tmp_path / "units.gpkg", halves, name=["west", "east"], **columns)
    for column, message in [
        ("gap", r"feature 2 \('east'\), column 'gap': the value is missing"),
        ("text", "'high' is not a number"),
        ("vague", "may be 1.200 or 1200"),
        ("gaps", "Did you mean 'gap'"),
    ]:
        with pytest.raises(InputError, match=message):
            sampled(Column(path, column), mesh)
    with pytest.raises(InputError, match="lies outside the site"):
        sampled(Column(Layer(path, crs="EPSG:32634"), "gap"), mesh)


def test_points_from_a_table_in_degrees(tmp_path):
    lon, lat = Transformer.from_crs(UTM, 4326, always_xy=True).transform(*(CORNER + 100))
    rows = [
        f"{name};{lat:.10f};{lon:.10f};{q};20" for name, q in [("Süd", -1.5), ("Süd", ""), ("", 3)]
    ]
    path = tmp_path / "wells.csv"
    path.write_text("\r\n".join(["Name;LAT;Lon;Q;Z", *rows]).replace(".", ","), "utf-8-sig")
    points = read_points(path, box_on_map((2, 2, 1)))
    assert points.names == ("Süd", "Süd_2", "3")
    assert points.coordinates == pytest.approx(np.tile([*(CORNER + 100), 20], (3, 1)), abs=1e-3)
    assert points.subset([True, False, True]).numbers("q").tolist() == [-1.5, 3]
    with pytest.raises(InputError, match="line 3, column 'Q': the value is missing"):
        points.numbers("q")
    assert "several points named 'Süd'" in points.warnings[0]


def test_points_from_a_layer(tmp_path, mesh):
    shapes = [Point(1, 2, 3), MultiPoint([(4, 5), (6, 7)])]
    points = read_points(write_layer(tmp_path / "p.gpkg", shapes, code=[7, 8]), mesh, names="Code")
    assert points.names == ("7", "8", "8_2")
    assert (points.coordinates - CORNER).tolist() == [[1, 2], [4, 5], [6, 7]]
    assert CRS(mesh.crs).to_epsg() == 32633
    (tmp_path / "p.csv").write_text("a,b\n1,2\n")
    with pytest.raises(InputError, match="columns x and y"):
        read_points(tmp_path / "p.csv", mesh)
