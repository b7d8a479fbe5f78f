"""Ordinary files that invite a wrong number. Each gives the right one, a warning or an error."""

from itertools import pairwise

import meshio
import numpy as np
import pytest
import rasterio
from gis_files import CORNER, write_layer, write_raster
from launch import cli
from shapely import LineString, MultiPoint, box

import rtfem

SITE = '[mesh]\noutline = "outline.gpkg"\nsize = 100\n'
BOX = f"[mesh]\nbox = [{CORNER.tolist()}, {(CORNER + 1000).tolist()}]\ncells = [10, 10]\n"
MAPPED_BOX = BOX + 'crs = "EPSG:32633"\n'
AQUIFER = "[aquifer]\ntransmissivity = 100\nstorage = 0.1\n"
RAIN = AQUIFER + "recharge = { before = 0, after = 0.001 }\n"
WEST = '[boundary.west]\nlines = "west.gpkg"\nhead = 0\n'
STRIP_TIME = 4 / np.pi**2 * 1000 * np.log(3200 / np.pi**3)
FEET_GRID = 'LOCAL_CS["plant",UNIT["US survey foot",0.304800609601219]]'

pytestmark = pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")


@pytest.fixture(autouse=True)
def _layers(tmp_path):
    write_layer(tmp_path / "outline.gpkg", box(0, 0, 1000, 1000))
    write_layer(tmp_path / "west.gpkg", LineString([(0, 0), (0, 1000)]))


def warned(result, words):
    return any(words in warning for warning in result.summary["warnings"])


def flow(result, name="west"):
    return result.summary["boundaries"][name]["flow_change"]


@pytest.fixture
def pumped(tmp_path, run_case):
    def run(header, value, more=""):
        x, y = CORNER + 500
        (tmp_path / "wells.csv").write_text(f"name,x,y,{header}\na,{x},{y},-10\n")
        rate = f"{{ before = 0, after = {{ {value} }}{more} }}"
        well = f'[well.w]\npoints = "wells.csv"\nrate = {rate}'
        return run_case(MAPPED_BOX + AQUIFER + WEST + well)

    return run


@pytest.mark.parametrize(
    ("header", "value", "expected"),
    [
        ("Q (L/s)", 'column = "Q"', 864),
        ("Q (L/s)", 'column = "Q", unit = "l/s"', 864),
        ("Q [m3/h]", 'column = "q", factor = -1', -240),
        ("Q_gpm", 'column = "Q_gpm"', 54.50993),
        ("Q_m3_h", 'column = "Q_m3_h"', 240),
        ("Q_lps", 'column = "Q_lps"', 864),
        ("Q (in L/s)", 'column = "Q"', 864),
        ("Q_lpm", 'column = "Q_lpm"', 14.4),
        ("gpm", 'column = "gpm"', 54.50993),
        ("Q_m3_h-1", 'column = "Q_m3_h-1"', 240),
        ("Q_l_per_s", 'column = "Q_l_per_s"', 864),
        ("Q_acre_ft_yr", 'column = "Q_acre_ft_yr"', 12334.818 / 365.25),
        ("Q_imp_gal_d", 'column = "Q_imp_gal_d", unit = "imperial_gallon/d"', 0.0454609),
        ("Q_north", 'column = "Q_north"', 10),
        ("Q (2020)", 'column = "Q", unit = "L/s"', 864),
    ],
)
def test_the_unit_in_a_columns_name_counts(pumped, header, value, expected):
    assert flow(pumped(header, value)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "header",
    [
        "Q_imp_gal_d",
        "Q_million_gal_d",
        "Q_Mio_m3_a",
        "Q_1e-3_m3_s",
        "Q_gpm_2020",
        "Q_cms",
        "Q_ml_d",
    ],
)
def test_a_unit_that_is_only_half_understood_is_not_applied(pumped, header):
    result = pumped(header, f'column = "{header}"')
    assert warned(result, "no known unit")
    assert flow(result) == pytest.approx(10)


def test_a_columns_unit_that_is_in_doubt(pumped):
    assert warned(pumped("Q_gpm", 'column = "Q_gpm"', ', unit = "L/s"'), "not in the change's")
    assert warned(pumped("Q (2020)", 'column = "Q"'), "no known unit")
    assert warned(pumped("Q (L/s)", 'column = "Q", factor = 86.4'), "and then multiplied")
    with pytest.raises(rtfem.InputError, match="file says 'L/s' and the case says 'gpm'"):
        pumped("Q (L/s)", 'column = "Q", unit = "gpm"')
    with pytest.raises(rtfem.InputError, match="wrong unit"):
        pumped("Q (m3)", 'column = "Q"')


