import signal
import sys

import launch
import meshio
import numpy as np
import pytest
from mesh_samples import (
    FIELD_BOUNDARIES,
    FIELD_GROUPS,
    FIELD_ZONES,
    FIELDS,
    HALVES,
    SQUARE,
    exterior_count,
    midpoints,
    save_by_gmsh,
    sizes,
)
from pytest import approx

from rtfem import InputError
from rtfem.mesh.faces import whole_cells
from rtfem.mesh.formats.msh import ELEMENT_TYPES
from rtfem.mesh.gmsh_session import gmsh_session
from rtfem.mesh.quality import measure
from rtfem.mesh.read import read_mesh

DISC = 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.3;\n'


def assert_is_fields(mesh):
    assert sizes(mesh, mesh.zones) == approx(FIELD_ZONES)
    assert sizes(mesh, mesh.boundaries) == approx(FIELD_BOUNDARIES)
    assert len(mesh.zones["all"].cells) == mesh.owned_cells


def whole(mesh):
    return measure(mesh, whole_cells(mesh.dim, np.arange(mesh.owned_cells)))


def renumber_with_gaps(gmsh):
    tags = gmsh.model.mesh.getNodes()[0]
    gmsh.model.mesh.renumberNodes(tags, 1000 * tags[::-1] + 7)


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize(
    "options",
    [
        {"MshFileVersion": 2.2},
        {"MshFileVersion": 2.2, "ElementOrder": 2},
        {"MshFileVersion": 2.2, "RecombineAll": 1, "RecombinationAlgorithm": 0},
        {},
        {"SaveAll": 1},
        {"SaveParametric": 1},
        {"ElementOrder": 2, "RecombineAll": 1, "SubdivisionAlgorithm": 1},
        {"after": renumber_with_gaps},
        {"after": lambda gmsh: gmsh.model.mesh.partition(3)},
    ],
)
def test_every_way_of_saving_gives_the_same_regions(tmp_path, binary, options):
    path = save_by_gmsh(tmp_path / "été 1.msh", FIELDS + FIELD_GROUPS, Binary=binary, **options)
    mesh = read_mesh(path)
    assert_is_fields(mesh)
    assert mesh.warnings == ()


@pytest.mark.parametrize(
    "options", [{"MshFileVersion": 4.0}, {"MshFileVersion": 2.2, "SaveParametric": 1}]
)
def test_rare_versions_go_through_gmsh(tmp_path, options):
    assert_is_fields(read_mesh(save_by_gmsh(tmp_path / "a.msh", FIELDS + FIELD_GROUPS, **options)))


def test_element_types_are_those_of_gmsh():
    with gmsh_session() as gmsh:
        for number, (cell_type, nodes) in ELEMENT_TYPES.items():
            if cell_type == "prism" and nodes > 18:
                continue  # gmsh writes these, and cannot describe them
            name, _, _, expected, *_ = gmsh.model.mesh.getElementProperties(number)
            assert (name.split()[0].lower(), expected) == (
                cell_type.replace("interval", "line"),
                nodes,
            )


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\n"), ("utf-8", "\r")],
)
def test_encodings_and_line_ends(tmp_path, version, encoding, newline):
    path = save_by_gmsh(tmp_path / "a.msh", FIELDS + FIELD_GROUPS, MshFileVersion=version)
    for file in (path, path.with_suffix(".geo")):
        file.write_text(file.read_text("utf-8"), encoding, newline=newline)
        assert_is_fields(read_mesh(file))


def test_without_groups_there_are_only_the_sides(tmp_path):
    mesh = read_mesh(save_by_gmsh(tmp_path / "a.msh", FIELDS))
    assert (mesh.zones, list(mesh.boundaries)) == ({}, ["outline", "xmin", "xmax", "ymin", "ymax"])


def test_the_files_own_names_win_and_shared_numbers_stay_apart(tmp_path):
    groups = """Physical Surface(1) = {1, 2}; Physical Curve(1) = {7}; Physical Point(1) = {1, 2};
        Physical Curve("outline") = {3}; Physical Curve("xmin") = {1};"""
    mesh = read_mesh(save_by_gmsh(tmp_path / "a.msh", FIELDS + groups))
    assert sizes(mesh, mesh.zones) == approx({"1": 3})
    expected = {"1": 1, "1_points": 2, "outline": 1, "xmin": 2, "xmax": 1, "ymin": 3, "ymax": 3}
    assert sizes(mesh, mesh.boundaries) == approx(expected)


def test_groups_lost_by_save_all_in_version_2_are_reported(tmp_path):
    path = save_by_gmsh(tmp_path / "a.msh", FIELDS + FIELD_GROUPS, MshFileVersion=2.2, SaveAll=1)
    assert "SaveAll" in read_mesh(path).warnings[0]


def test_groups_within_one_entity_stay_apart(tmp_path):
    tags = {"gmsh:physical": [[4, 5]], "gmsh:geometrical": [[1, 1]]}
    meshio.gmsh.write(
        tmp_path / "a.msh", meshio.Mesh(SQUARE, {"triangle": HALVES}, {}, tags), "2.2"
    )
    mesh = read_mesh(tmp_path / "a.msh")
    assert sizes(mesh, mesh.zones) == approx({"4": 0.5, "5": 0.5})


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_node_and_element_data_become_arrays(tmp_path, version, binary):
    def save_views(gmsh):
        nodes, places, _ = gmsh.model.mesh.getNodes()
        cells = gmsh.model.mesh.getElementsByType(2)[0]
        centres = gmsh.model.mesh.getBarycenters(2, -1, False, False)
        gmsh.option.setNumber("PostProcessing.Binary", binary)
        for name, kind, tags, values in (
            ("place", "NodeData", nodes, places),
            ("k x", "ElementData", cells, centres[::3]),
        ):
            view = gmsh.view.add(name)
            gmsh.view.addHomogeneousModelData(view, 0, gmsh.model.getCurrent(), kind, tags, values)
            gmsh.view.write(view, str(tmp_path / "data.msh"), append=name != "place")
            gmsh.option.setNumber("PostProcessing.SaveMesh", 0)

    save_by_gmsh(
        tmp_path / "a.msh", FIELDS, after=save_views, MshFileVersion=version, Binary=binary
    )
    mesh = read_mesh(tmp_path / "data.msh")
    assert mesh.arrays["place"].values == approx(mesh.domain.geometry.x)
    assert mesh.arrays["k x"].values == approx(midpoints(mesh)[:, 0])


