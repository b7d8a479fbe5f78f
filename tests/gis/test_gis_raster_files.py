"""What a raster states about its values is used, or named."""

import h5py
import numpy as np
import pytest
import rasterio
import rasterio.shutil
from gis_files import CORNER, FAR_CORNER, UTM, pixel_centres, sampled, write_raster
from pyproj import CRS, Transformer
from pytest import approx
from scipy.io import netcdf_file

import rtfem
from rtfem import InputError, Raster

CASE = f"""[mesh]
box = [{CORNER.tolist()}, {FAR_CORNER.tolist()}]
cells = [10, 6]
crs = "{UTM}"
[boundary.xmin]
head = 0
[aquifer]
storage = 0.1
"""
X, Y = pixel_centres(10, 6, 100.0)


@pytest.fixture(scope="module")
def mesh():
    return rtfem.with_crs(rtfem.box_mesh([CORNER, FAR_CORNER], (10, 6)), UTM)


@pytest.fixture
def in_case(tmp_path):
    """The distinct values that a case takes from a raster, and all its warnings."""

    def read(keys, name="transmissivity"):
        (tmp_path / "case.toml").write_text(f"{CASE}{name} = {{ {keys} }}")
        model = rtfem.read_case(tmp_path / "case.toml").model
        values, _, warnings = sampled(getattr(model.aquifer, name), model.mesh, averaged=True)
        return np.unique(values.round(9)).tolist(), " ".join([*model.warnings, *warnings])

    return read


def edited(path, values, **options):
    return rasterio.open(write_raster(path, values, 100, **options), "r+")


@pytest.mark.parametrize("band", [0, 1])
def test_a_unit_in_a_tag(tmp_path, in_case, band):
    with edited(tmp_path / "t.tif", np.full((6, 10), 1e-3)) as raster:
        raster.update_tags(band, units="m2 s-1")
    assert in_case('raster = "t.tif"') == ([86.4], "")
    # A case that converts by itself is not converted twice.
    for own, value in (("factor = 86400", 86.4), ('unit = "m2/h"', 0.024)):
        values, warnings = in_case(f'raster = "t.tif", {own}')
        assert values == [value]
        assert "the tag `units` says 'm2 s-1'" in warnings
    values, warnings = in_case('raster = "t.tif"', "recharge")
    assert (values, "no unit like m/day" in warnings) == ([1e-3], True)


def test_the_side_files_of_an_ascii_grid(tmp_path, in_case):
    with edited(tmp_path / "t.tif", np.full((6, 10), 2500, np.int16)) as raster:
        raster.scales, raster.units = (0.01,), ("m2/h",)
    rasterio.shutil.copy(tmp_path / "t.tif", tmp_path / "t.asc", driver="AAIGrid")
    assert in_case('raster = "t.asc"') == in_case('raster = "t.tif"') == ([600], "")
    (tmp_path / "t.prj").unlink()
    aside = tmp_path / "t.asc.aux.xml"
    system = f"<PAMDataset><SRS>{CRS(UTM).to_wkt('WKT1_ESRI')}</SRS>"
    aside.write_text(aside.read_text().replace("<PAMDataset>", system))
    assert in_case('raster = "t.asc"') == ([600], "")
    values, warnings = in_case('raster = "t.asc", factor = 0.01')
    assert (values, "applied once" in warnings) == ([25], True)

    write_raster(tmp_path / "top.asc", np.full((6, 10), 100.0), 100)
    (tmp_path / "top.prj").write_text(CRS(f"{UTM}+6360").to_wkt("WKT1_ESRI"))
    assert in_case('raster = "top.asc"', "top") == ([approx(30.48, 1e-5)], "")
    assert in_case('raster = "top.asc", offset = "-48 cm"', "top") == ([approx(30, 1e-5)], "")
    assert in_case('raster = "top.asc"') == ([100], "")


