"""An unconfined MODFLOW 6 model with a stream, a lake, drains, plants and a coast.

With `mf6` on the PATH, `python tests/depletion/lake_model.py` saves MODFLOW's own depletion by
small wells beside this file. The answers that are kept come from version 6.7.0.dev2.
"""

import json
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import flopy
import numpy as np

ANSWERS = Path(__file__).with_name("mf6_small_wells.json")
CELLS = [(1, 4, 7), (2, 8, 3), (1, 10, 11)]
TIMES = [40.0, 400.0, 4000.0]
SOURCES = ["coast", "creek", "pond", "ditch", "plants"]
ROWS, COLUMNS = 11, 14


def write_model(folder, well=None, rate=0.0, steps=1):
    """One steady period, and then one until each of `TIMES` in which the well pumps."""
    simulation = flopy.mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
    periods = [(1, 1, 1), *((length, steps, 1) for length in np.diff(TIMES, prepend=0))]
    flopy.mf6.ModflowTdis(simulation, time_units="days", nper=4, perioddata=periods)
    closure = {"outer_dvclose": 1e-9, "inner_dvclose": 1e-11, "outer_maximum": 500}
    flopy.mf6.ModflowIms(simulation, linear_acceleration="bicgstab", **closure)
    model = flopy.mf6.ModflowGwf(simulation, modelname="lake", newtonoptions="newton")
    row, column = np.indices((ROWS, COLUMNS))
    shape = {"nlay": 2, "nrow": ROWS, "ncol": COLUMNS, "delr": 150.0, "delc": 120.0}
    flopy.mf6.ModflowGwfdis(model, length_units="meters", top=30, botm=[0.5 * column, -20], **shape)
    conductivity = 6 * np.exp(np.sin(column / 2) * np.cos(row / 3))
    flopy.mf6.ModflowGwfnpf(model, icelltype=[1, 0], k=[conductivity, 2], k33=0.2)
    flopy.mf6.ModflowGwfic(model, strt=15)
    regime = {"steady_state": {0: True}, "transient": {1: True}}
    flopy.mf6.ModflowGwfsto(model, iconvert=[1, 0], sy=0.15, ss=1e-4, **regime)
    flopy.mf6.ModflowGwfrcha(model, recharge=8e-4)
    flopy.mf6.ModflowGwfevta(model, surface=18, rate=6e-4, depth=8, pname="plants")
    coast = [((0, n, 0), 10, "north" if n < 5 else "south") for n in range(ROWS)]
    flopy.mf6.ModflowGwfchd(model, stress_period_data=coast, boundnames=True, pname="coast")
    ditch = [((0, 10, n), 11.5, 30) for n in range(7, 12)]
    flopy.mf6.ModflowGwfdrn(model, stress_period_data=ditch, pname="ditch")
    reaches = [
        (n, (0, 5, 13 - n), 150, 1.5, 0.0025, 15.5 - 0.4 * n, 1, 0.4, 0.05, 1 + (0 < n < 11), 1, 0)
        for n in range(12)
    ]
    links = [[0, -1], *([n, n - 1, -(n + 1)] for n in range(1, 11)), [11, 10]]
    flopy.mf6.ModflowGwfsfr(
        model,
        pname="creek",
        time_conversion=86400,
        nreaches=12,
        packagedata=reaches,
        connectiondata=links,
        perioddata=[(0, "inflow", 900)],
    )
    shore = [(0, n, (0, 1, 8 + n), "horizontal", 0.3, 8, 25, 60, 150) for n in range(3)]
    flopy.mf6.ModflowGwflak(
        model,
        pname="pond",
        nlakes=1,
        noutlets=1,
        time_conversion=86400,
        packagedata=[(0, 14.0, 3)],
        connectiondata=shore,
        outlets=[(0, 0, -1, "manning", 13.0, 0.02, 0.3, 1e-3)],
        perioddata=[(0, "inflow", 60)],
    )
    if well:
        flopy.mf6.ModflowGwfwel(
            model, stress_period_data={1: [(tuple(np.subtract(well, 1)), rate)]}
        )
    model.name_file.save_flows = True
    flopy.mf6.ModflowGwfoc(model, budget_filerecord="lake.cbc", saverecord=[("budget", "last")])
    simulation.write_simulation(silent=True)
    return folder


def flows_in_modflow(well, rate, steps):
    """Of each source, at each of `TIMES`."""
    with TemporaryDirectory() as folder:
        write_model(folder, well, rate, steps)
        subprocess.run(["mf6"], cwd=folder, check=True, capture_output=True, timeout=300)
        with flopy.utils.CellBudgetFile(Path(folder, "lake.cbc"), precision="double") as budget:
            found = [[data["q"].sum() for data in budget.get_data(paknam2=n)] for n in SOURCES]
    return np.array(found)[:, 1:]


if __name__ == "__main__":
    answers = {}
    for cell in CELLS:
        # Backward Euler is of first order, so two runs give the limit of short steps.
        coarse, fine = (
            flows_in_modflow(cell, -1, n) - flows_in_modflow(cell, 0, n) for n in (30, 60)
        )
        answers[str(cell)] = dict(zip(SOURCES, (2 * fine - coarse).round(5).tolist(), strict=True))
    ANSWERS.write_text(json.dumps(answers) + "\n")
