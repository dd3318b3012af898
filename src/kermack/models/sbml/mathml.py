"""libSBML's formulas to expression trees, as a person would write them in a model file."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce
from itertools import pairwise
from typing import Any

from kermack import limits
from kermack.errors import KermackError, counted
from kermack.models.conditions import is_condition
from kermack.models.expression import ONE, TIME, ZERO, Node, negate, number, total
from kermack.models.sbml.library import library

AVOGADRO = 6.02214179e23  # as SBML fixes it
COMPARISONS = {"LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">=", "EQ": "==", "NEQ": "!="}
SAME = {
    name.upper(): name for name in ("abs", "exp", "floor", "factorial", "sin", "cos", "tan", "sinh", "cosh", "tanh")
}
SAME |= {f"ARC{name.upper()}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
SAME |= {"LN": "log", "CEILING": "ceil"}
_RECIPROCALS = {"SEC": "cos", "CSC": "sin", "COT": "tan", "SECH": "cosh", "CSCH": "sinh", "COTH": "tanh"}
_LONG_TABLE = 3  # pieces
_MOST_OPERATIONS = 5_000_000  # in one file, with its functions written out

DELAY, RATE_OF, STEPS = "delay of", "rate of", "steps in time"
"""Calls that only the reader knows, until it has given each a name or a formula."""


def call(name: str, *args: Node) -> Node:
    return Node("call", args, name)


def product(left: Node, right: Node) -> Node:
    if left.op == "/" and left.args[1] == right:
        return left.args[0]
    if ZERO in (left, right) and not (left.args or right.args):
        return ZERO
    return right if left == ONE else left if right == ONE else Node("*", (left, right))


def quotient(top: Node, bottom: Node) -> Node:
    """A factor that is the same as ``bottom`` is cancelled."""

    def without(node: Node) -> Node | None:
        if node == bottom:
            return ONE
        if node.op in ("*", "/") and (left := without(node.args[0])):
            return product(left, node.args[1]) if node.op == "*" else Node("/", (left, node.args[1]))
        if node.op == "*" and (right := without(node.args[1])):
            return product(node.args[0], right)
        return None

    return ZERO if top == ZERO else without(top) or Node("/", (top, bottom))


def value(x: float) -> Node:
    return number(x) if math.isfinite(x) else negate(value(-x)) if x < 0 else Node("words", name=str(x))


def truth(node: Node) -> Node:
    return node if is_condition(node) else Node("!=", (node, ZERO))


@cache
def _kinds() -> dict[int, str]:
    prefixes = ("AST_FUNCTION_", "AST_RELATIONAL_", "AST_LOGICAL_", "AST_CONSTANT_", "AST_")
    return {
        kind: reduce(str.removeprefix, prefixes, name) if name != "AST_CONSTANT_E" else "EULER"
        for name, kind in vars(library()).items()
        if name.startswith("AST_")
    }


def _trees_of(ast: Any) -> list[Any]:
    return [ast.getChild(i) for i in range(ast.getNumChildren())]


class Formulas:
    """Calls of the file's ``functions`` are written out."""

    def __init__(self, functions: Mapping[str, Any]) -> None:
        self.functions, self.operations = functions, 0
        self.calling: list[str] = []
        self.stand_ins: set[str] = set()
        """The functions that were called, and are annotated as a rate of change."""

    def read(self, ast: Any, meaning: Callable[[str], Node]) -> Node:
        try:
            return self._read(ast, meaning)
        except RecursionError:
            raise KermackError("with its functions written out, the formula is nested too deeply.") from None

    def _read(self, ast: Any, meaning: Callable[[str], Node]) -> Node:
        self.operations += 1
        limits.require_at_most(self.operations, _MOST_OPERATIONS, "operations in formulas", "Simplify the model.")
        kind, children = _kinds().get(ast.getType(), "UNKNOWN"), _trees_of(ast)
        if kind == "NAME":
            return meaning(ast.getName())
        if kind in ("INTEGER", "REAL"):
            return value(ast.getValue())
        if kind == "REAL_E":
            return value(float(f"{ast.getMantissa():.17f}e{ast.getExponent()}"))
        if kind == "RATIONAL":
            return Node("/", (number(ast.getNumerator()), number(ast.getDenominator())))
        # libSBML nests a long sum or product, one level for each term.
        while kind in ("PLUS", "TIMES") and children and children[0].getType() == ast.getType():
            children[:1] = _trees_of(children[0])
        args = [self._read(child, meaning) for child in children]
        if kind == "FUNCTION":
            return self._call(ast.getName(), args)
        if (result := _operation(kind, args)) is None:
            raise KermackError(f"<{ast.getName() or kind.lower()}> with {counted(len(args), 'argument')} is not SBML.")
        return result

    def _call(self, name: str, args: list[Node]) -> Node:
        if name not in self.functions or not self.functions[name].isSetBody():
            raise KermackError(f"the function {name!r} is called, but the file does not define it.")
        # Before SBML had words for these, they were written as functions whose bodies only stand in.
        annotation = self.functions[name].getAnnotationString()
        if "sbml.org/annotations/distribution" in annotation:
            raise KermackError(f"{name} draws random numbers, which is not supported. Give ensemble its --draw.")
        if "wikipedia.org/wiki/Derivative" in annotation:
            self.stand_ins.add(name)
        if name in self.calling:
            raise KermackError(f"the function {name} calls itself, which SBML does not allow.")
        function = self.functions[name]
        names = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        if len(names) != len(args):
            raise KermackError(f"the function {name} takes {counted(len(names), 'argument')}, not {len(args)}.")

        def meaning(word: str) -> Node:
            if word not in names:
                raise KermackError(f"the function {name} reads {word}, which is not one of its arguments.")
            return args[names.index(word)]

        self.calling.append(name)
        result = self._read(function.getBody(), meaning)
        self.calling.pop()
        return result


