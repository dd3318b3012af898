"""Observation models. Each is written as residuals whose squares sum to its deviance, so that one
least-squares routine maximises all the likelihoods.

Arrays end in (times, series). A missing observation is NaN and has a residual of zero. ``dispersion`` is (series,):
the negative binomial's k, or the size of the errors under the log and student losses. Nothing here squares or
divides by a prediction, so all is exact from the smallest double to the largest.
"""

from typing import Literal

import numpy as np
from scipy import optimize, special

from kermack.arrays import Array, Floats

Loss = Literal["squares", "poisson", "negbin", "log", "student"]
COUNTS, SIZED = ("poisson", "negbin"), ("log", "student")
FREEDOM = 4  # of Student's t
_NORMAL = np.log(2 * np.pi) / 2
_STUDENT = special.betaln(0.5, FREEDOM / 2) + np.log(FREEDOM) / 2
SMALLEST_MEAN = float(np.finfo(float).smallest_subnormal)
# The negative binomial's variance is mean + mean²/dispersion.
DISPERSION_RANGE = (1e-3, 1e7)
FIRST_DISPERSION = 10.0
# Residuals below this share of the data's size are the solver's error, not the data's.
RESOLUTION = 1e-7


def _log_ratio(top: Floats, bottom: Floats, excess: Floats) -> Floats:
    """log(top / bottom), given their difference. It neither cancels near one nor overflows far from it."""
    return np.where(np.abs(excess) < bottom / 2, np.log1p(excess / bottom), np.log(top) - np.log(bottom))


def _divergence(count: Floats, mean: Floats, excess: Floats) -> Floats:
    """Half the Poisson deviance: count·log(count / mean) − excess. A series takes over where the two cancel."""
    v = excess / (count + mean)
    series = excess * v * (1 + v * (1 + v) * (1 / 3 + v * v * (1 / 5 + v * v / 7)))
    direct = np.where(count > 0, count * (np.log(count) - np.log(mean)), 0.0) - excess
    return np.where(np.abs(v) < 0.01, series, direct)


def _half_deviance(loss: Loss, mean: Floats, observed: Floats, k: Floats) -> Floats:
    """For each count: its log-likelihood at a mean equal to it, less that at ``mean``. ``k`` is the dispersion."""
    excess = observed - mean
    poisson = _divergence(observed, mean, excess)
    if loss == "poisson":
        return poisson
    # The negative binomial's is that of y successes and k failures against their expected shares of y + k.
    # Written so, both terms are positive and nothing cancels.
    share, gap = mean / (mean + k), k * (excess / (mean + k))
    successes = (observed + k) * share
    far = np.where(observed > 0, observed * (np.log(observed / (observed + k)) - _log_ratio(mean, mean + k, -k)), 0.0)
    own = np.where(share > 1e-290, _divergence(observed, successes, gap), far - gap)
    failures = np.where(
        np.abs(gap) < k / 2, _divergence(k, k + gap, -gap), k * _log_ratio(mean + k, observed + k, -excess) + gap
    )
    return np.where(mean > SMALLEST_MEAN, own + failures, poisson)


def gaps(loss: Loss, predicted: Floats, observed: Floats) -> Floats:
    """Predicted less observed, on the scale on which the errors add."""
    if loss != "log":
        return predicted - observed
    mean = np.maximum(predicted, SMALLEST_MEAN)
    return np.log(mean) - np.log(observed) + (predicted - mean)


def residuals(loss: Loss, predicted: Floats, observed: Floats, dispersion: Floats) -> Floats:
    """Predicted less observed under squares; otherwise deviance residuals with that sign.

    A mean of zero or less is scored as the smallest positive one, so that a search can still compare two such.
    """
    with np.errstate(all="ignore"):
        if loss == "squares":
            result = predicted - observed
        elif loss == "log":
            result = gaps(loss, predicted, observed) / dispersion
        elif loss == "student":
            z = (predicted - observed) / (dispersion * np.sqrt(FREEDOM))
            result = np.sign(z) * np.sqrt(
                (FREEDOM + 1) * np.where(np.abs(z) < 1e9, np.log1p(z * z), 2 * np.log(np.abs(z)))
            )
        else:
            mean = np.maximum(predicted, SMALLEST_MEAN)
            size = np.sqrt(2.0) * np.sqrt(np.maximum(_half_deviance(loss, mean, observed, dispersion), 0))
            # Below zero the deviance is flat; the last term gives the optimiser a slope back.
            result = np.sign(mean - observed) * size + (predicted - mean)
    return np.where(np.isnan(observed), 0.0, result)


