"""What the sampler learns from the points that it has visited: coordinates that suit them, and where to jump."""

import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.cluster.vq import kmeans2

from kermack.arrays import Array, Floats

FREEDOM, MOST_COMPONENTS = 8, 10  # of the mixture of Student's distributions
MOST_POINTS = 36_000
NEGLECTED = (0.1, 0.02, 0.005)  # shares of the points that the mixture so far covers worst
POINTS_PER_TERM = 12
WORTHWHILE = 0.85  # of the variance that a straight line leaves: a bend must leave less
REACH = 4.0  # standard deviations, beyond which a bend is not continued


def distinct_rows(rows: Floats, random: np.random.Generator) -> Floats:
    return np.unique(rows[random.permutation(len(rows))[:MOST_POINTS]], axis=0)


class Unbending:
    """Coordinates in which curved ridges are straight: each is moved by a quadratic in those before it.

    That keeps volumes, so a density is the same in them.
    """

    def __init__(self, points: Floats) -> None:
        self.centre, self.scale = points.mean(axis=0), points.std(axis=0) + 1e-300
        self.bends: list[tuple[int, list[int], Floats]] = []
        standard, rest = (points - self.centre) / self.scale, list(range(points.shape[1]))
        moments = standard.T @ standard / len(points) + 1e-12 * np.eye(len(rest))
        while len(rest) > 1:  # the one that the others settle best comes last
            own = rest.pop(int(np.linalg.inv(moments[np.ix_(rest, rest)]).diagonal().argmax()))
            terms, target = self._terms(points, rest), points[:, own]
            if len(points) > POINTS_PER_TERM * terms.shape[1]:
                (_, straight), (weights, bent) = (_regress(part, target) for part in (terms[:, : 1 + len(rest)], terms))
                self.bends[:0] = [(own, rest.copy(), weights)] * bool(bent < WORTHWHILE * straight)

    def _terms(self, points: Floats, columns: list[int]) -> Floats:
        x, (i, j) = ((points - self.centre) / self.scale)[:, columns], _pairs(len(columns))
        near = np.clip(x, -REACH, REACH)
        return np.column_stack([np.ones(len(x)), x, near[:, i] * near[:, j]])

    def forth(self, points: Floats) -> Floats:
        moved = points.copy()
        for own, before, weights in self.bends:
            moved[:, own] -= self._terms(points, before) @ weights
        return moved

    def back(self, moved: Floats) -> Floats:
        points = moved.copy()
        for own, before, weights in self.bends:
            points[:, own] += self._terms(points, before) @ weights
        return points


@cache
def _pairs(count: int) -> tuple[Array, ...]:
    return np.triu_indices(count)


def _regress(terms: Floats, target: Floats) -> tuple[Array, float]:
    """The weights, and the variance that is left."""
    weights = np.linalg.solve(terms.T @ terms + 1e-6 * np.eye(terms.shape[1]), terms.T @ target)
    return weights, float(np.square(target - terms @ weights).sum()) / (len(terms) - terms.shape[1])


def _spread(points: Floats) -> Any:
    spread = np.atleast_2d(np.cov(points.T, bias=True))
    return spread + np.diag(1e-12 * spread.diagonal() + 1e-24)


def _clusters(points: Floats, wanted: int, random: np.random.Generator) -> list[Floats]:
    count, standard = (
        int(np.clip(wanted, 1, MOST_COMPONENTS)),
        np.linalg.solve(np.linalg.cholesky(_spread(points)), points.T).T,
    )
    with warnings.catch_warnings(action="ignore"):  # that a cluster is empty
        labels = kmeans2(standard, count, minit="points", rng=random)[1]
    return [points[labels == k] for k in np.unique(labels)]


class Mixture:
    """Student's distributions on clusters of the points, and a wider one on them all.

    A walker stays long where the density is far above the mixture's. So such points get clusters of their own too.
    """

    def __init__(self, points: Floats, heights: Floats, random: np.random.Generator) -> None:
        """``heights`` are the logarithms of the density at the points."""
        dimensions, parts = points.shape[1], [(points.mean(axis=0), 1.44 * _spread(points), 0.15 * len(points))]
        groups = _clusters(points, len(points) // (40 * dimensions), random)
        usual = sum(len(own) * _spread(own) for own in groups) / len(points)

        def part(own: Floats, weight: float) -> tuple[Floats, Floats, float]:
            """Few points show little of their shape, and borrow the usual one."""
            trust = len(own) / (len(own) + 3 * dimensions)
            return own.mean(axis=0), 1.1 * (trust * _spread(own) + (1 - trust) * usual), weight * len(own)

        self._combine(parts := parts + [part(own, 1) for own in groups])
        for share in (share for share in NEGLECTED if share * len(points) > 3 * dimensions):
            neglected = points[np.argsort(self.log_density(points) - heights)[: int(share * len(points))]]
            groups = _clusters(neglected, len(neglected) // dimensions, random)
            self._combine(parts := parts + [part(own, 0.15 / share) for own in groups])

    def _combine(self, parts: Sequence[tuple[Floats, Floats, float]]) -> None:
        """Each part has its centre, its covariance and its weight."""
        self.centres, spreads, sizes = map(np.array, zip(*parts, strict=True))
        self.roots = np.linalg.cholesky(spreads)
        self.weights, self.inverses = sizes / sizes.sum(), np.linalg.inv(self.roots)
        self.offsets = np.log(self.weights) - np.log(self.roots.diagonal(axis1=1, axis2=2)).sum(axis=1)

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
