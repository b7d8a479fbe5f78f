"""Multigrid on stacks of thin cells, against a factorisation."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from launch import python
from models import values

import rtfem
from rtfem import Aquifer, Change, FixedHead, Model, Well
from rtfem.fem.discretise import discretise
from rtfem.solvers.cost import MatrixProfile
from rtfem.solvers.linear import LinearSolver


def layers(width=400, cell_type="tetrahedron", degree=1, held="xmin"):
    """Two aquifers and an aquitard, in cells 1 m high."""

    def conductivity(x):
        return np.where(abs(x[2] - 6) < 2, 1e-3, 10) * np.exp(np.sin(x[0] / width))

    mesh = rtfem.box_mesh(
        [[0, 0, 0], [12 * width, 8 * width, 12]], [12, 8, 12], cell_type=cell_type
    )
    return Model(
        mesh,
        Aquifer(conductivity=conductivity, storage=1e-4),
        boundaries={held: FixedHead(0)},
        wells={"deep": Well((7 * width, 3 * width, 2), Change(0, -100))},
        degree=degree,
    )


@pytest.mark.parametrize(
    "shape",
    [{}, {"width": 2000}, {"cell_type": "hexahedron"}, {"held": "zmax"}],
    ids=str,
)
def test_stacks_give_the_factorisations_times_in_few_iterations(shape):
    compare(layers(**shape))


def compare(model):
    exact, result = (rtfem.solve(model, solver=kind) for kind in ("direct", "iterative"))
    summary, change = result.summary, np.abs(values(exact.head_change))
    assert summary["solver"]["name"] == "cg + mg"
    assert summary["solver"]["iterations"] < 25 * summary["solves"]
    moved = change > 1e-3 * change.max()
    expected = values(exact.response_time)[moved]
    assert values(result.response_time)[moved] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("shape", [{"width": 1}, {"degree": 2}], ids=str)
def test_cubes_and_quadratic_elements_make_no_stacks(shape):
    assert not discretise(layers(**shape), print).equations.profile.stacks


@pytest.mark.slow
def test_stacks_work_on_two_ranks():
    script = "from test_thin_cells import *; compare(layers())"
    python("-c", f"import sys; sys.path.append({str(Path(__file__).parent)!r}); {script}", ranks=2)


def test_a_factorisation_that_cannot_fit_is_refused():
    problem = discretise(layers(), print).equations
    with pytest.raises(rtfem.InputError, match=r"would need about .* 0\.01 GB"):
        LinearSolver(problem.system.matrix, replace(problem.profile, memory=1e7), "direct", print)


def test_a_tangent_that_is_not_symmetric_is_factorised_sooner_than_newtons_matrix():
    """The profile of a mine in 15 layers, where GMRES took eight times as long as a solve."""
    newton = MatrixProfile(133_065, 1.14e6, (1485, 1875, 8724), 3.7, 1, 24e9, symmetric=False)
    assert replace(newton, exact=True).prefers_direct
    assert not newton.prefers_direct