def _operation(kind: str, args: list[Node]) -> Node | None:
    match kind, args:
        case "PLUS", _:
            return total(term for arg in args for term in (arg.args if arg.op == "+" else [arg]))
        case "TIMES", _:
            return reduce(lambda a, b: Node("*", (a, b)), args) if args else ONE
        case "MINUS", [x]:
            return negate(x)
        case "MINUS", [a, b]:
            return total([*(a.args if a.op == "+" else [a]), negate(b)])
        case "DIVIDE" | "POWER", [a, b]:
            return Node("/" if kind == "DIVIDE" else "^", (a, b))
        case "ROOT", [*degree, x] if len(degree) < 2:
            return call("sqrt", x) if degree in ([], [number(2)]) else Node("^", (x, Node("/", (ONE, degree[0]))))
        case "LOG", [*base, x] if len(base) < 2:
            return call("log10", x) if base in ([], [number(10)]) else Node("/", (call("log", x), call("log", *base)))
        case "MIN" | "MAX", [first, *rest]:
            groups = (rest[i : i + 49] for i in range(0, len(rest), 49))
            return reduce(lambda so_far, more: call(kind.lower(), so_far, *more), groups, first)
        case "QUOTIENT" | "REM", [a, b]:
            ratio = Node("/", (a, b))
            whole = call("if", Node(">=", (ratio, ZERO)), call("floor", ratio), call("ceil", ratio))
            return whole if kind == "QUOTIENT" else total([a, negate(Node("*", (b, whole)))])
        case "PIECEWISE", [_, *_]:
            return _piecewise(args)
        case "DELAY", [x, lag]:
            return call(DELAY, x, lag)
        case "RATE_OF", [x] if x.op == "name":
            return call(RATE_OF, x)
        case _, [x] if kind in SAME:
            return call(SAME[kind], x)
        case _, [x] if kind in _RECIPROCALS:
            return Node("/", (ONE, call(_RECIPROCALS[kind], x)))
        case _, [x] if kind.removeprefix("ARC") in _RECIPROCALS:
            return call(f"a{_RECIPROCALS[kind.removeprefix('ARC')]}", Node("/", (ONE, x)))
    constants = {"NAME_TIME": TIME, "NAME_AVOGADRO": number(AVOGADRO), "PI": number(math.pi), "TRUE": ONE}
    constants |= {"FALSE": ZERO, "EULER": call("exp", ONE)}
    return constants[kind] if kind in constants else _logic(kind, args)


def _joined(sign: str, parts: Sequence[Node]) -> Node:
    return Node(sign, tuple(parts)) if len(parts) > 1 else truth(parts[0]) if parts else number(sign == "and")


def _logic(kind: str, args: list[Node]) -> Node | None:
    match kind, args:
        case "AND" | "OR", _:
            return _joined(kind.lower(), args)
        case "XOR", _:
            return reduce(lambda a, b: Node("!=", (a, b)), map(truth, args)) if args else ZERO
        case "NOT", [x]:
            return Node("not", (x,))
        case "IMPLIES", [a, b]:
            return Node("or", (Node("not", (a,)), b))
        case _, [_, *_] if kind in COMPARISONS:
            return _joined("and", [_compared(COMPARISONS[kind], *pair) for pair in pairwise(args)])
    return None


def _compared(sign: str, left: Node, right: Node) -> Node:
    """The solvers compare by a difference, which these do not have."""
    if value(math.nan) in (left, right):
        return number(sign == "!=")
    return number(sign in ("==", "<=", ">=")) if left == right else Node(sign, (left, right))


def _piecewise(args: list[Node]) -> Node:
    """Where no piece holds, it has no value. A long table in time is a series."""
    values, conditions = [*args[::2], *[value(math.nan)] * (len(args) % 2 == 0)], args[1::2]
    ends = [own.args[1] for own in conditions if own.op == "<" and own.args[0] == TIME]
    if len(ends) == len(conditions) > _LONG_TABLE:
        times, levels = ([literal(node) for node in own] for own in (ends, values))
        if not any(map(math.isnan, (*times, *levels))) and times == sorted(times):
            return call(STEPS, *ends, *values)
    result = values[-1]
    for condition, piece in zip(conditions[::-1], values[-2::-1], strict=True):
        result = call("if", condition, piece, result)
    return result


def literal(node: Node) -> float:
    """NaN unless it is a number, with or without a sign."""
    return node.value if node.op == "number" else -literal(node.args[0]) if node.op == "neg" else math.nan
