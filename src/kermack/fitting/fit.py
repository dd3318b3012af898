"""A whole fit: the search, then the intervals, refits, posterior, forecast and warnings, as values and tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from kermack.arrays import Floats
from kermack.fitting import forecast, losses
from kermack.fitting.bootstrap import bootstrap
from kermack.fitting.dependence import Dependence, Errors, dependence
from kermack.fitting.diagnostics import autocorrelations, diagnose, of_the_errors, of_the_refits
from kermack.fitting.forecast import Calendar
from kermack.fitting.local import Estimate, polish
from kermack.fitting.noise import Draws
from kermack.fitting.problem import LEAD, Problem
from kermack.fitting.profile import Profile, Profiles, Quantity, profiles, threshold
from kermack.fitting.robust import as_new_counts, holding, robust_profiles
from kermack.fitting.search import Found, SearchName, search

Derived = Callable[[Mapping[str, Floats]], Any]
"""A quantity computed from the parameters and initial values, for one set or for many."""
CURVE_POINTS = 401
QUANTILES = (0.025, 0.975)


@dataclass(frozen=True)
class Sampling:
    priors: Mapping[str, str]
    draws: int
    budget: int


@dataclass(frozen=True)
class FitOptions:
    search: SearchName = "global"
    budget: int | None = None
    seed: int = 0
    intervals: bool = False
    smooth_profiles: bool = False
    bootstrap: int = 0
    derived: dict[str, Derived] = field(default_factory=dict)
    errors: Errors = "auto"
    posterior: Sampling | None = None
    forecast: float | None = None
    calendar: Calendar | None = None


@dataclass(frozen=True)
class Fit:
    values: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    """``fitted`` and ``trace``; and those of the random draws, profiles, refits, posterior and forecast, if any."""
    point: Floats
    accepted: list[Floats]
    """The points of the profiles that fit well enough."""


def fit(problem: Problem, options: FitOptions) -> Fit:
    """Estimate the parameters within their bounds by maximum likelihood, taking the errors to be independent."""
    # What can be refused is refused before any solve.
    longer = forecast.extended(problem, options.forecast, options.calendar) if options.forecast else None
    if sampling := options.posterior:
        from kermack.fitting.posterior import Likelihood, posterior  # its libraries are slow to import

        likelihood = Likelihood(problem, sampling.priors, options.errors)
    found = search(problem, options.search, options.budget, options.seed)
    estimate, seed = found.estimate, options.seed
    derived = {name: partial(_at_points, problem, derive) for name, derive in options.derived.items()}
    profiled = Profiles({}, {}, [])
    # The best of some random draws is not an optimum, so it has no profile.
    if options.intervals and options.search != "random" and problem.names:
        estimate, profiled = _with_profiles(problem, found, derived, options.smooth_profiles)
    errors = dependence(problem, estimate, options.errors)
    robust = _robust(errors, profiled, derived, options) if profiled.parameters else profiled
    values = _values(problem, estimate, derived, profiled, robust) | _about_errors(errors)
    values |= {"search": options.search if problem.names else "none", "seed": seed, "evaluations": found.evaluations}
    values["warnings"] = diagnose(problem, estimate, profiled, found.rivals)
    values["warnings"] += of_the_errors(errors, profiled, robust, bool(sampling) and options.errors == "auto")
    tables, draws = _search_tables(problem, found), None
    if found.negative_share is not None:
        values["negative_share"] = found.negative_share
    if profiled.parameters:
        values["profile_threshold"] = threshold(problem)
        rows = [
            (problem.public(name), *pair) for name, own in profiled.parameters.items() for pair in own.curve.items()
        ]
        tables["profiles"] = pd.DataFrame(rows, columns=["parameter", "value", "statistic"])
    if options.bootstrap and problem.names:
        draws = bootstrap(errors, options.bootstrap, seed)
        table = pd.DataFrame(draws.points, columns=problem.public_names)
        tables["bootstrap"] = table.assign(**{name: derive(draws.points) for name, derive in derived.items()})
        values["bootstrap"] = {name: _middle(column) for name, column in tables["bootstrap"].items()}
        values["warnings"] += of_the_refits(problem)
    if sampling:
        sampled = posterior(likelihood, errors, derived, sampling.draws, sampling.budget, seed)
        values, tables, draws = values | sampled.values, tables | sampled.tables, sampled.draws
        values["warnings"] += sampled.warnings
    tables["fitted"] = _fitted(problem, estimate, draws, seed)
    if longer:
        if (
            draws and sampling and options.errors == "auto" and errors.kind != "independent"
        ):  # go on from the last errors
            draws = replace(errors.draw(len(draws.points), np.random.default_rng(seed)), points=draws.points)
        tables["forecast"] = _forecast(problem, longer, draws or bootstrap(errors, forecast.REFITS, seed), seed)
    return Fit(values, tables, estimate.point, [other.point for other in profiled.accepted])


def _robust(errors: Dependence, plain: Profiles, derived: Mapping[str, Quantity], options: FitOptions) -> Profiles:
    if not (counts := as_new_counts(errors)):
        return robust_profiles(errors, plain, derived, options.seed)
    best, profiled = _with_profiles(
        counts, search(counts, options.search, options.budget, options.seed), derived, False
    )
    found = robust_profiles(dependence(counts, best), profiled, derived, options.seed)
    return holding(found, counts, errors.estimate.point, derived)


def _values(
    problem: Problem, estimate: Estimate, derived: Mapping[str, Quantity], plain: Profiles, robust: Profiles
) -> dict[str, Any]:
    def spans(found: Mapping[str, Profile]) -> dict[str, list[float]]:
        return {name: [own.low, own.high] for name, own in found.items() if name != LEAD}

    columns = [observable.column for observable in problem.observables]
    unknowns = len(problem.names) + {"squares": 1, "poisson": 0}.get(problem.loss, len(columns))
    cost = losses.negative_log_likelihood(problem.loss, estimate.predicted, problem.observed, estimate.dispersion)
    values: dict[str, Any] = {
        "parameters": problem.settings(estimate.point),
        "rmse": float(losses.rmse(estimate.predicted, problem.observed)),
        "intervals": spans(plain.parameters),
        "robust_intervals": spans(robust.parameters),
        "derived": {name: float(derive(estimate.point[None])[0]) for name, derive in derived.items()},
        "derived_intervals": spans(plain.derived),
        "robust_derived_intervals": spans(robust.derived),
        "loss": problem.loss,
        "observations": problem.count,
        "unknowns": unknowns,
        "log_likelihood": -cost,
        "aic": 2 * (unknowns + cost),
        "autocorrelation": dict(zip(columns, autocorrelations(problem, estimate), strict=True)),
        "bounds": {name: ends for name, ends in problem.bounds.items() if name != LEAD},
    }
    if problem.loss not in ("squares", "poisson"):
        values["dispersion" if problem.loss == "negbin" else "noise"] = dict(
            zip(columns, estimate.dispersion, strict=True)
        )
    if LEAD in problem.bounds:
        values["lead"] = {"estimate": float(problem.lead(estimate.point)), "bounds": problem.bounds[LEAD]}
        for key, own in (("interval", plain.parameters.get(LEAD)), ("robust_interval", robust.parameters.get(LEAD))):
            values["lead"][key] = own and [own.low, own.high]
    return values


def _about_errors(errors: Dependence) -> dict[str, Any]:
    each = zip(errors.problem.observables, errors.found, strict=True)
    laws = {
        o.column: {"kind": law.kind, "correlation": law.correlation(), "as_assumed": not law.laws} for o, law in each
    }
    return {"errors": errors.kind, "series_errors": laws}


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


def _by_series(problem: Problem, times: Floats, columns: Mapping[str, Floats]) -> pd.DataFrame:
    """Each of ``columns`` is (times, series)."""
    names = [observable.column for observable in problem.observables]
    index = {"t": np.tile(times, len(names)), "series": np.repeat(names, len(times))}
    return pd.DataFrame(index | {name: values.T.ravel() for name, values in columns.items()})


def _fitted(problem: Problem, estimate: Estimate, draws: Draws | None, seed: int) -> pd.DataFrame:
    columns = {"observed": problem.observed, "fitted": estimate.predicted}
    for name, band in zip(("curve", "prediction"), forecast.bands(problem, draws, seed) if draws else (), strict=False):
        columns |= {f"{name}_low": band[0], f"{name}_high": band[1]}
    return _by_series(problem, problem.times, columns)


def _forecast(problem: Problem, longer: Problem, draws: Draws, seed: int) -> pd.DataFrame:
    times = longer.times[len(problem.times) :]
    quantiles = forecast.forecast(longer, draws, len(times), seed)
    table = _by_series(problem, times, dict(zip(forecast.QUANTILES, quantiles, strict=True)))
    return table[forecast.expected_rows(problem.observed, len(times)).ravel()].reset_index(drop=True)


def _search_tables(problem: Problem, found: Found) -> dict[str, pd.DataFrame]:
    tables = {"trace": pd.DataFrame(found.trace, columns=["evaluations", "rmse"])}
    if found.draws is not None:
        tables["draws"] = pd.DataFrame(found.draws, columns=[*problem.public_names, "rmse", "negative"]).astype(
            {"negative": int}
        )
    return tables


def fitted_curves(problem: Problem, point: Floats) -> pd.DataFrame:
    """The observed quantities between the observations too; counts of new cases have no such values."""
    if problem.spans is None:
        times = np.union1d(problem.times, np.linspace(-problem.lead(point), problem.times[-1], CURVE_POINTS))
        curves = problem.evaluate(point[None], [o.formula for o in problem.observables], times)[0]
    else:
        times, rows = np.unique(problem.times, return_index=True)
        curves = problem.predict(point[None])[0, rows]
    return _by_series(problem, times, {"fitted": curves})
