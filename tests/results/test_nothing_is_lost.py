"""Kills, Ctrl-C, full disks, foreign files and a crowded form cache."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from launch import ROOT, cli, command, python
from models import tank

import rtfem

TANK = ROOT / "demos/tank.toml"
LATER = ROOT / "demos/case_c.toml"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def earlier(tmp_path):
    """A folder with a finished result and a file of the user's."""
    folder = tmp_path / "out"
    rtfem.solve(tank(), times=[5]).write(folder)
    (folder / "notes.txt").write_text("mine")
    return folder


def solve_with(folder, sabotage, ranks=1):
    script = folder.with_name("script.py")
    script.write_text(
        "import os, pathlib, resource, signal, sys\n"
        "import rtfem.output.folder as folder\n"
        f"from rtfem.cli import main\n{sabotage}\n"
        f"sys.exit(main(['solve', {str(LATER)!r}, '--out', {str(folder)!r}]))\n"
    )
    return python(script, ranks=ranks, check=False, timeout=90)


def test_a_new_result_replaces_its_own_files_and_no_other(earlier):
    rtfem.solve(tank("case_c")).write(earlier, report=False)
    names = {path.name for path in earlier.iterdir()}
    assert names == {"notes.txt", *json.loads((earlier / "summary.json").read_text())["files"]}
    assert not names & {"snapshots.xdmf", "snapshots.h5", "report.html"}


def test_a_file_that_rtfem_did_not_write_is_never_replaced(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(rtfem.InputError, match=r"report\.html"):
        rtfem.solve(tank()).write(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
    assert (tmp_path / "report.html").read_text() == "mine"


@pytest.mark.parametrize("obstacle", ["a file in the way", "a foreign summary"])
def test_a_bad_destination_is_found_before_solving(tmp_path, obstacle):
    (tmp_path / "summary.json").write_text("{}")
    out = tmp_path if obstacle == "a foreign summary" else tmp_path / "summary.json" / "out"
    run = cli("solve", TANK, "--out", out, check=False)
    assert (run.returncode, run.stdout) == (2, "")
    assert "--out" in run.stderr


def test_a_kill_while_writing(earlier):
    before = contents(earlier)
    run = solve_with(earlier, "folder.write_summary = lambda *_: os.kill(os.getpid(), 9)")
    assert run.returncode == -9
    assert contents(earlier) == before
    assert not list(earlier.glob("*/summary.json"))
    rtfem.solve(tank()).write(earlier)
    assert all(path.is_file() for path in earlier.iterdir())


def test_a_kill_while_the_files_move(earlier):
    sabotage = """
move = pathlib.Path.replace
def dying(path, target):
    if path.name == "flows.csv":
        os.kill(os.getpid(), 9)
    return move(path, target)
pathlib.Path.replace = dying
"""
    assert solve_with(earlier, sabotage).returncode == -9
    assert not (earlier / "summary.json").exists()
    assert rtfem.load(earlier).at("end")["response_time"] == pytest.approx(38.5737, abs=1e-3)
    listed = json.loads((earlier / "summary.json").read_text())["files"]
    assert {path.name for path in earlier.iterdir()} == {"notes.txt", *listed}


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_full_disk(earlier, ranks):
    before = contents(earlier)
    sabotage = """
write = folder.write_folder
def cramped(*arguments):
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
    write(*arguments)
folder.write_folder = cramped
"""
    run = solve_with(earlier, sabotage, ranks)
    assert (run.returncode, run.stderr.count("rtfem: File too large")) == (1, 1)
    assert "Traceback" not in run.stderr
    assert contents(earlier) == before
    assert all(path.is_file() for path in earlier.iterdir())


@pytest.mark.parametrize("stage", ["solving", "writing"])
def test_ctrl_c_ends_all_ranks(earlier, stage):
    before, flag, script = contents(earlier), earlier.with_name("busy"), earlier.with_name("s.py")
    # One rank dawdles, so that the other waits inside MPI, where Python hears no signal.
    module, name = {
        "solving": ("rtfem.analyses.solve", "discretise"),
        "writing": ("rtfem.output.folder", "write_summary"),
    }[stage]
    script.write_text(f"""
import pathlib, sys, time, {module}
from rtfem.base.petsc import MPI
from rtfem.cli import main
real = {module}.{name}
def slow(*arguments):
    if MPI.COMM_WORLD.rank == 0:
        pathlib.Path({str(flag)!r}).touch()
        time.sleep(100)
    return real(*arguments)
{module}.{name} = slow
sys.exit(main(["solve", {str(LATER)!r}, "--out", {str(earlier)!r}]))
""")
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command(script, ranks=2), text=True, **pipes) as launcher:
        try:
            deadline = time.monotonic() + 60
            while not flag.exists():
                assert time.monotonic() < deadline
                time.sleep(0.05)
            ranks = psutil.Process(launcher.pid).children(recursive=True)
            launcher.send_signal(signal.SIGINT)
            errors = launcher.communicate(timeout=30)[1]
        finally:
            launcher.terminate()
    assert launcher.returncode != 0
    assert "Traceback" not in errors
    alive = psutil.wait_procs(ranks, timeout=10)[1]
    assert all(rank.status() == psutil.STATUS_ZOMBIE for rank in alive)
    assert contents(earlier) == before
    assert all(path.is_file() for path in earlier.iterdir())


@pytest.mark.slow
def test_the_form_cache(tmp_path):
    """Eight runs on a cold cache, then new values, then the stale lock of a killed run."""
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache")}
    runs = [
        subprocess.Popen(
            command("-m", "rtfem", "solve", TANK, "--no-report", "--out", tmp_path / str(n % 4)),
            env=environment,
            stdout=subprocess.DEVNULL,
        )
        for n in range(8)
    ]
    try:
        assert [run.wait(timeout=150) for run in runs] == [0] * 8
    finally:
        for run in runs:
            run.kill()
    for n in range(4):
        assert rtfem.load(tmp_path / str(n)).at("end")["response_time"] == pytest.approx(
            43.635, abs=1e-3
        )

    def compiled():
        return {
            path.name: path.stat().st_mtime_ns
            for path in Path(tmp_path, "cache/rtfem").glob("*.so")
        }

    forms = compiled()
    cli("solve", LATER, "--no-report", cwd=tmp_path, env=environment)
    assert compiled() == forms != {}

    for mark in Path(tmp_path, "cache/rtfem").glob("*.cached"):
        mark.unlink()
    cli("solve", LATER, "--no-report", cwd=tmp_path, env=environment, ranks=2)
    assert compiled().keys() == forms.keys()


def test_a_reader_that_stops_listening_costs_no_result(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    words = command("-m", "rtfem", "solve", TANK, "--out", tmp_path)
    subprocess.run(words, stdout=writing, stderr=writing, timeout=120, check=False)
    os.close(writing)
    assert rtfem.load(tmp_path).summary["response_time"]["max"] == pytest.approx(43.63, abs=0.01)
