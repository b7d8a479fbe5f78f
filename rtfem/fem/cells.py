"""Assembles the forms over the cells, from arrays of sampled coefficients."""

from functools import cached_property
from typing import Any

import basix
import basix.ufl
import dolfinx
import dolfinx.fem.petsc
import numpy as np
import ufl

from rtfem.base.arrays import Floats
from rtfem.base.petsc import PETSc
from rtfem.fem import forms
from rtfem.fem.compile import compile_form
from rtfem.fem.space import Space

_QUADRATIC_RULE = 4


class CellIntegrals:
    """Coefficients have the shape (owned cells, len(reference), …).

    Degree 1 takes them at each cell's midpoint and lumps its masses, as Carr and Simpson's
    finite volumes do. Degree 2 takes them at every quadrature point, to keep its order.
    """

    def __init__(self, space: Space) -> None:
        self.space = space
        self.lumped = space.degree == 1
        cell_type = space.mesh.cell_type
        if self.lumped:
            self.reference = basix.geometry(cell_type).mean(axis=0, keepdims=True)
            affine = space.is_simplex and space.mesh.shape_functions.degree == 1
            rule = 1 if affine else 2
        else:
            rule = _QUADRATIC_RULE
            self.reference = basix.make_quadrature(cell_type, rule)[0]
        self._dx = ufl.Measure("dx", space.mesh.domain, metadata={"quadrature_degree": rule})
        self._h, self._v = ufl.TrialFunction(space.functions), ufl.TestFunction(space.functions)

    def _coefficient(self, shape: tuple[int, ...]) -> Any:
        mesh = self.space.mesh
        if self.lumped:
            element = basix.ufl.element("DG", mesh.cell_type, 0, shape=shape or None)
        else:
            element = basix.ufl.quadrature_element(mesh.cell_type, shape, degree=_QUADRATIC_RULE)
        return dolfinx.fem.Function(dolfinx.fem.functionspace(mesh.domain, element))

    @cached_property
    def _scalar(self) -> Any:
        return self._coefficient(())

    @cached_property
    def _load_form(self) -> Any:
        return compile_form(forms.load(self._scalar, self._v, self._dx), self.space.comm)

    def _packed(self, values: Floats) -> dict[Any, Floats]:
        """The samples are already laid out as the assembler packs a lone coefficient."""
        width = int(np.prod(values.shape[1:]))
        rows = np.ascontiguousarray(values, dtype=float).reshape(len(values), width)
        return {(dolfinx.fem.IntegralType.cell, 0): rows}

    def _matrix(self, form: Any, values: Floats) -> PETSc.Mat:
        compiled = compile_form(form, self.space.comm)
        matrix = dolfinx.fem.petsc.assemble_matrix(compiled, coeffs=self._packed(values))
        matrix.assemble()
        return matrix

    def conduction(self, transmissivity: Floats) -> PETSc.Mat:
        shape = transmissivity.shape[2:]
        coefficient = self._coefficient(shape) if shape else self._scalar
        form = forms.conduction(coefficient, self._h, self._v, self._dx)
        return self._matrix(form, transmissivity)

    def load(self, source: Floats) -> Floats:
        vector = dolfinx.fem.assemble_vector(self._load_form, coeffs=self._packed(source))
        return self.space.owned_sum(vector)

    def mass(self, density: Floats) -> PETSc.Mat:
        if self.lumped:
            return PETSc.Mat().createDiagonal(self.vector(self.load(density)))
        return self._matrix(forms.mass(self._scalar, self._h, self._v, self._dx), density)

    def add_mass(self, matrix: PETSc.Mat, density: Floats) -> None:
        if self.lumped:
            matrix.setDiagonal(self.vector(self.load(density)), PETSc.InsertMode.ADD_VALUES)
        else:
            matrix.axpy(1.0, self.mass(density), PETSc.Mat.Structure.SAME_NONZERO_PATTERN)

    def vector(self, values: Floats) -> PETSc.Vec:
        vector = PETSc.Vec().createMPI((len(values), None), comm=self.space.comm)
        vector.array[:] = values
        return vector

    @cached_property
    def node_volumes(self) -> Floats:
        """The part of the mesh that each node stands for. All are positive."""
        ones = np.ones((self.space.mesh.owned_cells, len(self.reference)))
        if self.lumped:
            return self.load(ones)
        # A quadratic corner function integrates to zero or less, but its square does not.
        diagonal = self.mass(ones).getDiagonal()
        return diagonal.array * self.space.comm.allreduce(self.load(ones).sum()) / diagonal.sum()
