"""Small MODFLOW 6 models with a question each, stated once for flopy and once for rtfem.

A model's second period, if it is given one, makes the change as MODFLOW's users would.
"""

import flopy
import numpy as np
from flopy import mf6

from rtfem import Change, Observation, Well


def new_model(folder, time_units="days", periods=((1, 1, 1),), **options):
    simulation = mf6.MFSimulation(sim_ws=str(folder))
    mf6.ModflowTdis(simulation, time_units=time_units, nper=len(periods), perioddata=periods)
    mf6.ModflowIms(
        simulation,
        complexity="moderate",
        outer_dvclose=1e-8,
        inner_dvclose=1e-10,
        outer_maximum=2000,
        linear_acceleration="bicgstab",
    )
    model = mf6.ModflowGwf(simulation, modelname="site", **options)
    mf6.ModflowGwfic(model, strt=20)
    mf6.ModflowGwfoc(
        model,
        head_filerecord="site.hds",
        budgetcsv_filerecord="site.csv",
        saverecord=[("head", "all")],
    )
    return model


def add_storage(model, **values):
    later = {1: True} if model.nper > 1 else None
    steady = {0: True, 2: True} if model.nper > 1 else {0: True}
    mf6.ModflowGwfsto(model, steady_state=steady, transient=later, **values)


def staged(model, before, after):
    return {0: before, 1: after} if model.nper > 1 else {0: before}


def add_new_well(model, cell, rate):
    if model.nper > 1:
        mf6.ModflowGwfwel(model, pname="new", stress_period_data={1: [(cell, rate)]})


def strip(folder, columns=40, storage=True, **options):
    """Confined, with T = 100 and S = 0.001. The head is held at x = 25."""
    model = new_model(folder, **options)
    mf6.ModflowGwfdis(
        model, length_units="meters", nrow=1, ncol=columns, delr=50, delc=100, top=10, botm=0
    )
    mf6.ModflowGwfnpf(model, k=10)
    mf6.ModflowGwfchd(model, pname="sea", stress_period_data=[((0, 0, 0), 20)])
    if storage:
        add_storage(model, ss=1e-4, sy=0)
    return model


def hillside(folder, **options):
    """Newton, turned and moved, with an inactive corner and a top layer that is partly dry."""
    model = new_model(folder, newtonoptions="newton", **options)
    domain = np.ones((3, 6, 9), int)
    domain[:, :2, :2] = 0
    mf6.ModflowGwfdis(
        model,
        length_units="meters",
        nlay=3,
        nrow=6,
        ncol=9,
        delr=np.linspace(100, 260, 9),
        delc=150,
        top=40,
        botm=[19.5, 5, -20],
        idomain=domain,
        xorigin=500_000,
        yorigin=5_800_000,
        angrot=30,
    )
    mf6.ModflowGwfnpf(model, icelltype=[1, 1, 0], k=[8, 3, 9], k33=[1, 0.3, 0.05])
    add_storage(model, iconvert=[1, 1, 0], ss=1e-4, sy=0.15)
    mf6.ModflowGwfrcha(model, pname="rain", recharge=staged(model, 8e-4, 7e-4))
    river = [((1, i, 8), 17, 150, 16, "north" if i < 2 else "south") for i in range(6)]
    mf6.ModflowGwfriv(model, pname="river", stress_period_data=river, boundnames=True)
    mf6.ModflowGwfdrn(model, pname="ditch", stress_period_data=[((0, 4, 3), 20, 60)])
    add_new_well(model, (2, 3, 4), -200)
    return model


