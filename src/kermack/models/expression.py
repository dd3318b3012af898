"""The expression tree. Numbers, compiled code, SymPy and typeset formulas are all derived from it."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from kermack import limits
from kermack.errors import KermackError

# The least and the most arguments of each function.
FUNCTIONS = {
    **dict.fromkeys(("exp", "log", "log10", "sqrt", "abs", "step", "floor"), (1, 1)),
    **dict.fromkeys(("sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan"), (1, 1)),
    **dict.fromkeys(("min", "max"), (2, 50)),
}
SYNONYMS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan"}
COMPARISONS, LOGIC = ("<", "<=", ">", ">=", "==", "!="), ("and", "or", "not")


class Table(str):
    """The name of a ``table`` node, which carries its numbers. Its text is unique to them."""

    kind: str
    numbers: tuple[float, ...]

    @classmethod
    def of(cls, kind: str, numbers: Iterable[float]) -> "Table":
        values = tuple(map(float, numbers))
        table = cls(f"{kind}_{hashlib.sha256(repr(values).encode()).hexdigest()[:16]}")
        table.kind, table.numbers = kind, values
        return table


@dataclass(frozen=True)
class Node:
    """One operation and its arguments.

    ``op`` is ``number`` (with ``value``), ``name`` (with ``name``), ``delay`` (the state ``name``,
    with the lag as argument), ``call`` (the function ``name``), ``+`` (any number of terms),
    ``neg``, ``*``, ``/``, ``^``, ``table`` (see `series`), a comparison, or one of LOGIC.

    Until strata are written out there are also ``@`` and ``sum`` (over the strata in ``name``); and for printing only,
    ``words`` and ``within`` (the groups in ``name``).
    """

    op: str
    args: tuple["Node", ...] = ()
    name: str = ""
    value: float = 0.0
    shown: "Node | None" = field(default=None, compare=False, repr=False)
    """How it was written, where that is another form of it. Only printing reads this."""
    depth: int = field(init=False, compare=False, repr=False)
    size: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "depth", 1 + max((arg.depth for arg in self.args), default=0))
        object.__setattr__(self, "size", 1 + sum(arg.size for arg in self.args))
        if self.depth > limits.EXPRESSION_DEPTH:
            raise too_deep()
        if self.size > limits.EXPRESSION_NODES:
            raise KermackError(
                f"written out, the expression is over the limit of {limits.EXPRESSION_NODES:,} operations. Simplify it."
            )

    def walk(self) -> Iterator["Node"]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.args))

    @property
    def names(self) -> list[str]:
        """The names that it reads, delayed or not, in order of appearance."""
        return list(dict.fromkeys(node.name for node in self.walk() if node.op in ("name", "delay")))

    @property
    def delays(self) -> list["Node"]:
        return list(dict.fromkeys(node for node in self.walk() if node.op == "delay"))

    def rewrite(self, change: Callable[["Node"], "Node"], keep_shown: bool = False) -> "Node":
        """Apply ``change`` to every node, arguments first."""
        if not self.args:
            return change(self)
        args = tuple(arg.rewrite(change, keep_shown) for arg in self.args)
        return change(Node(self.op, args, self.name, shown=self.shown if keep_shown else None))

    def substitute(self, meanings: Mapping[str, "Node"]) -> "Node":
        return self.rewrite(lambda node: meanings.get(node.name, node) if node.op == "name" else node)

    def without_delays(self) -> "Node":
        return self.rewrite(lambda node: symbol(node.name) if node.op == "delay" else node)


def too_deep() -> KermackError:
    return KermackError(f"the expression's nesting is over the limit of {limits.EXPRESSION_DEPTH}. Flatten it.")


def number(value: float) -> Node:
    return negate(number(-value)) if value < 0 else Node("number", value=float(value))


def symbol(name: str) -> Node:
    return Node("name", name=name)


def negate(node: Node) -> Node:
    return node.args[0] if node.op == "neg" and not node.shown else Node("neg", (node,))


def total(terms: Iterable[Node]) -> Node:
    parts = tuple(terms)
    return Node("+", parts) if len(parts) > 1 else parts[0] if parts else number(0)


def terms_of(node: Node) -> list[Node]:
    """The terms of a sum, with brackets and leading signs opened."""
    if node.op == "+":
        return [term for arg in node.args for term in terms_of(arg)]
    if node.op == "neg":
        return [negate(term) for term in terms_of(node.args[0])]
    return [node]


TIME, ZERO, ONE = symbol("t"), number(0), number(1)


def minus(left: Node, right: Node) -> Node:
    return left if right == ZERO else total([left, negate(right)])


def time_offset(node: Node) -> Node | None:
    """``c`` if the expression is ``t - c`` and ``c`` is free of ``t``."""
    terms = terms_of(node)
    rest = [term for term in terms if "t" not in term.names]
    return total(map(negate, rest)) if TIME in terms and len(rest) == len(terms) - 1 else None