def test_packing_and_direction_in_tags(tmp_path, in_case):
    stored = np.full((6, 10), 200, np.int16)
    stored[3, 3] = -7
    with edited(tmp_path / "t.tif", stored) as raster:
        raster.update_tags(scale_factor=0.1, add_offset=5, _FillValue=-7, positive="down")
    values, warnings = in_case('raster = "t.tif"', "bottom")
    assert (values, "count downward" in warnings) == ([25], True)
    with edited(tmp_path / "t.tif", np.full((6, 10), 25.0)) as raster:
        raster.update_tags(scale_factor=0.1)
    values, warnings = in_case('raster = "t.tif"')
    assert (values, "unpacked already" in warnings) == ([25], True)


def test_classes(tmp_path, in_case):
    with edited(tmp_path / "t.tif", np.where(X < 500, 1, 2).astype(np.uint8)) as raster:
        raster.write_colormap(1, {1: (255, 0, 0), 2: (0, 0, 255)})
    values, warnings = in_case('raster = "t.tif"')
    assert (values, "colour table" in warnings) == ([1, 2], True)
    assert in_case('raster = "t.tif", classes = false') == ([1, 2], "")
    assert in_case('raster = "t.tif", classes = { 1 = 100, 2 = "1 m2/min" }') == ([100, 1440], "")
    with pytest.raises(InputError, match="has the class 2 at the model"):
        in_case('raster = "t.tif", classes = { 1 = 100 }')
    with pytest.raises(InputError, match="a value for each class's number"):
        in_case('raster = "t.tif", classes = { sand = 100 }')


def test_several_bands(tmp_path, in_case):
    with rasterio.open(write_raster(tmp_path / "one.tif", X, 100)) as one:
        profile = {**one.profile, "count": 2}
    with rasterio.open(tmp_path / "t.tif", "w", **profile) as raster:
        raster.write(np.array([0 * X + 10, 0 * X + 20]))
        raster.descriptions = ("sand", "gravel")
    values, warnings = in_case('raster = "t.tif"')
    assert (values, "2 bands (1 'sand', 2 'gravel')" in warnings) == ([10], True)
    assert in_case('raster = "t.tif", band = 1') == ([10], "")
    assert in_case('raster = "t.tif", band = "Gravel"') == ([20], "")
    with pytest.raises(InputError, match="Did you mean 'gravel'"):
        in_case('raster = "t.tif", band = "gravle"')


def write_netcdf(path, order, names=("k",), x=X[0], modern=False):
    """As xarray does: y ascends, and the coordinates have no attributes. Values are x + 2 y + t."""
    axes = {"x": x, "y": 2 * Y[::-1, 0], "time": np.array([0.0, 7])}
    values = sum(np.meshgrid(*(axes[name] for name in order), indexing="ij"))
    axes |= {"x": x + CORNER[0], "y": axes["y"] / 2 + CORNER[1]}
    if modern:
        with h5py.File(path, "w", track_order=True) as file:
            for name in order:
                file.create_dataset(name, data=axes[name]).make_scale(name)
            for name in names:
                for dimension, axis in zip(
                    file.create_dataset(name, data=values).dims, order, strict=True
                ):
                    dimension.attach_scale(file[axis])
        return path
    with netcdf_file(path, "w") as file:
        for name in order:
            file.createDimension(name, len(axes[name]))
            file.createVariable(name, "d", (name,))[:] = axes[name]
        for name in names:
            variable = file.createVariable(name, "d", order)
            variable[:], variable.units = values, "m2 h-1"
    return path


