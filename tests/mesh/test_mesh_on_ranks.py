"""Checks that hold on any number of ranks. Run as a script, this file makes those named."""

import errno
import resource
import sys
from dataclasses import replace
from pathlib import Path

import launch
import pytest
from mesh_samples import (
    CELL_DIMS,
    FIELD_BOUNDARIES,
    FIELD_GROUPS,
    FIELD_ZONES,
    FIELDS,
    HALVES,
    SQUARE,
    count,
    curved_box,
    exterior_count,
    midpoints,
    named_box,
    named_box_sizes,
    save,
    save_by_gmsh,
    sizes,
)
from pytest import approx

from rtfem import InputError
from rtfem.base.expression import Expression
from rtfem.base.hdf5 import Hdf5Writer
from rtfem.base.parallel import from_root
from rtfem.base.petsc import MPI
from rtfem.gis.naming import with_boundary, with_zone
from rtfem.mesh.adopt import mesh_from_dolfinx
from rtfem.mesh.box import box_mesh
from rtfem.mesh.faces import whole_cells
from rtfem.mesh.formats.native import write_mesh
from rtfem.mesh.gmsh_session import gmsh_session
from rtfem.mesh.locate import locate
from rtfem.mesh.mesh import MeshArray
from rtfem.mesh.quality import describe, measure
from rtfem.mesh.read import read_mesh
from rtfem.mesh.refine import refine

# DOLFINx loads only after rtfem has started MPI.
# isort: split
import basix
import dolfinx
import numpy as np
import ufl


def assert_is_named_box(mesh, cell_type):
    zones, boundaries = named_box_sizes(cell_type)
    assert sizes(mesh, mesh.zones) == approx(zones)
    assert sizes(mesh, mesh.boundaries) == approx(boundaries)
    for name, level in (("xmin", 0), ("river", 2), ("xmax", 4)):
        assert (mesh.domain.geometry.x[mesh.corners(mesh.boundaries[name]), 0] == level).all()
    assert (abs(midpoints(mesh)[mesh.zones["middle"].cells, 0] - 2) < 1).all()
    assert mesh.arrays["head"].values == approx(mesh.domain.geometry.x @ [1, 2, 3])
    assert "Site grid" in mesh.crs


def check_boxes(comm, folder):
    for cell_type in CELL_DIMS:
        mesh = named_box(cell_type, comm)
        assert_is_named_box(mesh, cell_type)
        names = mesh.boundaries.keys() - {"river", "outline"}
        sides = sum(count(mesh, mesh.boundaries[name]) for name in sorted(names))
        assert sides == count(mesh, mesh.boundaries["outline"]) == exterior_count(mesh)
    for corners, cells in (([[0, 0], [1, 0]], 2), ([0, 1], 0), ([[0, 0], [1, 1]], 10**7)):
        with pytest.raises(InputError, match=r"mesh\.(box|cells)"):
            box_mesh(corners, cells, comm=comm)


def check_locating(comm, folder):
    for cell_type, dim in CELL_DIMS.items():
        mesh = curved_box(cell_type, comm)
        square = np.random.default_rng(2).integers(-1, 10, (60, dim)) / 8  # many on cells' edges
        points = square.copy()
        points[:, 0] += square[:, 1] ** 2 / 2 if dim > 1 else 0
        found = locate(mesh, points)
        inside = ((square >= 0) & (square <= 1)).all(axis=1)
        assert found.inside.tolist() == inside.tolist()
        assert sorted(comm.allreduce(found.indices.tolist())) == np.flatnonzero(inside).tolist()
        for index, cell, reference in zip(found.indices, found.cells, found.reference, strict=True):
            assert mesh.push_forward(np.array([cell]), reference[None])[0, 0] == approx(
                points[index]
            )


