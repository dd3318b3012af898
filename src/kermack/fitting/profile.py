"""Profile-likelihood intervals: how far one quantity can move while the parameters make up for it.

Raue et al., "Structural and practical identifiability analysis of partially observed dynamical
models by exploiting the profile likelihood", Bioinformatics 25 (2009).

A parameter is held at each value in turn. A derived quantity is pulled towards it by a stiff penalty: wherever
that fit comes to rest, no point with the same value of the quantity fits better, so it lies on the profile.
Either way the refit is local and may stop short. So the profiles check each other: every interval must hold
every acceptable point that any of them has met.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from kermack import progress
from kermack.arrays import Floats
from kermack.fitting import losses
from kermack.fitting.local import Estimate, assess, linearise, merit, polish
from kermack.fitting.problem import Problem

Quantity = Callable[[Floats], Floats]
"""Points, as (sets, parameters), to one number for each."""

LEVEL = 0.95
PRECISION = 2e-3  # of the interval's half-width
MAX_POINTS = 60
SLACK = 0.01  # the penalty's standard deviation, as a share of the way to go
TOLERANCE = 1e-7


@dataclass(frozen=True)
class Profile:
    low: float
    high: float
    curve: dict[float, float]
    """The quantity's value to twice the loss of log-likelihood there."""
    ends: tuple[Estimate, Estimate]
    """The fits at the low and the high end, or the nearest to them."""


@dataclass(frozen=True)
class Profiles:
    parameters: dict[str, Profile]
    derived: dict[str, Profile]
    accepted: list[Estimate]
    """The points met that fit well enough, the best first. That should be the estimate."""


def threshold(problem: Problem) -> float:
    """The most that twice the negative log-likelihood may rise inside an interval at LEVEL.

    Chi-squared for Poisson counts. Where the noise level is estimated too, the F test's equivalent.
    """
    if problem.loss == "poisson":
        return float(special.chdtri(1, 1 - LEVEL))
    spare = problem.count - len(problem.names)
    return float(problem.count * np.log1p(special.fdtri(1, spare, LEVEL) / spare))


def profiles(
    problem: Problem,
    estimate: Estimate,
    derived: Mapping[str, Quantity],
    rivals: Iterable[Estimate] = (),
    detailed: bool = False,
    thresholds: tuple[Mapping[str, float], Mapping[str, float]] = ({}, {}),
) -> Profiles:
    """An interval for each parameter and derived quantity: the values at which a refit stays within `threshold`.

    ``estimate`` is taken to be the best fit, and the errors to be independent. ``rivals`` are other optima.
    ``detailed`` adds points inside and beyond each parameter's interval, for a smooth figure. ``thresholds``
    are for the parameters and the derived quantities that have their own.
    """
    region = _Region(problem, estimate, float(np.sqrt(threshold(problem))), [estimate, *rivals])

    def own(given: Mapping[str, float], name: str) -> _Region:
        return replace(region, limit=float(np.sqrt(given[name]))) if name in given else region

    held = {name: _Held(own(thresholds[0], name), index) for index, name in enumerate(problem.names)}
    for path in progress.track(held.values(), "Profiles"):
        path.trace()
    pulled = {name: _Pulled(own(thresholds[1], name), quantity) for name, quantity in derived.items()}
    pulled = {name: path for name, path in pulled.items() if path.visited}
    for _ in range(3):
        met = len(region.met)
        for other in progress.track((*pulled.values(), *held.values()), "Intervals"):
            other.trace()
        if len(region.met) == met:
            break
    for path in progress.track(held.values() if detailed else (), "Profile curves"):
        path.fill_in()
    return Profiles(
        {name: path.result() for name, path in held.items()},
        {name: path.result() for name, path in pulled.items()},
        sorted(region.accepted(), key=lambda fit: fit.cost),
    )


