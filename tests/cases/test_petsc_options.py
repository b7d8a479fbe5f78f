"""PETSc's options on the command line change the solver, and the summary still tells the truth."""

import json

import pytest
from launch import cli

CASE = """
[mesh]
box = [[0, 0], [1000, 1000]]
cells = 8
[aquifer]
transmissivity = 100
storage = 0.1
[boundary.xmin]
head = { before = 0, after = 1 }
"""


@pytest.mark.parametrize(
    ("options", "counts"),
    [(["-pc_type", "gamg"], (0, 1)), (["-log_view", ":flame.txt:ascii_flamegraph"], (1, 0))],
)
def test_one_option_alone(tmp_path, run_case, options, counts):
    expected = run_case(CASE).summary["response_time"]["max"]
    cli("solve", "case.toml", "--no-report", *options, cwd=tmp_path)
    summary = json.loads((tmp_path / "case_results/summary.json").read_text())
    assert (summary["factorisations"], summary["solver"]["preconditioner_setups"]) == counts
    assert summary["response_time"]["max"] == pytest.approx(expected, rel=1e-5)
