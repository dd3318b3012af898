"""The nearest optimum to a starting point."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from kermack.arrays import Array, Floats
from kermack.fitting import losses
from kermack.fitting.problem import Problem

DIFFERENCE_STEP = 1e-5  # relative; about the square root of the solver's tolerance
COARSE_STEP = 1e-3  # for a named method, whose own noise is unknown
MAX_ITERATIONS = 100
ON_BOUND = 1e-7  # as a share of the value's size
FAR = 1e3  # a prediction this many times the largest observation is approached by its logarithm

Penalty = Callable[[Floats], Floats]
"""Points to one more residual for each, in standard deviations."""
Residuals = Callable[[Floats], Floats]
"""(sets, parameters) to (sets, residuals)."""


@dataclass(frozen=True)
class Estimate:
    point: Floats
    dispersion: Floats
    predicted: Floats
    cost: float
    """The negative log-likelihood, as `losses.cost` gives it."""


@dataclass
class Budget:
    """A count of model solutions."""

    allowed: float = np.inf
    used: int = 0

    @property
    def left(self) -> float:
        return self.allowed - self.used


def assess(problem: Problem, point: Floats) -> Estimate:
    """The fit at ``point``, from one solve. It has the dispersion that is best there, unless the problem holds that."""
    predicted = problem.predict(point[None])[0]
    dispersion = np.full(len(problem.observables), losses.FIRST_DISPERSION)
    if problem.dispersion is not None:
        dispersion = problem.dispersion
    elif problem.loss in ("negbin", *losses.SIZED) and np.isfinite(losses.rmse(predicted, problem.observed)):
        best = losses.best_dispersion if problem.loss == "negbin" else partial(losses.best_sizes, problem.loss)
        dispersion = best(predicted, problem.observed)
    cost = losses.cost(problem.loss, predicted, problem.observed, dispersion)
    return Estimate(point, dispersion, predicted, cost)


def _residuals(problem: Problem, dispersion: Floats, points: Floats) -> Floats:
    rows = losses.residuals(problem.loss, problem.predict(points), problem.observed, dispersion)
    return rows.reshape(len(points), -1)


def _differences(problem: Problem, residuals: Residuals, point: Floats, free: Array) -> tuple[Floats, Floats]:
    """The residuals at ``point``, and (residuals, free): their central differences, with steps cut at the bounds.

    A slope that is not finite becomes zero.
    """
    low, high = problem.box
    size = np.maximum(np.abs(point), 1e-4 * (high - low))
    steps = np.diag((COARSE_STEP if problem.method else DIFFERENCE_STEP) * size)[free]
    above, below = np.minimum(point + steps, high), np.maximum(point - steps, low)
    with np.errstate(all="ignore"):
        rows = residuals(np.vstack([point, above, below]))
        jacobian = (rows[1 : 1 + len(steps)] - rows[1 + len(steps) :]).T / (above - below).sum(axis=1)
    return rows[0], np.where(np.isfinite(jacobian), jacobian, 0.0)


def linearise(problem: Problem, point: Floats, dispersion: Floats, free: Array) -> tuple[Floats, Floats]:
    """The residuals, (times × series,), and their Jacobian, (times × series, free), from one batch of solves."""
    return _differences(problem, lambda points: _residuals(problem, dispersion, points), point, free)


def slopes(problem: Problem, quantities: Residuals, point: Floats) -> Floats:
    """(quantities, parameters): the derivatives of anything that points give, with whole numbers taken as real."""
    return _differences(problem, quantities, point, np.ones(len(point), dtype=bool))[1]


def _descend(
    problem: Problem, residuals: Residuals, start: Floats, free: Array, budget: Budget, tolerance: float
) -> Floats:
    """Minimise the sum of squared ``residuals`` over the ``free`` parameters, by SciPy's bounded trust-region method.

    Gives ``start`` itself if the budget is too small, or the residuals there are all zero or not finite.
    """
    low, high = problem.box[:, free]
    each = 1 + 2 * int(free.sum())
    iterations = int(min(MAX_ITERATIONS, (budget.left - 1) / each - 1))
    if iterations < 2:
        return start
    budget.used += each
    first = _differences(problem, residuals, start, free)
    size = float(np.hypot.reduce(first[0]))
    if not 0 < size < np.inf:
        return start
    # The optimiser's first trust region is as large as its variables are, which is nothing on a bound of zero, and
    # its tolerances mix all of them. So each starts at one, in units that change the residuals by their own size.
    with np.errstate(all="ignore"):
        slopes = np.hypot.reduce(first[1][: problem.observed.size], axis=0)  # of the data, and not of a penalty
        unit = np.clip(size / slopes, 1e-9 * np.abs(start[free]), high - low)
    point, ones = start.copy(), np.ones(len(unit))
    known = {ones.tobytes(): first}

    def linearised(z: Floats) -> tuple[Floats, Floats]:
        if z.tobytes() not in known:
            point[free] = np.clip(start[free] + (z - 1) * unit, low, high)
            budget.used += each
            known[z.tobytes()] = _differences(problem, residuals, point, free)
        return known[z.tobytes()]

    with np.errstate(all="ignore"):
        z = least_squares(
            lambda z: np.clip(np.nan_to_num(linearised(z)[0] / size, nan=1e6), -1e6, 1e6),
            ones,
            lambda z: np.clip(linearised(z)[1] / size * unit, -1e50, 1e50),
            (1 + (low - start[free]) / unit, 1 + (high - start[free]) / unit),
            x_scale="jac",
            ftol=tolerance,
            xtol=tolerance / 100,
            gtol=1e-13,
            max_nfev=iterations,
        ).x
    x = start[free] + (z - 1) * unit
    near = ON_BOUND * np.maximum(np.abs(x), np.minimum(1e-3 * (high - low), 10 * unit))
    point[free] = np.where(x - low < near, low, np.where(high - x < near, high, x))
    return point


def merit(estimate: Estimate, penalty: Penalty | None) -> float:
    """The cost with the penalty."""
    extra = float(penalty(estimate.point[None])[0]) if penalty else 0.0
    return estimate.cost + extra * extra / 2 if np.isfinite(extra) else np.inf


def _polish_real(
    problem: Problem, point: Floats, free: Array, budget: Budget, tolerance: float, penalty: Penalty | None
) -> tuple[float, Estimate]:
    """Minimise the cost with the penalty over the ``free`` parameters. Gives that minimum, and the fit.

    Least squares in the parameters takes turns with the search for the dispersion, if the loss has one.
    """
    budget.used += 1
    best = assess(problem, point)
    least, largest = merit(best, penalty), float(np.nanmax(np.abs(problem.observed))) or 1.0

    def own(points: Floats) -> Floats:
        rows = _residuals(problem, best.dispersion, points)
        return np.column_stack([rows, noise * penalty(points)]) if penalty else rows

    def by_logarithm(points: Floats) -> Floats:
        """Least squares shrinks an exponential by a factor of e at each step, and this at one stroke."""
        gaps = np.arcsinh(problem.predict(points) / largest) - np.arcsinh(problem.observed / largest)
        return np.where(np.isnan(problem.observed), 0.0, gaps).reshape(len(points), -1)

    far = float(losses.rmse(best.predicted, problem.observed)) > FAR * largest
    sized = problem.loss in losses.SIZED and problem.dispersion is None
    enough = (
        max(1e4 * tolerance, 1e-6)
        if sized
        else 1e-3
        if problem.loss == "negbin"
        else 5 * problem.count + 1000 * bool(penalty)
    )
    for turn in range((30 if sized else 6) if free.any() and np.isfinite(least) else 0):
        noise, rough = losses.noise(problem.loss, best.predicted, problem.observed), far and not turn
        point = _descend(problem, by_logarithm if rough else own, best.point, free, budget, tolerance)
        if point is best.point:
            break
        budget.used += 1
        found = assess(problem, point)
        gain = least - (lower := merit(found, penalty))
        if gain >= 0:
            least, best = lower, found
        # The means and the dispersion hardly affect each other's optimum, so taking turns converges at once. After a
        # long way down, too, the units that were chosen at the top no longer suit.
        if not (rough or gain > enough):
            break
    return least, best


def polish(
    problem: Problem,
    point: Floats,
    hold: int | None = None,
    budget: Budget | None = None,
    tolerance: float = 1e-11,
    penalty: Penalty | None = None,
) -> Estimate:
    """A local minimum of the cost plus half the squared ``penalty``, from ``point`` and within the bounds.

    Real parameters move by least squares, which assumes that the predictions are smooth in them, and whole ones by
    steps to better neighbours. ``hold`` is the index of a parameter that stays as it is.
    """
    budget = budget or Budget()
    movable = np.arange(len(point)) != hold
    real, whole = movable & ~problem.is_whole, np.flatnonzero(movable & problem.is_whole)
    best = _polish_real(problem, point, real, budget, tolerance, penalty)
    # Diagonal neighbours too, while there are few enough.
    moves = (
        list(product((-1, 0, 1), repeat=len(whole))) if len(whole) <= 2 else [*np.eye(len(whole)), *-np.eye(len(whole))]
    )
    tried, centre = {tuple(point[whole])}, None
    while centre is not best:
        centre = best
        for move in moves:
            neighbour = centre[1].point.copy()
            neighbour[whole] = np.clip(neighbour[whole] + move, *problem.box[:, whole])
            if tuple(neighbour[whole]) not in tried and budget.left >= 1:
                tried.add(tuple(neighbour[whole]))
                found = _polish_real(problem, neighbour, real, budget, tolerance, penalty)
                best = min(best, found, key=lambda pair: pair[0])
    return best[1]
