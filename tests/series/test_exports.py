"""One fall of 2 (1 - exp(-t / 10 days)), as loggers, agencies and programs save it."""

import json
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rtfem import InputError, read_case
from rtfem.cli import main
from rtfem.series.records import read_records
from rtfem.tables.table import read_table

DAYS = np.arange(30)
FALL = np.round(-2 * np.expm1(-DAYS / 10), 2)
DATES = [datetime(2023, 5, 13) + timedelta(days=int(day)) for day in DAYS]


def rows(pattern):
    """`t` is the date, `up` a level and `down` a depth; `cm` and `cm_down` are the same in cm."""
    cells = (
        {"n": n, "t": t, "s": 86400 * n, "up": 12 - fall, "down": 3 + fall}
        for n, (t, fall) in enumerate(zip(DATES, FALL, strict=True))
    )
    return "\n".join(
        pattern.format(**row, cm=100 * row["up"], cm_down=100 * row["down"]) for row in cells
    )


CHANNELS = (
    "Data file for DataLogger.\nDATE : 13/07/2023\n[Channel 1]\n{}\n[Channel 2]\n{}\n[Data]\n30\n"
)
DINO = (
    "Titel:,,,\nPeriode aangevraagd:,01-01-1900,tot:,01-09-2023\n\n"
    "Locatie,Filternummer,X-coordinaat,Startdatum,Meetpunt (cm t.o.v. NAP)\n"
    "B00X0001,001,150000,01-01-2020,1500\n\n"
    "Locatie,Filternummer,Peildatum,Stand (cm t.o.v. MP),Stand (cm t.o.v NAP),Opmerking,,\n"
    + rows("B00X0001,001,{t:%d-%m-%Y},{cm_down:.0f},{cm:.0f},,,").replace(",,,", ",wet, muddy", 1)
)
WIN_SITU = (
    "Report Date:,7/13/2023 10:00:00 AM\nLog Notes:\nDate and Time,Note\n"
    "5/13/2023 12:00:00 AM,Manual Start\nLog Data:\nRecord Count,30\n ,1,000001,Pressure\n"
    "Time Zone: Central Daylight Time\n,Elapsed Time,SN#: 1 ,SN#: 1\n"
    "Date and Time,Seconds  ,Pressure (PSI)  ,{} (ft)  ,\n"
)
# The unit of the heads, and the file.
EXPORTS = {
    "diver mon": (
        "cm",
        CHANNELS.format(
            " Identification =WATER HEAD (WC)\n Range =1750.0 cm",
            " Identification =TEMPERATURE\n Range =100.0 °C",
        )
        + rows("{t:%Y/%m/%d %H:%M:%S}.0 {cm:12.3f}       11.500")
        + "\nEND OF DATA FILE OF DATALOGGER FOR WINDOWS",
    ),
    "solinst lev": (
        "ft",
        CHANNELS.format(
            " Identification =LEVEL\n Unit =ft", " Identification =TEMPERATURE\n Unit =Deg C"
        )
        + rows("{t:%Y/%m/%d %H:%M:%S}.0 {up:11.4f}      10.000"),
    ),
    "hobo": (
        "m",
        '"Plot Title: mw1"\n"#","Date Time, GMT-05:00","Abs Pres, kPa (LGR S/N: 1, SEN S/N: 1)",'
        '"Sensor Depth, meters (LGR S/N: 1)","End Of File (LGR S/N: 1)"\n'
        + rows("{n},{t:%m/%d/%y %I:%M:%S %p},140.2,{up:.3f},"),
    ),
    "win-situ": ("ft", WIN_SITU.format("Depth") + rows("{t:%m/%d/%Y %H:%M},{s},5.2,{up:.3f},")),
    "win-situ to water": (
        "ft",
        WIN_SITU.format("Level Depth To Water") + rows("{t:%m/%d/%Y %H:%M},{s},5.2,{down:.3f},"),
    ),
    "vusitu": (
        "m",
        '"Location Properties"\n"Latitude = 41.35"\n\n"Date Time","Depth (m) (449210)"\n'
        + rows('"{t}","{up:.3f}"'),
    ),
    "toa5": (
        "m",
        '"TOA5","Stn","CR300","1"\n"TIMESTAMP","RECORD","BattV","Lvl"\n"TS","RN","Volts","m"\n'
        '"","","Smp","Smp"\n' + rows('"{t}",{n},12.6,{up:.3f}'),
    ),
    "usgs daily": (
        "ft",
        "#    1     99999     00003     Depth to water level, feet below land surface (Mean)\n"
        "#    2     00060     00003     Discharge, cubic feet per second (Mean)\n"
        "agency_cd\tsite_no\tdatetime\t1_99999_00003\t1_99999_00003_cd\t2_00060_00003\n"
        "5s\t15s\t20d\t14n\t10s\t14n\n" + rows("USGS\t400001\t{t:%Y-%m-%d}\t{down:.2f}\tA\t{n}"),
    ),
    "usgs field levels": (
        "ft",
        "site_no\tlev_dt\tlev_tm\tlev_tz_cd\tlev_va\tsl_lev_va\tlev_acy_cd\n"
        + rows("400001\t{t:%Y-%m-%d}\t00:00\tPDT\t{down:.2f}\t\t2").replace("00:00\tPDT", "\t", 3),
    ),
    "usgs by parameter": (
        "ft",
        "time,parameter_code,value,unit_of_measure\n" + rows("{t},72019,{down:.2f},ft"),
    ),
    "dinoloket": ("cm", DINO),
    "dinoloket in quotes": (
        "cm",
        "\n".join('"' + line.replace(",", '","') + '"' for line in DINO.split("\n")),
    ),
    "dinoloket below ground": (
        "cm",
        "Periode aangevraagd: 01/01/1800-02/10/2023\n\n"
        "LOCATIE,FILTERNUMMER,PEIL DATUM TIJD,STAND (MV),BIJZONDERHEID\n"
        + rows("B00X0001,001,{t:%Y/%m/%d %H:%M:%S},{cm_down:.0f},"),
    ),
    "a table above the table": (
        "m",
        "well,x,y,drilled\nA,1500,4500,2020-01-31\n\ndate,level (m)\n" + rows("{t},{up:.2f}"),
    ),
    "unit inside the name": ("ft", "date,head_ft_NAVD88\n" + rows("{t},{up:.2f}")),
    "hours in their own column": ("m", "date,hour,head (m)\n" + rows("{t:%Y-%m-%d},0,{up:.2f}")),
}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "heads.csv").write_text(text, encoding="utf-8")
        return tmp_path / "heads.csv"

    return save


