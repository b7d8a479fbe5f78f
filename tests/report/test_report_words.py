"""Inputs as typed, and the units and digits of what is printed."""

import re
from dataclasses import replace

import pytest
from models import tank

import rtfem
from rtfem.results.figures_in_words import TimeScale, asked_time, figure, rounded_place, time_digits

CASE = """
[mesh]
box = [[0, 0], [1000, 500]]
cells = [10, 5]
[aquifer]
transmissivity = 100
storage = 1.0e-1
recharge = { before = 0, after = "250 mm/year" }
[boundary.xmin]
head = 0
[observe]
far = [1000, 250]
"""


def test_inputs_are_echoed_as_typed_unless_the_model_was_changed(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    model = rtfem.read_case(tmp_path / "case.toml").model
    rtfem.solve(model).write(tmp_path / "first", report=False)
    rtfem.load(tmp_path / "first").write(tmp_path / "typed")
    page = (tmp_path / "typed/report.html").read_text()
    assert "storage = 1.0e-1; recharge = {before = 0, after = 250 mm/year}" in page

    wetter = replace(model, aquifer=replace(model.aquifer, recharge=rtfem.Change(0, 0.002)))
    rtfem.solve(wetter).write(tmp_path / "variant")
    page = (tmp_path / "variant/report.html").read_text()
    assert "250 mm/year" not in page
    assert "recharge = 0 → 0.002" in page


def test_the_terminal_gives_units_and_three_digits():
    text = str(rtfem.solve(tank()))
    assert re.search(r"Response time +43\.6 seconds at \(50\)", text)
    assert "Carr and Simpson's formula, k = 5" in text
    # The rain on the tank is 50 cm × 1.23 cm/min.
    assert re.search(
        r"response time \(seconds\) +flow change \(cm²/s\)\n +xmin +\d\d\.\d +-1\.0[23]\n", text
    )


@pytest.mark.parametrize(
    ("value", "shown"),
    [(2.5, "2.50"), (9.996, "10.0"), (3914.8, "3910"), (-0.01, "-0.0100"), (0, "0"), (None, "–")],
)
def test_a_figure_keeps_its_significant_zeros(value, shown):
    assert figure(value) == shown


def test_a_table_has_one_unit_and_doubtful_times_have_fewer_digits():
    scale = TimeScale.suiting([3, 1461, None, 3652.5], "day")
    assert (scale.name, scale.figure(3), scale.figure(1461)) == ("years", "0.00821", "4.00")
    assert [time_digits(error) for error in (None, 1e-3, 0.05, 0.4)] == [3, 3, 2, 1]


def test_places_keep_whole_map_units():
    assert rounded_place([5331300.4, 2296.495, 0.123456]) == "(5331300, 2296, 0.1235)"


def test_a_pulse_is_told_by_its_peak_and_the_times_asked_for(tmp_path):
    """Early on, the far end of a strip rises as if it had no river: by recharge / storage."""
    pulse = rtfem.Schedule([0, 10], [1, 0], stepwise=True, start="2024-03-01")
    model = rtfem.Model(
        rtfem.box_mesh([0, 1000], 50),
        rtfem.Aquifer(
            transmissivity=100, storage=0.1, recharge=rtfem.Change(0, 0.01, schedule=pulse)
        ),
        boundaries={"xmin": rtfem.FixedHead(0)},
        observe={"far": 1000},
    )
    result = rtfem.solve(model, times=[5, 10])
    result.write(tmp_path)
    assert re.search(
        r"recovery time \(years\) .* peak \(m\) +peak on\n +far .* 1\.00 +2024-03", str(result)
    )
    assert re.search(r"point +5 days +10 days\n +far +0\.500 +1\.00\n", str(result))
    page = (tmp_path / "report.html").read_text()
    assert "<td>far</td><td>0.500</td><td>1.00</td>" in page
    assert "Other estimates" not in page


def test_a_time_that_was_asked_for_reads_as_it_was_typed():
    shown = [asked_time(days, "day") for days in (90, 365.25, 547.875, 1826.25, 3650, 0.25)]
    assert shown == ["90 days", "1 year", "1.5 years", "5 years", "3650 days", "6 hours"]