def bay(folder, **options):
    """The standard formulation on pentagons, triangles and a hexagon, with evapotranspiration."""
    model = new_model(folder, **options)
    x, y = np.meshgrid(200.0 * np.arange(7), 200.0 * np.arange(4))
    corners = [[n, n + 7, n + 8, n + 1] for n in range(21) if n % 7 < 6]
    corners[:2] = [[0, 7, 8, 9, 2, 1]]
    corners[-1:] = [[19, 26, 27], [19, 27, 20]]
    vertices = np.column_stack([x.ravel(), y.ravel()])
    cells = [(n, *vertices[c].mean(axis=0), len(c), *c) for n, c in enumerate(corners)]
    mf6.ModflowGwfdisv(
        model,
        length_units="meters",
        nlay=2,
        ncpl=len(cells),
        vertices=[(n, *at) for n, at in enumerate(vertices)],
        cell2d=cells,
        top=25,
        botm=[8, -10],
    )
    mf6.ModflowGwfnpf(model, icelltype=[1, 0], k=[4, 2], k33=0.05)
    add_storage(model, iconvert=[1, 0], ss=2e-4, sy=0.1)
    sea = staged(model, *([((0, 0), head), ((0, 5), head)] for head in (15, 16.5)))
    mf6.ModflowGwfchd(model, pname="sea", stress_period_data=sea)
    mf6.ModflowGwfrcha(model, pname="rain", recharge=6e-4)
    mf6.ModflowGwfevta(model, pname="reeds", surface=20, rate=8e-4, depth=3)
    return model


def lakeside(folder, **options):
    """A lake, whose storage sets the time, beside a stream."""
    model = new_model(folder, newtonoptions="newton", **options)
    mf6.ModflowGwfdis(
        model, length_units="meters", nrow=5, ncol=7, delr=200, delc=200, top=19, botm=0
    )
    mf6.ModflowGwfnpf(model, k=6)
    add_storage(model, ss=1e-4, sy=0)
    mf6.ModflowGwfrcha(model, pname="rain", recharge=6e-4)
    beds = [(0, n, (0, 2, n), "vertical", 0.05, 0, 0, 0, 0) for n in range(2)]
    mf6.ModflowGwflak(
        model,
        pname="lake",
        nlakes=1,
        packagedata=[(0, 22, 2)],
        connectiondata=beds,
        perioddata={0: [(0, "rainfall", 1e-3)]},
    )
    reaches = [
        (n, (0, n, 6), 200, 3, 1e-3, 20 - 0.2 * n, 1, 0.5, 0.03, 1 + (0 < n < 4), 1, 0)
        for n in range(5)
    ]
    links = [[n, *[n - 1] * (n > 0), *[-(n + 1)] * (n < 4)] for n in range(5)]
    mf6.ModflowGwfsfr(
        model,
        pname="stream",
        time_conversion=86400,
        maximum_depth_change=1e-9,
        nreaches=5,
        packagedata=reaches,
        connectiondata=links,
        perioddata={0: [(0, "inflow", 2000)]},
    )
    add_new_well(model, (0, 3, 3), -300)
    return model


#: The model, the keywords that ask rtfem the same, and a time by which it has settled.
QUESTIONS = {
    "hillside": (
        hillside,
        {
            "wells": {"new": Well(cell=(3, 4, 5), rate=Change(0, -200))},
            "factors": {"rain": Change(1, 7 / 8)},
            "observe": {"farm": Observation(cell=(2, 4, 3))},
        },
        25_000,
    ),
    "bay": (bay, {"shifts": {"sea": Change(0, 1.5)}}, 12_000),
    "lakeside": (lakeside, {"wells": {"new": Well(cell=(1, 4, 4), rate=Change(0, -300))}}, 30_000),
}


def written(model):
    """The path of a model's mfsim.nam, once its files are there."""
    model.simulation.write_simulation(silent=True)
    return model.simulation.sim_path / "mfsim.nam"


def save_heads(folder, heads):
    """A head file as MODFLOW would leave it, by flopy's own writer."""
    with (folder / "site.hds").open("wb") as file:
        for layer, values in enumerate(np.nan_to_num(heads, nan=1e30), 1):
            rows, columns = values.shape
            header = flopy.utils.BinaryHeader.create(
                "head", "double", text="HEAD", nrow=rows, ncol=columns, ilay=layer, kper=1, kstp=1
            )
            file.write(header.tobytes() + values.tobytes())
