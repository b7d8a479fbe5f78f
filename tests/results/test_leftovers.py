"""What earlier runs and other programs leave behind does no harm."""

import os

import h5py
import numpy as np
import pytest
import rasterio
from launch import python

import rtfem


def solved(transmissivity):
    mesh = rtfem.with_crs(rtfem.box_mesh([[5e5, 5e6], [5e5 + 1000, 5e6 + 1000]], 4), "EPSG:32633")
    aquifer = rtfem.Aquifer(transmissivity=transmissivity, storage=0.1)
    held = {"xmin": rtfem.FixedHead(rtfem.Change(0, 1))}
    return rtfem.solve(rtfem.Model(mesh, aquifer, boundaries=held))


@pytest.mark.parametrize("pyramids", ["TIFF_USE_OVR", "USE_RRD"])
@pytest.mark.parametrize("whole_folder", [False, True])
def test_a_gis_shows_the_new_map_when_zoomed_out(tmp_path, whole_folder, pyramids):
    path = tmp_path / "response_time.tif"

    def write(result):
        if whole_folder:
            result.write(tmp_path, report=False)
        else:
            result.write_geotiff(path, "response_time", cell_size=10)

    write(solved(10))
    with rasterio.open(path) as raster:
        raster.stats()
    with rasterio.Env(**{pyramids: True}), rasterio.open(path, "r+") as raster:
        raster.build_overviews([4])
    path.with_suffix(".qml").write_text("the user's style")
    write(solved(1000))
    with rasterio.open(path) as raster:
        greatest = np.nanmax(raster.read(1))
        assert np.nanmax(raster.read(1, out_shape=(25, 25))) == pytest.approx(greatest, rel=0.01)
        assert raster.stats()[0].max == pytest.approx(greatest)
    assert path.with_suffix(".qml").exists()


def test_a_result_opens_while_a_notebook_has_its_file_open(tmp_path):
    result = solved(10)
    result.write(tmp_path, report=False)
    with h5py.File(tmp_path / "fields.h5"):
        assert rtfem.load(tmp_path).summary["response_time"] == result.summary["response_time"]


@pytest.mark.slow
def test_libraries_that_are_cut_short_are_compiled_again(tmp_path):
    script = "from results.test_leftovers import solved; print(solved(10).summary['response_time'])"
    first = python("-c", script, env={"XDG_CACHE_HOME": str(tmp_path)}).stdout
    empty, *others = tmp_path.glob("rtfem/*.so")
    os.truncate(empty, 0)
    for library in others:
        os.truncate(library, library.stat().st_size // 3)
    assert others
    assert python("-c", script, env={"XDG_CACHE_HOME": str(tmp_path)}).stdout == first
