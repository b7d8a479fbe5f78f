"""Files, boxes and GIS layers to a distributed mesh with named regions."""

import rtfem.base.fenics  # noqa: F401
