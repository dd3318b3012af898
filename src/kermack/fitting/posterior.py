"""A fit's posterior: its likelihood for many sets at once, and the summary of the draws."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from kermack.arrays import Floats
from kermack.errors import KermackError, listing
from kermack.fitting import losses, sampler
from kermack.fitting.dependence import Dependence, Errors
from kermack.fitting.losses import COUNTS
from kermack.fitting.noise import Draws, Noise, increments, spacing
from kermack.fitting.priors import JointPrior, Unknown, unknowns
from kermack.fitting.problem import POLISH_RTOL, SEARCH_RTOL, Problem
from kermack.fitting.profile import Quantity, standard_errors
from kermack.fitting.robust import rising_rows

PRIOR_DRAWS, CURVE_POINTS = 2048, 101


@dataclass(frozen=True)
class Posterior:
    values: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    draws: Draws
    warnings: list[str]


class Likelihood:
    """Errors are independent, unless another kind was asked for by name. It refuses what it cannot do."""

    def __init__(self, problem: Problem, priors: Mapping[str, str], errors: Errors) -> None:
        if errors == "ar1" and problem.loss in COUNTS:
            raise KermackError(
                f"a posterior with ar1 errors needs the squares, log or student loss: {problem.loss} counts have no "
                "such likelihood. Change the loss, or leave --errors out."
            )
        self.problem, self.accumulated, self.correlated = problem, errors == "accumulated", errors == "ar1"
        self.unknowns, self.rtol, self.warnings = unknowns(problem, priors, self.correlated), SEARCH_RTOL, []
        if not self.unknowns:
            raise KermackError("a posterior needs something to estimate. Give --estimate NAME=LOW:HIGH.")
        self.prior = JointPrior(self.unknowns)
        self.rows = [np.flatnonzero(~np.isnan(column)) for column in problem.observed.T]
        for index, rows in enumerate(self.rows if self.accumulated and problem.loss in (*COUNTS, "log") else ()):
            self.rows[index] = rising_rows(problem.observed[:, index], strictly=problem.loss == "log")
            if dropped := len(rows) - len(self.rows[index]):
                self.warnings.append(
                    f"For the posterior, {dropped} value(s) of {problem.observables[index].column} are left out, since "
                    f"a later total is {'no higher' if problem.loss == 'log' else 'lower'}."
                )

    def positions(self, values: Floats) -> Floats:
        return np.column_stack([own.position(column) for own, column in zip(self.unknowns, values.T, strict=True)])

    def noises(self, values: Floats) -> list[Noise]:
        series, rest = len(self.rows), values[:, len(self.problem.names) :]
        sizes, correlations = (
            (rest[:, :-series], rest[:, -series:]) if self.correlated else (rest, np.zeros((len(rest), series)))
        )
        sizes = np.broadcast_to(sizes if sizes.size else 1.0, (len(values), series))
        sizes = 1 / np.maximum(sizes, 1 / losses.DISPERSION_RANGE[1]) if self.problem.loss == "negbin" else sizes
        return [
            replace(Noise.plain(self.problem.loss, size), correlation=correlation, accumulated=self.accumulated)
            for size, correlation in zip(sizes.T, correlations.T, strict=True)
        ]

    def __call__(self, z: Floats) -> Floats:
        problem, values, total = self.problem, self.prior.values(z), np.zeros(len(z))
        points = values[:, : len(problem.names)]
        predicted = problem.predict(points if problem.names else points[:1], self.rtol)
        with np.errstate(all="ignore"):
            for index, (rows, noise) in enumerate(zip(self.rows, self.noises(values), strict=True)):
                mean, observed, size = predicted[:, rows, index], problem.observed[rows, index], noise.size[:, None]
                law = problem.loss
                if self.accumulated:
                    mean, observed = increments(mean), increments(observed)
                    size = size if law in COUNTS else size * np.sqrt(spacing(problem.times[rows]))
                if self.correlated:
                    kept = noise.correlation[:, None] ** np.append(np.inf, spacing(problem.times[rows])[1:])
                    errors, law = losses.gaps(law, mean, observed), "squares" if law == "log" else law
                    mean, observed, size = kept * np.roll(errors, 1, axis=1), errors, size * np.sqrt(1 - kept * kept)
                total += losses.log_density(law, mean, observed, size).sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)


def _about_the_estimate(likelihood: Likelihood, found: Dependence, random: np.random.Generator) -> Floats:
    problem, estimate = found.problem, found.estimate
    sizes = 1 / found.sizes if problem.loss == "negbin" else found.sizes
    count = len(likelihood.unknowns) - len(problem.names) - len(sizes) * likelihood.correlated
    centre = np.array([*estimate.point, *sizes[:count], *[0.3] * (len(sizes) * likelihood.correlated)])
    errors = [
        np.fmin(standard_errors(problem, estimate, k)[1], 0.01 * np.ptp(problem.box[:, k]))
        for k in range(len(problem.names))
    ]
    spread = 0.1 * np.append(errors, centre[len(errors) :] / np.sqrt(problem.count))
    return likelihood.positions(centre + spread * random.standard_normal((sampler.PARTICLES, len(centre))))


def posterior(
    likelihood: Likelihood, found: Dependence, derived: Mapping[str, Quantity], draws: int, budget: int, seed: int
) -> Posterior:
    problem, random, count = found.problem, np.random.default_rng([seed, 7]), len(found.problem.names)
    # The solver's error must stay far below the data's.
    misfit = losses.rmse(found.estimate.predicted, problem.observed) / max(np.nanmax(np.abs(problem.observed)), 1e-300)
    likelihood.rtol = float(np.clip(1e-3 * misfit, POLISH_RTOL, SEARCH_RTOL))
    start = likelihood.positions(np.column_stack([own.draw(PRIOR_DRAWS, random) for own in likelihood.unknowns]))
    peak = _about_the_estimate(likelihood, found, random)
    if np.isfinite(likelihood(start[:256])).sum() < 3 and np.isfinite(likelihood(start)).sum() < 10 * start.shape[1]:
        start = peak
        if not np.isfinite(likelihood(peak) + likelihood.prior(peak)).any():
            raise KermackError(
                "the data have no likelihood for any values that the priors allow, so there is no posterior. The model "
                "may predict none where some were counted: estimate the initial value, or start it earlier."
            )

    def reported(z: Floats) -> Floats:
        values = likelihood.prior.values(z)
        return np.column_stack([values, *(derive(values[:, :count]) for derive in derived.values())])

    chains = sampler.sample(likelihood.prior, likelihood, start, peak, reported, draws, budget, seed)
    walkers, length = chains.draws.shape[:2]
    values = reported(chains.draws.reshape(walkers * length, -1))
    columns = dict(zip([*(own.name for own in likelihood.unknowns), *derived], values.T, strict=True))
    summary = {name: _summary(column.reshape(walkers, length)) for name, column in columns.items()}
    slow = [name for name, own in summary.items() if not sampler.has_converged(own["rhat"], own["ess"])]
    warnings = list(likelihood.warnings)
    if slow:
        rhat, ess = max(summary[name]["rhat"] for name in slow), min(summary[name]["ess"] for name in slow)
        warnings.append(
            f"The posterior has not converged for {listing(slow)}: R-hat is up to {rhat:.3f} and the effective sample "
            f"size down to {ess:.0f}, where {sampler.MOST_RHAT} and {sampler.LEAST_ESS} are needed. Do not go by it. "
            "Raise --posterior-budget, narrow the priors, or estimate less."
        )
    index = {"chain": np.repeat(np.arange(walkers), length), "draw": np.tile(np.arange(length), walkers)}
    settings = {"chains": walkers, "draws": length, "thinning": chains.thinning, "evaluations": chains.evaluations}
    priors = {own.name: own.words for own in likelihood.unknowns}
    return Posterior(
        {"posterior": summary, "converged": not slow, "priors": priors, "sampling": settings},
        {"posterior": pd.DataFrame(index | columns), "priors": _prior_curves(likelihood.unknowns, columns)},
        Draws(values[:, :count], likelihood.noises(values[:, : len(likelihood.unknowns)]), np.eye(len(found.found))),
        warnings + _pressed(likelihood.unknowns[:count], columns),
    )


def _summary(chains: Floats) -> dict[str, float]:
    rhat, ess = sampler.diagnostics(chains)
    low, median, high = np.quantile(chains, [0.025, 0.5, 0.975], method="inverted_cdf")
    with np.errstate(all="ignore"):
        return {"mean": chains.mean(), "median": median, "low": low, "high": high, "ess": ess, "rhat": rhat}


def _pressed(estimated: list[Unknown], columns: Mapping[str, Floats]) -> list[str]:
    """A bound other than zero, against which the draws pile up more than the prior's would."""
    warnings = []
    for own in estimated:
        draws, width = columns[own.name], 0.05 * float(np.ptp(np.quantile(columns[own.name], [0.025, 0.975])))
        for bound in (own.low, own.high) if not own.whole else ():
            if bound and (np.abs(draws - bound) < width).mean() > 0.1:
                warnings.append(f"The posterior of {own.name} is cut off by its bound {bound:g}. Widen the bounds.")
    return warnings


def _prior_curves(every: list[Unknown], columns: Mapping[str, Floats]) -> pd.DataFrame:
    """Each prior's density, over and around the range of its draws."""
    frames = []
    for own in every:
        low, high = np.quantile(columns[own.name], [0.001, 0.999])
        x = np.linspace(
            max(own.ends[0], low - (high - low) / 3), min(own.ends[1], high + (high - low) / 3), CURVE_POINTS
        )
        with np.errstate(all="ignore"):
            frames.append(pd.DataFrame({"parameter": own.name, "value": x, "density": own.density(x)}))
    return pd.concat(frames, ignore_index=True)
