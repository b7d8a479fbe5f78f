"""A model to its matrices and loads."""

import rtfem.mesh  # noqa: F401 - it loads DOLFINx
