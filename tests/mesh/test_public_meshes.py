import numpy as np
import pytest
from mesh_samples import count, exterior_count, sizes
from pytest import approx

from rtfem import InputError
from rtfem.mesh.faces import whole_cells
from rtfem.mesh.quality import measure
from rtfem.mesh.read import read_mesh

# Counts are the files' own; sizes are those of the shapes that the files were made from.
MESHES = {
    "geolayers_2d.msh": ("triangle", 2520, approx(120_000 * 7500)),
    "geoterrain_3d.msh": ("tetrahedron", 19_507, approx(0.5, rel=0.01)),
    "mesh2d_p1_v2.msh": ("triangle", 138, approx(2)),
    "mesh2d_p1_v4.msh": ("triangle", 134, approx(2)),
    "mesh2d_p2_v2.msh": ("triangle", 138, approx(2)),
    "mesh2d_p2_v4.msh": ("triangle", 134, approx(2)),
    "mesh3d_p1_v2.msh": ("tetrahedron", 1506, approx(2)),
    "test_2.2_bin.msh": ("quadrilateral", 2, approx(2)),
    "test_4.1_bin.msh": ("quadrilateral", 2, approx(2)),
    "internal.msh": ("triangle", 274, approx(1)),
    "mixedtriquad.msh": ("triangle", 16 + 2 * 36, approx(np.pi / 8, rel=0.02)),
    "quadratic_quad.msh": ("quadrilateral", 237, approx(np.pi / 4, rel=1e-4)),
    "quadratic_tri.msh": ("triangle", 119, approx(np.pi / 4, rel=1e-4)),
    "quadratic_sphere_tet.msh": ("tetrahedron", 722, approx(np.pi / 6, rel=1e-3)),
    "cubed-cube.msh": ("hexahedron", 216, approx(1000)),
    "cube_mixed.msh": ("tetrahedron", 106 + 2 * 4 + 3 * 28, approx(2)),
    "quarter_circle_r_1.vtu": ("triangle", 248, approx(5 * np.sin(np.pi / 20))),
    "bhe_mesh.vtu": ("tetrahedron", 3 * 23_220, approx(75 * 75 * 140.5)),
    "line_1_time_dep_dirichlet.vtu": ("interval", 10, approx(1)),
    "2layers_model.vtu": ("hexahedron", 32, approx(40 * 40 * 20)),
}


@pytest.fixture
def find(public_data):
    return lambda name: next(public_data.glob(f"meshes/*/{name}"))


@pytest.mark.parametrize("name", MESHES)
def test_cells_size_and_edge(find, name):
    mesh = read_mesh(find(name))
    size = measure(mesh, whole_cells(mesh.dim, np.arange(mesh.owned_cells)))
    assert (mesh.cell_type.name, mesh.owned_cells, size) == MESHES[name]
    assert count(mesh, mesh.boundaries["outline"]) == exterior_count(mesh)
    assert mesh.warnings == ()


@pytest.mark.parametrize("name", [name for name in MESHES if "_v" in name])
def test_overlapping_groups(find, name):
    mesh = read_mesh(find(name))
    expected = {"neumann": 2, "dirichlet": 4, "extra": 2, "iface": 1, "midpoint": 1, "left": 1}
    assert sizes(mesh, {name: mesh.boundary(name) for name in expected}) == approx(expected)


def test_prisms_with_boundary_files(find):
    endings = {"top": "topsf", "bottom": "bottomsf", "back": "Back_inflowsf"}
    files = {name: find(f"bhe_mesh_{ending}.vtu") for name, ending in endings.items()}
    mesh = read_mesh(find("bhe_mesh.vtu"), boundaries=files)
    areas = sizes(mesh, {name: mesh.boundaries[name] for name in files})
    assert areas == approx({"top": 75 * 75, "bottom": 75 * 75, "back": 75 * 30})
    assert (list(mesh.zones), count(mesh, mesh.boundaries["2"])) == (["0", "1"], 31)
    assert mesh.warnings == ()


def test_a_point_and_an_arc_from_files(find):
    files = {end: find(f"quarter_circle_r_1_{end}.vtu") for end in ("center_point", "circle_line")}
    mesh = read_mesh(find("quarter_circle_r_1.vtu"), boundaries=files)
    well, arc = (mesh.domain.geometry.x[mesh.corners(mesh.boundaries[name])] for name in files)
    assert well.tolist() == [[[0, 0, 0]]]
    # Ten chords, each of two lines.
    radii = np.sort(np.linalg.norm(arc, axis=2), axis=1)
    assert radii == approx(np.tile([np.cos(np.pi / 40), 1], (20, 1)))


def test_feflow(find):
    assert read_mesh(find("2layers_model.vtu")).arrays["P_CONDX"].values == approx([8.64] * 32)
    with pytest.raises(InputError, match=r"Export.*VTU"):
        read_mesh(find("2layers_model.fem"))
