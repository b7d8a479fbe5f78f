import signal
import sys
from unittest.mock import patch

import launch
import numpy as np
import pytest
from mesh_samples import (
    FIELD_GROUPS,
    FIELDS,
    assert_is_fields,
    save_by_gmsh,
    whole,
)
from pytest import approx

from rtfem import InputError
from rtfem.mesh.gmsh_session import gmsh_session
from rtfem.mesh.quality import measure
from rtfem.mesh.read import read_mesh


@pytest.fixture
def geo(tmp_path):
    def written(script):
        (tmp_path / "a b.geo").write_text(script, encoding="utf-8")
        return tmp_path / "a b.geo"

    return written


def test_geo_is_meshed_quietly_and_repeatably(geo, capfd):
    first, second = (read_mesh(geo(FIELDS + FIELD_GROUPS), size=0.2) for _ in range(2))
    assert_is_fields(first)
    assert np.array_equal(first.domain.geometry.x, second.domain.geometry.x)
    assert len(first.boundaries["rivière"].cells) == 5
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("setting", ["", "Mesh.MeshSizeFactor = 3;", "Mesh.MeshSizeMin = 2;"])
def test_size_is_the_size_whatever_the_script_sets(geo, setting):
    square = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};'
    assert len(read_mesh(geo(square + setting), size=0.25).boundaries["xmin"].cells) == 4


def test_geo_that_names_only_curves_is_meshed_whole(geo):
    mesh = read_mesh(geo(FIELDS + 'Physical Curve("river") = {7};'))
    assert (whole(mesh), measure(mesh, mesh.boundaries["river"])) == approx((3, 1))


def test_geo_as_pasted_with_hard_spaces_and_no_last_line_end(geo):
    assert_is_fields(read_mesh(geo((FIELDS + FIELD_GROUPS).rstrip())))
    assert_is_fields(read_mesh(geo(FIELDS.replace(" ", "\N{NO-BREAK SPACE}") + FIELD_GROUPS)))


def test_volumes_that_were_meshed_apart_get_a_warning(geo):
    boxes = """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1};
        Box(2) = {1, 0.13, 0.21, 1, 0.5, 0.5};\n"""
    assert "no water crosses" in read_mesh(geo(boxes), size=0.3).warnings[0]
    assert read_mesh(geo(boxes + "Coherence;\n"), size=0.3).warnings == ()


def test_a_long_thin_model_is_judged_by_its_own_size_not_its_box(geo):
    strip = """SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1000, 0.05};
        Rotate {{0, 0, 1}, {0, 0, 0}, Pi / 4} { Surface{1}; }\n"""
    with patch("rtfem.base.memory.machine_memory", return_value=2e8):
        assert whole(read_mesh(geo(strip), size=2)) == approx(50)


def test_geo_for_the_command_line_ends_at_its_exit(geo, tmp_path):
    (tmp_path / "part.geo").write_text(FIELDS)
    script = f'Include "part.geo";{FIELD_GROUPS}Mesh 2; RefineMesh; Save "out.msh";\nExit;'
    for path in (geo(script + "\nold notes: café"), tmp_path / "out.msh"):
        mesh = read_mesh(path)
        assert_is_fields(mesh)
        assert len(mesh.boundaries["rivière"].cells) == 4


SQUARE = 'SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, L, L};\n'


def test_an_included_exit_ends_the_script_and_not_rtfem(geo, tmp_path):
    (tmp_path / "part.geo").write_text(f"L = 2;\n{SQUARE}Mesh 2;\nExit;\n")
    mesh = read_mesh(geo('Include "part.geo";\nDilate{{0, 0, 0}, 2}{Surface{1};}\n'), size=0.5)
    assert whole(mesh) == approx(4)
    assert len(mesh.boundaries["xmin"].cells) == 4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_kind_of_path_counts_from_the_script(tmp_path, encoding):
    (tmp_path / "model").mkdir()
    (tmp_path / "length.txt").write_text("3\n")
    (tmp_path / "model/local.geo").write_text("L = 2 * L;\n")
    (tmp_path / "model/shape.geo").write_text(SQUARE)
    (tmp_path / "model/a.geo").write_text(
        'a() = ListFromFile("../length.txt"); L = a(0);\n'
        "If (FileExists(\"local.geo\"))\nInclude 'local.geo';\nEndIf\n"
        'Include StrCat(CurrentDirectory, "shape.geo");\nSave "no/folder.msh";\n',
        encoding,
    )
    assert whole(read_mesh(tmp_path / "model/a.geo")) == approx(36)


