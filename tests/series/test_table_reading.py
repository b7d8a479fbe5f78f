import csv
import io
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from rtfem import InputError
from rtfem.tables.table import read_table


@pytest.fixture
def table_of(tmp_path):
    def read(text, **options):
        path = tmp_path / "table.csv"
        path.write_text(text, encoding="utf-8")
        return read_table(path, **options)

    return read


SAME_TABLE = {
    "commas": "time (min),head (m)\n0,1.5\n1200,-2.25\n",
    "semicolons": "Time (min);HEAD [m]\n0;1,5\n1200;-2,25\n",
    "tabs": "time (min)\thead (m)\t\n0\t1.5\t\n1200\t−2.25\t\n",
    "aligned by tabs": "time (min)\thead (m)\n0\t\t1.5\n1200\t-2.25\n",
    "spaces": "  time (min)  head (m)\n  0   1.5\n 1.2D3  -2.25\n",
    "spaces and decimal commas": "time (min) head (m)\n0 1,5\n1200 -2,25\n",
    "declared": "sep=;\ntime (min);head (m)\n0;1.5\n1200;-2.25\n",
    "quoted": '"time (min)","head (m)"\n"0","1,5"\n"1 200","-2,25"\n',
    "thousands": 'time (min),head (m)\n0.0,1.5\n"1,200.0",-2.25\n',
    "title": "Test of 3 May, well 7\nQ,788\n\ntime (min),head (m)\n0,1.5\n,\n1200,-2.25\n",
    "header in a comment": "# site A\n# time (min), head (m)\n0 1.5\n# pump checked\n1200 -2.25",
    "row of units": "time,head\nmin,m\n0,1.5\n1200,-2.25\n",
    "empty columns": ";time (min);;head (m);\n;0;;1,5;\n;1200;;-2,25;\n",
    "markdown": "```\n| time (min) | head (m) |\n|----|----|\n| 0 | 1.5 |\n| 1200 | -2.25 |\n```",
    "full width": "time （min）,head （m）\n０,１．５\n1200,-2.25\n",
    "trailer": "time (min),head (m)\n0,1.5\n1200,-2.25\nEND OF DATA FILE\n",
}


@pytest.mark.parametrize("kind", SAME_TABLE)
def test_the_same_table_however_it_is_saved(table_of, kind):
    table = table_of(SAME_TABLE[kind])
    assert_array_equal(table.numbers("time"), [0, 1200])
    assert_array_equal(table.numbers("head"), [1.5, -2.25])
    assert (table.unit("time"), table.unit("head")) == ("min", "m")
    assert table.warnings == []


def test_wells_with_untidy_names(table_of):
    table = table_of('Name,X,Y,Débit (m3/d)\nWell 1,420,310,-1000\n#2,1,2,\n"a,\nb",3,4,n/a\n')
    assert table.text("name") == ["Well 1", "#2", "a, b"]
    assert table.find("Q", "debit") == "Débit (m3/d)"
    assert table.find("z") is None
    assert_array_equal(table.numbers("debit"), [-1000, np.nan, np.nan])
    assert table.lines == (2, 3, 4)


def test_no_header_and_wells_named_by_numbers(table_of):
    bare = table_of("0 1.5\n2 2.5\n")
    assert (bare.has_header, bare.names, len(bare)) == (False, ("column 1", "column 2"), 2)
    assert table_of("time,101,102\n0,1.5,2\n1,2.5,3\n").names == ("time", "101", "102")


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("t,h\n0,1\n#1,2\n2,3\n", "line 3"),
        ("t,h\n0,1\n2,3\nlogger removed\n", "line 4"),
        ("t,h\n0,1\nt,h\n2,3\n", "line 3"),
        ("t h\n0 1\n # 1 2\n2 3\n", "line 3"),
        ("site A\n0,1\n2,3\n", "line 1"),
    ],
)
def test_no_row_is_left_out_silently(table_of, text, line):
    table = table_of(text)
    assert len(table) == 2
    assert line in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,h\n0,1.5\n1,dry\n2,3\n", "line 3, column 'h': 'dry' is not a number"),
        ("t,h\n0,1.5x\n1,2\n2,3\n", "line 2, column 'h': '1.5x'"),
        ("t,h\n#DIV/0!,1\n1,2\n2,3\n", "line 2, column 't': '#DIV/0!'"),
        ("t,h\n0,1\n1,1e999\n", "line 3"),
        ("t,h\n0,1\n1,2,5\n2,3\n", "line 3 has 3 cells"),
        ("t h g\n0 1 2\n1 2\n2 3 4\n", "line 3 has 2 cells"),
        ("t;h\n0;1,5\n1;2.5\n", "line 3.*another decimal mark"),
        ("t;h\n0;850\n1;1.200\n", "line 3.*may be 1.2 or 1200"),
        ("t\th\n0\t1,250\n1\t1,200\n", "line 2.*may be 1.25 or 1250"),
        ("t,h,h\n0,1,2\n", "2 columns that could be 'h'"),
        ("t,head\n0,1\n", "no column 'h'.*Known columns: t, head"),
        ("t,h\n", "no rows"),
        ("", "no rows"),
        ("1," * 1001, "more than 1000 columns"),
        ("<html><table></table></html>", "Save it as CSV"),
    ],
)
def test_refusals_name_the_cause(table_of, text, message):
    with pytest.raises(InputError, match=message):
        table = table_of(text)
        table.find("h"), table.numbers("t"), table.numbers("h")


