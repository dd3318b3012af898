"""Delayed parameters, and which lags are constant."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import replace

from kermack.errors import KermackError, warn
from kermack.models import conditions
from kermack.models.expression import FUNCTIONS, SYNONYMS, TIME, ZERO, Node, negate, symbol, total
from kermack.models.printing import to_text

# Before a bracket these are the time or a function, even if a parameter has the same name.
NOT_DELAYED = {"t", "sum", *FUNCTIONS, *SYNONYMS, *conditions.FUNCTIONS}


def moment_of(term: Node) -> Node:
    """The time that a delayed term reads."""
    lag = term.args[0]
    if lag.op == "+" and len(lag.args) == 2 and lag.args[0] == TIME:  # as `lag_for` wrote it
        return negate(lag.args[1])
    return total([TIME, negate(lag)])


def lag_for(moment: Node) -> Node:
    return total([TIME, negate(moment)])


def with_delays_written_out(
    formula: Node, meanings: Mapping[str, Node], states: Container[str], changed: Container[str]
) -> Node:
    """With each delayed parameter or output in terms of delayed states. It still prints as it was written.

    Events set the names in ``changed``.
    """

    def change(node: Node) -> Node:
        if node.op != "delay":
            return node
        _doubt_product(node, meanings, states)
        if node.name in states:
            return node
        if node.name not in meanings and node.name not in changed:
            raise KermackError(
                f"{node.name} is constant, so {to_text(node)} has no past to read. For a product, write "
                f"{node.name} * (...)."
            )
        return replace(_delayed(node, meanings, states, changed), shown=node)

    return formula.rewrite(change, keep_shown=True) if formula.delays else formula


def _doubt_product(term: Node, meanings: Mapping[str, Node], states: Container[str]) -> None:
    """x(a - b*y) is a moment by the grammar, but more often a product that lacks its sign."""
    moment = moment_of(term).substitute(meanings)
    if moment.op == "+" and "t" not in moment.names:
        read = [[name for name in part.names if name in states] for part in moment.args]
        if not read[0] or any(name != term.name for names in read for name in names):
            warn(f"{to_text(term)} is read as {term.name} at that moment. For a product, write {term.name} * (...).")


def _delayed(term: Node, meanings: Mapping[str, Node], states: Container[str], changed: Container[str]) -> Node:
    """What ``term``, a delayed parameter, means: its formula at the earlier moment."""
    lag = term.args[0].substitute(meanings)
    moment = moment_of(Node("delay", (lag,)))

    def shift(node: Node) -> Node:
        if node == TIME:
            return moment
        if node.op == "name":
            if node.name in changed and node.name not in states:
                return Node("call", (node, lag), "earlier")
            return Node("delay", (lag,), node.name) if node.name in states else node
        if node.op == "delay":
            return Node("delay", (total([lag, shift(node.args[0])]),), node.name)
        if node.name == "earlier":
            return Node("call", (node.args[0], total([lag, shift(node.args[1])])), "earlier")
        return Node(node.op, tuple(map(shift, node.args)), node.name) if node.args else node

    return shift(meanings.get(term.name, symbol(term.name)))


def at_time_zero(formula: Node, history: Mapping[str, Node]) -> Node:
    """In terms of initial values and constants. The caller has written out the varying parameters."""

    def change(node: Node) -> Node:
        if node.op == "delay" and node.name in history:
            before = history[node.name].substitute({"t": negate(node.args[0])})
            return Node("call", (node.args[0], before, symbol(node.name)), "where")
        if node.op == "call" and node.name == "earlier":
            return node.args[0]
        return symbol(node.name) if node.op == "delay" else ZERO if node == TIME else node

    return formula.rewrite(change)


def as_solved(formula: Node) -> Node:
    """With each earlier value of a parameter as a delayed term. To an analysis at rest, it is the present value."""

    def change(node: Node) -> Node:
        return Node("delay", node.args[1:], node.args[0].name) if node.op == "call" and node.name == "earlier" else node

    return formula.rewrite(change) if any(node.name == "earlier" for node in formula.walk()) else formula


def varies(term: Node, variables: Iterable[str]) -> bool:
    """Whether a delayed term's lag depends on time or on what changes with it."""
    return not {"t", *variables}.isdisjoint(term.args[0].names)
