from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtfem import InputError
from rtfem.series.records import measured_response, read_records


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "heads.csv"
        path.write_text(text, encoding="utf-8")
        return path

    return save


def lines(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


XLE = """<?xml version="1.0" ?><Body_xle>
<Ch1_data_header><Identification>LEVEL</Identification><Unit>m</Unit></Ch1_data_header>
<Ch2_data_header><Identification>TEMPERATURE</Identification><Unit>°C</Unit></Ch2_data_header>
<Data><Log><Date>2024/03/30</Date><Time>18:00:00</Time><ms>0</ms><ch1>1.5</ch1><ch2>9</ch2></Log>
<Log><Date>2024/03/31</Date><Time>06:00:00</Time><ms>0</ms><ch1>1.25</ch1><ch2>9</ch2></Log>
</Data></Body_xle>"""
HALF_A_DAY = {
    "minutes": "time (min),head\n0,1.5\n720,1.25",
    "suffixes": "time_h,head_cm\n0,150\n12,125",
    "unit as name": "Hours,head\n0,1.5\n12,1.25",
    "durations": "time,head\n0:00:00,1.5\n12:00:00,1.25",
    "row numbers": ",t [d],head\n0,0,1.5\n1,0.5,1.25",
    "split": "Datum;Zeit;Wasserstand\n30.03.2024;18:00;1,5\n31.03.2024;06:00;1,25",
    "spaces": "date head\n2024-03-30 18:00 1.5\n2024-03-31 06:00 1.25",
    "summer time": "date,head\n2024-03-30T18:00+01:00,1.5\n2024-03-31T07:00+02:00,1.25",
    "calendar": "year,month,day,hour,head\n2024,3,30,18,1.5\n2024,3,31,6,1.25",
    "spreadsheet": "date,head\n45381.75,1.5\n45382.25,1.25",
    "depth": "time (d),depth to water (m)\n0,-1.5\n0.5,-1.25",
    "diver": "Data file for DataLogger.\n=====\n[Channel 1]\n  Range =750.000 cm\n\n"
    "Date/time;Pressure[cmH2O];Temperature[°C]\n2024/03/30 18:00:00;150,000;9,100\n"
    "2024/03/31 06:00:00;125,000;9,100\nEND OF DATA FILE OF DATALOGGER FOR WINDOWS",
    "levelogger": "Serial_number:\n2041234\nLocation:\nP1\nLEVEL\nUNIT: cm\nOffset: 0.0 cm\n"
    "TEMPERATURE\nUNIT: °C\nDate,Time,ms,LEVEL,TEMPERATURE\n"
    "3/30/2024,06:00:00 pm,0,150.0,9.1\n3/31/2024,06:00:00 am,0,125.0,9.1",
    "xle": XLE,
}


@pytest.mark.parametrize("kind", HALF_A_DAY)
def test_the_same_record_however_it_is_saved(saved, kind):
    (record,) = read_records(saved(HALF_A_DAY[kind]), length_unit="m").records
    assert_allclose([record.times, record.heads], [[0, 0.5], [1.5, 1.25]])


@pytest.mark.parametrize(
    "text",
    [
        "time (d),A,B\n0,1,5\n1,2,\n2,,6",
        "time (d),A,time (h),B\n0,1,0,5\n1,2,48,6",
        "well,time (d),head\nA,0,1\nB,0,5\nA,1,2\nB,2,6",
        "time (d),A,B\n0,1,5\n1,2,-9999\n2,-9999,6",
    ],
)
def test_several_wells(saved, text):
    found = {}
    for record in read_records(saved(text)).records:
        read = np.isfinite(record.heads)
        found[record.name] = [record.times[read].tolist(), record.heads[read].tolist()]
    assert found == {"A": [[0, 1], [1, 2]], "B": [[0, 2], [5, 6]]}
    assert [record.name for record in read_records(saved(text), columns=["B"]).records] == ["B"]


def test_assumptions_are_told(saved):
    (record,), warnings = read_records(saved(HALF_A_DAY["diver"]))
    assert "is a pressure" in record.warnings[0]
    assert any("'Temperature[°C]' is not a head" in warning for warning in warnings)
    assert "'day' is assumed" in read_records(saved("0 1\n1 2")).warnings[0]
    (record,), warnings = read_records(saved("0 1\n36 2"), time_unit="Hours")
    assert (record.times[1], warnings) == (1.5, ())


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time (min),head\n0,1", {"time_unit": "day"}, "is in min"),
        ("time (moons),head\n0,1", {}, "Give the time unit"),
        ("time,head\n0,1", {"time_unit": "moon"}, "not a unit of time"),
        ("time,head\n23:00,1\n01:00,2", {}, "midnight"),
        ("time,north\n0,1", {"column": "nort"}, "Did you mean 'north'"),
        ("time,A,B\n0,1,2", {}, "several series: A, B"),
        ("time,temperature\n0,1", {}, "no column of heads"),
        ("time,head\n0,1 m\n1,2 m", {}, "line 2.*'1 m' is not a number"),
        ("time,head\n0,1\n1,2", {"start": "2024-01-01"}, "heads.csv.*must be a number"),
        ("date,head\n2024-01-01,1", {"start": 3}, "not a date"),
    ],
)
def test_refusals(saved, text, options, message):
    with pytest.raises(InputError, match=message):
        measured_response(saved(text), **options)


