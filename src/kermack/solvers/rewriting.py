"""Formulas rewritten, with the same value, into forms that a solver can follow."""

from kermack.models.derivative import template
from kermack.models.expression import ONE, ZERO, Node, minus, negate, symbol, terms_of, total


def function(name: str, *args: Node) -> Node:
    return Node("call", args, name)


def where(condition: Node, yes: Node, no: Node) -> Node:
    """``yes`` if the condition is above zero, else ``no``. The branch not taken cannot spoil the result."""
    return function("where", condition, yes, no)


def times(left: Node, right: Node) -> Node:
    return right if left == ONE else left if right == ONE else Node("*", (left, right))


def _is_call(node: Node, name: str) -> bool:
    return node.op == "call" and node.name == name


def _with_factor(product: Node, old: Node, new: Node) -> Node | None:
    """The product with one factor replaced, if it has that factor."""
    if product == old:
        return new
    for index in {"*": (0, 1), "/": (0,), "neg": (0,)}.get(product.op, ()):
        if changed := _with_factor(product.args[index], old, new):
            return Node(product.op, (*product.args[:index], changed, *product.args[index + 1 :]))
    return None


def plain_switches(node: Node) -> Node:
    """x/abs(x) jumps though it has no step, and x·step(x) only bends though it has one."""
    if node.op == "/":
        top, bottom = node.args
        inner = bottom.args[0] if _is_call(bottom, "abs") else bottom
        sign = minus(function("step", inner), function("step", negate(inner)))
        return _with_factor(top, inner if inner is not bottom else function("abs", inner), sign) or node
    if node.op == "*":
        for one, other in (node.args, node.args[::-1]):
            if _is_call(one, "step") and (ramp := _with_factor(other, one.args[0], function("max", one.args[0], ZERO))):
                return ramp
    return node


def without_cancellation(node: Node) -> Node:
    """1 − exp(x) and log(1 + x) lose every digit of a small x, and with them the growth of a rare state."""
    if node.op == "+":
        terms = terms_of(node)
        for term in terms:
            falling = term.op == "neg"
            power, one = (term.args[0], ONE) if falling else (term, negate(ONE))
            if _is_call(power, "exp") and one in terms:
                terms.remove(one)
                exact = function("expm1", *power.args)
                terms[terms.index(term)] = negate(exact) if falling else exact
                return total(terms)
    elif _is_call(node, "log") and ONE in (terms := terms_of(node.args[0])):
        terms.remove(ONE)
        return function("log1p", total(terms))
    return node


def dividing_first(top: Node, bottom: Node, states: set[str]) -> Node:
    """x·y/(x + y) as x·(y/(x + y)): the product of two small states underflows where the quotient does not."""
    if top.op == "neg":
        return negate(dividing_first(top.args[0], bottom, states))
    if top.op == "*":
        other, last = top.args if states & set(top.args[1].names) else top.args[::-1]
        return Node("*", (other, dividing_first(last, bottom, states)))
    return Node("/", (top, bottom))


def blended(node: Node, mode: Node) -> Node:
    """The formula made linear in ``mode`` between its whole values, which is Filippov's rule for a slide."""
    if not node.args:
        return node
    holds = [mode.name in arg.names for arg in node.args]
    if not any(holds):
        return node
    linear = (
        node.op in ("+", "neg")
        or (node.op == "*" and not all(holds))
        or (node.op == "/" and not holds[1])
        or (_is_call(node, "where") and not holds[0])
    )
    if linear:
        return Node(node.op, tuple(blended(arg, mode) for arg in node.args), node.name)
    whole = function("floor", mode)
    share = minus(mode, whole)
    low, high = (node.substitute({mode.name: value}) for value in (whole, total([whole, ONE])))
    return total([times(minus(ONE, share), low), where(share, times(share, high), ZERO)])


def slopes_of(node: Node) -> tuple[Node, ...]:
    """An operation's derivative by each argument, in terms of the names x0, x1 and so on."""
    return template(node.op, node.name, len(node.args))[1]


def along(node: Node, rates: dict[str, Node]) -> Node:
    """The derivative in time, where the names in ``rates`` change at those rates and the others are constant."""
    if not node.args or node.op == "delay":
        return rates.get(node.name, ZERO)
    inner = [along(arg, rates) for arg in node.args]
    if all(rate == ZERO for rate in inner):
        return ZERO
    if _is_call(node, "where"):
        return where(node.args[0], inner[1], inner[2])
    arguments = {f"x{i}": arg for i, arg in enumerate(node.args)}
    pairs = zip(slopes_of(node), inner, strict=True)
    return total(times(slope.substitute(arguments), rate) for slope, rate in pairs if rate != ZERO)


def first_value(name: str) -> Node:
    """A parameter as it was before any event. No model file can have a space in a name."""
    return symbol(f"{name} at first")
