"""Intervals that allow for how the errors depend on each other.

The estimate stays the same. Errors are drawn from their law, and each draw moves each quantity by what the linear model
says. The profile's threshold for that quantity is then raised until, were the model linear, its interval would hold 95%
of those moves. So the interval has the width of a sandwich estimate, and the shape of the profile.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kermack.arrays import Floats
from kermack.fitting import losses
from kermack.fitting.dependence import Dependence
from kermack.fitting.local import slopes
from kermack.fitting.noise import simulate
from kermack.fitting.profile import LEVEL, Profile, Profiles, Quantity, profiles, threshold

MOST_DRAWS, FEWEST_DRAWS, MOST_VALUES = 8000, 400, 10_000_000
NEGLIGIBLE = 1.1  # an interval that would widen by less stays as it is


def _reaches(found: Dependence, gradients: Floats, seed: int) -> Floats:
    """For each row of ``gradients``, the half-width in plain standard errors. NaN where the data say nothing of it."""
    problem, mean, random = found.problem, found.estimate.predicted, np.random.default_rng([seed, 3])
    count, seen = int(np.clip(MOST_VALUES // mean.size, FEWEST_DRAWS, MOST_DRAWS)), ~np.isnan(problem.observed)
    with np.errstate(all="ignore"):
        data = simulate(problem, np.broadcast_to(mean, (count, *mean.shape)), found.draw(count, random), random)
        scores = np.nan_to_num(losses.scores(problem.loss, mean, data, found.sizes)[:, seen], posinf=0, neginf=0)
        design = np.nan_to_num(found.slopes * losses.precision(problem.loss, mean, found.sizes)[..., None])[seen]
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


def robust_profiles(found: Dependence, plain: Profiles, derived: Mapping[str, Quantity], seed: int) -> Profiles:
    """They hold the ``plain`` ones, and are those if the errors are as the loss assumes."""
    problem, estimate, count = found.problem, found.estimate, len(found.problem.names)
    if found.as_assumed:
        return plain
    derived = {name: derived[name] for name in plain.derived}
    gradients = [slopes(problem, lambda points, q=q: q(points)[:, None], estimate.point) for q in derived.values()]  # type: ignore[misc]
    reaches = _reaches(found, np.vstack([np.eye(count), *gradients]), seed)
    reaches = np.where(np.isfinite(reaches), reaches, np.nan_to_num(reaches, posinf=0).max())
    # The dispersion is held, so that the statistic is the square of the reach. Under squares it cannot be.
    raised = problem.count * np.log1p(reaches**2 / problem.count) if problem.loss == "squares" else reaches**2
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
