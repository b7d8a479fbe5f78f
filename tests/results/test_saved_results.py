"""What is written, and what `load` makes of it."""

import ast
import csv
import json
import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import h5py
import meshio
import numpy as np
import pytest
from launch import ROOT
from matplotlib.figure import Figure
from models import coordinates, hard_case, tank, values

import rtfem
from rtfem import Aquifer, Change, FixedHead, Model

FIXED_NAMES = {
    *("response_time", "response_time_moments", "mean_action_time", "variance_of_action_time"),
    *("steady_head", "head_change", "status"),
}


def in_order(function):
    return values(function)[np.lexsort(coordinates(function).round(6).T)]


def rained_on(cell_type, dim, degree):
    mesh = rtfem.box_mesh([[5] * dim, [105] * dim], 3, cell_type=cell_type)
    aquifer = Aquifer(transmissivity=2, storage=0.1, recharge=Change(0, 1e-3, timescale=50))
    return Model(mesh, aquifer, boundaries={"xmin": FixedHead(7)}, degree=degree)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(
    ("cell_type", "dim"),
    [("interval", 1), ("triangle", 2), ("quadrilateral", 2), ("tetrahedron", 3), ("hexahedron", 3)],
)
def test_a_moved_result_opens_whole(tmp_path, cell_type, dim, degree):
    result = rtfem.solve(rained_on(cell_type, dim, degree))
    result.write(tmp_path / "first", report=False)
    folder = (tmp_path / "first").rename(tmp_path / "moved é")

    grids = list(ElementTree.parse(folder / "fields.xdmf").iter("Grid"))
    assert len(grids) == 1
    assert {field.get("Name") for field in grids[0].iter("Attribute")} >= FIXED_NAMES
    loaded = rtfem.load(folder)
    for name in set(result.field_names) - {"response_time_error"}:
        assert in_order(loaded.field(name)) == pytest.approx(
            in_order(result.field(name)), rel=1e-10
        )
    point = [61.0] * dim
    assert loaded.head(point, 300) == pytest.approx(result.head(point, 300), rel=1e-10)
    assert loaded.flow_change("xmin", 300) == result.flow_change("xmin", 300)
    assert loaded.summary["boundaries"] == result.summary["boundaries"]


@pytest.mark.parametrize("degree", [1, 2])
def test_meshio_finds_each_value_at_its_point(tmp_path, degree):
    model = rained_on("quadrilateral", 2, degree)
    rtfem.solve(model).write_xdmf(tmp_path / "new" / "map.xdmf")
    mesh = meshio.read(tmp_path / "new" / "map.xdmf")
    x = mesh.points[:, 0] - 5
    assert len(x) == (3 * degree + 1) ** 2
    assert mesh.point_data["steady_head"] == pytest.approx(7 + 1e-3 * x * (200 - x) / 4)


@pytest.mark.parametrize("method", ["krylov", "moments"])
def test_other_tolerances_from_a_saved_result(tmp_path, method):
    rtfem.solve(tank(degree=2), method=method).write(tmp_path)
    retimed = rtfem.load(tmp_path).retimed(tolerance=1e-4)
    strip = rtfem.UniformStrip(50, 68 / 60 * 19 / 0.2)
    assert retimed.at("end")["response_time"] == pytest.approx(strip.response_time(1e-4), rel=1e-5)
    with pytest.raises(rtfem.InputError, match="Solve again with order = 30"):
        retimed.retimed(order=30)
    retimed.write(tmp_path)
    assert rtfem.load(tmp_path).summary["response_time"]["tolerance"] == 1e-4


def test_a_tolerance_beyond_the_saved_modes_gets_a_warning():
    result = rtfem.solve(hard_case("valley"))
    with pytest.warns(rtfem.ResultWarning, match="not known"):
        result.retimed(tolerance=0.8)