@pytest.mark.parametrize("quads", [0, 1])
def test_complete_second_order_cells_stay_curved(tmp_path, quads):
    options = {"ElementOrder": 2, "RecombineAll": quads, "SubdivisionAlgorithm": quads}
    mesh = read_mesh(save_by_gmsh(tmp_path / "a.msh", DISC, **options))
    assert whole(mesh) == approx(np.pi, rel=1e-4)


@pytest.mark.parametrize("options", [{"SecondOrderIncomplete": 1}, {"ElementOrder": 3}])
def test_other_cells_of_high_order_use_their_corners(tmp_path, options):
    options = {"ElementOrder": 2, "RecombineAll": 1, "SubdivisionAlgorithm": 1, **options}
    mesh = read_mesh(save_by_gmsh(tmp_path / "a.msh", DISC, **options))
    sides = len(mesh.boundaries["outline"].cells)
    assert whole(mesh) == approx(sides / 2 * np.sin(2 * np.pi / sides))
    assert "corners" in mesh.warnings[0]


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("recombined", "cell_type"), [("", "tetrahedron"), ("1", "tetrahedron"), ("1, 2", "hexahedron")]
)
def test_extruded_prisms_and_hexahedra(tmp_path, recombined, cell_type, order):
    script = f"""{FIELDS} Recombine Surface{{{recombined}}};
        made[] = Extrude {{0, 0, 2}} {{ Surface{{1, 2}}; Layers{{2}}; Recombine; }};
        Physical Volume("west") = {{1}}; Physical Volume("east") = {{2}};
        Physical Surface("fault") = {{made[3]}}; Physical Curve("toe") = {{7}};"""
    mesh = read_mesh(save_by_gmsh(tmp_path / "a.msh", script, dim=3, ElementOrder=order))
    assert mesh.cell_type.name == cell_type
    assert sizes(mesh, mesh.zones) == approx({"west": 4, "east": 2})
    named = {name: mesh.boundaries[name] for name in ("fault", "toe", "outline")}
    assert sizes(mesh, named) == approx({"fault": 2, "toe": 1, "outline": 22})
    assert exterior_count(mesh) == len(named["outline"].cells)
    assert whole(mesh) == approx(6)


def test_a_line_that_is_not_embedded_is_reported(tmp_path):
    loose = """Point(8) = {0.31, 0.33, 0, 0.5}; Point(9) = {1.37, 0.61, 0, 0.5}; Line(9) = {8, 9};
        Physical Curve("drain") = {9};"""
    mesh = read_mesh(save_by_gmsh(tmp_path / "a.msh", FIELDS + FIELD_GROUPS + loose))
    assert_is_fields(mesh)
    assert "'drain'" in mesh.warnings[0]


def test_saving_only_the_physical_curves_gets_its_cure(tmp_path):
    with pytest.raises(InputError, match="Physical Surface"):
        read_mesh(save_by_gmsh(tmp_path / "a.msh", FIELDS + "Physical Curve(1) = {1:6};"))


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_file_cut_anywhere_is_refused(tmp_path, capfd, version, binary):
    path = save_by_gmsh(tmp_path / "a.msh", FIELDS, MshFileVersion=version, Binary=binary)
    data = path.read_bytes()
    for length in range(0, len(data) - 2, len(data) // 40):
        path.write_bytes(data[:length])
        with pytest.raises(InputError, match=r"a\.msh"):
            read_mesh(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("start", ["", "$MeshFormat\n4 0 8\n$EndMeshFormat\n", "$NOD\n"])
def test_a_msh_file_is_never_run_as_a_script(tmp_path, start):
    script = f'Printf("ran") > "{tmp_path}/trace";\n'
    (tmp_path / "a.msh").write_text(start + script)
    (tmp_path / "a.msh.opt").write_text(script)
    with pytest.raises(InputError):
        read_mesh(tmp_path / "a.msh")
    assert not (tmp_path / "trace").exists()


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


def test_geo_without_a_last_line_end_is_read_to_its_end(geo):
    assert_is_fields(read_mesh(geo((FIELDS + FIELD_GROUPS).rstrip())))


def test_geo_for_the_command_line_neither_exits_nor_writes(geo, tmp_path):
    (tmp_path / "part.geo").write_text(FIELDS)
    script = f'Include "part.geo";{FIELD_GROUPS}Mesh 2; RefineMesh; Save "out.msh";\nExit;'
    mesh = read_mesh(geo(script))
    assert_is_fields(mesh)
    assert len(mesh.boundaries["rivière"].cells) == 4
    assert not (tmp_path / "out.msh").exists()


@pytest.mark.parametrize(
    ("script", "size", "words"),
    [
        (FIELDS + "Line(9) = {1 2};\nLine(10) = {1, 3};\n", None, "line 8.*syntax error"),
        (FIELDS + "Line(9) = {1, 99};\n", None, "gmsh cannot.*99"),
        (FIELDS + "Curve Loop(3) = {1, 3}; Plane Surface(3) = {3};", None, "gmsh cannot"),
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
