"""The files of MODFLOW-2005 and NWT as they are saved, and what is refused."""

import re
from dataclasses import fields, is_dataclass

import driver
import flopy
import mf2005_models as models
import numpy as np
import pytest

from rtfem.base.errors import InputError
from rtfem.modflow.equations import Equations
from rtfem.modflow.heads import saved_heads
from rtfem.modflow.mf2005.read import is_mf2005, read_mf2005
from rtfem.modflow.reading import read_simulation
from rtfem.modflow.support import Unsupported

# One layer of 2 × 3 cells of 10 × 10 m, in three periods of 1, 10 and 30 days.
FILES = {
    "dis": "1 2 3 3 4 2\n0\nCONSTANT 10\nCONSTANT 10\nCONSTANT 20\nCONSTANT 0\n"
    "1 1 1 SS\n10 1 1 TR\n30 1 1 TR\n",
    "bas6": "FREE\nINTERNAL 1 (FREE) 0\n-1 1 1\n1 1 1\n-999\nCONSTANT 15\n",
    "lpf": "0 -888 0\n1\n0\n1\n0\n0\nCONSTANT 2\nCONSTANT 1\nCONSTANT 1e-5\nCONSTANT 0.2\n",
}
VALUES = np.array([1.5, 2, 30, 0, 0.25, 6])


def write(folder, more="", **files):
    lines = []
    for unit, (kind, text) in enumerate((FILES | files).items(), 11):
        if text is not None:
            (folder / f"m.{kind}").write_text(text)
            lines.append(f"{kind.upper()} {unit} m.{kind}\n")
    (folder / "m.nam").write_text("".join(lines) + more)
    return folder / "m.nam"


def head_record(values, real="<f4", marker=b"", period=1):
    header = np.array([1, period], "<i4").tobytes() + np.ones(2, real).tobytes() + b"HEAD".rjust(16)
    header += np.array([3, 2, 1], "<i4").tobytes()
    return b"".join(marker + part + marker for part in (header, np.array(values, real).tobytes()))


def assert_same(a, b):
    if is_dataclass(a):
        for name in {field.name for field in fields(a)} - {"path", "head_file"}:
            assert_same(getattr(a, name), getattr(b, name))
    elif isinstance(a, dict):
        assert_same(tuple(sorted(a.items())), tuple(sorted(b.items())))
    elif isinstance(a, tuple):
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    elif isinstance(a, np.ndarray | float):
        np.testing.assert_allclose(a, b, rtol=2e-5)  # flopy's files keep six digits
    else:
        assert a == b


@pytest.mark.parametrize(
    "array",
    [
        "INTERNAL 1 (FREE) 0\n1.5,2\n3D1 the first row\n1*0 .25 6\n",
        "internal 0.5 (free)\n3 4 60\n0 0.5 12\n",
        "INTERNAL 0 (2F4.2) 0\n 150 200\n3000\n      25\n  6.\n",
        "INTERNAL 1 '(1X,3(F4.0))' 0\nx 1.5  2. 30.\nx     .25   6\n",
        "INTERNAL 1 (1P3E8.1) 0\n  1.5E+0     20.  3.0+01\n      0.  2.5E-1  6.0E00\n",
        "INTERNAL 1 (3F10.0) 0\n1.5,2.,30.\n0.,.25,6.\n",
        "        14       1.0(3F5.0)                     -1\n  1.5    2   30\n    0  .25    6\n",
        "OPEN/CLOSE ARRAYS\\Rate.txt 1 (FREE) 0\n",
        "OPEN/CLOSE 'C:\\work\\site\\arrays\\rate.txt' 1 (FREE) 0\n",
        "EXTERNAL 50 1 (FREE) 0\n",
        "EXTERNAL 51 1 (BINARY) 0\n",
        "       -51       1.0\n",
        "OPEN/CLOSE double.bin 1 (BINARY) 0\n",
    ],
)
def test_every_form_of_array_gives_the_same_numbers(array, tmp_path):
    (tmp_path / "arrays").mkdir()
    (tmp_path / "arrays/rate.txt").write_text("1.5 2 30\n0 0.25 6\n" * 2)
    (tmp_path / "single.bin").write_bytes(head_record(VALUES) * 2)
    (tmp_path / "double.bin").write_bytes(head_record(VALUES, "<f8", b"mark"))
    units = "DATA 50 arrays/rate.txt\nDATA(BINARY) 51 single.bin\n"
    path = write(tmp_path, units, rch=f"3 0\n1\n{array}1\n{array}-1\n")
    for period in (1, 3):
        assert read_mf2005(path, period).packages["rch-1"].rate == pytest.approx(100 * VALUES)


