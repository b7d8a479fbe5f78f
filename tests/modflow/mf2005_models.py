"""Seeded models for MODFLOW-2005 and NWT: a steady period, then one time step under new stresses.

flopy writes them, except for ETS, which it does not know.
"""

import flopy.modflow as mf
import numpy as np

SEEDS = [seed for seed in range(36) if seed not in (6, 9, 15)]  # there MODFLOW-2005 oscillates
SHAPE = (3, 7, 8)
STEP = 40.0
LPF_OPTIONS = ("storagecoefficient", "constantcv", "thickstrt", "nocvcorrection", "novfc")


def flow_package(seed):
    return ("lpf", "upw", "bcf")[seed % 3]


def program(seed):
    return "mfnwt" if flow_package(seed) == "upw" else "mf2005"


def build(seed, folder):
    """The flopy model, not yet written."""
    rng = np.random.default_rng(seed)
    model = mf.Modflow("m", version=program(seed), model_ws=str(folder), exe_name=None)
    plan = SHAPE[1:]
    beds = rng.integers(0, 2, 3) * [1, 1, 0]
    bottoms = []
    for level, bed in zip((30, 15, 0), beds, strict=True):
        bottoms += [level - 2.5 * i + rng.uniform(-1, 1, plan) for i in range(1 + bed)]
    mf.ModflowDis(
        model,
        *SHAPE,
        nper=2,
        delr=rng.uniform(60, 140, SHAPE[2]),
        delc=rng.uniform(60, 140, SHAPE[1]),
        laycbd=beds,
        top=rng.uniform(43, 50, plan),
        botm=np.array(bottoms),
        perlen=[1, STEP],
        steady=[True, False],
    )
    ibound = np.ones(SHAPE, int)
    ibound[0, :2, 3], ibound[1, 5, 2], ibound[0, 3:5, 0] = 0, 0, -1
    mf.ModflowBas(model, ibound, rng.uniform(43, 46, SHAPE), ifrefm=bool(rng.integers(2)))
    {"lpf": _lpf, "upw": _upw, "bcf": _bcf}[flow_package(seed)](model, rng)
    _stresses(model, rng)
    _streams(model, rng, seed)
    saved = {(period, 0): ["save head", "save budget"] for period in (0, 1)}
    mf.ModflowOc(model, stress_period_data=saved)
    if program(seed) == "mfnwt":
        mf.ModflowNwt(model, 1e-5, 0.1, 150, rng.choice([1e-5, 1e-2]), 2, options="MODERATE")
    else:
        mf.ModflowPcg(model, mxiter=150, iter1=30, hclose=1e-5, rclose=0.05, damp=0.7, dampt=0.7)
    return model


def write(seed, folder):
    """Write the model, and return its name file."""
    build(seed, folder).write_input()
    if seed % 2:
        arrays = [46, 4e-4, 15, 0.3, 0.6, 0.6, 0.1]
        lines = ["".join(f"{i:10}" for i in row) for row in [(3, 53, 0, 3), (1, 1, 1, 1, 1)]]
        lines += [f"CONSTANT {value}" for value in arrays]
        lines += ["".join(f"{i:10}" for i in (-1, 1, -1, -1, -1)), "CONSTANT 9e-4"]
        (folder / "m.ets").write_text("\n".join(lines) + "\n")
        with (folder / "m.nam").open("a") as file:
            file.write("ETS 77 m.ets\n")
    return folder / "m.nam"


def _properties(rng):
    layvka = rng.integers(0, 2, 3)
    # MODFLOW-2005 oscillates if a cell that drains holds much of the resistance above it.
    vertical = np.array([0.005, 0.1, 0.01])
    return {
        "ipakcb": 53,
        "layavg": rng.integers(0, 3, 3),
        "chani": rng.choice([-1, 1, 0.4], 3),
        "hani": rng.uniform(0.5, 2, SHAPE),
        "layvka": layvka,
        "hk": rng.lognormal(1.5, 0.5, SHAPE),
        "vka": rng.uniform(0.5, 2, SHAPE) * np.where(layvka, 4 / vertical, vertical)[:, None, None],
        "vkcb": rng.uniform(0.002, 0.01, SHAPE),
        "ss": rng.uniform(2e-5, 1e-4, SHAPE),
        "sy": rng.uniform(0.05, 0.2, SHAPE),
    }


def _lpf(model, rng):
    options = {name: bool(rng.random() < 0.3) for name in LPF_OPTIONS}
    laytyp = [rng.choice([1, -1]), rng.choice([1, 1, 0]), rng.choice([0, 1])]
    mf.ModflowLpf(model, laytyp=laytyp, **options, **_properties(rng))


def _upw(model, rng):
    mf.ModflowUpw(model, laytyp=[1, *sorted(rng.integers(0, 2, 2))[::-1]], **_properties(rng))


def _bcf(model, rng):
    laycon = np.array([rng.choice([1, 1, 3]), rng.choice([0, 2, 3]), rng.choice([0, 2])])
    mf.ModflowBcf(
        model,
        ipakcb=53,
        intercellt=rng.integers(0, 4, 3),
        laycon=laycon,
        trpy=rng.uniform(0.5, 2, 3),
        tran=rng.lognormal(4, 0.5, SHAPE),
        hy=rng.lognormal(1.5, 0.5, SHAPE),
        vcont=rng.uniform(2e-4, 8e-4, (2, *SHAPE[1:])),
        sf1=rng.uniform(0.5, 2, SHAPE) * np.where(laycon == 1, 0.1, 1e-3)[:, None, None],
        sf2=rng.uniform(0.05, 0.2, SHAPE),
    )


