"""The rules of differentiation, as expression trees, and formulas at the zeros of some of their names."""

from collections.abc import Container
from functools import cache

from kermack.models.expression import COMPARISONS, LOGIC, ZERO, Node, negate, number, symbol, total
from kermack.models.parser import Vocabulary, parse

# In terms of the arguments x0 and x1. A step or a floor has the slope that it has away from its jumps.
_SLOPES = {
    "neg": ["-1"],
    "*": ["x1", "x0"],
    "/": ["1 / x1", "-(x0 / x1) / x1"],
    "^": ["x1 * x0^(x1 - 1)", "x0^x1 * log(x0)"],
    "exp": ["exp(x0)"],
    "expm1": ["exp(x0)"],
    "log1p": ["1 / (1 + x0)"],
    "log": ["1 / x0"],
    "log10": ["1 / (x0 * log(10))"],
    "sqrt": ["0.5 / sqrt(x0)"],
    "abs": ["step(x0) - step(-x0)"],
    "step": ["0"],
    "floor": ["0"],
    "where": ["0", "1 - step(-x0)", "step(-x0)"],
    "earlier": ["1", "0"],
    "sin": ["cos(x0)"],
    "cos": ["-sin(x0)"],
    "tan": ["1 + tan(x0)^2"],
    "sinh": ["cosh(x0)"],
    "cosh": ["sinh(x0)"],
    "tanh": ["1 - tanh(x0)^2"],
    "asin": ["1 / sqrt(1 - x0^2)"],
    "acos": ["-1 / sqrt(1 - x0^2)"],
    "atan": ["1 / (1 + x0^2)"],
}
ZERO_AT_ZERO = ("sqrt", "abs", "sin", "tan", "sinh", "tanh", "asin", "atan")


@cache
def template(op: str, name: str, count: int) -> tuple[Node, tuple[Node, ...]]:
    """An operation on the names x0, x1 and so on, and its derivative by each of them."""
    args = tuple(symbol(f"x{i}") for i in range(count))
    whole = Node(op, args, name)
    if op == "+":
        return whole, (number(1),) * count
    if op in (*COMPARISONS, *LOGIC, "table"):  # a position in a table is only ever read through its floor
        return whole, (ZERO,) * count
    if name in ("min", "max"):
        gaps = [total([whole, negate(x)] if name == "min" else [x, negate(whole)]) for x in args]
        chosen = [Node("call", (gap,), "step") for gap in gaps]
        return whole, tuple(chosen)
    return whole, tuple(parse(text, Vocabulary(["x0", "x1"])) for text in _SLOPES[name or op])


def at_zero(node: Node, names: Container[str]) -> Node:
    """The formula with these names at zero, delayed or not, and without the terms that then vanish."""
    if node.op in ("name", "delay", "number"):
        return ZERO if node.name in names or node == ZERO else node
    if node.op == "*":  # the later factor first: it is the small one in a long product
        right = at_zero(node.args[1], names)
        left = right if right is ZERO else at_zero(node.args[0], names)
        return ZERO if left is ZERO else Node("*", (left, right))
    first = at_zero(node.args[0], names)
    positive_power = node.op == "^" and node.args[1].op == "number" and node.args[1].value > 0
    if first is ZERO and (node.op in ("neg", "/") or positive_power or node.name in ZERO_AT_ZERO):
        return ZERO
    args = (first, *(at_zero(arg, names) for arg in node.args[1:]))
    if node.name == "where" and args[1] is ZERO and args[2] is ZERO:
        return ZERO
    if node.op == "+":
        return total(left_over) if (left_over := [arg for arg in args if arg is not ZERO]) else ZERO
    return Node(node.op, args, node.name)
