"""Expression trees to libSBML's, with steps and tables restated as MathML's conditions and pieces."""

import math
from collections.abc import Callable
from typing import Any

from kermack.errors import KermackError
from kermack.models.conditions import FACTORIALS, INFINITY, NAN
from kermack.models.expression import ONE, TIME, ZERO, Node, Table, number
from kermack.models.sbml.library import library
from kermack.models.sbml.mathml import COMPARISONS, SAME

_OPERATORS = {"+": "PLUS", "neg": "MINUS", "*": "TIMES", "/": "DIVIDE", "^": "POWER"}
_OPERATORS |= {sign: f"RELATIONAL_{kind}" for kind, sign in COMPARISONS.items()}
_OPERATORS |= {sign: f"LOGICAL_{sign.upper()}" for sign in ("and", "or", "not")}
_FUNCTIONS = {name: kind for kind, name in SAME.items()} | {"min": "MIN", "max": "MAX", "earlier": "DELAY"}
_OPPOSITES = {">=": "<", "<": ">=", "<=": ">", ">": "<="}


def condition_in(node: Node) -> Node | None:
    """The condition of which a formula is the 1 or 0, if it is made as `conditions.lowered` makes them."""
    if node.op in _OPERATORS and node.op not in ("+", "neg", "*", "/", "^"):
        return node
    if node.op == "call" and node.name == "step":
        gap = node.args[0]
        two = gap.op == "+" and len(gap.args) == 2 and gap.args[1].op == "neg"
        left, right = (gap.args[0], gap.args[1].args[0]) if two else (gap, ZERO)
        return Node(">=", (left, right)) if left.names else Node("<=", (right, left))
    if node.op == "*" and all(parts := [*map(condition_in, node.args)]):
        return Node("and", tuple(filter(None, parts)))
    opposite = node.op == "+" and len(node.args) == 2 and node.args[0] == ONE and node.args[1].op == "neg"
    if opposite and (inner := condition_in(node.args[1].args[0])):
        return Node(_OPPOSITES[inner.op], inner.args) if inner.op in _OPPOSITES else Node("not", (inner,))
    return None


class Trees:
    """``identify`` gives each name's id."""

    def __init__(self, identify: Callable[[str], str]) -> None:
        self.libsbml, self.identify = library(), identify

    def apply(self, kind: str, *children: Any, name: str = "") -> Any:
        tree = self.libsbml.ASTNode(getattr(self.libsbml, f"AST_{kind}"))
        if name:
            tree.setName(name)
        for child in children:
            tree.addChild(child)
        return tree

    def holds(self, node: Node) -> Any:
        """Whether a formula is above zero, as one of SBML's truth values."""
        own = condition_in(node) or Node(">", (node, ZERO))
        parts = map(self.holds if own.op in ("and", "or", "not") else self.of, own.args)
        return self.apply(_OPERATORS[own.op], *parts)

    def number(self, value: float) -> Any:
        if value == math.pi:
            return self.apply("CONSTANT_PI")
        tree = self.apply("REAL")
        tree.setValue(int(value) if float(value).is_integer() and abs(value) < 1e9 else float(value))
        return tree

    def of(self, node: Node) -> Any:
        if node.op == "number" or node in (INFINITY, NAN):
            return self.number(node.value if node.op == "number" else math.inf if node == INFINITY else math.nan)
        if node.op == "name":
            return (
                self.apply("NAME_TIME", name="time")
                if node == TIME
                else self.apply("NAME", name=self.identify(node.name))
            )
        if node.op == "delay":
            return self.apply(
                "FUNCTION_DELAY", self.of(Node("name", name=node.name)), self.of(node.args[0]), name="delay"
            )
        if isinstance(node.name, Table):
            return self.table(node.name, node.args[0])
        if condition_in(node):
            return self.apply("FUNCTION_PIECEWISE", self.number(1), self.holds(node), self.number(0))
        if node.op == "+":
            return self.sum(node)
        if node.op != "call":
            return self.apply(_OPERATORS[node.op], *map(self.of, node.args))
        if node.name == "where":
            condition, yes, no = node.args
            return self.apply("FUNCTION_PIECEWISE", self.of(yes), self.holds(condition), self.of(no))
        if node.name in ("sqrt", "log10"):
            kind, qualifier = ("FUNCTION_ROOT", 2) if node.name == "sqrt" else ("FUNCTION_LOG", 10)
            return self.apply(kind, self.number(qualifier), self.of(node.args[0]))
        name = "delay" * (node.name == "earlier")
        return self.apply(f"FUNCTION_{_FUNCTIONS[node.name]}", *map(self.of, node.args), name=name)

    def sum(self, node: Node) -> Any:
        """A short one has its signs where they were written."""
        if len(node.args) > 20:
            return self.apply("PLUS", *map(self.of, node.args))
        tree = self.of(node.args[0])
        for term in node.args[1:]:
            falling = term.op == "neg"
            tree = self.apply("MINUS" if falling else "PLUS", tree, self.of(term.args[0] if falling else term))
        return tree

    def table(self, table: Table, row: Node) -> Any:
        if table == FACTORIALS:
            return self.apply("FUNCTION_FACTORIAL", self.of(row))
        position = row.args[0]
        if not isinstance(position.name, Table):
            raise KermackError("this use of a series has no form in SBML.")
        pieces: list[Any] = []
        for value, knot in zip(table.numbers, position.name.numbers[1:-1], strict=False):
            pieces += self.of(number(value)), self.holds(Node("<", (position.args[0], number(knot))))
        return self.apply("FUNCTION_PIECEWISE", *pieces, self.of(number(table.numbers[-1])))