def _stresses(model, rng):
    plan, u = SHAPE[1:], rng.uniform
    # Low heads in the east drain the middle layer there, under a water table that stays perched.
    low = u(19, 21)
    held = [[1, row, 7, low, low] for row in range(7)]
    later = [[1, row, 7, low, low + 1] for row in range(4)] + [[2, 0, 0, 15, 17]] * 2
    mf.ModflowChd(model, {0: held, 1: later})
    wells = {0: [[2, 3, 4, -u(100, 300)], [0, 0, 3, -50]], 1: [[2, 3, 4, -400], [1, 1, 1, 100]]}
    if model.version == "mfnwt":
        wells[0].append([0, 6, 6, -2000])
        wells[1].append([0, 6, 6, -1000])
    mf.ModflowWel(model, 53, wells)
    rivers = [[0, row, 7, u(39, 41), u(200, 300), rng.choice([35, 38.9])] for row in range(7)]
    mf.ModflowRiv(model, 53, {0: rivers})
    mf.ModflowDrn(model, 53, {0: [[0, 6, column, u(38, 45), u(20, 80)] for column in range(5)]})
    heads = [[[0, 0, 0, u(46, 49), 900], [2, 6, 0, u(35, 45), 40]] for _ in range(2)]
    mf.ModflowGhb(model, 53, dict(enumerate(heads)))
    mf.ModflowRch(
        model,
        int(rng.integers(1, 4)),
        53,
        {period: u(1e-3, 4e-3, plan) for period in (0, 1)},
        rng.choice([0, 0, 0, 1], plan),
    )
    layers = rng.integers(1, 3, plan)
    mf.ModflowEvt(
        model, int(rng.integers(1, 4)), 53, u(41, 47, plan), u(2e-4, 1e-3, plan), 8, layers
    )
    barriers = [[layer, row, 1, row, 2, u(1e-3, 0.05)] for layer in range(3) for row in range(6)]
    mf.ModflowHfb(model, nhfbnp=19, hfb_data=[*barriers, [0, 5, 5, 4, 5, 0.01]])


def _streams(model, rng, seed):
    """Segments 1 and 3 join in 4, and 2 is diverted from 1."""
    paths = [[(1, 1), (1, 2), (1, 3), (2, 4)], [(1, 5), (0, 5)], [(4, 0), (4, 2), (3, 3)]]
    paths.append([(3, 4), (3, 5), (4, 6)])
    levels, by_reach = [(44, 42), (42, 41), (43, 41.5), (41, 39)], int(rng.integers(2))
    reaches = mf.ModflowSfr2.get_empty_reach_data(12)
    for i, (segment, reach, (row, column)) in enumerate(
        (s, r, place) for s, path in enumerate(paths) for r, place in enumerate(path)
    ):
        values = {"k": 0, "i": row, "j": column, "iseg": segment + 1, "ireach": reach + 1}
        values |= {"rchlen": rng.uniform(50, 120), "strtop": levels[segment][0] - 0.4 * reach}
        values |= {"slope": 0.004, "strthick": rng.uniform(0.5, 1), "strhc1": rng.uniform(0.1, 0.3)}
        for name, value in values.items():
            reaches[name][i] = value
    segments = mf.ModflowSfr2.get_empty_segment_data(4)
    rule = -(seed // 3 % 4)
    for name, values in {
        "nseg": [1, 2, 3, 4],
        "icalc": (seed + np.arange(4)) % 5,
        "outseg": [4, 0, 4, 0],
        "iupseg": [0, 1, 0, 0],
        "iprior": [0, rule, 0, 0],
        "nstrpts": 3,
        "flow": [9000, 0.3 if rule == -2 else 3000, 2500, 100],
        "runoff": rng.uniform(0, 100, 4),
        "etsw": 0.003,
        "pptsw": 0.002,
        "roughch": 0.03,
        "roughbk": 0.06,
        "cdpth": 0.005,
        "fdpth": 0.4,
        "awdth": 0.3,
        "bwdth": 0.25,
        "elevup": [up for up, _ in levels],
        "elevdn": [down for _, down in levels],
    }.items():
        segments[name] = values
    for name, low, high in [
        ("hcond", 0.1, 0.3),
        ("thickm", 0.5, 1),
        ("width", 2, 4),
        ("depth", 0.2, 1),
    ]:
        for end in "12":
            segments[name + end] = rng.uniform(low, high, 4)
    later = segments.copy()
    later["flow"][0] = 14000
    section = [[0, 1, 2, 2.2, 2.6, 3, 4, 6], [1, 0.1, 0.05, 0, 0.01, 0.06, 0.08, 1.5]]
    table = [[500, 4000, 20000], [0.05, 0.2, 0.45], [1, 2.5, 3]]
    mf.ModflowSfr2(
        model,
        nstrm=-12 if by_reach else 12,
        nss=4,
        const=86400,
        dleak=1e-6,
        ipakcb=53,
        istcb2=0,
        isfropt=by_reach,
        reach_data=reaches,
        segment_data={0: segments, 1: later},
        channel_geometry_data={p: dict.fromkeys(range(1, 5), section) for p in (0, 1)},
        channel_flow_data={p: dict.fromkeys(range(1, 5), table) for p in (0, 1)},
        dataset_5={0: [4, 0, 0], 1: [4, 0, 0]},
    )
