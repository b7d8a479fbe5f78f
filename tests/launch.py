"""Runs rtfem and scripts in their own processes, on any number of ranks."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
# The environment's own launcher: another MPI's aborts in MPI_Init.
MPIRUN = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
# Ranks outnumber the cores here, so one that waits must not keep its core.
_POLITE = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1"}


def command(*arguments, ranks=1):
    launcher = [MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *map(str, arguments)]


def python(*arguments, ranks=1, cwd=None, env=None, timeout=600, check=True):
    """Run Python to its end. With `check`, a status other than 0 fails the test."""
    with subprocess.Popen(
        command(*arguments, ranks=ranks),
        cwd=cwd,
        env={**os.environ, **_POLITE, "PYTHONPATH": str(ROOT / "tests"), **(env or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            stdout, stderr = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            process.terminate()  # mpirun passes this on to its ranks; it could not pass a kill
            raise
    assert not check or process.returncode == 0, f"status {process.returncode}: {stdout}{stderr}"
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def cli(*arguments, **options):
    return python("-m", "rtfem", *arguments, **options)


def messages(stderr):
    """Its lines but for those of progress, which only a slow machine prints."""
    return [line for line in stderr.splitlines() if not re.match(r"\[ *\d+ s\] ", line)]
