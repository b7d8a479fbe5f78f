"""The variational forms of  S ∂h/∂t = ∇·(T ∇h) + R − leakance (h − leakage_head).

With test function v, the weak form is

    mass(S)[∂h/∂t] + conduction(T)[h] + mass(leakance)[h] = load(R + leakance · leakage_head)

plus the terms on faces, lines and points, which `regions.py` integrates. Every coefficient is
an array of samples, so the forms depend on no value and each is compiled only once.

Under a water table T = K b, with the saturated thickness b = clip(h − bottom, 0, top − bottom).
Conduction is then a residual that is not linear in h, and UFL derives its Jacobian.
"""

from itertools import combinations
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


def saturated_conduction(
    conductivity: Any, bottom: Any, full: Any, least: Any, h: Any, v: Any, dx: Any
) -> Any:
    """∫ b ∇v · K ∇h for degree 2, where b = h − bottom stays between `least` and `full`."""
    thickness = ufl.max_value(ufl.min_value(h - bottom, full), least)
    return thickness * ufl.inner(conductivity * ufl.grad(h), ufl.grad(v)) * dx


def edge_conduction(
    coupling: Any,
    bottom: Any,
    full: Any,
    floor: Any,
    film: Any,
    sense: Any,
    h: Any,
    v: Any,
    dx: Any,
) -> Any:
    """∫ b ∇v · K ∇h for degree 1, with b taken edge by edge:  Σ c_ij b_ij (h_i − h_j)(v_i − v_j).

    `dx` has one point in each simplex of a cell: at the corner from which its edges start,
    each with or against a reference axis as the `sense` is 1 or −1.
    `coupling` holds each edge's c_ij = −∫ ∇φ_i · K ∇φ_j. `bottom` and the `full` thickness are the
    cell's at each corner, and `floor` is the lowest bottom that any cell has there.

    Dry ground would leave the Jacobian singular, so thickness also spreads as if through a
    `film`. A head that an iteration or a time step leaves below the floor is drawn back up.
    """
    domain = dx.ufl_domain()
    heads, tests = _at_corners(h, sense, domain), _at_corners(v, sense, domain)
    wet = [
        ufl.conditional(ufl.ge(head, z), head - z, 0) for head, z in zip(heads, bottom, strict=True)
    ]
    deficit = [
        ufl.conditional(ufl.lt(head, z), head - z, 0) for head, z in zip(heads, floor, strict=True)
    ]
    thickness = [ufl.min_value(height, most) for height, most in zip(wet, full, strict=True)]
    total = 0
    for c, (i, j) in zip(coupling, combinations(range(len(heads)), 2), strict=True):
        slope = bottom[i] - bottom[j]
        drop = slope + wet[i] - wet[j]
        forward = ufl.ge(drop, 0)
        upper = ufl.conditional(forward, thickness[i], thickness[j])
        lower = ufl.conditional(forward, thickness[j], thickness[i])
        fall = ufl.conditional(forward, drop, -drop)
        along = (
            drop * _edge_thickness(upper, lower, fall)
            + slope * ufl.conditional(ufl.gt(slope, 0), deficit[i], deficit[j])
            + film * (wet[i] + deficit[i] - wet[j] - deficit[j])
        )
        against = drop * _fading_thickness(upper, lower, fall)
        total += c * ufl.conditional(ufl.ge(c, 0), along, against) * (tests[i] - tests[j])
    return total / abs(ufl.JacobianDeterminant(domain)) * dx


def _at_corners(function: Any, sense: Any, domain: Any) -> list[Any]:
    """Its value at the corner of a cell where it is evaluated, and at the far ends of the edges."""
    slopes = ufl.Jacobian(domain).T * ufl.grad(function)
    return [function, *(function + sense[axis] * slopes[axis] for axis in range(len(slopes)))]


def _share(thickness: Any, fall: Any) -> Any:
    """1 while the head falls by less than the thickness, and r (2 − r) of their ratio beyond."""
    ratio = thickness / ufl.max_value(fall, 1e-100)
    return ufl.conditional(ufl.ge(thickness, fall), 1, ratio * (2 - ratio))


def _edge_thickness(upper: Any, lower: Any, fall: Any) -> Any:
    """The mean where the aquifer is wet, which is exact on a level bottom and of second order.

    Where a thin sheet runs down a slope it tends to the upstream thickness. So dry ground gives
    no water, and the flow grows with the upper head and shrinks with the lower one everywhere.
    """
    return upper + (lower - upper) * _share(upper, fall) / 2


def _fading_thickness(upper: Any, lower: Any, fall: Any) -> Any:
    """An obtuse angle or anisotropy makes an edge carry water uphill. Thin ground gets none."""
    harmonic = 2 * upper * lower / (upper + lower + 1e-50)
    return harmonic * _share(harmonic, fall)
