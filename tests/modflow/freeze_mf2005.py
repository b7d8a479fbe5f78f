"""Save what MODFLOW-2005 and MODFLOW-NWT compute for the seeded models.

    python tests/modflow/freeze_mf2005.py

It takes `mf2005` and `mfnwt` from the PATH. The saved answers are those of versions 1.12 and 1.3.
"""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import mf2005_models as models
import numpy as np
from flopy.utils import CellBudgetFile, HeadFile

ANSWERS = Path(__file__).with_name("mf2005_answers.npz")
BUDGET = {
    "chd-1": "CONSTANT HEAD",
    "wel-1": "WELLS",
    "drn-1": "DRAINS",
    "riv-1": "RIVER LEAKAGE",
    "ghb-1": "HEAD DEP BOUNDS",
    "rch-1": "RECHARGE",
    "evt-1": "ET",
    "ets-1": "ET SEGMENTS",
    "sfr-1": "STREAM LEAKAGE",
}


def run(seed, folder):
    """The heads of all nodes and each package's net inflow, with a row for each period."""
    models.write(seed, folder)
    ran = subprocess.run(
        [models.program(seed), "m.nam"], cwd=folder, capture_output=True, text=True, timeout=60
    )
    assert "Normal termination" in ran.stdout and "FAIL" not in ran.stdout.upper(), ran.stdout
    with HeadFile(folder / "m.hds") as file:
        heads = file.get_alldata().reshape(2, -1)
    flows = np.zeros((2, len(BUDGET)))
    with CellBudgetFile(folder / "m.cbc") as file:
        for index, record in enumerate(file.recordarray):
            if (text := record["text"].decode().strip()) in BUDGET.values():
                flow = np.ma.filled(file.get_record(index, full3D=True), 0).sum(dtype=float)
                flows[record["kper"] - 1, list(BUDGET.values()).index(text)] = flow
    return heads, flows


if __name__ == "__main__":
    answers = []
    for seed in models.SEEDS:
        with TemporaryDirectory() as folder:
            answers.append(run(seed, Path(folder)))
    heads, flows = (np.array(part, np.float32) for part in zip(*answers, strict=True))
    np.savez_compressed(ANSWERS, heads=heads, flows=flows)
