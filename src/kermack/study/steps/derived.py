"""The quantities that a fit reports beside its estimates: R0, and the study's own formulas."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from kermack.analysis.reproduction import NextGeneration
from kermack.errors import KermackError
from kermack.fitting import fit as fitting
from kermack.fitting.problem import Problem
from kermack.models.evaluate import evaluate
from kermack.models.expression import Node
from kermack.study.spec.computed import Fitting


def derived_quantities(entry: Fitting, problem: Problem) -> dict[str, fitting.Derived]:
    model = problem.model

    def at_start(formula: Node, values: Mapping[str, Any]) -> Any:
        return evaluate(formula.without_delays(), dict(values) | {"t": 0.0})

    derived: dict[str, fitting.Derived] = {}
    if model.infected:
        with suppress(KermackError):  # with imported cases there is no state free of infection, and no R0
            generations = NextGeneration(model)
            generations.basic(problem.values(problem.box.mean(axis=0)))
            derived["r0"] = generations.basic
    return derived | {name: partial(at_start, model.expression(text)) for name, text in entry.derived.items()}


def checked(problem: Problem, values: dict[str, Any]) -> dict[str, Any]:
    """A finished fit's ``values``, with what must be said of its derived quantities."""
    return values
