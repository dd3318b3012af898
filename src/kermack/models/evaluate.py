"""Expression trees to NumPy functions, built from closures so that no source text is run."""

import operator
from collections.abc import Callable, Mapping
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np

from kermack.models.expression import Node, Table
from kermack.models.printing import to_text

Scope = Mapping[str, Any]
"""Name to NumPy number or array. A delayed state is listed under its text, as ``I(t - d1)``."""
Evaluator = Callable[[Scope], Any]


def _step(x: Any) -> Any:
    return np.heaviside(x, 1.0)


def _fold(combine: Callable[[Any, Any], Any], *values: Any) -> Any:
    return reduce(combine, values)


def _position(knots: Any, x: Any) -> Any:
    index = np.clip(np.searchsorted(knots, x, side="right") - 1, 0, len(knots) - 2)
    start, end = knots[index], knots[index + 1]
    # Just short of a knot, the sum must not round up to it.
    inside = np.minimum(index - 1 + (x - start) / (end - start), np.where(x < end, np.nextafter(index, -1), np.inf))
    return np.where(index > 0, inside, (x - end) / (end - start))


def _row(numbers: Any, row: Any) -> Any:
    return np.where(np.isnan(row), np.nan, numbers[np.clip(np.nan_to_num(row) + 1, 0, len(numbers) - 1).astype(int)])


def _lambert_w(x: Any) -> Any:
    from scipy.special import lambertw

    w = lambertw(x)
    return np.where(w.imag == 0, w.real, np.nan)


_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "and": np.logical_and,
    "or": np.logical_or,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "step": _step,
    "min": partial(_fold, np.minimum),
    "max": partial(_fold, np.maximum),
    "lambertw": _lambert_w,
    "earlier": lambda present, _: present,
    "where": lambda condition, yes, no: np.where(condition > 0, yes, no),
}


@lru_cache(maxsize=4096)
def evaluator(node: Node) -> Evaluator:
    """A function of a scope. The caller silences NumPy's floating-point warnings."""
    if node.op == "number":
        value = np.float64(node.value)
        return lambda scope: value
    if node.op in ("name", "delay"):
        return operator.itemgetter(node.name if node.op == "name" else to_text(node))
    parts = [evaluator(arg) for arg in node.args]
    first = parts[0]
    if node.op == "neg":
        return lambda scope: -first(scope)
    if node.op == "not":
        return lambda scope: np.logical_not(first(scope))
    if isinstance(node.name, Table):
        look_up = partial(_position if node.name.kind == "position" else _row, np.array(node.name.numbers))
        return lambda scope: look_up(first(scope))
    if node.op == "call":
        function = _FUNCTIONS.get(node.name) or getattr(np, node.name)
        return lambda scope: function(*[part(scope) for part in parts])
    combine = _OPERATORS[node.op]
    if len(parts) == 2:
        second = parts[1]
        return lambda scope: combine(first(scope), second(scope))
    return lambda scope: reduce(combine, [part(scope) for part in parts])


def evaluate(node: Node, scope: Scope) -> Any:
    """The value of an expression: NaN or infinite where it has none."""
    # Only what it reads, since a model with a contact matrix has thousands of names.
    read = {name: scope[name] for name in (*node.names, *map(to_text, node.delays)) if name in scope}
    values = {name: np.float64(value) if type(value) in (int, float) else value for name, value in read.items()}
    with np.errstate(all="ignore"):
        return evaluator(node)(values)
