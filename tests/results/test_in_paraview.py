"""Results written on two ranks, moved, and opened in real ParaView."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from launch import python
from matplotlib import image

import rtfem

pytestmark = pytest.mark.skipif(
    not (shutil.which("pvpython") and shutil.which("xvfb-run")), reason="needs pvpython and Xvfb"
)
KINDS = [(dim, degree) for dim in (1, 2, 3) for degree in (1, 2)]
WRITER = """
import sys, rtfem
for dim, degree in KINDS:
    size = [1000, 600, 30][:dim]
    model = rtfem.Model(
        rtfem.box_mesh([[0] * dim, size], [12, 8, 3][:dim]),
        rtfem.Aquifer(transmissivity=50, storage=0.01),
        boundaries={"xmin": rtfem.FixedHead(5)},
        wells={"$\\\\frac|'w": rtfem.Well([0.7 * s for s in size], rtfem.Change(0, -1))},
        degree=degree,
    )
    rtfem.solve(model, times=[10, 100]).write(f"{sys.argv[1]}/{dim}{degree}", report=False)
"""


def pvpython(*arguments):
    # ParaView's Python and MPI are the system's, and must not meet this environment's.
    environment = {"PATH": os.defpath, "HOME": os.environ.get("HOME", "/")}
    # Test processes that looked for a free display from the same number would race for it.
    display = ["xvfb-run", "-n", str(100 + 7 * os.getpid() % 9000), "-a"]
    # ParaView opens the display several times. A server that resets between them drops a client.
    display += ["-s", "-screen 0 1280x1024x24 -noreset"]
    words = ["timeout", "120", *display, shutil.which("pvpython"), *map(str, arguments)]
    run = subprocess.run(words, env=environment, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    assert not any(word in run.stdout + run.stderr for word in ("ERR|", "Traceback")), run.stderr
    return run.stdout


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paraview")
    python("-c", WRITER.replace("KINDS", repr(KINDS)), folder / "written", ranks=2)
    return (folder / "written").rename(folder / "moved here")


def test_both_readers_see_the_values_that_rtfem_does(results):
    output = pvpython(Path(__file__).with_name("paraview_check.py"), *results.iterdir())
    found = json.loads(output.partition("FOUND")[2])
    for dim, degree in KINDS:
        result, point = rtfem.load(results / f"{dim}{degree}"), [370, 222, 11.1][:dim]
        for reader in ("old", "new"):
            seen = found[f"{dim}{degree} {reader}"]
            assert seen["fields"] == sorted(result.field_names)
            assert (seen["points"], seen["partial"]) == (result.summary["dofs"], False)
            assert seen["times"] == [10, 100]
            expected = [result.at(point)["steady_head"], *result.head(point, [10, 100])]
            change = abs(expected[0] - 5)
            assert [seen["probe"], *seen["heads"]] == pytest.approx(expected, abs=1e-3 * change)


@pytest.mark.parametrize("name", ["11", "22", "31"])
def test_the_script_draws_a_finished_view(results, name, tmp_path):
    pvpython(results / name / "view.py", tmp_path / "view.png")
    pixels = image.imread(tmp_path / "view.png")[..., :3]

    def count(colour):
        return (np.abs(pixels - colour).max(axis=2) < 0.06).sum()

    if name == "11":
        assert count([0.13, 0.4, 0.67]) > 500  # the curve
    else:
        assert (np.ptp(pixels, axis=2) > 0.2).mean() > 0.15  # the field, in colour
        assert count([0.09, 0.65, 0.94]) > 100  # the river
        assert count([0.94, 0.31, 0.24]) > 20  # the well
