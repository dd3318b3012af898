"""Refits to data sets like the one observed, for bands and for quantities derived from the parameters."""

from dataclasses import dataclass

import numpy as np

from kermack import progress
from kermack.arrays import Floats
from kermack.fitting import losses
from kermack.fitting.local import Estimate, polish
from kermack.fitting.problem import Problem

QUANTILES = (0.025, 0.975)
NOISY_COPIES = 10  # of each refit, for the prediction band


@dataclass(frozen=True)
class Bootstrap:
    points: Floats
    """(refits, parameters)"""
    curve_band: Floats
    """(2, times, series): where the model's curve lies."""
    prediction_band: Floats
    """(2, times, series): where a new observation lies."""


def bootstrap(problem: Problem, estimate: Estimate, refits: int, seed: int) -> Bootstrap:
    """Refit ``refits`` simulated data sets, each locally from the estimate, and take pointwise 95% bands.

    Counts are drawn from their fitted distribution. Under squares the residuals are resampled in blocks, which keeps
    some of their autocorrelation but assumes that their spread is constant over time.
    """
    random = np.random.default_rng([seed, 1])
    spare = problem.count - len(problem.names)
    errors = (problem.observed - estimate.predicted) * np.sqrt(problem.count / spare)

    def noisy(predicted: Floats) -> Floats:
        if problem.loss != "squares":
            return losses.draw_counts(problem.loss, predicted, estimate.dispersion, random)
        return predicted + np.column_stack([_blocks(column, random) for column in errors.T])

    fits = []
    for _ in progress.track(range(refits), "Bootstrap"):
        observed = np.where(np.isnan(problem.observed), np.nan, noisy(estimate.predicted))
        fits.append(polish(problem.with_observed(observed), estimate.point, tolerance=1e-7))
    curves = np.array([fit.predicted for fit in fits])
    copies = np.array([noisy(curve) for curve in curves for _ in range(NOISY_COPIES)])
    return Bootstrap(
        np.array([fit.point for fit in fits]),
        np.quantile(curves, QUANTILES, axis=0),
        np.quantile(copies, QUANTILES, axis=0),
    )


def _blocks(errors: Floats, random: np.random.Generator) -> Floats:
    """A circular block bootstrap of the centred errors, with blocks as long as the cube root of their number."""
    known = errors[~np.isnan(errors)]
    length = max(1, round(len(known) ** (1 / 3)))
    starts = random.integers(len(known), size=-(-len(errors) // length))
    return (known - known.mean())[(starts[:, None] + np.arange(length)).ravel()[: len(errors)] % len(known)]
