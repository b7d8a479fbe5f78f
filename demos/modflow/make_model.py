"""Writes a small MODFLOW 6 model with flopy. No MODFLOW program is needed.

    python make_model.py FOLDER

A made-up valley of 6 by 4 km: sand with a water table, a clay, and a confined gravel. A river runs
along its south side, and a brook drains the middle. Metres and days.
"""

import sys

import flopy
import numpy as np

ROWS, COLUMNS, SIZE = 20, 30, 200.0


def valley(folder: str) -> flopy.mf6.MFSimulation:
    """The simulation, not yet written."""
    simulation = flopy.mf6.MFSimulation(sim_ws=folder)
    flopy.mf6.ModflowTdis(simulation, time_units="days")
    flopy.mf6.ModflowIms(simulation, complexity="moderate", outer_dvclose=1e-6, inner_dvclose=1e-8)
    model = flopy.mf6.ModflowGwf(simulation, modelname="valley", newtonoptions="newton")

    row, column = np.indices((ROWS, COLUMNS))
    inside = ((column - 14.5) / 15.5) ** 4 + ((row - 19) / 19.5) ** 4 < 1
    flopy.mf6.ModflowGwfdis(
        model,
        length_units="meters",
        nlay=3,
        nrow=ROWS,
        ncol=COLUMNS,
        delr=SIZE,
        delc=SIZE,
        top=60,
        botm=[10, 0, -30],
        idomain=np.array([inside] * 3, int),
        xorigin=500_000,  # in UTM zone 32N
        yorigin=5_800_000,
        angrot=20,
    )
    sand = 12 * np.exp(0.6 * np.sin(column / 4) * np.cos(row / 3))
    flopy.mf6.ModflowGwfnpf(model, icelltype=[1, 0, 0], k=[sand, 0.01, 25], k33=[1.2, 0.002, 2.5])
    flopy.mf6.ModflowGwfsto(model, iconvert=[1, 0, 0], sy=0.15, ss=1e-5, steady_state=True)
    flopy.mf6.ModflowGwfic(model, strt=35)
    flopy.mf6.ModflowGwfrcha(model, pname="rain", recharge=5e-4)

    stages = 32 - 0.1 * np.arange(COLUMNS)
    river = [
        ((0, ROWS - 1, j), stage, 800, stage - 2, "upper" if j < COLUMNS / 2 else "lower")
        for j, stage in enumerate(stages)
    ]
    flopy.mf6.ModflowGwfriv(model, pname="river", stress_period_data=river, boundnames=True)
    brook = [((0, i, 20), 30.5 + 0.35 * (ROWS - 1 - i), 300) for i in range(6, ROWS - 1)]
    flopy.mf6.ModflowGwfdrn(model, pname="brook", stress_period_data=brook)
    flopy.mf6.ModflowGwfoc(model, head_filerecord="valley.hds", saverecord=[("head", "last")])
    return simulation


if __name__ == "__main__":
    valley(sys.argv[1]).write_simulation(silent=True)
