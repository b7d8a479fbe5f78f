import os
from pathlib import Path

import pytest
from hypothesis import settings

# The suite runs in several processes, whose BLAS threads would fight.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import rtfem.mesh

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture
def public_data():
    """The folder of public sample files, which are not part of the repository."""
    folder = os.environ.get("RTFEM_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("RTFEM_TEST_DATA names no folder")
    return Path(folder).resolve()


@pytest.fixture
def run_case(tmp_path):
    """Solves the text of a case file in this process, and returns the result."""

    def run(text):
        path = tmp_path / "case.toml"
        path.write_text(text, encoding="utf-8")
        case = rtfem.read_case(path)
        return rtfem.solve(case.model, **case.options)

    return run
