"""Depletion on MODFLOW models, whose streams and lakes are unknowns beside the heads."""

import json
from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from lake_model import ANSWERS, CELLS, SOURCES, TIMES, write_model
from launch import cli

import rtfem
from rtfem import Change, Column, Observation, Well


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return rtfem.ModflowModel(write_model(tmp_path_factory.mktemp("lake")))


@pytest.fixture(scope="module")
def maps(model):
    return rtfem.depletion(
        model, times=TIMES, reaches={"CREEK": {"upper": range(1, 7), "lower": range(7, 13)}}
    )


@pytest.mark.parametrize("cell", CELLS, ids=str)
def test_small_wells_in_modflow_itself(maps, cell):
    site = maps.at(Observation(cell=cell))
    for source, expected in json.loads(ANSWERS.read_text())[str(cell)].items():
        assert site["depletion"][source]["at_times"] == pytest.approx(expected, abs=1.5e-3)
        index = tuple(np.subtract(cell, 1))
        assert maps.values(source, time=400)[index] == pytest.approx(
            expected[1], rel=0.01, abs=1e-3
        )
    assert sum(site["depletion"][name]["final"] for name in SOURCES) == pytest.approx(1)


def test_the_maps_equal_a_well_placed_directly(model, maps):
    assert sorted(maps.sources) == sorted(
        [*SOURCES, "coast.north", "coast.south", "creek.lower", "creek.upper"]
    )
    well = Well(cell=(1, 3, 9), rate=Change(0, -0.1))
    placed = rtfem.solve(replace(model, wells={"w": well}), times=TIMES, linearise=True)
    for name in [*SOURCES, "coast.north"]:
        found = maps.at(well)["depletion"][name]["at_times"]
        assert found == pytest.approx(placed.flow_change(name, TIMES) / 0.1, abs=1e-3)
    captured = rtfem.capture(model, "pond", times=[400])
    assert captured.values("capture_fraction") == pytest.approx(maps.values("pond"), abs=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "rno,name\n" + "".join(f"{n},{'upper' if n < 7 else 'lower'}\n" for n in range(1, 13)),
        "Row;Col;name\r\n"
        + "".join(f"6;{15 - n};{'upper' if n < 7 else 'lower'}\r\n" for n in range(1, 13)),
        "x,y,name\n1650,660,upper\n750,660,lower\n",
    ],
    ids=["numbers", "cells", "points"],
)
def test_reaches_from_a_table(model, maps, tmp_path, text):
    (path := tmp_path / "reaches.csv").write_text(text)
    result = rtfem.depletion(model, "creek.upper", reaches={"creek": Column(path, "name")})
    assert result.values("creek.upper") == pytest.approx(maps.values("creek.upper"), abs=1e-9)


def test_a_line_names_only_the_cells_along_it(model, maps, tmp_path):
    line = shapely.to_wkb([shapely.LineString([(1440, 660), (2100, 660)])])
    path, names = tmp_path / "upper.gpkg", [np.array(["upper"], object)]
    with pytest.warns(UserWarning, match="crs"):
        pyogrio.raw.write(path, line, names, ["name"], geometry_type="LineString")
    with pytest.warns(rtfem.ResultWarning, match="is 'creek.rest'"):
        result = rtfem.depletion(model, "creek", reaches={"creek": Column(path, "name")})
    assert result.values("creek.rest") == pytest.approx(maps.values("creek.lower"), abs=1e-9)


@pytest.mark.parametrize(
    ("reaches", "message"),
    [
        ({"brook": {"a": [1]}}, "no package 'brook'"),
        ({"creek": {"a": [0]}}, "entries are 1 to 12, and 0 is none"),
        ({"creek": {"a": [1, 2], "b": [2]}}, "entry 2 is in two reaches"),
        ({"creek": "name"}, "give a Column"),
    ],
)
def test_bad_reaches(model, reaches, message):
    with pytest.raises(rtfem.InputError, match=message):
        rtfem.depletion(model, reaches=reaches)


@pytest.mark.slow
def test_a_large_well_is_set_beside_the_map(model):
    large = replace(model, wells={"w": Well(cell=(1, 10, 11), rate=Change(0, -1200))})
    with pytest.warns(rtfem.ResultWarning, match="'w' is too large for the maps"):
        entry = rtfem.depletion(large, times=[400]).summary["wells"]["w"]
    placed = rtfem.solve(large, times=[400])
    for name in SOURCES:
        true = entry["nonlinear"]["depletion"][name]
        assert true["at_times"][0] == pytest.approx(placed.flow_change(name, 400) / 1200, abs=2e-3)
        assert true["final"] == pytest.approx(
            placed.summary["boundaries"][name]["flow_change"] / 1200
        )
        assert true["small_well"]["at_times"] == pytest.approx(entry["depletion"][name]["at_times"])


@pytest.mark.slow
def test_three_ranks_agree_on_a_name_file(model, tmp_path):
    cli("depletion", model.source, "pond", "creek", "--times", "400", "--out", tmp_path, ranks=3)
    saved, alone = rtfem.load(tmp_path), rtfem.depletion(model, ["pond", "creek"], times=[400])
    for name in ("pond", "creek", "storage"):
        assert saved.values(name, time=400) == pytest.approx(alone.values(name, time=400), abs=2e-5)


@pytest.mark.slow
def test_shellmound_s_fifty_year_maps_for_ten_reaches(public_data, tmp_path):
    tenths = {f"r{n + 1}": own for n, own in enumerate(np.array_split(np.arange(1, 254), 10))}
    model = rtfem.ModflowModel(public_data / "modflow/shellmound", crs="EPSG:5070")
    result = rtfem.depletion(model, times=[30, 365, 18262.5], reaches={"sfr_0": tenths})
    # From MODFLOW 6's own transient run, for a well of 20,000 m³/day.
    found = result.at(Observation(cell=(5, 15, 18)))["depletion"]["sfr_0"]["at_times"]
    assert found == pytest.approx([6369 / 20_000, 18_311 / 20_000, 1], rel=3e-3)
    result.write(tmp_path, report=False)
    total = 0
    for name in tenths:
        with rasterio.open(tmp_path / f"sfr_0_{name}.layer_5.tif") as raster:
            total += raster.read(raster.descriptions.index("share_18262.5") + 1, masked=True)
    assert total.count() > 1000
    assert total.compressed() == pytest.approx(1, abs=1e-3)
