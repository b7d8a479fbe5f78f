"""Seeded MODFLOW 6 models that mix the grids, options and packages, built with flopy.

Each has a steady period, and then two of one step each with other stresses. The seed's last digits
choose the grid and the formulation, so that a few seeds in a row cover them all.
"""

import random

import numpy as np
import random_packages
from flopy import mf6

LAYERS, ROWS, COLUMNS = SHAPE = 3, 7, 8
LENGTHS = (1.0, 20.0, 300.0)
PERIODS = range(len(LENGTHS))


class Model:
    """A flow model on a distorted box, whose cells go by (layer, row, column) on any grid."""

    def __init__(self, simulation, name, rng, grid, newton):
        self.rng, self.grid, self.newton = rng, grid, newton
        self.gwf = mf6.ModflowGwf(
            simulation, modelname=name, save_flows=True, newtonoptions="newton" if newton else None
        )
        self.top = 30 + 0.3 * np.arange(COLUMNS) + self.field(-0.3, 0.3)[0]
        self.bottom = np.array([18, 9, 0])[:, None, None] + self.field(-1, 1)
        self.bottom[0, 0, 5:] = 30  # dry from the start
        self.domain = np.ones(SHAPE, int)
        self.domain[:, 6, 7] = self.domain[0, 1, 7] = 0
        self.domain[1, 5, 1] = 0 if grid == "disu" else -1
        self.providers, self.receivers = [], []
        mf6.ModflowGwfic(self.add_grid(), strt=self.array(self.field(26, 27)))
        mf6.ModflowGwfoc(
            self.gwf,
            head_filerecord=f"{name}.hds",
            budget_filerecord=f"{name}.cbc",
            saverecord=[("head", "all"), ("budget", "all")],
        )

    def field(self, low, high):
        values = [self.rng.uniform(low, high) for _ in range(np.prod(SHAPE))]
        return np.reshape(values, SHAPE).round(6)

    def maybe(self, chance=0.5):
        return self.rng.random() < chance

    def array(self, values):
        shapes = {"dis": values.shape, "disv": (*values.shape[:-2], -1), "disu": -1}
        return values.reshape(shapes[self.grid])

    def cell(self, layer, row, column):
        plan = row * COLUMNS + column
        ids = {"dis": (layer, row, column), "disv": (layer, plan)}
        return ids.get(self.grid, (layer * ROWS * COLUMNS + plan,))

    def add_grid(self):
        delr, delc = self.field(80, 130)[0, 0], self.field(80, 130)[0, :, 0]
        x, y = np.append(0, delr.cumsum()), delc.sum() - np.append(0, delc.cumsum())
        common = {"idomain": self.array(self.domain), "angrot": 25.0, "xorigin": 500.0}
        layered = {"nlay": LAYERS, "top": self.array(self.top), "botm": self.array(self.bottom)}
        if self.grid == "dis":
            mf6.ModflowGwfdis(
                self.gwf, nrow=ROWS, ncol=COLUMNS, delr=delr, delc=delc, **layered, **common
            )
        elif self.grid == "disv":
            points = np.array([(a, b) for b in y for a in x])
            points += [[self.rng.uniform(-20, 20) for _ in "xy"] for _ in points]
            cells = []
            for n, (row, column) in enumerate(np.ndindex(ROWS, COLUMNS)):
                corners = row * (COLUMNS + 1) + column + np.array([0, 1, COLUMNS + 2, COLUMNS + 1])
                cells.append((n, *points[corners].mean(axis=0), 4, *corners))
            vertices = [(n, *point) for n, point in enumerate(points)]
            mf6.ModflowGwfdisv(
                self.gwf,
                ncpl=len(cells),
                nvert=len(points),
                vertices=vertices,
                cell2d=cells,
                **layered,
                **common,
            )
        else:
            self.add_unstructured(delr, delc, common)
        return self.gwf

    def add_unstructured(self, delr, delc, common):
        top, area = np.vstack([self.top[None], self.bottom[:-1]]), np.outer(delc, delr)
        level, counts, entries = self.rng.choice([1, 2]), [], []
        for k, i, j in np.ndindex(SHAPE):
            half = (top - self.bottom)[k, i, j] / 2
            faces = [
                ((k, i, j), 1, 0, 0, 0),
                ((k - 1, i, j), 0, half, area[i, j], 0),
                ((k, i - 1, j), level, delc[i] / 2, delr[j], 90),
                ((k, i, j - 1), level, delr[j] / 2, delc[i], 180),
                ((k, i, j + 1), level, delr[j] / 2, delc[i], 0),
                ((k, i + 1, j), level, delc[i] / 2, delr[j], 270),
                ((k + 1, i, j), 0, half, area[i, j], 0),
            ]
            faces = [f for f in faces if min(f[0]) >= 0 and np.less(f[0], SHAPE).all()]
            counts.append(len(faces))
            entries += [(self.cell(*other)[0], *rest) for other, *rest in faces]
        columns = map(np.array, zip(*entries, strict=True))
        mf6.ModflowGwfdisu(
            self.gwf,
            nodes=top.size,
            nja=len(entries),
            top=top.ravel(),
            bot=self.bottom.ravel(),
            area=np.tile(area.ravel(), LAYERS),
            iac=counts,
            **dict(zip(("ja", "ihc", "cl12", "hwva", "angldegx"), columns, strict=True)),
            **common,
        )

    def add_aquifer(self, confined, xt3d, transient):
        rng, kind = self.rng, np.zeros(SHAPE, int)
        kind[:2] = not confined
        options = {
            "k": self.array(10 ** self.field(0, 1.2)),
            "k33": self.array(self.field(0.01, 0.3)),
        }
        if self.maybe():
            options |= {"k22": self.array(self.field(0.3, 1)), "k22overk": True}
            options |= {"angle1": self.array(self.field(-60, 60))} if self.maybe(0.7) else {}
            if "angle1" in options and (confined or not xt3d) and self.maybe():
                options |= {f"angle{n}": self.array(self.field(-5, 5)) for n in (2, 3)}
        if xt3d:
            options["xt3doptions"] = True
        else:
            means = [None, "logarithmic", "amt-lmk", "amt-hmk"]
            options["alternative_cell_averaging"] = rng.choice(means)
            if self.maybe(0.3):
                kind[0, 3:6], options["thickstrt"] = -1, True
            if not self.newton:
                options["cvoptions"] = rng.choice([None, [(True, None)], [(True, "dewatered")]])
                options["perched"] = self.maybe(0.4)
                if self.maybe(0.4):
                    options["rewet_record"] = [
                        ("wetfct", 0.5, "iwetit", 1, "ihdwet", rng.randrange(2))
                    ]
                    options["wetdry"] = rng.choice([-0.5, 0.5])
            if self.maybe():
                values = [1e-3, -0.3, 0.05, 1e-4]
                walls = [
                    (self.cell(i % 2, i + 1, 5), self.cell(i % 2, i + 1, 6), v)
                    for i, v in enumerate(values)
                ]
                mf6.ModflowGwfhfb(self.gwf, stress_period_data=walls)
            if self.maybe(0.3):
                ghosts = [
                    (
                        self.cell(k, 2, 2),
                        self.cell(k, 2, 1),
                        self.cell(k, 1, 2),
                        self.cell(k, 3, 2),
                        0.2,
                        0.1,
                    )
                    for k in range(LAYERS)
                ]
                mf6.ModflowGwfgnc(self.gwf, numgnc=LAYERS, numalphaj=2, gncdata=ghosts)
        mf6.ModflowGwfnpf(self.gwf, icelltype=self.array(kind), **options)
        if transient:
            mf6.ModflowGwfsto(
                self.gwf,
                iconvert=self.array(np.abs(kind)),
                ss=self.array(self.field(1e-4, 2e-3)),
                sy=self.array(self.field(0.05, 0.2)),
                storagecoefficient=self.maybe(0.3),
                ss_confined_only=self.maybe(0.3),
                steady_state={0: True},
                transient={1: True},
            )

    def listed(self, package, name, cells, *ranges, periods=(0, 1), extra=(), **options):
        """A package with random values between each pair of `ranges`."""
        if self.maybe(0.3) and name != "chd":
            options |= {"auxiliary": [*options.get("auxiliary", []), "m"], "auxmultname": "m"}
            ranges += ((0.5, 1.5),)
        data = {
            period: [
                (self.cell(*cell), *(self.rng.uniform(*r) for r in ranges), *extra)
                for cell in cells
            ]
            for period in periods
        }
        if name in ("wel", "drn", "riv", "ghb"):
            options["mover"] = True
            # MODFLOW lets movers draw on a GHB in a constant-head cell, which carries no water.
            self.providers += [(name, entry) for entry in range(name == "ghb", len(cells))]
        return package(self.gwf, pname=name, stress_period_data=data, **options)

    def add_boundaries(self):
        west = [(0, row, 0) for row in range(ROWS)]
        self.listed(mf6.ModflowGwfchd, "chd", west[:3], (23, 25))
        self.listed(
            mf6.ModflowGwfghb,
            "ghb",
            [*west[2:], (2, 3, 7)],
            (23, 26),
            (20, 200),
            extra=["west"],
            boundnames=True,
        )
        self.listed(
            mf6.ModflowGwfriv, "riv", [(0, 6, c) for c in range(1, 6)], (27, 28), (10, 80), (24, 27)
        )
        drains = [(0, 1, column) for column in range(1, 7)]
        if self.maybe():
            self.listed(
                mf6.ModflowGwfdrn,
                "drn",
                drains,
                (24, 27),
                (50, 300),
                (-3, 3),
                auxiliary=["d"],
                auxdepthname="d",
            )
        else:
            self.listed(mf6.ModflowGwfdrn, "drn", drains, (24, 27), (50, 300))
        wells = [(0, 2, 6), (1, 4, 6), (2, 1, 3), (0, 0, 0)]
        self.listed(
            mf6.ModflowGwfwel,
            "wel",
            wells,
            (-150, 20),
            periods=PERIODS,
            auto_flow_reduce=self.rng.choice([None, 0.9]),
        )
        if self.maybe():
            series = mf6.ModflowGwfwel(
                self.gwf, pname="timed", stress_period_data=[(self.cell(2, 5, 5), "q")]
            )
            series.ts.initialize(
                filename=f"{self.gwf.name}.ts",
                timeseries=[(0.0, -50.0), (8.0, -90.0), (100.0, 10.0), (400.0, -70.0)],
                time_series_namerecord="q",
                interpolation_methodrecord=self.rng.choice(["stepwise", "linear", "linearend"]),
                sfacrecord=1.5,
            )

    def add_areal(self):
        fixed = self.maybe(0.3)
        if self.grid == "disu" or self.maybe(0.3):
            cells = [(0, *cell) for cell in np.ndindex(ROWS, COLUMNS) if self.domain[0][cell]]
            self.listed(mf6.ModflowGwfrch, "rch", cells, (5e-4, 2e-3), fixed_cell=fixed)
            segments, at_surface = self.rng.choice([1, 3]), self.maybe()
            shares = [(0.2, 0.4), (0.5, 0.8), (0.5, 0.7), (0.1, 0.3)] * (segments > 1)
            shares += [(0.8, 0.9)] * at_surface
            self.listed(
                mf6.ModflowGwfevt,
                "evt",
                cells,
                (25, 30),
                (2e-4, 1e-3),
                (2, 5),
                *shares,
                nseg=segments,
                surf_rate_specified=at_surface,
                fixed_cell=fixed,
            )
            return

        def plan(low, high):
            return self.array(self.field(low, high)[0])

        rates = {0: plan(5e-4, 2e-3), 2: plan(1e-4, 1e-3)}
        if self.maybe():
            layers = {0: plan(0, 1.3).astype(int)}
            mf6.ModflowGwfrcha(self.gwf, pname="rch", recharge=rates, irch=layers, fixed_cell=fixed)
        else:
            recharge = mf6.ModflowGwfrcha(
                self.gwf,
                pname="rch",
                recharge="timearrayseries rain",
                auxiliary=["m"],
                auxmultname="m",
                aux={0: [plan(0.5, 1.5)]},
            )
            recharge.tas.initialize(
                filename=f"{self.gwf.name}.tas",
                tas_array={0.0: rates[0], 15.0: rates[2], 400.0: rates[0]},
                time_series_namerecord="rain",
                interpolation_methodrecord=self.rng.choice(["stepwise", "linear"]),
            )
        rates = {0: plan(2e-4, 1e-3), 1: plan(2e-4, 1e-3)}
        mf6.ModflowGwfevta(
            self.gwf,
            pname="evt",
            surface=plan(25, 30),
            depth=plan(2, 5),
            rate=rates,
            fixed_cell=fixed,
        )


