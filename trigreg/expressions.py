"""Functions that a parameter names in text: a formula such as "l**3", or "module:function".

A formula is parsed into a syntax tree, and this module does the arithmetic on that tree itself.
Nothing in it reaches `eval`, so it can use only the names and operators that are listed here.
"""

import ast
import pkgutil
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from trigreg_core import Array

CONSTANTS = {"pi": np.pi, "e": np.e}
FUNCTIONS: dict[str, Any] = {
    name: getattr(np, name)
    for name in (
        *("sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan", "arctan2"),
        *("exp", "log", "log2", "log10", "sqrt", "abs", "sign", "floor", "ceil"),
        *("hypot", "heaviside", "mod", "power", "minimum", "maximum", "where"),
    )
} | {"min": np.minimum, "max": np.maximum}
OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


def split(items: Any) -> list[Any]:
    """The items of a parameter that may hold several.

    Parameters
    ----------
    items : str, list, tuple or one item
        Text is cut at each comma that is outside all parentheses.

    Returns
    -------
    list

    Examples
    --------
    >>> split("f1, max(sin(x), 0)")
    ['f1', 'max(sin(x), 0)']
    """
    if not isinstance(items, str):
        return list(items) if isinstance(items, list | tuple) else [items]
    pieces = [""]
    for piece in items.split(","):
        last = pieces.pop()
        is_open = last.count("(") > last.count(")")
        pieces += [f"{last},{piece}"] if is_open else [last, piece]
    return [*filter(None, map(str.strip, pieces))]


def load(reference: str) -> Callable[..., Any]:
    """Import a user's function.

    Parameters
    ----------
    reference : str
        "module:function". A notebook finds modules in its working folder and on PYTHONPATH.

    Returns
    -------
    callable

    Examples
    --------
    >>> load("numpy:cos")
    <ufunc 'cos'>
    """
    try:
        found = pkgutil.resolve_name(reference)
    except (ImportError, AttributeError, ValueError) as error:
        raise ValueError(
            f"cannot load {reference!r}: {error}. Write module:function, without .py, and put the "
            "module in the working folder or on PYTHONPATH."
        ) from None
    if not callable(found):
        raise ValueError(f"{reference!r} is not a function")
    return found


def function(source: Any, variable: str, **constants: float) -> Callable[[Array], Array]:
    """A function of one array, which checks that its values are real and finite.

    Parameters
    ----------
    source : str, number or callable
        A formula in `variable`, "module:function", or the function itself. In a formula ^ is a
        power, and a comparison is 1 where it holds and 0 elsewhere.
    variable : str
        The name of the argument.
    **constants : float
        Further names that a formula may use.

    Returns
    -------
    callable
        It returns an array with the shape of its argument. A fault raises ValueError.

    Examples
    --------
    >>> function("max(l, 1)^s", "l", s=2)(np.arange(4))
    array([1., 1., 4., 9.])
    >>> function("log(l)", "l")(np.arange(4))
    Traceback (most recent call last):
    ValueError: 'log(l)' must be real and finite, but at l = 0 it is -inf
    """
    label = getattr(source, "__name__", source)
    if isinstance(source, str) and re.fullmatch(r"[\w./\\ -]+:[\w. ]+", source):
        source = load(source.replace(" ", ""))

    @np.errstate(all="ignore")
    def checked(points: Array) -> Array:
        points = np.asarray(points, dtype=float)
        names = {**CONSTANTS, **constants, variable: points}
        values = np.asarray(source(points) if callable(source) else _evaluate(str(source), names))
        if values.shape not in (points.shape, ()) or values.dtype.kind not in "biuf":
            raise ValueError(f"{label!r} must return one real number for each {variable}")
        values = values + np.zeros_like(points)
        if (bad := ~np.isfinite(values)).any():
            raise ValueError(
                f"{label!r} must be real and finite, but at {variable} = {points[bad][0]:g} it is "
                f"{values[bad][0]}"
            )
        return values

    return checked


def _evaluate(formula: str, names: Mapping[str, Any]) -> Array:
    def value(node: ast.expr) -> Any:
        # Every value is a float, so that 9**9**9 overflows at once and comparisons can be added.
        apply: Any = None
        match node:
            case ast.Constant(int() | float() as number):
                return np.float64(number)
            case ast.Name(name) if name in names:
                return names[name]
            case ast.UnaryOp(op, a):
                apply, operands = OPERATORS.get(type(op)), [a]
            case ast.BinOp(a, op, b) | ast.Compare(a, [op], [b]):
                apply, operands = OPERATORS.get(type(op)), [a, b]
            case ast.Call(ast.Name(name), operands, []):
                apply = FUNCTIONS.get(name)
        if not apply:
            raise SyntaxError(f"{ast.unparse(node)!r} is not allowed")
        count = getattr(apply, "nin", 3)  # only np.where is no ufunc
        if len(operands) != count:
            raise SyntaxError(f"{name} takes {count} argument(s)")
        return apply(*map(value, operands)).astype(float)

    try:
        return value(ast.parse(formula.strip().replace("^", "**"), mode="eval").body)
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError) as error:
        raise ValueError(
            f"cannot read the formula {formula!r}: {getattr(error, 'msg', error)}. Write 2*x for "
            f"2x, and sin for np.sin. A formula may hold numbers, {', '.join(names)}, "
            "+ - * / % **, a comparison of two values, and the functions "
            f"{', '.join(FUNCTIONS)}."
        ) from None
