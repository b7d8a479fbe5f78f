"""Field records that other people made."""

import numpy as np
import pytest
from scipy.special import k0
from series_curves import hantush, time_of

from rtfem.series import series_response
from rtfem.series.records import measured_response


@pytest.mark.parametrize(
    ("name", "readings"),
    [
        ("oude_korendijk/piezometer_h30.txt", 34),
        ("oude_korendijk/piezometer_h90.txt", 35),
        ("oude_korendijk/oudekorendijk_h30.dat", 34),
        ("oude_korendijk/oudekorendijk_h90.dat", 35),
        ("dalem/dalem_p30.txt", 14),
        ("dalem/dalem_p60.txt", 13),
        ("dalem/dalem_p90.txt", 12),
        ("dalem/dalem_p120.txt", 12),
        ("hardinxveld_recovery/recovery.txt", 35),
        ("logger_diver/PB01A_moni_AV319_220427183019_AV319.csv", 15222),
        ("logger_diver/Barodiver_220427183008_BY222.csv", 15226),
    ],
)
def test_read_whole_and_given_no_time(public_data, name, readings):
    for initial_head in [None] if "diver" in name else [None, 0]:
        response = measured_response(public_data / "series" / name, initial_head=initial_head)
        assert (response.status, len(response.times)) == ("no_steady_state", readings)


@pytest.mark.parametrize(("feet", "documented"), [(40, 0.26), (80, -0.19), (160, -0.46)])
def test_texas_hill_against_hantush(public_data, feet, documented):
    transmissivity, storage, resistance, rate = 3423, 3.25e-3, 43.88, 24464
    r_over_b = 0.3048 * feet / np.sqrt(transmissivity * resistance)
    curve = hantush(r_over_b)
    modelled = storage * resistance * time_of(curve, 0.99)
    steady = -rate / (2 * np.pi * transmissivity) * k0(r_over_b)
    measured = measured_response(public_data / f"series/texas_hill/texas{feet}.txt", initial_head=0)
    assert measured.final_head == pytest.approx(steady, rel=0.05)
    # The wells and the fitted aquifer differ in time by as much as the manual reports...
    assert measured.response_time / modelled - 1 == pytest.approx(documented, abs=0.02)
    # ...and not because of when the wells were read.
    ideal = steady * curve(measured.times / (storage * resistance))
    on_same_days = series_response(measured.times, ideal, initial_head=0)
    assert on_same_days.response_time == pytest.approx(modelled, rel=0.01)