@pytest.mark.parametrize("mark", [-999, -32768, -99999, 65535])
def test_a_rasters_own_unit_and_undeclared_gaps(tmp_path, run_case, mark):
    rain = np.full((50, 50), 365.25)
    rain[20, 20] = mark
    with rasterio.open(write_raster(tmp_path / "rain.tif", rain, 20), "r+") as raster:
        raster.units = ["mm/year"]
    recharge = 'recharge = { before = 0, after = { raster = "rain.tif" } }\n'
    assert flow(run_case(MAPPED_BOX + AQUIFER + recharge + WEST)) == pytest.approx(-1000)


def test_a_vertical_datum_gives_its_unit_to_heights_alone(tmp_path, run_case):
    write_raster(tmp_path / "a.tif", np.full((10, 10), 100.0), 100, crs="EPSG:32633+8228")  # feet
    aquifer = '[aquifer]\ntransmissivity = { raster = "a.tif" }\nstorage = 0.1\n'
    head = '[boundary.xmin]\nhead = { before = 0, after = { raster = "a.tif" } }\n'
    summary = run_case(MAPPED_BOX + aquifer + head).summary
    assert summary["largest_head_change"] == pytest.approx(30.48)
    slowest = 4 / np.pi**2 * 1000 * np.log(400 / np.pi)
    assert summary["response_time"]["max"] == pytest.approx(slowest, rel=5e-3)


@pytest.mark.parametrize("mesh", [SITE, MAPPED_BOX])
@pytest.mark.parametrize(("width", "is_lost"), [(10, True), (200, False)])
def test_a_dyke_in_a_geological_map(tmp_path, run_case, mesh, width, is_lost):
    edges = [-400, 0, 500, 500 + width, 1000]
    units = [box(a, 0, b, 1000) for a, b in pairwise(edges)]
    write_layer(tmp_path / "map.gpkg", units, T=[7, 100, 0.1, 100])
    zone = '[zone.map]\npolygons = "map.gpkg"\ntransmissivity = { column = "T" }\n'
    result = run_case(mesh + RAIN + WEST + zone)
    assert warned(result, "narrower than the cells") == is_lost
    assert len(result.summary["warnings"]) == is_lost


def test_three_ranks_find_the_same_lost_polygons(tmp_path, run_case):
    units = [box(a, 0, b, 1000) for a, b in pairwise([0, 500, 510, 1000])]
    write_layer(tmp_path / "map.gpkg", units, T=[100, 0.1, 100])
    write_layer(tmp_path / "lakes.gpkg", [box(100, 100, 300, 300), box(795, 795, 805, 805)])
    serial = run_case(
        f'{MAPPED_BOX}{RAIN}[boundary.lakes]\npolygons = "lakes.gpkg"\nhead = 0\n'
        '[zone.map]\npolygons = "map.gpkg"\ntransmissivity = { column = "T" }\n'
    ).summary["warnings"]
    printed = cli("check", tmp_path / "case.toml", ranks=3).stdout
    assert len(serial) == printed.count("Warning") == 2
    assert all(warning in printed for warning in serial)


@pytest.mark.parametrize("order", [1, -1])
def test_a_lens_drawn_on_a_background_counts(tmp_path, run_case, order):
    units = [box(0, 0, 1000, 1000), box(200, 200, 600, 700)][::order]
    write_layer(tmp_path / "map.gpkg", units, R=[0, 0.001][::order])
    zone = (
        '[zone.map]\npolygons = "map.gpkg"\nrecharge = { before = 0, after = { column = "R" } }\n'
    )
    result = run_case(SITE + AQUIFER + WEST + zone)
    assert flow(result) == pytest.approx(-200)
    assert warned(result, "overlap")


def test_a_pond_between_the_midpoints_of_cells(tmp_path, run_case):
    write_layer(tmp_path / "lakes.gpkg", [box(100, 100, 300, 300), box(795, 795, 805, 805)])
    lakes = '[boundary.lakes]\npolygons = "lakes.gpkg"\nhead = 0\n'
    assert warned(run_case(MAPPED_BOX + RAIN + lakes), "holds no cell's midpoint near (452")


@pytest.mark.parametrize(("size", "is_short"), [(100, True), (15, False)])
def test_ditches_side_by_side(tmp_path, run_case, size, is_short):
    write_layer(tmp_path / "d.gpkg", [LineString([(x, 0), (x, 1000)]) for x in (500, 520)])
    ditches = f'[boundary.d]\nlines = "d.gpkg"\nsize = {size}\ninflow = {{ before = 0, after = 1 }}'
    result = run_case(SITE + AQUIFER + WEST + ditches)
    assert flow(result) == pytest.approx(-1000 if is_short else -2000, rel=0.01)
    assert warned(result, "50% shorter") == is_short


@pytest.mark.parametrize("mesh", [SITE, MAPPED_BOX])
def test_lines_of_a_polygon_are_its_shore(tmp_path, run_case, mesh):
    write_layer(tmp_path / "lake.gpkg", box(300, 300, 700, 700))
    lake = '[boundary.lake]\nlines = "lake.gpkg"\ninflow = { before = 0, after = 0.1 }'
    assert flow(run_case(mesh + AQUIFER + WEST + lake)) == pytest.approx(-160)
    with pytest.raises(rtfem.InputError, match="holds lines, not polygons"):
        run_case(mesh + RAIN + WEST.replace("lines", "polygons"))


