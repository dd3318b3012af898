"""Intervals that allow for how the errors depend on each other.

The estimate stays the same. Running totals of counts are fitted again as what each row adds, which tells far more.
Otherwise errors are drawn from their law, and each draw moves each quantity by what the linear model
says. The profile's threshold for that quantity is then raised until, were the model linear, its interval would hold 95%
of those moves. So the interval has the width of a sandwich estimate, and the shape of the profile.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kermack.arrays import Array, Floats
from kermack.fitting import losses
from kermack.fitting.dependence import Dependence
from kermack.fitting.local import slopes
from kermack.fitting.noise import increments, simulate
from kermack.fitting.problem import Problem
from kermack.fitting.profile import LEVEL, Profile, Profiles, Quantity, profiles, threshold

MOST_DRAWS, FEWEST_DRAWS, MOST_VALUES = 8000, 400, 10_000_000
NEGLIGIBLE = 1.1  # an interval that would widen by less stays as it is


def _reaches(found: Dependence, gradients: Floats, seed: int) -> Floats:
    """For each row of ``gradients``, the half-width in plain standard errors. NaN where the data say nothing of it."""
    problem, mean, random = found.problem, found.estimate.predicted, np.random.default_rng([seed, 3])
    count, seen = int(np.clip(MOST_VALUES // mean.size, FEWEST_DRAWS, MOST_DRAWS)), ~np.isnan(problem.observed)
    with np.errstate(all="ignore"):
        data = simulate(problem, np.broadcast_to(mean, (count, *mean.shape)), found.draw(count, random), random)
        weights = losses.precision(problem.loss, mean, found.sizes)
        errors = losses.gaps(problem.loss, mean, data) * (mean if problem.loss == "log" else 1)
        scores = np.nan_to_num(errors * weights, posinf=0, neginf=0)[:, seen]
        design = np.nan_to_num(found.slopes * weights[..., None])[seen]
        units = np.maximum(np.abs(design).max(axis=0), 1e-300)
        influence = (gradients / units) @ np.linalg.pinv(design / units, rtol=1e-9)
        return np.quantile(np.abs(scores @ influence.T), LEVEL, axis=0) / np.hypot.reduce(influence, axis=1)


def _widest(plain: Mapping[str, Profile], robust: Mapping[str, Profile]) -> dict[str, Profile]:
    return {
        name: replace(robust[name], low=min(robust[name].low, own.low), high=max(robust[name].high, own.high))
        if name in robust
        else own
        for name, own in plain.items()
    }


def rising_rows(totals: Floats, strictly: bool = False) -> Array:
    """The observed rows of a running total that no later one takes back."""
    rows = np.flatnonzero(~np.isnan(totals))
    later = np.append(np.minimum.accumulate(totals[rows][::-1])[::-1][1:], np.inf)
    return rows[totals[rows] < later if strictly else totals[rows] <= later]


def as_new_counts(found: Dependence) -> Problem | None:
    """The same problem for what each row adds, under the negative binomial, if all its series are totals of counts."""
    problem, totals = found.problem, found.problem.observed
    if not all(law.laws and law.kind == "accumulated" for law in found.found) or any(
        o.new for o in problem.observables
    ):
        return None
    ends = np.broadcast_to(problem.times[:, None], totals.shape) if problem.spans is None else problem.spans[1]
    begins, counts = np.full((2, *totals.shape), np.nan)
    for series, column in enumerate(totals.T):
        rows = rising_rows(column)
        begins[rows, series], counts[rows, series] = (
            np.append(-np.inf, ends[rows[:-1], series]),
            increments(column[rows]),
        )
        if (counts[rows, series] < 0).any() or not np.allclose(
            steps := counts[rows[1:], series], steps.round(), 0, 1e-6
        ):
            return None
    observables, guess = (
        tuple(replace(o, new=True) for o in problem.observables),
        problem.settings(found.estimate.point),
    )
    new = replace(
        problem, observables=observables, observed=counts, spans=np.array([begins, ends]), loss="negbin", guess=guess
    )
    return new if new.count > len(problem.names) + 2 else None


def holding(found: Profiles, problem: Problem, point: Floats, derived: Mapping[str, Quantity]) -> Profiles:
    """Stretched to hold another fit's estimate."""

    def stretched(own: Profile, value: float) -> Profile:
        return replace(own, low=float(np.fmin(own.low, value)), high=float(np.fmax(own.high, value)))

    parameters = {
        name: stretched(found.parameters[name], value) for name, value in zip(problem.names, point, strict=True)
    }
    return Profiles(
        parameters, {name: stretched(own, derived[name](point[None])[0]) for name, own in found.derived.items()}, []
    )


def robust_profiles(found: Dependence, plain: Profiles, derived: Mapping[str, Quantity], seed: int) -> Profiles:
    """They hold the ``plain`` ones, and are those if the errors are as the loss assumes."""
    problem, estimate, count = found.problem, found.estimate, len(found.problem.names)
    if found.as_assumed:
        return plain
    derived = {name: derived[name] for name in plain.derived}
    gradients = [slopes(problem, lambda points, q=q: q(points)[:, None], estimate.point) for q in derived.values()]  # type: ignore[misc]
    reaches = _reaches(found, np.vstack([np.eye(count), *gradients]), seed)
    reaches = np.where(np.isfinite(reaches), reaches, np.nan_to_num(reaches, posinf=0).max())
    # With the dispersion held, the statistic is the square of the reach; but for two losses it flattens further out.
    flattens = {"squares": 1, "student": losses.FREEDOM + 1}.get(problem.loss, 0) * problem.count
    raised = flattens * np.log1p(reaches**2 / flattens) if flattens else reaches**2
    wider = raised > NEGLIGIBLE**2 * threshold(problem)
    if not wider.any():
        return plain
    limits = np.maximum(raised, threshold(problem)).tolist()
    thresholds = dict(zip(problem.names, limits, strict=False)), dict(zip(derived, limits[count:], strict=True))
    held = replace(problem, dispersion=estimate.dispersion)
    known = plain.accepted if problem.loss in ("squares", "poisson") else ()
    robust = profiles(held, estimate, derived, known, thresholds=thresholds)
    return Profiles(
        _widest(plain.parameters, robust.parameters), _widest(plain.derived, robust.derived), plain.accepted
    )