def test_packages_that_share_a_file_take_turns_period_by_period(tmp_path):
    (tmp_path / "both").write_text("".join(f"3*{value}\n" * 2 for value in (1, 2, 3, 4)))
    shared = "EXTERNAL 50 1 (FREE) 0\n"
    evt = f"1 0\n1 1 1\nCONSTANT 20\n{shared}CONSTANT 2\n-1 1 -1\n{shared}"
    path = write(tmp_path, "DATA 50 both\n", rch=f"1 0\n1\n{shared}1\n{shared}", evt=evt)
    packages = read_mf2005(path, 2).packages
    assert (packages["evt-1"].rate[0], packages["rch-1"].rate[0]) == (300, 400)


def test_lists_carry_over_and_average_by_time(tmp_path):
    (tmp_path / "later.txt").write_text("SFAC 2\n1 2 3 -20\n1 1 2 -4 a comment\n")
    path = write(tmp_path, wel="2 0\n1\n1 2 3 -8\n-1\n2\nOPEN/CLOSE later.txt\n")
    assert read_mf2005(path, 2).packages["wel-1"].rate.tolist() == [-8]
    wells = read_mf2005(path, (2, 3)).packages["wel-1"]
    assert (wells.cells.tolist(), wells.rate.tolist()) == ([5, 1], [-32, -6])


def test_periods_outside_the_baseline_are_not_read(tmp_path):
    path = write(tmp_path, rch="3 0\n1\nOPEN/CLOSE lost 1 (FREE) 0\n1\nCONSTANT 0.01\n1\nINTE")
    assert read_mf2005(path, 2).packages["rch-1"].rate == pytest.approx(np.ones(6))
    with pytest.raises(InputError, match=r"'lost', which m\.rch names"):
        read_mf2005(path, 1)


def test_lists_in_fixed_columns_may_touch(tmp_path):
    riv = "         1         0\n         1\n         1         2         315.50000001200.00000\n"
    rivers = read_mf2005(write(tmp_path, bas6=FILES["bas6"][4:], riv=riv)).packages["riv-1"]
    assert (rivers.cells, rivers.stage, rivers.conductance, rivers.bed) == (5, 15.5, 1200, 0)


def test_a_constant_head_stays_when_its_list_moves_on(tmp_path):
    path = write(tmp_path, chd="1\n1\n1 1 2 10 11\n1\n1 2 3 4 6\n0\n")
    held = read_mf2005(path, 3).packages["chd-1"]
    assert (held.cells.tolist(), held.head.tolist()) == ([0, 1, 5], [15, 11, 6])
    assert read_mf2005(path, (2, 3)).packages["chd-1"].head[2] == 0.25 * 5 + 0.75 * 6


def test_parameters_sum_their_multipliers_within_their_zones(tmp_path):
    lpf = (
        "0 -888 2\n1\n0\n1\n0\n0\nsand HK 2 1\n1 twice soils 1 3\nclay HK 9 1\n1 NONE soils 2\n0\n"
    )
    path = write(
        tmp_path,
        lpf=lpf + "CONSTANT 1\nCONSTANT 1e-5\nCONSTANT 0.2\n",
        mult="2\nbase\nINTERNAL 1 (FREE) 0\n1 2 3\n4 5 6\nTwice FUNCTION\nbase + BASE 0\n",
        zone="1\nSOILS\nINTERNAL 1 (3I1) 0\n123\n321\n",
        pval="1\nCLAY 0.5\n",
        rch="PARAMETER 1\n3 0\nrain RCH 0.01 1 INSTANCES 2\nwet\nbase ALL\ndry\nNONE soils 2\n"
        "1\nrain wet\n1\nrain dry\n",
        ghb="PARAMETER 1 1\n2 0\nsea GHB 3 1\n1 1 3 7 10\n0 1\nsea\n1 0\n1 2 3 8 5\n",
        hfb6="1 1 0\nfault HFB 0.1 1\n1 2 2 1 2 3\n1\nfault\n",
    )
    first, second = read_mf2005(path, 1), read_mf2005(path, 2)
    links, k = first.connections, np.array([4, 0.5, 12, 16, 0.5, 24])
    assert (links.first_k == k[links.first]).all() and (links.second_k == k[links.second]).all()
    assert first.packages["rch-1"].rate == pytest.approx([1, 2, 3, 4, 5, 6])
    assert second.packages["rch-1"].rate == pytest.approx([0, 1, 0, 0, 1, 0])
    assert (first.packages["ghb-1"].conductance, second.packages["ghb-1"].conductance) == (30, 5)
    at = first.barriers.connection
    assert (links.first[at], links.second[at]) == (1, 4)
    assert first.barriers.characteristic == pytest.approx(0.3)


