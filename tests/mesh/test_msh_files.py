import meshio
import numpy as np
import pytest
from mesh_samples import (
    FIELD_GROUPS,
    FIELDS,
    HALVES,
    SQUARE,
    assert_is_fields,
    exterior_count,
    midpoints,
    save_by_gmsh,
    sizes,
    whole,
)
from pytest import approx

from rtfem import InputError
from rtfem.mesh.formats.msh import ELEMENT_TYPES
from rtfem.mesh.gmsh_session import gmsh_session
from rtfem.mesh.read import read_mesh

DISC = 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.3;\n'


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
        mesh = read_mesh(file)
        assert_is_fields(mesh)
        assert ["read as cp1252" in text for text in mesh.warnings] == [True] * (
            encoding == "cp1252"
        )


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
