"""Symbolic checks of a derivation: is one expression equal to another for all values?"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from kermack.analysis.algebra import CALLS, attempt, readable
from kermack.errors import KermackError, located
from kermack.models.expression import Node, symbol
from kermack.models.model import Model
from kermack.models.parser import Vocabulary, parse
from kermack.models.printing import to_latex, to_text
from kermack.models.symbolic import to_sympy, variable

_CALCULUS = {"rate": (1, 1), "diff": (2, 2), "characteristic": (1, 1), "lambertw": (1, 1)}


def check_identity(
    model: Model | None,
    left: str,
    right: str,
    let: Mapping[str, str],
    at: Mapping[str, str],
    equations: Mapping[str, str],
    functions: Sequence[str],
) -> dict[str, Any]:
    """``let`` names expressions; ``at`` is substituted last, in order; ``equations`` replace the model's.

    ``rate(x)`` is the derivative of x in time along the equations, ``diff(x, y)`` the partial derivative,
    and ``characteristic(s)`` is det(s − Jacobian). ``functions`` are arbitrary functions of one argument.
    """
    vocabulary = Vocabulary(None, functions=_CALCULUS | dict.fromkeys(functions, (1, 1)))
    meanings: dict[str, Node] = dict(model.meanings) if model else {}
    meanings |= {name: model.column(name) for name in model.stages.names} if model and model.stages else {}
    rates = {state: to_sympy(rate) for state, rate in model.equations.items()} if model else {}

    def rate(x: Any) -> Any:
        return x.diff(variable("t")) + sum(x.diff(variable(state)) * slope for state, slope in rates.items())

    def characteristic(s: Any) -> Any:
        if not rates:
            raise KermackError("characteristic() needs a model or equations.")
        matrix = sympy.Matrix(list(rates.values())).jacobian(list(map(variable, rates)))
        return (s * sympy.eye(len(rates)) - matrix).det(method="berkowitz")

    def partial(x: Any, name: Any) -> Any:
        if not name.is_Symbol:
            raise KermackError("the second argument of diff() must be a name.")
        return x.diff(name)

    def read(text: str, key: str) -> Any:
        operations: dict[str, Any] = {"rate": rate, "diff": partial, "characteristic": characteristic}
        with located(key):
            expression = to_sympy(parse(text, vocabulary).substitute(meanings))
            return expression.replace(
                lambda part: type(part).__name__ in operations,
                lambda part: operations[type(part).__name__](*part.args),
            )

    for name, text in let.items():
        with located(f"let.{name}"):
            meanings[name] = parse(text, vocabulary).substitute(meanings)
    rates |= {state: read(text, f"equations.{state}") for state, text in equations.items()}
    difference = read(left, "left") - read(right, "right")
    for name, text in at.items():
        difference = difference.subs(variable(name), read(text, f"at.{name}"))

    expanded = attempt(lambda: sympy.expand(difference))
    simplest = expanded if expanded == 0 else attempt(lambda: sympy.simplify(difference), 2 * CALLS)
    holds = True if simplest == 0 else False if _has_counterexample(difference, functions) else None
    shown = readable(difference if simplest is None else simplest) or symbol("…")
    return {"holds": holds, "difference": to_text(shown), "difference_latex": to_latex(shown)}


def _has_counterexample(difference: Any, functions: Sequence[str]) -> bool:
    """That SymPy cannot reduce a difference to zero proves nothing; a point where it is not zero does."""
    for index, name in enumerate(functions, 1):
        difference = difference.replace(sympy.Function(name), lambda x, k=index: sympy.sin(k * x) + x**2)
    names, random = sorted(difference.free_symbols, key=str), np.random.default_rng(0)
    for _ in range(10):
        point = {
            name: sympy.Float(value, 40) for name, value in zip(names, random.uniform(0.5, 2, len(names)), strict=True)
        }
        value = difference.doit().xreplace(point).evalf(30)
        if value.is_real and abs(value) > 1e-12:
            return True
    return False
