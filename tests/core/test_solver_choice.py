"""Which solver runs, and what happens when it fails."""

from contextlib import contextmanager
from dataclasses import replace

import pytest
from models import hard_case, values
from petsc4py import PETSc

import rtfem
from rtfem import Aquifer, Change, FixedHead, Model
from rtfem.fem.discretise import discretise
from rtfem.solvers import linear
from rtfem.solvers.cost import MatrixProfile


@contextmanager
def petsc_options(**settings):
    options = PETSc.Options()
    for name, value in settings.items():
        options[name] = value
    try:
        yield
    finally:
        for name in settings:
            del options[name]


def block(size, cells):
    aquifer = Aquifer(conductivity=10, storage=1e-4, recharge=Change(0, 1e-6))
    return Model(
        rtfem.box_mesh([[0, 0, 0], size], cells), aquifer, boundaries={"xmin": FixedHead(0)}
    )


def test_the_shape_of_a_thin_aquifer_is_seen():
    profile = discretise(block([3000, 2000, 4], [30, 20, 4]), print).equations.profile
    assert profile.cuts == (21 * 5, 31 * 5, 31 * 21)
    assert profile.anisotropy == pytest.approx(1e4, rel=0.3)


@pytest.mark.parametrize(
    ("cuts", "anisotropy", "memory", "direct"),
    [
        ((1000, 1000), 1, 24e9, True),
        ((1000, 1000), 1, 1.5e9, False),
        ((10_000, 10_000, 10_000), 1, 24e9, False),
        ((3200, 3200, 100_000), 1e5, 24e9, True),
    ],
)
def test_the_choice_follows_cost_and_memory(cuts, anisotropy, memory, direct):
    profile = MatrixProfile(10**6, {2: 7e6, 3: 15e6}[len(cuts)], cuts, anisotropy, 1, memory)
    assert profile.prefers_direct == direct


def test_stalled_multigrid_gives_way_to_a_factorisation(monkeypatch):
    model = hard_case("valley")
    expected = values(rtfem.solve(model).response_time)
    monkeypatch.setattr(MatrixProfile, "prefers_direct", False)
    monkeypatch.setattr(linear, "_STALLED_AFTER", 2)
    with pytest.warns(rtfem.ResultWarning, match="factorised instead"):
        result = rtfem.solve(model)
    assert result.summary["factorisations"] == 1
    assert values(result.response_time) == pytest.approx(expected, rel=1e-9)


def test_mumps_short_of_workspace_tries_again(monkeypatch):
    model = block([1, 1, 1], 14)
    expected = values(rtfem.solve(model, solver="direct").response_time)
    monkeypatch.setattr(linear, "_WORKSPACE_MARGINS", (-90, 100))
    result = rtfem.solve(model, solver="direct")
    assert result.summary["factorisations"] == 2
    assert values(result.response_time) == pytest.approx(expected, rel=1e-9)


def test_mumps_short_of_memory_gives_way_to_multigrid(monkeypatch):
    model = block([1, 1, 1], 16)
    expected = values(rtfem.solve(model, solver="direct").response_time)
    monkeypatch.setattr(MatrixProfile, "prefers_direct", True)
    with petsc_options(mat_mumps_icntl_23=1):  # megabytes
        with pytest.warns(rtfem.ResultWarning, match="multigrid took over"):
            result = rtfem.solve(model)
        with pytest.raises(rtfem.SolverError, match="out of memory"):
            rtfem.solve(model, solver="direct")
    assert values(result.response_time) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"ksp_type": "cg", "pc_type": "jacobi", "ksp_max_it": 3},
        {"ksp_type": "preonly", "pc_type": "jacobi"},
        {"ksp_type": "richardson", "pc_type": "sor", "ksp_norm_type": "none", "ksp_max_it": 3},
    ],
)
def test_a_solve_that_does_not_converge_is_no_result(options):
    with petsc_options(**options), pytest.raises(rtfem.SolverError, match="did not converge"):
        rtfem.solve(hard_case("square"))


def test_petsc_options_choose_the_solver_and_none_of_ours_stay():
    model, before = hard_case("square"), PETSc.Options().getAll()
    with petsc_options(ksp_type="cg", pc_type="icc"):
        result = rtfem.solve(model)
    assert result.summary["solver"]["name"] == "cg + icc"
    expected = values(rtfem.solve(model).response_time)
    assert values(result.response_time) == pytest.approx(expected, rel=1e-5)
    assert PETSc.Options().getAll() == before


def test_an_aquifer_that_is_barely_tied_gives_no_number():
    model = replace(hard_case("square"), boundaries={"xmin": rtfem.LeakyHead(0, 1e-17)})
    with pytest.raises(rtfem.SolverError, match="extreme"):
        rtfem.solve(model)
