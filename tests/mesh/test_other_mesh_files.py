import dolfinx
import meshio
import numpy as np
import pytest
from mesh_samples import HALVES, SQUARE, midpoints, save, sizes
from pytest import approx

from rtfem import InputError
from rtfem.base.petsc import MPI
from rtfem.mesh.formats.by_meshio import MESHIO_FORMATS
from rtfem.mesh.read import read_mesh

SIDES = {"outline": 4, "xmin": 1, "xmax": 1, "ymin": 1, "ymax": 1}


@pytest.fixture
def bulk(tmp_path):
    cells = [("triangle", HALVES[:1]), ("line", [[0, 2]]), ("triangle", HALVES[1:])]
    data = {"MaterialIDs": [[0], [7], [3]], "K": [[[1, 2.0]], [[0, 0.0]], [[3, 4.0]]]}
    return save(tmp_path / "bulk.vtu", SQUARE, cells, cell_data=data, point_data={"é": SQUARE})


def test_material_ids_and_arrays(bulk):
    mesh = read_mesh(bulk)
    assert sizes(mesh, mesh.zones) == approx({"0": 0.5, "3": 0.5})
    assert sizes(mesh, mesh.boundaries) == approx({"7": np.sqrt(2), **SIDES})
    assert mesh.arrays["K"].values[mesh.zones["3"].cells].tolist() == [[3, 4]]
    assert midpoints(mesh)[mesh.zones["3"].cells[0]] == approx([1 / 3, 2 / 3, 0])
    assert mesh.arrays["é"].values == approx(mesh.domain.geometry.x)


def test_unnumbered_embedded_cells_are_one_boundary(tmp_path):
    mesh = read_mesh(save(tmp_path / "a.vtu", SQUARE, {"triangle": HALVES, "line": [[2, 0]]}))
    assert sizes(mesh, mesh.boundaries) == approx({"embedded": np.sqrt(2), **SIDES})


def test_feflow_marks_active_cells_with_one(tmp_path):
    def read(marks):
        data = {"P_INACTIVE_ELE": [marks]}
        return read_mesh(save(tmp_path / "a.vtu", SQUARE, {"triangle": HALVES}, cell_data=data))

    assert midpoints(read([0.0, 1.0])) == approx(np.array([[1 / 3, 2 / 3, 0]]))
    with pytest.raises(InputError, match="all its cells are inactive"):
        read([0.0, 0.0])


@pytest.mark.parametrize("ids", [None, [2, 1], [0, 3], [50, 60]])
def test_boundary_files_match_by_numbers_only_where_the_coordinates_agree(bulk, tmp_path, ids):
    data = {"head": [5.0, 6.0]} | ({"bulk_node_ids": ids} if ids else {})
    file = save(tmp_path / "b.vtu", SQUARE[[2, 1]], {"line": [[0, 1]]}, point_data=data)
    mesh = read_mesh(bulk, boundaries={"sea": file})
    (nodes,) = mesh.corners(mesh.boundaries["sea"])
    found = np.column_stack([mesh.domain.geometry.x, mesh.arrays["sea_head"].values])[nodes]
    assert sorted(found.tolist()) == [[1, 0, 0, 6], [1, 1, 0, 5]]


def test_a_file_of_whole_cells_is_a_zone(bulk, tmp_path):
    file = save(tmp_path / "b.vtu", SQUARE, {"triangle": HALVES[1:]})
    mesh = read_mesh(bulk, boundaries={"lake": file})
    assert mesh.owned_cells == 2
    assert mesh.zones["lake"].cells.tolist() == mesh.zones["3"].cells.tolist()


@pytest.mark.parametrize(
    ("ends", "words"), [(SQUARE[:2] + 0.1, "from the nearest node"), (SQUARE[[1, 3]], "no element")]
)
def test_a_boundary_of_another_mesh_is_refused(bulk, tmp_path, ends, words):
    with pytest.raises(InputError, match=rf"boundary\.sea: .*{words}"):
        read_mesh(bulk, boundaries={"sea": save(tmp_path / "b.vtu", ends, {"line": [[0, 1]]})})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_vtu_in_other_encodings_and_versions(bulk, encoding):
    text = bulk.read_text("utf-8").replace('version="0.1"', 'version="2.2"')
    bulk.write_text(text, encoding, newline="\r\n")
    assert "é" in read_mesh(bulk).arrays


