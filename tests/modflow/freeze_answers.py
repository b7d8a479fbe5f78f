"""Run MODFLOW 6 on the seeded and the public models, and save its answers beside this file.

With `mf6` on the PATH:  python tests/modflow/freeze_answers.py
The answers that are kept come from version 6.7.0.dev2.
"""

import os
import re
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import random_models
from flopy.utils import CellBudgetFile, HeadFile

ANSWERS = Path(__file__).with_name("mf6_answers.npz")
PUBLIC_ANSWERS = ANSWERS.with_name("mf6_public_answers.npz")
# In the model 40, MODFLOW cuts the outlet of a constant-stage lake to what the lake's volume can
# give in one long time step. That depends on the step, so no equations in continuous time have it.
SEEDS = [seed for seed in range(48) if seed != 40]
PUBLIC_MODELS = (
    *("disu_nested", "disvmesh_xt3d", "imod5_strip", "imod_bucket", "lake2tr", "two_models_mvr"),
    *("shellmound", "hillslope_modelmuse", "regional_voronoi"),
)
TDIS = "begin dimensions\nnper 1\nend dimensions\nbegin perioddata\n1 1 1\nend perioddata\n"
IMS = """begin options
complexity complex
end options
begin nonlinear
outer_dvclose 1e-6
outer_maximum 2000
backtracking_number 0
end nonlinear
begin linear
inner_dvclose 1e-8
inner_maximum 200
end linear
"""
OC = """begin options
head fileout {0}.hds
budget fileout {0}.cbc
end options
begin period 1
save head all
save budget all
end period
"""


def run_modflow(folder):
    """Whether MODFLOW converges in `folder`, with a budget of its streams that closes."""
    run = subprocess.run(["mf6"], cwd=folder, capture_output=True, text=True, timeout=3000)
    assert run.returncode == 0 or "onvergence" in run.stdout, run.stdout[-2000:]
    budget = Path(folder, "streams.csv")
    if run.returncode == 0 and budget.exists():
        return np.abs(np.loadtxt(budget, delimiter=",", skiprows=1)[:, -1]).max() < 1e-3
    return run.returncode == 0


def saved_flows(path, period):
    """By package, the net flow into the aquifer at the end of a period, which counts from 1."""
    flows = defaultdict(float)
    with CellBudgetFile(path, precision="double") as budget:
        headers = budget.headers[budget.headers.kper == period]
        for index, header in headers[headers.kstp == headers.kstp.max()].iterrows():
            if header.imeth == 6 and not header.text.startswith(("FLOW-JA", "DATA-")):
                record = budget.get_record(budget.headers.index.get_loc(index))
                flows[header.paknam2.strip().lower()] += record["q"].sum()
    return dict(flows)


def answers_of(folder, models, periods=3):
    """For each period the heads at all nodes, and the flows of packages in the order of names."""
    heads, flows = [], [{} for _ in range(periods)]
    for model in models:
        with HeadFile(Path(folder, f"{model}.hds")) as file:
            heads.append(file.get_alldata().reshape(len(flows), -1))
        for period, found in enumerate(flows, 1):
            saved = saved_flows(Path(folder, f"{model}.cbc"), period)
            found |= {(models.index(model), name): flow for name, flow in saved.items()}
    return np.hstack(heads), np.array([[found[key] for key in sorted(found)] for found in flows])


def freeze_seeded():
    frozen = {}
    for seed in SEEDS:
        with TemporaryDirectory() as folder:
            models = random_models.build(seed, folder).model_names
            if run_modflow(folder):
                heads, flows = answers_of(folder, models)
                frozen |= {f"heads {seed}": heads.astype("f4"), f"flows {seed}": flows}
            else:
                print(f"MODFLOW does not converge on the model {seed}, which is left out.")
    np.savez_compressed(ANSWERS, **frozen)


def make_steady(source, folder):
    """Copy a public model as one steady period that closes tightly, and return its models."""
    shutil.copytree(source, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
    for path in [folder, *folder.rglob("*")]:
        path.chmod(0o755)
        if path.suffix.lower().endswith(("6", "nam", "riv")):
            path.write_text(path.read_text().replace("\\", "/").replace(".dat (binary)", ".dat"))
    for path in folder.glob("GWF_1/ic.ic"):  # from below its only river, MODFLOW divides by zero
        path.write_text(path.read_text().replace("constant -2.0", "constant 1.0"))
    text = next(p for p in folder.iterdir() if p.name.lower() == "mfsim.nam").read_text()
    text = re.sub(r"(?im)^(\s*(tdis|ims)6\s+)\S+", lambda m: f"{m[1]}tight.{m[2].lower()}", text)
    (folder / "mfsim.nam").write_text(re.sub(r"(?im)^\s*continue\b", "", text))
    (folder / "tight.tdis").write_text(TDIS)
    (folder / "tight.ims").write_text(IMS)
    models = re.findall(r"(?im)^\s*gwf6\s+'?([^\s']+)'?\s+'?([^\s']+)", text)
    for file, model in models:
        (folder / f"{model}.control").write_text(OC.format(model))
        text = re.sub(r"(?im)^\s*(sto6|oc6|save_flows).*", "", (folder / file).read_text())
        text = re.sub(r"(?im)^\s*end options", "\nsave_flows\nend options", text)
        text = re.sub(r"(?im)^\s*end packages", f"\noc6 {model}.control\nend packages", text)
        (folder / file).write_text(text)
    return [model for _, model in models]


def freeze_public(data, names):
    """Keep the flows, and of a large model the heads at no more than 300 evenly spaced nodes."""
    frozen = dict(np.load(PUBLIC_ANSWERS)) if PUBLIC_ANSWERS.exists() else {}
    for name in names:
        with TemporaryDirectory() as folder:
            models = make_steady(data / "modflow" / name, Path(folder))
            assert run_modflow(folder), f"MODFLOW does not converge on {name}"
            heads, flows = answers_of(folder, models, periods=1)
        frozen |= {f"heads {name}": sampled(heads[0]), f"flows {name}": flows[0]}
        np.savez_compressed(PUBLIC_ANSWERS, **frozen)


def sampled(values):
    return values[:: len(values) // 300 + 1]


if __name__ == "__main__":
    freeze_seeded()
    if "RTFEM_TEST_DATA" in os.environ:
        freeze_public(Path(os.environ["RTFEM_TEST_DATA"]), PUBLIC_MODELS)
