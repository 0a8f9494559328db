"""Parse and evaluate an arithmetic expression from a user's file.

Its syntax tree is checked against a short list when it is read. Python never runs it: the tree is
walked here, on NumPy's floats.
"""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from onboard_model.arrays import Floats

_LONGEST = 2000  # An expression may have this many characters.
# Its tree may have this many levels, which is far inside Python's limit on recursion.
_DEEPEST = 100


def _special(name: str) -> Callable[[Floats], Floats]:
    def function(x: Floats) -> Floats:
        import scipy.special  # It is slow to import, and seldom needed.

        return np.asarray(getattr(scipy.special, name)(x))

    return function


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_ANGLES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_OF_ONE: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "expm1", "log", "log10", "log2", "log1p")},
    **{name: getattr(np, name) for name in ("sqrt", "cbrt", "square", "abs", "fabs", *_ANGLES)},
    **{arc + name: getattr(np, f"arc{name}") for name in _ANGLES for arc in ("a", "arc")},
    **{name: _special(name) for name in ("erf", "erfc")},
    "ln": np.log,
}
_OF_TWO: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("pow", "power"), np.power),
    **dict.fromkeys(("min", "minimum"), np.minimum),
    **dict.fromkeys(("max", "maximum"), np.maximum),
    **dict.fromkeys(("atan2", "arctan2"), np.arctan2),
    "hypot": np.hypot,
}
_FUNCTIONS = _OF_ONE | _OF_TWO
#: A parameter of the same name hides one of these.
CONSTANTS = {"pi": np.pi, "e": np.e}


@dataclass(frozen=True)
class Expression:
    """A checked expression. `names` are its variables, parameters and constants."""

    text: str
    names: frozenset[str]
    _tree: ast.expr = field(compare=False, repr=False)

    def __call__(self, values: Mapping[str, ArrayLike]) -> Floats:
        """Evaluate it. The result is NaN or infinite where the expression has no value."""
        with np.errstate(all="ignore"):
            return np.asarray(_value(self._tree, {**CONSTANTS, **values}), float)


def parse_expression(text: str) -> Expression:
    """Check the syntax of `text`. Anything that is not on the list raises `ValueError`."""
    text = " ".join(text.replace("−", "-").split())
    if len(text) > _LONGEST:
        raise ValueError(f"it is over the limit of {_LONGEST} characters")
    try:
        tree = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise ValueError(f"it is no formula: {getattr(error, 'msg', 'unreadable')}") from None
    return Expression(text, frozenset(_checked_names(tree, 0)), tree)


def _checked_names(node: ast.expr, depth: int) -> set[str]:
    if depth > _DEEPEST:
        raise ValueError(f"it is nested deeper than the limit of {_DEEPEST} levels")
    match node:
        case ast.Constant(value=int(number) | float(number)) if not isinstance(number, bool):
            if abs(number) > 1e300:
                raise ValueError("it holds a number that is too large")
            return set()
        case ast.Name(id=name):
            return {name}
        case ast.BinOp(op=ast.BitXor()):
            raise ValueError("write a power as **, not as ^")
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            parts = [left, right]
        case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
            parts = [operand]
        case ast.Call(ast.Name(id=name), parts, []) if name in _FUNCTIONS:
            if len(parts) != (needed := 1 if name in _OF_ONE else 2):
                raise ValueError(f"{name} takes {needed} argument{'s' * (needed - 1)}")
        case ast.Call(ast.Name(id=name), _, []):
            raise ValueError(f"{name} is not one of the functions {', '.join(_FUNCTIONS)}")
        case _:
            raise ValueError(
                "it may hold only numbers, parameters, + - * / ** and mathematical functions"
            )
    return {name for part in parts for name in _checked_names(part, depth + 1)}


def _value(node: ast.expr, values: Mapping[str, Any]) -> Any:
    match node:
        case ast.Name(id=name):
            return np.asarray(values[name], float)
        case ast.BinOp(left, operator, right):
            return _OPERATORS[type(operator)](_value(left, values), _value(right, values))
        case ast.UnaryOp(operator, operand):
            return _OPERATORS[type(operator)](_value(operand, values))
        case ast.Call(ast.Name(id=name), parts):
            return _FUNCTIONS[name](*(_value(part, values) for part in parts))
    return np.float64(ast.literal_eval(node))
