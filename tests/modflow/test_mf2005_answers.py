"""Models of MODFLOW-2005 and NWT against what those programs compute."""

import shutil
from dataclasses import replace

import driver
import freeze_mf2005
import mf2005_models as models
import numpy as np
import pytest

from rtfem.modflow.equations import Equations
from rtfem.modflow.heads import saved_heads
from rtfem.modflow.mf2005.read import read_mf2005

QUICK_SEEDS = (1, 8, 12, 23, 27)


def assert_agrees(path, heads, flows):
    """Within 1e-4 of the ranges, in the steady period and in the step that follows it."""
    state = None
    for period in (0, 1):
        simulation = read_mf2005(path, period + 1)
        equations, expected = Equations(simulation), heads[period][simulation.cells.node]
        wet = expected > -1e29
        if period == 0:  # which cells are dry depends on the way there, so it starts nearby
            start = equations.first_guess(heads=np.where(wet, expected + 0.05, np.nan))
            state = driver.steady(equations, start)
        else:
            start = equations.first_guess(heads=state[: equations.cell_count])
            state = driver.backward_euler(equations, start, models.STEP)
        assert (equations.dry(state) == ~wet).all()
        # A cell that a well has drawn below the whole aquifer does not widen the range.
        tolerance = 1e-4 * np.ptp(expected[expected > 0])
        assert state[: len(wet)][wet] == pytest.approx(expected[wet], abs=tolerance, rel=0)
        found = equations.flows(state)
        net = [found[name].sum() if name in found else 0 for name in freeze_mf2005.BUDGET]
        assert net == pytest.approx(flows[period], abs=1e-4 * np.ptp(flows[period]), rel=0)


@pytest.mark.parametrize(
    "seed",
    [s if s in QUICK_SEEDS else pytest.param(s, marks=pytest.mark.slow) for s in models.SEEDS],
)
def test_seeded_models_give_the_frozen_answers(seed, tmp_path):
    with np.load(freeze_mf2005.ANSWERS) as answers:
        heads, flows = (answers[name][models.SEEDS.index(seed)] for name in ("heads", "flows"))
    assert_agrees(models.write(seed, tmp_path), heads.astype(float), flows.astype(float))


@pytest.mark.parametrize("seed", [0, 4])
def test_seeded_models_agree_with_the_programs_themselves(seed, tmp_path):
    if not shutil.which(models.program(seed)):
        pytest.skip(f"{models.program(seed)} is not on the PATH")
    heads, flows = freeze_mf2005.run(seed, tmp_path)
    assert_agrees(tmp_path, heads.astype(float), flows)
    simulation = read_mf2005(tmp_path, 2)
    assert (saved_heads(simulation) == heads[1][simulation.cells.node]).all()


@pytest.mark.parametrize("seed", [1, 8, 12])
def test_the_jacobian_matches_differences(seed, tmp_path):
    simulation = read_mf2005(models.write(seed, tmp_path))
    equations, rng = Equations(simulation), np.random.default_rng(seed)
    cells = simulation.cells
    heads = cells.bottom + rng.uniform(0.3, 1.3, len(cells.top)) * (cells.top - cells.bottom)
    # Upstream weighting has a kink between equal heads, such as constant ones.
    state = equations.first_guess(heads=heads) + rng.uniform(0, 0.1, equations.size)
    direction = rng.normal(size=equations.size)
    ahead, behind = (equations.residual(state + step * direction) for step in (1e-6, -1e-6))
    slopes = equations.jacobian(state) @ direction
    assert slopes == pytest.approx((ahead - behind) / 2e-6, rel=1e-5, abs=1e-3)


def test_freyberg_gives_its_saved_heads(public_data):
    folder = public_data / "modflow/freyberg_vistas_mf2005"
    simulation = read_mf2005(folder)
    grid = replace(simulation.grids[0], head_file=folder / "freyberg.githds")
    equations = Equations(simulation)
    heads = driver.steady(equations, equations.first_guess())
    assert heads == pytest.approx(saved_heads(replace(simulation, grids=(grid,))), abs=1e-4)
    assert (simulation.length_unit, simulation.time_unit, simulation.storage) == ("m", "s", None)


def test_little_plover_is_read_with_its_streams_heads_and_place(public_data):
    from pyproj import Transformer

    simulation = read_mf2005(public_data / "modflow/little_plover_nwt", "mean")
    grid = simulation.grids[0]
    assert (simulation.program, grid.shape) == ("MODFLOW-NWT", (3, 137, 171))
    sizes = {name: len(package.cells) for name, package in simulation.packages.items()}
    assert sizes == {"wel-1": 34, "rch-1": 137 * 171, "chd-1": 1836, "sfr-1": 353}
    assert np.isfinite(saved_heads(simulation)).all()
    # lpr_grid.json gives the upper left corner in metres, though the model is in feet.
    to_metres = Transformer.from_crs(grid.crs, "EPSG:3070", always_xy=True)
    assert to_metres.transform(*grid.outlines.vertices[0]) == pytest.approx((557571, 446166), abs=1)
