"""Expression trees to SymPy and back, built node by node so that SymPy never parses text."""

import math
from functools import reduce
from typing import Any

import sympy

from kermack.errors import KermackError
from kermack.models.expression import FUNCTIONS, Node, negate, number, symbol, total
from kermack.models.printing import to_text

_SPECIAL = {
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "lambertw": sympy.LambertW,
    "where": lambda holds, yes, no: holds * yes + (1 - holds) * no,
    "earlier": lambda present, _: present,
    "step": lambda x: sympy.Heaviside(x, 1),
    "log10": lambda x: sympy.log(x) / sympy.log(10),
}
_BACK = {"Abs": "abs", "Min": "min", "Max": "max", "LambertW": "lambertw"}
# Exact powers of large integers take unbounded time; beyond this exponent, or this base, they are floats.
_LARGEST_EXACT_POWER, _LARGEST_EXACT_BITS = 64, 500


def variable(name: str) -> Any:
    return sympy.Symbol(name, real=True)


def exact(value: float) -> Any:
    """The number as the fraction that its decimal digits spell."""
    return sympy.pi if value == math.pi else sympy.Rational(repr(float(value)))


def to_sympy(node: Node) -> Any:
    """A delayed state, or a number from a table, becomes a symbol of its own, named by its text."""
    if node.op == "number":
        return exact(node.value)
    if node.op in ("name", "delay", "table"):
        return variable(node.name if node.op == "name" else to_text(node))
    args = [to_sympy(arg) for arg in node.args]
    match node.op:
        case "+":
            return sympy.Add(*args)
        case "neg":
            return -args[0]
        case "*":
            return args[0] * args[1]
        case "/":
            return args[0] / args[1]
        case "^":
            digits = max((max(abs(r.p), r.q).bit_length() for r in args[0].atoms(sympy.Rational)), default=0)
            large = args[1].is_number and (abs(args[1]) > _LARGEST_EXACT_POWER or digits > _LARGEST_EXACT_BITS)
            return args[0] ** (sympy.Float(args[1]) if large else args[1])
    if node.name in _SPECIAL:
        return _SPECIAL[node.name](*args)
    return (getattr(sympy, node.name) if node.name in FUNCTIONS else sympy.Function(node.name))(*args)


def from_sympy(expression: Any) -> Node:
    if expression.is_Symbol:
        return symbol(expression.name)
    if expression is sympy.E:
        return Node("call", (number(1),), "exp")
    if expression.is_Integer or expression.is_Float or expression is sympy.pi:
        return number(float(expression))
    if expression.is_Add:
        terms = [from_sympy(term) for term in expression.as_ordered_terms()]
        return total(sorted(terms, key=lambda term: term.op == "neg"))
    if expression.is_Mul or expression.is_Pow or expression.is_Rational:
        return _product(expression)
    name = type(expression).__name__
    if name in ("DiracDelta", "Derivative", "Subs"):  # the slope of a step or a floor, away from its jumps
        return number(0)
    if name == "Heaviside":
        return Node("call", (from_sympy(expression.args[0]),), "step")
    if name == "sign":
        return from_sympy(sympy.Heaviside(expression.args[0]) - sympy.Heaviside(-expression.args[0]))
    if name in _BACK or name in FUNCTIONS or isinstance(expression, sympy.core.function.AppliedUndef):
        return Node("call", tuple(map(from_sympy, expression.args)), _BACK.get(name, name))
    raise KermackError(f"{expression} is not a real formula.")


def _product(expression: Any) -> Node:
    if expression.as_coeff_Mul()[0].is_negative:
        return negate(from_sympy(-expression))
    top, bottom = sympy.fraction(expression, exact=True)
    if bottom != 1:
        return Node("/", (from_sympy(top), from_sympy(bottom)))
    if expression.is_Pow:
        base, power = map(from_sympy, expression.args)
        return Node("call", (base,), "sqrt") if expression.exp == sympy.S.Half else Node("^", (base, power))
    # Numbers, then parameters, then compartments: beta*S*I, as the field writes it.
    factors = sorted(expression.as_ordered_factors(), key=lambda f: (not f.is_number, str(f)[0].isupper()))
    return reduce(lambda left, right: Node("*", (left, right)), map(from_sympy, factors))
