"""Refits to data sets like the one observed, for bands, forecasts and quantities derived from the parameters."""

from dataclasses import replace

import numpy as np

from kermack import progress
from kermack.arrays import Floats
from kermack.fitting import losses
from kermack.fitting.dependence import Dependence
from kermack.fitting.local import DIFFERENCE_STEP, Estimate, polish
from kermack.fitting.noise import Draws, simulate
from kermack.fitting.problem import Problem

REFIT_RTOL = 1e-8
MOST_ITERATIONS, DAMPINGS = 60, np.array([1e-3, 0.1, 10.0])
SETTLED = 1e-3  # a gain in the sum of squares, in variances of a residual
CHUNK_VALUES = 1 << 21


def bootstrap(found: Dependence, refits: int, seed: int) -> Draws:
    """Refit ``refits`` data sets, each locally from the estimate.

    Each set has errors from its own draw of their law. So the refits spread as Student's t does where there are few
    rows, and allow for errors that depend on each other.
    """
    problem, estimate, random = found.problem, found.estimate, np.random.default_rng([seed, 1])
    draws, mean = found.draw(refits, random), estimate.predicted
    if not problem.names:
        return draws
    alone = problem.whole or problem.method
    size = 1 if alone else max(1, CHUNK_VALUES // (mean.size * (len(problem.names) + len(DAMPINGS))))
    points = []
    with progress.task("Bootstrap", refits) as advance:
        for own in np.split(np.arange(refits), range(size, refits, size)):
            part = replace(draws, noises=[noise.take(own) for noise in draws.noises])
            data = simulate(problem, np.broadcast_to(mean, (len(own), *mean.shape)), part, random)
            if alone:
                points.append(polish(problem.with_observed(data[0]), estimate.point, tolerance=1e-7).point)
            else:
                points += list(_refit_together(problem, estimate, data))
            advance(len(own))
    return replace(draws, points=np.array(points))


def _refit_together(problem: Problem, estimate: Estimate, data: Floats) -> Floats:
    """Levenberg and Marquardt's method within the bounds, on all data sets in each batch of solves."""
    (low, high), eye = problem.box, np.eye(len(problem.names))
    unit = losses.noise(problem.loss, estimate.predicted, problem.observed)
    points, damping, active = np.tile(estimate.point, (len(data), 1)), np.full(len(data), 1e-3), np.arange(len(data))

    def residuals(trials: Floats) -> Floats:
        """(active, trials, parameters) to (active, trials, residuals)."""
        predicted = problem.predict(trials.reshape(-1, len(eye)), REFIT_RTOL).reshape(
            *trials.shape[:2], *data.shape[1:]
        )
        rows = losses.residuals(problem.loss, predicted, data[active, None], estimate.dispersion)
        return rows.reshape(*trials.shape[:2], -1) / unit

    for _ in range(MOST_ITERATIONS):
        here = points[active]
        steps = DIFFERENCE_STEP * np.maximum(np.abs(here), 1e-4 * (high - low))
        steps = np.where(here + steps > high, -steps, steps)
        rows = residuals(np.concatenate([here[:, None], here[:, None] + steps[:, None] * eye], axis=1))
        with np.errstate(all="ignore"):
            errors = np.nan_to_num(rows[:, 0], posinf=0, neginf=0)
            slopes = np.nan_to_num((rows[:, 1:] - rows[:, :1]) / steps[..., None], posinf=0, neginf=0)
            pull = -np.einsum("apr,ar->ap", slopes, errors)
            slopes[((here <= low) & (pull < 0)) | ((here >= high) & (pull > 0))] = 0.0
            sizes = np.maximum(np.hypot.reduce(slopes, axis=2), 1e-300)
            slopes /= sizes[..., None]
            tried = damping[active, None] * DAMPINGS
            matrices = (slopes @ slopes.swapaxes(1, 2))[:, None] + tried[..., None, None] * eye
            moves = np.linalg.solve(matrices, -(slopes @ errors[..., None])[:, None])[..., 0] / sizes[:, None]
            trials = np.clip(here[:, None] + np.nan_to_num(moves), low, high)
            costs = np.nan_to_num(np.square(residuals(trials)).sum(axis=2), nan=np.inf)
            best, gain = costs.argmin(axis=1), np.square(errors).sum(axis=1) - costs.min(axis=1)
        every = np.arange(len(active))
        points[active] = np.where((gain > 0)[:, None], trials[every, best], here)
        damping[active] = np.maximum(np.where(gain > 0, tried[every, best], 1e4 * damping[active]), 1e-9)
        active = active[np.where(gain > 0, gain > SETTLED, (gain < -SETTLED) & (damping[active] < 1e6))]
        if not active.size:
            break
    return points
