"""The 1 − x of x' = s·x·(1 − x), which a solver must carry beside x if it is to keep its digits as x nears 1."""

from collections.abc import Container

from kermack.models.derivative import ZERO, at_zero
from kermack.models.expression import Node, symbol


def remainder_in(rate: Node, state: str, moving: Container[str]) -> Node | None:
    """A factor of the rate that reads this state alone, if something else that is ``moving`` can turn the rate."""
    if not any(name != state and name in moving for name in rate.names):
        return None
    pending = [rate]
    while pending:
        node = pending.pop()
        pending += [arg for arg in reversed(node.args) if state in arg.names]
        if node.op == "+" and not node.delays and [name for name in node.names if name in moving] == [state]:
            if at_zero(rate, {state}) is not ZERO:
                return None
            named = rate.rewrite(lambda part, node=node: symbol(" ") if part == node else part)  # type: ignore[misc]
            if at_zero(node, {state}) is not ZERO and at_zero(named, {" "}) is ZERO:
                return node
    return None
