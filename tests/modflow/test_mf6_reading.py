"""MODFLOW 6 files as people save them, and what is refused."""

import pickle
import struct

import driver
import flopy
import numpy as np
import pytest
from small_model import FILES, HEADS, with_package, write_strip

from rtfem import InputError
from rtfem.modflow.equations import Equations
from rtfem.modflow.heads import saved_heads
from rtfem.modflow.mf6.read import read_mf6
from rtfem.modflow.support import Unsupported


def heads_of(source, **options):
    equations = Equations(read_mf6(source, **options))
    return driver.steady(equations, equations.first_guess())


def record(values, text=b"HEAD", period=1, step=1):
    header = struct.pack("<2i2d16s3i", step, period, 1, 1, text.rjust(16), len(values), 1, 1)
    return header + np.array(values, "<f8").tobytes()


def test_a_model_is_read_from_its_folder_or_name_file_and_can_be_pickled(tmp_path):
    write_strip(tmp_path)
    before = sorted(tmp_path.rglob("*"))
    assert heads_of(tmp_path) == pytest.approx(HEADS)
    simulation = pickle.loads(pickle.dumps(read_mf6(str(tmp_path / "mfsim.nam"))))
    assert list(simulation.packages) == ["ghb-1", "rain", "wel-1"]
    assert (simulation.length_unit, simulation.time_unit, simulation.storage) == ("ft", "day", None)
    assert list(Equations(simulation).groups("ghb-1")) == ["the sea"]
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: ("# Modèle\n" + text).encode("cp1252"),
        lambda text: text.upper().encode(),
        lambda text: text.lower().rstrip().replace("  ", "\t").encode(),
        lambda text: text.replace("\n", "  # the end\n\n! begin again\n// so\n").encode(),
        lambda text: text.replace("BEGIN", "General notes\nBEGIN").encode(),
        lambda text: text.replace("arrays/k.txt", "'.\\Arrays\\K.TXT'").encode(),
        lambda text: text.replace("arrays/k.txt", '"C:\\My models\\arrays\\k.txt"').encode(),
        lambda text: text.replace("2.5 2.5 2.5", "2*2.5, 0.25D+01,\n").encode(),
        lambda text: (
            text.replace("12.0 8.0", "1.2d1,8.0,").replace("2.5\n", "2.5\nSIZE\n4").encode()
        ),
    ],
)
def test_files_as_they_are_saved_give_the_same_heads(saved, tmp_path):
    write_strip(tmp_path, files={name: saved(text) for name, text in FILES.items()})
    assert heads_of(tmp_path) == pytest.approx(HEADS)


def test_binary_arrays_and_lists(tmp_path):
    files = {"k.bin": record([2.5] * 4, b"K"), "sea.bin": struct.pack("<3i2d", 1, 1, 1, 12, 8)}
    changes = [
        ("strip.npf", "arrays/k.txt", "k.bin (BINARY)"),
        ("strip.ghb", "1 1 1 12.0 8.0 'the sea'", "OPEN/CLOSE sea.bin (BINARY)"),
    ]
    assert heads_of(write_strip(tmp_path, *changes, files=files)) == pytest.approx(HEADS)
    for name, content in files.items():
        write_strip(tmp_path, *changes, files=files | {name: content[:-3]})
        with pytest.raises(InputError, match=f"{name}.*cut off"):
            read_mf6(tmp_path)


