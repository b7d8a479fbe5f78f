"""A MODFLOW model's results, as flopy, a GIS and ParaView read them; and what they say of trust."""

import shutil
from dataclasses import replace

import flopy
import meshio
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from launch import python
from small_models import QUESTIONS, bay, hillside, save_heads, strip, written

import rtfem
from rtfem import Change, ModflowModel, Observation, Well


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """flopy's grid, and a result that is saved and has outlived its model."""
    folder = tmp_path_factory.mktemp("site")
    model = hillside(folder / "model")
    result = rtfem.solve(ModflowModel(written(model), crs=25832))
    result.write(folder / "out", report=False)
    grid = model.modelgrid
    shutil.rmtree(folder / "model")
    return grid, result, folder / "out"


def water_table(result):
    """The time in the highest wet cell of each column."""
    dry = result.values("steady_head")[0] - result.values("head_change")[0] < 19.5
    assert 0 < dry.sum() < 40
    return np.where(dry, result.values()[1], result.values()[0])


def test_arrays_have_the_shape_of_the_model(site):
    grid, result, _ = site
    assert np.array_equal(result.response_time.mask, grid.idomain == 0)
    assert (result.values("status")[grid.idomain == 0] == -1).all()
    assert np.array_equal(np.isnan(result.values()), grid.idomain == 0)
    slowest = np.unravel_index(np.nanargmax(result.values()), grid.shape)
    assert result.summary["response_time"]["cell"] == [index + 1 for index in slowest]
    x, y, z = grid.xyzcellcenters
    assert result.coordinates[2, 4, 6] == pytest.approx([x[4, 6], y[4, 6], z[2, 4, 6]], abs=1e-6)


def test_a_saved_result_finds_a_cell_in_every_way(site):
    grid, result, folder = site
    loaded, at = rtfem.load(folder), [centres[4, 6] + 30 for centres in grid.xyzcellcenters[:2]]
    assert loaded.summary["modflow"] == result.summary["modflow"]
    places = [Observation(cell=(3, 5, 7)), Observation(at, layer=3), Observation(at, depth=50)]
    for place in [*places, (*at, -10)]:
        assert loaded.at(place)["response_time"] == pytest.approx(result.values()[2, 4, 6])
    with pytest.raises(rtfem.InputError, match="may be a cell or coordinates"):
        loaded.at((3, 5, 7))


def test_flopy_reads_the_head_file(site):
    grid, result, folder = site
    with flopy.utils.HeadFile(folder / "response_time.hds") as file:
        times = file.get_data()
    expected = np.where(grid.idomain == 0, 1e30, np.nan_to_num(result.values(), nan=-1e30))
    assert np.array_equal(times, expected)


def test_the_geotiff_shows_the_water_table_in_world_coordinates(site):
    grid, result, folder = site
    centres = np.column_stack([axis.ravel() for axis in grid.xyzcellcenters[:2]])
    with rasterio.open(folder / "response_time.tif") as raster:
        assert raster.crs.to_epsg() == 25832
        times = np.array(list(raster.sample(centres)))[:, 0]
    assert times == pytest.approx(water_table(result).ravel(), rel=1e-6, nan_ok=True)


def test_the_geopackage_holds_every_cell(site):
    grid, result, folder = site
    meta, _, shapes, columns = pyogrio.raw.read(folder / "cells.gpkg")
    table = dict(zip(meta["fields"], columns, strict=True))
    cell = table["layer"] - 1, table["row"] - 1, table["column"] - 1
    assert (meta["crs"], len(shapes)) == ("EPSG:25832", grid.idomain.sum())
    assert np.array_equal(table["response_time"], result.values()[cell], equal_nan=True)
    centres = shapely.get_coordinates(shapely.centroid(shapely.from_wkb(shapes)))
    assert centres[:, 0] == pytest.approx(grid.xcellcenters[cell[1:]], abs=1e-6)
    assert centres[:, 1] == pytest.approx(grid.ycellcenters[cell[1:]], abs=1e-6)
    top = table["at_water_table"]
    assert np.array_equal(table["response_time"][top], water_table(result)[cell[1:]][top])


def test_boundnames_add_up_to_their_package(site):
    flows = {name: row["flow_change"] for name, row in site[1].summary["boundaries"].items()}
    assert flows["river.north"] + flows["river.south"] == pytest.approx(flows["river"])
    assert flows["river.south"] / flows["river.north"] == pytest.approx(2, rel=0.1)
    budget = site[1].summary["modflow"]["budget"]
    area = 6 * 150 * 9 * 180 - 2 * 150 * 220
    assert budget["rain"]["in"] == pytest.approx(8e-4 * area)
    assert budget["river"]["out"] + budget["ditch"]["out"] == pytest.approx(8e-4 * area)
    assert budget["river"]["change"] == pytest.approx(flows["river"], rel=1e-4)


