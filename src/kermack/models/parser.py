"""Text to expression tree. The grammar is the whitelist: nothing a user writes is run as code."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import partial

from kermack import limits
from kermack.errors import KermackError, shorten, unknown
from kermack.models import conditions
from kermack.models.expression import (
    COMPARISONS,
    FUNCTIONS,
    SYNONYMS,
    Node,
    negate,
    number,
    symbol,
    time_offset,
    too_deep,
    total,
)
from kermack.models.lags import lag_for

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>{NAME}(?:\.\w+)*)"
    r"|(?P<sign>\*\*|<=|>=|==|!=|\S))"
)
# What arrives when a formula is pasted from a paper.
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "²": "^2", "³": "^3", "≤": "<=", "≥": ">=", "≠": "!="}
)


@dataclass(frozen=True)
class Vocabulary:
    """What an expression may mention."""

    names: Collection[str] | None = None
    """None allows any name, for a caller that checks them itself."""
    delayed: Collection[str] = ()
    """Names that may be written ``X(t - lag)``."""
    functions: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    """Functions beyond the usual ones, with their least and most arguments."""
    conditions: bool = False
    """Whether a condition as a whole is yes or no, and not 1 or 0."""
    strata: Collection[str] | None = None
    """Allows ``@`` and ``sum``, for a caller that writes strata out."""


def parse(text: str, vocabulary: Vocabulary) -> Node:
    limits.require_at_most(len(text), limits.EXPRESSION_CHARACTERS, "characters in one expression", "Shorten it.")
    if not text.strip():
        raise KermackError("the expression is empty. Write a number or a formula.")
    node = _Parser(text.translate(_TYPOGRAPHY), vocabulary).whole()
    _constant(node, text)
    return conditions.with_true_values(node) if vocabulary.conditions else conditions.lowered(node)


def _constant(node: Node, text: str) -> float | None:
    """The value of a node made of numbers and operators alone. Refuses one that overflows."""
    values = [_constant(arg, text) for arg in node.args]
    known = [value for value in values if value is not None]
    if len(known) < len(values) or node.op not in ("number", "+", "neg", "*", "/", "^"):
        return None
    try:
        match node.op:
            case "number":
                result = node.value
            case "+":
                result = sum(known)
            case "neg":
                result = -known[0]
            case "*":
                result = known[0] * known[1]
            case "/":
                result = known[0] / known[1]
            case _:
                result = math.pow(known[0], known[1])
    except OverflowError:
        result = math.inf
    except (ZeroDivisionError, ValueError):
        raise KermackError(f"{shorten(text)!r} divides by zero or has no real value. Correct it.") from None
    if not math.isfinite(result):
        raise KermackError(f"{shorten(text)!r} holds a number too large to compute: the limit is 1e308.")
    return result


class _Parser:
    """Recursive descent, from the loosest binding operator to the tightest."""

    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self.text, self.vocabulary = text, vocabulary
        self.tokens = [(str(m.lastgroup), m[0].strip(), m.end()) for m in _TOKEN.finditer(text.rstrip())]
        self.tokens.append(("end", "", len(text)))
        self.position = self.depth = 0

    def take(self, *signs: str) -> str | None:
        word = self.tokens[self.position][1]
        if word not in signs:
            return None
        self.position += 1
        return word

    def unexpected(self) -> KermackError:
        kind, word, end = self.tokens[self.position]
        if kind == "end":
            return KermackError(f"{shorten(self.text)!r} ends too soon. Close each bracket and finish each term.")
        remedy = "Use numbers, names, + - * / ^ and round brackets."
        if word in ("if", "?"):
            remedy = "Write if(condition, a, b)."
        elif word in ".[" and self.vocabulary.strata:
            remedy = "An element is written I_child; a matrix product M @ x, and with the transpose x @ M."
        elif word == "%":
            remedy = "For a remainder, write mod(a, b)."
        elif kind in ("name", "number") or word == "(":
            remedy = "Write * for a product."
        elif word in "=&|!":
            remedy = "Write ==, !=, and, or, or not."
        elif word == ",":
            remedy = "Write decimals with a point, and no thousands separator."
        place = f"character {end - len(word) + 1} of {shorten(self.text)!r}"
        return KermackError(f"unexpected {word!r} at {place}. {remedy}")

    def whole(self) -> Node:
        node = self.condition()
        if self.tokens[self.position][0] != "end":
            raise self.unexpected()
        return node

    def condition(self, sign: str = "or") -> Node:
        part = partial(self.condition, "and") if sign == "or" else self.comparison
        parts = [part()]
        while self.take(sign):
            parts.append(part())
        return Node(sign, tuple(parts)) if len(parts) > 1 else parts[0]

    def comparison(self) -> Node:
        denials = 0
        while "not" not in (self.vocabulary.names or ()) and self.take("not"):
            denials += 1
        node, parts = self.sum(), []
        while sign := self.take(*COMPARISONS):  # a < b < c is a < b and b < c
            parts.append(Node(sign, (node, node := self.sum())))
        node = Node("and", tuple(parts)) if len(parts) > 1 else parts[0] if parts else node
        for _ in range(denials):
            node = Node("not", (node,))
        return node

    def sum(self) -> Node:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else negate(self.product()))
        return total(terms)

    def product(self) -> Node:
        node = self.signed()
        while sign := self.take("*", "/", *["@"] * (self.vocabulary.strata is not None)):
            node = Node(sign, (node, self.signed()))
        return node

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise too_deep()
        if sign := self.take("+", "-"):
            node = self.signed() if sign == "+" else negate(self.signed())
        else:
            node = self.atom()
            if self.take("^", "**"):
                node = Node("^", (node, self.signed()))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        kind, word, _ = self.tokens[self.position]
        if self.take("("):
            return self.closed(self.condition())
        if kind not in ("number", "name"):
            raise self.unexpected()
        self.position += 1
        if kind == "number":
            return number(float(word))
        if (
            word == "sum"
            and self.vocabulary.strata is not None
            and word not in (self.vocabulary.names or ())
            and self.take("(")
        ):
            return self.closed(self.over_strata(self.vocabulary.strata))
        if self.take("("):
            args = [self.condition()]
            while self.take(","):
                args.append(self.condition())
            self.closed(args[-1])
            return self.call(word, args)
        names = self.vocabulary.names
        if word == "pi" and (names is None or word not in names):
            return number(math.pi)
        if word in ("inf", "nan") and names is not None and word not in names:
            return conditions.INFINITY if word == "inf" else conditions.NAN
        if names is not None and word not in names:
            raise unknown("name", word, names)
        return symbol(word)

    def over_strata(self, strata: Collection[str]) -> Node:
        """The inside of ``sum(x)`` or ``sum(x, age)``."""
        inner, over = self.condition(), []
        while self.take(","):
            if not (stratum := self.take(*strata)):
                wrong = unknown("stratum", self.tokens[self.position][1], strata)
                raise KermackError(f"{wrong} sum(x, stratum) adds up groups; to add values, write +.")
            over.append(stratum)
        return Node("sum", (inner,), ", ".join(dict.fromkeys(over)))

    def closed(self, node: Node) -> Node:
        if not self.take(")"):
            raise self.unexpected()
        return node

    def call(self, name: str, args: list[Node]) -> Node:
        if name in self.vocabulary.delayed:
            if len(args) != 1:
                raise KermackError(f"{name}(...) reads {name} at one moment, as in {name}(t - lag).")
            lag = time_offset(args[0]) or lag_for(args[0])
            return symbol(name) if lag == number(0) else Node("delay", (lag,), name)
        functions = FUNCTIONS | conditions.FUNCTIONS | dict(self.vocabulary.functions)
        name = SYNONYMS.get(name, name)
        if name not in functions:
            if name in (self.vocabulary.names or ()):
                raise KermackError(
                    f"{name}(...) is not allowed here: only what changes in time can be delayed, and only in a "
                    f"rate, an output or an event. For a product, write {name} * (...)."
                )
            if name == "transpose":
                raise KermackError("there is no transpose(). For the transpose of M times x, write x @ M.")
            raise unknown("function", name, [*functions, *sorted(self.vocabulary.delayed)])
        least, most = functions[name]
        if not least <= len(args) <= most:
            wanted = f"{least}" if least == most else f"{least} to {most}"
            raise KermackError(f"{name}() takes {wanted} argument(s), not {len(args)}.")
        if name == "mod" and args[1] == number(0):
            raise KermackError("mod(a, 0) has no value. Give a period above zero.")
        return Node("call", tuple(args), name)
