"""How a fit's errors depend on each other, judged from its residuals.

Each series is tried against a grid of laws: errors in the values or in what each row adds, with a correlation from one
row to the next, and a variance that may grow with the mean. A law is weighed by its restricted likelihood, which allows
for the part of the errors that the parameters have absorbed (Patterson and Thompson's REML), in the model made linear
about the estimate. Within the kind that is chosen no single law is picked: draws range over them all by their weights.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from kermack.arrays import Array, Floats
from kermack.fitting import losses
from kermack.fitting.local import Estimate, slopes
from kermack.fitting.losses import COUNTS, Loss
from kermack.fitting.noise import Draws, Noise, increments, spacing, variance
from kermack.fitting.problem import Problem

Errors = Literal["auto", "independent", "ar1", "accumulated"]
KINDS = ("independent", "ar1", "accumulated")
PRIOR = {"independent": 0.6, "ar1": 0.25, "accumulated": 0.15}
DOUBT_OF_TOTALS = 10.0  # the log odds by which ar1 must win, where both the curve and the data keep rising
USUAL_SHAPE = 0.8  # the prior weight of the variance that the loss assumes
UNCORRELATED_GROWTH = 0.6  # that of a running total's increments being independent
_EDGES = np.sin(np.linspace(0, np.pi / 2, 21))
CORRELATIONS, EVEN = (_EDGES[1:] + _EDGES[:-1]) / 2, np.diff(_EDGES)  # a flat prior, on a grid that is finer near 1
# For a mean that is at most 1.
SHAPES = np.array(
    [
        (1, 0, 0),
        *((floor, 1, 0) for floor in (0.3, 0.03, 1e-3, 1e-6)),
        *((floor, linear, 1) for linear in (0.3, 0.1, 0.03, 0.003) for floor in (1e-3, 1e-8)),
        *((floor, 0, 1) for floor in (0.1, 0.01, 1e-3, 1e-4, 1e-6, 1e-10)),
    ]
)
QUIET = 0.5  # a count's mean, below which a zero says next to nothing about the size of the errors
WINSORISED = 4.0  # of Student's scale: a residual beyond it is an outlier, and counts as only that large
_DISPERSIONS = np.geomspace(1e-2, 1e6, 81)


class _Laws(NamedTuple):
    """A grid of them. ``total`` is the sum of squares that is left, with ``spare`` degrees of freedom."""

    log_weight: Floats
    correlation: Floats
    shape: Floats
    total: Floats
    spare: int

    def evidence(self) -> float:
        return float(special.logsumexp(self.log_weight))


@dataclass(frozen=True)
class _Series:
    """One series' observed rows."""

    loss: Loss
    times: Floats
    observed: Floats
    mean: Floats
    slopes: Floats
    dispersion: float

    @property
    def counted(self) -> bool:
        return self.loss in COUNTS or bool((self.observed >= 0).all() and (self.observed % 1 == 0).all())

    def may_accumulate(self) -> bool:
        rises, fall = np.diff(self.observed) >= 0, (np.maximum.accumulate(self.mean) - self.mean).max()
        distinct = rises.size > 2 and (np.diff(self.times) > 0).all()
        return bool(distinct and rises.mean() >= 0.8 and fall <= 0.1 * np.ptp(self.mean))

    def parts(self, kind: str) -> tuple[Floats, Floats, Floats]:
        """The means; the errors and then the slopes, as (1 + parameters, rows); and the rows' own spacing."""
        errors, gaps = self.observed - self.mean, spacing(self.times)
        if kind == "accumulated":
            return increments(self.mean), increments(np.vstack([errors, self.slopes.T])), gaps
        if self.loss == "log":
            rows = np.vstack([-losses.gaps("log", self.mean, self.observed), self.slopes.T / self.mean])
            return self.mean, np.nan_to_num(rows, posinf=0, neginf=0), gaps
        if self.loss == "student":
            errors = np.clip(errors, -WINSORISED * self.dispersion, WINSORISED * self.dispersion)
        return self.mean, np.vstack([errors, self.slopes.T]), gaps

    def shapes(self, kind: str, largest: float) -> tuple[Floats, Floats]:
        """Those of the variance, with their prior weights. The loss's own comes first."""
        scaled = SHAPES / largest ** np.arange(3)
        if kind == "accumulated":
            return scaled, np.full(len(scaled), 1 / len(scaled))
        own = {"poisson": (0, 1, 0), "negbin": (0, 1, 1 / self.dispersion)}.get(self.loss, (1, 0, 0))
        if self.loss in losses.SIZED:
            return np.array([own], dtype=float), np.ones(1)
        return np.vstack([own, scaled]), np.append(USUAL_SHAPE, np.full(len(scaled), (1 - USUAL_SHAPE) / len(scaled)))

    def laws(self, kind: str, whole: bool) -> _Laws:
        """With ``whole``, on all rows, so that kinds can be compared. Otherwise without the quiet ones."""
        mean, rows, gaps = self.parts(kind)
        telling = ~(self.counted & (np.abs(mean) < QUIET) & (np.abs(mean + rows[0]) < QUIET)) & rows.any(axis=0)
        keep = telling if not whole and telling.sum() > len(rows) + 2 else np.ones(len(mean), dtype=bool)
        shapes, shape_weights = self.shapes(kind, max(float(np.abs(mean).max()), 1e-100))
        correlations, weights = {
            "independent": (np.zeros(1), np.ones(1)),
            "ar1": (CORRELATIONS, EVEN),
            "accumulated": (
                np.append(0, CORRELATIONS),
                np.append(UNCORRELATED_GROWTH, (1 - UNCORRELATED_GROWTH) * EVEN),
            ),
        }[kind]
        variances = variance(shapes, mean, float(self.counted), gaps if kind == "accumulated" else 1.0)[:, keep]
        kept = correlations[:, None] ** np.append(np.inf, np.diff(np.cumsum(gaps)[keep]))
        basis, unit = _basis(rows[1:, keep], self.slopes.T if whole else None), np.abs(rows[0]).max()
        data, spare = np.vstack([basis, rows[0, keep] / unit]), int(keep.sum()) - len(basis)
        found = np.array([_restricted(data / np.sqrt(own), kept) for own in variances])
        total, volume = found[:, 0] * unit**2, found[:, 1] + np.log(variances).sum(axis=1)[:, None] / 2
        log_weight = np.log(np.outer(shape_weights, weights)) - volume - spare / 2 * np.log(total)
        if self.loss == "log" and kind != "accumulated":  # as a density of the values, not of their logarithms
            log_weight -= np.log(self.observed[keep]).sum()
        log_weight = np.where(np.isfinite(log_weight), log_weight, -np.inf).ravel()
        return _Laws(
            log_weight, np.tile(correlations, len(shapes)), shapes.repeat(len(weights), 0), total.ravel(), spare
        )

    def innovations(self, kind: str, laws: _Laws) -> Floats:
        """What is new in each row's error, under the likeliest law."""
        (mean, rows, gaps), best = self.parts(kind), laws.log_weight.argmax()
        errors = rows[0] / np.sqrt(
            variance(laws.shape[[best]], mean, float(self.counted), gaps if kind == "accumulated" else 1.0)[0]
        )
        return _whitened(errors[None], laws.correlation[[best], None] ** np.append(np.inf, gaps[1:]))[0, 0]


