import os
import re
import subprocess
import tomllib
from pathlib import Path

import launch

import rtfem

PROJECT = tomllib.loads((launch.ROOT / "pyproject.toml").read_text())["project"]
CONDA_NAMES = {"gmsh": "python-gmsh", "matplotlib": "matplotlib-base"}


def test_conda_gets_every_dependency_at_the_same_version():
    listed = re.findall(r"(?m)^  - (.+)$", (launch.ROOT / "environment.yml").read_text())
    wheel, *others = PROJECT["dependencies"]
    series = re.match(r"dolfinx-solver-real==(\d+\.\d+)", wheel)[1]
    wanted = {f"python{PROJECT['requires-python']}", f"fenics-dolfinx={series}"}
    for dependency in others:
        name, version = dependency.split(">=")
        wanted.add(f"{CONDA_NAMES.get(name, name)}>={version}")
    assert wanted <= set(listed)


def test_the_citation_is_of_this_version():
    lines = (launch.ROOT / "CITATION.cff").read_text().splitlines()
    assert {f"version: {rtfem.__version__}", f"license: {PROJECT['license']}"} <= set(lines)


def test_the_slurm_script_starts_one_rank_for_each_task(tmp_path):
    path = os.pathsep.join([str(Path(launch.MPIRUN).parent), os.environ["PATH"]])
    demos = launch.ROOT / "demos"
    done = subprocess.run(
        ["timeout", "180", "bash", demos / "slurm.sh", demos / "tank.toml", "--no-report"],
        cwd=tmp_path,
        env={**os.environ, "PATH": path, "SLURM_NTASKS": "2"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert '"ranks": 2' in (tmp_path / "tank_results" / "summary.json").read_text()
