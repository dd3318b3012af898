"""What a posterior is over: the estimated names and the noise, each with its prior, on a scale without bounds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import special, stats

from kermack.analysis.distributions import read_distributions
from kermack.arrays import Floats
from kermack.errors import KermackError, listing
from kermack.fitting import losses
from kermack.fitting.problem import Problem

LEAST_MASS = 1e-12
WIDEST_NOISE = 1e3  # times the largest observation


@dataclass(frozen=True)
class Unknown:
    name: str
    low: float
    high: float
    prior: Any
    """A frozen scipy.stats distribution, which the bounds truncate; or None for a uniform one."""
    words: str
    whole: bool = False

    @cached_property
    def ends(self) -> tuple[float, float]:
        """Narrowed to where the prior has any density. A whole number owns the half on either side of it."""
        low, high = self.prior.support() if self.prior and not self.whole else (-np.inf, np.inf)
        return max(low, self.low - self.whole / 2), min(high, self.high + self.whole / 2)

    def value(self, z: Floats) -> Floats:
        """By the normal distribution function, which leaves no long tail where the draws reach a bound."""
        (low, high), share = self.ends, special.ndtr(-np.abs(z))
        x = np.where(z < 0, low + (high - low) * share, high - (high - low) * share)
        return np.clip(np.round(x), self.low, self.high) if self.whole else x

    def position(self, x: Floats) -> Floats:
        low, high = self.ends
        return special.ndtri(np.clip((x - low) / (high - low), 1e-300, 1 - 1e-12))

    def mass(self) -> float:
        if not self.prior:
            return self.ends[1] - self.ends[0]
        return float(max(np.diff(self.prior.cdf(self.ends))[0], -np.diff(self.prior.sf(self.ends))[0]))

    def density(self, x: Floats) -> Floats:
        return (
            np.where((x >= self.ends[0]) & (x <= self.ends[1]), self.prior.pdf(x) if self.prior else 1.0, 0.0)
            / self.mass()
        )

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        if not self.prior:
            return random.uniform(*self.ends, count)
        upper = self.prior.cdf(self.ends[0]) > 0.5  # where the distribution function has no digits left
        there, back = (self.prior.sf, self.prior.isf) if upper else (self.prior.cdf, self.prior.ppf)
        return back(random.uniform(there(self.ends).min(), there(self.ends).max(), count))


class JointPrior:
    """On the scale without bounds, up to a constant. SciPy is slow to call, so each family gets one call."""

    def __init__(self, every: list[Unknown]) -> None:
        self.every, self.families = every, []
        for name in dict.fromkeys(own.prior.dist.name for own in every if own.prior):
            members = {index: own.prior for index, own in enumerate(every) if own.prior and own.prior.dist.name == name}
            first = next(iter(members.values()))
            named = {key: np.array([prior.kwds[key] for prior in members.values()]) for key in first.kwds}
            given = np.transpose([prior.args for prior in members.values()])
            self.families.append((list(members), partial(_log_density, first.dist, given, named)))

    def values(self, z: Floats) -> Floats:
        return np.column_stack([own.value(column) for own, column in zip(self.every, z.T, strict=True)])

    def __call__(self, z: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values, total = self.values(z), -np.square(z).sum(axis=1) / 2
            for columns, log_density in self.families:
                total += log_density(values[:, columns]).sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)


def _log_density(family: Any, given: Floats, named: Mapping[str, Floats], x: Floats) -> Floats:
    return family.logpdf(x, *given, **named)


def unknowns(problem: Problem, texts: Mapping[str, str], correlated: bool) -> list[Unknown]:
    """The estimated names in their order; then the sizes of the noise; then, if ``correlated``, its correlations."""
    given = read_distributions(texts, problem.model.resolve(problem.fixed))
    found, known = list[Unknown](), list[str]()

    def add(name: str, low: float, high: float, usual: Any, words: str, whole: bool = False, family: str = "") -> None:
        key = name if name in given else family
        found.append(Unknown(name, low, high, given.get(key, usual), texts.get(key, words), whole))
        known.extend(filter(None, (family, name)))
        if found[-1].ends[0] >= found[-1].ends[1] or (key in given and not found[-1].mass() > LEAST_MASS):
            raise KermackError(
                f"the prior of {name}, {texts[key]}, has no mass between its bounds, {low:g} and {high:g}. "
                "Move the prior or widen the bounds."
            )

    for name, (low, high) in problem.bounds.items():
        add(problem.public(name), low, high, None, "uniform", name in problem.whole)
    columns = [observable.column for observable in problem.observables]

    def each(stem: str, shared: bool = False) -> list[tuple[str, str]]:
        family = problem.unused(stem)
        return [(family, "")] if shared or len(columns) == 1 else [(f"{family}_{column}", family) for column in columns]

    if problem.loss == "negbin":
        for name, family in each("overdispersion"):
            add(name, 0.0, 1 / losses.DISPERSION_RANGE[0], None, "uniform", family=family)
    elif problem.loss != "poisson":
        largest = np.fmax(np.nanmax(np.abs(problem.observed), axis=0), 1e-290) ** (problem.loss != "log")
        for (name, family), size in zip(each("noise", problem.loss == "squares"), largest, strict=False):
            size = largest.max() if problem.loss == "squares" else size
            ends = losses.RESOLUTION * size, WIDEST_NOISE * size
            add(name, *ends, stats.loguniform(*ends), "uniform in its logarithm", family=family)
    for name, family in each("correlation") if correlated else ():
        add(name, 0.0, 1.0, None, "uniform", family=family)
    for name in given.keys() - known:
        remedy = (
            f"Give it bounds with --estimate {name}=LOW:HIGH"
            if name in problem.model.starting or name in problem.model.strata.by
            else f"A prior can be on {listing(dict.fromkeys(known))}"
        )
        raise KermackError(f"there is a prior on {name}, which is not estimated. {remedy}.")
    return found
