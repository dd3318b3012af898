"""What the sampler learns from the points that it has visited: coordinates that suit them, and where to jump."""

import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.cluster.vq import kmeans2

from kermack.arrays import Array, Floats

FREEDOM, MOST_COMPONENTS = 8, 10  # of the mixture of Student's distributions
MOST_POINTS = 16_000
NEGLECTED = 0.1  # the share of the points that the mixture covers worst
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


class Mixture:
    """Student's distributions on clusters of the points, and a wider one on them all.

    A walker stays long where the density is far above the mixture's. So such points get clusters of their own too.
    """

    def __init__(self, points: Floats, heights: Floats, random: np.random.Generator) -> None:
        """``heights`` are the logarithms of the density at the points."""
        parts = [(points, 1.2, 0.15 * len(points)), *((own, 1.05, len(own)) for own in self._clusters(points, random))]
        self._combine(parts)
        neglected = points[np.argsort(self.log_density(points) - heights)[: int(NEGLECTED * len(points))]]
        self._combine([*parts, *((own, 1.05, 2 * len(own)) for own in self._clusters(neglected, random))])

    def _clusters(self, points: Floats, random: np.random.Generator) -> list[Floats]:
        dimensions = points.shape[1]
        if len(points) <= 3 * dimensions:
            return []
        count = int(np.clip(len(points) // (15 * dimensions), 1, MOST_COMPONENTS))
        with warnings.catch_warnings(action="ignore"):  # that a cluster is empty
            labels = kmeans2(np.linalg.solve(self._root(points), points.T).T, count, minit="points", rng=random)[1]
        return [own for k in range(count) if len(own := points[labels == k]) > 3 * dimensions]

    def _combine(self, parts: Sequence[tuple[Floats, float, float]]) -> None:
        """Each part has its points, how much wider than they it is, and its weight."""
        self.centres = np.array([own.mean(axis=0) for own, _, _ in parts])
        self.roots = np.array([widening * self._root(own) for own, widening, _ in parts])
        sizes = np.array([size for _, _, size in parts])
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
