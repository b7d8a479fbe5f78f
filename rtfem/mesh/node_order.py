"""The order in which XDMF and VTK list the nodes of a cell."""

import dolfinx
import numpy as np

from rtfem.base.arrays import Ints, Mask
from rtfem.mesh.jacobian import lagrange, middle_determinants
from rtfem.mesh.mesh import Mesh


def node_order(cell_type: str, degree: int) -> Ints:
    """`cells[:, node_order(...)]` turns Basix order into that of XDMF and VTK."""
    count = lagrange(cell_type, degree).dim
    return np.argsort(dolfinx.cpp.io.perm_vtk(dolfinx.mesh.CellType[cell_type], count))


def mirror_order(cell_type: str, degree: int) -> Ints:
    """The Basix nodes of a cell in the order that gives it the other orientation."""
    nodes = lagrange(cell_type, degree).points
    mirrored = 1 - nodes if cell_type == "interval" else nodes[:, ::-1]
    return np.abs(mirrored[:, None] - nodes).sum(axis=2).argmin(axis=1)


def mirrored_cells(mesh: Mesh) -> Mask:
    """The owned cells whose volume ParaView would count as negative."""
    points, cells = mesh.domain.geometry.x[:, : mesh.dim], mesh.cell_nodes[: mesh.owned_cells]
    return middle_determinants(points, cells, mesh.shape_functions) < 0


def topology_rows(mesh: Mesh, nodes: Ints, degree: int) -> Ints:
    """The Basix-ordered `nodes` of the owned cells as XDMF wants them, with positive volumes."""
    order = node_order(mesh.cell_type.name, degree)
    rows, mirrored = nodes[:, order], mirrored_cells(mesh)
    rows[mirrored] = nodes[mirrored][:, mirror_order(mesh.cell_type.name, degree)[order]]
    return rows
