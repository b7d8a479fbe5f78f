"""Values that no aquifer has get a warning, and unusual but real ones do not."""

import pytest
from launch import cli

pytestmark = pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")

SITE = """
[mesh]
box = [[0, 0], [1000, 400]]
cells = [4, 2]
cell_type = "quadrilateral"
[boundary.xmin]
head = { before = 0, after = 1 }
[aquifer]
"""
SAND = SITE + "transmissivity = 100\nstorage = 0.1\n"
EAST = '[zone.east]\nwhere = "x > 500"\n'
WELL = "[well.a]\nat = [600, 100]\nrate = { before = 0, after = "
SOLID = (
    "[mesh]\nbox = [[0, 0, 0], [1000, 400, 20]]\ncells = [4, 2, 1]\n"
    "[boundary.xmin]\nhead = 0\n"
    "[aquifer]\nconductivity = 5\nstorage = 1e-4\n"
    "[boundary.zmax]\nrecharge = { before = 0, after = "
)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (
            SITE + "transmissivity = 1e-3\nstorage = 0.1",
            "aquifer.transmissivity is 0.001 m2/day at (125, 100), and nowhere greater",
        ),
        (
            SITE + "conductivity = 1e-4\nthickness = 900\nstorage = 0.1",
            "conductivity is 0.0001 m/day",
        ),
        (
            '[units]\ntime = "s"\n' + SAND,
            "is 100 m2/s at (125, 100), far above the usual transmissivity of 1.2e-05 to 1.2 m2/s",
        ),
        (
            SAND + EAST + 'storage = { expression = "x / 50" }',
            "zone.east.storage is 17.5 at (875, 100), far above",
        ),
        (SAND + "recharge = { before = 0.3, after = 0 }", "aquifer.recharge.before is 0.3 m/day"),
        (SAND + "recharge = 5e-9", "aquifer.recharge is 5e-09 m/day"),
        (SAND + WELL + "-0.002 }", "well.a.rate is -0.002 m3/day at (600, 100)"),
        (SAND + WELL + "-5e6 }", "well.a.rate is -5e+06 m3/day"),
        (SOLID + "250 }", "boundary.zmax.recharge.after is 250 m/day"),
    ],
)
def test_a_wrong_unit_warns(run_case, case, words):
    (warning,) = run_case(case).summary["warnings"]
    assert words in warning


@pytest.mark.parametrize(
    "case",
    [
        SAND + EAST + "conductivity = 1e-6\nthickness = 20",  # a clay
        SAND + EAST + "recharge = 1",  # a basin
        SAND.replace("0.1", "15") + EAST.replace("500", "0") + "storage = 0.15",  # never used
        '[units]\ntime = "s"\n' + SITE + "transmissivity = 1e-3\nstorage = 1e-5\nrecharge = 5e-9",
        SITE.replace("1000, 400", "1, 1") + "transmissivity = 1e-3\nstorage = 2\nrecharge = 1",
    ],
)
def test_what_may_be_meant_is_quiet(run_case, case):
    assert run_case(case).summary["warnings"] == []


def test_two_ranks_name_the_same_place(run_case, tmp_path):
    (warning,) = run_case(SAND + EAST + "storage = 15").summary["warnings"]
    assert f"Warning: {warning}" in cli("check", tmp_path / "case.toml", ranks=2).stdout
