"""Whole runs on public files, and on a site from GIS layers whose answer is known."""

import json

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from launch import ROOT, cli
from models import values
from scipy import integrate, optimize, special

import rtfem

pytestmark = pytest.mark.filterwarnings("ignore::rtfem.base.errors.ResultWarning")

CASES = {
    "geolayers": """
        [mesh]
        file = "DATA/meshes/msh41_geolayers_2d/geolayers_2d.msh"
        [aquifer]
        transmissivity = [1, 0.1]
        storage = 1e-4
        [zone.SedimentLayer2]
        transmissivity = 1e-3
        [zone.RockBed]
        transmissivity = 1e-2
        [boundary.Left]
        head = 0
        [boundary.Top]
        inflow = { before = 0, after = "1 mm2/s" }
        """,
    "terrain": """
        [mesh]
        file = "DATA/meshes/msh41_terrain_tets/geoterrain_3d.msh"
        [zone.DomainVolume]
        conductivity = 0.5
        storage = 0.2
        [boundary.TopSouthLine]
        head = 0
        conductance = 2
        [boundary.WestSurface]
        head = 0
        [boundary.TopSurface]
        recharge = { before = 0, after = "300 mm/year" }
        """,
    "sagehen": """
        [mesh]
        outline = "DATA/gis/sagehen/sagehen_basin.shp"
        size = 150
        [aquifer]
        conductivity = { raster = "DATA/gis/sagehen/ksat.img", unit = "um/s", fill_distance = 400 }
        thickness = 60
        storage = 0.08
        recharge = { before = "350 mm/year", after = "300 mm/year" }
        [boundary.streams]
        lines = "DATA/gis/sagehen/sagehen_nhd.shp"
        size = 60
        head = { raster = "DATA/gis/sagehen/dem_30m.img" }
        conductance = 5
        """,
    "class_aquifer": """
        [mesh]
        outline = "DATA/gis/class_aquifer/active_area.shp"
        holes = "DATA/gis/class_aquifer/inactive_area.shp"
        size = 150
        [aquifer]
        conductivity = { raster = "DATA/gis/class_aquifer/aquifer_k.asc", unit = "m/s" }
        top = { raster = "DATA/gis/class_aquifer/aquifer_top.asc" }
        bottom = { raster = "DATA/gis/class_aquifer/aquifer_bottom.asc" }
        storage = 0.2
        recharge = "1.6e-9 m/s"
        [boundary.river]
        lines = "DATA/gis/class_aquifer/Flowline_river.shp"
        head = { expression = "11 + 9*y/10000" }
        conductance = "2e-4 m/s"
        [well.supply]
        points = "DATA/gis/class_aquifer/pumping_well_locations.shp"
        rate = { before = 0, after = { column = "Q", unit = "m3/s" } }
        """,
    "pleasant_lake": """
        [mesh]
        outline = "DATA/gis/pleasant_lake/pleasant_bbox.shp"
        size = 300
        top = { raster = "DATA/gis/pleasant_lake/dem40m.tif" }
        [aquifer]
        conductivity = [25, 25, 2.5]
        storage = 1e-5
        [layer.upper]
        bottom = { raster = "DATA/gis/pleasant_lake/botm0.tif" }
        storage = 5e-3
        [layer.middle]
        bottom = { raster = "DATA/gis/pleasant_lake/botm1.tif" }
        conductivity = [2, 2, 0.02]
        [layer.lower]
        bottom = { raster = "DATA/gis/pleasant_lake/botm2.tif" }
        [layer.bedrock]
        bottom = { raster = "DATA/gis/pleasant_lake/botm3.tif" }
        conductivity = [3, 3, 0.1]
        [boundary.lakes]
        polygons = "DATA/gis/pleasant_lake/all_lakes.shp"
        head = { raster = "DATA/gis/pleasant_lake/dem40m.tif" }
        conductance = 0.01
        [boundary.rivers]
        lines = "DATA/gis/pleasant_lake/NHDFlowline.shp"
        head = { raster = "DATA/gis/pleasant_lake/dem40m.tif" }
        conductance = 5
        [boundary.top]
        recharge = "230 mm/year"
        [well.irrigation]
        points = "DATA/gis/pleasant_lake/csls_sources_wu_pts.shp"
        depth = [15, 40]
        rate = { before = 0, after = -300 }
        """,
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_one_short_case_on_one_and_two_ranks(name, public_data, tmp_path, run_case):
    serial = run_case(CASES[name].replace("DATA", str(public_data))).summary
    cli("solve", "case.toml", ranks=2, cwd=tmp_path)
    parallel = json.loads((tmp_path / "case_results/summary.json").read_text())
    assert (parallel["ranks"], parallel["factorisations"], serial["factorisations"]) == (2, 1, 1)
    assert parallel["response_time"]["max"] == pytest.approx(
        serial["response_time"]["max"], rel=1e-6
    )
    assert parallel["status"]["ok"] > 0.9 * parallel["dofs"]
    assert len(parallel["warnings"]) == len(serial["warnings"])
    flows = [entry["flow_change"] for entry in parallel["boundaries"].values()]
    assert abs(parallel["water_balance"]["residual"]) < 1e-8 * np.abs(flows).sum()
    mapped = (tmp_path / "case_results/response_time.tif").exists()
    assert mapped == (name in ("sagehen", "pleasant_lake"))


def test_every_public_mesh_solves(public_data):
    """A step of the outer head spreads to every node, and leakage gives an upper bound in time."""
    parts = ("_point.vtu", "_circle_line.vtu", "sf.vtu")  # boundaries of other meshes
    files = [
        path
        for path in sorted((public_data / "meshes").glob("*/*"))
        if path.suffix in (".msh", ".vtu") and not path.name.endswith(parts)
    ]
    assert len(files) == 20
    for path in files:
        mesh = rtfem.read_mesh(path)
        size = np.ptp(mesh.domain.geometry.x, axis=0).max()
        step = rtfem.Change(0, 1)
        aquifer = rtfem.Aquifer(diffusivity=size**2, leakance=1, leakage_head=step)
        model = rtfem.Model(mesh, aquifer, boundaries={"outline": rtfem.LeakyHead(step, size)})
        result = rtfem.solve(model)
        assert values(result.head_change) == pytest.approx(1), path.name
        assert 0 < result.summary["response_time"]["max"] < np.log(100), path.name


def test_coefficients_from_feflows_arrays(public_data, run_case):
    result = run_case(f"""
        [mesh]
        file = "{public_data}/meshes/feflow_2layers/2layers_model.vtu"
        [aquifer]
        conductivity = [{{ field = "P_CONDX" }}, {{ field = "P_CONDY" }}, {{ field = "P_CONDZ" }}]
        storage = {{ field = "P_COMP" }}
        [boundary.xmin]
        head = {{ before = 0, after = 1 }}
        [boundary.xmax]
        head = 0
        """)
    # Four by four cells of 10 m in each layer, and a gradient of 1 m in 40.
    through = result.mesh.arrays["P_CONDX"].values.sum() * 1000 / 40**2
    assert result.summary["boundaries"]["xmin"]["flow_change"] == pytest.approx(through)


def test_texas_hill_beside_a_leaky_aquifer(public_data, run_case):
    """The model matches Hantush; the readings do not, and the summary reports both as they are."""
    points = "\n".join(
        f'r{feet} = {{ at = [{feet * 0.3048}, 0], series = {{ time_unit = "day", initial_head = 0, '
        f'file = "{public_data}/series/texas_hill/texas{feet}.txt" }} }}'
        for feet in (40, 80, 160)
    )
    summary = run_case(f"""
        [mesh]
        file = "{ROOT}/meshes/well.geo"
        degree = 2
        [aquifer]
        transmissivity = 3423
        storage = 3.25e-3
        leakance = {1 / 43.88}
        [well.pumped]
        at = [0, 0]
        rate = {{ before = 0, after = -24464 }}
        [observe]
        {points}
        """).summary
    modelled = [point["response_time"] for point in summary["points"].values()]
    measured = [point["measured"]["response_time"] for point in summary["points"].values()]
    assert modelled == pytest.approx(
        [hantush_time(feet * 0.3048) for feet in (40, 80, 160)], rel=2e-3
    )
    assert np.divide(measured, modelled) - 1 == pytest.approx([0.26, -0.19, -0.46], abs=0.02)


def hantush_time(radius):
    ratio = radius / np.sqrt(3423 * 43.88)

    def remaining(time):
        tail = integrate.quad(
            lambda s: np.exp(-s - ratio**2 / (4 * s)) / s, time / (3.25e-3 * 43.88), np.inf
        )
        return tail[0] / (2 * special.k0(ratio))

    return optimize.brentq(lambda time: remaining(time) - 0.01, 0.01, 2)


def test_a_round_island_from_gis_layers(tmp_path, run_case):
    """An outline in degrees, K from a raster in UTM and a point from a table, against Bessel."""
    centre, utm = np.array([500_000.0, 5_000_000.0]), "EPSG:32632"
    to_degrees = pyproj.Transformer.from_crs(utm, "EPSG:4326", always_xy=True)
    coast = shapely.transform(
        shapely.Point(centre).buffer(1000, quad_segs=500), to_degrees.transform, interleaved=False
    )
    (tmp_path / "island.geojson").write_text(shapely.to_geojson(coast))
    lon, lat = to_degrees.transform(*(centre + np.array([300, 400])))
    (tmp_path / "points.csv").write_text(f"name,lon,lat\nhalfway,{lon!r},{lat!r}\n")
    corner = rasterio.Affine(20, 0, centre[0] - 1200, 0, -20, centre[1] + 1200)
    with rasterio.open(
        tmp_path / "k.tif", "w", "GTiff", 120, 120, 1, utm, corner, "float32"
    ) as file:
        file.write(np.full((1, 120, 120), 1e-4, "float32"))
    result = run_case("""
        [mesh]
        outline = "island.geojson"
        size = 50
        [aquifer]
        conductivity = { raster = "k.tif", unit = "m/s" }
        thickness = 25
        storage = 0.1
        recharge = { before = 0, after = "1 mm/day" }
        [boundary.outline]
        head = 0
        [observe]
        seen = { points = "points.csv" }
        """)
    zeros = special.jn_zeros(0, 500)

    def exact(radius):
        weights = special.j0(zeros * radius) / (zeros**3 * special.j1(zeros))
        left = lambda t: weights @ np.exp(-2160e-6 * zeros**2 * t) / weights.sum() - 0.01  # noqa: E731
        return optimize.brentq(left, 10, 1e4)

    assert result.at("seen.halfway")["response_time"] == pytest.approx(exact(0.5), rel=5e-3)
    assert result.at("seen.halfway")["head_change"] == pytest.approx(750 / 864, rel=5e-3)
    result.write(tmp_path / "out", report=False)
    with rasterio.open(tmp_path / "out/response_time.tif") as file:
        assert file.crs.to_epsg() == 32632
        assert next(file.sample([centre]))[0] == pytest.approx(exact(0), rel=5e-3)