@pytest.mark.parametrize("name", FILES)
def test_a_missing_or_cut_off_file_is_named(name, tmp_path):
    path = write_strip(tmp_path) / name
    for kept in (0.7, 0.4, 0):
        path.write_text(FILES[name][: int(kept * len(FILES[name]))])
        with pytest.raises(InputError, match=path.name):
            read_mf6(tmp_path)
    path.unlink()
    with pytest.raises(InputError, match=path.name):
        read_mf6(tmp_path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("strip.ghb", "1 1 1 12", "1 1 5 12"), r"\(1, 1, 5\), which is outside"),
        (("strip.ghb", "12.0", "tide"), "'tide' for a number"),
        (("strip.ghb", " 8.0 'the sea'", ""), "too few values"),
        (("arrays/k.txt", "2.5 2.5", "2.5 0"), r"K that is not positive in the cell \(1, 1, 2\)"),
        (("arrays/k.txt", "2.5", "nan"), "not numbers"),
        (("strip.rch", "0.001 0.001", "0.001 0.001 0.001"), "5 values"),
        (("strip.dis", "CONSTANT 20.0", "CONSTANT 0"), "no thickness"),
        (("strip.nam", "  IC6 strip.ic\n", ""), "lacks IC"),
        (("strip.wel", "PERIOD 3", "PERIOD 1"), "comes after period 2"),
    ],
)
def test_a_wrong_value_is_named(change, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read_mf6(write_strip(tmp_path, change))


@pytest.mark.parametrize(
    ("period", "recharge", "pumping"),
    [
        (2, 1, {2: -4}),
        (3, 5, {3: -8, 2: -2}),
        ([2, 3], 4, {2: -2.5, 3: -6}),
        ("mean", 161 / 41, {2: -100 / 41, 3: -240 / 41}),
    ],
)
def test_periods_hold_until_replaced_and_are_averaged_by_length(
    period, recharge, pumping, tmp_path
):
    packages = read_mf6(write_strip(tmp_path), period).packages
    assert packages["rain"].rate == pytest.approx([recharge] * 4)
    wells = packages["wel-1"]
    assert dict(zip(wells.cells, wells.rate, strict=True)) == pytest.approx(pumping)


def test_an_averaged_boundary_carries_the_average_flow(tmp_path):
    later = "END PERIOD\nBEGIN PERIOD 3\n1 1 1 16.0 2.0\nEND PERIOD"
    equations = Equations(
        read_mf6(write_strip(tmp_path, ("strip.ghb", "END PERIOD", later)), (2, 3))
    )
    assert equations.flows(np.full(4, 10.0))["ghb-1"] == pytest.approx([0.25 * 16 + 0.75 * 12])


@pytest.mark.parametrize("period", [0, 4, (3, 2), "last", 1.5, True])
def test_a_period_that_the_model_lacks_is_refused(period, tmp_path):
    with pytest.raises(InputError, match="`period`"):
        read_mf6(write_strip(tmp_path), period)


def test_other_periods_are_not_read(tmp_path):
    write_strip(tmp_path, ("strip.rch", "CONSTANT 0.005", "OPEN/CLOSE lost.txt"))
    assert heads_of(tmp_path) == pytest.approx(HEADS)
    with pytest.raises(InputError, match=r"lost\.txt"):
        read_mf6(tmp_path, 3)


def test_all_that_is_unknown_is_refused_at_once_and_can_be_ignored(tmp_path):
    write_strip(
        tmp_path,
        with_package("CSUB6 strip.csub\nNEW6 strip.new"),
        ("strip.npf", "END OPTIONS", "TVK6 FILEIN a.tvk\nSAVE_FLOWS\nWARP 9\nEND OPTIONS"),
        ("strip.npf", "END GRIDDATA", "K44\nCONSTANT 1\nEND GRIDDATA\nBEGIN MORE\nEND MORE"),
        ("mfsim.nam", "END MODELS", "GWT6 salt.nam salt\nEND MODELS"),
    )
    with pytest.raises(Unsupported, match=r'ignore = \["csub"') as refusal:
        read_mf6(tmp_path)
    assert set(refusal.value.names) == {"csub", "new", "tvk", "warp", "k44", "more"}
    simulation = read_mf6(tmp_path, ignore=refusal.value.names)
    assert set(simulation.ignored) == set(refusal.value.names)
    assert "'salt' is passed over" in simulation.notes[0]


def test_any_package_can_be_ignored_but_not_a_misspelt_one(tmp_path):
    assert heads_of(write_strip(tmp_path), ignore=["RAIN"]) == pytest.approx([12] * 4)
    with pytest.raises(InputError, match="Did you mean 'rain'"):
        read_mf6(tmp_path, ignore=["rian"])


def test_xt3d_is_refused_where_cells_can_go_dry(tmp_path):
    xt3d = "strip.npf", "END OPTIONS", "XT3D\nEND OPTIONS"
    assert heads_of(write_strip(tmp_path, xt3d)) == pytest.approx(HEADS)
    write_strip(tmp_path, xt3d, ("strip.npf", "CONSTANT 0", "CONSTANT 1"))
    with pytest.raises(Unsupported, match="XT3D with convertible cells"):
        read_mf6(tmp_path)
    assert read_mf6(tmp_path, ignore=["xt3d"]).xt3d is None


def test_saved_heads_are_the_last_of_the_baseline(tmp_path):
    records = [
        record([1] * 4),
        record([2] * 4, period=2),
        record([3, -1e30, 3, 3], period=2, step=2),
    ]
    files = {
        "strip.oc": "BEGIN OPTIONS\nHEAD FILEOUT Strip.HDS\nEND OPTIONS",
        "strip.hds": b"".join(records) + b"unfinished",
    }
    write_strip(tmp_path, with_package("OC6 strip.oc"), files=files)
    np.testing.assert_array_equal(saved_heads(read_mf6(tmp_path, (1, 2))), [3, np.nan, 3, 3])
    assert saved_heads(read_mf6(tmp_path, 3)) is None


def test_outlines_are_where_flopy_puts_them(tmp_path):
    write_strip(
        tmp_path, ("strip.dis", "END OPTIONS", "XORIGIN 7\nYORIGIN 9\nANGROT 30\nEND OPTIONS")
    )
    outlines = read_mf6(tmp_path).grids[0].outlines
    grid = flopy.discretization.StructuredGrid(
        np.full(1, 10.0), np.full(4, 100.0), xoff=7, yoff=9, angrot=30
    )
    assert outlines.centres[:, 0] == pytest.approx(grid.xcellcenters[0])
    np.testing.assert_allclose(
        outlines.vertices[outlines.corners[-4:]], grid.get_cell_vertices(0, 3)
    )


def test_a_loaded_simulation_is_read_as_it_stands_and_left_alone(tmp_path):
    outside = tmp_path / "arrays" / "k.txt"
    write_strip(
        tmp_path,
        ("strip.npf", "arrays/k.txt", str(outside)),
        files={"strip.ims": "BEGIN OPTIONS\nEND OPTIONS\n"},
    )
    loaded = flopy.mf6.MFSimulation.load(sim_ws=tmp_path, verbosity_level=0)
    loaded.get_model().ghb.stress_period_data = {0: [((0, 0, 0), 12 + 1 / 3, 8.0, "sea")]}
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    assert heads_of(loaded) == pytest.approx(np.add(HEADS, 1 / 3), rel=1e-13)
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == before
    assert loaded.sim_path == tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("name", ["shellmound", "openpit_voronoi", "lake2tr", "two_models_mvr"])
def test_public_models_are_read_as_flopy_reads_them(name, public_data):
    folder = public_data / "modflow" / name
    loaded = flopy.mf6.MFSimulation.load(sim_ws=folder, verbosity_level=0)
    last = loaded.tdis.nper.get_data()
    own, through_flopy = Equations(read_mf6(folder, last)), Equations(read_mf6(loaded, last))
    u = own.first_guess()
    np.testing.assert_allclose(through_flopy.residual(u), own.residual(u), rtol=1e-9, atol=1e-7)
    np.testing.assert_allclose(through_flopy.volume(u), own.volume(u), rtol=1e-12)
