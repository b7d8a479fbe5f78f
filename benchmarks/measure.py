"""Times whole processes, and describes the machine that ran them."""

import os
import platform
import shutil
import subprocess
import sys
import time
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

# The environment's own launcher: another MPI's aborts in MPI_Init.
MPIRUN = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class RunFailed(Exception):
    pass


def measure(arguments: list[Any], ranks: int = 1) -> dict[str, Any]:
    """Run Python with these arguments. `bytes` is the sum of the ranks' peaks."""
    launcher = [MPIRUN, "-n", ranks] if ranks > 1 else []
    with TemporaryDirectory() as peaks:
        watcher = [sys.executable, "-IS", Path(__file__).with_name("peak.py"), peaks]
        start = time.perf_counter()
        process = subprocess.run(
            [str(word) for word in (*launcher, *watcher, sys.executable, *arguments)],
            env=os.environ | ONE_THREAD,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        seconds = time.perf_counter() - start
        if process.returncode:
            output = (process.stdout + process.stderr)[-2000:]
            raise RunFailed(f"exit status {process.returncode} after {seconds:.0f} s\n{output}")
        peak = sum(int(file.read_text()) for file in Path(peaks).iterdir())
        return {"seconds": seconds, "bytes": peak, "output": process.stdout}


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    software = [f"Python {platform.python_version()}"]
    for package in ("rtfem", "dolfinx-solver-real", "fenics-dolfinx"):
        try:
            software.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            continue
    return (
        f"{next(models, platform.machine())}, {os.cpu_count()} logical cores, "
        f"{psutil.virtual_memory().total / 1e9:.0f} GB; {platform.system()}, {', '.join(software)}"
    )
