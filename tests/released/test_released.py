"""The two promises: released programs and cases keep working, and saved results keep opening."""

import inspect
import json
import re
from functools import reduce
from pathlib import Path

import h5py
import numpy as np
import pytest
from interface import case_keys
from launch import python

import rtfem
from rtfem.cli import main

RELEASE = Path(__file__).parent / "c013592"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())
MAPS = ["gradual", "moments", "block", "capture"]
OF_THE_RUN = {"format", "versions", "version", "files", "source"}


def saved_summary(name):
    return json.loads((RELEASE / "results" / name / "summary.json").read_text())


def assert_holds(found, saved, path=""):
    """Every saved figure is still there. Later releases may add others."""
    if isinstance(saved, dict):
        for key in saved.keys() - OF_THE_RUN:
            assert key in found, f"{path}.{key} is lost"
            assert_holds(found[key], saved[key], f"{path}.{key}")
    elif isinstance(saved, list):
        assert len(found) == len(saved), path
        for new, old in zip(found, saved, strict=True):
            assert_holds(new, old, path)
    elif isinstance(saved, float):
        assert found == pytest.approx(saved, rel=1e-6, abs=1e-9), path
    else:
        assert found == saved, path


def assert_same_fields(result, name):
    with h5py.File(RELEASE / "results" / name / "fields.h5") as file:
        saved_order = np.lexsort(file["mesh/geometry"][:].round(6).T)
        for field, saved in file["fields"].items():
            function = result.field(field)
            order = np.lexsort(function.function_space.tabulate_dof_coordinates().round(6).T)
            expected = pytest.approx(saved[:][saved_order], rel=1e-6, abs=1e-9, nan_ok=True)
            assert function.x.array[order] == expected, field


@pytest.mark.parametrize("name", MAPS)
def test_a_saved_result_opens_whole_and_saves_again(name, tmp_path):
    rtfem.load(RELEASE / "results" / name).write(tmp_path)
    assert set(saved_summary(name)["files"]) <= {path.name for path in tmp_path.iterdir()}
    for result in map(rtfem.load, (RELEASE / "results" / name, tmp_path)):
        assert_holds(result.summary, saved_summary(name))
        assert_same_fields(result, name)
    for table in {"hydrographs.csv", "flows.csv"} & set(saved_summary(name)["files"]):
        new, old = (
            np.loadtxt(folder / table, delimiter=",", skiprows=1)
            for folder in (tmp_path, RELEASE / "results" / name)
        )
        assert new == pytest.approx(old, rel=1e-6, abs=1e-9)


def test_saved_results_open_on_three_ranks():
    script = (
        "import sys, rtfem\n"
        "for folder in sys.argv[1:]:\n"
        "    result = rtfem.load(folder)\n"
        "    if result.mesh.comm.rank == 0: print(result.summary['response_time']['max'])"
    )
    run = python("-c", script, *(RELEASE / "results" / name for name in MAPS), ranks=3)
    saved = [saved_summary(name)["response_time"]["max"] for name in MAPS]
    assert list(map(float, run.stdout.split())) == pytest.approx(saved, rel=1e-6)


@pytest.mark.parametrize("name", MAPS)
def test_a_case_gives_its_figures(name):
    case = rtfem.read_case(RELEASE / f"{'gradual' if name == 'capture' else name}.toml")
    if name == "capture":
        result = rtfem.capture(case.model, "xmin", **case.options)
    else:
        result = rtfem.solve(case.model, **case.options)
    assert_holds(result.summary, saved_summary(name))
    assert_same_fields(result, name)


def test_the_saved_mesh_opens_whole():
    case = rtfem.read_case(RELEASE / "gradual.toml")
    mesh = rtfem.read_mesh(RELEASE / "results/mesh/mesh.xdmf")
    assert set(mesh.boundaries) == {"xmin", "xmax", "ymin", "ymax", "outline"}
    model = rtfem.Model(**{**vars(case.model), "mesh": mesh})
    assert_holds(rtfem.solve(model, **case.options).summary, saved_summary("gradual"))


def test_the_measured_series_gives_its_figures(tmp_path):
    assert main(["series", str(RELEASE / "heads.csv"), "--out", str(tmp_path)]) == 0
    found, saved = json.loads((tmp_path / "summary.json").read_text()), saved_summary("series")
    # The interval has since been widened, to hold the times of more kinds of aquifer.
    (low, high), released = found["points"]["well"]["interval"], saved["points"]["well"]["interval"]
    assert 0.995 * released[0] < low <= released[0] and released[1] <= high < 1.005 * released[1]
    del saved["points"]["well"]["interval"]
    assert_holds(found, saved)


@pytest.mark.parametrize("name", INTERFACE["calls"])
def test_no_name_or_argument_is_lost(name):
    member, released = reduce(getattr, name.split("."), rtfem), INTERFACE["calls"][name]
    if not released:
        return
    now = inspect.signature(member).parameters
    for position, (argument, kind, required) in enumerate(released):
        if kind.startswith("VAR"):
            assert kind in {parameter.kind.name for parameter in now.values()}
            continue
        assert now[argument].kind.name in (kind, "POSITIONAL_OR_KEYWORD")
        assert required or now[argument].default is not inspect.Parameter.empty
        assert kind == "KEYWORD_ONLY" or list(now).index(argument) == position
    for added in now.keys() - {argument for argument, *_ in released}:
        assert now[added].default is not inspect.Parameter.empty or "VAR" in now[added].kind.name


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_no_flag_is_lost(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(INTERFACE["flags"][command]) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out))


def test_no_key_is_lost():
    now = case_keys()
    for name, keys in json.loads((RELEASE / "keys.json").read_text()).items():
        assert set(keys) <= now[name], name
