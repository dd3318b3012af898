"""Sets of states that stay at zero once they all are, such as E and I: in a Petri net, its siphons.

Near zero their equations are linear, so a solver may multiply such a set by any factor to keep it from underflow.
"""

from collections.abc import Mapping
from functools import reduce
from operator import and_, or_

from kermack.models.derivative import ZERO_AT_ZERO
from kermack.models.expression import Node, distinct, rewriter
from kermack.models.model import Model
from kermack.solvers.rewriting import without_cancellation

_ZERO_AT_ZERO = (*ZERO_AT_ZERO, "expm1", "log1p", "max")
ALWAYS = -1
_LARGE = 30  # operations in a part whose answer is worth keeping for one round


def _vanishes(node: Node, zero: Mapping[str, int], known: dict[int, int] | None = None) -> int:
    """In which trials the formula is zero. Each bit is one trial, and ``zero`` has the bits of each name."""
    if node.op in ("name", "delay", "number"):
        return ALWAYS if node.op == "number" and not node.value else zero.get(node.name, 0)
    if node.size > _LARGE and known is not None:
        if id(node) not in known:
            known[id(node)] = _by_parts(node, [_vanishes(arg, zero, known) for arg in node.args])
        return known[id(node)]
    return _by_parts(node, [_vanishes(arg, zero) for arg in node.args])


def _by_parts(node: Node, parts: list[int]) -> int:
    if node.op == "*" or node.name == "min":
        return reduce(or_, parts)
    if node.name == "where":
        return parts[1] & parts[2]
    if node.op == "table":
        return 0
    if node.op in ("/", "^"):
        return parts[0]
    return reduce(and_, parts) if node.op != "call" or node.name in _ZERO_AT_ZERO else 0


def siphons(model: Model) -> list[list[str]]:
    """Disjoint siphons that could grow back from a trough."""
    rates = dict(zip(model.equations, map(rewriter(without_cancellation), model.equations.values()), strict=True))
    idle = {name: ALWAYS for name, value in model.parameters.items() if value == 0 and name not in model.variables}
    bit = {name: 1 << index for index, name in enumerate(model.states)}

    def largest(zero: dict[str, int]) -> dict[str, int]:
        """For each trial, the largest siphon among the states that are zero in it."""
        zero, before, order = idle | zero, None, list(rates)
        while zero != before:
            before, known = dict(zero), dict[int, int]()
            order.reverse()  # so that a long chain settles in two rounds, whichever way it runs
            for name in order:
                zero[name] = zero.get(name, 0) and zero[name] & _vanishes(rates[name], zero, known)
        return {name: zero[name] for name in rates}

    alone = [name for name, trials in largest(bit).items() if trials]
    # Trial j leaves state j out. States that each fall with the other belong together.
    held = largest({name: ~bit[name] for name in rates if name not in alone})
    rest = [name for name in rates if held[name]]
    classes = [[b for b in rest if not held[a] & bit[b] and not held[b] & bit[a]] for a in rest]
    found = [[name] for name in alone if not _only_decays(name, rates[name], model)]
    taken = set(alone)
    for members in (*dict.fromkeys(map(tuple, classes)), model.infected):
        members = tuple(name for name in members if name not in taken)
        if members and (members == model.infected or all(map(largest(dict.fromkeys(members, 1)).get, members))):
            found.append(list(members))
            taken |= set(members)
    # Where a denominator can vanish, as in x·y/(x + y), what matters is the ratio of small states, which must stay.
    small = {name: 1 for members in found for name in members}
    quotients = (node for node in distinct(rates.values()) if node.op == "/")
    ratios = {name for node in quotients if _vanishes(node.args[1], small) for name in node.args[1].names}
    return [members for members in found if ratios.isdisjoint(members)] + [[name] for name in model.remainders]


def _only_decays(name: str, rate: Node, model: Model) -> bool:
    """With constant coefficients, a state that has fallen this far can only go on falling."""
    return not set(rate.names) & ({"t", *model.variables} - {name})