def assert_is_the_fall(record, scale=1):
    assert_allclose(record.times, DAYS)
    assert_allclose(record.heads - record.heads[0], -scale * FALL, atol=1e-9)


@pytest.mark.parametrize("kind", EXPORTS)
def test_the_same_fall_in_every_export(saved, kind):
    unit, text = EXPORTS[kind]
    records = read_records(saved(text)).records
    assert len(records) == (2 if "t.o.v." in text else 1)
    for record in records:
        assert (record.length_unit, record.warnings) == (unit, ())
        assert_is_the_fall(record, 100 if unit == "cm" else 1)


def test_a_diver_out_of_the_water(saved):
    (record,) = read_records(saved(EXPORTS["diver mon"][1].replace("1181.000", " " * 8))).records
    assert np.flatnonzero(np.isnan(record.heads)).tolist() == [1]


def test_a_loggers_seconds_are_finer_than_its_dates(saved):
    lines = [f"5/13/2023 10:00:0{n // 4},{n / 4},5.2,{n}" for n in range(9)]
    (record,) = read_records(saved(WIN_SITU.format("Depth") + "\n".join(lines)), to_unit="s")[0]
    assert_allclose(record.times, np.arange(9) / 4)


@pytest.mark.parametrize("names", [["Alpha", "Beta", "Gamma"], [101, 102, 103]])
def test_pandas_with_an_unnamed_index_and_wells_read_on_their_own_dates(saved, names):
    wells = {name: pd.Series(12 - FALL, DATES)[n::3] for n, name in enumerate(names)}
    records = read_records(saved(pd.DataFrame(wells).to_csv())).records
    assert [record.name for record in records] == list(map(str, names))
    assert_allclose(np.nanmax([record.heads for record in records], axis=0), 12 - FALL)


@pytest.mark.parametrize(
    "zones", [["EST", "EST", "EDT"], ["-05:00", "-05:00", "-04:00"], ["America/New_York"] * 3]
)
@pytest.mark.parametrize("name", ["tz_cd", "Time Zone"])
def test_a_column_of_time_zones(saved, name, zones):
    clocks = ["01:00", "01:30", "03:00"]
    lines = [f"2023-03-12 {clock},{zone},1" for clock, zone in zip(clocks, zones, strict=True)]
    (record,) = read_records(saved("\n".join([f"date,{name},h", *lines])), to_unit="h").records
    assert_allclose(record.times, [0, 0.5, 1])
    assert name in record.reading.time_zone


def test_an_hour_that_comes_twice_and_a_zone_that_is_unknown(saved):
    lines = [
        f"2023-10-29 {clock},Europe/Berlin,1" for clock in ("01:30", "02:30", "02:30", "03:30")
    ]
    (record,) = read_records(saved("\n".join(["date,tz,h", *lines])), to_unit="h").records
    assert_allclose(record.times, [0, 1, 2, 3])
    with pytest.raises(InputError, match="line 3, column 'tz': 'summer' is no known time zone"):
        read_records(saved("date,tz,h\n2023-01-01,CET,1\n2023-07-01,summer,2"))


