"""Conditions, and the functions that are made of steps and floors, in the few operations that every solver knows.

A condition is 1 where it holds and 0 elsewhere. Each result remembers how it was written, for printing.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

from kermack.errors import warn
from kermack.models.expression import (
    COMPARISONS,
    LOGIC,
    ONE,
    TIME,
    Node,
    Table,
    distinct,
    minus,
    negate,
    number,
    terms_of,
    total,
)
from kermack.models.printing import to_text

FUNCTIONS = {"if": (3, 3), "mod": (2, 2), **dict.fromkeys(("ceil", "asinh", "acosh", "atanh", "factorial"), (1, 1))}
FACTORIALS = Table.of("row", [math.nan, *map(math.factorial, range(171)), math.inf])


# No tree holds a number that is not finite.
INFINITY = Node("call", (number(1000),), "exp", shown=Node("words", name="inf"))
NAN = Node("call", (number(-1),), "sqrt", shown=Node("words", name="nan"))


def _call(name: str, *args: Node) -> Node:
    return Node("call", args, name)


def _product(left: Node, right: Node) -> Node:
    return Node("*", (left, right))


def _opposite(condition: Node) -> Node:
    return total([ONE, negate(condition)])


def _compare(sign: str, left: Node, right: Node) -> Node:
    at_least, at_most = _call("step", minus(left, right)), _call("step", minus(right, left))
    equal = _product(at_least, at_most)
    strict = {"<": at_least, ">": at_most, "!=": equal}
    return _opposite(strict[sign]) if sign in strict else {">=": at_least, "<=": at_most, "==": equal}[sign]


def _area(name: str, x: Node) -> Node:
    """The inverse of a hyperbolic function, as log(1 + ...), which the solvers compute without losing digits."""

    def rising(x: Node) -> Node:
        square = _product(x, x)
        return _call("log", total([ONE, x, Node("/", (square, total([ONE, _call("sqrt", total([ONE, square]))])))]))

    if name == "asinh":
        return _call("where", _call("step", x), rising(x), negate(rising(negate(x))))
    if name == "acosh":
        return _call("log", total([x, _call("sqrt", _product(minus(x, ONE), total([x, ONE])))]))
    return Node("/", (minus(_call("log", total([ONE, x])), _call("log", minus(ONE, x))), number(2)))


def is_condition(written: Node) -> bool:
    return written.op in (*COMPARISONS, *LOGIC)


def truth(written: Node) -> Node:
    """Any other number than zero is true."""
    return lowered(written) if is_condition(written) else _compare("!=", lowered(written), number(0))


def lowered(written: Node) -> Node:
    if not written.args or written.shown:
        return written
    if written.op in LOGIC:
        parts = [truth(arg) for arg in written.args]
        if written.op == "and":
            result = reduce(_product, parts)
        else:
            result = reduce(_product, map(_opposite, parts))
            result = _opposite(result) if written.op == "or" else result
        return replace(result, shown=written)
    args = tuple(map(lowered, written.args))
    match written.name if written.op == "call" else written.op:
        case "if":
            result = _call("where", truth(written.args[0]), *args[1:])
        case "mod":
            result = minus(args[0], _product(args[1], _call("floor", Node("/", args))))
        case "ceil":
            result = Node("neg", (_call("floor", negate(args[0])),))
        case "asinh" | "acosh" | "atanh":
            result = _area(written.name, args[0])
        case "factorial":
            whole = _call("floor", args[0])
            result = _call("where", _call("step", minus(whole, args[0])), Node("table", (whole,), FACTORIALS), NAN)
        case sign if sign in COMPARISONS:
            result = _compare(sign, *args)
        case _:
            return replace(written, args=args)
    return replace(result, shown=written)


def doubt_instants(formulas: Iterable[Node]) -> None:
    """mod(t, 7) == 0 holds for no length of time, so a rate gains nothing from it."""
    for written in (node.shown for node in distinct(formulas) if node.shown and node.shown.op == "=="):
        if any(arg.name == "mod" and TIME in terms_of(arg.args[0]) for arg in written.args if arg.op == "call"):
            warn(f"{to_text(written)} holds only for instants, and so moves no state. Write <, or an event's 'every'.")


def with_true_values(written: Node) -> Node:
    """For a study's formulas, in which a condition as a whole is yes or no."""
    if written.op in LOGIC:
        return replace(written, args=tuple(map(with_true_values, written.args)))
    return replace(written, args=tuple(map(lowered, written.args))) if is_condition(written) else lowered(written)
