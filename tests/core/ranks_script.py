"""Solves several models and saves every result by coordinates, for `test_ranks.py`."""

import json
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from launch import ROOT
from models import coordinates, hard_case, tank, two_banks, values

import rtfem
from rtfem import Aquifer, Change, FixedHead, LeakyHead, Model, Recharge, Robin, Schedule, Well
from rtfem.base.petsc import MPI


def on_partition_edges(degree):
    """Wells and a river lie on the cuts between 2 and 3 ranks, and only one rank has xmin."""
    mesh = rtfem.box_mesh([[0, 0], [1200, 300]], [24, 6])
    mesh = rtfem.with_boundary(mesh, "river", lambda x: np.isclose(x[0], 600))
    mesh = rtfem.with_boundary(mesh, "drain", lambda x: np.isclose(x[0], 800))
    mesh = rtfem.with_zone(mesh, "field", lambda x: x[0] > 1000)
    rain = Change(0, 1e-3, schedule=Schedule([0, 50, 80], [0, 1.5, 1]))
    places = [(400, 150), (600, 100), (800, 125), (400, 0)]
    return Model(
        mesh,
        Aquifer(transmissivity=lambda x: 50 + x[0] / 10, storage=0.1),
        zones={"field": Aquifer(transmissivity=[[30, 5], [5, 20]], recharge=rain, leakance=1e-4)},
        boundaries={
            "xmin": FixedHead(Change(1, 2, ramp=20)),
            "river": LeakyHead(1, 0.1),
            "drain": FixedHead(1),
            "xmax": Robin(1, 300, 2),
        },
        wells={str(at): Well(at, Change(0, -20)) for at in places},
        observe={str(at): at for at in places},
        degree=degree,
    )


def layers():
    return Model(
        rtfem.read_mesh(ROOT / "meshes/layers.geo"),
        Aquifer(conductivity=[20, 20, 2], storage=1e-4),
        zones={"aquitard": Aquifer(conductivity=0.005)},
        boundaries={"river": LeakyHead(0, 10), "top": Recharge(1e-4)},
        wells={"deep": Well((1300, 600), Change(0, -800), screen=(-55, -35))},
    )


def coming_back():
    """The pit's head goes far and returns, on other ranks than those of the lasting change."""
    stopped = Change(0, 1, schedule=Schedule([0, 0.5], [0, 1], stepwise=True))
    days = np.linspace(0, 0.005, 40)
    seen = rtfem.Observation(-1, measured=rtfem.series_response(days, np.exp(-days / 1e-3)))
    return replace(two_banks({1: Change(0, -1), 2: stopped}), observe={"supply": seen})


RUNS = {
    "edges_1": lambda: rtfem.solve(on_partition_edges(1), horizon=100),
    "edges_2": lambda: rtfem.solve(on_partition_edges(2), absolute_tolerance=0.01),
    "moments": lambda: rtfem.solve(on_partition_edges(1), method="moments"),
    "capture": lambda: rtfem.capture(on_partition_edges(2), "drain"),
    "doublet": lambda: rtfem.solve(hard_case("doublet")),
    "aquitard": lambda: rtfem.solve(hard_case("aquitard")),
    "coming_back": lambda: rtfem.solve(coming_back(), absolute_tolerance=0.02, horizon=1),
    "passing": lambda: rtfem.solve(coming_back(), horizon=1),
    "idle_rank": lambda: rtfem.solve(tank(cells=2)),
    "layers": lambda: rtfem.solve(layers()),
    "multigrid": lambda: rtfem.solve(hard_case("valley"), solver="iterative"),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", rtfem.ResultWarning)
    folder, comm = Path(sys.argv[1]), MPI.COMM_WORLD
    for name, run in RUNS.items():
        result = run()
        if name in ("edges_2", "idle_rank"):
            result.write(folder / name)
            result = rtfem.load(folder / name)
        fields = [values(result.field(field)) for field in result.field_names]
        points = coordinates(result.status).round(6)
        table = np.vstack(comm.allgather(np.column_stack([points, *fields])))
        table = table[np.lexsort(table[:, :3].T)]
        if comm.rank == 0:
            names = ["x", "y", "z", *result.field_names]
            np.savez(folder / name, **dict(zip(names, table.T, strict=True)))
            (folder / f"{name}.json").write_text(json.dumps(result.summary))
    verification = rtfem.verify(on_partition_edges(1))
    if comm.rank == 0:
        (folder / "verify.json").write_text(json.dumps(verification.summary))
