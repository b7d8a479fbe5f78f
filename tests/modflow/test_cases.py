"""Cases and commands for MODFLOW models, and what bad ones are told."""

import json
import re
import tomllib

import flopy
import pytest
from launch import cli, messages, python
from small_models import hillside, strip, written

import rtfem
from rtfem.cli import main

MODEL = '[modflow]\nmodel = "../site"\n'
WELL = "[well.w]\nrate = { before = 0, after = -50 }\n"


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    written(hillside(folder / "site"))
    written(strip(folder / "bare", storage=False, time_units="unknown"))
    closed = strip(folder / "closed")
    closed.remove_package("sea")
    written(closed)
    refused = strip(folder / "refused")
    flopy.mf6.ModflowGwfbuy(refused, nrhospecies=1, packagedata=[(0, 0.7, 0, "salt", "c")])
    written(refused)
    return folder


@pytest.fixture
def here(models, request, monkeypatch):
    """An empty folder beside the models."""
    (folder := models / f"case_{len(list(models.iterdir()))}").mkdir()
    monkeypatch.chdir(folder)
    return folder


def solved(folder, text):
    (folder / "case.toml").write_text(text, encoding="utf-8")
    case = rtfem.read_case(folder / "case.toml")
    return rtfem.solve(case.model, **case.options)


def test_a_case_states_in_any_unit_what_python_does(here):
    (here / "wells.csv").write_text("name,x,y,L,Q (L/s)\na,500400,5800800,3,-0.01\nb,0,0,1,-1\n")
    text = """
        specific_yield = "10 %"
        specific_storage = ["0.3048e-4 1/ft", 1e-4, 2e-4]
        [well.field]
        points = "wells.csv"
        layer = { column = "L" }
        rate = { before = 0, after = { column = "Q" } }
        [package.RIVER]
        shift = { before = 0, after = "-1 mm", ramp = "2 weeks" }
        [observe]
        farm = { cell = [2, 4, 3] }
        [response]
        linearise = true
    """
    with pytest.warns(rtfem.ResultWarning, match="1 of the 2 points"):
        typed = solved(here, MODEL + text)
    model = rtfem.ModflowModel(
        "../site",
        specific_yield=0.1,
        specific_storage=[1e-4, 1e-4, 2e-4],
        wells={"a": rtfem.Well((500400, 5800800, 0), rtfem.Change(0, -0.864))},
        shifts={"river": rtfem.Change(0, -0.001, ramp=14)},
    )
    direct = rtfem.solve(model, linearise=True)
    assert typed.values() == pytest.approx(direct.values(), rel=1e-3, nan_ok=True)
    farm = typed.summary["points"]["farm"]
    assert farm["cell"] == [2, 4, 3]
    assert farm["head_change"] == pytest.approx(direct.values("head_change")[1, 3, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WELL + "cell = [4, 1, 1]", r"well.w.cell: \(4, 1, 1\) is outside.* to \(3, 6, 9\)"),
        (WELL + "cell = [0, 3, 3]", "is outside the grid"),
        (WELL + "cell = [1, 1, 1]", r"the cell \(1, 1, 1\) is inactive"),
        (WELL + "cell = [3, 3]", r"must be \[layer, row, column\]"),
        (WELL + "cell = [3, 3, 2.5]", "in whole numbers"),
        (WELL + "cell = ['other', 3, 3, 3]", "no model 'other'"),
        (WELL + "cell = [3, 3, 3]\nlayer = 2", "only one of cell and layer"),
        (WELL, "give one of cell, at or points"),
        (WELL + "at = [400, 400]\nlayer = 1", "lies in no active cell. In world coordinates"),
        (WELL + "at = [500400, 5800800]", "there are 3 layers.* Give a `layer`"),
        (WELL + "at = [500400, 5800800]\nlayer = 4", "the active layers are 1, 2, 3"),
        (WELL + "at = [500400, 5800800]\nscreen = [50, 60]", "misses.* from -20 to 40"),
        ("[well.w]\ncell = [3, 3, 3]\nrate = { expression = 'x' }", "must be a finite number"),
        ("[well.w]\ncell = [3, 3, 3]\nrate = { before = 0, after = 0 }", "nothing changes"),
        ("[package.rian]\nfactor = 2", "no such package. Did you mean 'rain'"),
        ("[package.river]\nfactor = 2", "RIV takes no factor, but a shift of its stages"),
        ("[package.rain]\nshift = 2", "RCH takes no shift, but a factor on its recharge"),
        ("[package.rain]\nfactor = { before = 1, after = -0.2 }", "cannot be -0.2"),
        ("[package.rain]", "give a `factor`"),
        ("specific_yield = 20", "specific_yield is a share.* not 20"),
        ("specific_yield = [0.1, 0.2]", "one for each of 3 layer"),
        ("specific_yield = 0", "no specific yield above zero.* --specific-yield"),
        ("period = 2", "periods run from 1 to 1"),
        ("crs = 'EPSG:4326'", "not a projected system"),
        ("ignore = ['xt3d']", "which the model does not use"),
        ("ignore = [3]", "list of names"),
        ("[units]\ntime = 'year'", "the model counts in day"),
        ("[aquifer]\nstorage = 0.1", r"leave out \[aquifer\]"),
    ],
)
def test_a_bad_case_is_told_its_fault(here, text, message):
    with pytest.raises(rtfem.InputError, match=message):
        solved(here, MODEL + text)


