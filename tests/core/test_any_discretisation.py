"""The core on hand-built matrices, symmetric or not, against dense solves."""

import json
from dataclasses import replace

import numpy as np
import pytest
import scipy.integrate
from launch import python
from network import ExactNetwork, discretise, random_network
from petsc4py import PETSc

import rtfem
from rtfem import Status
from rtfem.response.timing import STEP, Exponential, Piecewise
from rtfem.response.transient import Transient
from rtfem.solvers.krylov import Lanczos, krylov_basis
from rtfem.solvers.linear import LinearSolver

KINDS = ["advection", "unconfined", "storeless"]


@pytest.mark.parametrize("kind", ["symmetric", *KINDS])
def test_a_list_of_points_goes_through_solve_save_and_load(kind, tmp_path):
    network = random_network(1, kind)
    result, exact = rtfem.solve(network, times=[20]), ExactNetwork(network)
    result.write(tmp_path)
    for found in (result, rtfem.load(tmp_path)):
        assert found.values("head_change")[exact.free] == pytest.approx(exact.change, rel=1e-9)
        assert found.values()[exact.free] == pytest.approx(exact.response_times(0.01), rel=1e-3)
        assert found.coordinates[:, 0] == pytest.approx(network.x)
        made = exact.change - exact.remaining(20)
        assert found.snapshot(20)[exact.free] == pytest.approx(made, abs=1e-3 * abs(made).max())
        summary = found.summary
        assert summary["boundaries"]["river"]["flow_change"] == pytest.approx(-network.load.sum())
        assert summary["points"]["end"]["response_time"] == found.at(1e9)["response_time"]
        method = "cholesky" if kind == "symmetric" else "lu"
        assert (summary["factorisations"], summary["solver"]["name"]) == (1, f"{method} (mumps)")


def assert_none_is_falsely_converged(seed, kind, **options):
    network, accuracy = random_network(seed, kind), [1e-3, 1e-2, 1e-4][seed % 3]
    tolerance = [0.01, 0.1, 1e-3, 0.01][seed % 4]
    result = rtfem.solve(network, accuracy=accuracy, tolerance=tolerance, **options)
    exact = ExactNetwork(network)
    converged = np.isin(result.values("status")[exact.free], [Status.OK, Status.NON_MONOTONE])
    found, expected = result.values()[exact.free], exact.response_times(tolerance)
    assert found[converged] == pytest.approx(expected[converged], rel=accuracy)
    return converged[np.abs(exact.change) > 1e-4 * np.abs(exact.change).max()].mean()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 30))]
)
def test_random_nonsymmetric_systems(seed, kind):
    assert assert_none_is_falsely_converged(seed, kind) >= 0.99


@pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("solves", [5, 7])
def test_a_basis_that_is_cut_short_claims_nothing_false(solves, kind):
    assert assert_none_is_falsely_converged(0, kind, max_solves=solves) < 1


@pytest.mark.parametrize("kind", KINDS)
def test_gmres_reaches_the_same_accuracy(kind):
    assert assert_none_is_falsely_converged(3, kind, solver="iterative") >= 0.99


@pytest.mark.parametrize("timing", [Exponential(3.0), Piecewise((0, 2, 5), (0, 1.5, 1))])
def test_complex_modes_under_a_gradual_change(timing):
    network = replace(random_network(3, "advection"), timing=timing)
    free, times = ~network.river, [1.0, 4.0, 12.0]
    matrix, capacity = network.matrix[free][:, free], network.capacity[free]
    assert np.linalg.eigvals(matrix / capacity[:, None]).imag.any()

    def rise(t, heads):
        made = 1 - timing.pending(np.array([t]))[0]
        return (made * network.load[free] - matrix @ heads) / capacity

    exact = scipy.integrate.solve_ivp(
        rise, (0, 12), 0 * capacity, "LSODA", times, rtol=1e-9, atol=1e-12
    ).y
    result = rtfem.solve(network, times=times, accuracy=1e-5)
    found = np.transpose([result.snapshot(time)[free] for time in times])
    assert found == pytest.approx(exact, abs=1e-5 * np.abs(exact).max())


@pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_the_moments_of_both_methods_are_the_dense_recursions(kind):
    network = random_network(2, kind)
    free, exact = ~network.river, ExactNetwork(network)
    operator = np.linalg.solve(network.matrix[free][:, free], np.diag(network.capacity[free]))
    expected = 6 * np.linalg.matrix_power(operator, 3) @ exact.change / exact.change
    for method in ("krylov", "moments"):
        assert rtfem.solve(network, method=method).moment(3)[free] == pytest.approx(expected)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_adjoint_transient_from_the_same_factors(kind, solver):
    network = random_network(4, kind)
    problem = discretise(network, print).equations
    forward = LinearSolver(problem.system.matrix, problem.profile, solver, print)
    system, adjoint = problem.system.transposed(problem.system.changes), forward.transposed()
    basis = krylov_basis(system, adjoint, STEP, adjoint.steady(system.changes[STEP]), 60)
    while basis.can_grow:
        basis.step()
    exact = ExactNetwork(replace(network, matrix=network.matrix.T))
    found = Transient([basis.modes()]).coefficients(np.array([5.0])).T @ basis.vectors
    assert found[0, exact.free] == pytest.approx(exact.remaining(5), abs=1e-6 * abs(found).max())
    assert forward.counts["factorisations"] == (solver == "direct")


def test_the_symmetric_methods_never_run_on_another_matrix():
    network = random_network(0, "symmetric")
    network.matrix[40, 41] *= 1 + 1e-9
    problem = discretise(network, print).equations
    solver = LinearSolver(problem.system.matrix, problem.profile, "auto", print)
    assert solver.name == "lu (mumps)"
    with pytest.raises(rtfem.SolverError, match="needs symmetric"):
        Lanczos(problem.system, solver, STEP, network.load, 10)
    PETSc.Options()["pc_type"] = "cholesky"
    try:
        with pytest.raises(rtfem.InputError, match="needs a symmetric matrix"):
            rtfem.solve(network)
    finally:
        del PETSc.Options()["pc_type"]


def test_three_ranks_agree_and_load_no_dolfinx(tmp_path):
    script = f"""
import json, sys, rtfem
from network import random_network
rtfem.solve(random_network(1, "storeless")).write({str(tmp_path)!r})
result = rtfem.load({str(tmp_path)!r})
times = result.values().tolist()
assert "dolfinx" not in sys.modules
if random_network(1, "storeless").comm.rank == 0:
    print(json.dumps(times))
"""
    alone = rtfem.solve(random_network(1, "storeless")).values()
    assert json.loads(python("-c", script, ranks=3).stdout) == pytest.approx(alone, rel=1e-7)