def _basis(rows: Floats, like: Floats | None) -> Floats:
    """Independent combinations of the slopes, with room left for an error. Those of ``like`` decide which, if given."""
    guide = rows if like is None else like
    sizes = np.maximum(np.abs(guide).max(axis=1, keepdims=True, initial=0.0), 1e-300)
    if not len(rows):
        return rows
    directions, strengths, _ = np.linalg.svd(guide / sizes, full_matrices=False)
    rank = min(int((strengths > 1e-7 * strengths.max()).sum()), max(rows.shape[1] - 2, 0))
    return directions[:, :rank].T @ (rows / sizes)


def _whitened(rows: Floats, kept: Floats) -> Floats:
    """(correlations, len(rows), times), where ``kept`` is (correlations, times): the share of an error that lasts."""
    return (rows - kept[:, None] * np.roll(rows, 1, axis=1)) / np.sqrt(1 - kept * kept)[:, None]


def _restricted(rows: Floats, kept: Floats) -> tuple[Floats, Floats]:
    """For each correlation: the last row's sum of squares once the others are fitted, and the log of the volume."""
    lengths = np.abs(np.diagonal(np.linalg.qr(_whitened(rows, kept).swapaxes(1, 2), mode="r"), axis1=1, axis2=2))
    return lengths[:, -1] ** 2, np.log(lengths[:, :-1]).sum(axis=1) + np.log1p(-kept * kept).sum(axis=1) / 2


@dataclass(frozen=True)
class Law:
    """What was found for one series."""

    series: _Series
    kind: str
    laws: _Laws | None
    """None if the errors are as the loss assumes."""

    def correlation(self) -> float:
        return float(special.softmax(self.laws.log_weight) @ self.laws.correlation) if self.laws else 0.0

    def draw(self, count: int, spare: float, sizes: Floats, random: np.random.Generator) -> Noise:
        own = self.series
        if self.laws:
            picks = random.choice(len(self.laws.total), count, p=special.softmax(self.laws.log_weight))
            size = np.sqrt(self.laws.total[picks] / random.chisquare(self.laws.spare, count))
            law: Loss = "log" if own.loss == "log" and self.kind != "accumulated" else "squares"
            correlation, shape = self.laws.correlation[picks], self.laws.shape[picks]
            return Noise(law, size, correlation, shape, self.kind == "accumulated", float(own.counted))
        if own.loss == "negbin":
            return Noise.plain("negbin", random.choice(_DISPERSIONS, count, p=_dispersion_weights(own)))
        return Noise.plain(own.loss, sizes * np.sqrt(len(own.times) / random.chisquare(spare, count)))