def test_cells_that_meshio_would_drop_are_refused(tmp_path, capfd):
    path = tmp_path / "a.vtu"
    meshio.vtu.write(path, meshio.Mesh(SQUARE, {"triangle": HALVES}), binary=False)
    capfd.readouterr()
    text = path.read_text()
    piece = text[text.index("<Piece") : text.index("</Piece>") + len("</Piece>")]
    for changed in (text.replace(piece, piece * 2), text.replace("5\n5\n", "5\n6\n")):
        path.write_text(changed)
        with pytest.raises(InputError, match="Merge Blocks"):
            read_mesh(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("ending", [*MESHIO_FORMATS, ".xdmf"])
def test_meshio_formats_whole_and_cut(tmp_path, capfd, ending):
    path = save(tmp_path / f"a{ending}", SQUARE, {"triangle": HALVES})
    capfd.readouterr()
    mesh = read_mesh(path)
    assert sizes(mesh, mesh.boundaries) == approx(SIDES)
    data = path.read_bytes()
    for share in (0.1, 0.3, 0.5):
        path.write_bytes(data[: int(share * len(data))])
        with pytest.raises(InputError, match=path.name):
            read_mesh(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("storage", ["HDF", "XML"])
def test_meshio_xdmf_with_mixed_cells_and_tags(tmp_path, storage):
    cells = {"triangle": HALVES, "line": [[0, 1]]}
    source = meshio.Mesh(SQUARE[:, :2], cells, cell_data={"name_to_read": [[1, 2], [9]]})
    meshio.xdmf.write(tmp_path / "a.xdmf", source, data_format=storage)
    mesh = read_mesh(tmp_path / "a.xdmf")
    assert sizes(mesh, mesh.zones) == approx({"1": 0.5, "2": 0.5})
    assert sizes(mesh, mesh.boundaries) == approx({"9": 1, **SIDES})


def test_a_file_of_facet_tags_gives_a_boundary_for_each(bulk, tmp_path):
    lines = {"line": [[0, 1], [1, 2], [2, 3]]}
    file = save(tmp_path / "facets.xdmf", SQUARE, lines, cell_data={"f": [[1, 2, 2]]})
    mesh = read_mesh(bulk, boundaries={"edge": file})
    assert [len(mesh.boundaries[n].cells) for n in ("edge", "edge_1", "edge_2")] == [3, 1, 2]


@pytest.mark.parametrize("encoding", ["HDF5", "ASCII"])
@pytest.mark.parametrize("cell_type", ["triangle", "quadrilateral"])
def test_dolfinx_xdmf_with_tags_and_a_function(tmp_path, cell_type, encoding):
    domain = dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 4, 4, dolfinx.mesh.CellType[cell_type])
    head = dolfinx.fem.Function(dolfinx.fem.functionspace(domain, ("Lagrange", 1)), name="head")
    head.interpolate(lambda x: x[0] + 2 * x[1])
    path, kind = tmp_path / "a.xdmf", getattr(dolfinx.io.XDMFFile.Encoding, encoding)
    with dolfinx.io.XDMFFile(domain.comm, path, "w", kind) as file:
        file.write_mesh(domain)
        for dim, where in ((2, lambda x: x[0] < 0.3), (1, lambda x: x[1] == 0.5)):
            entities = dolfinx.mesh.locate_entities(domain, dim, where)
            domain.topology.create_connectivity(dim, 2)
            tags = dolfinx.mesh.meshtags(domain, dim, entities, dim + 10)
            tags.name = f"tags {dim}"
            file.write_meshtags(tags, domain.geometry)
        file.write_function(head)
    mesh = read_mesh(path)
    assert sizes(mesh, mesh.zones) == approx({"12": 0.25})
    assert sizes(mesh, mesh.boundaries) == approx({"11": 1, **SIDES})
    assert mesh.arrays["head"].values == approx(mesh.domain.geometry.x @ [1, 2, 0])


def test_xdmf_without_its_data(tmp_path):
    path = save(tmp_path / "a.xdmf", SQUARE, {"triangle": HALVES})
    path.with_suffix(".h5").unlink()
    with pytest.raises(InputError, match=r"a\.h5, which is missing"):
        read_mesh(path)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("markers", [".edge", ".poly"])
def test_triangle_files(tmp_path, first, markers):
    a, b, c, d = range(first, first + 4)
    edges = f"3 1\n{a} {a} {b} 5\n{b} {b} {c} 5\n{c} {a} {c} 0\n"
    files = {
        ".node": f"# é\n4 2 1 1\n{a} 0 0 9 1\n\n{b} 1 0 9 1 # x\n{c} 1 1 9 1\n{d} 0 1 9 1\n",
        ".ele": f"2 3 1\n {a} {a} {b} {c} 10\n {b} {a} {c} {d} 20.0\n# Generated\n",
        markers: edges if markers == ".edge" else f"0 2 0 1\n{edges}1\n1 5.0 5.0\n",
    }
    for ending, text in files.items():
        (tmp_path / f"site.1{ending}").write_text(text, "cp1252", newline="\r\n")
    for ending in (".node", ".ele"):
        mesh = read_mesh(tmp_path / f"site.1{ending}")
        assert sizes(mesh, mesh.zones) == approx({"10": 0.5, "20": 0.5})
        assert sizes(mesh, mesh.boundaries) == approx({"5": 2, **SIDES})
        assert mesh.arrays["node_attribute_1"].values.tolist() == [9] * 4


def test_tetgen_files_and_their_faults(tmp_path):
    node, ele = tmp_path / "a.node", tmp_path / "a.ele"
    node.write_text("4 3 0 0\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n")
    with pytest.raises(InputError, match=r"a\.ele is missing"):
        read_mesh(node)
    for text, words in (("2 4 0\n1 1 2 3 4\n", "announces 2 rows"), ("1 4 0\n1 1 2 3 9", "node 9")):
        ele.write_text(text)
        with pytest.raises(InputError, match=words):
            read_mesh(node)
    ele.write_text("1 4 0\n1 1 2 3 4\n")
    node.with_suffix(".face").write_text("1 1\n1 2 3 4 -1\n")
    mesh = read_mesh(node)
    assert sizes(mesh, mesh.boundaries)["-1"] == approx(np.sqrt(3) / 2)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.msh", None, "does not exist"),
        ("a.vtu", b"", "is empty"),
        ("a.fem", b"PROBLEM: \x86", "Export.*VTU"),
        ("a.shp", b"\0", "mesh.outline"),
        ("a.txt", b"1 2", r"Use one of \.msh"),
        ("a.msh", b"(0 Fluent)", "no gmsh mesh"),
        ("a.msh", bytes(range(256)), "binary"),
        ("a.vtu", b"<html></html>", r"no \.vtu file"),
        ("a.xdmf", b"<html></html>", r"no \.xdmf file"),
    ],
)
def test_files_of_the_wrong_kind(tmp_path, name, content, words):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        read_mesh(tmp_path / name)


def test_size_is_only_for_scripts(bulk):
    with pytest.raises(InputError, match="meshed already"):
        read_mesh(bulk, size=1)