@pytest.mark.parametrize("modern", [False, True])
@pytest.mark.parametrize("order", [("y", "x"), ("x", "y")])
def test_netcdf_lies_the_right_way(tmp_path, mesh, order, modern):
    path = write_netcdf(tmp_path / "a!;b.nc", order, ("k", "s"), modern=modern)
    values, points, _ = sampled(Raster(path, variable="K"), mesh, averaged=True)
    assert values == approx(((points[:, :2] - CORNER) // 100 * 100 + 50) @ [1, 2])


def test_netcdf_asks_what_it_cannot_know(tmp_path, in_case):
    write_netcdf(tmp_path / "t.nc", ("time", "y", "x"), ("k", "s"))
    keys = f'raster = "t.nc", crs = "{UTM}"'
    with pytest.raises(InputError, match=r"2 maps: k, s\. Name one with `variable`"):
        in_case(keys)
    with pytest.raises(InputError, match=r"2 bands \(1 'time=0', 2 'time=7'\)\. Choose"):
        in_case(keys + ', variable = "k"')
    assert in_case(keys + ', variable = "k", band = 2')[0][0] == 24 * (50 + 100 + 7)
    write_netcdf(tmp_path / "t.nc", ("y", "x"), x=X[0] ** 2)
    with pytest.raises(InputError, match="no evenly spaced coordinates"):
        in_case(keys)
    whole = write_netcdf(tmp_path / "t.nc", ("y", "x")).read_bytes()
    (tmp_path / "t.nc").write_bytes(whole[:-16])
    with pytest.raises(InputError, match="cut short"):
        in_case(keys)
    write_netcdf(tmp_path / "t.nc", ("y", "x", "time"))
    with pytest.raises(InputError, match="Transpose it"):
        in_case(keys + ", band = 1")


@pytest.mark.parametrize(("driver", "name"), [("GS7BG", "t.grd"), ("EHdr", "t.flt")])
def test_surfer_and_esri_binary_grids(tmp_path, mesh, driver, name):
    source = write_raster(tmp_path / "t.tif", np.arange(100, dtype="f").reshape(10, 10), 100)
    rasterio.shutil.copy(source, tmp_path / name, driver=driver)
    found, expected = (sampled(Raster(path), mesh)[0] for path in (tmp_path / name, source))
    assert found == approx(expected)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-99])
    with pytest.raises(InputError, match=r"cut short|shorter than"):
        sampled(Raster(tmp_path / name), mesh)


@pytest.mark.parametrize(
    ("crs", "longitude", "west", "width"),
    [("EPSG:32614", -99, 255, 12), ("EPSG:32631", 0, 0, 360), ("EPSG:32660", 180, -180, 360)],
)
def test_longitudes_count_round_the_globe(tmp_path, crs, longitude, west, width):
    lon = pixel_centres(width, 10, 1.0)[0] + west
    east_of_site = (lon - longitude + 180) % 360 - 180
    path = write_raster(tmp_path / "a.tif", east_of_site, 1, "EPSG:4326", (west, 45))
    move = Transformer.from_crs(4326, crs, always_xy=True)
    middle = np.array(move.transform(longitude, 50))
    mesh = rtfem.with_crs(rtfem.box_mesh([middle - 9e4, middle + 9e4], 3), crs)
    values, points, warnings = sampled(Raster(path), mesh, at_corners=True)
    expected = (move.transform(*points[:, :2].T, direction="INVERSE")[0] - longitude + 180) % 360
    assert (values, warnings) == (approx(expected - 180, abs=1e-9), [])
    assert np.abs(sampled(Raster(path), mesh, averaged=True)[0]).max() <= 1.5


def test_pyramids_that_name_other_files_are_not_followed(tmp_path, mesh):
    path = write_raster(tmp_path / "t.tif", X, 100)
    (tmp_path / "t.tif.ovr").write_text("<VRTDataset/>")
    with pytest.raises(InputError, match="not a TIFF pyramid"):
        sampled(Raster(path), mesh)
    (tmp_path / "t.tif.ovr").unlink()
    (tmp_path / "t.tif.aux.xml").write_text(
        '<PAMDataset><Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">other.vrt</MDI>'
        "</Metadata></PAMDataset>"
    )
    with pytest.raises(InputError, match="names another file as its pyramids"):
        sampled(Raster(path), mesh)