def test_format_1_still_opens():
    folder = ROOT / "tests/reference/format_1"
    saved, result = json.loads((folder / "summary.json").read_text()), rtfem.load(folder)
    for group in ("points", "boundaries"):
        for name, entry in saved[group].items():
            for key in {"response_time", "mean_action_time", "flow_change", "steady_head"} & {
                *entry
            }:
                assert result.summary[group][name][key] == pytest.approx(entry[key], rel=1e-6)
    with h5py.File(folder / "fields.h5") as file:
        expected = np.sort(file["fields/response_time"][:])
    assert np.sort(values(result.response_time)) == pytest.approx(expected, rel=1e-6)
    table = np.loadtxt(folder / "hydrographs.csv", delimiter=",", skiprows=1)
    assert result.head("farm", table[:, 0]) == pytest.approx(table[:, 1], rel=1e-9)


def test_a_newer_format_or_a_damaged_file_is_refused(tmp_path):
    folder = shutil.copytree(ROOT / "tests/reference/format_1", tmp_path / "copy")
    with h5py.File(folder / "fields.h5", "r+") as file:
        header = file["solution/header"]
        text = header[:].tobytes().replace(b'"format": 1', b'"format": 9')
        header[:] = np.frombuffer(text, np.uint8)
    with pytest.raises(rtfem.InputError, match="format 9"):
        rtfem.load(folder)
    (folder / "fields.h5").write_bytes((folder / "fields.h5").read_bytes()[:3000])
    with pytest.raises(rtfem.InputError, match="damaged"):
        rtfem.load(folder)


def test_hydrographs_and_snapshots(tmp_path):
    rtfem.solve(tank(degree=2), times=[5, 20]).write(tmp_path)
    times, heads = np.loadtxt(tmp_path / "hydrographs.csv", delimiter=",", skiprows=1).T
    odd, diffusivity = np.arange(1, 400, 2)[:, None], 68 / 60 * 19 / 0.2

    def exact(t):
        decay = np.exp(-diffusivity * (odd * np.pi / 100) ** 2 * t)
        left = (32 / (np.pi * odd) ** 3 * np.sin(odd * np.pi / 2) * decay).sum(axis=0)
        return 18.7 + 1.23 / 60 / 0.2 * 1250 / diffusivity * (1 - left)

    assert times[0] == 0
    assert times[1] < 1 < 44 < times[-1]
    assert heads == pytest.approx(exact(times), abs=2e-3)
    with h5py.File(tmp_path / "snapshots.h5") as file:
        assert file["step_1/head"][:].max() == pytest.approx(exact(20)[0], abs=1e-4)


def test_snapshots_at_any_times_are_written_in_order(tmp_path):
    model = Model(
        rtfem.box_mesh([0, 1], 20),
        Aquifer(diffusivity=1, initial_head=lambda x: np.sin(np.pi * x[0] / 2)),
        boundaries={"xmin": FixedHead(0)},
    )
    result = rtfem.solve(model)
    result.write_snapshots(tmp_path / "film.xdmf", [0.5, 0, 0.1, 0.5])
    steps = list(ElementTree.parse(tmp_path / "film.xdmf").iter("Time"))
    assert [float(step.get("Value")) for step in steps] == [0, 0.1, 0.5]
    rate = (40 * np.sin(np.pi / 80)) ** 2  # of the three-point stencil
    with h5py.File(tmp_path / "film.h5") as file:
        start = np.sin(np.pi * file["mesh/geometry"][:, 0] / 2)
        for step, time in enumerate([0, 0.1, 0.5]):
            heads = start * np.exp(-rate * time)
            assert file[f"step_{step}/head"][:] == pytest.approx(heads, abs=1e-9)
            assert file[f"step_{step}/head_change"][:] == pytest.approx(heads - start, abs=1e-9)
    with pytest.raises(rtfem.InputError, match="at least one time"):
        result.write_snapshots(tmp_path / "film.xdmf", [])


def test_values_are_plain_arrays_at_their_coordinates():
    result = rtfem.solve(rained_on("triangle", 2, 2))
    x = result.coordinates[:, 0] - 5
    assert result.values("steady_head") == pytest.approx(7 + 1e-3 * x * (200 - x) / 4)


