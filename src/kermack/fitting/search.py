"""Searches of the whole box: plain random draws, and differential evolution with a polish."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import differential_evolution

from kermack import limits, progress
from kermack.arrays import Floats
from kermack.errors import KermackError
from kermack.fitting import losses
from kermack.fitting.local import Budget, Estimate, assess, polish
from kermack.fitting.problem import LEAD, SEARCH_RTOL, Problem
from kermack.models.expression import symbol

SearchName = Literal["global", "random", "local"]
DEFAULT_BUDGETS = {"global": 30_000, "random": 1_000, "local": 5_000}
CHUNK_VALUES = 1 << 21
KEPT_DRAWS = 10_000
RANDOM_RTOL = 1e-8
# Of the global budget: a first look at the whole box, then evolution. The polish has the rest.
SURVEY_SHARE, EVOLUTION_SHARE = 0.15, 0.65
EXTRA_STARTS = 3
HUGE_MISFIT = 1e60
LOG_SCALE_FROM = 50  # ratio of the bounds
NEGATIVE = 1e-6  # a state below minus this share of the population is not rounding


@dataclass(frozen=True)
class Found:
    estimate: Estimate
    evaluations: int
    trace: Floats
    """Rows of: solves so far, and the RMSE of the best point by then."""
    draws: Floats | None = None
    """The first KEPT_DRAWS of a random search, as rows of: the point, its RMSE, and 1 if a state went negative."""
    negative_share: float | None = None
    rivals: tuple[Estimate, ...] = ()
    """Where each polish of a global search ended."""


def search(problem: Problem, name: SearchName = "global", budget: int | None = None, seed: int = 0) -> Found:
    """The best fit found within the bounds in about ``budget`` solves. No search proves that there is no better.

    A local one starts from the problem's guess, or else from the model's own values.
    """
    if budget is None:
        budget = DEFAULT_BUDGETS[name]
    least = 100 if name == "global" else 1
    if budget < least:
        raise KermackError(f"a {name} search needs a budget of at least {least} evaluations.")
    limits.require_at_most(budget, limits.EVALUATIONS, "evaluations", "Lower the budget.")
    with progress.task("Searching", budget) as advance:
        return _search(problem, name, budget, seed, advance)


def _search(problem: Problem, name: SearchName, budget: int, seed: int, advance: progress.Advance) -> Found:
    if not problem.names or name == "local":
        defaults, spent = problem.model.resolve(problem.fixed | problem.guess), Budget(budget)
        defaults[LEAD] = np.array(problem.bounds.get(LEAD, 0.0))
        start = [np.mean([defaults[e] for e in problem.model.strata.elements_of(name)]) for name in problem.names]
        best = polish(
            problem,
            _rounded(problem, np.clip(start, *problem.box)),
            budget=spent,
        )
        found = Found(best, spent.used, np.array([[spent.used, losses.rmse(best.predicted, problem.observed)]]))
    else:
        found = (_global if name == "global" else _random)(problem, budget, np.random.default_rng(seed), advance)
    if not np.isfinite(found.estimate.cost):
        raise _all_failed(problem)
    return found


def _all_failed(problem: Problem) -> KermackError:
    return KermackError(
        f"every solve failed: {problem.model.name} blows up, has a negative lag, or gives no number before "
        f"t = {problem.times[-1]:g} for all the values tried. Simulate it to see why, and narrow the bounds."
    )


def _rounded(problem: Problem, points: Floats) -> Floats:
    return np.where(problem.is_whole, np.round(points), points)


def _chunks(problem: Problem, count: int) -> Iterator[slice]:
    size = max(16, CHUNK_VALUES // (len(problem.times) * len(problem.model.variables)))
    return (slice(first, min(first + size, count)) for first in range(0, count, size))


def goes_negative(problem: Problem, states: Floats) -> Floats:
    """(sets,) from (sets, times, states): whether a state falls below zero. Never, in a model without flows."""
    flat = states.reshape(len(states), -1)
    return (flat.min(axis=1) < -NEGATIVE * np.abs(states[:, 0]).sum(axis=1)) & bool(problem.model.flows)


def _random(problem: Problem, budget: int, random: np.random.Generator, advance: progress.Advance) -> Found:
    """Uniform draws; a whole number is a rounded one. Memory does not grow with the budget."""
    low, high = problem.box
    series, dispersion = len(problem.observables), np.full(1, losses.FIRST_DISPERSION)
    formulas = [*(o.formula for o in problem.observables), *map(symbol, problem.model.states)]
    best, lowest, negatives, kept, trace = low, np.inf, 0, [], []
    for part in _chunks(problem, budget):
        points = _rounded(problem, low + random.random((part.stop - part.start, len(low))) * (high - low))
        table = problem.evaluate(points, formulas, problem.moments, RANDOM_RTOL)
        predicted, negative = (
            problem.as_observed(table[..., :series]),
            goes_negative(problem, table[..., series:]),
        )
        costs = losses.misfit(problem.loss, predicted, problem.observed, dispersion)
        advance(len(points))
        negatives += int(negative.sum())
        for index in np.flatnonzero(costs < np.minimum.accumulate(np.append(lowest, costs[:-1]))):
            best, lowest = points[index], costs[index]
            trace.append((part.start + index + 1, losses.rmse(predicted[index], problem.observed)))
        if part.start < KEPT_DRAWS:
            kept.append(np.column_stack([points, losses.rmse(predicted, problem.observed), negative]))
    if not trace:
        raise _all_failed(problem)
    steps = np.array([*trace, (budget, trace[-1][1])])
    return Found(assess(problem, best), budget, steps, np.vstack(kept)[:KEPT_DRAWS], negatives / budget)


def _from_unit(problem: Problem, unit: Floats) -> Floats:
    """The unit cube to the box: by logarithm where the bounds span decades, and fairly for whole numbers."""
    low, high = problem.box + np.outer([-0.499, 0.499], problem.is_whole)
    wide = (low > 0) & (high > LOG_SCALE_FROM * low)
    points = np.where(wide, low * np.where(wide, high / np.where(wide, low, 1), 1) ** unit, low + unit * (high - low))
    return np.clip(_rounded(problem, points), *problem.box)


def _onto_bounds(problem: Problem, best: Estimate, budget: Budget) -> Estimate:
    """Along a flat ridge the polish stops just short of a bound. The bound is the answer if it fits as well."""
    gaps = np.abs(best.point - problem.box) / np.ptp(problem.box, axis=0)
    for side, index in np.argwhere((gaps > 0) & (gaps < 1e-5)):
        if budget.left >= 1:
            start = np.where(np.arange(len(best.point)) == index, problem.box[side], best.point)
            other = polish(problem, start, hold=index, budget=budget)
            best = other if other.cost < best.cost + 1e-6 else best
    return best


def _global(problem: Problem, allowed: int, random: np.random.Generator, advance: progress.Advance) -> Found:
    """A random survey of the box, differential evolution from its best points, and a polish from a few starts.

    Until the polish, negbin's dispersion stays at FIRST_DISPERSION.
    """
    budget, dimensions = Budget(allowed), len(problem.names)
    dispersion, trace, lowest = np.full(1, losses.FIRST_DISPERSION), [], np.inf

    def costs_of(unit: Floats) -> Floats:
        nonlocal lowest
        costs = np.empty(len(unit))
        for part in _chunks(problem, len(unit)):
            predicted = problem.predict(_from_unit(problem, unit[part]), SEARCH_RTOL)
            costs[part] = losses.misfit(problem.loss, predicted, problem.observed, dispersion)
            budget.used += len(predicted)
            advance(len(predicted))
            if costs[part].min() < lowest:
                lowest = costs[part].min()
                trace.append((budget.used, losses.rmse(predicted[costs[part].argmin()], problem.observed)))
        # The deviance; but by its logarithm where evolution could not square it, which keeps the order.
        excess = np.log(np.clip(costs, HUGE_MISFIT, np.finfo(float).max) / HUGE_MISFIT)
        return np.minimum(costs, HUGE_MISFIT) ** 2 * (1 + excess)

    survey = random.random((min(int(SURVEY_SHARE * allowed), 100_000), dimensions))
    # With a low bound of zero the optimum may be decades below the high one, so a quarter of the draws crowd there.
    survey[::4] **= np.where(problem.box[0] == 0, 4, 1)
    ranked = survey[np.argsort(costs_of(survey), kind="stable")]
    if not trace:
        raise _all_failed(problem)
    members = max(5, min(32 * dimensions, len(survey) // 4))
    evolved = differential_evolution(
        lambda unit: costs_of(unit.T),
        [(0, 1)] * dimensions,
        strategy="rand1bin",
        recombination=0.9,
        init=ranked[:members],
        maxiter=int(EVOLUTION_SHARE * allowed / members) - 1,
        tol=1e-4,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=random,
    )
    # Evolution settles in one valley. The survey's best points elsewhere get a chance too.
    starts = [evolved.x]
    for unit in ranked[:members]:
        if len(starts) <= EXTRA_STARTS and all(np.abs(unit - other).max() > 0.25 for other in starts):
            starts.append(unit)
    polished = tuple(polish(problem, _from_unit(problem, unit), budget=budget) for unit in starts if budget.left >= 1)
    best = _onto_bounds(problem, min(polished, key=lambda estimate: estimate.cost), budget)
    steps = np.array([*trace, (budget.used, losses.rmse(best.predicted, problem.observed))])
    return Found(best, budget.used, steps, rivals=polished)