def test_a_sea_beside_the_outline(tmp_path, run_case):
    sea, case = box(-900, -200, 0, 1200), SITE + RAIN + '[boundary.sea]\nhead = 0\npolygons = "{}"'
    write_layer(tmp_path / "sea.gpkg", sea)
    result = run_case(case.replace("{}", "sea.gpkg"))
    assert result.summary["response_time"]["max"] == pytest.approx(STRIP_TIME, rel=5e-3)
    write_layer(tmp_path / "bay.gpkg", sea.union(box(0, 400, 300, 600)))
    assert warned(run_case(case.replace("{}", "bay.gpkg")), "only borders the site")


def test_feet_are_not_taken_for_metres(tmp_path, run_case):
    write_layer(tmp_path / "plant.shp", box(0, 0, 1000, 1000), crs=FEET_GRID)
    case = SITE.replace("outline.gpkg", "plant.shp") + RAIN + "[boundary.outline]\nhead = 0\n"
    write_layer(tmp_path / "bank.gpkg", LineString([(0, 0), (0, 1000)]), crs="EPSG:2229")
    for text, name in ((case, "outline"), (BOX + RAIN + WEST.replace("west.", "bank."), "west")):
        with pytest.raises(rtfem.InputError, match="counts in ft"):
            run_case(text)
        assert flow(run_case('[units]\nlength = "ft"\n' + text), name) == pytest.approx(-1000)


def test_local_coordinates_in_geojson(tmp_path, run_case):
    (tmp_path / "plot.geojson").write_text(
        '{"type": "Polygon", "coordinates": [[[0, 0], [200, 0], [200, 80], [0, 80], [0, 0]]]}'
    )
    rest = f"\nsize = 20\n{RAIN}[boundary.outline]\nhead = 0"
    with pytest.raises(rtfem.InputError, match="spans 80° of latitude"):
        run_case('[mesh]\noutline = "plot.geojson"' + rest)
    result = run_case('[mesh]\noutline = { file = "plot.geojson", crs = "none" }' + rest)
    assert flow(result, "outline") == pytest.approx(-16)


def test_marks_of_no_value_and_features_of_several_points(tmp_path, run_case):
    write_layer(tmp_path / "field.gpkg", MultiPoint([(300, 300), (600, 600)]), Q=[-5], bad=[-9999])
    well = '[well.w]\npoints = "field.gpkg"\nrate = { before = 0, after = { column = "Q" } }'
    assert warned(run_case(SITE + AQUIFER + WEST + well), "not shared")
    with pytest.raises(rtfem.InputError, match="a mark such as -9999"):
        run_case(SITE + AQUIFER + WEST + well.replace('"Q"', '"bad"'))


def test_layers_say_how_a_river_and_a_zone_are_taken(run_case):
    solid = (
        f"{SITE}top = 20\n[layer.sand]\nbottom = 0\nconductivity = 5\nstorage = 0.005\n"
        "[boundary.top]\nrecharge = { before = 0, after = 0.001 }\n"
        f"{WEST}conductance = 1\n"
    )
    assert warned(run_case(solid), "for each unit of area")
    assert not run_case(solid + "full_depth = true").summary["warnings"]
    with pytest.raises(rtfem.InputError, match="a layer has that name"):
        run_case(solid + '[zone.sand]\nwhere = "x > 452500"\nstorage = 0.01')


def strip_file(path, west, corner=(0, 0), scale=1):
    """Four triangles, 100 by 100, whose west side has these three x."""
    points = np.column_stack([[*west, 100, 100, 100], [0, 50, 100] * 2]) * scale + corner
    cells = [[0, 3, 4], [0, 4, 1], [1, 4, 5], [1, 5, 2]]
    meshio.write_points_cells(path, np.pad(points, ((0, 0), (0, 1))), [("triangle", cells)])


@pytest.mark.parametrize("off", [0.0, 0.01])
def test_a_side_that_is_out_of_true(tmp_path, run_case, off):
    strip_file(tmp_path / "m.vtu", [0, 0, off])
    result = run_case(f'[mesh]\nfile = "m.vtu"\n{RAIN}[boundary.xmin]\nhead = 0')
    assert warned(result, "slopes away") == bool(off)


def test_a_mesh_in_degrees(tmp_path):
    strip_file(tmp_path / "m.vtu", [0.0] * 3, corner=(9, 45), scale=1e-4)
    assert "longitude and latitude" in rtfem.read_mesh(tmp_path / "m.vtu").warnings[0]
    strip_file(tmp_path / "m.vtu", [0.0] * 3, scale=1e-4)
    assert not rtfem.read_mesh(tmp_path / "m.vtu").warnings
