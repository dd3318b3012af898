"""Source that tells whether a step has passed a pole of the rates, or a narrow dip in a denominator.

With a small K, S / (K + S) is nearly 1 on both sides of S = 0. No error estimate sees what lies between, so a step
would go straight through the point at which the solution should have come to rest.
"""

from collections.abc import Iterator

import numpy as np

from kermack.models.evaluate import evaluate
from kermack.models.expression import ZERO, Node, distinct, symbol, terms_of
from kermack.models.model import Model
from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.codegen import Writer, code
from kermack.solvers.compiled.layout import Layout

DIP = 0.25  # within a step, a denominator may fall to this share of itself, or rise as many times


def _cancels(model: Model, bottom: Node) -> bool:
    """Whether the rates stay finite where a difference is zero, as (1 − xⁿ) / (1 − x) does. It is found by trial."""
    if all(term.op != "neg" for term in terms_of(bottom)):
        return False
    state = next(name for name in bottom.names if name in model.states)
    rates = [rate.without_delays() for rate in model.rates if state in rate.names]
    random = np.random.default_rng(0)
    scope = {name: random.uniform(0.5, 1) for formula in (bottom, *rates) for name in formula.names}
    with np.errstate(all="ignore"):
        for _ in range(30):  # Newton's method
            here, ahead = evaluate(bottom, scope | {state: scope[state] + np.array([0, 1e-7])})
            scope[state] -= 1e-7 * here / (ahead - here)
        near = scope | {state: scope[state] + np.array([1e-8, 1e-4])}
        nearer, further = sum(np.abs(evaluate(rate, near)) + np.zeros(2) for rate in rates) + np.zeros(2)
    return bool(abs(here) < 1e-12 and nearer < 10 * further)


def _watched(layout: Layout) -> Iterator[tuple[Node, Node]]:
    """Each denominator that is a constant plus powers of the present states, with what may pass zero in it."""
    states = set(layout.model.states)
    for bottom in dict.fromkeys(node.args[1] for node in distinct(layout.dynamics.rates) if node.op == "/"):
        while bottom.op == "^":
            bottom = bottom.args[0]
        moving = [node for node in distinct([bottom]) if not states.isdisjoint(node.names)]
        plain = all(node.op in ("name", "+", "neg", "*", "/", "^") for node in moving) and not bottom.delays
        if moving and plain and any(states.isdisjoint(term.names) for term in terms_of(bottom)):
            bases = [node.args[0] for node in moving if node.op == "^" or (node.op == "*" and len(set(node.args)) == 1)]
            bases += [node.args[1] for node in moving if node.op == "/" and node.args[1] in moving]
            if not _cancels(layout.model, bottom):
                yield from ((bottom, base) for base in dict.fromkeys([bottom, *bases]))


def _without(formula: Node, part: Node) -> Node:
    return formula.rewrite(lambda node: ZERO if node == part else node)


def poles(layout: Layout) -> dict[int, str]:
    """Like `codegen.sources`. The function sets STRODE for a step from ``y`` to ``out``."""
    watched = list(_watched(layout))
    if not watched:
        return {}
    writer = Writer(layout, "poles(time, y, out, work)", [bottom for bottom, _ in watched])
    writer.add("t, strode = load(time, 0), spread(0.0) > 0.0")
    variables = [*map(symbol, layout.model.variables)]
    writer.load_all(variables, "y")
    after = writer.names | {node: f"load(out, {row})" for row, node in enumerate(variables)}
    for bottom, base in watched:
        sizes = ", ".join(f"abs({code(bottom, names)})" for names in (writer.names, after))
        passes = f"(spread({code(base, writer.names)} * {code(base, after)}) < 0.0)"
        between = f"abs({code(_without(bottom, base), after)})"
        level = f"({between} >= {DIP} * maximum({sizes})) & ({DIP} * {between} <= maximum({sizes}))"
        writer.add(f"strode = strode | ({passes} & ~({level}))")
    writer.add(f"store(work, {at.STRODE}, where(strode, 1.0, 0.0))")
    return {at.POLES: writer.source()}
