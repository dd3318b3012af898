"""Draws from a density without bounds, by emcee, with every walker in one batch.

The walkers are first led from the prior to the posterior by tempering, so that they find its separate peaks. Then they
sample in rounds, each longer than the last, until R-hat and the effective sample size pass. Only the last is kept.
Within a round the moves are fixed: differential evolution, and jumps to a mixture. Both learn from the rounds before.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import emcee
import numpy as np
from arviz_stats.base import array_stats
from scipy import optimize, special

from kermack import progress
from kermack.arrays import Floats
from kermack.fitting.proposals import Mixture, Unbending, distinct_rows

Density = Callable[[Floats], Floats]
"""(sets, dimensions) to the logarithm for each."""
WALKERS, PARTICLES = 128, 512
MOST_RHAT, LEAST_ESS = 1.01, 400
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


class _Walk:
    def __init__(self, prior: Density, likelihood: Density, seed: int, advance: progress.Advance) -> None:
        self.prior, self.likelihood, self.advance = prior, likelihood, advance
        self.random, self.evaluations = np.random.default_rng([seed, 6]), 0

    def density(self, points: Floats, power: float = 1.0) -> Floats:
        self.evaluations += len(points)
        self.advance(len(points))
        return self.prior(points) + power * self.likelihood(points)

    def run(self, state: Any, history: Floats, draws: int, thinning: int, power: float = 1.0) -> tuple[Any, Floats]:
        """The last state, and (walkers, draws, row). The moves are fitted to ``history``, which has such rows too."""
        rows = distinct_rows(history, self.random)
        points, heights = rows[:, :-1], rows[:, -1]
        unbent = Unbending(points)

        def steps(moves: Any, count: int, every: int) -> Iterator[Any]:
            own = emcee.State(unbent.forth(state.coords), log_prob=state.log_prob.copy())
            own.random_state = np.random.RandomState(self.random.integers(1 << 32)).get_state()
            sampler = emcee.EnsembleSampler(
                *own.coords.shape, lambda u: self.density(unbent.back(u), power), moves=moves, vectorize=True
            )
            return sampler.sample(own, iterations=count, thin_by=every, store=False, skip_initial_state_check=True)

        # The more jumps are accepted in a trial, the more often they are tried.
        jump, stride = (
            emcee.moves.MHMove(Mixture(unbent.forth(points), heights, self.random)),
            2.38 / np.sqrt(2 * points.shape[1]),
        )
        share = float(np.clip(4 * (next(steps(jump, 1, 1)).log_prob != state.log_prob).mean(), 0.3, 0.85))
        moves = [(jump, share), *((emcee.moves.DEMove(0.1, size * stride), (1 - share) / 2) for size in (0.8, 0.3))]
        kept = [_rows(unbent.back(last.coords), last.log_prob) for last in steps(moves, draws, thinning)]
        return emcee.State(kept[-1][:, :-1].copy(), log_prob=kept[-1][:, -1].copy()), np.stack(kept, axis=1)

    def temper(self, points: Floats, budget: int) -> Any:
        """Raise the likelihood's power from 0 to 1, in steps that each keep about half of the particles."""
        power, fits = 0.0, self.density(points) - self.prior(points)
        while power < 1:
            fits = np.where(np.isfinite(fits), fits, -np.inf)
            step = 1 - power if self.evaluations > budget else _next_step(fits, 1 - power)
            picks = self.random.choice(len(points), PARTICLES, p=special.softmax(step * (fits - fits.max())))
            power, points = 1.0 if step == 1 - power else power + step, points[picks]
            state = emcee.State(points, log_prob=self.prior(points) + power * fits[picks])
            state = self.run(state, _rows(points, state.log_prob), 1, 4 + points.shape[1], power)[0]
            points, fits = state.coords, (state.log_prob - self.prior(state.coords)) / power
        return state

    def without_stragglers(self, state: Any) -> Any:
        lost = state.log_prob < np.median(state.log_prob) - HOPELESS - state.coords.shape[1]
        picks = np.where(lost, self.random.choice(np.flatnonzero(~lost), len(lost)), np.arange(len(lost)))
        return emcee.State(state.coords[picks], log_prob=state.log_prob[picks])


def _rows(points: Floats, heights: Floats) -> Floats:
    """Each point, and then the logarithm of its density."""
    return np.column_stack([points, heights])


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
            _rows(particles.coords, particles.log_prob),
        )
        heights = walk.density(peak)
        if (missed := np.flatnonzero(heights[: walkers // 2] > particles.log_prob.max())).size > walkers / 4:
            # Tempering has passed by a narrow peak. The jumps will settle how much of the mass it holds.
            state.coords[missed], state.log_prob[missed] = peak[missed], heights[missed]
            history = np.vstack([history, _rows(peak, heights)])
        length, thinning, warm = max(-(-draws // walkers), 20), 2, False
        while True:
            state = walk.without_stragglers(state)
            count = length if warm else WARM_UP
            thinning = int(np.clip((budget - walk.evaluations) // (walkers * count), 1, thinning))
            state, rows = walk.run(state, history, count, thinning)
            chains, latest = rows[..., :-1], rows[:, count // 4 :].reshape(-1, rows.shape[2])
            history = np.vstack([latest, history]) if warm else latest  # a rare peak is not forgotten
            values = reported(chains.reshape(-1, chains.shape[2])).reshape(walkers, count, -1)
            rhat, ess = np.transpose([diagnostics(values[..., k]) for k in range(values.shape[2])])
            worst, fewest = float(np.nanmax(rhat, initial=1.0)), float(np.nanmin(ess, initial=walkers * count))
            spent = budget - walk.evaluations < walkers * length * (thinning + 1)
            if warm and (spent or has_converged(worst, fewest)):
                return Chains(chains, walk.evaluations, thinning)
            # R-hat less 1 is about the autocorrelation time less 1, over the number of draws.
            # Where only a few quantities lag, a rare peak has been found, and better jumps help more than a longer run.
            usual = np.sqrt(fewest * np.median(np.nan_to_num(ess, nan=fewest)))
            needed = walkers * count / usual / (1 + 0.6 * (MOST_RHAT - 1) * length)
            thinning = int(np.ceil(thinning * np.clip(needed, 1.2 if warm else 0.5, 2.5 if thinning < 20 else 1.5)))
            warm = True