def check_selection(comm, folder):
    mesh = box_mesh([[0, 0], [4, 2]], [4, 2], cell_type="quadrilateral", comm=comm)

    def length(text, **options):
        chosen = with_boundary(mesh, "a", Expression(text), **options)
        return sizes(chosen, chosen.boundaries)["a"]

    assert [length(f"x == {x}") for x in range(5)] == approx([2] * 5)
    assert (length("x <= 1"), length("x <= 1", inside=True), length("1")) == approx((4, 7, 12))
    with pytest.raises(InputError, match=r"'x == 0.5'.*x from 0 to 4, y from 0 to 2"):
        length("x == 0.5")
    with pytest.raises(InputError, match=r"zone\.a.*x from 0 to 4"):
        with_zone(mesh, "a", Expression("sqrt(x - 9)"))
    with pytest.raises(InputError, match="one value for each point"):
        with_zone(mesh, "a", lambda x: x < 1)
    square = box_mesh([[0, 0], [3, 3]], 3, comm=comm)
    with pytest.raises(InputError, match="whole cells"):
        with_boundary(square, "a", Expression("0 < x < 3 and 0 < y < 3"))
    section = with_zone(replace(mesh, axes=(0, 2)), "deep", Expression("z < 1 and y == 0"))
    assert sizes(section, section.zones) == approx({"deep": 4})


def check_reading(comm, folder):
    path = from_root(comm, lambda: save_by_gmsh(folder / "a.msh", FIELDS + FIELD_GROUPS))
    for file in (path, path.with_suffix(".geo")):
        mesh = read_mesh(file, comm=comm)
        assert sizes(mesh, mesh.zones) == approx(FIELD_ZONES)
        assert sizes(mesh, mesh.boundaries) == approx(FIELD_BOUNDARIES)
        assert mesh.owned_cells > 0
    with pytest.raises(InputError, match="does not exist"):
        read_mesh(folder / "none.msh", comm=comm)
    flat = from_root(comm, lambda: save(folder / "a.vtu", SQUARE, {"triangle": [[0, 1, 1]]}))
    with pytest.raises(InputError, match="has no area"):
        read_mesh(flat, comm=comm)


def check_fewer_cells_than_ranks(comm, folder):
    data = {"point_data": {"p": SQUARE}, "cell_data": {"c": [SQUARE[HALVES].mean(axis=1)]}}
    path = from_root(comm, lambda: save(folder / "a.vtu", SQUARE, {"triangle": HALVES}, **data))
    write_mesh(read_mesh(path, comm=comm), folder / "a.xdmf")
    mesh = read_mesh(folder / "a.xdmf", comm=comm)
    assert mesh.arrays["c"].values == approx(midpoints(mesh))
    fine = refine(with_boundary(mesh, "cut", Expression("x == y"))).mesh
    assert fine.arrays["p"].values == approx(fine.domain.geometry.x)
    assert "cut      1D, 2 lines, length 1.41421" in describe(fine)


def check_saving(comm, folder):
    path = folder / "nöt: yet" / "a: b.xdmf"
    for cell_type in CELL_DIMS:
        write_mesh(named_box(cell_type, comm), path)
        for readers in (comm, MPI.COMM_SELF):
            mesh = read_mesh(path, comm=readers)
            assert_is_named_box(mesh, cell_type)
            assert mesh.arrays['centre "/"'].values == approx(midpoints(mesh))
        curved = curved_box(cell_type, comm)
        write_mesh(replace(curved, axes=(0, 1, 2)[-curved.dim :], offset=(7.0, 0, 0)), path)
        mesh = read_mesh(path, comm=comm)
        assert (mesh.axes, mesh.offset[0]) == ((0, 1, 2)[-curved.dim :], 7)
        assert measure(mesh, whole_cells(mesh.dim, np.arange(mesh.owned_cells))) == approx(1)
        comm.barrier()


