"""Case files give what the same model gives in Python, or by hand."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from launch import ROOT

import rtfem
from rtfem.base.expression import Expression
from rtfem.tables.units import Converter, Dimension

STRIP = """
[mesh]
box = [[0], [1000]]
cells = [50]
[aquifer]
transmissivity = 250
storage = 0.1
recharge = { before = 0, after = 0.001 }
[boundary.xmin]
head = 10
[observe]
divide = [1000]
"""
STRIP_TIME = 4 / np.pi**2 * 400 * np.log(3200 / np.pi**3)


@pytest.mark.parametrize(
    ("text", "dimension", "expected"),
    [
        ("120 mm/year", (1, -1), 0.12 / 365.25),
        ("120 mm/a", (1, -1), 0.12 / 365.25),
        ("1.23 cm/min", (1, -1), 17.712),
        ("2e-3 m2/s", (2, -1), 172.8),
        ("2e-3 m²/s", (2, -1), 172.8),
        ("5 m^2 per day", (2, -1), 5),
        ("5 m3 d-1", (3, -1), 5),
        ("−10 L/s", (3, -1), -864),
        ("100 gpm", (3, -1), 545.0993),
        ("1 000 m3/d", (3, -1), 1000),
        ("2 Acre-Ft/day", (3, -1), 2466.964),
        ("1e-4 /m", (-1, 0), 1e-4),
        ("1e-4 1/ft", (-1, 0), 1e-4 / 0.3048),
        ("0,5 km", (1, 0), 500),
        ("30days", (0, 1), 30),
        ("15 %", (0, 0), 0.15),
        ("7", (1, 0), 7),
        ("10 L/S", (3, -1), 864),
        ("5 M3 PER DAY", (3, -1), 5),
        ("365.25 MM/YEAR", (1, -1), 0.001),
        ("1 Metres/Min", (1, -1), 1440),
        ("2 ML/D", (3, -1), 2000),
        ("1 MGAL/D", (3, -1), 3785.412),
        ("1 MGD", (3, -1), 3785.412),
        ("1 ML/min", (3, -1), 1.44e6),
        ("1 mL/min", (3, -1), 1.44e-3),
    ],
)
def test_units(text, dimension, expected):
    assert Converter("m", "day").number(text, Dimension(*dimension), "key") == pytest.approx(
        expected
    )


@given(st.floats(-1e6, 1e6), st.sampled_from(["m", "ft", "cm"]), st.sampled_from(["s", "year"]))
def test_a_number_in_the_cases_own_units_is_itself(number, length, time):
    found = Converter(length, time).number(f"{number!r} {length}2/{time}", Dimension(2, -1), "key")
    assert found == pytest.approx(number, rel=1e-12)


def test_expressions():
    x = np.array([[1.0, 4.0], [2.0, 0.0], [0.0, 3.0]])
    assert Expression("2*x^2 - sqrt(x)/2 + max(y, z)")(x) == pytest.approx([3.5, 34])
    assert Expression("where(0 < y <= 2 and not z, pi, -1) + (x == 4)")(x) == pytest.approx(
        [np.pi, 0]
    )


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.real",
        "[x][0]",
        "(lambda: 1)()",
        "'a'",
        "open(x)",
        "0,5*x",
        "1+" * 1500 + "1",
        "-" * 150 + "1",
        "(" * 300 + "1" + ")" * 300,
    ],
)
def test_expressions_do_nothing_but_arithmetic(text):
    with pytest.raises(rtfem.InputError):
        Expression(text)


def test_the_units_of_a_case_change_only_its_numbers(run_case):
    text = '[units]\nlength = "ft"\ntime = "year"\n' + STRIP
    for bare, with_unit in {
        "[1000]": '["1 km"]',
        "250": '"250 m2/day"',
        "0.001": '"1 mm/day"',
        "head = 10": 'head = "10 m"',
    }.items():
        text = text.replace(bare, with_unit)
    found = run_case(text).at("divide")
    assert found["response_time"] * 365.25 == pytest.approx(STRIP_TIME, rel=1e-4)
    assert found["steady_head"] * 0.3048 == pytest.approx(12)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*was read as cp1252")
def test_a_case_as_windows_and_a_word_processor_save_it(tmp_path, encoding):
    folder = tmp_path / "Étude 1"
    (folder / "données").mkdir(parents=True)
    (folder / "données/pluie été.csv").write_bytes(
        "Recharge\r\n\r\nTEMPS (jours);R (mm/d)\r\n0;1,0\r\n;\r\n10;1,0\r\n".encode(encoding)
    )
    text = STRIP.replace("divide", "Ferme du pré").replace("250", "“250\u00a0m²/day”")
    text = text.replace("after = 0.001", "schedule = 'données\\pluie été.csv'")
    (folder / "cas.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    found = rtfem.solve(rtfem.read_case(folder / "cas.toml").model).at("Ferme du pré")
    assert found["response_time"] == pytest.approx(STRIP_TIME, rel=1e-4)
    assert found["head_change"] == pytest.approx(2)


def test_every_kind_of_table_matches_the_api(run_case):
    result = run_case("""
        [mesh]
        box = [[0, 0], [1000, 500]]
        cells = [10, 5]
        degree = 2
        [aquifer]
        conductivity = { expression = "10 + x/100", unit = "m/day" }
        thickness = 250
        storage = 0.1
        leakance = "1e-5 /day"
        leakage_head = { before = 3, after = 4, timescale = "2 weeks" }
        [zone.clay]
        where = "x > 700"
        transmissivity = [[5, 1], [1, "0.5 m2/day"]]
        [boundary.xmin]
        head = 0
        [boundary.ymax]
        inflow = 0.2
        [boundary.river]
        where = "x == 300"
        head = 12
        conductance = 0.5
        [boundary.xmax]
        robin = { a = 1, b = 20, c = 3 }
        [well.north]
        at = [420, 310]
        rate = { before = 0, after = -10, unit = "L/s", ramp = 30 }
        [observe]
        farm = [600, 250]
        [response]
        tolerance = [0.05, "0.1 %"]
        absolute_tolerance = "1 cm"
        order = 3
        """)
    mesh = rtfem.with_zone(
        rtfem.box_mesh([[0, 0], [1000, 500]], [10, 5]), "clay", lambda x: x[0] > 700
    )
    model = rtfem.Model(
        rtfem.with_boundary(mesh, "river", lambda x: np.isclose(x[0], 300)),
        rtfem.Aquifer(
            transmissivity=lambda x: 2500 + 2.5 * x[0],
            storage=0.1,
            leakance=1e-5,
            leakage_head=rtfem.Change(3, 4, timescale=14),
        ),
        zones={"clay": rtfem.Aquifer(transmissivity=[[5, 1], [1, 0.5]])},
        boundaries={
            "xmin": rtfem.FixedHead(0),
            "ymax": rtfem.Inflow(0.2),
            "river": rtfem.LeakyHead(12, 0.5),
            "xmax": rtfem.Robin(1, 20, 3),
        },
        wells={"north": rtfem.Well((420, 310), rtfem.Change(0, -864, ramp=30))},
        degree=2,
    )
    expected = rtfem.solve(model, tolerance=[0.05, 0.001], absolute_tolerance=0.01, order=3)
    found, wanted = result.at("farm"), expected.at((600, 250))
    for name in ("", "_0.001", "_absolute_0.01", "_moments"):
        assert found[f"response_time{name}"] == pytest.approx(
            wanted[f"response_time{name}"], rel=1e-4
        )
    assert found["steady_head"] == pytest.approx(wanted["steady_head"])


@pytest.mark.parametrize(
    ("change", "table"),
    [
        ('{ before = 0, after = 0.001, schedule = "s.csv" }', "time,rate\n0,0\n100,0.001\n"),
        ('{ before = 0, after = 0.001, schedule = "s.csv" }', "0,0\n50,0.5\n100,1\n"),
        ('{ schedule = "s.csv", unit = "mm/day" }', "time_hours,rate\n0,0\n2400,1\n"),
        ('{ schedule = "s.csv" }', "Date;R [mm/d]\n2020-01-01;0\n2020-04-10;1\n2021-01-01;1\n"),
        ('{ schedule = "s.csv" }', "DATE,R (MM/D)\n43831,0\n43931,1\n"),
        ('{ schedule = "s.csv" }', "date,r\n20200101,0\n20200410,0.001\n"),
        ('{ schedule = "s.csv" }', "Date,Time,r\n2020-01-01,06:00,0\n2020-04-10,06:00,0.001\n"),
        ('{ schedule = "s.csv" }', "year,month,day,r\n2020,1,1,0\n2020,4,10,0.001\n"),
        ('{ schedule = { file = "s.csv", column = "B" } }', "t,a,b\n0,5,0\n100,7,0.001\n"),
        (
            '{ before = 0, after = { expression = "0.001" }, schedule = "s.csv" }',
            "t,f (%)\n0,0\n100,100",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*day numbers")
def test_ways_to_write_a_ramp_as_a_schedule(run_case, tmp_path, change, table):
    (tmp_path / "s.csv").write_text(table)
    found = run_case(STRIP.replace("{ before = 0, after = 0.001 }", change)).at("divide")
    decay_time = 1600 / np.pi**2
    delay = decay_time * np.log(decay_time / 100 * np.expm1(100 / decay_time))
    assert found["response_time"] == pytest.approx(STRIP_TIME + delay, rel=1e-4)
    assert found["head_change"] == pytest.approx(2)


def test_a_schedule_by_calendar_years(run_case, tmp_path):
    case = STRIP.replace("after = 0.001", 'schedule = { file = "s.csv", stepwise = true }')
    (tmp_path / "s.csv").write_text("Year,rate\n1990,0\n1991,0.001\n")
    assert run_case(case).at("divide")["response_time"] == pytest.approx(STRIP_TIME + 365, rel=1e-4)
    (tmp_path / "s.csv").write_text("time,rate\n1990,0\n1991,0.001\n")
    with pytest.warns(rtfem.ResultWarning, match="If these are dates"):
        found = run_case(case).at("divide")
    assert found["response_time"] == pytest.approx(STRIP_TIME + 1991, rel=1e-4)


def test_dated_schedules_share_one_calendar(run_case, tmp_path):
    (tmp_path / "rain.csv").write_text("date,rate\n2020-04-10,0.001\n")
    (tmp_path / "idle.csv").write_text("date,rate\n2020-01-01,0\n2020-01-02,-1e-12\n")
    case = STRIP.replace("after = 0.001", 'schedule = "rain.csv"')
    assert run_case(case).at("divide")["response_time"] == pytest.approx(STRIP_TIME, rel=1e-4)
    found = run_case(case + '[well.idle]\nat = [500]\nrate = { schedule = "idle.csv" }').at(
        "divide"
    )
    assert found["response_time"] == pytest.approx(STRIP_TIME + 100, rel=1e-4)


def test_a_measured_series_stands_beside_the_model(run_case, tmp_path):
    days, odd = np.arange(0, 1500, 10.0), np.arange(1, 200, 2)[:, None]
    modes = (
        32
        / (np.pi * odd) ** 3
        * np.sin(odd * np.pi / 2)
        * np.exp(-(odd**2) * np.pi**2 * days / 1600)
    )
    table = np.column_stack([24 * days, 100 * (12 - 2 * modes.sum(axis=0))])
    np.savetxt(
        tmp_path / "heads.csv", table, delimiter=",", header="time (h),head (cm)", comments=""
    )
    result = run_case(
        STRIP.replace("divide = [1000]", 'divide = { at = [1000], series = "heads.csv" }')
    )
    found = result.at("divide")
    assert found["measured"]["response_time"] == pytest.approx(found["response_time"], rel=5e-3)
    assert found["measured"]["head_change"] == pytest.approx(2, rel=1e-3)
    result.write(tmp_path / "out")
    assert "Measured (90 % interval)" in (tmp_path / "out/report.html").read_text()

    # The modes at hand need not resolve the map for a looser tolerance.
    warnings.filterwarnings("ignore", "the response time is not known")
    for option, share in (({"tolerance": 0.1}, 0.1), ({"absolute_tolerance": 0.07}, 0.035)):
        measured = rtfem.load(tmp_path / "out").retimed(**option).at("divide")["measured"]
        expected = 1600 / np.pi**2 * np.log(32 / np.pi**3 / share)
        times = [
            measured["response_time"],
            measured["response_time_moments"],
            *measured["interval"],
        ]
        assert times == pytest.approx([expected] * 4, rel=5e-3)
        assert measured["tolerance"] == pytest.approx(share, rel=1e-3)
    assert result.retimed(absolute_tolerance=3).at("divide")["measured"]["response_time"] == 0


@pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")
def test_a_measured_series_warns_of_its_interval_at_the_tolerance_in_use(run_case, tmp_path):
    days = np.linspace(0, 30, 40)
    heads = 12 - 1.2 * np.exp(-days / 2) - 0.8 * np.exp(-days / 10)
    heads += np.random.default_rng(1).normal(0, 0.02, days.size)
    table = np.column_stack([days, heads])
    np.savetxt(tmp_path / "h.csv", table, delimiter=",", header="time (d),head (m)", comments="")
    case = STRIP.replace("divide = [1000]", 'divide = { at = [1000], series = "h.csv" }')
    loose, tight = (run_case(f"{case}[response]\ntolerance = {share}") for share in (0.3, 0.01))

    def cautions(result):
        warnings = result.at("divide")["measured"]["warnings"]
        return [text for text in warnings if "slowly decaying tail" not in text]

    def said(result):
        return [text for text in result.summary["warnings"] if "factor of two" in text]

    assert (cautions(loose), said(loose), len(said(tight))) == ([], [], 1)
    retimed = loose.retimed(tolerance=0.01)
    assert (cautions(retimed), said(retimed)) == (cautions(tight), said(tight))
    assert said(tight.retimed(tolerance=0.005)) == said(tight)
    assert cautions(tight.retimed(tolerance=0.3)) == []


@pytest.mark.parametrize("saved_by", ["case", "system"])
def test_a_saved_mesh_keeps_its_length_unit(run_case, tmp_path, saved_by):
    if saved_by == "case":
        (tmp_path / "first.toml").write_text(STRIP)
        mesh = rtfem.read_case(tmp_path / "first.toml").model.mesh
    else:
        mesh = rtfem.with_crs(rtfem.box_mesh([[0, 0], [1000, 20]], [50, 1]), "EPSG:32632")
    rtfem.write_mesh(mesh, tmp_path / "mesh.xdmf")
    text = STRIP.replace("box = [[0], [1000]]\ncells = [50]", 'file = "mesh.xdmf"')
    text = text.replace("divide = [1000]", "")
    assert run_case(text).summary["response_time"]["max"] == pytest.approx(STRIP_TIME, rel=1e-3)
    with pytest.raises(rtfem.InputError, match="length unit of 1 m, but this case's is ft"):
        run_case(f'{text}[units]\nlength = "ft"')


def test_a_box_has_an_outline(run_case):
    square = STRIP.replace("[[0], [1000]]", "[[0, 0], [1000, 1000]]").replace("[50]", "[30, 30]")
    result = run_case(square.replace("xmin", "outline").replace("divide = [1000]", ""))
    assert result.summary["slowest_decay_rate"] == pytest.approx(2 * np.pi**2 / 400, rel=2e-3)
    assert result.summary["boundaries"]["outline"]["flow_change"] == pytest.approx(-1000)


def test_wells_and_points_from_a_table(run_case, tmp_path):
    (tmp_path / "wells.csv").write_text("Name;X;Y;Q\nA;200;100;1,5\nB;700;400;2,5\nC;1009;10;9\n")
    plan = STRIP.replace("[[0], [1000]]", "[[0, 0], [1000, 500]]").replace("[50]", "[10, 5]")
    plan = plan.replace("divide = [1000]", 'seen = { points = "wells.csv" }').replace("0.001", "0")
    with pytest.warns(rtfem.ResultWarning, match="1 of the 3 points .* left out: C"):
        summary = run_case(f"""{plan}
            [well.town]
            points = "wells.csv"
            rate = {{ before = 0, after = {{ column = "q", unit = "L/s", factor = -1 }} }}
            """).summary
    assert summary["boundaries"]["xmin"]["flow_change"] == pytest.approx(4 * 86.4)
    assert {name: p["at"] for name, p in summary["points"].items()} == {
        "seen.A": [200, 100],
        "seen.B": [700, 400],
    }


def test_layers_under_a_box(run_case):
    result = run_case("""
        [mesh]
        box = [[0, 0], [1000, 100]]
        cells = [20, 1]
        top = 30
        degree = 2
        [aquifer]
        storage = 0.004
        [layer.gravel]
        bottom = 20
        conductivity = [15, 15, 1e4]
        [layer.sand]
        bottom = 5
        divisions = 2
        conductivity = [{ expression = "20/3" }, 1, 1e4]
        [boundary.top]
        recharge = { before = 0, after = "1 mm/day" }
        [boundary.xmin]
        head = 10
        [observe]
        divide = { at = [1000, 50], depth = 12 }
        """)
    assert result.at("divide")["response_time"] == pytest.approx(STRIP_TIME, rel=1e-4)
    assert result.at("divide")["head_change"] == pytest.approx(2, rel=1e-4)


def test_a_bad_value_in_a_layer_is_named_as_the_file_has_it(run_case):
    with pytest.raises(rtfem.InputError, match=r"layer\.sand\.storage must be positive"):
        run_case("""
            [mesh]
            box = [[0, 0], [1000, 100]]
            cells = [4, 1]
            top = 30
            [layer.sand]
            bottom = 5
            conductivity = 5
            storage = -1e-4
            [boundary.xmin]
            head = { before = 10, after = 11 }
            """)


def test_the_tank_demos_give_the_papers_times():
    printed = {"tank": 43.6353, "tank_discharge": 43.6353, "case_a": 43.9282, "case_b": 43.6748}
    for name, time in {**printed, "case_c": 38.5736}.items():
        result = rtfem.solve(rtfem.read_case(ROOT / f"demos/{name}.toml").model)
        assert result.at("end")["response_time_moments"] == pytest.approx(time, abs=1.5e-4)


@pytest.mark.parametrize(
    "table",
    [
        "time_h,Q_L/s\n0,0\n48,-10",
        "time/h,Q [m3/h]\n0,0\n48,-36",
        "hours since start,Q m3/h\n0,0\n48,-36",
        "Q,time_days\n0,0\n-864,2",
        "time_days_A,Q\n0,0\n2,-864",
        "time (in h),Q (in L/s)\n0,0\n48,-10",
        "Q_lps,weeks\n0,0\n-10,0.2857142857142857",
    ],
)
def test_a_schedules_units_however_its_header_spells_them(tmp_path, table):
    (tmp_path / "q.csv").write_text(table)
    (tmp_path / "case.toml").write_text(
        "[mesh]\nbox = [[0, 0], [9, 9]]\ncells = [2, 2]\n"
        '[well.w]\nat = [4, 4]\nrate = { schedule = "q.csv" }'
    )
    rate = rtfem.read_case(tmp_path / "case.toml").model.wells["w"].rate
    assert (rate.after, *rate.schedule.times) == pytest.approx((-864, 0, 2))


@pytest.fixture
def staged(tmp_path):
    def read(table):
        (tmp_path / "h.csv").write_text(table)
        (tmp_path / "case.toml").write_text(
            "[mesh]\nbox = [[0], [9]]\ncells = [2]\n"
            '[boundary.xmin]\nhead = { schedule = { file = "h.csv", column = "stage" } }'
        )
        return rtfem.read_case(tmp_path / "case.toml").model

    return read


@pytest.mark.parametrize(
    "header",
    [
        "start,length (d),stage (in m)",
        "from_day,end (d),stage [in m NHN]",
        "time_d,time_interval_d,stage",
    ],
)
def test_stress_periods_count_from_their_starts(staged, header):
    head = staged(f"{header}\n0,100,0\n100,300,2").boundaries["xmin"].head
    assert (head.after, *head.schedule.times) == pytest.approx((2, 0, 100))


def test_a_schedules_times_that_are_in_doubt(staged):
    with pytest.raises(rtfem.InputError, match="how long each value lasts"):
        staged("period,length (d),stage\n1,100,0\n2,300,2")
    assert "'period' is taken as the time" in staged("period,stage\n1,0\n2,2").warnings[0]
    assert "taken to be 'year'" in staged("time_A,stage\n0,0\n2,2").warnings[0]


@pytest.mark.parametrize("text", ["1 mgal/d", "5 ml/d", "2 MM3/YR"])
def test_milli_that_may_mean_million_is_refused(text):
    with pytest.raises(rtfem.InputError, match="millions may be meant"):
        Converter("m", "day").number(text, Dimension(3, -1), "rate")


@pytest.mark.filterwarnings("ignore::rtfem.ResultWarning")
def test_a_measured_series_with_a_slow_tail_is_retimed(run_case, tmp_path):
    days = np.geomspace(0.1, 2000, 50)
    table = np.column_stack([days, 12 - 2 / (1 + days / 10)])
    np.savetxt(tmp_path / "h.csv", table, delimiter=",", header="time (d),head (m)", comments="")
    case = STRIP.replace("divide = [1000]", 'divide = { at = [1000], series = "h.csv" }')
    measured = run_case(case).retimed(tolerance=0.1).at("divide")["measured"]
    assert measured["response_time"] == pytest.approx(90, rel=0.03)
    assert measured["response_time_moments"] is None
