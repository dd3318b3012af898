"""The expression tree. Numbers, compiled code, SymPy and typeset formulas are all derived from it."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from operator import is_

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

    # Written-out strata share their parts many times over, so what is asked of every part is computed once.
    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.op, self.args, self.name, self.value))

    @cached_property
    def _delays(self) -> tuple["Node", ...]:
        return tuple(dict.fromkeys(chain([self] * (self.op == "delay"), *(arg._delays for arg in self.args))))

    @cached_property
    def _names(self) -> tuple[str, ...]:
        own = [self.name] * (self.op in ("name", "delay"))
        return tuple(dict.fromkeys(chain(own, *(arg._names for arg in self.args))))

    def __getstate__(self) -> dict[str, object]:
        # The hash of a text differs from process to process.
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def walk(self) -> Iterator["Node"]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.args))

    @property
    def names(self) -> list[str]:
        """The names that it reads, delayed or not, in order of appearance."""
        return list(self._names)

    @property
    def delays(self) -> list["Node"]:
        return list(self._delays)

    def rewrite(self, change: Callable[["Node"], "Node"], keep_shown: bool = False) -> "Node":
        """Apply ``change`` to every node, arguments first."""
        return rewriter(change, keep_shown)(self)

    def substitute(self, meanings: Mapping[str, "Node"]) -> "Node":
        return self.rewrite(lambda node: meanings.get(node.name, node) if node.op == "name" else node)

    def without_delays(self) -> "Node":
        return self.rewrite(lambda node: symbol(node.name) if node.op == "delay" else node)


def rewriter(change: Callable[[Node], Node], keep_shown: bool = False) -> Callable[[Node], Node]:
    """`Node.rewrite` for many formulas. A part that they share is changed once, and stays shared."""
    done: dict[int, tuple[Node, Node]] = {}

    def rewrite(node: Node) -> Node:
        if not node.args:
            return change(node)
        if id(node) not in done:
            args, shown = tuple(map(rewrite, node.args)), node.shown if keep_shown else None
            same = shown is node.shown and all(map(is_, args, node.args))
            done[id(node)] = node, change(node if same else Node(node.op, args, node.name, shown=shown))
        return done[id(node)][1]

    return rewrite


def distinct(formulas: Iterable[Node]) -> Iterator[Node]:
    """The nodes of many formulas in the order of `Node.walk`, with a part that they share only once."""
    seen: dict[int, Node] = {}
    pending = [*formulas][::-1]
    while pending:
        if id(node := pending.pop()) not in seen:
            seen[id(node)] = node
            yield node
            pending.extend(reversed(node.args))


def repeated(formulas: Iterable[Node]) -> list[Node]:
    """The operations that occur more than once, each after those within it."""
    again: dict[Node, bool] = {}

    def visit(node: Node) -> None:
        if node in again:
            again[node] = True
        elif node.args and node.op != "delay":
            for arg in node.args:
                visit(arg)
            again[node] = False

    for formula in formulas:
        visit(formula)
    return [node for node, twice in again.items() if twice]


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
