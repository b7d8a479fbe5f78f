import os
import subprocess
import sys
import time
from pathlib import Path

import launch
import pytest

from rtfem.base import launcher
from rtfem.cli import checkup, doctor

TANK = launch.ROOT / "demos" / "tank.toml"
OWN_PATH = f"{Path(launch.MPIRUN).parent}{os.pathsep}{os.environ['PATH']}"
OPEN_MPI = Path("/usr/bin/mpirun.openmpi")
MISSING = {"sitecustomize.py": "import sys; sys.modules.update(dolfinx=None, dolfinx_solver=None)"}
needs_wheel = pytest.mark.skipif(not launcher.uses_wheel(), reason="DOLFINx is not the wheel")


def stand_in(scalar):
    return {
        "dolfinx_solver.py": "",
        "dolfinx.py": "__version__ = '0.11.0'",
        "petsc4py/__init__.py": "",
        "petsc4py/PETSc.py": f"class {scalar}: ...\nScalarType = {scalar}",
    }


@pytest.fixture
def shadow(tmp_path, monkeypatch):
    """Puts files ahead of the installed packages, for child processes."""

    def put(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
        return {"PYTHONPATH": str(tmp_path)}

    return put


def fault_of(check):
    with pytest.raises(checkup.Fault) as caught:
        check()
    return f"{caught.value} | {caught.value.cure}"


def assert_one_message(done, status, words):
    assert done.returncode == status
    assert done.stderr.startswith("rtfem: ") and done.stderr.count("\n") == 1, done.stderr
    assert words in done.stderr


@pytest.mark.parametrize(
    "command",
    [["solve", TANK], ["check", TANK], ["verify", TANK], ["mesh", TANK], ["capture", TANK, "xmin"]],
    ids=lambda command: command[0],
)
def test_every_command_says_that_dolfinx_is_missing(command, shadow):
    done = launch.cli(*command, env=shadow(MISSING), check=False)
    assert_one_message(done, 1, "DOLFINx is not installed")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (
            {"dolfinx.py": "__version__ = '0.9.0'"},
            "DOLFINx 0.9.0 is installed, but rtfem needs 0.11",
        ),
        (stand_in(scalar="complex128"), "built for complex128 numbers"),
        ({"dolfinx.py": "raise OSError('libdolfinx.so:\\nno such file')"}, "so: no such file"),
    ],
    ids=["old", "complex", "broken"],
)
def test_an_unfit_dolfinx_gets_one_message_on_two_ranks(files, words, shadow):
    done = launch.cli("solve", TANK, env=shadow(files), ranks=2, check=False)
    assert_one_message(done, 1, words)


@needs_wheel
def test_a_foreign_launcher_is_refused_before_mpi_starts(shadow):
    env = shadow({"mpi4py.py": "raise SystemExit('MPI started')"})
    done = launch.cli("solve", TANK, env={**env, "OMPI_COMM_WORLD_SIZE": "2"}, check=False)
    assert_one_message(done, 2, f"Use {launch.MPIRUN}")


@needs_wheel
@pytest.mark.skipif(not OPEN_MPI.exists(), reason="Open MPI is not installed")
def test_open_mpi_gets_the_message_once():
    command = [OPEN_MPI, "--allow-run-as-root", "--oversubscribe", "-n", "3", sys.executable]
    done = subprocess.run(
        [*command, "-m", "rtfem", "solve", TANK],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert done.returncode == 2
    assert done.stderr.count("belongs to another MPI") == 1
    assert "Traceback" not in done.stderr


def test_doctor_passes_here_even_under_a_launcher():
    done = launch.cli("doctor", env={"PATH": OWN_PATH}, ranks=2)
    assert done.stdout.count("\nok ") == len(doctor.CHECKS)


def test_doctor_goes_on_without_dolfinx_and_gmsh(shadow):
    broken = {
        "gmsh.py": "raise OSError('libGLU.so.1: cannot open shared object file')",
        "pyogrio.py": "raise ImportError('no pyogrio')",
    }
    done = launch.cli("doctor", env={**shadow(MISSING | broken), "PATH": OWN_PATH}, check=False)
    assert (done.returncode, done.stderr) == (1, "")
    assert "To mend: DOLFINx, gmsh, GIS." in done.stdout
    assert done.stdout.count("Cure: ") == 3
    assert done.stdout.count("needs DOLFINx") == 4
    assert "libglu1-mesa" in done.stdout


def test_doctor_survives_a_crash(shadow):
    shadow({"dolfinx_solver.py": "import os, signal; os.kill(os.getpid(), signal.SIGKILL)"})
    assert "crashed: Killed" in fault_of(checkup.dolfinx)


def test_doctor_gives_up_on_a_hang(shadow, monkeypatch):
    shadow({"gmsh.py": "import time; time.sleep(60)"})
    monkeypatch.setattr(checkup, "PATIENCE", 0.3)
    start = time.monotonic()
    assert "no answer in 0.3 s" in fault_of(checkup.gmsh)
    assert time.monotonic() - start < 20


@needs_wheel
def test_doctor_names_a_second_petsc(shadow):
    shadow({"petsc4py/__init__.py": ""})
    assert "a second PETSc" in fault_of(checkup.dolfinx)


@pytest.mark.parametrize(("name", "words"), [("no-such-cc", "not found"), ("false", "no library")])
def test_doctor_names_a_useless_compiler(name, words, monkeypatch):
    monkeypatch.setenv("CC", name)
    assert words in fault_of(checkup.compiler)


def test_the_trial_form_is_really_compiled(monkeypatch):
    monkeypatch.setenv("CC", "false")
    assert "false" in fault_of(checkup.forms)


def test_doctor_names_missing_headers(tmp_path, monkeypatch):
    monkeypatch.setattr(checkup.sysconfig, "get_path", lambda _: str(tmp_path))
    assert "Python.h is missing" in fault_of(checkup.headers)


def test_doctor_names_a_cache_that_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert "Set XDG_CACHE_HOME" in fault_of(checkup.form_cache)


@needs_wheel
def test_doctor_names_a_foreign_mpirun_on_path(tmp_path, monkeypatch):
    (tmp_path / "mpirun").touch(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{OWN_PATH}")
    assert f"{tmp_path}/mpirun, the first on PATH" in fault_of(checkup.mpirun)