def _length(rows: Floats) -> Floats:
    """The Euclidean norm over the last two axes, scaled so that no square overflows. Infinite for a NaN."""
    with np.errstate(all="ignore"):
        largest = np.maximum(np.abs(rows).max(axis=(-2, -1), keepdims=True), SMALLEST_MEAN)
        length = largest[..., 0, 0] * np.sqrt(np.square(rows / largest).sum(axis=(-2, -1)))
    return np.where(np.isnan(length), np.inf, length)


def misfit(loss: Loss, predicted: Floats, observed: Floats, dispersion: Floats) -> Floats:
    """A number that rises with the cost, and is finite where that overflows. Infinite where the solve failed.

    It is the root of the deviance; or, where each series has a size of its own, a mean of the sizes that fit best.
    """
    if loss not in SIZED:
        return _length(residuals(loss, predicted, observed, dispersion))
    sizes, counts = best_sizes(loss, predicted, observed, 1e-3), np.count_nonzero(~np.isnan(observed), axis=0)
    with np.errstate(all="ignore"):
        total = deviance(loss, predicted, observed, sizes[..., None, :]) / 2 + np.log(sizes) @ counts
        return np.where(np.isnan(total), np.inf, np.exp(total / counts.sum()))


def deviance(loss: Loss, predicted: Floats, observed: Floats, dispersion: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.square(_length(residuals(loss, predicted, observed, dispersion)))


def rmse(predicted: Floats, observed: Floats) -> Floats:
    return misfit("squares", predicted, observed, np.ones(1)) / np.sqrt(np.count_nonzero(~np.isnan(observed)))


def noise(loss: Loss, predicted: Floats, observed: Floats) -> float:
    """The standard deviation of a residual: under squares the RMSE, with a floor at RESOLUTION; otherwise 1."""
    if loss != "squares":
        return 1.0
    return max(float(rmse(predicted, observed)), RESOLUTION * float(rmse(np.zeros(1), observed)), 1e-300)


def impossible(loss: Loss, predicted: Floats, observed: Floats) -> Array:
    """The counts that have no probability at all: any under a negative mean, and all but zero under a mean of zero."""
    rounding = RESOLUTION * np.nanmax(observed, initial=1)
    return (loss in (*COUNTS, "log")) & (
        ((predicted <= 0) & (observed > 0)) | ((predicted < -rounding) & (observed == 0))
    )


def _stirling_error(x: Floats) -> Floats:
    """log Γ(x + 1) − (x log x − x), without the cancellation of the large terms."""
    large = np.maximum(x, 30)
    inverse = (1 / large) ** 2
    series = np.log(2 * np.pi * large) / 2 + (1 / 12 - inverse * (1 / 360 - inverse / 1260)) / large
    small = np.minimum(x, 30)
    return np.where(x < 30, special.gammaln(small + 1) - special.xlogy(small, small) + small, series)


def cost(loss: Loss, predicted: Floats, observed: Floats, dispersion: Floats) -> float:
    """The negative log-likelihood, but with a large finite price for an impossible count."""
    seen = ~np.isnan(observed)
    y = observed[seen]
    if loss == "squares":
        return y.size * float(np.log(noise(loss, predicted, observed)) + (np.log(2 * np.pi) + 1) / 2)
    if loss in SIZED:
        own = np.log(np.broadcast_to(dispersion, observed.shape)[seen]) + (
            _NORMAL + np.log(y) if loss == "log" else _STUDENT
        )
        return float(deviance(loss, predicted, observed, dispersion)) / 2 + float(own.sum())
    perfect = _stirling_error(y)  # the cost of a mean that equals the count
    if loss == "negbin":
        k = np.broadcast_to(dispersion, observed.shape)[seen]
        wider = _stirling_error(k) - _stirling_error(y + k) + np.log1p(y / k)
        perfect = perfect + np.where(predicted[seen] > SMALLEST_MEAN, wider, 0.0)
    return float(deviance(loss, predicted, observed, dispersion)) / 2 + float(perfect.sum())


def negative_log_likelihood(loss: Loss, predicted: Floats, observed: Floats, dispersion: Floats) -> float:
    """For squares, that of Gaussian errors with the one variance that fits best."""
    return np.inf if impossible(loss, predicted, observed).any() else cost(loss, predicted, observed, dispersion)


def best_dispersion(predicted: Floats, observed: Floats) -> Floats:
    """(series,): the negative binomial's most likely dispersion within DISPERSION_RANGE, with the means held."""

    def own_cost(logarithm: float, series: int) -> float:
        part = slice(series, series + 1)
        return cost("negbin", predicted[:, part], observed[:, part], np.exp([logarithm]))

    bounds = np.log(DISPERSION_RANGE)
    return np.exp([optimize.minimize_scalar(own_cost, bounds=bounds, args=(i,)).x for i in range(observed.shape[1])])


def best_sizes(loss: Loss, predicted: Floats, observed: Floats, precision: float = 1e-12) -> Floats:
    """(..., series): the most likely size of the errors under the log or student loss, with a floor at RESOLUTION."""
    seen = ~np.isnan(observed)
    least = RESOLUTION * (1.0 if loss == "log" else np.fmax(np.nanmax(np.abs(observed), axis=0), 1e-290))
    with np.errstate(all="ignore"):
        errors, counts = np.where(seen, np.abs(gaps(loss, predicted, observed)), 0.0), seen.sum(axis=0)
        sizes = np.maximum(np.hypot.reduce(errors, axis=-2) / np.sqrt(counts), least)
        moving = np.full(sizes.shape, loss == "student")
        for _ in range(500 if loss == "student" else 0):  # expectation and maximisation
            shares = 1 / (1 + FREEDOM * np.square(sizes[..., None, :] / errors))
            better = np.maximum(sizes * np.sqrt((FREEDOM + 1) * shares.sum(axis=-2) / counts), least)
            sizes, moving = np.where(moving, better, sizes), moving & (np.abs(better - sizes) > precision * sizes)
            if not moving.any():
                break
    return sizes


def log_density(loss: Loss, mean: Floats, observed: Floats, size: Floats) -> Floats:
    """Of each observation, for many sets at once. ``size`` is k, or the size of the errors, which squares has too."""
    if loss in COUNTS:
        rate = np.maximum(mean, 0.0)
        if loss == "poisson":
            own = special.xlogy(observed, rate) - rate
        else:
            own = special.gammaln(observed + size) - special.gammaln(size) - size * np.log1p(rate / size)
            own = own + special.xlogy(observed, rate / (rate + size))
        return np.where(impossible(loss, mean, observed), -np.inf, own - special.gammaln(observed + 1))
    if loss == "log":
        return np.where(mean > 0, log_density("squares", np.log(mean), np.log(observed), size), -np.inf) - np.log(
            observed
        )
    z = np.square((observed - mean) / size)
    return -np.log(size) - (
        z / 2 + _NORMAL if loss == "squares" else (FREEDOM + 1) / 2 * np.log1p(z / FREEDOM) + _STUDENT
    )


def precision(loss: Loss, mean: Floats, dispersion: Floats) -> Floats:
    """The root of Fisher's information about each mean. Under squares, ``dispersion`` must be the errors' size."""
    if loss in COUNTS:
        rate = np.maximum(mean, 1e-9)
        return 1 / np.sqrt(rate) / (np.sqrt(1 + rate / dispersion) if loss == "negbin" else 1)
    per_size = 1 / np.maximum(mean, 1e-290) if loss == "log" else np.ones_like(mean)
    return per_size / dispersion * (np.sqrt((FREEDOM + 1) / (FREEDOM + 3)) if loss == "student" else 1)


def draw_counts(loss: Loss, predicted: Floats, dispersion: Floats, random: np.random.Generator) -> Floats:
    """Independent Poisson or negative binomial counts with the means ``predicted``. A negative mean gives zero."""
    mean = np.clip(np.nan_to_num(predicted), 0, 1e300)
    if loss == "negbin":
        mean = random.gamma(dispersion, mean / dispersion)
    # NumPy draws no Poisson count beyond 64 bits. Long before that, it is normal.
    counts = random.poisson(np.minimum(mean, 1e15)).astype(float)
    if (huge := mean > 1e15).any():
        counts[huge] = random.normal(mean[huge], np.sqrt(mean[huge]))
    return np.where(np.isnan(predicted), np.nan, counts)
