"""The flows through all junctions that go with given heads and stages."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rtfem.base.arrays import Floats, Mask
from rtfem.modflow.equations.terms import Assembler, Conditions, Term, net_outflow

_MOST_STEPS = 30
_TOLERANCE = 1e-9  # of the largest flow


class Routing:
    """Solves the rows of the junctions alone.

    In a step of Newton's method on all the equations, water gets only one reach further down a dry
    stream, since a dry reach's outflow does not answer to a small inflow.
    """

    def __init__(self, terms: list[Term], is_head: Mask, least: Floats) -> None:
        self._rows = np.flatnonzero(~is_head)
        self._least = least[self._rows]
        is_junction = np.append(~is_head, False)
        self._terms = [
            term
            for term in terms
            if any(is_junction[rows].any() for route in term.routes for rows, _ in route.ends())
        ]
        self._assemble = Assembler(self._terms, len(is_head))

    def __call__(self, conditions: Conditions, u: Floats) -> Floats:
        u, rows = u.copy(), self._rows
        for _ in range(_MOST_STEPS):
            lacking = -net_outflow(self._terms, conditions, u)[rows]
            tolerance = _TOLERANCE * np.abs(u[rows]).max()
            if not np.isfinite(lacking).all() or np.abs(lacking).max() <= tolerance:
                break
            # Water that arrives at a dry junction first runs all the way down, as in a flood. The
            # next step takes back what the reaches lose.
            at = u.copy()
            if ((u[rows] <= tolerance) & (lacking > tolerance) & (self._least == 0)).any():
                at[rows] += 1e3 * (np.abs(u[rows]).max() + np.abs(lacking).sum())
            block = self._assemble(conditions, at)[rows][:, rows]
            # Water that goes round in a circle would make the block singular.
            step = splu(sparse.csc_array(block + 1e-12 * sparse.eye_array(len(rows)))).solve(
                lacking
            )
            u[rows] = np.maximum(u[rows] + step, self._least)
        return u
