"""The nearest optimum to a starting point."""

from dataclasses import dataclass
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


@dataclass(frozen=True)
class Estimate:
    point: Floats
    dispersion: Floats
    predicted: Floats
    cost: float
    """The negative log-likelihood."""


@dataclass
class Budget:
    """A count of model solutions."""

    allowed: float = np.inf
    used: int = 0

    @property
    def left(self) -> float:
        return self.allowed - self.used


def assess(problem: Problem, point: Floats) -> Estimate:
    predicted = problem.predict(point[None])[0]
    dispersion = np.full(len(problem.observables), losses.FIRST_DISPERSION)
    if problem.loss == "negbin" and np.isfinite(losses.rmse(predicted, problem.observed)):
        dispersion = losses.best_dispersion(predicted, problem.observed)
    cost = losses.negative_log_likelihood(problem.loss, predicted, problem.observed, dispersion)
    return Estimate(point, dispersion, predicted, cost)


def linearise(problem: Problem, point: Floats, dispersion: Floats, free: Array) -> tuple[Floats, Floats]:
    """The residuals, and their Jacobian in the free parameters, from one batch of solves."""
    low, high = problem.box
    steps = np.diag(
        (COARSE_STEP if problem.method else DIFFERENCE_STEP) * np.maximum(np.abs(point), 1e-4 * (high - low))
    )[free]
    above, below = np.minimum(point + steps, high), np.maximum(point - steps, low)
    predicted = problem.predict(np.vstack([point, above, below]))
    rows = losses.residuals(problem.loss, predicted, problem.observed, dispersion).reshape(len(predicted), -1)
    with np.errstate(all="ignore"):
        jacobian = (rows[1 : 1 + len(steps)] - rows[1 + len(steps) :]).T / (above - below).sum(axis=1)
    return rows[0], np.where(np.isfinite(jacobian), jacobian, 0.0)


def _descend(problem: Problem, start: Estimate, free: Array, budget: Budget, tolerance: float) -> Estimate:
    low, high = problem.box[:, free]
    each = 1 + 2 * int(free.sum())
    iterations = int(min(MAX_ITERATIONS, (budget.left - 1) / each))
    if not free.any() or iterations < 2 or not np.isfinite(start.cost):
        return start
    point, jacobians = start.point.copy(), {}
    # The optimiser's tolerance on the gradient is absolute, so the residuals are brought to size one.
    size = np.sqrt(losses.deviance(problem.loss, start.predicted, problem.observed, start.dispersion)) or 1.0

    def residuals(x: Floats) -> Floats:
        point[free] = x
        budget.used += each
        rows, jacobians[x.tobytes()] = linearise(problem, point, start.dispersion, free)
        return np.nan_to_num(rows / size, nan=1e6, posinf=1e6, neginf=-1e6)

    with np.errstate(all="ignore"):
        x = least_squares(
            residuals,
            point[free],
            lambda x: jacobians[x.tobytes()] / size,
            (low, high),
            x_scale="jac",
            ftol=tolerance,
            xtol=tolerance / 100,
            gtol=1e-13,
            max_nfev=iterations,
        ).x
    near = ON_BOUND * np.maximum(np.abs(x), 1e-3 * (high - low))
    point[free] = np.where(x - low < near, low, np.where(high - x < near, high, x))
    budget.used += 1
    found = assess(problem, point)
    return found if found.cost <= start.cost else start


def _polish_real(problem: Problem, point: Floats, free: Array, budget: Budget, tolerance: float) -> Estimate:
    budget.used += 1
    best = assess(problem, point)
    # The means and the dispersion hardly affect each other's optimum, so taking turns converges at once.
    for _ in range(6 if problem.loss == "negbin" else 1):
        before, best = best, _descend(problem, best, free, budget, tolerance)
        if not before.cost - best.cost > 1e-3:
            break
    return best


def polish(
    problem: Problem,
    point: Floats,
    hold: int | None = None,
    budget: Budget | None = None,
    tolerance: float = 1e-11,
) -> Estimate:
    """Least squares in the real parameters, and steps to better neighbours in the whole ones."""
    budget = budget or Budget()
    movable = np.arange(len(point)) != hold
    real, whole = movable & ~problem.is_whole, np.flatnonzero(movable & problem.is_whole)
    best = _polish_real(problem, point, real, budget, tolerance)
    # Diagonal neighbours too, while there are few enough.
    moves = (
        list(product((-1, 0, 1), repeat=len(whole))) if len(whole) <= 2 else [*np.eye(len(whole)), *-np.eye(len(whole))]
    )
    tried, centre = {tuple(point[whole])}, None
    while centre is not best:
        centre = best
        for move in moves:
            neighbour = centre.point.copy()
            neighbour[whole] = np.clip(neighbour[whole] + move, *problem.box[:, whole])
            if tuple(neighbour[whole]) not in tried and budget.left >= 1:
                tried.add(tuple(neighbour[whole]))
                best = min(best, _polish_real(problem, neighbour, real, budget, tolerance), key=lambda e: e.cost)
    return best