def test_a_well_that_draws_its_cell_dry_is_refused(here):
    flopy_model = strip(here / "thin")
    flopy_model.npf.icelltype, flopy_model.dis.top = 1, 25
    written(flopy_model)
    text = '[modflow]\nmodel = "thin"\n[well.w]\ncell = [1, 1, 40]\n'
    with pytest.raises(rtfem.InputError, match=r"well.w: its cell \(1, 1, 40\) is dry"):
        solved(here, text + "rate = { before = 0, after = -200 }")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["../bare"], "no specific storage.*`specific_storage`.* --specific-storage"),
        (["../bare", "--specific-storage", "much"], "'much' is no number"),
        (["../closed/mfsim.nam"], "no constant head.* never comes to rest"),
        (["../refused"], r'BUY.* ignore = \["buy"\].* under \[modflow\]'),
        (["../site/site.nam"], "Give the simulation's, mfsim.nam"),
        (["../none/mfsim.nam"], "does not exist"),
    ],
)
def test_a_model_that_cannot_be_solved_ends_with_status_2(here, words, message, capsys):
    assert main(["solve", *words]) == 2
    (line,) = messages(capsys.readouterr().err)
    assert re.search(message, line)
    assert not list(here.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MODEL + WELL + "cell = [1, 1, 1]", "is inactive"),
        ('[modflow]\nmodel = "../refused"', 'ignore = ["buy"]'),
        ('[modflow]\nmodel = "../bare"', "--specific-storage"),
    ],
)
def test_two_ranks_give_one_message(here, text, message):
    (here / "case.toml").write_text(text)
    run = cli("solve", "case.toml", ranks=2, cwd=here, check=False)
    (line,) = messages(run.stderr)
    assert (run.returncode, message in line) == (2, True)


def test_a_name_file_alone_gives_a_map_without_dolfinx(here):
    words = ["solve", "../bare/mfsim.nam", "--specific-storage", "1e-4", "--no-report"]
    script = f"import sys, rtfem.cli; rtfem.cli.main({words}); print('dolfinx' in sys.modules)"
    printed = python("-c", script, cwd=here).stdout
    assert "small change of recharge everywhere" in printed
    assert printed.endswith("False\n")
    summary = json.loads((here / "bare_results/summary.json").read_text())
    assert summary["response_time"]["max"] == pytest.approx(73.3, rel=2e-3)
    (warning,) = summary["warnings"]
    assert "time is taken to be in day" in warning


def test_new_writes_a_case_whose_every_line_works(here, capsys):
    assert main(["new", "../site"]) == 0
    text = (here / "case.toml").read_text()
    assert tomllib.loads(text)["modflow"] == {"model": "../site/mfsim.nam", "period": 1}
    assert solved(here, text).summary["modflow"]["small_change_of_recharge"]
    (here / "case.toml").write_text(re.sub(r"(?m)^# (\[|\w+ =)", r"\1", text))
    assert main(["check", "case.toml"]) == 0
    printed = capsys.readouterr().out
    assert "1 new well(s), 3 altered package(s) and 1 observation point(s)" in printed
    assert "3 layer(s), 6 rows, 9 columns, turned by 30°. 150 cells are active" in printed


def test_new_leaves_it_to_the_user_to_ignore_a_package(here):
    assert main(["new", "--model", "../refused/mfsim.nam"]) == 0
    text = (here / "case.toml").read_text()
    with pytest.raises(rtfem.InputError, match="BUY"):
        solved(here, text)
    with pytest.warns(rtfem.ResultWarning, match="without buy. No heads are saved"):
        solved(here, text.replace("# ignore", "ignore"))


PUBLIC = {
    "disu_nested": True,
    "disvmesh_xt3d": True,
    "freyberg_vistas_mf2005": True,
    "hillslope_modelmuse": True,
    "imod5_strip": False,
    "imod_bucket": False,
    "lake2tr": False,
    "little_plover_nwt": False,
    "openpit_voronoi": False,
    "regional_voronoi": False,
    "shellmound": False,
    "two_models_mvr": True,
}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "lacks_storage"), PUBLIC.items())
def test_every_public_model_gives_a_map(public_data, here, name, lacks_storage):
    words = ["solve", str(public_data / "modflow" / name), "--out", "out"]
    if lacks_storage:
        assert main(words) == 2
        words += ["--specific-yield", "0.15", "--specific-storage", "1e-5"]
    assert main(words) == 0
    summary = json.loads((here / "out/summary.json").read_text())
    assert summary["status"]["ok"] > 0.95 * (summary["dofs"] - summary["status"]["dry"])
    balance = summary["water_balance"]
    assert abs(balance["residual"]) < 1e-4 * balance["recharge"]
    overlap = any("lie in one place" in text for text in summary["warnings"])
    assert overlap == (name == "two_models_mvr")
    if name == "regional_voronoi":
        assert any("does not reproduce the saved heads" in text for text in summary["warnings"])
