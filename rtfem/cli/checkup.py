"""The checks of `rtfem doctor`. Each returns what it found, or raises `Fault`."""

import os
import platform
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from rtfem.base import launcher
from rtfem.base.installation import form_cache_home
from rtfem.cli.probes import MARK

PATIENCE = 120.0  # seconds; a first import from a cluster's file system can take most of that
_GRACE = 3
_GMSH_PACKAGES = "libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"


class Fault(Exception):
    """What is wrong, and its cure."""

    def __init__(self, finding: str, cure: str) -> None:
        super().__init__(finding)
        self.cure = cure


def python() -> str:
    # pip refuses to install rtfem on a Python that is too old.
    found = f"{platform.python_version()} at {sys.executable}"
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        raise Fault(f"{found} is free-threaded", "Use an ordinary build of Python 3.12 or newer.")
    return found


def compiler() -> str:
    command = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    cure = "Install one (Debian, Ubuntu: apt-get install gcc libc6-dev), or name one in CC."
    if not (path := shutil.which(command[0])):
        raise Fault(f"{command[0]} is not found", cure)
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "trial.c")
        source.write_text("#include <math.h>\ndouble f(double x) { return sqrt(x); }\n")
        output = str(source.with_suffix(".so"))
        status, text = _run([*command, "-shared", "-fPIC", str(source), "-o", output], cure)
    if status:
        raise Fault(f"{path} builds no library: {_last_words(status, text)}", cure)
    return path


def headers() -> str:
    header = Path(sysconfig.get_path("include"), "Python.h")
    if not header.is_file():
        package = f"python{sysconfig.get_python_version()}-dev"
        raise Fault(
            f"{header} is missing", f"Install it (Debian, Ubuntu: apt-get install {package})."
        )
    return str(header)


def dolfinx() -> str:
    cure = (
        "Install rtfem in a fresh environment with one DOLFINx 0.11, from pip or from conda but "
        "not both. Unset PYTHONPATH and LD_LIBRARY_PATH if they point to another."
    )
    return _probe("dolfinx", cure)


def one_petsc() -> str:
    cure = "Keep the PETSc that DOLFINx was built on, and uninstall the other with its petsc4py."
    return _probe("one_petsc", cure)


def mumps() -> str:
    cure = (
        'Use a PETSc with MUMPS (Spack: petsc+mumps). Until then, set solver = "iterative" '
        "under [response]."
    )
    return _probe("mumps", cure)


def forms() -> str:
    cure = (
        "Check CC, CFLAGS and LDFLAGS, that setuptools is installed, and that programs may run "
        f"from {tempfile.gettempdir()} (or set TMPDIR)."
    )
    return _probe("forms", cure)


def form_cache() -> str:
    folder = form_cache_home()
    cure = "Set XDG_CACHE_HOME to a folder that you can write to and run programs from."
    count = len(list(folder.glob("libffcx_*.so")))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        if count:
            return f"{folder} holds {count} forms, read-only; any others are compiled in each run"
        finding = f"{folder} cannot be written ({error.strerror}), so every run compiles anew"
        raise Fault(finding, cure) from None
    if os.statvfs(folder).f_flag & getattr(os, "ST_NOEXEC", 0):
        raise Fault(f"{folder} is mounted noexec, so no form can be loaded from it", cure)
    return f"{folder} holds {count} forms"


def gmsh() -> str:
    cure = (
        "Install gmsh (pip install gmsh) and its system libraries "
        f"(Debian, Ubuntu: apt-get install {_GMSH_PACKAGES})."
    )
    return _probe("gmsh", cure)


def gis() -> str:
    cure = (
        "Install them (pip install pyogrio pyproj rasterio shapely), and unset PROJ_DATA, "
        "PROJ_LIB and GDAL_DATA if another program has set them."
    )
    return _probe("gis", cure)


def mpirun() -> str:
    """Whether a plain `mpirun` is the right one. Without one of its own, only a trial tells."""
    own, found = launcher.own_launcher(), shutil.which("mpirun")
    if not own.exists():
        if found is None:
            cure = "Put the mpirun of DOLFINx's MPI on PATH; on a cluster, load its module."
            raise Fault("none is on PATH", cure)
        return found
    if found is None or not own.samefile(found):
        raise Fault(
            f"{found}, the first on PATH, is not this environment's" if found else "not on PATH",
            f"Activate the environment, or call {own} by its full path.",
        )
    return found


def two_ranks() -> str:
    own = launcher.own_launcher()
    program = str(own) if own.exists() else "mpirun"
    cure = (
        "Use the mpirun of the MPI that DOLFINx was built on. If this is it, check that the "
        "machine's own name resolves (/etc/hosts) and that /dev/shm has room."
    )
    if _probe("ranks", cure, [program, "-n", "2"]) != "2":
        raise Fault(f"under {program} each process runs alone", cure)
    return f"work together under {program}"


def _probe(name: str, cure: str, before: Sequence[str] = ()) -> str:
    # -P keeps a user's own gmsh.py or dolfinx/ in the current folder from being taken for ours.
    status, text = _run([*before, sys.executable, "-P", "-m", "rtfem.cli.probes", name], cure)
    answers = [line.removeprefix(MARK) for line in text.splitlines() if line.startswith(MARK)]
    if not answers:
        raise Fault(f"the trial crashed: {_last_words(status, text)}", cure)
    if status:
        raise Fault(answers[0].removesuffix(" 'rtfem doctor' checks the installation."), cure)
    return answers[0]


def _run(command: list[str], cure: str) -> tuple[int, str]:
    """The exit status and all that was printed."""
    # To a file, since a pipe stays open for as long as any stray grandchild lives.
    with tempfile.TemporaryFile() as output:
        try:
            process = subprocess.Popen(
                command,
                env=launcher.environment_without_launcher(),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        except OSError as error:
            raise Fault(f"{command[0]} does not start: {error.strerror}", cure) from None
        try:
            status = process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            raise Fault(f"the trial gave no answer in {PATIENCE:g} s", cure) from None
        finally:
            _end(process)
        output.seek(0)
        return status, output.read().decode(errors="replace")


def _end(process: subprocess.Popen[bytes]) -> None:
    """Politely first: mpirun passes that on to its ranks, and could not pass on a kill."""
    for number in (signal.SIGTERM, signal.SIGKILL):
        if process.poll() is None:
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(process.pid, number)
                process.wait(_GRACE)


def _last_words(status: int, text: str) -> str:
    if status < 0:
        return signal.strsignal(-status) or f"signal {-status}"
    lines = [line.strip() for line in text.splitlines() if any(map(str.isalpha, line))]
    errors = [line for line in lines if "error" in line.lower()]
    return (errors or lines or [f"status {status}"])[-1]
