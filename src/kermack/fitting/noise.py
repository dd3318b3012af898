"""Data like those observed, and the observations to come, drawn around a model's curves."""

from dataclasses import dataclass, replace

import numpy as np

from kermack.arrays import Array, Floats
from kermack.fitting import losses
from kermack.fitting.losses import COUNTS, Loss
from kermack.fitting.problem import Problem

SHORTEST_GAP = 0.25  # of the usual one, so that two rows at one time are not taken for copies


@dataclass(frozen=True)
class Noise:
    """The errors of one series. Each array has a value for each draw, since the errors' own law is uncertain too."""

    law: Loss
    size: Floats
    """k; or the standard deviation, or Student's scale, where the shape is 1."""
    correlation: Floats
    """From one row to the next, at their usual distance."""
    shape: Floats
    """(draws, 3): the variance goes with 1, the mean and its square in these proportions."""
    accumulated: bool = False
    """Whether the law is that of what each row adds to the one before."""
    least_mean: float = 0.0
    """The variance is at least that at this mean."""

    @classmethod
    def plain(cls, law: Loss, size: Floats) -> "Noise":
        return cls(law, size, np.zeros(len(size)), np.tile([1.0, 0.0, 0.0], (len(size), 1)))

    def take(self, draws: Array) -> "Noise":
        return replace(self, size=self.size[draws], correlation=self.correlation[draws], shape=self.shape[draws])


@dataclass(frozen=True)
class Draws:
    """Parameters and errors that could have given the data."""

    points: Floats
    noises: list[Noise]
    mixing: Floats
    """(series, series): turns independent normal numbers into ones that are correlated as the series' errors are."""


def spacing(times: Floats) -> Floats:
    """The time since the row before, as a share of the usual. The first row has the usual."""
    gaps = np.diff(times)
    usual = np.median(gaps[gaps > 0]) if (gaps > 0).any() else 1.0
    return np.append(1.0, np.maximum(gaps / usual, SHORTEST_GAP))


def variance(shape: Floats, mean: Floats, least_mean: float, gaps: Floats | float) -> Floats:
    """(draws, rows). The constant part of a row's error grows with ``gaps``, the time in which it builds up."""
    level = np.maximum(np.abs(mean), least_mean)
    return shape[:, :1] * gaps + level * (shape[:, 1:2] + level * shape[:, 2:])


def increments(values: Floats) -> Floats:
    return np.diff(values, axis=-1, prepend=0.0)


def _series(
    noise: Noise, times: Floats, mean: Floats, seen: Floats, normal: Floats, random: np.random.Generator
) -> Floats:
    """(draws, rows) around ``mean``. The first rows are ``seen``, and the errors go on from theirs."""
    gaps, known = spacing(times), len(seen)
    level, past = (increments(mean), increments(seen)) if noise.accumulated else (mean, seen)
    if noise.law in COUNTS:
        values = losses.draw_counts(noise.law, level[:, known:], noise.size[:, None], random)
    else:
        size = noise.size[:, None] * np.sqrt(
            variance(noise.shape, level, noise.least_mean, gaps if noise.accumulated else 1)
        )
        if noise.law == "student":
            normal = normal / np.sqrt(random.chisquare(losses.FREEDOM, normal.shape) / losses.FREEDOM)
        errors = normal.copy()
        if known:
            errors[:, known - 1] = -losses.gaps(noise.law, level[:, known - 1], past[-1]) / size[:, known - 1]
        for row in range(max(known, 1), len(times) if noise.correlation.any() else 0):
            kept = noise.correlation ** gaps[row]
            errors[:, row] = kept * np.nan_to_num(errors[:, row - 1]) + np.sqrt(1 - kept * kept) * normal[:, row]
        values = (level * np.exp(size * errors) if noise.law == "log" else level + size * errors)[:, known:]
    return values.cumsum(axis=1) + (seen[-1] if known else 0.0) if noise.accumulated else values


def simulate(problem: Problem, mean: Floats, draws: Draws, random: np.random.Generator, ahead: int = 0) -> Floats:
    """(draws, times, series), like ``mean``: new data at the observed rows.

    With ``ahead``, only those last rows are drawn, given what was observed before them.
    """
    normal, data = random.standard_normal(mean.shape) @ draws.mixing.T, np.full(mean.shape, np.nan)
    future = np.arange(len(problem.times)) >= len(problem.times) - ahead
    with np.errstate(all="ignore"):
        for series, (noise, observed) in enumerate(zip(draws.noises, problem.observed.T, strict=True)):
            seen = ~np.isnan(observed) & ~future
            rows, past = seen | future, observed[seen] if ahead else observed[:0]
            own = _series(noise, problem.times[rows], mean[:, rows, series], past, normal[:, rows, series], random)
            if problem.loss == "log":
                own = np.maximum(own, 1e-3 * mean[:, future if ahead else seen, series])
            elif problem.loss in COUNTS or (ahead and (past >= 0).all() and (past % 1 == 0).all()):
                own = np.maximum(own, 0.0)
            own = np.round(own) if ahead and (past % 1 == 0).all() and problem.loss in COUNTS else own
            if ahead and noise.accumulated and (np.diff(past) >= 0).all():  # a total that has never fallen
                own = np.maximum(own, past[-1])
            data[:, future if ahead else seen, series] = own
    return data
