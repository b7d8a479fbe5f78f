"""The trials of `rtfem doctor`. Each could crash or hang, so each gets a process of its own.

``python -m rtfem.cli.probes NAME`` prints what it found, or fails with the reason.
"""

import os
import sys
import tempfile
from collections.abc import Callable
from importlib import import_module

MARK = "rtfem-probe: "  # sets the answer apart from whatever the libraries print


def dolfinx() -> str:
    from rtfem.base.petsc import MPI

    import_module("rtfem.mesh")
    petsc = ".".join(map(str, import_module("petsc4py.PETSc").Sys.getVersion()))
    vendor, version = MPI.get_vendor()
    mpi = f"{vendor} {'.'.join(map(str, version))}"
    return f"{import_module('dolfinx').__version__}, on real PETSc {petsc} and {mpi}"


def one_petsc() -> str:
    import_module("rtfem.mesh")
    import_module("dolfinx.fem.petsc")
    import psutil

    # Other systems do not tell what a process has loaded.
    regions = psutil.Process().memory_maps() if psutil.LINUX else []
    loaded = sorted({region.path for region in regions if "/libpetsc" in region.path})
    if len(loaded) > 1:
        raise RuntimeError(f"{' and '.join(loaded)} are both loaded")
    return loaded[0] if loaded else "no second one is seen"


def mumps() -> str:
    from rtfem.base.petsc import MPI

    petsc = import_module("petsc4py.PETSc")
    matrix = petsc.Mat().createAIJ(4, nnz=1, comm=MPI.COMM_WORLD)
    for row in range(*matrix.getOwnershipRange()):
        matrix[row, row] = 2
    matrix.assemble()
    factor = petsc.PC().create(MPI.COMM_WORLD)
    factor.setOperators(matrix)
    factor.setType("cholesky")
    factor.setFactorSolverType("mumps")
    solution, load = matrix.createVecs()
    load.set(2)
    factor.apply(load, solution)
    if not abs(solution.sum() - 4) < 1e-12:
        raise RuntimeError("a trial system was solved wrongly")
    return "solves a trial system"


def ranks() -> str:
    from rtfem.base.petsc import MPI

    return str(MPI.COMM_WORLD.allreduce(1))


def forms() -> str:
    import rtfem
    from rtfem.fem.discretise import discretise

    with tempfile.TemporaryDirectory() as empty:
        os.environ["XDG_CACHE_HOME"] = empty  # or the cache would stand in for the compiler
        aquifer = rtfem.Aquifer(diffusivity=1, recharge=rtfem.Change(0, 1))
        mesh = rtfem.box_mesh([[0], [1]], 4)
        try:
            discretise(rtfem.Model(mesh, aquifer, boundaries={"xmin": rtfem.FixedHead(0)}), print)
        except rtfem.SolverError as error:
            raise error.__cause__ or error from None
    return "a trial form compiles and assembles"


def gmsh() -> str:
    module = import_module("gmsh")
    module.initialize([], readConfigFiles=False)
    module.model.occ.addDisk(0, 0, 0, 1, 1)
    module.model.occ.synchronize()
    module.model.mesh.generate(2)
    module.finalize()
    return f"{module.__version__} meshes a disc"


def gis() -> str:
    names = ("pyogrio", "pyproj", "rasterio", "shapely")
    versions = [f"{name} {import_module(name).__version__}" for name in names]
    # Each has a database of coordinate systems, which a stray PROJ_DATA can hide.
    import_module("pyproj").CRS.from_epsg(32633)
    import_module("rasterio.crs").CRS.from_epsg(32633)
    return ", ".join(versions)


def _answer(probe: Callable[[], str]) -> int:
    try:
        text, status = probe(), 0
    except Exception as error:
        text, status = str(error) or type(error).__name__, 1
    sys.stdout.write(f"\n{MARK}{' '.join(text.split())}\n")
    return status


if __name__ == "__main__":
    sys.exit(_answer(globals()[sys.argv[1]]))
