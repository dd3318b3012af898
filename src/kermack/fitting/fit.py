"""A whole fit: the search, then the intervals, the bootstrap and the warnings, as values and tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from kermack.arrays import Floats
from kermack.fitting import losses
from kermack.fitting.bootstrap import QUANTILES, Bootstrap, bootstrap
from kermack.fitting.diagnostics import autocorrelations, diagnose
from kermack.fitting.local import Estimate, polish
from kermack.fitting.problem import Problem
from kermack.fitting.profile import Profiles, Quantity, profiles, threshold
from kermack.fitting.search import Found, SearchName, search

Derived = Callable[[Mapping[str, Floats]], Any]
"""A quantity computed from the parameters and initial values, for one set or for many."""
CURVE_POINTS = 401


@dataclass(frozen=True)
class FitOptions:
    search: SearchName = "global"
    budget: int | None = None
    seed: int = 0
    intervals: bool = False
    smooth_profiles: bool = False
    bootstrap: int = 0
    derived: dict[str, Derived] = field(default_factory=dict)


@dataclass(frozen=True)
class Fit:
    values: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    """``fitted`` and ``trace``; and ``draws``, ``profiles`` and ``bootstrap`` where they were made."""
    point: Floats
    accepted: list[Floats]
    """The points of the profiles that fit well enough."""


def fit(problem: Problem, options: FitOptions) -> Fit:
    """Estimate the parameters within their bounds by maximum likelihood, taking the errors to be independent."""
    found = search(problem, options.search, options.budget, options.seed)
    estimate = found.estimate
    derived = {name: partial(_at_points, problem, derive) for name, derive in options.derived.items()}
    profiled = Profiles({}, {}, [])
    # The best of some random draws is not an optimum, so it has no profile.
    if options.intervals and options.search != "random" and problem.names:
        estimate, profiled = _with_profiles(problem, found, derived, options.smooth_profiles)
    resampled = (
        bootstrap(problem, estimate, options.bootstrap, options.seed) if options.bootstrap and problem.names else None
    )

    columns = [observable.column for observable in problem.observables]
    unknowns = len(problem.names) + {"squares": 1, "poisson": 0, "negbin": len(columns)}[problem.loss]
    cost = losses.negative_log_likelihood(problem.loss, estimate.predicted, problem.observed, estimate.dispersion)
    values: dict[str, Any] = {
        "parameters": dict(zip(problem.names, estimate.point, strict=True)),
        "rmse": float(losses.rmse(estimate.predicted, problem.observed)),
        "intervals": {name: [own.low, own.high] for name, own in profiled.parameters.items()},
        "derived": {name: float(derive(estimate.point[None])[0]) for name, derive in derived.items()},
        "derived_intervals": {name: [own.low, own.high] for name, own in profiled.derived.items()},
        "loss": problem.loss,
        "observations": problem.count,
        "unknowns": unknowns,
        "log_likelihood": -cost,
        "aic": 2 * (unknowns + cost),
        "autocorrelation": dict(zip(columns, autocorrelations(problem, estimate), strict=True)),
        "search": options.search if problem.names else "none",
        "seed": options.seed,
        "evaluations": found.evaluations,
        "bounds": problem.bounds,
        "warnings": diagnose(problem, estimate, profiled, found.rivals),
    }
    tables = {"fitted": _fitted(problem, estimate, resampled)} | _search_tables(problem, found)
    if problem.loss == "negbin":
        values["dispersion"] = dict(zip(columns, estimate.dispersion, strict=True))
    if found.negative_share is not None:
        values["negative_share"] = found.negative_share
    if profiled.parameters:
        values["profile_threshold"] = threshold(problem)
        rows = [(name, *pair) for name, own in profiled.parameters.items() for pair in own.curve.items()]
        tables["profiles"] = pd.DataFrame(rows, columns=["parameter", "value", "statistic"])
    if resampled:
        table = pd.DataFrame(resampled.points, columns=problem.names)
        for name, derive in derived.items():
            table[name] = derive(resampled.points)
        tables["bootstrap"] = table
        values["bootstrap"] = {name: _middle(column) for name, column in table.items()}
    return Fit(values, tables, estimate.point, [other.point for other in profiled.accepted])


def _at_points(problem: Problem, derive: Derived, points: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.broadcast_to(np.asarray(derive(problem.values(points)), dtype=float), len(points))


def _middle(column: pd.Series) -> list[float]:
    """The 95% range. Nothing can be interpolated towards an infinite value, such as R0 where nobody recovers."""
    if not np.isinf(column).any():
        return list(column.quantile(QUANTILES))
    return list(np.nanquantile(column, QUANTILES, method="nearest"))


def _with_profiles(
    problem: Problem, found: Found, derived: Mapping[str, Quantity], detailed: bool
) -> tuple[Estimate, Profiles]:
    """A profile can stumble on a better optimum than the search did. Then all start again from there."""
    estimate, rivals = found.estimate, found.rivals
    for attempt in range(4):
        profiled = profiles(problem, estimate, derived, rivals, detailed)
        if profiled.accepted[0].cost > estimate.cost - 0.01 or attempt == 3:
            break
        estimate, rivals = polish(problem, profiled.accepted[0].point), tuple(profiled.accepted)
    return estimate, profiled


def _fitted(problem: Problem, estimate: Estimate, resampled: Bootstrap | None) -> pd.DataFrame:
    frames = []
    for i, observable in enumerate(problem.observables):
        columns = {"t": problem.times, "series": observable.column, "observed": problem.observed[:, i]}
        frame = pd.DataFrame(columns | {"fitted": estimate.predicted[:, i]})
        if resampled:
            frame[["curve_low", "curve_high"]] = resampled.curve_band[:, :, i].T
            frame[["prediction_low", "prediction_high"]] = resampled.prediction_band[:, :, i].T
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)


def _search_tables(problem: Problem, found: Found) -> dict[str, pd.DataFrame]:
    tables = {"trace": pd.DataFrame(found.trace, columns=["evaluations", "rmse"])}
    if found.draws is not None:
        tables["draws"] = pd.DataFrame(found.draws, columns=[*problem.names, "rmse", "negative"]).astype(
            {"negative": int}
        )
    return tables


def fitted_curves(problem: Problem, point: Floats) -> pd.DataFrame:
    """The observed quantities between the observations too; counts of new cases have no such values."""
    if problem.spans is None:
        times = np.union1d(problem.times, np.linspace(0, problem.times[-1], CURVE_POINTS))
        curves = problem.evaluate(point[None], [o.formula for o in problem.observables], times)[0]
    else:
        times, rows = np.unique(problem.times, return_index=True)
        curves = problem.predict(point[None])[0, rows]
    frames = [
        pd.DataFrame({"t": times, "series": o.column, "fitted": c})
        for o, c in zip(problem.observables, curves.T, strict=True)
    ]
    return pd.concat(frames, ignore_index=True)
