"""What rtfem finds in a Slurm job, from made-up copies of its files and variables."""

import os
import subprocess

import pytest
from launch import ROOT

from rtfem.base.memory import cgroup_limits


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/slurm/job_7/step_0/task_1",
            {
                "slurm/memory.max": "max",
                "slurm/job_7/memory.max": "2000\n",
                "other/memory.max": "1",
            },
        ),
        (
            "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0",
            {
                "memory/memory.limit_in_bytes": "9223372036854771712",
                "memory/slurm/job_7/memory.limit_in_bytes": "2000",
                "memory/other/memory.limit_in_bytes": "1",
            },
        ),
        ("4:memory:/docker/0123abc", {"memory/memory.limit_in_bytes": "2000"}),
        ("0::/", {"memory.max": "2000"}),
    ],
)
def test_the_memory_limit_is_that_of_the_job(tmp_path, membership, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert min(cgroup_limits(tmp_path)) == 2000


@pytest.mark.parametrize(
    ("variables", "ranks"),
    [
        ({"SLURM_NTASKS": "5"}, 5),
        ({"SLURM_JOB_NUM_NODES": "2", "SLURM_NTASKS_PER_NODE": "16"}, 32),
        ({}, 1),
    ],
)
def test_the_job_script_counts_its_ranks(tmp_path, variables, ranks):
    (tmp_path / "mpirun").write_text('#!/bin/sh\necho mpirun "$@"\n')
    (tmp_path / "mpirun").chmod(0o755)
    env = {"PATH": f"{tmp_path}:{os.defpath}", "HOME": str(tmp_path), **variables}
    printed = subprocess.check_output(
        ["bash", ROOT / "demos/slurm.sh", "a.toml"], env=env, text=True
    )
    assert printed == f"mpirun -n {ranks} rtfem solve a.toml\n"
