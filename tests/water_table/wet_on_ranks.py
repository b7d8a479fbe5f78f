"""Solves models with every kind of nonlinear term, and saves what the ranks must agree on."""

import json
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import rtfem
from rtfem import Aquifer, Change, Drain, Evapotranspiration, FixedHead, LeakyHead, Model, Well
from rtfem.mesh.select import zone_where


def in_plan(rate=-60):
    mesh = rtfem.box_mesh([[0, 0], [1000, 600]], [9, 6])
    points = mesh.domain.geometry.x
    points[:, 1] += 35 * np.sin(points[:, 0] / 40) * np.sin(np.pi * points[:, 1] / 600)
    mesh = zone_where(
        zone_where(mesh, "terrace", lambda x: x[0] > 780), "fixed", lambda x: x[0] < 110
    )
    aquifer = Aquifer(
        water_table=True,
        conductivity=6,
        bottom=lambda x: x[0] / 200,
        storage=0.1,
        recharge=Change(8e-4, 1e-4),
        evapotranspiration=Evapotranspiration(1e-3, 14, 2),
    )
    zones = {
        "terrace": Aquifer(bottom=lambda x: x[0] / 20 - 20, recharge=Change(8e-4, 0)),
        "fixed": Aquifer(transmissivity=60),
    }
    boundaries = {
        "xmin": FixedHead(10),
        "ymin": Drain(11, 0.2),
        "ymax": LeakyHead(11, 0.02, bed=10.5),
    }
    wells = {"well": Well((420, 310), Change(0, rate, ramp=100))}
    return Model(mesh, aquifer, zones=zones, boundaries=boundaries, wells=wells)


def solid():
    loss = Evapotranspiration(2e-3, 10, 1)
    boundaries = {
        "zmax": rtfem.Recharge(Change(1e-3, 5e-4), specific_yield=0.2),
        "xmin": Drain(9, 0.1),
    }
    mesh = rtfem.box_mesh([[0, 0, 0], [100, 100, 10]], [2, 2, 1])
    aquifer = Aquifer(conductivity=1, storage=1e-3, evapotranspiration=loss)
    return Model(mesh, aquifer, boundaries=boundaries, degree=2)


def main(path):
    warnings.simplefilter("ignore", rtfem.ResultWarning)
    line = replace(solid(), mesh=rtfem.box_mesh([[0], [100]], 2), boundaries={"xmin": Drain(5, 1)})
    unconfined = Aquifer(
        water_table=True, conductivity=1, bottom=0, storage=0.1, recharge=Change(1e-3, 2e-3)
    )
    models = {
        "in_plan": in_plan(),
        "solid": solid(),
        "idle_rank": replace(line, aquifer=unconfined),
    }
    found = {}
    for name, model in models.items():
        result = rtfem.solve(model, accuracy=0.05)  # few steps, as ranks may share a core
        order = np.lexsort(result.coordinates.round(6).T)
        found[name] = {
            **{key: result.values(key)[order].tolist() for key in ("response_time", "steady_head")},
            **{key: result.summary[key] for key in ("switched", "warnings", "boundaries")},
        }
    try:
        rtfem.solve(in_plan(-2000))
    except rtfem.InputError as error:
        found["refusal"] = str(error)
    if model.comm.rank == 0:
        Path(path).write_text(json.dumps(found), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1])
