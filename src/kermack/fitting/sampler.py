"""Draws from a density without bounds, by emcee, with every walker in one batch.

The walkers are first led from the prior to the posterior by tempering, so that they find its separate peaks. Then they
sample in rounds, each longer than the last, until R-hat and the effective sample size pass. Only the last is kept.
Within a round the moves are fixed: differential evolution, and jumps to a mixture that was fitted to the round before.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import emcee
import numpy as np
from arviz_stats.base import array_stats
from scipy import optimize, special
from scipy.cluster.vq import kmeans2

from kermack import progress
from kermack.arrays import Floats

Density = Callable[[Floats], Floats]
"""(sets, dimensions) to the logarithm for each."""
WALKERS, PARTICLES = 128, 512
MOST_RHAT, LEAST_ESS = 1.01, 400
FREEDOM, MOST_COMPONENTS = 8, 10  # of the mixture of Student's distributions
WARM_UP = 30  # steps
HOPELESS = 25.0  # how far a walker's log density may lie below the usual, besides one for each dimension


@dataclass(frozen=True)
class Chains:
    draws: Floats
    """(walkers, draws, dimensions)"""
    evaluations: int
    thinning: int


def diagnostics(values: Floats) -> tuple[float, float]:
    """The rank-normalised split R-hat and the bulk effective size of (chains, draws). NaN if all are the same."""
    if not np.isfinite(values).any() or np.isnan(values).any() or (values == values.flat[0]).all():
        return np.nan, np.nan
    with np.errstate(all="ignore"):
        rhat, ess = float(array_stats.rhat(values)), float(array_stats.ess(values))
    return (np.inf if np.isnan(rhat) and ess < LEAST_ESS else rhat), ess


def has_converged(rhat: float, ess: float) -> bool:
    return not (rhat > MOST_RHAT or ess < LEAST_ESS)


class _Mixture:
    """Student's distributions on clusters of the points, and a wider one on them all."""

    def __init__(self, points: Floats, random: np.random.Generator) -> None:
        points = np.unique(points[random.permutation(len(points))[:20_000]], axis=0)
        dimensions, whole = points.shape[1], self._root(points)
        count = int(np.clip(len(points) // (40 * dimensions), 1, MOST_COMPONENTS))
        with warnings.catch_warnings(action="ignore"):  # that a cluster is empty
            labels = kmeans2(np.linalg.solve(whole, points.T).T, count, minit="points", rng=random)[1]
        groups = [own for k in range(count) if len(own := points[labels == k]) > 3 * dimensions]
        self.centres = np.array([own.mean(axis=0) for own in (points, *groups)])
        self.roots = np.array([1.2 * whole, *(1.05 * self._root(own) for own in groups)])
        sizes = np.array([0.15 * len(points), *map(len, groups)])
        self.weights, self.inverses = sizes / sizes.sum(), np.linalg.inv(self.roots)
        self.offsets = np.log(self.weights) - np.log(self.roots.diagonal(axis1=1, axis2=2)).sum(axis=1)

    @staticmethod
    def _root(points: Floats) -> Any:
        spread = np.atleast_2d(np.cov(points.T, bias=True))
        return np.linalg.cholesky(spread + np.diag(1e-12 * spread.diagonal() + 1e-24))

    def log_density(self, points: Floats) -> Floats:
        distances = np.square(self.inverses @ (points - self.centres[:, None]).swapaxes(1, 2)).sum(axis=1)
        return np.logaddexp.reduce(
            self.offsets[:, None] - (FREEDOM + points.shape[1]) / 2 * np.log1p(distances / FREEDOM)
        )

    def __call__(self, points: Floats, random: Any) -> tuple[Floats, Floats]:
        """A proposal, as emcee's MHMove takes it."""
        picks = random.choice(len(self.weights), len(points), p=self.weights)
        steps = random.standard_normal(points.shape) / np.sqrt(random.chisquare(FREEDOM, (len(points), 1)) / FREEDOM)
        new = self.centres[picks] + (self.roots[picks] @ steps[..., None])[..., 0]
        return new, self.log_density(points) - self.log_density(new)


class _Walk:
    def __init__(self, prior: Density, likelihood: Density, seed: int, advance: progress.Advance) -> None:
        self.prior, self.likelihood, self.advance = prior, likelihood, advance
        self.random, self.evaluations = np.random.default_rng([seed, 6]), 0

    def density(self, points: Floats, power: float = 1.0) -> Floats:
        self.evaluations += len(points)
        self.advance(len(points))
        return self.prior(points) + power * self.likelihood(points)

    def run(
        self, state: Any, moves: list[Any], draws: int, thinning: int = 1, power: float = 1.0
    ) -> tuple[Any, Floats]:
        """The last state, and (walkers, draws, dimensions)."""
        sampler = emcee.EnsembleSampler(*state.coords.shape, self.density, moves=moves, args=[power], vectorize=True)
        state.random_state = np.random.RandomState(self.random.integers(1 << 32)).get_state()
        kept = []
        for last in sampler.sample(
            state, iterations=draws, thin_by=thinning, store=False, skip_initial_state_check=True
        ):
            kept.append(last.coords.copy())
        return last, np.stack(kept, axis=1)

    def moves(self, state: Any, history: Floats, power: float = 1.0) -> list[tuple[Any, float]]:
        """The more jumps are accepted in a trial, the more often they are tried."""
        jump = emcee.moves.MHMove(_Mixture(history, self.random))
        after = self.run(emcee.State(state, copy=True), [jump], 1, power=power)[0]
        share = float(np.clip(4 * (after.coords != state.coords).any(axis=1).mean(), 0.3, 0.85))
        stride = 2.38 / np.sqrt(2 * history.shape[1])
        return [(jump, share), *((emcee.moves.DEMove(0.1, size * stride), (1 - share) / 2) for size in (0.8, 0.3))]

    def temper(self, points: Floats, budget: int) -> Any:
        """Raise the likelihood's power from 0 to 1, in steps that each keep about half of the particles."""
        power, fits = 0.0, self.density(points) - self.prior(points)
        while power < 1:
            fits = np.where(np.isfinite(fits), fits, -np.inf)
            step = 1 - power if self.evaluations > budget else _next_step(fits, 1 - power)
            picks = self.random.choice(len(points), PARTICLES, p=special.softmax(step * (fits - fits.max())))
            power, points = 1.0 if step == 1 - power else power + step, points[picks]
            state = emcee.State(points, log_prob=self.prior(points) + power * fits[picks])
            state = self.run(state, self.moves(state, points, power), 1, 4 + points.shape[1], power)[0]
            points, fits = state.coords, (state.log_prob - self.prior(state.coords)) / power
        return state

    def without_stragglers(self, state: Any) -> Any:
        lost = state.log_prob < np.median(state.log_prob) - HOPELESS - state.coords.shape[1]
        picks = np.where(lost, self.random.choice(np.flatnonzero(~lost), len(lost)), np.arange(len(lost)))
        return emcee.State(state.coords[picks], log_prob=state.log_prob[picks])


def _next_step(fits: Floats, left: float) -> float:
    gaps = fits[np.isfinite(fits)] - fits.max()

    def surplus(log_step: float) -> float:
        weights = np.exp(np.exp(log_step) * gaps)
        return float(weights.sum() ** 2 / np.square(weights).sum() - 0.5 * min(len(gaps), 2 * PARTICLES))

    return (
        left if surplus(np.log(left)) >= 0 else float(np.exp(optimize.brentq(surplus, -745, np.log(left), xtol=0.01)))
    )


def sample(
    prior: Density,
    likelihood: Density,
    start: Floats,
    peak: Floats,
    reported: Callable[[Floats], Floats],
    draws: int,
    budget: int,
    seed: int,
) -> Chains:
    """About ``draws`` draws in all, for at most about ``budget`` evaluations. It may not have converged by then.

    ``start`` are draws from the prior, some with a likelihood. ``peak`` are points about the best that a search found.
    The run goes on until each of the quantities that ``reported`` gives has converged.
    """
    with progress.task("Sampling", budget) as advance:
        walk = _Walk(prior, likelihood, seed, advance)
        particles = walk.temper(start, budget // 2)
        walkers = min(max(WALKERS, 4 * start.shape[1]), PARTICLES)
        state, history = (
            emcee.State(particles.coords[:walkers], log_prob=particles.log_prob[:walkers]),
            particles.coords,
        )
        heights = walk.density(peak[: walkers // 2])
        if (missed := np.flatnonzero(heights > particles.log_prob.max())).size > len(heights) / 2:
            # Tempering has passed by a narrow peak. The jumps will settle how much of the mass it holds.
            state.coords[missed], state.log_prob[missed] = peak[missed], heights[missed]
            history = np.vstack([history, peak])
        length, thinning, warm = max(-(-draws // walkers), 20), 2, False
        while True:
            state = walk.without_stragglers(state)
            count = length if warm else WARM_UP
            thinning = int(np.clip((budget - walk.evaluations) // (walkers * count), 1, thinning))
            state, chains = walk.run(state, walk.moves(state, history), count, thinning)
            history = chains[:, count // 4 :].reshape(-1, chains.shape[2])
            values = reported(chains.reshape(-1, chains.shape[2])).reshape(walkers, count, -1)
            rhat, ess = np.transpose([diagnostics(values[..., k]) for k in range(values.shape[2])])
            worst, fewest = float(np.nanmax(rhat, initial=1.0)), float(np.nanmin(ess, initial=walkers * count))
            spent = budget - walk.evaluations < walkers * length * (thinning + 1)
            if warm and (spent or has_converged(worst, fewest)):
                return Chains(chains, walk.evaluations, thinning)
            # R-hat less 1 is about the autocorrelation time less 1, over the number of draws.
            needed = walkers * count / fewest / (1 + 0.6 * (MOST_RHAT - 1) * length)
            thinning = int(np.ceil(thinning * np.clip(needed, 1.5 if warm else 0.5, 4)))
            warm = True