HOSTILE = ['=HYPERLINK("x")', "<script>alert(1)</script>", "a'b\"\n$\\frac$ & é"]


def test_names_stay_text(tmp_path):
    model = hard_case("doublet")
    mesh = rtfem.with_boundary(model.mesh, HOSTILE[1], lambda x: x[0] == 0)
    model = replace(
        model,
        mesh=mesh,
        boundaries={HOSTILE[1]: FixedHead(0)},
        wells={
            name: rtfem.Well((500, 200 + 200 * i), Change(0, -9)) for i, name in enumerate(HOSTILE)
        },
        observe=dict.fromkeys(HOSTILE, (300, 300)),
    )
    rtfem.solve(model).write(tmp_path, title=HOSTILE[1])
    page = (tmp_path / "report.html").read_text()
    assert HOSTILE[1] not in page
    assert page.count("&lt;script&gt;alert(1)&lt;/script&gt;") >= 4
    with (tmp_path / "hydrographs.csv").open(encoding="utf-8-sig", newline="") as file:
        assert next(csv.reader(file))[1:] == ["'" + HOSTILE[0], *HOSTILE[1:]]
    script = ast.parse((tmp_path / "view.py").read_text())
    view = next(ast.literal_eval(n.value) for n in script.body if isinstance(n, ast.Assign))
    assert list(view["wells"]) == HOSTILE
    assert list(rtfem.load(tmp_path).summary["points"]) == HOSTILE


def test_the_report_opens_with_the_answer_and_needs_no_other_file(tmp_path):
    rtfem.solve(tank(), horizon=20).write(tmp_path, title="Tank")
    page = (tmp_path / "report.html").read_text()
    assert "<h1>99 % of the change has happened everywhere after 43.6 seconds.</h1>" in page
    assert "a steady-state model is not good enough" in page
    assert "mean diffusivity</td><td>23.2</td>" in page  # L²/D in seconds
    links = re.findall(r'(?:(?:src|href)="|url\()([^"]*)', page.partition("<script")[0])
    assert all(link.startswith(("data:", "#")) for link in links)


def test_the_report_answers_for_every_tolerance(tmp_path):
    rtfem.solve(tank(), tolerance=[0.1, 0.01]).write(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "99 % of the change has happened everywhere after 43.6 seconds." in page


def test_a_share_of_one_everywhere_is_drawn_on_a_scale_of_shares():
    model = hard_case("square")
    result = rtfem.capture(model, next(iter(model.boundaries)))
    assert result.plot("capture_fraction", ax=Figure().subplots()).images[-1].get_clim() == (0, 1)


def test_a_section_marks_the_places_that_lie_on_it():
    model = replace(
        rained_on("hexahedron", 3, 1),
        wells={"pump": rtfem.Well(at=(60, 40, 30), rate=Change(0, -1))},
        observe={"on": (90, 40, 70), "behind": (90, 80, 20)},
    )
    ax = rtfem.solve(model).plot_section(ax=Figure().subplots())
    assert {text.get_text(): tuple(text.xy) for text in ax.texts} == {
        "pump": (60, 30),
        "on": (90, 70),
    }


def test_plots_draw_the_results_own_numbers():
    result = rtfem.solve(replace(hard_case("square"), observe={"far": (1000, 500)}))
    field, heads, flows = Figure().subplots(1, 3)
    image = result.plot("head_change", ax=field).images[-1].get_array()
    x = (np.arange(image.shape[1]) + 0.5) * 1000 / image.shape[1]
    assert image[200].data == pytest.approx(1e-3 * x * (2000 - x) / 200, abs=5e-3)
    assert result.plot_hydrographs(heads).lines[0].get_ydata()[-1] == pytest.approx(5, rel=5e-3)
    assert result.plot_flows(flows).lines[0].get_ydata()[-1] == pytest.approx(-1000, rel=5e-3)
    solid = rtfem.solve(rained_on("hexahedron", 3, 2))
    section = solid.plot_section("head_change", Figure().subplots()).images[-1].get_array()
    assert section.max() == pytest.approx(2.5, rel=1e-4)
