"""Algorithms on PETSc matrices and vectors. Nothing here knows how an aquifer is discretised."""

import rtfem.base.petsc  # noqa: F401
