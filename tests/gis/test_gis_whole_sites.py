"""The demo site on one and two ranks, and three public sites."""

import pickle
from pathlib import Path

import gis_on_ranks
import launch
import numpy as np
import pytest
import rasterio
from gis_files import edges_and_angles, measure, measures, sampled

from rtfem.base.errors import InputError
from rtfem.gis.column import Column
from rtfem.gis.layer import Layer
from rtfem.gis.layered import layered_mesh
from rtfem.gis.points import read_points
from rtfem.gis.raster import Raster
from rtfem.gis.site import site_mesh
from rtfem.mesh.locate import locate


def test_two_ranks_give_the_same_meshes_values_maps_and_refusals(tmp_path):
    launch.python(launch.ROOT / "demos/site/make_layers.py", tmp_path)
    with rasterio.open(tmp_path / "conductivity.tif") as raster:
        values, profile = raster.read(1), raster.meta
    values[60:121, 200:] = np.nan
    with rasterio.open(tmp_path / "gappy.tif", "w", **profile) as raster:
        raster.write(values, 1)

    serial, (messages,) = gis_on_ranks.survey(tmp_path)
    run = launch.python(Path(gis_on_ranks.__file__), tmp_path, ranks=2)
    parallel, on_each_rank = pickle.loads((tmp_path / "survey.pickle").read_bytes())
    assert run.stdout + run.stderr == ""
    assert len(messages[0]) == 4
    assert on_each_rank == [messages, messages]
    assert serial.keys() == parallel.keys()
    for name, values in serial.items():
        tolerance = 1e-6 if "map" in name else 1e-12
        np.testing.assert_allclose(parallel[name], values, rtol=tolerance, err_msg=name)
    assert np.array_equal(serial["2 brook again"], serial["2 brook"])
    assert np.array_equal(serial["2 clay again"], serial["2 clay"])


def test_sagehen(public_data):
    folder = public_data / "gis/sagehen"
    streams = Layer(folder / "sagehen_nhd.shp", size=80)
    mesh = site_mesh(folder / "sagehen_basin.shp", 200, boundaries={"streams": streams})
    assert measure(mesh) == pytest.approx(27.7e6, rel=0.005)
    assert edges_and_angles(mesh)[1].min() > 20
    assert mesh.warnings == ()
    for name, low, high in [
        ("ksat.img", 4.6, 87.9),
        ("dem_30m.img", 1921, 2664),
        ("prcp.tif", 3.39, 5.45),
    ]:
        reach = 500 if name == "ksat.img" else None
        values = sampled(Raster(folder / name, fill_distance=reach), mesh, averaged=True)[0]
        assert low < values.min() < values.max() < high
    with pytest.raises(InputError, match=r"ksat\.img has no data at"):  # its gaps are wide
        sampled(Raster(folder / "ksat.img"), mesh, averaged=True)
    values, points, _ = sampled(Raster(folder / "dem_30m.img"), mesh)
    with rasterio.open(folder / "dem_30m.img") as raster:
        assert values[::20] == pytest.approx(np.ravel([*raster.sample(points[::20, :2])]), abs=5)


def test_class_aquifer(public_data):
    folder = public_data / "gis/class_aquifer"
    river, wells = folder / "Flowline_river.shp", folder / "pumping_well_locations.shp"
    mesh = site_mesh(
        folder / "active_area.shp",
        200,
        holes=folder / "inactive_area.shp",
        boundaries={"river": river},
        wells=[wells],
    )
    assert measure(mesh) == pytest.approx(44_013_774, rel=0.001)  # the file's own Shape_Area
    assert edges_and_angles(mesh)[1].min() > 20
    assert (mesh.crs, mesh.warnings) == (None, ())
    assert read_points(wells, mesh).numbers("q").sum() == pytest.approx(-0.02205)
    assert (sampled(Column(river, "stage"), mesh)[0] == 20.5).all()
    k, _, warnings = sampled(Raster(folder / "aquifer_k.asc"), mesh, averaged=True, conducts=True)
    assert 4.0e-6 < k.min() < k.max() < 1.6e-4
    assert "no data under parts" in warnings[0]
    top, bottom = (Raster(folder / f"aquifer_{name}.asc") for name in ("top", "bottom"))
    with rasterio.open(top.path) as upper, rasterio.open(bottom.path) as lower:
        thickness = (upper.read(1, masked=True) - lower.read(1, masked=True)).mean()
    volume = measure(layered_mesh(mesh, top, {"aquifer": bottom}))
    assert volume == pytest.approx(44_013_774 * thickness, rel=0.02)


def test_pleasant_lake(public_data):
    folder = public_data / "gis/pleasant_lake"
    wells = folder / "csls_sources_wu_pts.shp"
    plan = site_mesh(
        folder / "pleasant_bbox.shp",
        400,
        boundaries={
            "lake": Layer(folder / "all_lakes.shp", size=60, where={"HYDROID": 600059060}),
            "rivers": Layer(folder / "NHDFlowline.shp", size=150),
        },
        wells=[wells],
    )
    assert measure(plan) == pytest.approx(7200 * 6800)
    assert measure(plan, "lake") == pytest.approx(553_068, rel=0.01)
    assert edges_and_angles(plan)[1].min() > 20
    assert locate(plan, read_points(wells, plan).coordinates).inside.sum() == 18
    assert len(read_points(folder / "uwsp_heads.csv", plan)) > 5

    layers = {f"layer {k}": Raster(folder / f"botm{k}.tif") for k in range(4)}
    mesh = layered_mesh(plan, Raster(folder / "dem40m.tif"), layers)
    with rasterio.open(folder / "botm3.tif") as raster:
        base = raster.read(1, window=raster.window(552200, 387000, 559400, 393800)).mean()
    land = sampled(Raster(folder / "dem40m.tif"), plan, averaged=True)[0] @ measures(plan)
    assert measure(mesh) == pytest.approx(land - base * 7200 * 6800, rel=0.005)
    assert measures(mesh).min() > 0.1