def check_full_disk(comm, folder):
    path = folder / "a.xdmf"
    write_mesh(named_box("triangle", comm), path)
    large = box_mesh([[0, 0], [1, 1]], 60, comm=comm)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    for room in (10, 3000, 200_000):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            with pytest.raises(OSError) as caught:
                write_mesh(large, path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert caught.value.errno == errno.EFBIG
    assert_is_named_box(read_mesh(path, comm=comm), "triangle")
    assert sorted(file.name for file in folder.iterdir()) == ["a.h5", "a.xdmf"]
    with pytest.raises(FileNotFoundError), Hdf5Writer(comm, folder / "none" / "a.h5"):
        pass


def check_refinement(comm, folder):
    for cell_type, dim in CELL_DIMS.items():
        coarse = named_box(cell_type, comm)
        refinement = refine(coarse)
        fine = refinement.mesh
        assert_is_named_box(fine, cell_type)
        assert fine.owned_cells == 2**dim * coarse.owned_cells
        assert exterior_count(fine) == 2 ** (dim - 1) * exterior_count(coarse)
        parents = fine.arrays['centre "/"'].values[refinement.child_cells]
        assert parents == approx(
            midpoints(coarse)[: coarse.owned_cells, None].repeat(2**dim, axis=1)
        )

        coarse = curved_box(cell_type, comm)
        refinement = refine(coarse)
        nodes = basix.create_element(basix.ElementFamily.P, coarse.cell_type, 2).points
        points = np.vstack([nodes, np.random.default_rng(3).dirichlet(np.ones(dim + 1), 9)[:, 1:]])
        cells, within = refinement.children(points)
        assert within.min() >= -1e-12 and within.max() <= 1 + 1e-12
        expected = coarse.push_forward(np.arange(coarse.owned_cells), points)
        for index, reference in enumerate(within):
            found = refinement.mesh.push_forward(cells[:, index], reference[None])[:, 0]
            assert found == approx(expected[:, index])


def check_own_facet_integrals(comm, folder):
    """The same as on one rank, where DOLFINx needs no ghost cells."""

    def integrals(domain):
        x = ufl.SpatialCoordinate(domain)
        forms = [ufl.inner(x, x) * ufl.ds(domain), ufl.avg(ufl.inner(x, x)) * ufl.dS(domain)]
        parts = [dolfinx.fem.assemble_scalar(dolfinx.fem.form(form)) for form in forms]
        return [domain.comm.allreduce(part) for part in parts]

    shapes = [(named_box, "interval"), (named_box, "tetrahedron"), (curved_box, "triangle")]
    for make, cell_type in shapes:
        alone = from_root(comm, lambda: integrals(make(cell_type, MPI.COMM_SELF).domain))  # noqa: B023
        assert integrals(make(cell_type, comm).domain) == approx(alone)


def tagged(domain, dim, conditions, owned_only=False):
    found = {n: dolfinx.mesh.locate_entities(domain, dim, where) for n, where in conditions.items()}
    entities = np.concatenate(list(found.values()))
    values = np.repeat(list(found), [len(part) for part in found.values()]).astype(np.int32)
    order = np.argsort(entities)
    if owned_only:
        order = order[entities[order] < domain.topology.index_map(dim).size_local]
    return dolfinx.mesh.meshtags(domain, dim, entities[order], values[order])


def check_adoption(comm, folder):
    for ghosts, cell_type in (("none", "tetrahedron"), ("shared_facet", "hexahedron")):
        kind, mode = dolfinx.mesh.CellType[cell_type], getattr(dolfinx.mesh.GhostMode, ghosts)
        domain = dolfinx.mesh.create_unit_cube(comm, 4, 2, 2, kind, ghost_mode=mode)
        cells = tagged(domain, 3, {1: lambda x: x[0] <= 0.25, 2: lambda x: x[0] >= 0.5})
        faces = tagged(domain, 2, {1: lambda x: x[0] == 0.5, 0: lambda x: x[2] == 0}, True)
        lines = tagged(domain, 1, {0: lambda x: (x[1] == 0.5) & (x[2] == 0.5)})
        points = tagged(domain, 0, {1: lambda x: (x == 0.5).all(axis=0)}, True)
        names = {"zones": {"clay": 1}, "boundaries": {"fault": 1, "well": (0, 1)}}
        mesh = mesh_from_dolfinx(domain, cells, [faces, lines, points], **names)
        expected = {"fault": 1, "well": 1, "0": 1, "0_lines": 1, "outline": 6}
        expected |= {axis + end: 1 for axis in "xyz" for end in ("min", "max")}
        head = MeshArray(domain.geometry.x[:, 0].copy(), on_cells=False)
        write_mesh(replace(mesh, arrays={"head": head}), folder / "a.xdmf")
        for each in (mesh, refine(mesh).mesh, read_mesh(folder / "a.xdmf", comm=comm)):
            assert sizes(each, each.zones) == approx({"clay": 0.25, "2": 0.5})
            assert sizes(each, each.boundaries) == approx(expected)
            assert all((r.cells < each.owned_cells).all() for r in each.boundaries.values())
        with pytest.raises(InputError, match=r"nothing is tagged 5\. The tags have 1, 2"):
            mesh_from_dolfinx(domain, cells, zones={"sand": 5})


def check_gmsh_mesh_data(comm, folder):
    groups = """Physical Surface("sand", 1) = {1}; Physical Surface(2) = {2};
        Physical Curve("river", 1) = {7}; Physical Point("well", 1) = {5};"""
    path = from_root(comm, lambda: save_by_gmsh(folder / "a.msh", FIELDS + groups))
    with gmsh_session() as gmsh:
        gmsh.merge(str(path))
        mesh = mesh_from_dolfinx(dolfinx.io.gmsh.model_to_mesh(gmsh.model, comm, 0, gdim=2))
    assert sizes(mesh, mesh.zones) == approx({"sand": 2, "2": 1})
    assert [sizes(mesh, mesh.boundaries)[name] for name in ("river", "well")] == approx([1, 1])


def check_description(comm, folder):
    words = " ".join(describe(named_box("hexahedron", comm)).split())
    for fact in (
        "Cells 16 hexahedra in 3D Nodes 45 Extent x from 0 to 4, y from 0 to 2, z from 0 to 1",
        "Volume 8 Coordinates Site grid Cell size 1 to 1",
        f"worst {3 * 0.5 ** (2 / 3) / 2.25:.3g} at (",
        "middle 3D, 8 cells, volume 4",
        "river 2D, 4 faces, area 2",
        "head on nodes, 0 to 11",
        "on cells, 3 components",
    ):
        assert fact in words


CHECKS = [check for name, check in globals().items() if name.startswith("check_")]


# A limit on file sizes would hit pytest's own files too.
@pytest.mark.parametrize("check", [check for check in CHECKS if check is not check_full_disk])
def test_on_one_rank(check, tmp_path):
    check(MPI.COMM_SELF, tmp_path)


# With more ranks than cores every message is slow, so three ranks make only what two cannot:
# uneven cuts, a rank between two others, and a rank without cells.
@pytest.mark.parametrize(
    ("ranks", "checks"),
    [
        (2, CHECKS),
        (
            3,
            [
                check_selection,
                check_reading,
                check_fewer_cells_than_ranks,
                check_own_facet_integrals,
            ],
        ),
    ],
)
def test_on_several_ranks(ranks, checks, tmp_path):
    names = [check.__name__ for check in checks]
    run = launch.python(__file__, tmp_path, *names, ranks=ranks)
    assert (run.stdout.split(), run.stderr) == (names, "")


if __name__ == "__main__":
    for name in sys.argv[2:]:
        folder = Path(sys.argv[1], name)
        folder.mkdir(exist_ok=True)
        globals()[name](MPI.COMM_WORLD, folder)
        if MPI.COMM_WORLD.rank == 0:
            print(name)
