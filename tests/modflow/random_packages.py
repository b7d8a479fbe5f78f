"""The advanced packages, movers and exchanges of the seeded models in `random_models`."""

from pathlib import Path

from flopy import mf6


def add_advanced(model, unsaturated):
    for add in (add_streams, add_lakes, add_wells):
        if model.maybe(0.8):
            add(model)
    if unsaturated:
        add_unsaturated_zone(model)
    if model.receivers:
        # Water goes only to a later package, so that none of it goes round in a circle.
        order = ["wel", "drn", "riv", "ghb", "uzf", "maw", "sfr", "lak"]
        movers = []
        for _ in range(30):
            provider = model.rng.choice(model.providers[-12:] if model.maybe() else model.providers)
            receiver = model.rng.choice(model.receivers)
            if order.index(provider[0]) < order.index(receiver[0]):
                rule = model.rng.choice(["factor", "factor", "excess", "upto", "threshold"])
                value = (
                    model.rng.uniform(0.1, 0.7) if rule == "factor" else model.rng.uniform(5, 40)
                )
                movers.append((*provider, *receiver, rule, value))
        names = sorted({(name,) for name, _ in model.providers + model.receivers})
        mf6.ModflowGwfmvr(
            model.gwf, maxmvr=30, maxpackages=len(names), packages=names, perioddata={0: movers}
        )
    else:
        switch_off_movers(model)


def switch_off_movers(model):
    for name in {name for name, _ in model.providers}:
        model.gwf.get_package(name).mover = None


def write_table(model, name, rows):
    """A file with a lake's table or a cross section."""
    lines = "\n".join(" ".join(map(str, row)) for row in rows)
    folder = Path(model.gwf.model_ws)
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(
        f"begin dimensions\nnrow {len(rows)}\nncol {len(rows[0])}\nend dimensions\n"
        f"begin table\n{lines}\nend table\n"
    )
    return name


def add_streams(model):
    """A stem of six reaches, which forks, and two diversions from its third."""
    rng = model.rng
    places = [(0, 6), (2, 6), (3, 5), (3, 4), (3, 3), (3, 2), (3, 1), (2, 1), (2, 4), (2, 3)]
    below = {0: [1], 1: [2], 2: [3, 8, 9], 3: [4], 4: [5], 5: [6, 7]}
    fractions = [1, 1, 1, 1, 1, 1, 0.3, 0.7, 0, 0]
    reaches, links = [], []
    for n, place in enumerate(places):
        link = [r for r in below if n in below[r]] + [-r for r in below.get(n, [])]
        cell = (
            model.cell(0, *place) if n != 4 or model.maybe() else (-1,) * len(model.cell(0, 0, 0))
        )
        bed = 28.5 - 0.5 * n + rng.uniform(-1, 1) if n else 31.5
        size = rng.uniform(80, 150), rng.uniform(1, 4), rng.uniform(2e-4, 2e-3)
        reaches.append(
            (
                n,
                cell,
                *size,
                bed,
                0.8,
                rng.uniform(0.02, 0.5),
                0.035,
                len(link),
                fractions[n],
                2 * (n == 2),
                f"part{n // 5}",
            )
        )
        links.append((n, *link))
    rules = [rng.choice(["fraction", "excess", "upto", "threshold"]) for _ in range(2)]
    flows = [
        (2, "diversion", i, {"fraction": 0.3, "excess": 900}.get(rule, 120))
        for i, rule in enumerate(rules)
    ]
    first = [
        (0, "inflow", rng.choice([60, 700, 3000])),
        (1, "runoff", 40),
        (0, "rainfall", 0.01),
        (5, "evaporation", 0.02),
        (6, "runoff", -15),
        *flows,
    ]
    if model.maybe(0.4):
        first += [(7, "status", "simple"), (7, "stage", reaches[7][5] + 0.4)]
    sections = []
    if model.maybe():
        shapes = [
            [(0, 1, 2), (0.2, 0.02, 1), (0.3, 0, 1), (0.7, 0, 1.2), (0.8, 0.05, 1.5), (1, 1, 1)],
            [(0, 1), (0, 0), (1, 0), (1, 1)],
        ]
        sections = [(n, write_table(model, f"section{n}.tab", shapes[n % 2])) for n in (1, 2, 5)]
    mf6.ModflowGwfsfr(
        model.gwf,
        pname="sfr",
        mover=True,
        boundnames=True,
        time_conversion=86400.0,
        length_conversion=rng.choice([1.0, 3.28081]),
        maximum_depth_change=1e-7 if sections else 1e-9,  # any less, and MODFLOW's depths run away
        budgetcsv_filerecord="streams.csv",
        maximum_iterations=500,
        nreaches=len(reaches),
        packagedata=reaches,
        connectiondata=links,
        crosssections=sections or None,
        diversions=[(2, i, 8 + i, rule) for i, rule in enumerate(rules)],
        perioddata={0: first, 1: [(0, "inflow", rng.uniform(0, 1500)), (3, "manning", 0.05)]},
    )
    model.providers += [("sfr", n) for n in (2, 3, 6)]
    model.receivers += [("sfr", n) for n in (1, 5, 8)]


