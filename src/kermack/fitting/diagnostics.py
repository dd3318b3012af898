"""Plain warnings about a fit."""

import numpy as np

from kermack.arrays import Floats
from kermack.fitting import losses
from kermack.fitting.local import Estimate
from kermack.fitting.problem import Problem
from kermack.fitting.profile import Profile
from kermack.fitting.search import goes_negative
from kermack.models.expression import symbol

LEAST_AUTOCORRELATION = 0.3
OVERDISPERSED = 2.0  # deviance per spare observation


def autocorrelations(problem: Problem, estimate: Estimate) -> Floats:
    """Each series' residuals against those one row earlier. NaN if they are only rounding."""
    rows = losses.residuals(problem.loss, estimate.predicted, problem.observed, estimate.dispersion)
    exact = losses.rmse(estimate.predicted, problem.observed) <= 100 * losses.RESOLUTION * np.nanmax(
        np.abs(problem.observed)
    )
    series = [column[~np.isnan(seen)] for column, seen in zip(rows.T, problem.observed.T, strict=True)]
    return np.array([np.nan if exact or not r.any() else r[1:] @ r[:-1] / (r @ r) for r in series])


def diagnose(problem: Problem, estimate: Estimate, profiles: dict[str, Profile]) -> list[str]:
    warnings = list(problem.warnings)
    for name, value, (low, high) in zip(problem.names, estimate.point, problem.box.T, strict=True):
        interval = profiles.get(name)
        reached = [bound for bound in (low, high) if interval and bound in (interval.low, interval.high)]
        if len(reached) == 2:
            warnings.append(
                f"The profile of {name} is flat: the data cannot tell any value within its bounds from another."
            )
        elif value in (low, high):
            side = "lower" if value == low else "upper"
            warnings.append(
                f"{name} sits on its {side} bound, {value:g}. The best fit may lie beyond it: widen the bounds."
            )
        elif reached:
            warnings.append(
                f"The profile of {name} is flat up to the bound {reached[0]:g}, which cuts its interval short."
            )
    counts = (~np.isnan(problem.observed)).sum(axis=0)
    for observable, rho, count in zip(problem.observables, autocorrelations(problem, estimate), counts, strict=True):
        if problem.names and rho > max(LEAST_AUTOCORRELATION, 2.5 / np.sqrt(count)):
            warnings.append(
                f"The residuals of {observable.column} are autocorrelated ({rho:.2f} from one row to the next), so "
                f"intervals are too narrow, by a factor of roughly {np.sqrt((1 + rho) / (1 - rho)):.1f}."
            )
    if problem.loss == "poisson":
        spread = losses.deviance("poisson", estimate.predicted, problem.observed, estimate.dispersion)
        if (ratio := spread / (problem.count - len(problem.names))) > OVERDISPERSED:
            warnings.append(
                f"The counts vary {ratio:.3g} times as much as Poisson counts, so intervals are too narrow. Use negbin."
            )
    states = problem.evaluate(estimate.point[None], list(map(symbol, problem.model.states)), problem.times)
    if goes_negative(problem, states)[0]:
        warnings.append("A compartment goes below zero in the fitted run. It has not been clipped.")
    return warnings
