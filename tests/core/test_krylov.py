"""The true times, against a dense eigendecomposition of the same discrete system."""

from dataclasses import replace

import numpy as np
import pytest
from dense import DenseTransient
from models import HARD_CASES, coordinates, hard_case, random_model, tank, values

import rtfem
from rtfem import Aquifer, Change, FixedHead, Model, Status, Well


def errors_and_status(result, exact, level, name="response_time"):
    times = exact.response_times(level)
    found = values(result.field(name))[exact.free]
    return np.abs(found - times) / np.maximum(times, 1e-300), values(result.status)[exact.free]


def significant(exact):
    return np.abs(exact.change) > 1e-4 * np.abs(exact.change).max()


def converged(status):
    return np.isin(status, [Status.OK, Status.NON_MONOTONE])


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("name", HARD_CASES)
def test_hard_cases(name, degree):
    model = hard_case(name, degree)
    result, exact = rtfem.solve(model), DenseTransient(model)
    errors, status = errors_and_status(result, exact, 0.01 * np.abs(exact.change))
    assert errors[converged(status)].max() < 1e-3
    assert converged(status)[significant(exact)].mean() >= 0.99
    assert (result.summary["factorisations"], result.summary["warnings"]) == (1, [])


@pytest.mark.parametrize("name", ["valley", "doublet", "aquitard"])
def test_the_share_on_which_the_formula_is_off(name):
    model = hard_case(name)
    result, exact = rtfem.solve(model), DenseTransient(model)
    level = 0.01 * np.abs(exact.change)
    errors, _ = errors_and_status(result, exact, level, "response_time_moments")
    off = (~(errors <= 0.01))[level > 1e-4 * level.max()].mean()
    assert off > 0.15
    assert result.summary["formula_off_share"] == pytest.approx(off, abs=0.03)


@pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")
@pytest.mark.parametrize("seed", range(40))
def test_no_node_of_a_random_model_is_falsely_converged(seed):
    model, accuracy = random_model(seed), [1e-3, 1e-2, 1e-4][seed % 3]
    tolerance = [0.01, 0.1, 1e-3, 0.01][seed % 4]
    result = rtfem.solve(model, accuracy=accuracy, tolerance=tolerance)
    exact = DenseTransient(model)
    errors, status = errors_and_status(result, exact, tolerance * np.abs(exact.change))
    assert errors[converged(status)].max() < accuracy
    assert converged(status)[significant(exact)].mean() >= 0.99


def test_a_basis_that_is_cut_short_says_so():
    model = hard_case("aquitard")
    with pytest.warns(rtfem.ResultWarning, match="not known to 0.001"):
        result = rtfem.solve(model, max_solves=10)
    exact = DenseTransient(model)
    errors, status = errors_and_status(result, exact, 0.01 * np.abs(exact.change))
    assert (errors > 1e-3).mean() > 0.2
    assert (status[errors > 1e-3] == Status.NOT_CONVERGED).all()


def test_iterative_solves_reach_the_same_accuracy():
    model = hard_case("aquitard")
    result, exact = rtfem.solve(model, solver="iterative"), DenseTransient(model)
    errors, status = errors_and_status(result, exact, 0.01 * np.abs(exact.change))
    assert converged(status).all()
    assert errors.max() < 1e-3


def test_lists_of_relative_and_absolute_tolerances():
    model = hard_case("doublet")
    result = rtfem.solve(model, tolerance=[0.05, 1e-4], absolute_tolerance=0.02)
    exact = DenseTransient(model)
    for name, level in (
        ("response_time", 0.05 * np.abs(exact.change)),
        ("response_time_0.0001", 1e-4 * np.abs(exact.change)),
        ("response_time_absolute_0.02", 0.02),
    ):
        errors, status = errors_and_status(result, exact, level, name)
        assert converged(status).mean() > 0.99
        assert errors[converged(status)].max() < 1e-3
    assert (values(result.field("response_time_absolute_0.02"))[~exact.free] == 0).all()


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")
def test_moments_from_the_basis_equal_the_recursions(degree):
    model = replace(hard_case("doublet", degree), boundaries={"xmin": FixedHead(Change(3, 4))})
    basis, recursion = (rtfem.solve(model, method=m, order=6) for m in ("krylov", "moments"))
    for order in range(1, 7):
        expected = values(recursion.moment(order))
        assert values(basis.moment(order)) == pytest.approx(expected, rel=1e-8)
    formula = values(recursion.response_time)
    assert values(basis.response_time_moments) == pytest.approx(formula, rel=1e-7, nan_ok=True)


