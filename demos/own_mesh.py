"""For FEniCS users: your own DOLFINx mesh, tags and UFL go in, and Functions come out.

mpirun -n 2 python demos/own_mesh.py
"""

from mpi4py import MPI  # isort: skip (MPI goes before DOLFINx)

import dolfinx
import numpy as np
import ufl

import rtfem

domain = dolfinx.mesh.create_box(MPI.COMM_WORLD, [[0, 0, -60], [2000, 1000, 0]], [24, 12, 6])
shore = dolfinx.mesh.locate_entities_boundary(domain, 2, lambda x: np.isclose(x[0], 0))
tags = dolfinx.mesh.meshtags(domain, 2, shore, 1)

# Conductivity falls with depth, and is ten times lower across the bedding than along it.
depth = -ufl.SpatialCoordinate(domain)[2]
conductivity = 20 * ufl.exp(-depth / 30) * ufl.as_vector([1, 1, 0.1])

result = rtfem.solve(
    rtfem.Model(
        rtfem.mesh_from_dolfinx(domain, facet_tags=tags, boundaries={"lake": 1}),
        rtfem.Aquifer(conductivity=conductivity, storage=1e-3),
        boundaries={"lake": rtfem.FixedHead(rtfem.Change(100, 101, ramp=90))},
    )
)
result.print_summary()
result.write_xdmf("own_mesh_results/fields.xdmf")

# A lake that rises by 1 m lifts the whole aquifer by 1 m.
lifted = dolfinx.fem.assemble_scalar(dolfinx.fem.form(result.head_change * ufl.dx))
assert np.isclose(domain.comm.allreduce(lifted), 2000 * 1000 * 60)
