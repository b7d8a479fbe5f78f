"""Arithmetic on x, y and z from text. The text is never executed as Python."""

import ast
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, choices

MAX_LENGTH = 2000
MAX_DEPTH = 100

_Term = Callable[[Floats], Any]
_AXES = {"x": 0, "y": 1, "z": 2}
_CONSTANTS = {"pi": np.pi, "e": np.e}
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{
        name: (getattr(np, name), 1)
        for name in (
            *("abs", "sqrt", "exp", "log", "log10", "floor", "ceil", "sign"),
            *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
        )
    },
    "atan2": (np.atan2, 2),
    "hypot": (np.hypot, 2),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "where": (np.where, 3),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
    ast.And: lambda *terms: reduce(np.logical_and, terms),
    ast.Or: lambda *terms: reduce(np.logical_or, terms),
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    # Mesh coordinates carry rounding, and "x == 500" means the nodes on that line.
    ast.Eq: lambda left, right: np.isclose(left, right, rtol=1e-10, atol=1e-9),
    ast.NotEq: lambda left, right: ~np.isclose(left, right, rtol=1e-10, atol=1e-9),
}
# As typed by hand or pasted from a paper.
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="})


class Expression:
    """A formula such as ``80 - 64*exp(-0.1*(x-25)**2)``, callable on points of shape (3, n).

    A comparison gives 1 where it holds and 0 elsewhere.
    """

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(
                f"the expression has {len(text)} characters and the limit is {MAX_LENGTH}. "
                "Use zones, a raster or a field of the mesh for so detailed a value."
            )
        self.text = text
        try:
            tree = ast.parse(" ".join(text.translate(_SPELLINGS).split()), mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            reason = getattr(error, "msg", "it is nested too deeply")
            raise InputError(
                f"cannot read the expression '{text[:80]}': {reason}. Write arithmetic on "
                f"x, y and z, at most {MAX_DEPTH} levels deep, such as '80 - 2*exp(-x/25)'."
            ) from None
        self._term = _compile(tree.body, depth=1)

    def __call__(self, x: Floats) -> Floats:
        # Whoever uses the values refuses those that are not finite, and says where.
        with np.errstate(all="ignore"):
            return np.array(np.broadcast_to(self._term(x), x.shape[1:]), dtype=float)

    def __repr__(self) -> str:
        return self.text


def _compile(node: ast.expr, depth: int) -> _Term:
    if depth > MAX_DEPTH:
        raise InputError(f"the expression is more than {MAX_DEPTH} levels deep. Simplify it.")

    def apply(function: Callable[..., Any], *arguments: ast.expr) -> _Term:
        terms = [_compile(argument, depth + 1) for argument in arguments]
        return lambda x: np.asarray(function(*(term(x) for term in terms)), dtype=float)

    match node:
        case ast.Constant(value=int() | float() as number):
            constant = float(number) if abs(number) < 1e308 else np.inf
            return lambda x: constant
        case ast.Name(id=name) if name in _AXES:
            return lambda x: x[_AXES[name]]
        case ast.Name(id=name) if name in _CONSTANTS:
            return lambda x: _CONSTANTS[name]
        case ast.Name(id=name):
            known = choices(name, [*_AXES, *_CONSTANTS])
            raise InputError(f"unknown name '{name}' in the expression. {known}")
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return apply(_OPERATORS[type(op)], operand)
        case ast.BinOp(op=op, left=left, right=right) if type(op) in _OPERATORS:
            return apply(_OPERATORS[type(op)], left, right)
        case ast.BoolOp(op=op, values=values):
            return apply(_OPERATORS[type(op)], *values)
        case ast.Compare(ops=ops) if all(type(op) in _OPERATORS for op in ops):

            def chain(*sides: Any) -> Any:
                links = zip(ops, pairwise(sides), strict=True)
                return _OPERATORS[ast.And](*(_OPERATORS[type(op)](*pair) for op, pair in links))

            return apply(chain, node.left, *node.comparators)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name not in _FUNCTIONS:
                known = choices(name, _FUNCTIONS, "functions")
                raise InputError(f"unknown function '{name}' in the expression. {known}")
            function, count = _FUNCTIONS[name]
            if len(arguments) != count:
                raise InputError(f"{name}() takes {count} argument(s), not {len(arguments)}.")
            return apply(function, *arguments)
    raise InputError(
        f"'{ast.unparse(node)[:80]}' is not arithmetic on x, y and z. An expression holds "
        "numbers with a decimal point, + - * / **, comparisons, and functions such as exp."
    )