def add_lakes(model):
    """A lake in a pit of the top layer, and one that is embedded in a cell and drains into it."""
    rng, pit = model.rng, [(4, 3), (4, 4)]
    links = [
        (model.cell(1, *place), "vertical", rng.uniform(0.002, 0.02), 0, 0, 0, 0) for place in pit
    ]
    links += [
        (model.cell(0, *place), "horizontal", 0.1, 0, 0, 50, 100) for place in [(4, 2), (5, 3)]
    ]
    links += [(model.cell(0, 4, 5), "horizontal", 3e30, 21, 28, 50, 100)]
    embedded = (model.cell(0, 5, 6), rng.choice(["embeddedh", "embeddedv"]), 0.05, 0, 0, 5, 0)
    floor = model.bottom[0, 5, 6] + 1
    shape = [(floor, 0, 0, 0), (24, 4e3, 2e3, 2500), (27, 12e3, 3e3, 4e3), (29, 19e3, 4e3, 5e3)]
    tables = [(0, write_table(model, "embedded.tab", shape))]
    if model.maybe():
        shape = [(17, 0, 1e4), (23, 9e4, 2e4), (26, 16e4, 2.5e4)]
        tables.append((1, write_table(model, "pit.tab", shape)))
    outlets = [
        (0, 1, -1, rng.choice(["manning", "weir"]), rng.uniform(25, 27), 0.2, 0.04, 1e-3),
        (1, 0, 1, "specified", 0, 0, 0, 0),
    ]
    first = [
        (1, "rainfall", 2e-3),
        (1, "evaporation", 3e-3),
        (1, "runoff", 80),
        (0, "inflow", 30),
        (0, "rainfall", 4e-3),
        (0, "evaporation", 1e-3),
        (1, "rate", -20),
    ]
    if model.maybe(0.25):
        first += [(0, "status", "constant"), (0, "stage", 26.5)]
    mf6.ModflowGwflak(
        model.gwf,
        pname="lak",
        mover=True,
        surfdep=rng.choice([None, 0.2]),
        time_conversion=86400.0,
        maximum_stage_change=1e-9,
        nlakes=2,
        noutlets=2,
        ntables=len(tables),
        packagedata=[(0, 26.0, 1), (1, 26.0, len(links))],
        connectiondata=[(0, 0, *embedded), *((1, i, *link) for i, link in enumerate(links))],
        tables=tables,
        outlets=outlets,
        perioddata={
            0: first,
            1: [(1, "withdrawal", rng.uniform(0, 300))],
            2: [(0, "invert", 25.5)],
        },
    )
    model.providers += [("lak", 0), ("lak", 1)]
    model.receivers += [("lak", 1)]


