"""Public sites with a water table, each from a short case."""

import numpy as np
import pytest

import rtfem

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::rtfem.base.errors.ResultWarning"),
]

SAGEHEN = """
    [mesh]
    outline = "DATA/gis/sagehen/sagehen_basin.shp"
    size = 200
    [aquifer]
    water_table = true
    conductivity = { raster = "DATA/gis/sagehen/ksat.img", unit = "um/s", fill_distance = 400 }
    bottom = { raster = "DATA/gis/sagehen/dem_30m.img", offset = -60, fill_distance = 400 }
    storage = 0.08
    recharge = { before = "350 mm/year", after = "200 mm/year" }
    [boundary.streams]
    lines = "DATA/gis/sagehen/sagehen_nhd.shp"
    size = 100
    drain = { raster = "DATA/gis/sagehen/dem_30m.img" }
    conductance = 5
    """
CLASS_AQUIFER = """
    [mesh]
    outline = "DATA/gis/class_aquifer/active_area.shp"
    holes = "DATA/gis/class_aquifer/inactive_area.shp"
    size = 200
    [aquifer]
    water_table = true
    conductivity = { raster = "DATA/gis/class_aquifer/aquifer_k.asc", unit = "m/s" }
    bottom = { raster = "DATA/gis/class_aquifer/aquifer_bottom.asc" }
    storage = 0.2
    recharge = "1.6e-9 m/s"
    [boundary.river]
    lines = "DATA/gis/class_aquifer/Flowline_river.shp"
    head = { expression = "11 + 9*y/10000" }
    bed = { expression = "10 + 9*y/10000" }
    conductance = "2e-4 m/s"
    [well.supply]
    points = "DATA/gis/class_aquifer/pumping_well_locations.shp"
    rate = { before = 0, after = { column = "Q", unit = "m3/s", factor = 0.75 } }
    """


def require_sound(result):
    summary = result.summary
    assert summary["status"]["ok"] + summary["status"]["non_monotone"] > 0.9 * summary["dofs"]
    balance = summary["water_balance"]
    assert abs(balance["residual"]) < 1e-8 * abs(balance["boundaries"])
    # Both changes take water away, so no head may rise.
    assert np.nanmax(result.values("head_change")) < 1e-6


def test_a_drier_climate_shortens_the_streams_of_sagehen(public_data, run_case):
    result = run_case(SAGEHEN.replace("DATA", str(public_data)))
    require_sound(result)
    streams = result.summary["switched"]["boundaries"]["streams"]
    assert streams["stops"] > 500
    assert streams["starts"] == 0
    # 150 mm a year less on the catchment's 27.7 km².
    lost = result.summary["boundaries"]["streams"]["flow_change"]
    assert lost == pytest.approx(0.15 / 365.25 * 27.7e6, rel=0.01)


def test_the_river_makes_up_for_the_wells_of_the_class_aquifer(public_data, run_case):
    result = run_case(CLASS_AQUIFER.replace("DATA", str(public_data)))
    require_sound(result)
    assert result.summary["boundaries"]["river"]["flow_change"] == pytest.approx(
        0.75 * 0.02205 * 86400
    )


def test_at_their_full_rates_one_of_those_wells_runs_dry(public_data, run_case):
    with pytest.raises(rtfem.InputError, match=r"well.supply.6 at \(2875, 1625\) runs dry"):
        run_case(CLASS_AQUIFER.replace("DATA", str(public_data)).replace(", factor = 0.75", ""))
