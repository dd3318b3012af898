"""Observation models. Each is written as residuals whose squares sum to its deviance, so that one
least-squares routine maximises all three likelihoods.

Arrays end in (times, series). A missing observation is NaN and has a residual of zero.
"""

from typing import Literal

import numpy as np
from scipy import optimize, special

from kermack.arrays import Floats

Loss = Literal["squares", "poisson", "negbin"]
SMALLEST_MEAN = 1e-9
# The negative binomial's variance is mean + mean²/dispersion.
DISPERSION_RANGE = (1e-3, 1e7)
FIRST_DISPERSION = 10.0
# Residuals below this share of the data's size are the solver's error, not the data's.
RESOLUTION = 1e-7


def residuals(loss: Loss, predicted: Floats, observed: Floats, dispersion: Floats) -> Floats:
    with np.errstate(all="ignore"):
        if loss == "squares":
            result = predicted - observed
        else:
            mean = np.maximum(predicted, SMALLEST_MEAN)
            excess = observed - mean
            rest = excess if loss == "poisson" else special.xlog1py(observed + dispersion, excess / (mean + dispersion))
            deviance = 2 * (special.xlog1py(observed, excess / mean) - rest)
            # Below the floor the deviance is flat; the last term gives the optimiser a slope back.
            result = -np.sign(excess) * np.sqrt(np.maximum(deviance, 0)) + (predicted - mean)
    return np.where(np.isnan(observed), 0.0, result)


def deviance(loss: Loss, predicted: Floats, observed: Floats, dispersion: Floats) -> Floats:
    """Infinite where the solve failed."""
    with np.errstate(all="ignore"):
        total = np.square(residuals(loss, predicted, observed, dispersion)).sum(axis=(-2, -1))
    return np.where(np.isfinite(total), total, np.inf)


def rmse(predicted: Floats, observed: Floats) -> Floats:
    return np.sqrt(deviance("squares", predicted, observed, np.ones(1)) / np.count_nonzero(~np.isnan(observed)))


def negative_log_likelihood(loss: Loss, predicted: Floats, observed: Floats, dispersion: Floats) -> float:
    """For squares, that of Gaussian errors with the one variance that fits best."""
    y, total = observed[~np.isnan(observed)], float(deviance(loss, predicted, observed, dispersion))
    if loss == "squares":
        variance = max(total / y.size, RESOLUTION**2 * float(np.mean(y**2)), 1e-300)
        return y.size / 2 * (float(np.log(2 * np.pi * variance)) + 1)
    if loss == "poisson":
        saturated = special.xlogy(y, y) - y - special.gammaln(y + 1)
    else:
        k = np.broadcast_to(dispersion, observed.shape)[~np.isnan(observed)]
        saturated = special.xlogy(y, y / (y + k)) - k * np.log1p(y / k) - special.betaln(k, y + 1) - np.log(y + k)
    return total / 2 - float(saturated.sum())


def best_dispersion(predicted: Floats, observed: Floats) -> Floats:
    """The negative binomial's, for each series."""

    def cost(logarithm: float, series: int) -> float:
        part = slice(series, series + 1)
        return negative_log_likelihood("negbin", predicted[:, part], observed[:, part], np.exp([logarithm]))

    bounds = np.log(DISPERSION_RANGE)
    return np.exp([optimize.minimize_scalar(cost, bounds=bounds, args=(i,)).x for i in range(observed.shape[1])])


def draw_counts(loss: Loss, predicted: Floats, dispersion: Floats, random: np.random.Generator) -> Floats:
    mean = np.clip(np.nan_to_num(predicted), SMALLEST_MEAN, 1e15)
    if loss == "negbin":
        mean = random.gamma(dispersion, mean / dispersion)
    return np.where(np.isnan(predicted), np.nan, random.poisson(mean))
