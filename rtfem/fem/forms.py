"""The variational forms of  S ∂h/∂t = ∇·(T ∇h) + R − leakance (h − leakage_head).

With test function v, the weak form is

    mass(S)[∂h/∂t] + conduction(T)[h] + mass(leakance)[h] = load(R + leakance · leakage_head)

plus the terms on faces, lines and points, which `regions.py` integrates. Every coefficient is
an array of samples, so the forms depend on no value and each is compiled only once.
"""

from typing import Any

import ufl


def conduction(transmissivity: Any, h: Any, v: Any, dx: Any) -> Any:
    """∫ ∇v · T ∇h, where T is a scalar, its principal values along the axes, or a matrix."""
    if len(transmissivity.ufl_shape) == 1:
        transmissivity = ufl.diag(transmissivity)
    return ufl.inner(transmissivity * ufl.grad(h), ufl.grad(v)) * dx


def mass(density: Any, h: Any, v: Any, dx: Any) -> Any:
    """∫ density h v, for storage and for leakage."""
    return density * h * v * dx


def load(source: Any, v: Any, dx: Any) -> Any:
    """∫ source v. Of a density, this is the lumped mass."""
    return source * v * dx
