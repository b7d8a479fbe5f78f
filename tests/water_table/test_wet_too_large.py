"""A model that is not linear needs more memory, and is refused if it cannot have it."""

import pytest

import rtfem
from rtfem import Aquifer, Change, FixedHead, Model
from rtfem.base import memory


def test_a_water_table_is_refused_where_only_a_linear_run_fits(monkeypatch):
    mesh = rtfem.box_mesh([[0, 0], [100, 100]], 9)
    monkeypatch.setattr(memory, "machine_memory", lambda: memory.least_memory(101, 2))
    common, river = {"storage": 0.1, "recharge": Change(0, 1e-3)}, {"xmin": FixedHead(10)}
    rtfem.solve(Model(mesh, Aquifer(transmissivity=50, **common), boundaries=river))
    unconfined = Aquifer(water_table=True, conductivity=5, bottom=0, **common)
    with pytest.raises(rtfem.InputError, match=r"100 nodes would need .* not linear"):
        rtfem.solve(Model(mesh, unconfined, boundaries=river))