def standard_errors(problem: Problem, estimate: Estimate, index: int) -> tuple[float, float]:
    """Of parameter ``index``, from the Gauss–Newton curvature: with the other real ones refitted, and with them held.

    Both are 1 for a whole number.
    """
    if problem.is_whole[index]:
        return 1.0, 1.0
    real = ~problem.is_whole
    jacobian = linearise(problem, estimate.point, estimate.dispersion, real)[1]
    sizes, own = np.hypot.reduce(jacobian, axis=0), int(real[:index].sum())
    jacobian = jacobian / np.maximum(sizes, 1e-300)
    others = np.delete(jacobian, own, axis=1)
    unexplained = np.linalg.norm(jacobian[:, own] - others @ np.linalg.lstsq(others, jacobian[:, own])[0])
    with np.errstate(all="ignore"):
        alone = losses.noise(problem.loss, estimate.predicted, problem.observed) / sizes[own]
        return float(alone / unexplained), float(alone)


@dataclass
class _Region:
    """The parameter sets that fit not significantly worse than the estimate, as far as they have been explored."""

    problem: Problem
    estimate: Estimate
    limit: float
    met: list[Estimate]

    def height(self, fit: Estimate) -> float:
        """The root of the test statistic, which is nearly linear in the distance from the estimate. 1 at the edge."""
        return float(np.sqrt(np.clip(2 * (fit.cost - self.estimate.cost), 0, 1e6 * self.limit**2))) / self.limit

    def accepted(self) -> list[Estimate]:
        return [fit for fit in self.met if self.height(fit) < 1]


class _Path:
    """One quantity's profile, walked outwards from the estimate. Positions are on the quantity's own scale."""

    centre: float
    first_step: float
    longest_step = np.inf
    bounds: tuple[float, float]

    def __init__(self, region: _Region) -> None:
        self.region, self.problem = region, region.problem
        self.visited: dict[float, Estimate] = {}
        self.edges: dict[int, float] = {}

    def positions(self, fits: list[Estimate]) -> Floats:
        raise NotImplementedError

    def refit(self, start: Floats, target: float) -> Estimate:
        raise NotImplementedError

    def trace(self) -> None:
        """Find both ends; or, if they are known, go on from any acceptable point that lies beyond them."""
        accepted = self.region.accepted()
        positions = self.positions(accepted)
        for side in (-1, 1):
            furthest = int(np.argmax(np.where(np.isfinite(positions), side * positions, -np.inf)))
            position, edge = float(positions[furthest]), self.edges.get(side, self.centre)
            beyond = side * (position - edge) > 2 * PRECISION * abs(edge - self.centre)
            if beyond:
                self.visited = {p: f for p, f in self.visited.items() if side * (p - position) > 0 or self._inside(p)}
                self.visited[position] = accepted[furthest]
                self._record(self.refit(accepted[furthest].point, position))
            if beyond or side not in self.edges:
                self.edges[side] = self.edge(side)

    def _record(self, fit: Estimate) -> float:
        position = float(self.positions([fit])[0])
        self.region.met.append(fit)
        if np.isfinite(position) and (position not in self.visited or fit.cost < self.visited[position].cost):
            self.visited[position] = fit
        return position

    def _inside(self, position: float) -> bool:
        return self.region.height(self.visited[position]) < 1

    def visit(self, target: float) -> float:
        """Refit at ``target``, and say where that ended. It starts from the nearest acceptable fit, or from where
        the line through the nearest two leads, if that fits better: on a narrow ridge it does."""
        near, *others = sorted(filter(self._inside, self.visited), key=lambda position: abs(position - target))
        starts = [self.visited[near].point]
        if others:
            ahead = starts[0] + (starts[0] - self.visited[others[0]].point) * ((target - near) / (near - others[0]))
            starts.append(np.clip(np.where(self.problem.is_whole, starts[0], ahead), *self.problem.box))
        return self._record(self.refit(self.better(starts, target), target))

    def better(self, starts: list[Floats], target: float) -> Floats:
        raise NotImplementedError

    def edge(self, side: int) -> float:
        """Step outwards until a refit is rejected, and then close in by the secant."""
        bound, stalls = self.bounds[side > 0], 0
        for _ in range(MAX_POINTS):
            inside = self._furthest(side)
            outside = side * min((side * p for p in self.visited if side * (p - inside) > 0), default=np.inf)
            distance, below = abs(inside - self.centre), self.region.height(self.visited[inside])
            if inside == bound or stalls == 3 or (below > 1 - PRECISION and np.isfinite(outside)):
                break
            if np.isinf(outside):
                step = distance * ((1 / max(below, 0.25) - 1) * 1.05 + PRECISION)
                if below < 0.25:  # a ridge, or a first step that was far too short
                    step = max(step, self.first_step)
                target = float(np.clip(inside + side * min(step, self.longest_step) * 4**stalls, *self.bounds))
                gain = side * (self.visit(target) - inside)
                stalls = 0 if gain > 0.01 * abs(target - inside) else stalls + 1
                continue
            above, gap = self.region.height(self.visited[outside]), outside - inside
            share = (1 - below) / (above - below)
            if above < 1 + PRECISION and share > 0.5 and abs(gap) < 0.1 * distance:
                return inside + gap * share
            # At the far end of a long ridge, the value itself is smaller than its distance from the estimate.
            close = PRECISION * float(np.clip(abs(inside) / 10, distance / 1000, distance))
            if abs(gap) > close and 0 < (self.visit(inside + gap * np.clip(share, 0.03, 0.97)) - inside) / gap < 1:
                continue
            # A cliff: either the profile's own, or that of a refit which started too far away.
            stale, before = self.visited.pop(outside), self._furthest(side)
            self.visit(outside)
            if side * (self._furthest(side) - before) < abs(outside - before) / 2:
                self.visited.setdefault(outside, stale)
                break
        return self._furthest(side)

    def _furthest(self, side: int) -> float:
        return side * max(side * position for position in self.visited if self._inside(position))

    def value(self, position: float) -> float:
        return position

    def result(self) -> Profile:
        best = self.region.estimate.cost
        curve = {self.value(p): 2 * (self.visited[p].cost - best) for p in sorted(self.visited)}
        low, high = (self.visited[min(self.visited, key=lambda p: abs(p - self.edges[side]))] for side in (-1, 1))
        return Profile(self.value(self.edges[-1]), self.value(self.edges[1]), curve, (low, high))


