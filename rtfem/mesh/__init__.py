"""Files, boxes and GIS layers to a distributed mesh with named regions."""

import rtfem.base.petsc  # noqa: F401
from rtfem.base.installation import load_dolfinx

load_dolfinx()