def test_hours_and_minutes_in_columns_of_their_own(saved):
    text = "date,hour,minute,h\n2023-01-01,23,0,1\n2023-01-01,23,30,2\n2023-01-02,1,0,3"
    (record,) = read_records(saved(text), to_unit="h").records
    assert_allclose(record.times, [0, 0.5, 2])


def test_screens_of_one_well_are_told_apart(saved):
    lines = [f"A,{screen},{day},{10 * screen + day}" for screen in (1, 2) for day in range(3)]
    records = read_records(saved("\n".join(["well,filter,time (d),head", *lines]))).records
    found = {record.name: record.heads.tolist() for record in records}
    assert found == {"A 1": [10, 11, 12], "A 2": [20, 21, 22]}


@pytest.mark.parametrize(("name", "kept"), [("Depth (m)", -1), ("Stand (m t.o.v. MV)", 1)])
def test_a_sign_in_doubt_warns_until_it_is_given(saved, name, kept):
    path = saved(f"time (d),{name}\n0,1\n1,2")
    (record,) = read_records(path).records
    assert record.heads[0] == kept
    assert "--downward or --upward" in record.warnings[0]
    (record,) = read_records(path, downward=kept > 0).records
    assert (record.heads[0], record.warnings) == (-kept, ())


def test_flags_settle_the_reading_and_the_run_tells_it(saved, tmp_path, capsys):
    path = saved("a,b\n" + rows("{down:.2f},{n}"))
    flags = ["--time-column", "b", "--time-unit", "d", "--unit", "ft", "--downward"]
    assert main(["series", str(path), "--out", str(tmp_path / "out"), *flags]) == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["points"]["a"]["head_change"] == pytest.approx(-2, abs=0.01)
    (reading,) = summary["readings"]
    assert [reading[key] for key in ("unit", "low", "high")] == ["ft", 3, 4.89]
    assert not summary["warnings"]
    line = "Read heads.csv, column 'a' at the times in 'b' (day); 3 to 4.89 ft"
    assert line in capsys.readouterr().out


def test_a_long_file_shows_progress(saved):
    told = []
    read_records(
        saved("t (s),h\n" + "".join(f"{n},1\n" for n in range(70_000))), progress=told.append
    )
    assert "reading line 65,537 of 70,001" in told


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["Read by tape, 2023"])
    levels, pumping = book.create_sheet("Levels"), book.create_sheet("Pumping")
    levels["B1"] = "Well 7"
    levels.append([None, "date", "time", "head (m)", "remark"])
    for date, fall in zip(DATES, FALL, strict=True):
        levels.append([None, date, date.time(), 1.125 - fall, 'a "wet"\tday; 1,5'])
    for row in (
        ["month", "value", "unit"],
        [datetime(2023, 1, 1), 0, "L/s"],
        [DATES[0], -5, "L/s"],
    ):
        pumping.append(row)
    book.save(tmp_path / "site.xlsx")
    return tmp_path / "site.xlsx"


def test_a_workbook_is_a_table(workbook):
    (record,), warnings = read_records(workbook)
    assert_is_the_fall(record)
    assert "the sheet 'Levels' is read, and not Pumping" in warnings[0]
    assert read_table(workbook, sheet="levels").lines[0] == 3
    with pytest.raises(InputError, match=r"no sheet 'Level'.*'Levels'"):
        read_table(workbook, sheet="Level")


def test_a_case_takes_sheets(workbook):
    (case := workbook.with_name("case.toml")).write_text(
        "[mesh]\nbox = [[0, 0], [9, 9]]\ncells = [2, 2]\n[well.w]\nat = [4, 4]\n"
        'rate = { schedule = { file = "site.xlsx", sheet = "Pumping" } }\n'
        '[observe]\nw = { at = [1, 1], series = { file = "site.xlsx", sheet = "Levels" } }'
    )
    model = read_case(case).model
    rate = model.wells["w"].rate
    assert (rate.after, *rate.schedule.times) == pytest.approx((-432, 0, 132))
    assert model.observe["w"].measured.head_change == pytest.approx(-2, abs=0.01)


def test_what_is_no_workbook_or_too_large_is_refused(workbook):
    book = openpyxl.load_workbook(workbook)
    book["Levels"]["XFD1000000"] = 1
    book.save(workbook)
    with pytest.raises(InputError, match="larger than the limit"):
        read_table(workbook)
    with zipfile.ZipFile(workbook, "w") as archive:
        archive.writestr("heads.csv", "0,1")
    with pytest.raises(InputError, match="is an archive"):
        read_table(workbook)
