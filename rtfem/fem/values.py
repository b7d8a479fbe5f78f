"""Evaluates whatever a user gives as a value, and refuses what is out of range."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import dolfinx
import numpy as np
import ufl

from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError, place
from rtfem.fem.compile import compile_expression
from rtfem.mesh.mesh import Mesh
from rtfem.mesh.places import Places, Sampled
from rtfem.mesh.refine import Refinement
from rtfem.model.changes import Change, Stress, Value, timing_of
from rtfem.solvers.system import ByTiming


def sample(value: Value, places: Places, key: str, *, tensor: bool = False) -> Floats:
    """Finite values of shape `places.shape`; a tensor adds one or two axes. On one rank alone."""
    if isinstance(value, Change):
        raise InputError(f"{key} cannot change in time. Only heads and flows can.")
    try:
        values = _evaluate(value, places)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    dim, shape = places.mesh.dim, values.shape[2:]
    if shape in ((1,), (1, 1)) and (dim == 1 or not isinstance(value, list | tuple)):
        values, shape = values.reshape(places.shape), ()
    elif shape == (dim * dim,) and not isinstance(value, list | tuple):
        values, shape = values.reshape(*places.shape, dim, dim), (dim, dim)
    if shape and not tensor:
        raise InputError(f"{key} takes one value at each place, not {np.prod(shape)}.")
    if shape not in ((), (dim,), (dim, dim)):
        raise InputError(
            f"{key}: on a {dim}D mesh give one value, {dim} principal value(s) or a "
            f"{dim} by {dim} matrix, not {' by '.join(map(str, shape))}."
        )
    require(np.isfinite(values), values, places, f"{key} must be finite")
    return values


def sample_stress(stress: Stress, places: Places, key: str) -> ByTiming:
    """The value before, and its change. Subtracting here loses the fewest digits."""
    if not isinstance(stress, Change):
        return {None: sample(stress, places, key)}
    before = sample(stress.before, places, f"{key}.before")
    return {None: before, timing_of(stress): sample(stress.after, places, f"{key}.after") - before}


def require(holds: Mask, values: Floats, places: Places, rule: str) -> None:
    """Refuse values that break a rule, and say where."""
    if holds.all():
        return
    cell, point = np.unravel_index(np.argmin(holds), holds.shape)[:2]
    mesh = places.mesh
    where = mesh.push_forward(places.cells[cell : cell + 1], places.reference)[0, point]
    value = np.array2string(values[cell, point], formatter={"float": "{:g}".format})
    raise InputError(f"{rule}, but is {' '.join(value.split())} at {place(where)}.")


def plain_value(value: Value) -> Value:
    """An array, a Constant or UFL of numbers alone, as a number or as lists of them."""
    if isinstance(value, dolfinx.fem.Constant):
        return value.value.tolist()
    if isinstance(value, ufl.core.expr.Expr) and not ufl.domain.extract_domains(value):
        entries = [value((0.0,) * 3, {}, index) for index in np.ndindex(value.ufl_shape)]
        return np.reshape(np.array(entries, float), value.ufl_shape).tolist()
    return value.tolist() if isinstance(value, np.ndarray) else value


@dataclass(frozen=True)
class _FromCoarse(Sampled):
    """A Function or UFL of a coarse mesh, on its refinement."""

    expression: Any
    coarse: Mesh
    refinement: Refinement

    def sample(self, places: Places) -> Floats:
        values = np.empty((*places.shape, *self.expression.ufl_shape))
        for rows, cells, reference in self.refinement.parents(places.cells, places.reference):
            at = replace(places, mesh=self.coarse, cells=cells, reference=reference)
            values[rows] = _evaluate_ufl(self.expression, at)
        return values


def on_refinement(value: Value, coarse: Mesh, refinement: Refinement) -> Value:
    if isinstance(plain_value(value), ufl.core.expr.Expr):
        return _FromCoarse(value, coarse, refinement)
    return value


def _evaluate(value: Any, places: Places) -> Floats:
    if isinstance(value, np.ndarray) and value.size > 9:
        raise InputError("an array has no place on the mesh. Give a Function or a callable.")
    value = plain_value(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        return np.broadcast_to(float(value), places.shape)
    if isinstance(value, list | tuple):
        entries = [_evaluate(entry, places) for entry in value]
        if len({entry.shape for entry in entries}) != 1:
            raise InputError("the rows of a matrix must be equally long.")
        return np.stack(entries, axis=2)
    if isinstance(value, Sampled):
        return np.asarray(value.sample(places), dtype=float)
    if isinstance(value, ufl.core.expr.Expr):
        return _evaluate_ufl(value, places)
    if callable(value):
        return _evaluate_callable(value, places)
    raise InputError(
        f"{value!r} is no value. Give a number in the model's units, a callable, a DOLFINx "
        "Function or a UFL expression."
    )


def _evaluate_ufl(expression: Any, places: Places) -> Floats:
    domain = places.mesh.domain
    domains = ufl.domain.extract_domains(expression)
    if any(other is not domain.ufl_domain() for other in domains):
        raise InputError("it lives on another mesh. Interpolate it onto the model's mesh first.")
    if not len(places.cells):
        return np.empty((*places.shape, *expression.ufl_shape))
    compiled = compile_expression(expression, places.reference)
    values = compiled.eval(domain, places.cells.astype(np.int32))
    return values.reshape(*places.shape, *expression.ufl_shape)


def _evaluate_callable(function: Any, places: Places) -> Floats:
    count = places.shape[0] * places.shape[1]
    if not count:
        return np.empty(places.shape)
    values = np.ma.asarray(function(places.points().reshape(count, 3).T), float).filled(np.nan)
    if values.ndim == 0:
        return np.broadcast_to(values, places.shape)
    if values.shape[-1] != count:
        raise InputError(
            f"the callable got {count} points as an array of shape (3, {count}) and returned "
            f"the shape {values.shape}. Its last axis must have one entry for each point."
        )
    return np.moveaxis(values, -1, 0).reshape(*places.shape, *values.shape[:-1])