def _dispersion_weights(own: _Series) -> Floats:
    """Cox and Reid's adjusted likelihood of each of _DISPERSIONS, under a prior that is flat in 1/√k."""
    possible = ~losses.impossible("negbin", own.mean, own.observed)
    basis, k = _basis(own.slopes.T[:, possible], None), _DISPERSIONS[:, None]
    weighted = basis * losses.precision("negbin", own.mean[possible], k)[:, None]
    adjusted = losses.log_density("negbin", own.mean[possible], own.observed[possible], k).sum(axis=1)
    volume = np.nan_to_num(np.linalg.slogdet(weighted @ weighted.swapaxes(1, 2))[1], neginf=0.0)
    return special.softmax(adjusted - volume / 2 - np.log(_DISPERSIONS) / 2)


def _likeliest(own: _Series) -> str:
    kinds = KINDS if own.may_accumulate() else KINDS[:2]
    weights = {kind: np.log(PRIOR[kind]) + own.laws(kind, whole=True).evidence() for kind in kinds}
    kind = max(weights, key=weights.__getitem__)
    # A fit to totals absorbs most of their drift, so what is left of it can pass for a fading correlation.
    total = kind == "ar1" and weights.get("accumulated", -np.inf) > weights[kind] - DOUBT_OF_TOTALS
    return "accumulated" if total else kind


def _judge(own: _Series, asked: Errors, alone: bool) -> Law:
    """``alone`` says that the loss gives this series a size of its own, or that it needs none."""
    exact = np.abs(own.observed - own.mean).max() <= 100 * losses.RESOLUTION * np.abs(own.observed).max()
    if exact or len(own.times) < 4 or not np.isfinite(own.mean).all():
        return Law(own, "independent" if asked == "auto" else asked, None)
    kind = _likeliest(own) if asked == "auto" else asked
    laws = own.laws(kind, whole=False)
    usual = kind == "independent" and alone and laws.log_weight[0] >= laws.evidence() - np.log(2)
    if own.loss == "poisson":
        usual = usual and special.chdtrc(laws.spare, laws.total[0]) > 0.05
    return Law(own, kind, None if usual or not np.isfinite(laws.evidence()) else laws)


@dataclass(frozen=True)
class Dependence:
    problem: Problem
    estimate: Estimate
    slopes: Floats
    """(times, series, parameters): those of the predictions."""
    found: list[Law]

    @property
    def kind(self) -> str:
        """The strongest of any series."""
        return max((law.kind for law in self.found), key=KINDS.index)

    @property
    def as_assumed(self) -> bool:
        return not any(law.laws for law in self.found)

    @property
    def sizes(self) -> Floats:
        """The estimate's dispersion, or under squares the size of the errors."""
        size = losses.noise(self.problem.loss, self.estimate.predicted, self.problem.observed)
        return np.full(len(self.found), size) if self.problem.loss == "squares" else self.estimate.dispersion

    def draw(self, count: int, random: np.random.Generator) -> Draws:
        """Laws of the errors, all with the estimate as their point."""
        left = 1 - len(self.problem.names) / self.problem.count
        noises = [
            law.draw(count, max(left * len(law.series.times), 1.0), size, random)
            for law, size in zip(self.found, self.sizes, strict=True)
        ]
        return Draws(np.tile(self.estimate.point, (count, 1)), noises, self._mixing())

    def _mixing(self) -> Array:
        """Series whose errors are not as assumed may share them, as cases and deaths do when a report is late."""
        rows, correlations = np.zeros(self.problem.observed.shape[::-1]), np.eye(len(self.found))
        for own, seen, law in zip(rows, ~np.isnan(self.problem.observed.T), self.found, strict=True):
            if law.laws and len(self.found) > 1:
                with np.errstate(all="ignore"):
                    new = np.nan_to_num(law.series.innovations(law.kind, law.laws), posinf=0, neginf=0)
                own[seen] = new / max(np.hypot.reduce(new), 1e-300)
        shared = rows @ rows.T * (1 - correlations)
        return np.linalg.cholesky(correlations + 0.999 * shared)


def dependence(problem: Problem, estimate: Estimate, asked: Errors = "auto") -> Dependence:
    shape = (*problem.observed.shape, len(problem.names))
    with np.errstate(all="ignore"):
        flat = (
            slopes(problem, lambda points: problem.predict(points).reshape(len(points), -1), estimate.point)
            if problem.names
            else np.zeros(0)
        )
        found, alone = [], problem.loss != "squares" or shape[1] == 1
        for index, observed in enumerate(problem.observed.T):
            seen = ~np.isnan(observed)
            mean, own = estimate.predicted[seen, index], flat.reshape(shape)[seen, index]
            series = _Series(problem.loss, problem.times[seen], observed[seen], mean, own, estimate.dispersion[index])
            found.append(_judge(series, asked, alone))
    return Dependence(problem, estimate, flat.reshape(shape), found)
