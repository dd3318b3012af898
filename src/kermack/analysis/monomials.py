"""Rates multiplied out into signed products, so that two ways of writing one rate can be compared."""

from collections import Counter
from collections.abc import Hashable, Iterable
from functools import reduce
from typing import NamedTuple

from kermack.models.expression import Node, negate, number

MOST_PRODUCTS = 5_000  # of two sums; past it the shorter stays in brackets
HIGHEST_POWER = 3
Factors = frozenset[tuple[int, int]]
"""Atoms, by their index, each with its power."""


class Monomial(NamedTuple):
    sign: int
    factors: Factors


def times(left: Factors, right: Iterable[tuple[int, int]], power: int = 1) -> Factors:
    powers = dict(left)
    for atom, own in right:
        powers[atom] = powers.get(atom, 0) + own * power
    return frozenset(item for item in powers.items() if item[1])


class Expansion:
    """An atom is a name, a number, a delayed state, a call, a power, or a sum that divides."""

    def __init__(self) -> None:
        self.atoms: list[Node] = []
        self._indices: dict[Hashable, int] = {}
        self._sums: dict[int, list[Monomial]] = {}

    def __call__(self, node: Node) -> list[Monomial]:
        match node.op:
            case "number" if node.value in (0, 1):
                return [Monomial(1, frozenset())] * int(node.value)
            case "number" | "name" | "delay":
                return [self._atom(node, node)]
            case "neg":
                return [Monomial(-sign, factors) for sign, factors in self(node.args[0])]
            case "+":
                return [monomial for arg in node.args for monomial in self(arg)]
            case "*":
                (short, written), (long, _) = sorted(((self(arg), arg) for arg in node.args), key=lambda p: len(p[0]))
                if len(short) > 1 and len(short) * len(long) > MOST_PRODUCTS:
                    short = [self._single(written, short)]
                return _products(short, long)
            case "/":
                return self._divided(self(node.args[0]), self._single(node.args[1], self(node.args[1])))
            case "^" if node.args[1].op == "number" and node.args[1].value in range(1, HIGHEST_POWER + 1):
                if len(base := self(node.args[0])) ** node.args[1].value <= MOST_PRODUCTS:
                    return reduce(_products, [base] * int(node.args[1].value))
            case "call" if node.name == "where":
                holds, yes, no = node.args
                sides = (Node("call", (holds, number(side), number(1 - side)), "where") for side in (1, 0))
                chosen = [[self._atom(side, side)] for side in sides]
                return [*_products(chosen[0], self(yes)), *_products(chosen[1], self(no))]
            case "^" if node.args[1].op == "neg":
                power = Node("^", (node.args[0], node.args[1].args[0]))
                return self(Node("/", (number(1), power)))
        return [self._atom(node, (node.op, node.name, *(_unordered(self(arg)) for arg in node.args)))]

    def formula(self, monomial: Monomial, stand_ins: dict[int, Node] | None = None) -> Node:
        """``stand_ins`` take the place of atoms."""
        parts = [
            ((stand_ins or {}).get(atom) or self.atoms[atom], power)
            for atom, power in sorted(monomial.factors, key=lambda item: (item[1] < 0, item[0]))
        ]
        result = None
        for part, power in parts:
            part = part if abs(power) == 1 else Node("^", (part, number(abs(power))))
            if power < 0:
                result = Node("/", (result or number(1), part))
            else:
                result = Node("*", (result, part)) if result else part
        return (result or number(1)) if monomial.sign > 0 else negate(result or number(1))

    def _atom(self, node: Node, key: Hashable) -> Monomial:
        index = self._indices.setdefault(key, len(self.atoms))
        if index == len(self.atoms):
            self.atoms.append(node)
        return Monomial(1, frozenset([(index, 1)]))

    def _single(self, node: Node, monomials: list[Monomial]) -> Monomial:
        if len(monomials) == 1:
            return monomials[0]
        whole = self._atom(node, _unordered(monomials))
        self._sums[min(whole.factors)[0]] = monomials
        return whole

    def _divided(self, top: list[Monomial], bottom: Monomial) -> list[Monomial]:
        """Terms that were only put over a common denominator come out from under it again."""
        whole, parts = [], self._sums.get(min(bottom.factors)[0], []) if len(bottom.factors) == 1 else []
        if 1 < len(parts) <= len(top) and min(bottom.factors)[1] == 1:
            left = Counter(top)
            for sign, factors in top:
                quotient = Monomial(sign * parts[0].sign, times(factors, parts[0].factors, -1))
                if all(left[_products([quotient], [part])[0]] for part in parts):
                    left.subtract(_products([quotient], parts))
                    whole.append(quotient)
            top = list(left.elements())
        return whole + [Monomial(sign * bottom.sign, times(factors, bottom.factors, -1)) for sign, factors in top]


def _products(left: list[Monomial], right: list[Monomial]) -> list[Monomial]:
    return [Monomial(a.sign * b.sign, times(a.factors, b.factors)) for a in left for b in right]


def _unordered(monomials: list[Monomial]) -> Hashable:
    return frozenset(Counter(monomials).items())