def test_a_drawdown_starts_from_zero_and_converts_its_units(saved):
    minutes = np.arange(30, 400, 10)
    path = saved(lines("time (min),drawdown (cm)", minutes, 200 * -np.expm1(-minutes / 60)))
    response = measured_response(path, to_unit="hour", length_unit="m")
    assert response.response_time == pytest.approx(np.log(100), rel=5e-3)
    assert (response.initial_head, response.time_unit, response.length_unit) == (0, "hour", "m")
    assert response.head_change == pytest.approx(-2, rel=1e-3)
    assert measured_response(path, length_unit="m", final_head=2).final_head == -2


@pytest.mark.parametrize("start", ["2024-01-11", datetime(2024, 1, 11), "2024-01-10 22:00Z"])
def test_an_event_inside_a_dated_record(saved, start):
    days = np.arange(80)
    dates = [f"{np.datetime64('2024-01-01') + day}T00:00+02:00" for day in days]
    heads = np.where(days < 60, 5 - np.exp(-np.maximum(days - 10, 0) / 8), 0)
    path = saved(lines("date,head", dates, heads))
    response = measured_response(path, start=start, end="20 Feb 2024")
    assert response.response_time == pytest.approx(8 * np.log(100), rel=5e-3)
    assert (response.times[0], response.times[-1]) == (0, 40)


@pytest.mark.parametrize(
    "text",
    [
        "A (m),time (d),B (m),time (d)\n1,0,5,0\n2,1,6,3\n3,2,7,6",
        "days,A,days,B\n0,1,0,5\n1,2,3,6\n2,3,6,7",
        "time_days_A,A,time_days_B,B\n0,1,0,5\n1,2,3,6\n2,3,6,7",
        "time_d_A,A,time_d_B,B\n0,1,0,5\n1,2,3,6\n2,3,6,7",
        "time_A,A,time_B,B\n0,1,0,5\n1,2,3,6\n2,3,6,7",
        "t,A,t,B\n0,1,0,5\n1,2,3,6\n2,3,6,7",
        "time1,A,time2,B\n0,1,0,5\n1,2,3,6\n2,3,6,7",
        "t1,A,t2,B\n0,1,0,5\n1,2,3,6\n2,3,6,7",
        "Pegel,time (d),head\nA,0,1\nA,1,2\nA,2,3\nB,0,5\nB,3,6\nB,6,7",
        "time (d),distance (m),head\n0,12.2,1\n1,12.2,2\n2,12.2,3\n0,24.4,5\n3,24.4,6\n6,24.4,7",
    ],
)
def test_each_well_keeps_its_own_times(saved, text):
    records = read_records(saved(text), time_unit="day").records
    found = [[record.times, record.heads] for record in records]
    assert_allclose(found, [[[0, 1, 2], [1, 2, 3]], [[0, 3, 6], [5, 6, 7]]])


@pytest.mark.parametrize(
    ("header", "sign"),
    [
        ("Water level (m bgl)", -1),
        ("Level (m below ground)", -1),
        ("Depth above sensor (m)", 1),
        ("Head (m) at depth 30 m", 1),
    ],
)
def test_which_way_a_level_counts(saved, header, sign):
    (record,) = read_records(saved(f"time_since_second_step_min,{header}\n0,1\n720,2")).records
    assert_allclose([record.times, record.heads], [[0, 0.5], [sign, 2 * sign]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,head\n24-03-01,1\n24-03-02,2\n24-03-03,3", "year first"),
        ("Date,Time,head\n2024-01-01,1200,1\n2024-01-01,2300,2\n2024-01-02,0100,3", "like 14:30"),
    ],
)
def test_dates_that_would_be_misread_are_refused(saved, text, words):
    with pytest.raises(InputError, match=words):
        read_records(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "Q (m3/d),time (d),head (m),time since stop (d)\n5,0,1,9\n6,1,2,11\n5,2,3,13",
        "well,time (d),head (m),clock\n3,0,1,08:00\n3,1,2,09:00\n3,2,3,10:00",
        "r (m),time (d),head (m),date\n30,0,1,2024-01-13\n30,1,2,2024-01-13\n30,2,3,2024-01-15",
        "time_d_A,head (in m)\n0,1\n1,2\n2,3",
    ],
)
def test_columns_beside_the_heads_do_not_lend_them_other_times(saved, text):
    (record,) = read_records(saved(text), columns=["head"], length_unit="m").records
    assert_allclose([record.times, record.heads], [[0, 1, 2], [1, 2, 3]])


@pytest.mark.parametrize("name", ["time_A", "time_D", "time_since_second_step", "t_min_day"])
def test_a_unit_of_time_that_may_be_none_is_warned_of(saved, name):
    read = read_records(saved(f"{name},head\n0,1\n1,2"))
    assert any(f"the unit of '{name}' is taken" in warning for warning in read.warnings)
