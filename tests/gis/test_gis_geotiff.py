"""Fields written as GeoTIFF, read back with rasterio."""

import numpy as np
import pytest
import rasterio
from gis_files import CORNER, FAR_CORNER, UTM, write_layer
from pyproj import Transformer
from shapely import box

from rtfem.base.errors import InputError
from rtfem.fem.grid import NodeGrid
from rtfem.fem.space import Space
from rtfem.gis.layered import layered_mesh
from rtfem.gis.regions import with_crs
from rtfem.gis.site import site_mesh
from rtfem.mesh.box import box_mesh
from rtfem.output.geotiff import write_geotiff


def written(path, mesh, degree, formula, **options):
    grid = NodeGrid(Space(mesh, degree))
    x, y, z = grid.to_user(grid.points).T
    values = formula(x - CORNER[0], y - CORNER[1], z)
    write_geotiff(path, grid, values, name="response time", unit="day", **options)
    with rasterio.open(path) as raster:
        x, y = raster.transform @ (np.indices(raster.shape)[::-1] + 0.5)
        return raster.read(1, masked=True), x - CORNER[0], y - CORNER[1], raster


def test_a_quadratic_field_on_a_site_with_a_hole(tmp_path):
    shape = box(0, 0, 1000, 600).difference(box(200, 200, 400, 300))
    mesh = site_mesh(write_layer(tmp_path / "outline.shp", shape), 100)
    image, x, y, raster = written(tmp_path / "map.tif", mesh, 2, lambda x, y, z: 1 + x * y + y**2)
    assert image.shape == (600, 1000)
    assert np.array_equal(image.mask, (abs(x - 300) < 100) & (abs(y - 250) < 50))
    assert np.ma.allclose(image, 1 + x * y + y**2, rtol=1e-6)
    assert raster.crs.to_epsg() == 32633
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert (raster.descriptions, raster.units) == (("response time",), ("day",))


@pytest.mark.parametrize("cell_type", ["triangle", "quadrilateral"])
def test_cells_with_nan_have_no_data(tmp_path, cell_type):
    mesh = box_mesh([CORNER, FAR_CORNER], [10, 6], cell_type=cell_type)
    image, x, y, _ = written(
        tmp_path / "map.tif",
        mesh,
        1,
        lambda x, y, z: np.where(x > 850, np.nan, x - y),
        cell_size=20,
    )
    assert np.array_equal(image.mask, x > 800)
    assert np.ma.allclose(image, x - y, atol=1e-4)


def test_of_a_3d_field_the_top_is_written(tmp_path):
    plan = box_mesh([CORNER, FAR_CORNER], [5, 3])
    mesh = layered_mesh(plan, lambda x: 50 + (x[0] - CORNER[0]) / 10, {"sand": 20, "clay": 0})
    image, x, y, _ = written(
        tmp_path / "map.tif", mesh, 1, lambda x, y, z: np.where(z < 30, np.nan, z + y), cell_size=50
    )
    assert not image.mask.any()
    assert np.ma.allclose(image, 50 + x / 10 + y, rtol=1e-6)


@pytest.mark.parametrize(
    ("crs", "unit", "scale"),
    [("EPSG:2226", "m", 1200 / 3937), (UTM, "ft", 1 / 0.3048), (UTM, "km", 1e-3)],
)
def test_a_map_in_another_unit_than_its_projection_lands_in_its_place(tmp_path, crs, unit, scale):
    mesh = with_crs(box_mesh([CORNER, FAR_CORNER], 2), crs, length_unit=unit)
    raster = written(tmp_path / "map.tif", mesh, 1, lambda x, y, z: x, cell_size=100)[3]
    back = Transformer.from_crs(raster.crs, crs, always_xy=True)
    assert back.transform(*CORNER * scale) == pytest.approx(CORNER, abs=1e-3)


def test_too_many_pixels_are_refused(tmp_path):
    mesh = box_mesh([CORNER, FAR_CORNER], 2)
    with pytest.raises(InputError, match="25 million pixels"):
        written(tmp_path / "map.tif", mesh, 1, lambda x, y, z: x, cell_size=0.001)
    assert list(tmp_path.iterdir()) == []