def test_polygons_become_solids_of_the_same_volume_and_maps_of_each_layer(tmp_path):
    flopy_model = bay(tmp_path)
    result = rtfem.solve(ModflowModel(written(flopy_model)))
    result.write_xdmf(tmp_path / "cells.xdmf")
    mesh = meshio.read(tmp_path / "cells.xdmf")
    corners = mesh.points[mesh.cells_dict["hexahedron"]]
    bases = shapely.polygons(corners[:, :4, :2])
    assert shapely.is_ccw(shapely.get_exterior_ring(bases[shapely.area(bases) > 0])).all()
    assert shapely.area(bases) @ (corners[:, 4, 2] - corners[:, 0, 2]) == 1200 * 600 * 35

    grid, values = result._grid, result.values().ravel()
    x, y = np.meshgrid(np.arange(12) * 100 + 40, 530 - np.arange(6) * 100)
    cells = np.vectorize(flopy_model.modelgrid.intersect)(x, y)
    for layer in (0, 1):
        image, _ = grid.plan(values, (-10, 580), (100, 100), (6, 12), layer + 1)
        assert np.array_equal(image, result.values()[layer, cells])
    points = np.array([[300, 300, 9], [300, 300, 7], [300, 300, 26], [-1, 0, 0.0]])
    sampled, inside = grid.sample(values, points)
    assert np.array_equal(sampled[inside], result.values()[:, 6])
    assert inside.tolist() == [True, True, False, False]


def test_saved_heads_are_compared_with_the_baseline(tmp_path):
    flopy_model = strip(tmp_path)
    flopy.mf6.ModflowGwfwel(flopy_model, pname="spring", stress_period_data=[((0, 0, 39), 20)])
    path, heads = written(flopy_model), 20 + 0.1 * np.arange(40.0).reshape(1, 1, 40)
    save_heads(tmp_path, heads)
    found = rtfem.solve(ModflowModel(path)).summary["modflow"]["saved_heads"]
    assert (found["agree"], found["largest"] < 1e-9) == (True, True)

    with pytest.warns(
        rtfem.ResultWarning, match=r"without spring.* at most 3.9 m, in cell \(1, 1, 40"
    ):
        rtfem.solve(ModflowModel(path, ignore=["spring"]))
    altered = rtfem.solve(ModflowModel(path, factors={"spring": Change(2, 1)}))
    assert altered.summary["modflow"]["saved_heads"] is None

    heads[0, 0, 6] += 0.25
    save_heads(tmp_path, heads)
    with pytest.warns(rtfem.ResultWarning, match=r"not reproduce.* 0.25 m, in cell \(1, 1, 7\)"):
        rtfem.solve(ModflowModel(path))


def test_cells_without_a_boundary_get_no_time(tmp_path):
    flopy_model = strip(tmp_path)
    flopy_model.dis.idomain = np.arange(40).reshape(1, 1, 40) != 30
    model = ModflowModel(written(flopy_model))
    with pytest.warns(rtfem.ResultWarning, match=r"9 active cell.*\(1, 1, 32\).*cut off"):
        result = rtfem.solve(model)
    assert np.array_equal(np.isnan(result.values()[0, 0]), np.arange(40) >= 30)
    with pytest.raises(rtfem.InputError, match="cut off from every boundary"):
        rtfem.solve(replace(model, wells={"w": Well(cell=(1, 1, 35), rate=Change(0, -1))}))


def test_a_cell_that_the_standard_formulation_dries_has_no_time(tmp_path):
    flopy_model = bay(tmp_path)
    flopy_model.disv.botm = [np.where(np.arange(18) == 9, 24, 8), -10]
    observe = {"above": Observation(cell=(1, 10)), "below": Observation(cell=(2, 10))}
    result = rtfem.solve(ModflowModel(written(flopy_model), observe=observe))
    assert [point["status"] for point in result.summary["points"].values()] == ["dry", "ok"]
    assert np.flatnonzero(np.isnan(result.values())).tolist() == [9]


def test_a_loaded_model_is_taken_as_it_is_now(tmp_path):
    flopy_model = strip(tmp_path)
    on_disk = rtfem.solve(ModflowModel(written(flopy_model)))
    flopy_model.npf.k = 20
    in_memory = rtfem.solve(ModflowModel(flopy_model))
    assert in_memory.values() == pytest.approx(on_disk.values() / 2)


ON_RANKS = """
import sys, rtfem
sys.path.insert(0, {here!r})
from small_models import QUESTIONS
for name, asked in {runs}:
    model = rtfem.ModflowModel(name, **(QUESTIONS[name][1] if asked else {{}}))
    rtfem.solve(model, tolerance=0.2, accuracy=0.1).write(f"{{name}}_{{asked}}", report=False)
assert "dolfinx" not in sys.modules
"""


@pytest.mark.slow
def test_three_ranks_agree_with_one(tmp_path, request):
    paths = {name: written(build(tmp_path / name)) for name, (build, _, _) in QUESTIONS.items()}
    runs = [*((name, False) for name in QUESTIONS), ("lakeside", True)]
    script = ON_RANKS.format(here=str(request.path.parent), runs=runs)
    python("-c", script, ranks=3, cwd=tmp_path)
    for name, asked in runs:
        model = ModflowModel(paths[name], **(QUESTIONS[name][1] if asked else {}))
        one = rtfem.solve(model, tolerance=0.2, accuracy=0.1)
        # Adaptive steps part ways over rounding, so those agree to a tenth of the accuracy.
        error = 1e-2 if asked else 1e-4
        three = rtfem.load(tmp_path / f"{name}_{asked}")
        assert three.values() == pytest.approx(one.values(), rel=error, nan_ok=True)
        for key in ("response_time", "flow_change"):
            flows = [[f[key] or 0 for f in r.summary["boundaries"].values()] for r in (one, three)]
            assert flows[1] == pytest.approx(flows[0], rel=error)