def test_an_open_decimal_mark_is_settled_by_the_option_or_by_other_columns(table_of):
    assert table_of("t;h\n0;850\n1;1.200\n", decimal=",").numbers("h")[1] == 1200
    table = table_of("t;h\n0,5;850\n1;1.200\n")
    assert table.numbers("h")[1] == 1200
    assert "read as 1200" in table.warnings[0]


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-03-31 14:30", "2024/3/31 14:30:00", "2024-03-31T16:30:00+02:00", "20240331143000"),
        *("31.03.2024 14:30", "3/31/24 2:30 PM", "31-Mar-2024 14:30", "31. März 2024 14:30"),
        *("March 31st, 2024 2:30 p.m.", "Sun, 31 Mar 2024 15:30:00 CET"),
    ],
)
def test_spellings_of_a_date(table_of, cell):
    instants = table_of(f"date;head\n{cell};1\n").dates("date").instants
    assert instants.tolist() == [datetime(2024, 3, 31, 14, 30)]


def test_day_and_month_are_never_guessed(table_of):
    table = table_of("date,head\n01/02/2024,1\n01/03/2024,2\n")
    with pytest.raises(InputError, match=r"line 2.*day or the month"):
        table.dates("date")
    assert table.dates("date", day_first=True).instants[1] == np.datetime64("2024-03-01")
    assert table.dates("date", day_first=False).instants[1] == np.datetime64("2024-01-03")


@pytest.mark.parametrize("second", ["03/14/2024", "30/02/2024", "soon", "14/03/2024 10:00Z"])
def test_dates_that_do_not_fit_the_others(table_of, second):
    with pytest.raises(InputError, match=r"line [23]"):
        table_of(f"date,head\n13/02/2024,1\n{second},2\n").dates("date")


@given(
    rows=st.lists(
        st.tuples(
            st.text('abcÜé ,;"', min_size=1, max_size=8).map(lambda s: " ".join(f"w{s}".split())),
            st.datetimes(datetime(1900, 1, 1), datetime(2100, 1, 1)),
            st.floats(-1e12, 1e12),
        ),
        min_size=1,
        max_size=12,
    ),
    separator=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    title=st.sampled_from(["", "Wells of the site\n\n", "# exported, by hand\n"]),
)
def test_round_trip(tmp_path_factory, rows, separator, decimal, encoding, title):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerow(["name", "date", "head"])
    writer.writerows([n, d.isoformat(" "), f"{h:.17e}".replace(".", decimal)] for n, d, h in rows)
    path = tmp_path_factory.getbasetemp() / "round trip.csv"
    path.write_bytes((title + text.getvalue()).encode(encoding))
    table = read_table(path)
    read = table.text("name"), table.dates("date").instants.tolist(), table.numbers("head")
    assert list(zip(*read, strict=True)) == rows


@given(st.lists(st.text('01.,; \t"#-a:/', max_size=10), max_size=6))
def test_any_text_gives_a_table_or_a_message(tmp_path_factory, lines):
    path = tmp_path_factory.getbasetemp() / "scribble.csv"
    path.write_text("\n".join(lines))
    try:
        table = read_table(path)
        assert all(len(table.numbers(name)) == len(table) > 0 for name in table.names)
    except InputError as error:
        assert "scribble.csv" in str(error)
