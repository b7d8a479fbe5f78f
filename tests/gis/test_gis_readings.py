"""Every run says how it read each file."""

import json
import warnings

import meshio
import numpy as np
import pytest
import rasterio
from gis_files import CORNER, UTM, pixel_centres, write_layer, write_raster
from launch import cli
from shapely import LineString, box

import rtfem
from rtfem.base.readings import Reading
from rtfem.model.readings import model_readings

ZONE = "WGS 84 / UTM zone 33N"
CASE = """
[mesh]
outline = "gis/outline.gpkg"
size = 100
[aquifer]
transmissivity = { raster = "gis/t.tif" }
storage = 0.1
recharge = { before = 0, schedule = "rain.csv" }
[boundary.river]
lines = "gis/river.shp"
head = { column = "stage_ft" }
[well.field]
points = { file = "wells.csv", crs = "EPSG:32633" }
rate = { before = 0, after = { column = "Q", factor = -1 } }
"""


@pytest.fixture
def site(tmp_path):
    (tmp_path / "gis").mkdir()
    write_layer(tmp_path / "gis/outline.gpkg", box(0, 0, 1000, 600))
    reaches = [LineString([(0, y), (0, y + 300)]) for y in (0, 300)]
    write_layer(tmp_path / "gis/river.shp", reaches, to="EPSG:4326", stage_ft=[30.0, 31.0])
    x = pixel_centres(20, 8, 100.0)[0]
    values = np.select([x < 600, x < 1500], [4.0, 8.0], 99)  # the last lies beyond the site
    path = write_raster(tmp_path / "gis/t.tif", values, 100, corner=CORNER - 100)
    with rasterio.open(path, "r+") as raster:
        raster.update_tags(units="m2/h")
    x, y = CORNER + 300
    (tmp_path / "wells.csv").write_text(f"x,y,Q (L/s)\n{x},{y},2\n{x + 300},{y},5\n")
    (tmp_path / "rain.csv").write_text("time (day),recharge (mm/day)\n0,0\n10,1\n")
    (tmp_path / "case.toml").write_text(CASE)
    return tmp_path


def test_a_case_on_one_rank_and_on_two(site):
    cli("solve", site / "case.toml", "--out", site / "out", "--no-report", ranks=2)
    case = rtfem.read_case(site / "case.toml")
    readings = rtfem.solve(case.model, **case.options).summary["readings"]
    assert readings == json.loads((site / "out/summary.json").read_text())["readings"]
    found = {reading["key"]: Reading(**reading) for reading in readings}
    assert len(found) == len(readings)
    assert found.pop("aquifer.recharge.schedule").unit == "mm/day"
    moved = f"WGS 84, reprojected to {ZONE}"
    in_name = "the column's name"
    assert list(found.values()) == [
        Reading(
            key="mesh.outline", file="gis/outline.gpkg", part="layer 'outline', 1 polygon", crs=ZONE
        ),
        Reading(key="boundary.river", file="gis/river.shp", part="2 lines", crs=moved),
        Reading(
            key="aquifer.transmissivity",
            file="gis/t.tif",
            unit="m2/h",
            unit_source="the tag `units`",
            crs=ZONE,
            low=4,
            high=8,
        ),
        Reading(
            key="boundary.river.head",
            file="gis/river.shp",
            part="column 'stage_ft'",
            unit="ft",
            unit_source=in_name,
            crs=moved,
            low=30,
            high=31,
        ),
        Reading(
            key="well.field.points",
            file="wells.csv",
            part="coordinates 'x' and 'y', 2 points",
            crs=ZONE,
        ),
        Reading(
            key="well.field.rate.after",
            file="wells.csv",
            part="column 'Q (L/s)'",
            unit="L/s",
            unit_source=in_name,
            sign="multiplied by -1",
            low=2,
            high=5,
        ),
    ]


def test_python_names_a_unit_that_it_does_not_convert(site):
    mesh = rtfem.site_mesh(site / "gis/outline.gpkg", 200)
    held = {"outline": rtfem.FixedHead(rtfem.Change(0, 1))}

    def solved(factor):
        aquifer = rtfem.Aquifer(
            transmissivity=rtfem.Raster(site / "gis/t.tif", factor=factor), storage=0.1
        )
        with warnings.catch_warnings(action="ignore"):
            return rtfem.solve(rtfem.Model(mesh, aquifer, boundaries=held)).summary

    (warning,) = solved(1)["warnings"]
    assert "states the unit 'm2/h'" in warning
    assert "factor=24" in warning
    summary = solved(24)
    assert (summary["warnings"], summary["readings"][1]["sign"]) == ([], "multiplied by 24")


def test_mesh_files_and_surfaces(site):
    points = np.array([[0, 0, 0], [900, 0, 0], [0, 500, 0], [900, 500, 0.0]]) + np.append(CORNER, 0)
    cells = [("triangle", [[0, 1, 2], [1, 3, 2]])]
    meshio.write_points_cells(site / "m.vtu", points, cells, cell_data={"K": [[2.0, 3.0]]})
    plan = rtfem.with_crs(rtfem.read_mesh(site / "m.vtu"), UTM)
    solid = rtfem.layered_mesh(plan, rtfem.Raster(site / "gis/t.tif"), {"sand": 0})
    aquifer = rtfem.Aquifer(conductivity=rtfem.MeshField("K"), storage=1e-4)
    file, top, array = model_readings(rtfem.Model(solid, aquifer))
    assert (file.key, file.part[:31]) == ("mesh.file", "2 triangle cells, x from 452000")
    assert (top.key, top.low, top.high) == ("mesh.top", 4, 8)
    assert (array.file, array.part, array.low, array.high) == (file.file, "cell array 'K'", 2, 3)