class _Held(_Path):
    """A parameter's profile: it is held at each value while the others are refitted."""

    def __init__(self, region: _Region, index: int) -> None:
        super().__init__(region)
        self.index, self.centre = index, float(region.estimate.point[index])
        self.bounds = low, high = self.problem.bounds[self.problem.names[index]]
        error = standard_errors(self.problem, region.estimate, index)[0]
        self.first_step = float(np.fmin(region.limit * error, 0.1 * (high - low)))
        self.visited[self.centre] = region.estimate

    def positions(self, fits: list[Estimate]) -> Floats:
        return np.array([fit.point[self.index] for fit in fits])

    def _at(self, point: Floats, target: float) -> Floats:
        return np.where(np.arange(len(point)) == self.index, target, point)

    def better(self, starts: list[Floats], target: float) -> Floats:
        predicted = self.problem.predict(np.array([self._at(start, target) for start in starts]))
        dispersion = self.region.estimate.dispersion
        return starts[int(losses.misfit(self.problem.loss, predicted, self.problem.observed, dispersion).argmin())]

    def refit(self, start: Floats, target: float) -> Estimate:
        return polish(self.problem, self._at(start, target), hold=self.index, tolerance=TOLERANCE)

    def edge(self, side: int) -> float:
        if not self.problem.is_whole[self.index]:
            return super().edge(side)
        # The most steps that are accepted, by doubling and then halving.
        inside = int(abs(self._furthest(side) - self.centre))
        outside = int(abs(self.bounds[side > 0] - self.centre)) + 1
        while outside - inside > 1:
            step = min(2 * inside + 1, (inside + outside) // 2)
            inside, outside = (step, outside) if self._inside(self.visit(self.centre + side * step)) else (inside, step)
        return self.centre + side * inside

    def fill_in(self) -> None:
        for share in (0.2, 0.4, 0.6, 0.8, 1.15, 1.3):
            for edge in self.edges.values():
                target = float(np.clip(self.centre + share * (edge - self.centre), *self.bounds))
                target = round(target) if self.problem.is_whole[self.index] else target
                if target not in self.visited:
                    self.visit(target)


class _Pulled(_Path):
    """A derived quantity's profile: a penalty pulls it towards each value while all parameters are refitted.

    Positions are asinh(quantity / scale): a logarithm where it spans decades, which can still pass zero.
    """

    bounds, longest_step = (-700.0, 700.0), 1.0

    def __init__(self, region: _Region, quantity: Quantity) -> None:
        super().__init__(region)
        self.quantity, self.known = quantity, dict[bytes, float]()
        accepted = sorted(region.accepted(), key=lambda fit: fit.cost)
        values = self._values(accepted)
        finite = values[np.isfinite(values)]
        if not finite.size:
            return
        sizes = np.abs(finite)
        self.scale = float(sizes.min() if finite.min() > 0 or finite.max() < 0 else np.median(sizes)) or 1.0
        best = accepted[int(np.isfinite(values).argmax())]
        self.centre = float(self.positions([best])[0])
        self.visited[self.centre] = best
        self.first_step = float(np.ptp(np.arcsinh(finite / self.scale))) / 4
        if not self.first_step:  # it depends on nothing that can move
            self.edges = {-1: self.centre, 1: self.centre}

    def _values(self, fits: list[Estimate]) -> Floats:
        if fresh := [fit.point for fit in fits if fit.point.tobytes() not in self.known]:
            self.known.update(zip((point.tobytes() for point in fresh), self.quantity(np.array(fresh)), strict=True))
        return np.array([self.known[fit.point.tobytes()] for fit in fits])

    def positions(self, fits: list[Estimate]) -> Floats:
        return np.arcsinh(self._values(fits) / self.scale)

    def value(self, position: float) -> float:
        fit = self.visited.get(position)
        return float(self._values([fit])[0] if fit else self.scale * np.sinh(position))

    def _penalty(self, target: float, points: Floats) -> Floats:
        step = min(abs(target - position) for position in self.visited if self._inside(position))
        distance = max(abs(target - self.centre), self.first_step, 1e-9)
        slack = SLACK * float(np.clip(3 * step, distance / 1e4, distance))
        return (np.arcsinh(self.quantity(points) / self.scale) - target) / slack

    def better(self, starts: list[Floats], target: float) -> Floats:
        return min(starts, key=lambda start: merit(assess(self.problem, start), partial(self._penalty, target)))

    def refit(self, start: Floats, target: float) -> Estimate:
        # Under a stiff penalty a parameter cannot leave its bound, since the way off needs another to move with it.
        # So a fit from a bound is tried from a little way towards the estimate too.
        starts, inner = [start], self.region.estimate.point
        if ((start == self.problem.box) & (start != inner) & ~self.problem.is_whole).any():
            starts.append(np.where(self.problem.is_whole, start, start + 0.05 * (inner - start)))
        penalty = partial(self._penalty, target)
        fits = [polish(self.problem, point, tolerance=TOLERANCE, penalty=penalty) for point in starts]
        return min(fits, key=partial(merit, penalty=penalty))

    def edge(self, side: int) -> float:
        """Infinite if an acceptable point is a pole, as R0 has where nobody recovers."""
        accepted = self.region.accepted()
        for fit, value in zip(accepted, self._values(accepted), strict=True):
            if not np.isfinite(value):
                inwards = self.visited.get(self.centre, self.region.estimate).point - fit.point
                near, nearer = side * self.quantity(fit.point + np.outer([1e-3, 1e-6], inwards))
                if side * value == np.inf or nearer > 10 * near > 0:
                    return side * np.inf
        return super().edge(side)
