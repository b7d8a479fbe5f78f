"""The command line, in processes of its own."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from bad_cases import GOOD
from launch import cli, messages, python

from rtfem.cli import progress


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "case.toml").write_text(GOOD + "[observe]\nfarm = [60, 25]\n")
    return tmp_path


def summary_in(folder):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return json.loads((folder / "summary.json").read_text(), parse_constant=refuse)


def test_solve_on_two_ranks_and_petscs_own_counts(folder):
    run = cli("solve", "case.toml", "-log_view", ":log.txt", ranks=2, cwd=folder)
    assert run.stdout.count("99 % of the change has happened") == 1
    summary = summary_in(folder / "case_results")
    assert {key: summary[key] for key in ("format", "units", "dofs", "ranks", "warnings")} == {
        "format": 2,
        "units": {"length": "m", "time": "day"},
        "dofs": 28,
        "ranks": 2,
        "warnings": [],
    }
    assert summary["response_time"]["at"][0] == 100
    assert summary["points"]["farm"]["status"] == "ok"
    assert summary["boundaries"]["xmin"]["flow_change"] == pytest.approx(100)
    assert summary["files"] == sorted(path.name for path in (folder / "case_results").iterdir())
    rows = [line.split() for line in (folder / "log.txt").read_text().splitlines()]
    logged = {row[0]: row[1] for row in rows if len(row) > 1}
    assert summary["factorisations"] == int(logged["MatCholFctrNum"]) == 1
    assert summary["solves"] == int(logged["MatSolve"])


def test_a_solve_that_fails_is_status_1_and_no_result(folder):
    options = {"PETSC_OPTIONS": "-ksp_type cg -pc_type none"}
    run = cli("solve", "-ksp_max_it", "2", "case.toml", cwd=folder, env=options, check=False)
    assert run.returncode == 1
    assert messages(run.stderr)[0].startswith(
        "rtfem: the solver cg + none did not converge in 2 iterations"
    )
    assert not (folder / "case_results").exists()


def test_one_result_does_not_replace_another_of_a_different_case_or_kind(folder):
    (folder / "north").mkdir()
    (folder / "case.toml").rename(folder / "north" / "case.toml")
    cli("solve", "north/case.toml", "--no-report", cwd=folder)
    heads = folder / "north_results" / "hydrographs.csv"
    refused = cli("series", heads, "--out", heads.parent, cwd=folder, check=False)
    assert refused.returncode == 2
    assert "holds a map" in refused.stderr
    assert heads.exists()


def test_capture(folder):
    cli("capture", "case.toml", "xmin", "--no-report", cwd=folder)
    summary = summary_in(folder / "case_capture_xmin_results")
    assert summary["points"]["farm"]["capture_fraction"] == pytest.approx(1)
    odd = np.arange(1, 200, 2)
    modes = 4 / (np.pi * odd) * np.sin(odd * np.pi * 0.3)
    rates = 2500 * (odd * np.pi / 200) ** 2
    left = modes @ np.exp(-rates * summary["points"]["farm"]["response_time"])
    assert left == pytest.approx(0.01, rel=0.03)


def test_check_and_mesh_solve_nothing(folder):
    assert "28 unknowns" in cli("check", "case.toml", cwd=folder).stdout
    assert [path.name for path in folder.iterdir()] == ["case.toml"]
    listing = cli("mesh", "case.toml", "--out", "mesh.xdmf", ranks=2, cwd=folder).stdout
    assert listing.count("ymax") == 1
    (folder / "mine.h5").write_text("mine")
    refused = cli("mesh", "mesh.xdmf", "--out", "mine.xdmf", cwd=folder, check=False)
    assert (refused.returncode, (folder / "mine.h5").read_text()) == (2, "mine")


def test_verify(folder):
    run = cli("verify", "case.toml", "--out", "checked", cwd=folder)
    assert "Against time stepping" in run.stdout
    assert summary_in(folder / "checked")["time_stepping"]["delta_r"] == pytest.approx(
        0.01, rel=2e-3
    )


def test_help_starts_neither_mpi_nor_gmsh():
    run = python("-X", "importtime", "-m", "rtfem", "--help")
    assert "solve" in run.stdout
    assert not any(name in run.stderr for name in ("mpi4py", "gmsh", "dolfinx"))


def test_a_box_case_loads_no_gis_library(folder):
    run = python("-X", "importtime", "-m", "rtfem", "solve", "case.toml", cwd=folder)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "dolfinx.fem" in imported
    assert not imported & {"gmsh", "rasterio", "pyogrio", "pyproj", "shapely", "pandas", "meshio"}


def test_progress_shows_only_once_a_run_is_long(monkeypatch, capsys):
    clock = iter([0, 1, 3, 3.5, 6, 6.1])
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    say = progress.Progress()
    for text in ("assembling", "5 solves", "6 solves", "9 solves", "writing"):
        say(text)
    shown = [line.partition("] ")[2] for line in capsys.readouterr().err.splitlines()]
    assert shown == ["5 solves", "9 solves", "writing"]


def test_a_number_with_an_exponent_starts_no_new_stage_of_progress(monkeypatch, capsys):
    clock = iter([0, 3, 3.1, 3.2])
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    say = progress.Progress()
    for time in ("950", "1.2e+03", "1e+04"):
        say(f"at the time {time}")
    assert len(capsys.readouterr().err.splitlines()) == 1
