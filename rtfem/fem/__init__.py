"""A model to its matrices and loads."""

import rtfem.base.fenics  # noqa: F401
