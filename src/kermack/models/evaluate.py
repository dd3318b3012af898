"""Expression trees to NumPy functions, built from closures so that no source text is run."""

import operator
from collections.abc import Callable, Mapping
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np

from kermack.models.expression import Node
from kermack.models.printing import to_text

Scope = Mapping[str, Any]
"""Name to NumPy number or array. A delayed state is listed under its text, as ``I(t - d1)``."""
Evaluator = Callable[[Scope], Any]


def _step(x: Any) -> Any:
    return np.heaviside(x, 1.0)


def _fold(combine: Callable[[Any, Any], Any], *values: Any) -> Any:
    return reduce(combine, values)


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
    "and": np.logical_and,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "step": _step,
    "min": partial(_fold, np.minimum),
    "max": partial(_fold, np.maximum),
    "lambertw": _lambert_w,
    "where": lambda condition, yes, no: np.where(condition > 0, yes, no),
}


@lru_cache(maxsize=4096)
def evaluator(node: Node) -> Evaluator:
    """A function of a scope. The caller silences NumPy's floating-point warnings."""
    if node.op == "number":
        value = np.float64(node.value)
        return lambda scope: value
    if node.op in ("name", "delay"):
        return operator.itemgetter(to_text(node))
    parts = [evaluator(arg) for arg in node.args]
    first = parts[0]
    if node.op == "neg":
        return lambda scope: -first(scope)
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
    values = {name: np.float64(value) if type(value) in (int, float) else value for name, value in scope.items()}
    with np.errstate(all="ignore"):
        return evaluator(node)(values)
