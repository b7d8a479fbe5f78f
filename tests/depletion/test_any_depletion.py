"""Depletion on hand-built matrices, symmetric or not, against wells placed in dense models."""

import json
from dataclasses import replace

import numpy as np
import pytest
from launch import python
from network import ExactNetwork, random_network

import rtfem
from rtfem.analyses.depletion_modes import ShareSolver

KINDS = ["symmetric", "advection", "unconfined", "storeless"]


def placed_directly(network, times):
    """The river's share for a well at each free place: shape (times, places)."""
    free = ~network.river
    from_river = network.matrix[network.river][:, free].sum(axis=0)
    exact = ExactNetwork(replace(network, load=-np.eye(len(free))[:, free]))
    return np.array([from_river @ (exact.change - exact.remaining(time)) for time in times])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 20))]
)
def test_the_maps_equal_wells_placed_directly(seed, kind):
    network, accuracy = random_network(seed, kind), [1e-3, 1e-2, 1e-4][seed % 3]
    times = [3.0, 40.0, 700.0]
    result = rtfem.depletion(network, times=times, accuracy=accuracy)
    found = np.array([result.values("river", time=time) for time in times])
    error = np.abs(found[:, ~network.river] - placed_directly(network, times)).max()
    assert error <= max(result.summary["error"], 1e-6) <= accuracy
    assert (found[:, network.river] == 1).all()
    assert result.values("river") == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_gmres_and_a_second_factorisation_give_the_same(kind, monkeypatch):
    network, times = random_network(3, kind), [0.3, 30.0]
    exact = placed_directly(network, times)
    for options, factorisations in (({"solver": "iterative"}, 0), ({}, 2)):
        if factorisations:
            monkeypatch.setattr(ShareSolver, "reaches", lambda *_: False)
        result = rtfem.depletion(network, times=times, **options)
        found = [result.values("river", time=time)[~network.river] for time in times]
        assert found == pytest.approx(exact, abs=1e-3)
        assert result.summary["factorisations"] == factorisations


@pytest.mark.parametrize("kind", KINDS)
def test_too_few_solves_give_a_warning_and_a_true_error(kind):
    network = random_network(0, kind)
    with pytest.warns(rtfem.ResultWarning, match="may be off by"):
        result = rtfem.depletion(network, times=[1.0], max_solves=3)
    error = result.values("river", time=1)[~network.river] - placed_directly(network, [1.0])[0]
    assert 1e-3 < np.abs(error).max() < result.summary["error"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_capture_is_the_same_share(kind):
    network = random_network(5, kind)
    result, maps = rtfem.capture(network, "river", times=[25]), rtfem.depletion(network)
    free = ~network.river
    assert result.snapshot(25)[free] == pytest.approx(placed_directly(network, [25])[0], abs=1e-3)
    full = maps.values("river", "full_time")[free]
    assert result.values()[free] == pytest.approx(full, rel=5e-3)


@pytest.mark.slow
def test_three_ranks_agree_through_a_saved_result(tmp_path):
    script = f"""
import json, rtfem
from network import random_network
network = random_network(1, "storeless")
rtfem.depletion(network, times=[9], drawdown=True).write({str(tmp_path)!r})
shares = rtfem.load({str(tmp_path)!r}).values("river", time=9).tolist()
if network.comm.rank == 0:
    print(json.dumps(shares))
"""
    alone = rtfem.depletion(random_network(1, "storeless"), times=[9], drawdown=True)
    found = json.loads(python("-c", script, ranks=3).stdout)
    assert found == pytest.approx(alone.values("river", time=9), abs=1e-6)