def test_size_counts_after_the_scripts_scaling(geo):
    mesh = read_mesh(geo(f"L = 1;\n{SQUARE}Mesh.ScalingFactor = 1000;\n"), size=250)
    assert (whole(mesh), len(mesh.boundaries["xmin"].cells), mesh.warnings) == (approx(1e6), 4, ())


@pytest.mark.parametrize(
    ("more", "size", "words"),
    [
        ("Transfinite Curve{1:4} = 3; Transfinite Surface{1};", 0.1, "size 0.1 did not hold"),
        ("Mesh.MeshSizeMax = 0.1;", 0.5, "takes the place of the script's smaller"),
        (
            "Rectangle(2) = {1, 0, 0, 1, 1}; Coherence; Physical Surface(7) = {1};",
            None,
            "Surface 2 of the script is in no",
        ),
    ],
)
def test_what_the_mesh_does_not_follow_is_named(geo, more, size, words):
    (warning,) = read_mesh(geo(f"L = 1;\n{SQUARE}{more}\n"), size=size).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("script", "size", "words"),
    [
        (FIELDS + "Line(9) = {1 2};\nLine(10) = {1, 3};\n", None, "line 8.*syntax error"),
        (FIELDS + "Line(9) = {1, 99};\n", None, "gmsh cannot.*99"),
        (FIELDS + "Curve Loop(3) = {1, 3}; Plane Surface(3) = {3};", None, "gmsh cannot"),
        (FIELDS + "/* é */ size = −1;\n", None, "line 8 has '−'"),
        ("// nothing yet\n", None, "defines no"),
        (FIELDS, 1e-6, "GB of memory"),
        (FIELDS.replace("0.5", "1e-6"), None, "GB of memory"),
        (FIELDS, -1, "above zero"),
    ],
)
def test_geo_failures_give_the_reason_and_do_no_harm(geo, capfd, script, size, words):
    with pytest.raises(InputError, match=words):
        read_mesh(geo(script), size=size)
    assert_is_fields(read_mesh(geo(FIELDS + FIELD_GROUPS)))
    assert capfd.readouterr() == ("", "")


def test_a_running_gmsh_is_left_as_it_was(geo):
    with gmsh_session() as gmsh:
        gmsh.model.add("mine")
        gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.ElementOrder", 2)
        mesh = read_mesh(geo(FIELDS + FIELD_GROUPS + "Mesh.Algorithm = 5;"), size=0.3)
        assert_is_fields(mesh)
        assert mesh.shape_functions.degree == 1
        assert (gmsh.model.getCurrent(), gmsh.model.getEntities(2)) == ("mine", [(2, 1)])
        options = ("ElementOrder", "Algorithm", "MeshSizeMax")
        assert [gmsh.option.getNumber(f"Mesh.{name}") for name in options] == [2, 6, 1e22]


def test_gmsh_and_meshio_load_only_when_used_and_keep_signal_handlers(tmp_path):
    path = save_by_gmsh(tmp_path / "a.msh", FIELDS)
    script = f"""
import signal, sys
from rtfem.mesh.read import read_mesh
read_mesh({str(path)!r})
print(sorted({{"gmsh", "meshio"}} & set(sys.modules)))
numbers = signal.SIGINT, signal.SIGTERM, signal.SIGPIPE, signal.SIGHUP
for number in numbers:
    signal.signal(number, lambda received, _: print(received))
read_mesh({str(path.with_suffix(".geo"))!r})
for number in numbers:
    signal.raise_signal(number)
"""
    expected = [signal.SIGINT, signal.SIGTERM, signal.SIGPIPE, signal.SIGHUP]
    assert launch.python("-c", script).stdout.split() == ["[]", *(str(int(n)) for n in expected)]


def test_a_missing_system_library_is_named(geo, tmp_path, monkeypatch):
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open shared object')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "gmsh", raising=False)
    with pytest.raises(InputError, match=r"libGLU.*apt-get install libglu1-mesa"):
        read_mesh(geo(FIELDS))
