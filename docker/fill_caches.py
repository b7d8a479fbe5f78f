"""Compiles the usual forms and lists the fonts, so that a new container starts at once."""

import tempfile
import warnings
from dataclasses import replace
from itertools import product

import numpy as np

import rtfem

DIMENSIONS = {"interval": 1, "triangle": 2, "quadrilateral": 2, "tetrahedron": 3, "hexahedron": 3}


def transmissivities(dim: int) -> list[object]:
    """A scalar, principal values and a full matrix: each has a form of its own."""
    principal = np.arange(1.0, dim + 1)
    return [1.0, principal.tolist(), (np.diag(principal) + 0.1).tolist()]


def main() -> None:
    warnings.simplefilter("ignore", rtfem.ResultWarning)  # the meshes are coarse on purpose
    for (cell_type, dim), degree in product(DIMENSIONS.items(), (1, 2)):
        mesh = rtfem.box_mesh([[0] * dim, [1] * dim], 3, cell_type=cell_type)
        for transmissivity in transmissivities(dim):
            aquifer = rtfem.Aquifer(
                transmissivity=transmissivity, storage=1, leakance=1, recharge=rtfem.Change(0, 1)
            )
            boundaries = {"xmin": rtfem.FixedHead(0)}
            result = rtfem.solve(rtfem.Model(mesh, aquifer, boundaries=boundaries, degree=degree))
        if dim < 3:  # one form serves every conductivity, and linearising takes its Jacobian too
            aquifer = replace(
                aquifer, transmissivity=None, conductivity=1, bottom=-9, water_table=True
            )
            model = rtfem.Model(mesh, aquifer, boundaries=boundaries, degree=degree)
            rtfem.solve(model, linearise=True)
        print(f"compiled: {cell_type}, degree {degree}")
    with tempfile.TemporaryDirectory() as folder:
        result.write(folder)  # the report's figures make matplotlib list its fonts


if __name__ == "__main__":
    main()
