import json
import shutil
import subprocess
from xml.etree import ElementTree

import basix.ufl
import dolfinx
import h5py
import meshio
import numpy as np
import pytest
from mesh_samples import CELL_DIMS, curved_box, named_box, save
from pytest import approx

from rtfem import InputError
from rtfem.base import xdmf
from rtfem.base.hdf5 import Hdf5Writer
from rtfem.base.petsc import MPI
from rtfem.mesh.adopt import mesh_from_dolfinx
from rtfem.mesh.formats.native import write_mesh
from rtfem.mesh.node_order import topology_rows
from rtfem.mesh.quality import shape_quality
from rtfem.mesh.read import read_mesh

PARAVIEW = """
import json, sys
from paraview import servermanager, simple
found = {}
for path in sys.argv[1:]:
    for reader in (simple.XDMFReader(FileNames=[path]), simple.Xdmf3ReaderS(FileName=[path])):
        if "hexahedron" in path and path.endswith("2.xdmf"):
            # ParaView 5.11 integrates these only once a clip has split them at all their nodes.
            reader = simple.Clip(Input=reader)
            reader.ClipType.Origin = [9, 0, 0]
        sums = servermanager.Fetch(simple.IntegrateVariables(Input=reader)).GetCellData()
        arrays = map(sums.GetArray, range(sums.GetNumberOfArrays()))
        found.setdefault(path, []).append({a.GetName(): a.GetValue(0) for a in arrays})
print("found", json.dumps(found))
"""


@pytest.fixture
def saved(tmp_path):
    write_mesh(named_box("tetrahedron", MPI.COMM_SELF), tmp_path / "a.xdmf")
    return tmp_path / "a.xdmf"


def test_meshio_sees_zones_arrays_and_positive_cells(saved):
    mesh = meshio.read(saved)
    corners = mesh.points[mesh.cells_dict["tetra"]]
    assert np.linalg.det(corners[:, 1:] - corners[:, :1]) == approx([0.5] * 96)
    x = corners[..., 0].mean(axis=1)
    assert mesh.cell_data["zone"][0].tolist() == np.select([x < 1, x < 3], [1, 2]).tolist()
    assert mesh.cell_data["zone west <&> /é"][0].tolist() == (x < 2).tolist()
    assert mesh.point_data["head"] == approx(mesh.points @ [1, 2, 3])


@pytest.mark.skipif(not shutil.which("pvpython"), reason="ParaView is not installed")
def test_both_readers_of_paraview_measure_every_cell_type(tmp_path):
    expected = {}
    for cell_type, dim in CELL_DIMS.items():
        name, size = (("Length", 4), ("Area", 8), ("Volume", 8))[dim - 1]
        for degree, make in ((1, named_box), (2, curved_box)):
            path = tmp_path / f"{cell_type} é {degree}.xdmf"
            write_mesh(make(cell_type, MPI.COMM_SELF), path)
            expected[str(path)] = (
                {name: size, "zone middle": size / 2} if degree == 1 else {name: 1}
            )
    (tmp_path / "view.py").write_text(PARAVIEW)
    # Only the system's own Python and MPI must be within ParaView's reach.
    command = [shutil.which("pvpython"), tmp_path / "view.py", *expected]
    run = subprocess.run(command, capture_output=True, text=True, env={"PATH": "/usr/bin:/bin"})
    assert run.returncode == 0, run.stderr
    found = json.loads(run.stdout.partition("found")[2])
    for path, sums in expected.items():
        assert [{name: read[name] for name in sums} for read in found[path]] == [approx(sums)] * 2


def test_a_time_series_shares_its_mesh(tmp_path):
    mesh = named_box("triangle", MPI.COMM_SELF)
    with Hdf5Writer(mesh.comm, tmp_path / "a.h5") as writer:
        assert writer.write("cells", topology_rows(mesh, mesh.cell_nodes, 1)) == (16, 3)
        writer.write("points", mesh.domain.geometry.x)
        for step in range(2):
            writer.write(f"head/{step}", np.full(15, 5.0 + step))
    cells, points, *heads = writer.datasets.values()
    grids = [xdmf.grid("a", "triangle", 1, cells, points, [("h\x01", head)]) for head in heads]
    xdmf.write_xml(tmp_path / "a.xdmf", xdmf.time_series("run", [0, 0.25], grids))
    times = [time.get("Value") for time in ElementTree.parse(tmp_path / "a.xdmf").iter("Time")]
    assert times == ["0.0", "0.25"]
    assert read_mesh(tmp_path / "a.xdmf").arrays["h "].values.tolist() == [6] * 15


def test_a_newer_format_is_refused(saved):
    with h5py.File(saved.with_suffix(".h5"), "r+") as file:
        del file["description"]
        file["description"] = np.frombuffer(b'{"format": 2}', np.uint8)
    with pytest.raises(InputError, match="newer rtfem"):
        read_mesh(saved)


def test_damaged_data_and_wrong_names_are_refused(saved):
    with pytest.raises(InputError, match=r"ends in \.xdmf"):
        write_mesh(read_mesh(saved), saved.with_suffix(".vtu"))
    with pytest.raises(InputError, match="original mesh"):
        read_mesh(saved, boundaries={"sea": "sea.vtu"})
    data = saved.with_suffix(".h5")
    data.write_bytes(data.read_bytes()[:5000])
    with pytest.raises(InputError, match=r"a\.h5 is damaged"):
        read_mesh(saved)


def test_a_regular_tetrahedron_has_quality_one(tmp_path):
    corners = [[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]
    mesh = read_mesh(save(tmp_path / "a.vtu", corners, {"tetra": [range(4)]}))
    assert shape_quality(mesh) == approx([1])


def test_dolfinx_meshes_that_cannot_be_used():
    comm, make = MPI.COMM_SELF, dolfinx.mesh
    in_space = basix.ufl.element("Lagrange", "triangle", 1, shape=(3,))
    square, other = (make.create_unit_square(comm, 1, 1) for _ in range(2))
    for arguments, words in (
        ([make.create_unit_square(comm, 1, 1, dtype=np.float32)], "single precision"),
        ([make.create_unit_cube(comm, 1, 1, 1, make.CellType.prism)], "prisms"),
        ([make.create_mesh(comm, [[0, 1, 2]], in_space, np.eye(3))], "gdim=2"),
        ([square, make.meshtags(other, 2, np.array([0], np.int32), 1)], "same mesh"),
        (["aquifer.msh"], "not a str"),
    ):
        with pytest.raises(InputError, match=words):
            mesh_from_dolfinx(*arguments)
