"""Small meshes for the tests, and ways to measure them."""

from collections import Counter
from dataclasses import replace

import basix
import meshio
import numpy as np
from pytest import approx
from scipy.spatial import ConvexHull

from rtfem.base.petsc import MPI
from rtfem.gis.naming import with_boundary, with_zone
from rtfem.mesh.box import box_mesh
from rtfem.mesh.distribute import MeshData, distribute
from rtfem.mesh.faces import whole_cells
from rtfem.mesh.gmsh_session import gmsh_session
from rtfem.mesh.mesh import MeshArray
from rtfem.mesh.quality import measure

CELL_DIMS = {"interval": 1, "triangle": 2, "quadrilateral": 2, "tetrahedron": 3, "hexahedron": 3}
SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], float)
HALVES = np.array([[0, 1, 2], [0, 2, 3]])

# Two fields of 2 by 1 and 1 by 1 with a river between them.
FIELDS = """
Point(1) = {0, 0, 0, 0.5}; Point(2) = {2, 0, 0, 0.5}; Point(3) = {3, 0, 0, 0.5};
Point(4) = {3, 1, 0, 0.5}; Point(5) = {2, 1, 0, 0.5}; Point(6) = {0, 1, 0, 0.5};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5};
Line(5) = {5, 6}; Line(6) = {6, 1}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {-4, -3, -2, 7}; Plane Surface(2) = {2};
"""
FIELD_GROUPS = """
Physical Surface("sand", 1) = {1}; Physical Surface("argile à silex", 2) = {2};
Physical Surface("all", 3) = {1, 2};
Physical Curve("rivière", 1) = {7}; Physical Curve(12) = {1, -2}; Physical Point("well", 5) = {5};
"""
FIELD_ZONES = {"sand": 2, "argile à silex": 1, "all": 3}
FIELD_BOUNDARIES = {"rivière": 1, "12": 3, "well": 1}
FIELD_BOUNDARIES |= {"outline": 8, "xmin": 1, "xmax": 1, "ymin": 3, "ymax": 3}


def save_by_gmsh(path, script, dim=2, after=None, **options):
    source = path.with_suffix(".geo")
    source.write_text(script + "\n", encoding="utf-8")
    with gmsh_session() as gmsh:
        gmsh.merge(str(source))
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(dim)
        if after:
            after(gmsh)
        gmsh.write(str(path))
    return path


def save(path, points, cells, **data):
    meshio.write(path, meshio.Mesh(np.array(points, float), cells, **data))
    return path


def _local_size(mesh, region):
    total = 0.0
    for corners in mesh.domain.geometry.x[mesh.corners(region)]:
        spokes = corners - corners[0]
        flat = spokes @ np.linalg.svd(spokes)[2][: region.dim].T
        if len(corners) == region.dim + 1:
            total += abs(np.linalg.det(flat[1:])) / (1, 1, 2, 6)[region.dim]
        else:
            total += ConvexHull(flat).volume
    return total


def sizes(mesh, regions):
    """The measures of regions whose entities are straight and convex, over all ranks."""
    local = np.array([_local_size(mesh, region) for region in regions.values()])
    return dict(zip(regions, mesh.comm.allreduce(local).tolist(), strict=True))


def assert_is_fields(mesh):
    assert sizes(mesh, mesh.zones) == approx(FIELD_ZONES)
    assert sizes(mesh, mesh.boundaries) == approx(FIELD_BOUNDARIES)
    assert len(mesh.zones["all"].cells) == mesh.owned_cells


def whole(mesh):
    return measure(mesh, whole_cells(mesh.dim, np.arange(mesh.owned_cells)))


def count(mesh, region):
    return mesh.comm.allreduce(len(region.cells))


def exterior_count(mesh):
    """From DOLFINx's numbering, in which an inner facet serves two cells and an outer one."""
    topology = mesh.domain.topology
    topology.create_entities(mesh.dim - 1)
    facets, cells = (topology.index_map(dim).size_global for dim in (mesh.dim - 1, mesh.dim))
    return 2 * facets - cells * len(basix.topology(mesh.cell_type)[-2])


def facet_uses(simplices):
    return Counter(frozenset(cell) - {corner} for cell in simplices.tolist() for corner in cell)


def midpoints(mesh):
    return mesh.domain.geometry.x[mesh.cell_nodes].mean(axis=1)


def named_box(cell_type, comm):
    """A box of 4 by 2 by 1 with overlapping zones, a boundary inside, and arrays."""
    dim = CELL_DIMS[cell_type]
    mesh = box_mesh([[0] * dim, [4, 2, 1][:dim]], [4, 2, 2][:dim], cell_type=cell_type, comm=comm)
    mesh = with_zone(mesh, "west <&> /é", lambda x: x[0] < 2)
    mesh = with_zone(mesh, "middle", lambda x: abs(x[0] - 2) < 1)
    mesh = with_boundary(mesh, "river", lambda x: x[0] == 2)
    arrays = {
        "head": MeshArray(mesh.domain.geometry.x @ [1.0, 2, 3], on_cells=False),
        'centre "/"': MeshArray(midpoints(mesh), on_cells=True),
    }
    return replace(mesh, arrays=arrays, crs='PROJCRS["Site grid",ID["none",1]]')


def named_box_sizes(cell_type):
    """The sizes of the zones and of the boundaries of `named_box`."""
    sides = [4, 2, 1][: CELL_DIMS[cell_type]]
    whole = np.prod(sides)
    pairs = zip("xyz", sides, strict=False)
    boundaries = {axis + end: whole / side for axis, side in pairs for end in ("min", "max")}
    boundaries["outline"] = sum(boundaries.values())
    return {"west <&> /é": whole / 2, "middle": whole / 2}, {**boundaries, "river": whole / 4}


def curved_box(cell_type, comm):
    """The unit box under x -> x + y²/2, which keeps its volume, in cells of second order."""
    dim, data = CELL_DIMS[cell_type], None
    if comm.rank == 0:
        box = box_mesh([[0] * dim, [1] * dim], 2, cell_type=cell_type, comm=MPI.COMM_SELF)
        nodes = basix.create_element(basix.ElementFamily.P, box.cell_type, 2).points
        places = box.push_forward(np.arange(box.owned_cells), nodes).reshape(-1, dim)
        points, cells = np.unique(places.round(12), axis=0, return_inverse=True)
        if dim > 1:
            points[:, 0] += points[:, 1] ** 2 / 2
        data = MeshData(points, cells.reshape(-1, len(nodes)), cell_type, 2, {}, box.boundaries)
    return distribute(comm, data)