def add_wells(model):
    rng, wells, screens = model.rng, [], []
    for n, place in enumerate([(2, 2), (5, 4), (1, 5)]):
        law = rng.choice(["specified", "thiem", "skin", "cumulative", "mean"])
        wells.append((n, rng.uniform(0.1, 1), 0.0, 26.0, law, 3))
        skin = 30 if law == "specified" else 0.25
        screens += [(n, k, model.cell(k, *place), 28, 3, skin, 1.5) for k in range(3)]
    special = [
        [],
        [(0, "rate_scaling", 22, 6)],
        [(0, "head_limit", "24.5")],
        [(2, "status", "constant"), (2, "well_head", 16.0)],
        [(2, "status", "inactive")],
    ]
    first = [
        (0, "rate", -300),
        (1, "flowing_well", 24.5, 40, 3),
        (2, "rate", 25),
        *rng.choice(special),
    ]
    mf6.ModflowGwfmaw(
        model.gwf,
        pname="maw",
        mover=True,
        flowing_wells=True,
        flow_correction=model.maybe(),
        no_well_storage=(0, "head_limit", "24.5") in first or model.maybe(0.3),
        nmawwells=3,
        packagedata=wells,
        connectiondata=screens,
        perioddata={0: first, 1: [(0, "rate", rng.uniform(-400, 0))]},
    )
    model.providers += [("maw", 0), ("maw", 1)]
    model.receivers += [("maw", 1)]


def add_unsaturated_zone(model):
    rng, places = model.rng, [(0, 2), (0, 5), (0, 6), (2, 5), (5, 2)]
    soil = 0.05, 0.3, 0.1, 4.0
    entries = [
        (n, model.cell(0, *place), 1, n + 5, rng.uniform(0.5, 8 if place[0] else 0.8), 0.004, *soil)
        for n, place in enumerate(places)
    ]
    entries += [
        (n + 5, model.cell(1, *place), 0, -1, 0.1, 0.004, *soil) for n, place in enumerate(places)
    ]
    square = model.maybe()
    mf6.ModflowGwfuzf(
        model.gwf,
        pname="uzf",
        mover=True,
        simulate_et=True,
        linear_gwet=not square,
        square_gwet=square,
        simulate_gwseep=True,
        nuzfcells=10,
        packagedata=entries,
        perioddata={
            p: [(n, rng.uniform(1e-3, 6e-3), 1e-3, 16, 0.1, 0, 0, 0) for n in range(10)]
            for p in (0, 1)
        },
    )
    model.providers += [("uzf", n) for n in range(5)]
    model.receivers += [("uzf", 3)]


def add_exchange(simulation, one, two):
    """The east of one model meets the west of the other, and two cells meet vertically."""
    rng, direction = one.rng, one.rng.choice([1, 2])
    pairs = [
        (one.cell(k, i, 7), two.cell(k, i, 0), direction, 50, 60, 100, 0)
        for k in range(3)
        for i in (3, 4, 5)
    ]
    pairs += [(one.cell(2, 2, 7), two.cell(1, 2, 1), 0, 4, 4, 3000, 0)]
    exchange = mf6.ModflowGwfgwf(
        simulation,
        exgtype="GWF6-GWF6",
        exgmnamea="one",
        exgmnameb="two",
        nexg=len(pairs),
        auxiliary=["angldegx"],
        exchangedata=pairs,
        newton=one.newton,
        cell_averaging=rng.choice([None, "logarithmic", "amt-lmk"]),
    )
    if one.maybe():
        ghosts = [(a, b, one.cell(1, 2, 7), rng.uniform(0, 0.2)) for a, b, *_ in pairs]
        exchange.gnc.initialize(
            filename="both.gnc", numgnc=len(ghosts), numalphaj=1, gncdata=ghosts
        )
    if not one.receivers:
        switch_off_movers(two)
        return
    receiver = one.receivers[-1]
    exchange.mvr.initialize(
        filename="both.mvr",
        modelnames=True,
        maxmvr=1,
        maxpackages=5,
        packages=[("one", receiver[0]), *(("two", name) for name in ("wel", "drn", "riv", "ghb"))],
        perioddata={0: [("two", "wel", 1, "one", *receiver, "factor", 0.5)]},
    )
