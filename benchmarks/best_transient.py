"""Baseline: the response-time map of the plan case by time stepping, on one rank.

python benchmarks/best_transient.py plan_250000 DIR

It takes every short cut that the case allows. By superposition it follows the change alone and
never finds the heads. It numbers no facets, keeps no history, and analyses the matrix once.
"""

import json
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path

with suppress(ImportError):
    import dolfinx_solver  # noqa: F401  The wheel must load its MPI first.

import dolfinx.fem.petsc
import numpy as np
import ufl
from cases import Case, named
from crossing import response_times
from dolfinx import fem, io, mesh
from mpi4py import MPI
from petsc4py import PETSc
from stepping import Schedule, stored_schedule


class Problem:
    """M h' + A h = load, with M lumped and one matrix that takes each shift in turn."""

    def __init__(self, case: Case) -> None:
        domain = mesh.create_rectangle(
            MPI.COMM_SELF, [(0, 0), case.extent], case.cells, ghost_mode=mesh.GhostMode.none
        )
        self.space = space = fem.functionspace(domain, ("Lagrange", 1))
        self.points = points = np.empty((case.node_count, 3))
        points[space.dofmap.list] = domain.geometry.x[domain.geometry.dofmaps[0]]
        x, y = points[:, 0], points[:, 1]
        lake = np.flatnonzero(np.isclose(x, 0)).astype(np.int32)

        h, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        dx = ufl.Measure("dx", domain, metadata={"quadrature_degree": 1})
        names = {"exp": ufl.exp, "sin": ufl.sin, "cos": ufl.cos}
        names["x"], names["y"] = ufl.SpatialCoordinate(domain)
        conduction = eval(case.conductivity, names) * ufl.dot(ufl.grad(h), ufl.grad(v)) * dx
        self._matrix = dolfinx.fem.petsc.assemble_matrix(
            fem.form(conduction), [fem.dirichletbc(0.0, lake, space)]
        )
        self._matrix.assemble()
        # As rtfem does: the zeros across right angles would fill in like any other entry.
        starts, columns, values = self._matrix.getValuesCSR()
        kept = values != 0
        starts = np.concatenate([[0], np.cumsum(kept)])[starts].astype(starts.dtype)
        entries = starts, columns[kept], values[kept]
        self._matrix = PETSc.Mat().createAIJ(self._matrix.size, csr=entries, comm=MPI.COMM_SELF)
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        self.mass = fem.assemble_vector(fem.form(eval(case.storage, names) * v * dx)).array.copy()
        self.mass[lake] = 0

        bank = np.isclose(y, 0) * np.where(np.isclose(x, case.extent[0]), 0.5, 1) * case.spacing[0]
        self._diagonal = self._matrix.getDiagonal().array + case.river_conductance * bank
        self.load = np.zeros(len(x))
        for at, rate in case.wells:
            self.load[np.argmin((x - at[0]) ** 2 + (y - at[1]) ** 2)] += rate

        self.counts: Counter[str] = Counter()
        self._shift: float | None = None
        self._solver = PETSc.KSP().create(domain.comm)
        self._solver.setOperators(self._matrix)
        self._solver.setType("preonly")
        self._solver.setErrorIfNotConverged(True)
        factor = self._solver.getPC()
        factor.setType("cholesky")
        factor.setFactorSolverType("mumps")
        factor.setFactorSetUpSolverType()
        factor.getFactorMatrix().setMumpsIcntl(7, 2)  # approximate minimum fill

    def solve(self, load: np.ndarray, shift: float = 0.0) -> np.ndarray:
        """(A + shift M)⁻¹ load."""
        if shift != self._shift:
            self._matrix.setDiagonal(_wrapped(self._diagonal + shift * self.mass))
            self._shift = shift
            self.counts["factorisations"] += 1
        solution = np.empty(len(load))
        self._solver.solve(_wrapped(load), _wrapped(solution))
        self.counts["solves"] += 1
        return solution

    def resolvent(self, tau: float, u: np.ndarray) -> np.ndarray:
        return self.solve(self.mass * u / tau, 1 / tau)

    def response_times(self, schedule: Schedule) -> np.ndarray:
        change = self.solve(self.load)
        return response_times(change, schedule.states(self.resolvent, change))


def _wrapped(values: np.ndarray) -> PETSc.Vec:
    return PETSc.Vec().createWithArray(values, comm=MPI.COMM_SELF)


def main(name: str, out: str) -> None:
    problem = Problem(named(name))
    times = fem.Function(problem.space, name="response_time")
    times.x.array[:] = problem.response_times(stored_schedule("transient"))
    Path(out).mkdir(parents=True, exist_ok=True)
    with io.XDMFFile(MPI.COMM_SELF, Path(out, "fields.xdmf"), "w") as file:
        file.write_mesh(problem.space.mesh)
        file.write_function(times)
    Path(out, "summary.json").write_text(json.dumps(problem.counts))


if __name__ == "__main__":
    main(*sys.argv[1:])