def build(seed, folder):
    """Write the model of a seed into `folder`, and return flopy's simulation."""
    rng = random.Random(seed)
    grid, newton = ("dis", "disv", "disu")[seed % 3], seed % 2 == 1
    confined, unsaturated, paired = seed % 7 == 6, seed % 5 == 4, seed % 4 >= 2
    xt3d = grid != "disu" and not paired and (confined or (newton and rng.random() < 0.4))
    simulation = mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
    mf6.ModflowTdis(
        simulation, nper=len(LENGTHS), perioddata=[(t, 1, 1) for t in LENGTHS], time_units="days"
    )
    models = [Model(simulation, name, rng, grid, newton) for name in ("one", "two")[: 1 + paired]]
    for model in models:
        model.add_aquifer(confined, xt3d, transient=not unsaturated)
        model.add_boundaries()
        model.add_areal()
    random_packages.add_advanced(models[0], unsaturated)
    if paired:
        random_packages.add_exchange(simulation, *models)
    solver = mf6.ModflowIms(
        simulation,
        outer_dvclose=1e-8,
        inner_dvclose=1e-10,
        rcloserecord=1e-8,
        outer_maximum=300,
        inner_maximum=300,
        linear_acceleration="bicgstab",
        under_relaxation="simple",
        under_relaxation_gamma=0.5,
    )
    simulation.register_ims_package(solver, [model.gwf.name for model in models])
    simulation.write_simulation(silent=True)
    return simulation
