"""The baselines solve the same problem as rtfem. Times belong in the benchmark."""

import shutil
from importlib import import_module

import numpy as np
import pytest
from launch import ROOT
from models import coordinates, values

import rtfem


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return import_module


def by_place(function):
    return values(function)[np.lexsort(coordinates(function).round(3).T)]


@pytest.mark.parametrize(("name", "gap"), [("plan_1000", 1e-10), ("block_400", 1e-6)])
def test_plain_steady_finds_the_same_heads(script, run_case, name, gap):
    case = script("cases").named(name)
    found = by_place(script("plain_steady").steady_head(case))
    heads = by_place(run_case(script("cases").case_text(case)).steady_head)
    assert np.abs(found - heads).max() < gap * np.abs(heads).max()


def test_the_river_disconnects(script, run_case):
    text = script("cases").valley_text(300, water_table=True) + "[response]\naccuracy = 0.02"
    assert "ymin" in str(run_case(text).summary["switched"])


def test_depletion_has_fifty_reaches(script, tmp_path):
    case_file = script("rows").Run("depletion", "reaches", 2500).arguments(tmp_path)[3]
    summary = rtfem.solve(rtfem.read_case(case_file).model).summary
    assert sum(name.startswith("ghb.") for name in summary["boundaries"]) == 50


@pytest.mark.skipif(not shutil.which("mf6"), reason="needs mf6 on the PATH")
def test_modflows_route_is_within_one_per_cent(script, tmp_path):
    *_, case_file, result = script("rows").Run("mf6", "square", 2500).arguments(tmp_path)
    rtfem.solve(rtfem.read_case(case_file).model).write(result, report=False)
    route = script("modflow_route")
    assert route.compare(route.ROUTES["square"], case_file, result)["difference_99"] < 0.01