def test_a_cell_that_starts_inactive_is_rewetted_unless_that_is_ignored(tmp_path):
    path = write(
        tmp_path,
        bas6=FILES["bas6"].replace("\n1 1 1", "\n1 1 0"),
        lpf=FILES["lpf"].replace("0\n0\nCONST", "0\n1\n1 1 0\nCONST") + "CONSTANT 0.5\n",
    )
    equations = Equations(read_mf2005(path))
    assert equations.dry(equations.first_guess())[5]
    assert driver.steady(equations, equations.first_guess()) == pytest.approx(np.full(6, 15))
    without = read_mf2005(path, ignore=["rewet"])
    assert (len(without.cells.node), without.rewetting) == (5, None)


def test_what_bears_on_the_flow_is_refused_by_name_until_it_is_ignored(tmp_path):
    more = "LAK 40 a\nMNW2 41 b\nNEW 42 c\nPCG 43 d\nHOB 44 e\nLMT6 45 f\n"
    path = write(tmp_path, more, wel="OPTIONS\nTABFILES 1 5\nEND\n1 0\n", sfr="TABFILES 1 5\n")
    with pytest.raises(Unsupported, match=r"LAK.*MNW2.*NEW.*TABFILES") as refusal:
        read_mf2005(path)
    assert refusal.value.names == ("lak", "mnw2", "new", "wel", "sfr")
    simulation = read_mf2005(path, ignore=refusal.value.names)
    assert set(simulation.ignored) == set(refusal.value.names)
    assert list(simulation.packages) == ["chd-1"]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"lpf": None, "huf2": ""}, "LPF, UPW and BCF6, but it has HUF2"),
        ({"bas6": None}, "lists no BAS"),
        ({"lpf": FILES["lpf"].replace("T 2", "T -2")}, r"m\.lpf gives the cell \(1, 1, 1\) -2"),
        ({"wel": "1 0\n1\n1 3 1 -5\n"}, r"m\.wel has the cell \(1, 3, 1\)"),
        ({"wel": "1 0\n1\n1 2 1 much\n"}, r"m\.wel, line 3, has 'much'"),
        ({"rch": "3 0\n1\nEXTERNAL 9 1 (FREE) 0\n"}, "unit 9"),
        ({"rch": "3 0\n1\nINTERNAL 1 (3A4) 0\n"}, r"format '\(3A4\)'"),
        ({"rch": "3 0\n1\nINTERNAL 1 (FREE) 0\n1 1 1\n1 NaN 1\n"}, "line 5, has 'NaN'"),
        ({"hfb6": "0 0 1\n1 1 1 2 2 1\n"}, "not between neighbours"),
        ({"more": "WEL 13 m.dis\n"}, "unit 13 to several files"),
    ],
)
def test_bad_input_is_named(files, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_mf2005(write(tmp_path, **files))


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_missing_or_cut_off_file_is_named(seed, tmp_path):
    path = models.write(seed, tmp_path)
    for file in sorted(tmp_path.iterdir()):
        if file.suffix not in (".nam", ".oc", ".pcg", ".nwt"):
            content = file.read_bytes()
            for share in (0, 0.3, 0.8):
                file.write_bytes(content[: int(share * len(content))])
                with pytest.raises(InputError, match=re.escape(file.name)):
                    read_mf2005(path, "mean")
            file.unlink()
            with pytest.raises(InputError, match=f"{file.name}.*missing"):
                read_mf2005(path)
            file.write_bytes(content)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_files_from_windows_give_the_same_model(encoding, tmp_path):
    clean = read_mf2005(models.write(1, tmp_path), "mean")
    for file in sorted(tmp_path.iterdir()):
        text = "# Modèle\n" + file.read_text()
        file.unlink()
        file.with_name(file.name.upper()).write_text(text, encoding, newline="\r\n")
    assert_same(read_simulation(tmp_path / "m.nam", "mean", ()), clean)


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_a_flopy_model_gives_what_its_files_give_and_is_left_alone(seed, tmp_path):
    model = models.build(seed, tmp_path)
    model.write_input()
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert_same(read_simulation(model, "mean", ()), read_mf2005(tmp_path, "mean"))
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("shape", [(3, 11), (13, 1), (1, 1)])
def test_a_flopy_model_keeps_its_rows_whatever_their_length(shape, tmp_path):
    model = flopy.modflow.Modflow(model_ws=tmp_path, exe_name=None)
    top = 1.0 + np.arange(np.prod(shape)).reshape(shape)
    flopy.modflow.ModflowDis(model, 1, *shape, delc=top[:, 0], top=top)
    flopy.modflow.ModflowBas(model, ibound=np.ones(shape, int))
    flopy.modflow.ModflowLpf(model)
    grid = read_mf2005(model).grids[0]
    assert (grid.top == top.ravel()).all() and (grid.row_widths == top[:, 0]).all()


def test_a_loaded_model_keeps_its_changes_and_tells_what_flopy_left_out(tmp_path):
    write(tmp_path, "LIST 2 m.lst\nETS 40 m.lpf\n")
    model = flopy.modflow.Modflow.load("m.nam", model_ws=tmp_path, check=False)
    np.savetxt(tmp_path / "rain.txt", VALUES.reshape(2, 3))
    (tmp_path / "wells.txt").write_text("1 2 3 -8\n")
    flopy.modflow.ModflowRch(model, rech=str(tmp_path / "rain.txt"))
    flopy.modflow.ModflowWel(model, stress_period_data={0: str(tmp_path / "wells.txt")})
    before = {file: file.stat().st_mtime_ns for file in tmp_path.iterdir()}
    simulation = read_mf2005(model)
    assert simulation.packages["rch-1"].rate == pytest.approx(100 * VALUES)
    assert simulation.packages["wel-1"].rate == -8
    assert "lacks ETS" in simulation.approximations[0]
    assert {file: file.stat().st_mtime_ns for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("name", "text", "crs"),
    [
        (
            "m.nam",
            "#xll:500.0; yll:700.0; rotation:90.0; crs:EPSG:32615; units:meters",
            "EPSG:32615",
        ),
        ("m.nam", "#xul:480; yul:700; rotation:90; proj4_str:None; units:meters", None),
        ("usgs.model.reference", "xul 480 # west\nyul 700\nrotation 90\nepsg 3070", "EPSG:3070"),
        (
            "m.dis",
            "# Lower left corner: (500, 700)\n# Grid angle (in degrees counterclockwise): 90",
            None,
        ),
    ],
)
def test_the_grid_lies_where_its_files_say(name, text, crs, tmp_path):
    path, file = write(tmp_path), tmp_path / name
    file.write_text(text + "\n" + (file.read_text() if file.exists() else ""))
    grid = read_mf2005(path).grids[0]
    assert grid.outlines.centres[0] == pytest.approx([485, 705])
    assert grid.crs == crs


@pytest.mark.parametrize("oc", ["Head save unit 30\nPERIOD 1 STEP 1\n", "0 0 30 0\n"])
def test_saved_heads_are_found_and_dry_cells_have_none(oc, tmp_path):
    (tmp_path / "M.HDS").write_bytes(head_record([1] * 6) + head_record([-888, *[7] * 5], period=2))
    path = write(tmp_path, "DATA(BINARY) 30 m.hds REPLACE\n", oc=oc)
    np.testing.assert_array_equal(saved_heads(read_mf2005(path, 2)), [np.nan, *[7] * 5])


def test_a_folder_stands_for_its_one_flow_model(tmp_path):
    path = write(tmp_path)
    (tmp_path / "mt3d.nam").write_text("LIST 16 mt.lst\nBTN 31 mt.btn\n")
    assert read_simulation(tmp_path, 1, ()).path == path
    (tmp_path / "other.nam").write_text(path.read_text())
    with pytest.raises(InputError, match=r"Give one: m\.nam, other\.nam"):
        read_simulation(tmp_path, 1, ())
    (tmp_path / "mfsim.nam").write_text("BEGIN options\nEND options\n")
    assert is_mf2005(path) and not is_mf2005(tmp_path) and not is_mf2005(tmp_path / "mfsim.nam")
