"""Schedules as pumping is reported: by well, by month, as volumes, newest first."""

import numpy as np
import pytest

import rtfem
from rtfem.tables.stated_units import Scaling
from rtfem.tables.units import Converter, Dimension

RATE = Dimension(3, -1)
ACRE_FOOT, GALLON = 1233.48183754752, 3.785411784e-3
# Days since 1 January, and m3/day.
CLEAN = [(0, -100), (31, -200), (59, -400)]
DATES = ["2023-01-01", "2023-02-01", "2023-03-01"]


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.fixture
def scheduled(tmp_path):
    def read(text, keys="stepwise = true", change=""):
        (tmp_path / "q.csv").write_text(text)
        (tmp_path / "case.toml").write_text(
            "[mesh]\nbox = [[0, 0], [9, 9]]\ncells = [2, 2]\n[well.w]\nat = [4, 4]\n"
            f'rate = {{ before = 0, {change} schedule = {{ file = "q.csv", {keys} }} }}'
        )
        model = rtfem.read_case(tmp_path / "case.toml").model
        rate = model.wells["w"].rate
        assert rate.schedule.stepwise == ("false" not in keys)
        rates = rate.after * np.array(rate.schedule.fractions)
        return np.column_stack([rate.schedule.times, rates]), " ".join(model.warnings)

    return read


RATES, VOLUMES = [-100, -200, -400], [-3100, -5600, -12400]


@pytest.mark.parametrize(
    "text",
    [
        table("date,Q (m3/d)", DATES[::-1], RATES[::-1]),
        table("month,Q", ["2023-01", "2023-02", "2023-03"], RATES),
        table("month,Q", ["Mar 2023", "Feb 2023", "Jan 2023"], RATES[::-1]),
        table("period,Q", ["1/2023", "2/2023", "3/2023"], RATES),
        table("date,well,Q", DATES, "AAA", RATES),
        table("date,Q,remark", DATES, RATES, ["test", "spring", "spring"]),
        table("date,volume_m3", DATES, VOLUMES),
        table("date,pumped (m3)", ["2023-01-31", "2023-02-28", "2023-03-31"], VOLUMES),
        table("year,month,pumped_af", [2023] * 3, [1, 2, 3], np.divide(VOLUMES, ACRE_FOOT)),
        table("date,Q_AFY", DATES, np.multiply(RATES, 365.25 / ACRE_FOOT)),
    ],
)
def test_ways_to_report_the_same_pumping(scheduled, text):
    rows, warnings = scheduled(text)
    assert rows == pytest.approx(np.array(CLEAN))
    assert not warnings


@pytest.mark.parametrize("header", ["well", "pump", "site_no"])
@pytest.mark.parametrize("by_date", [True, False])
def test_wells_one_below_another(scheduled, header, by_date):
    names = ("101", "102") if header == "site_no" else "AB"
    rows = [
        (date, name, rate / share)
        for name, share in zip(names, (1, 10), strict=True)
        for date, rate in zip(DATES, RATES, strict=True)
    ]
    text = table(f"date,{header},Q", *zip(*(sorted(rows) if by_date else rows), strict=True))
    with pytest.raises(rtfem.InputError, match=f"'{header}' tells 2 wells apart"):
        scheduled(text)
    assert scheduled(text, f'well = "{names[0]}", stepwise = true')[0] == pytest.approx(
        np.array(CLEAN)
    )
    with pytest.raises(rtfem.InputError, match="no one well 'C'"):
        scheduled(text, 'well = "C"')


def test_jumps_with_remarks_stay_one_schedule(scheduled):
    text = table("time,Q,remark", [0, 5, 5, 9], [-1, -1, -2, -2], ["on", "off", "on", "off"])
    assert scheduled(text, "stepwise = false")[0].tolist() == [[0, -1], [5, -1], [5, -2], [9, -2]]


def test_a_name_that_may_mean_volumes_warns_until_the_unit_is_given(scheduled):
    text = table("date,Q_m3", DATES, np.negative(VOLUMES))
    rows, warnings = scheduled(text)
    assert rows[-1, 1] == 12400
    assert "If it holds the volume of each period" in warnings
    rows, warnings = scheduled(text, 'unit = "m3", factor = -1')
    assert (rows, warnings) == (pytest.approx(np.array(CLEAN)), "")
    rows, warnings = scheduled(text, 'unit = "m3/day", stepwise = true')
    assert (rows[-1, 1], warnings) == (12400, "")


def test_years_and_missing_months_of_volumes(scheduled):
    rows, _ = scheduled(table("year,volume (m3)", [2019, 2020], [-365, -732]))
    assert rows == pytest.approx(np.array([(0, -1), (365, -2)]))
    text = table("month,volume (m3)", ["2023-01", "2023-02", "2023-04"], [-31, -28, -60])
    rows, warnings = scheduled(text)
    assert rows == pytest.approx(np.array([(0, -1), (31, -1), (59, 0), (90, -2)]))
    assert "from 2023-03" in warnings


def test_a_date_out_of_order_is_named(scheduled):
    with pytest.raises(rtfem.InputError, match="line 4, column 'date' is out of order"):
        scheduled(table("date,Q", [*DATES[:2], "2022-03-01", "2023-04-01"], [1, 2, 3, 4]))


def factor_of(column, dimension=RATE):
    warnings = []
    return Scaling(Converter("m", "day"), dimension, "q", warnings.append).of_column(
        column
    ), warnings


@pytest.mark.parametrize(
    ("column", "size"),
    [
        ("Q_AFY", ACRE_FOOT / 365.25),
        ("pumping (afy)", ACRE_FOOT / 365.25),
        ("AFD", ACRE_FOOT),
        ("Q_gph", 24 * GALLON),
        ("Q_cfd", 0.3048**3),
        ("Q_MLD", 1000),
        ("Q (MAF/yr)", 1e6 * ACRE_FOOT / 365.25),
        ("Q_Lpm", 1.44),
        ("Q_max", 1),
        ("Q_min", 1),
        ("Q_a", 1),
        ("pumping_2020", 1),
    ],
)
def test_the_unit_in_a_name(column, size):
    assert factor_of(column) == (pytest.approx(size), [])


@pytest.mark.parametrize(
    "column", ["Q_m3", "gpm_2020", "Q_gallons", "AnnualAF", "Q_liters_total", "Q_mgy", "Q_maf_yr"]
)
def test_any_word_that_could_be_a_unit_is_named(column):
    factor, warnings = factor_of(column)
    assert factor == 1
    assert column in warnings[0]


@pytest.mark.parametrize(
    "unit", ["maf/yr", "mgpd", "mgpm", "mcf/d", "mld", "ml/month", "mm3/a", "macre-ft/yr"]
)
def test_a_million_is_never_a_thousandth(unit):
    with pytest.raises(rtfem.InputError, match="millions may be meant"):
        Converter("m", "day").number(f"1 {unit}", RATE, "rate")
    with pytest.raises(rtfem.InputError, match="millions may be meant"):
        factor_of(f"Q ({unit})")


def test_keys_settle_the_time(scheduled):
    text = table("period;begins;Q", ["1;0;-0,100", "2;744;-0,200", "3;1416;-0,400"])
    keys = 'time_column = "begins", time_unit = "h", column = "Q", decimal = ",", factor = 1000'
    rows, warnings = scheduled(text, f"{keys}, stepwise = true")
    assert (rows, warnings) == (pytest.approx(np.array(CLEAN)), "")
