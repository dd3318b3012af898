"""The quantities that a fit reports beside its estimates: R0, and the study's own formulas."""

import math
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from kermack.analysis.reproduction import NextGeneration
from kermack.fitting import fit as fitting
from kermack.fitting.problem import Problem
from kermack.models.evaluate import evaluate
from kermack.models.expression import Node
from kermack.study.spec.fits import Fitting

_next_generation = lru_cache(maxsize=1)(NextGeneration)  # a fit and its check share the work


def derived_quantities(entry: Fitting, problem: Problem) -> dict[str, fitting.Derived]:
    model = problem.model

    def at_start(formula: Node, values: Mapping[str, Any]) -> Any:
        return evaluate(formula.without_delays(), dict(values) | {"t": 0.0})

    derived: dict[str, fitting.Derived] = {}
    if model.infected:
        _next_generation.cache_clear()  # it remembers earlier sets, and no fit may depend on the one before
        derived["r0"] = _next_generation(model).basic
    return derived | {name: partial(at_start, model.expression(text)) for name, text in entry.derived.items()}


def checked(problem: Problem, done: fitting.Fit) -> dict[str, Any]:
    """A finished fit's values, with what must be said of its derived quantities."""
    model, values = problem.model, done.values
    if not model.infected or "r0" not in values["derived"]:
        return values
    generations, estimate = _next_generation(model), model.resolve(problem.fixed | values["parameters"])
    if not np.isclose(values["derived"]["r0"], generations.basic(estimate), rtol=1e-9, atol=0, equal_nan=True):
        return values  # the study has its own formula of that name
    spread = generations.assess(estimate)
    values = values | {"warnings": [*values["warnings"], *spread.notes]}
    if not math.isfinite(values["derived"]["r0"]) and "r0" in values["derived_intervals"]:
        # The estimate is a pole, as where nobody recovers. The interval stands if its finite end passes the check.
        numbers = generations.basic(problem.values(np.array(done.accepted)))
        least = int(np.where(np.isfinite(numbers), numbers, np.inf).argmin())
        end = model.resolve(problem.fixed | problem.settings(done.accepted[least]))
        if math.isclose(generations.assess(end).r0, numbers[least], rel_tol=1e-9):
            values["warnings"].append("That holds at the estimate only: other values that fit give R0 its interval.")
            return values | {"derived": values["derived"] | {"r0": spread.r0}}
    if not math.isclose(spread.r0, values["derived"]["r0"], rel_tol=1e-9):
        values["derived"] = values["derived"] | {"r0": spread.r0}
        for key in {"derived_intervals", "robust_derived_intervals", "bootstrap", "posterior"} & values.keys():
            values[key] = {name: span for name, span in values[key].items() if name != "r0"}
    return values
