"""Baseline: one steady solve, as the DOLFINx tutorials write it.

python benchmarks/plain_steady.py plan_250000 DIR
"""

import sys
from contextlib import suppress
from pathlib import Path

with suppress(ImportError):
    import dolfinx_solver  # noqa: F401  The wheel must load its MPI first.

import numpy as np
import ufl
from cases import Case, named
from dolfinx import fem, io, mesh
from dolfinx.fem.petsc import LinearProblem
from mpi4py import MPI

DIRECT = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
MULTIGRID = {"ksp_type": "cg", "pc_type": "gamg", "ksp_rtol": 1e-8}
RIVER, TOP = 1, 2


def tags(domain: mesh.Mesh, dim: int, marked: dict[int, np.ndarray]) -> mesh.MeshTags:
    entities = np.concatenate(list(marked.values()))
    values = np.repeat(list(marked), [len(part) for part in marked.values()]).astype(np.int32)
    order = np.argsort(entities)
    return mesh.meshtags(domain, dim, entities[order], values[order])


def steady_head(case: Case) -> fem.Function:
    create = mesh.create_rectangle if case.dim == 2 else mesh.create_box
    domain = create(MPI.COMM_WORLD, [np.zeros(case.dim), np.array(case.extent)], case.cells)
    space = fem.functionspace(domain, ("Lagrange", 1))

    def side(axis: int, level: float) -> np.ndarray:
        return mesh.locate_entities_boundary(
            domain, case.dim - 1, lambda x: np.isclose(x[axis], level)
        )

    def vertex(at: np.ndarray) -> np.ndarray:
        return mesh.locate_entities(
            domain, 0, lambda x: np.isclose(x[: case.dim].T, at).all(axis=1)
        )

    sides = {RIVER: side(1, 0)} | ({TOP: side(2, case.extent[2])} if case.dim == 3 else {})
    wells = {number: vertex(at) for number, (at, _) in enumerate(case.wells)}
    domain.topology.create_connectivity(0, case.dim)
    # These rules give rtfem's discrete problem: T at midpoints, and the river lumped.
    dx = ufl.Measure("dx", domain, metadata={"quadrature_degree": 1})
    ds = ufl.Measure(
        "ds",
        domain,
        subdomain_data=tags(domain, case.dim - 1, sides),
        metadata={"quadrature_rule": "vertex", "quadrature_degree": 1},
    )
    dP = ufl.Measure("dP", domain, subdomain_data=tags(domain, 0, wells))

    h, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    axes = dict(zip("xyz", ufl.SpatialCoordinate(domain), strict=False))
    conductivity = eval(case.conductivity, {"exp": ufl.exp, "sin": ufl.sin, "cos": ufl.cos, **axes})
    a = conductivity * ufl.dot(ufl.grad(h), ufl.grad(v)) * dx
    a += case.river_conductance * h * v * ds(RIVER)
    L = case.recharge * v * (dx if case.dim == 2 else ds(TOP))
    L += case.river_conductance * case.river_head * v * ds(RIVER)
    for number, (_, rate) in enumerate(case.wells):
        L += rate * v * dP(number)
    lake = fem.locate_dofs_topological(space, case.dim - 1, side(0, 0))

    problem = LinearProblem(
        a,
        L,
        bcs=[fem.dirichletbc(case.lake_head, lake, space)],
        petsc_options_prefix="steady_",
        petsc_options={
            **(DIRECT if case.dim == 2 else MULTIGRID),
            "ksp_error_if_not_converged": True,
        },
    )
    return problem.solve()


def main(name: str, out: str) -> None:
    head = steady_head(named(name))
    head.name = "steady_head"
    domain = head.function_space.mesh
    Path(out).mkdir(parents=True, exist_ok=True)
    with io.XDMFFile(domain.comm, Path(out, "fields.xdmf"), "w") as file:
        file.write_mesh(domain)
        file.write_function(head)


if __name__ == "__main__":
    main(*sys.argv[1:])