def test_a_change_that_is_one_mode():
    model = Model(
        rtfem.box_mesh([0, 1], 20),
        Aquifer(diffusivity=1, initial_head=lambda x: np.sin(np.pi * x[0] / 2)),
        boundaries={"xmin": FixedHead(0)},
    )
    result = rtfem.solve(model)
    rate = (40 * np.sin(np.pi / 80)) ** 2  # of the three-point stencil
    assert values(result.response_time) == pytest.approx(np.log(100) / rate, rel=1e-6)
    assert values(result.response_time_moments) == pytest.approx(np.log(100) / rate, rel=1e-9)
    assert result.summary["solves"] == 2


@pytest.mark.parametrize("cells", [1, 3])
def test_a_mesh_with_fewer_nodes_than_moments(cells):
    model = tank(cells=cells)
    result, exact = rtfem.solve(model, order=10), DenseTransient(model)
    errors, status = errors_and_status(result, exact, 0.01 * exact.change)
    assert errors.max() < 1e-6
    assert (status == Status.OK).all()
    assert result.summary["solves"] == cells + 1
    formula = rtfem.solve(model, order=10, method="moments").response_time
    assert values(result.response_time_moments) == pytest.approx(values(formula))


def test_every_node_held():
    ends = {"xmin": FixedHead(Change(0, 1, ramp=10)), "xmax": FixedHead(Change(0, 2))}
    model = Model(rtfem.box_mesh([0, 1], 1), Aquifer(diffusivity=1), boundaries=ends)
    result = rtfem.solve(model)
    assert [result.at(x)["response_time"] for x in (0, 1)] == pytest.approx([9.9, 0])


def test_status_marks_heads_that_turn_back():
    model = hard_case("doublet")
    result, exact = rtfem.solve(model), DenseTransient(model)
    shares = exact.remaining(np.geomspace(1e-3, 1e4, 400)) / exact.change[:, None]
    retreat = (shares - np.minimum.accumulate(shares, axis=1)).max(axis=1)
    status = values(result.status)[exact.free]
    assert (status[retreat < 0.005] == Status.OK).all()
    assert (status[retreat > 0.1] == Status.NON_MONOTONE).all()
    assert 100 < (retreat > 0.1).sum() < len(retreat) - 100


def test_no_change_has_no_time_and_almost_none_sets_no_maximum():
    def result_for(imbalance):
        wells = {"in": Well(0.3, Change(0, 1 + imbalance)), "out": Well(0.7, Change(0, -1))}
        aquifer = Aquifer(transmissivity=1, storage=lambda x: 1 + 3 * x[0])
        ends = {"xmin": FixedHead(0), "xmax": FixedHead(0)}
        return rtfem.solve(Model(rtfem.box_mesh([0, 1], 20), aquifer, boundaries=ends, wells=wells))

    balanced, nearly = result_for(0), result_for(1e-5)
    middle = np.isclose(coordinates(balanced.status)[:, 0], 0.5)
    assert values(balanced.status)[middle] == Status.NO_CHANGE
    assert (np.isnan(values(balanced.response_time)) == middle).all()
    assert balanced.summary["status"]["no_change"] == 1
    assert balanced.at(0.5)["response_time"] is None

    headline = nearly.summary["response_time"]["max"]
    assert nearly.at(0.5)["response_time"] > 2 * headline
    assert headline == pytest.approx(balanced.summary["response_time"]["max"], rel=1e-3)


def test_an_undefined_formula_is_nan_and_counted():
    with pytest.warns(rtfem.ResultWarning, match="undefined"):
        result = rtfem.solve(hard_case("doublet"), method="moments")
    undefined = values(result.status) == Status.UNDEFINED
    assert undefined.sum() == result.summary["status"]["undefined"] > 0
    assert (np.isnan(values(result.response_time)) == undefined).all()
    assert (values(result.response_time)[~undefined] > 0).all()


@pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")
@pytest.mark.parametrize("seed", [0, 56, 143, 147])
def test_a_poor_preconditioner_makes_no_node_falsely_converged(seed):
    model = random_model(seed)
    result, exact = rtfem.solve(model, accuracy=1e-4, solver="iterative"), DenseTransient(model)
    errors, status = errors_and_status(result, exact, 0.01 * np.abs(exact.change))
    assert errors[converged(status)].max() < 1e-4
    assert converged(status)[significant(exact)].mean() >= 0.99
