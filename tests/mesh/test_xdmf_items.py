"""The ways in which XDMF stores an array."""

import h5py
import numpy as np
import pytest

from rtfem import InputError, box_mesh, read_mesh, write_mesh

POINTS = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0.0]]


def two_triangles(folder, item, cells="0 1 2 1 3 2", topology=""):
    (folder / "m.xdmf").write_text(
        f'<Xdmf><Domain><Grid><Topology TopologyType="Triangle" {topology}>'
        f'<DataItem Dimensions="2 3" NumberType="Int">{cells}</DataItem></Topology>'
        '<Geometry GeometryType="XY"><DataItem Dimensions="4 2">0 0 1 0 0 1 1 1</DataItem>'
        f'</Geometry><Attribute Name="T" Center="Cell">{item}</Attribute></Grid></Domain></Xdmf>'
    )
    return read_mesh(folder / "m.xdmf")


@pytest.mark.parametrize(
    ("stored", "attributes"),
    [
        (np.array([10, 20], ">f8"), 'Precision="8" Endian="Big"'),
        (np.array([10, 20], ">i4"), 'NumberType="Int" Endian="Big"'),
        (np.array([10, 20], "u1"), 'NumberType="UChar"'),
        (np.array([1, 2, 10, 20, 3], "<f8"), 'Precision="8" Endian="Little" Seek="16"'),
    ],
)
def test_binary_data(tmp_path, stored, attributes):
    stored.tofile(tmp_path / "a.bin")
    item = f'<DataItem Dimensions="2" Format="Binary" {attributes}>a.bin</DataItem>'
    assert sorted(two_triangles(tmp_path, item).arrays["T"].values) == [10, 20]


def test_a_hyperslab_and_nodes_counted_from_one(tmp_path):
    item = (
        '<DataItem ItemType="HyperSlab" Dimensions="2"><DataItem Dimensions="3 1">1 2 2</DataItem>'
        '<DataItem Dimensions="5" NumberType="Float">0 10 0 20 0</DataItem></DataItem>'
    )
    mesh = two_triangles(tmp_path, item, "1 2 3 2 4 3", 'BaseOffset="1"')
    assert sorted(mesh.arrays["T"].values) == [10, 20]
    with pytest.raises(InputError, match="DataItem of type Function"):
        two_triangles(tmp_path, item.replace("HyperSlab", "Function"))


def test_opengeosys_stacks_its_time_steps(tmp_path):
    with h5py.File(tmp_path / "o.h5", "w") as file:
        file["m/geometry"] = [POINTS] * 2
        file["m/topology"] = [[5, 0, 1, 3, 2]] * 2
        file["m/p"] = [[0.0] * 4, [1.0, 2, 3, 4]]

    def item(name, step, *shape):
        sizes, zeros, ones = " ".join(map(str, shape)), " 0" * len(shape), " 1" * len(shape)
        place = f"o.h5:/m/{name}|{step}{zeros}:1{ones}:1 {sizes}:2 {sizes}"
        return f'<DataItem Dimensions="{sizes}" Format="HDF">{place}</DataItem>'

    grids = "".join(
        f'<Grid><Geometry Type="XYZ">{item("geometry", step, 4, 3)}</Geometry>'
        f'<Topology Type="Mixed">{item("topology", step, 5)}</Topology>'
        f'<Attribute Center="Node" Name="p">{item("p", step, 4)}</Attribute></Grid>'
        for step in (0, 1)
    )
    text = f'<Xdmf><Domain><Grid GridType="Collection">{grids}</Grid></Domain></Xdmf>'
    (tmp_path / "o.xdmf").write_text(text)
    mesh = read_mesh(tmp_path / "o.xdmf")
    x, y, _ = mesh.domain.geometry.x.T
    assert (mesh.owned_cells, mesh.warnings) == (1, ())
    assert mesh.arrays["p"].values.tolist() == (1 + x + 2 * y).tolist()
    (tmp_path / "o.xdmf").write_text(text.replace("/m/p", "/m/q"))
    with pytest.raises(InputError, match="has no dataset '/m/q'"):
        read_mesh(tmp_path / "o.xdmf")


def test_a_mesh_whose_data_are_open_already(tmp_path):
    write_mesh(box_mesh([[0, 0], [1, 1]], 2), tmp_path / "m.xdmf")
    with h5py.File(tmp_path / "m.h5"):
        assert read_mesh(tmp_path / "m.xdmf").owned_cells == 8
