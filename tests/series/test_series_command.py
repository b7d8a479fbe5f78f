import json

import numpy as np
import pytest
from launch import cli, python
from matplotlib.figure import Figure
from matplotlib.image import imread

from rtfem.output.series_plot import plot_series
from rtfem.series import series_response

HOURS = np.arange(40.0)
HEADS = 12 - np.exp(-HOURS / 10)
NAME = r"Süd $\frac$ <b>"
RUN_AND_LIST_MODULES = """
import sys
from rtfem.cli import main
sys.argv = ["rtfem", "series", "my wells.csv"]
assert not main()
print("loaded:", sorted({"mpi4py", "gmsh", "dolfinx", "petsc4py"} & sys.modules.keys()))
"""


def test_a_run_writes_its_results_and_starts_neither_mpi_nor_gmsh(tmp_path):
    rows = [f"{t};{h};{t}".replace(".", ",") for t, h in zip(HOURS, HEADS, strict=True)]
    text = "\n".join([f"time (h);{NAME} (ft);rising (ft)", *rows])
    (tmp_path / "my wells.csv").write_text(text, encoding="utf-16")
    output = python("-c", RUN_AND_LIST_MODULES, cwd=tmp_path).stdout
    assert "loaded: []" in output
    assert f"{NAME}: 99 % of the change after 46." in output

    folder = tmp_path / "my wells_results"
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    assert summary.keys() >= {"format", "dofs", "ranks", "factorisations", "solves", "boundaries"}
    assert summary["units"] == {"length": "ft", "time": "hour"}
    well, rising = summary["points"][NAME], summary["points"]["rising"]
    assert well["response_time"] == summary["response_time"]["max"]
    assert well["response_time"] == pytest.approx(10 * np.log(100), rel=5e-3)
    assert (well["steady_head"], well["head_change"]) == pytest.approx((12, 1), abs=1e-3)
    assert (rising["status"], rising["response_time"]) == ("no_steady_state", None)
    assert summary["warnings"][0].startswith("rising: No approach")
    assert imread(folder / "series.png").std() > 0


def test_bad_input_gives_status_2_and_no_folder(tmp_path):
    (tmp_path / "heads.csv").write_text("date,head\n01/02/2024,1\n01/03/2024,2\n")
    run = cli("series", "heads.csv", "--out", "out", cwd=tmp_path, check=False)
    assert run.returncode == 2
    assert "heads.csv, line 2" in run.stderr and "--day-first" in run.stderr
    assert not (tmp_path / "out").exists()


def test_the_plot_shows_readings_and_times():
    response = series_response(HOURS, HEADS)
    ax = plot_series(response, Figure().add_subplot())
    lines = {line.get_label(): line for line in ax.lines}
    assert lines["readings"].get_ydata().tolist() == HEADS.tolist()
    assert lines["response time"].get_xdata()[0] == pytest.approx(10 * np.log(100), rel=5e-3)
    assert lines["mean action time"].get_xdata()[0] == pytest.approx(10, rel=5e-3)
