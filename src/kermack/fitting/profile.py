"""Profile-likelihood intervals: how far one parameter can move while the others make up for it.

Raue et al., "Structural and practical identifiability analysis of partially observed dynamical
models by exploiting the profile likelihood", Bioinformatics 25 (2009).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from kermack.fitting import losses
from kermack.fitting.local import Estimate, linearise, polish
from kermack.fitting.problem import Problem

LEVEL = 0.95
PRECISION = 2e-3  # of the interval's half-width
MAX_POINTS = 40


@dataclass(frozen=True)
class Profile:
    low: float
    high: float
    curve: dict[float, float]
    """The parameter's value to twice the loss of log-likelihood there."""
    best: Estimate
    """The best point met on the way, which should be the estimate."""


def threshold(problem: Problem) -> float:
    """Chi-squared for Poisson counts. Where the noise level is estimated too, the F test's equivalent."""
    if problem.loss == "poisson":
        return float(special.chdtri(1, 1 - LEVEL))
    spare = problem.count - len(problem.names)
    return float(problem.count * np.log1p(special.fdtri(1, spare, LEVEL) / spare))


def profile(problem: Problem, estimate: Estimate, index: int, detailed: bool = False) -> Profile:
    """``detailed`` adds points inside and beyond the interval, for a smooth figure."""
    centre, limit = float(estimate.point[index]), np.sqrt(threshold(problem))
    visited = {centre: estimate}

    def height(value: float) -> float:
        """The root of the test statistic, which is nearly linear in the distance from the estimate."""
        if value not in visited:
            inner = [v for v in visited if min(centre, value) <= v <= max(centre, value)]
            start = visited[min(inner, key=lambda v: abs(v - value))].point.copy()
            start[index] = value
            visited[value] = polish(problem, start, hold=index, tolerance=1e-7)
        return float(np.sqrt(np.clip(2 * (visited[value].cost - estimate.cost), 0, 1e6)))

    def edge(bound: float) -> float:
        room, side = abs(bound - centre), np.sign(bound - centre)
        if problem.is_whole[index]:
            return _whole_edge(lambda step: height(centre + side * step) <= limit, int(room)) * side + centre
        inside, outside, distance = 0.0, None, min(first_step, room)
        for _ in range(MAX_POINTS if room else 0):
            rise = height(bound if distance == room else centre + side * distance) / limit
            if abs(rise - 1) < PRECISION:
                return centre + side * distance
            inside, outside = (distance, outside) if rise < 1 else (inside, distance)
            if inside == room:
                break
            guess = distance / max(rise, 0.25)
            if outside is None:
                distance = min(max(guess, 1.1 * distance) if inside > first_step else guess, room)
            elif outside - inside < PRECISION * outside:
                break
            else:
                below, above = (
                    height(centre + side * inside),
                    height(bound if outside == room else centre + side * outside),
                )
                distance = inside + (outside - inside) * float(np.clip((limit - below) / (above - below), 0.1, 0.9))
        return bound if inside == room else centre + side * inside

    low_bound, high_bound = problem.box[:, index]
    first_step = min(limit * _standard_error(problem, estimate, index), 0.1 * (high_bound - low_bound))
    low, high = edge(low_bound), edge(high_bound)
    for share in (0.2, 0.4, 0.6, 0.8, 1.15, 1.3) if detailed else ():
        for end in (low, high):
            value = float(np.clip(centre + share * (end - centre), low_bound, high_bound))
            height(round(value) if problem.is_whole[index] else value)
    curve = {value: 2 * (visited[value].cost - estimate.cost) for value in sorted(visited)}
    return Profile(float(low), float(high), curve, min(visited.values(), key=lambda e: e.cost))


def _whole_edge(accepted: Callable[[int], bool], room: int) -> int:
    """The most steps that are accepted, by doubling and then halving."""
    inside, outside = 0, room + 1
    while outside - inside > 1:
        step = min(2 * inside + 1, (inside + outside) // 2)
        inside, outside = (step, outside) if accepted(step) else (inside, step)
    return inside


def _standard_error(problem: Problem, estimate: Estimate, index: int) -> float:
    """From the curvature at the optimum. It only sets the first step."""
    if problem.is_whole[index]:
        return 1.0
    real = ~problem.is_whole
    rows, jacobian = linearise(problem, estimate.point, estimate.dispersion, real)
    own = int(real[:index].sum())
    others = np.delete(jacobian, own, axis=1)
    others = others / np.maximum(np.linalg.norm(others, axis=0), 1e-300)
    unexplained = np.linalg.norm(jacobian[:, own] - others @ np.linalg.lstsq(others, jacobian[:, own])[0])
    floor = losses.RESOLUTION * np.sqrt(np.nanmean(problem.observed**2))
    noise = max(np.sqrt(rows @ rows / problem.count), floor) if problem.loss == "squares" else 1.0
    return float(noise / unexplained) if noise and unexplained > 1e-300 else np.inf
