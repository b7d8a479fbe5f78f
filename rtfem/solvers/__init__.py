"""Algorithms on PETSc matrices and vectors. Nothing here knows a mesh."""

import rtfem.base.petsc  # noqa: F401
